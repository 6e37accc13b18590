"""Names, lists and terms as they stand in a sentence."""

import json
import unicodedata
from collections.abc import Sequence

from ..text.numbers import amount, level
from .results import Results, Row

BOOKS = {"current": "Today", "optimal": "Plan", "proposal": "Proposal"}
BOOKS_IN_TEXT = {"current": "today's book", "optimal": "the plan", "proposal": "the proposal"}
_FAMILIES = {
    "burr": "Burr",
    "pareto": "Pareto",
    "generalised_pareto": "generalised Pareto",
    "weibull": "Weibull",
    "poisson": "Poisson",
    "log_logistic": "log-logistic",
    "zero_inflated_poisson": "zero-inflated Poisson",
    "zero_inflated_negative_binomial": "zero-inflated negative binomial",
}
_NAME_WIDTH = 36
_LIST_WIDTH = 170  # so that the first page holds a book of any size


def width(text: str) -> int:
    """In the widths of a Latin letter."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def printable(text: str) -> str:
    """Without the characters that steer a terminal, or that XML cannot hold."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" else c for c in text)


def shortened(name: str, most: int = _NAME_WIDTH) -> str:
    """Cut in the middle, as long names often differ only at their ends."""
    name = printable(name)
    if width(name) <= most:
        return name
    head, tail = name[:most], name[-most:]
    while width(tail) > most // 3:
        tail = tail[1:]
    while width(head + tail) >= most:
        head = head[:-1]
    return f"{head.rstrip()}…{tail.lstrip()}"


def named(name: str) -> str:
    """A name written from right to left is set apart, or it would reverse the figures beside it."""
    name = shortened(name, 48)
    return f"\u2068{name}\u2069" if any(unicodedata.bidirectional(c) in ("R", "AL") for c in name) else name


def quoted(name: str) -> str:
    """For the name of a treaty or a case, which may read like part of the sentence."""
    return f"“{named(name)}”"


def listed(items: Sequence[str], room: int = _LIST_WIDTH) -> str:
    """As many as there is room for, and the number of the rest."""
    shown = list(items)
    while len(shown) > 1 and sum(map(width, shown)) + 2 * len(shown) > room:
        shown.pop()
    if len(shown) < len(items):
        shown.append(f"{len(items) - len(shown):,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def names(units: Sequence[str], room: int = 80) -> str:
    return listed([named(unit) for unit in units], room)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def family(name: str) -> str:
    return _FAMILIES.get(name, name.replace("_", " "))


def cover(treaty: Row, results: Results) -> str:
    """A treaty's terms in one book."""
    if not treaty["bought"]:
        return "not bought"
    if treaty["kind"] == "quota_share":
        return f"a quota share of {level(treaty['share'])}"
    part = "" if treaty["share"] == 1 else f"{level(treaty['share'])} of "
    layer = "all" if treaty["cover_limit"] is None else f"up to {amount(treaty['cover_limit'])}"
    per = "a year"
    if treaty["kind"] == "excess":
        tables = results.by("unit", "units", source="table")
        losses = {"an event" if unit in tables else "a claim" for unit in json.loads(treaty["units"])}
        per = " or ".join(sorted(losses))
    return f"{part}{layer} above {amount(treaty['retention'])} {per}"


def span(layer: Row) -> str:
    """The part of the loss that a layer covers."""
    part = "" if layer["share"] > 1 - 1e-9 else f"{100 * layer['share']:.3g}% of "
    if layer["exhaustion"] is None:
        return part + (f"all above {amount(layer['attachment'])}" if layer["attachment"] else "all of it")
    return f"{part}{amount(layer['attachment'])} to {amount(layer['exhaustion'])}"


def limit_name(limit: Row) -> str:
    """Of a row in `limits` or `breaches`."""
    if limit["kind"] == "max_share":
        return f"premium share of {limit['subject']}"
    plain = {"min_premium": "least premium", "max_premium": "greatest premium"}
    return limit["subject"] or plain.get(limit["kind"], limit["name"])
