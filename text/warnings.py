"""The codes of the warnings, how much each matters, and how a reader gets them."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from ..rows.runs import WarningRow
from .notices import Notice
from .words import listed

Weight = Literal["act", "check", "note"]
WEIGHTS: tuple[Weight, ...] = ("act", "check", "note")

CODES: dict[Weight, set[str]] = {
    # The plan or its figures may be wrong until the reader does something.
    "act": {
        "amounts_look_net",
        "capital_uncertain",
        "claim_limit_assumed",
        "claims_unlike_triangle",
        "contracts_fell",
        "cumulative_in_doubt",
        "current_over_limit",
        "data_shrank",
        "last_year_short",
        "limits_go_with_size",
        "loss_ratio_odd",
        "mean_losses",
        "mixed_currencies",
        "no_commission",
        "no_expenses",
        "not_a_fraction",
        "not_an_amount",
        "in_force_unknown",
        "tower_unclear",
        "correlation_impossible",
        "no_premium",
        "objective_changed",
        "other_capital_twice",
        "overlapping_files",
        "periods_assumed",
        "repeated_claims",
        "rounded_rates",
        "thin_tail",
        "unit_without_claims",
        "year_without_claims",
        "young_years_low",
    },
    # An assumption, or an oddity in the data, that the reader should confirm.
    "check": {
        "bases_disagree",
        "case_without_result",
        "claim_without_policy",
        "claims_above_limit",
        "dependence_assumed",
        "few_claims",
        "few_years",
        "heuristic_plan",
        "matrix_order",
        "no_contracts",
        "no_variance",
        "not_discounted",
        "outlier",
        "reading_assumed",
        "part_year_left_out",
        "premium_drift",
        "repeated_policy",
        "reserve_error_assumed",
        "setting_unused",
        "shared_claims",
        "similar_units",
        "tail_assumed",
        "tail_missing",
        "totals_added",
        "treaty_one_price",
        "treaty_skips_shock",
        "treaty_without_events",
        "triangle_unclear",
        "triangle_gap",
        "volume_missing",
        "unit_not_written",
        "years_left_out",
    },
    # What was done, or what a figure means. It asks for nothing.
    "note": {
        "events_simulated",
        "in_percent",
        "negative_amount",
        "no_capital",
        "pooled_claims",
        "rows_left_out",
        "side_analysis_failed",
        "totals_row",
    },
}

JOINED = {
    "few_claims": "With few claims, the tails of {units} are more assumed than seen.",
    "claim_limit_assumed": "No limit is known for {units}, whose tails may be heavy, so their capital "
    "depends on an assumed one. Set `claim_limit` to the most that one claim can cost.",
    "outlier": "One claim stands out in each of {units}. They are kept: check that they are right. "
    "See the view `outliers`.",
    "bases_disagree": "Paid and incurred amounts lead to ultimates over 15% apart in {units}. "
    "Check `basis` and `tail`.",
    "few_years": "The loss ratio rests on under five years in {units}, so its range is mostly assumed.",
    "tail_assumed": "Losses still develop at the last lag in {units}, so the reserves hold a tail. "
    "See the view `reserves`.",
}


def weight_of(code: str) -> Weight:
    for weight in WEIGHTS:
        if code in CODES[weight]:
            return weight
    return "check"


_MOST_WORDINGS = 3
_NUMBER = re.compile(r"-?\d[\d,.]*(e[-+]?\d+)?")


class Line(NamedTuple):
    weight: str
    text: str


def weighed(notices: Iterable[Notice]) -> list[WarningRow]:
    return [
        WarningRow(unit=each.unit, code=each.code, message=each.message, weight=weight_of(each.code))
        for each in notices
    ]


def by_weight(warnings: Iterable[WarningRow]) -> list[WarningRow]:
    """Within a weight, a code's warnings stand together, and the codes in the order in which they arose."""
    warnings = list(warnings)
    places = {code: place for place, code in enumerate(dict.fromkeys(row.code for row in warnings))}
    return sorted(warnings, key=lambda row: (WEIGHTS.index(row.weight), places[row.code]))


def digest(warnings: Iterable[WarningRow], in_full: bool = False) -> list[Line]:
    groups: dict[object, list[WarningRow]] = {}
    for place, row in enumerate(by_weight(warnings)):
        groups.setdefault(place if in_full or row.unit is None else row.code, []).append(row)
    return [Line(rows[0].weight, _joined(rows)) for rows in groups.values()]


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
