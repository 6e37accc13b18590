"""The section that holds each unit's own loss ratio against the credible one."""

from ..sql.results import Results, Row
from ..text.numbers import percent
from .certainty import allows_for_doubt
from .document import Bars, Section, Series, section
from .tables import Column, Kind, table

_COLUMNS = (
    Column("Unit", "unit"),
    Column("Own loss ratio", "own", Kind.PERCENT),
    Column("Credibility", "credibility", Kind.PERCENT),
    Column("Loss ratio used", "used", Kind.PERCENT),
    Column("From", "used_low", Kind.PERCENT),
    Column("To", "used_high", Kind.PERCENT),
    Column("Break-even", "break_even", Kind.PERCENT),
    Column("Chance of profit", "profit_probability", Kind.PERCENT),
)


def credibility_section(results: Results) -> Section | None:
    units = [unit for unit in results.dicts("units") if unit.get("profit_probability") is not None]
    if not units or not allows_for_doubt(results.books):
        return None
    margins = {
        (row["unit"], row["probability"]): row["value"] for row in results.dicts("forecast", figure="margin")
    }
    rows = [_ratios(unit, margins) for unit in units]
    series = [
        _ranges("Own experience", "current", rows, "own"),
        _ranges("Credible, as the plan uses it", "optimal", rows, "used"),
    ]
    return section(
        "What each unit's loss ratio may be",
        "The credible loss ratio weighs a unit's own experience against the other units', net of expenses, "
        "and against what pricing expects. It also counts large claims that have not happened yet. "
        "The dots are the observed and the credible ratio. The bars are 90% ranges of the true one, not of "
        "one year's.",
        Bars("Expected loss over premium", [row["unit"] for row in rows], series, is_percent=True),
        table("Loss ratios", rows, _COLUMNS, "Before treaties. From and to bound the 90% range."),
    )


def _ratios(unit: Row, margins: dict[tuple[str, float], float]) -> Row:
    income = unit["premium"] - unit["expenses"]
    amounts = {
        "own": unit["expected_loss"] if unit["observed_loss"] is None else unit["observed_loss"],
        "own_low": unit["own_loss_low"],
        "own_high": unit["own_loss_high"],
        "used": unit["expected_loss"],
        "used_low": max(income - margins[unit["unit"], 0.95], 0.0),
        "used_high": income - margins[unit["unit"], 0.05],
        "break_even": income,
    }
    return {**unit, **{key: value / unit["premium"] for key, value in amounts.items()}}


def _ranges(label: str, tone: str, rows: list[Row], key: str) -> Series:
    lows, middles, highs = ([row[key + end] for row in rows] for end in ("_low", "", "_high"))
    labels = [
        "{} ({} to {})".format(*(percent(ratio, 0) for ratio in ratios))
        for ratios in zip(middles, lows, highs, strict=True)
    ]
    return Series(label, tone, highs, labels, starts=lows, points=middles)
