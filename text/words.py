"""Users' text in prose: names, counts and lists, which cannot steer a terminal or a spreadsheet."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

# Control codes but for tab and line feed, and the marks that would turn the figures after them around.
_STEERING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@＝＋－＠]")
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def escaped(text: str) -> str:
    r"""With control codes spelt out, as in \x1b. Lines and tabs stay."""
    return _STEERING.sub(lambda code: ascii(code[0])[1:-1], text)


def escaped_line(text: str) -> str:
    return escaped(text).replace("\n", r"\n").replace("\t", r"\t")


def spreadsheet_text(text: str) -> str:
    """With an apostrophe before it if a spreadsheet would take it for a formula."""
    would_run = _FORMULA.match(text) and not _NUMERAL.fullmatch(text)
    return escaped(f"'{text}" if would_run else text)


_LIST_WIDTH = 170  # so that the first page holds a book of any size
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def width(text: str) -> int:
    """In the widths of a Latin letter."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def printable(text: str) -> str:
    """Without the characters that steer a terminal or turn the line around, or that XML cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def shortened(text: str, most: int = 60) -> str:
    """A user's text, fit for one line: cut in the middle, as long names often differ only at their ends."""
    if len(text) > 4 * most:  # a cell may hold megabytes
        text = text[: 2 * most] + text[-2 * most :]
    text = printable(text)
    if width(text) <= most:
        return text
    head, tail = text[:most], text[-most:]
    while width(tail) > most // 3:
        tail = tail[1:]
    while width(head + tail) >= most:
        head = head[:-1]
    return f"{head.rstrip()}…{tail.lstrip()}"


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names between commas, for a message: the first few, and the number of the rest."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(shortened(str(name)) for name in names[:most]) + more


def in_prose(items: Sequence[str], room: int = _LIST_WIDTH) -> str:
    """Phrases joined by "and", for a sentence: as many as there is room for, and the number of the rest."""
    shown = list(items)
    while len(shown) > 1 and sum(map(width, shown)) + 2 * len(shown) > room:
        shown.pop()
    if len(shown) < len(items):
        shown.append(f"{len(items) - len(shown):,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."
