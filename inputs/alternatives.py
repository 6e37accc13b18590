"""Finds alternatives that a model's output lists side by side, and that must not be added up.

Gross and net losses are views of the same events. Historical events and set scenarios are no part of the
simulated years. A file's name may tell them apart, or a column that is not otherwise read.
"""

import re
from collections import defaultdict
from collections.abc import Collection

from ..text.errors import InputError
from ..text.names import header_key
from ..text.toml import key as written_key
from ..text.words import listed
from .rows import Rows

# Each kind's words, as `header_key` writes them. The first pattern is the one to suggest.
_KINDS = {
    "catalogues of events": (
        "stc|stoch(?:astic)?|simulated|probabilistic|synthetic",
        "hist(?:oric(?:al)?)?|rds|scenarios?|deterministic|eds|realisticdisasterscenario",
    ),
    "views of the same losses": (
        "gr|gross|grossloss|insured",
        "gul?|groundup(?:loss)?|net|netloss|net(?:pre|post)cat|(?:pre|post)catnet|retained",
    ),
}
# In a file's name these say nothing: any table of simulated losses may be called so.
_VAGUE = re.compile("scenarios?|simulated")
# Oasis names its files by perspective and by the level at which they sum the same losses.
_OASIS_NAME = re.compile(r"(?i)(?<![a-z])(?:gul|il|ri|rl)_S\d+(?=_)")
_WORD = re.compile(r"(?i:ground[ _-]?up)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_TELLING_HEADER = re.compile("catalog|type|set|source|kind|class|categ|version|basis|origin|view|persp")
# Whatever their values, these columns usually tell runs of a model apart.
_RUN_HEADER = re.compile("catalog|(?:event|rate|occurrence)set|modelversion")
_MOST_VALUES = 12


class Alternatives:
    """Watches the files of one scenario table."""

    def __init__(self) -> None:
        # By what is left of a file's name without the telling words: those words, and the first file.
        self._names: dict[str, tuple[list[str], str]] = {}
        self._values: dict[str, set[str]] = defaultdict(set)
        self._doubted: set[str] = set()

    def check_name(self, rows: Rows) -> None:
        if rows.named("perspective") == "" or rows.has("perspective"):
            return
        label = rows.label
        rest, words = _split_name(label)
        other_words, other = self._names.setdefault(rest, (words, label))
        if words and other_words and words != other_words:
            key = rows.source.choice[0] if rows.source.is_listed and rows.source.choice else "path"
            raise InputError(
                f"By their names, {other} and {label} are alternatives, such as the ground-up, insured and "
                f"net perspectives of the same losses, and must not be added up. Narrow {rows.entry}.{key} "
                f'to one, or set {rows.entry}.columns.perspective = "" if they do add up.'
            )

    def carry_columns(self, rows: Rows) -> None:
        """Has the unused columns that could tell alternatives apart staged with the others."""
        settled = {header_key(header) for header in rows.settings.filters}
        for position, header in enumerate(map(header_key, rows.source.headers)):
            is_free = position not in rows.columns.values() and header not in settled
            if is_free and rows.named("perspective") != "" and _TELLING_HEADER.search(header):
                rows.columns[f"telling_{position}"] = position

    def check_columns(self, rows: Rows, kept: str) -> None:
        for role in (role for role in rows.columns if role.startswith("telling_")):
            header = rows.header(role)
            values = self._values[header_key(header)]
            values.update(filter(None, rows.distinct(f"CASE WHEN {kept} THEN {role} END", _MOST_VALUES)))
            found = f'column "{header}" has {listed(sorted(values), _MOST_VALUES)}'
            if mixture := _mixture(values):
                kind, usual = mixture
                raise InputError(
                    f"{rows.label}: {found}, which are different {kind} and must not be added up. "
                    f"{_remedy(rows, header, usual)}"
                )
            if len(values) > 1 and _RUN_HEADER.search(header_key(header)) and header not in self._doubted:
                self._doubted.add(header)
                remedy = _remedy(rows, header, min(values))
                rows.warn("several_catalogues", f"{found}. All are added up, as perils would be. {remedy}")


def _remedy(rows: Rows, header: str, value: str) -> str:
    only = f'{rows.entry}.only = {{ {written_key(header)} = "{value}" }}'
    return f"Keep one with {only}, or list there all that add up."


def _mixture(values: Collection[str]) -> tuple[str, str] | None:
    """The kind of alternatives among a column's values, and the one that is usually wanted."""
    for kind, patterns in _KINDS.items():
        found = {
            header_key(value): value
            for pattern in patterns
            for value in sorted(values)
            if re.fullmatch(f"(?:{pattern})(?:events?|catalog(?:ue)?)?", header_key(value))
        }
        if len(found) > 1:
            return kind, next(iter(found.values()))
    return None


def _split_name(label: str) -> tuple[str, list[str]]:
    """A file's name without the words that name an alternative, and those words."""
    words = [word.lower() for word in _OASIS_NAME.findall(label)]

    def take(match: re.Match[str]) -> str:
        word = header_key(match[0])
        patterns = (pattern for kind in _KINDS.values() for pattern in kind)
        if _VAGUE.fullmatch(word) or not any(re.fullmatch(pattern, word) for pattern in patterns):
            return match[0]
        words.append(word)
        return ""

    return _WORD.sub(take, _OASIS_NAME.sub("", label)).lower(), words
