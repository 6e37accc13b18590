"""Checks the events' annual rates: that an event table has them, and that a period table can do without."""

from ..text.errors import InputError
from ..text.names import header_key
from .database import one_row
from .rows import Rows
from .settings.data import ScenarioSettings

PERIOD_TABLE = "the model's period loss table, which Oasis names splt, mplt or pltcalc"
# Oasis prints six decimals, so a rate is off by up to half of the last.
_PRINTING_ERROR = 5e-7
_MEAN_TOLERANCE = 0.02


def refuse_missing_rates(rows: Rows) -> None:
    """Oasis writes nan or 0 for every rate where the model has none."""
    if "rate" not in rows.columns:
        return
    if rows.count() and not rows.count("regexp_matches(rate, '^[^eE]*[1-9]')"):
        raise InputError(
            f'{rows.label} gives its events no rates in column "{rows.header("rate")}", so it does '
            f"not say how often they occur. Set {rows.entry}.path to {PERIOD_TABLE}."
        )
    rows.refuse("rate IS NULL", "rate", f"is empty. Give every event its annual rate, or use {PERIOD_TABLE}")


def check_rates(rows: Rows, number: dict[str, str], kept: str) -> None:
    """Warns where Oasis's rates are so small that printing them has moved the mean."""
    if "rate" not in rows.columns or header_key(rows.header("rate")) != "eventrate":
        return
    loss, rate = number["loss"], number["rate"]
    is_printed, losses, mean = rows.select(
        rf"bool_and(regexp_full_match(rate, '\d+\.\d{{6}}')), sum({loss}), sum({loss} * {rate})", kept
    )
    if is_printed and mean > 0 and (error := _PRINTING_ERROR * losses / mean) > _MEAN_TOLERANCE:
        rows.warn(
            "rounded_rates",
            f"the rates have six decimals, so the mean loss may be off by up to {error:.0%}. Give them in "
            f"full, or set {rows.entry}.path to {PERIOD_TABLE}.",
        )


def refuse_unused_rate(rows: Rows, settings: ScenarioSettings) -> None:
    """Refuses a table with periods and rates, unless it shows that the rates can be done without."""
    if not rows.has("carried_rate") or rows.has("weight", "sample"):
        return
    if _rates_agree(rows, settings) or (rows.has("carried_event") and _events_fall_in_periods(rows)):
        return
    period, rate, key = rows.header("period"), rows.header("carried_rate"), f"{rows.entry}.columns"
    together = "" if rows.has("carried_event") else f', and event = "{period}" if that numbers them'
    raise InputError(
        f'{rows.label} has both "{period}" and "{rate}", so it could list events or periods. '
        f'For events with annual rates, set {key}.period = ""{together}. For periods, set {key}.rate = "": '
        f'they are equally likely, unless you add weight = "{rate}".'
    )


def _rates_agree(rows: Rows, settings: ScenarioSettings) -> bool:
    """Whether the rates are empty, or all once in the number of periods: then both readings have one mean."""
    filled, periods, low, high = one_row(
        rows.con,
        """SELECT count(carried_rate), count(DISTINCT period), min(rate), max(rate)
            FROM (SELECT *, coalesce(try_cast(replace(carried_rate, ',', '.') AS DOUBLE), 0) AS rate
                FROM cells)""",
    )
    return not filled or all(abs(rate * (settings.periods or periods) - 1) < 1e-3 for rate in (low, high))


def _events_fall_in_periods(rows: Rows) -> bool:
    """Whether the periods are more than a second numbering of the events, or a label that they all share."""
    periods, events, pairs, span = one_row(
        rows.con,
        """SELECT count(DISTINCT period), count(DISTINCT carried_event), count(carried_event),
                max(try_cast(period AS DOUBLE)) - min(try_cast(period AS DOUBLE)) + 1
            FROM (SELECT DISTINCT period, carried_event FROM cells)""",
    )
    return span is not None and periods > 1 and events > 0 and not periods == events == pairs == span
