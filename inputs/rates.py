"""Tells a period table that carries its events' rates from an event table whose rows look like periods."""

from ..text.errors import InputError
from .database import one_row
from .rows import Rows
from .settings.data import ScenarioSettings


def refuse_unused_rate(rows: Rows, settings: ScenarioSettings) -> None:
    """Refuses a table with periods and rates, unless it shows that the rates can be done without."""
    columns = rows.columns
    if "carried_rate" not in columns or "weight" in columns or "sample" in columns:
        return
    if _rates_agree(rows, settings) or ("carried_event" in columns and _events_fall_in_periods(rows)):
        return
    period, rate, key = rows.header("period"), rows.header("carried_rate"), rows.request.key("columns")
    together = "" if "carried_event" in columns else f', and event = "{period}" if that numbers them'
    raise InputError(
        f'{rows.source.label} has both "{period}" and "{rate}", so it could list events or periods. '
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
