"""A run's warnings as a reader gets them: the weightiest first, and one line for a code's many units."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..sql.rows.runs import WarningRow
from .codes import WEIGHTS, Code
from .notices import Notice
from .words import listed

# The one sentence for a code's warnings about several units.
JOINED: dict[str, str] = {
    Code.FEW_CLAIMS: "With few claims, the tails of {units} are more assumed than seen.",
    Code.CLAIM_LIMIT_ASSUMED: "No limit is known for {units}, whose tails may be heavy, so their capital "
    "depends on an assumed one. Set `claim_limit` to the most that one claim can cost.",
    Code.OUTLIER: "One claim stands out in each of {units}. They are kept: check that they are right. "
    "See the view `outliers`.",
    Code.BASES_DISAGREE: "Paid and incurred amounts lead to ultimates over 15% apart in {units}. "
    "Check `basis` and `tail`.",
    Code.FEW_YEARS: "The loss ratio rests on under five years in {units}, so its range is mostly assumed.",
    Code.TAIL_MISSING: "Losses still develop at the last lag in {units}, so the reserves hold a tail. "
    "See the view `reserves`.",
}


_MOST_WORDINGS = 3
_NUMBER = re.compile(r"-?\d[\d,.]*(e[-+]?\d+)?")


class Remark(NamedTuple):
    weight: str
    text: str


def weighed(notices: Iterable[Notice]) -> list[WarningRow]:
    return [
        WarningRow(unit=each.unit, code=each.code, message=each.message, weight=Code(each.code).weight)
        for each in notices
    ]


def by_weight(warnings: Iterable[WarningRow]) -> list[WarningRow]:
    """Within a weight, a code's warnings stand together, and the codes in the order in which they arose."""
    warnings = list(warnings)
    places = {code: place for place, code in enumerate(dict.fromkeys(row.code for row in warnings))}
    return sorted(warnings, key=lambda row: (WEIGHTS.index(row.weight), places[row.code]))


def digest(warnings: Iterable[WarningRow], in_full: bool = False) -> list[Remark]:
    groups: dict[object, list[WarningRow]] = {}
    for place, row in enumerate(by_weight(warnings)):
        groups.setdefault(place if in_full or row.unit is None else row.code, []).append(row)
    return [Remark(rows[0].weight, _joined(rows)) for rows in groups.values()]


def _joined(rows: Sequence[WarningRow]) -> str:
    if len(_units(rows)) > 1 and (sentence := JOINED.get(rows[0].code)):
        return sentence.format(units=listed(_units(rows)))
    # One code may say different things, and then one example cannot stand for them all.
    wordings: dict[str, list[WarningRow]] = {}
    for row in rows:
        wordings.setdefault(_wording(row), []).append(row)
    groups = list(wordings.values())
    parts = [_example(group) for group in groups[:_MOST_WORDINGS]]
    if rest := [row for group in groups[_MOST_WORDINGS:] for row in group]:
        parts.append(f"More of this kind for {listed(_units(rest))}.")
    return " ".join(parts)


def _example(rows: Sequence[WarningRow]) -> str:
    unit, message, units = rows[0].unit, rows[0].message, _units(rows)
    if len(units) > 1 and len({row.message for row in rows}) == 1:
        return f"{listed(units)}: {message}"
    text = message if message.startswith(unit or "") else f"{unit}: {message}"
    if len(rows) == 1:
        return text
    return f"{text.removesuffix('.')}. Likewise for {listed(_units(rows[1:]))}."


def _units(rows: Sequence[WarningRow]) -> list[str]:
    return list(dict.fromkeys(row.unit for row in rows if row.unit is not None))


def _wording(row: WarningRow) -> str:
    """The message without its unit, its figures and its plurals."""
    message = re.sub(rf"(?<!\w){re.escape(row.unit or '')}(?!\w)", "", row.message)
    return re.sub(r"s\b", "", _NUMBER.sub("", message))
