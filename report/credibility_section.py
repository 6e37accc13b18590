"""The section that holds each unit's own loss ratio against the credible one."""

from collections.abc import Iterator
from typing import NamedTuple

from ..rows.books import UnitRow
from ..sql.results import Results
from ..text.numbers import percent
from .certainty import allows_for_doubt
from .document import Bars, Section, Series, section
from .tables import Column, Kind, table


class _Ratios(NamedTuple):
    """A unit's loss ratios. `own` and `used` are each followed by the ends of their 90% range."""

    unit: UnitRow
    own: list[float]
    used: list[float]
    break_even: float


def credibility_section(results: Results) -> Section | None:
    if not allows_for_doubt(results) or not (rows := list(_ratios(results))):
        return None
    names = [row.unit.unit for row in rows]
    series = [
        _ranges("Own experience", "current", [row.own for row in rows]),
        _ranges("Credible, as the plan uses it", "optimal", [row.used for row in rows]),
    ]
    columns = [
        Column("Unit", names),
        Column("Own loss ratio", [row.own[0] for row in rows], Kind.PERCENT),
        Column("Credibility", [row.unit.credibility for row in rows], Kind.PERCENT),
        Column("Loss ratio used", [row.used[0] for row in rows], Kind.PERCENT),
        Column("From", [row.used[1] for row in rows], Kind.PERCENT),
        Column("To", [row.used[2] for row in rows], Kind.PERCENT),
        Column("Break-even", [row.break_even for row in rows], Kind.PERCENT),
        Column("Chance of profit", [row.unit.profit_probability for row in rows], Kind.PERCENT),
    ]
    return section(
        "What each unit's loss ratio may be",
        "The credible loss ratio weighs a unit's own experience against the other units', "
        "and against what pricing expects. It also counts large claims that have not happened yet. "
        "The dots are the observed and the credible ratio. The bars are 90% ranges of the true one, not of "
        "one year's.",
        Bars("Expected loss over premium", names, series, is_percent=True),
        table(
            "Loss ratios",
            columns,
            "Ratios are before treaties, and the chance of profit after. From and to bound the 90% range.",
        ),
    )


def _ratios(results: Results) -> Iterator[_Ratios]:
    """Of the units that have a premium, and whose loss is in doubt."""
    best, worst = results.forecast("margin", 0.95), results.forecast("margin", 0.05)
    for name, unit in results.units().items():
        low, high, most, least = unit.own_loss_low, unit.own_loss_high, best.get(name), worst.get(name)
        if not (premium := unit.premium) or low is None or high is None or most is None or least is None:
            continue
        income = premium - (unit.expenses or 0.0)
        seen = unit.observed_loss if unit.trended_loss is None else unit.trended_loss
        own = (unit.expected_loss if seen is None else seen, low, high)
        used = (unit.expected_loss, max(income - most, 0.0), income - least)
        yield _Ratios(unit, [x / premium for x in own], [x / premium for x in used], income / premium)


def _ranges(label: str, tone: str, ranges: list[list[float]]) -> Series:
    middles, lows, highs = zip(*ranges, strict=True)
    labels = ["{} ({} to {})".format(*(percent(ratio, 0) for ratio in each)) for each in ranges]
    return Series(label, tone, highs, labels, starts=lows, points=middles)
