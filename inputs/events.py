"""Simulates periods from an event loss table, in which each event has an annual rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..text.errors import InputError
from ..text.notices import Notice
from ..text.words import counted, shortened
from .database import Connection, one_column
from .settings.data import ScenarioSettings

DEFAULT_PERIODS = 100_000
MAX_SIMULATED_LOSSES = 20_000_000
_GOLDEN = (5**0.5 - 1) / 2
# The share of its greatest possible variance that a loss may have; at 1 it is all or nothing.
_WIDEST = 0.999
_MEAN_TOLERANCE = 0.01

Floats = NDArray[np.floating]
Indices = NDArray[np.int64]


@dataclass(frozen=True)
class EventTable:
    """One row an event and unit, in order of event. Events are numbered from 0 by their total loss."""

    event: Indices
    unit: Indices
    rate: Floats
    loss: Floats
    sd_independent: Floats
    sd_correlated: Floats
    exposure: Floats  # inf where it is not given

    @property
    def sd(self) -> Floats:
        return self.sd_independent + self.sd_correlated

    @property
    def too_wide(self) -> NDArray[np.bool_]:
        """Rows whose standard deviation no loss between 0 and the exposure can have."""
        uncertain = (self.sd > 0) & (self.loss > 0)
        return uncertain & (self.sd**2 > np.where(uncertain, self.exposure - self.loss, 0) * self.loss)


@dataclass(frozen=True)
class Simulated:
    period: Indices
    unit: Indices
    loss: Floats
    occurrence: Indices


def simulate_events(con: Connection, settings: ScenarioSettings, notices: list[Notice]) -> int:
    """Fills `scenarios` from the events in `losses`, and returns the number of periods."""
    _check_rates(con, settings)
    units = one_column(con, "SELECT DISTINCT unit FROM losses ORDER BY unit")
    table = _fetch(con)
    periods = settings.periods or DEFAULT_PERIODS
    if table.rate.sum() * periods > MAX_SIMULATED_LOSSES:
        raise InputError(
            f"{settings.label}: {periods:,} periods would have {table.rate.sum() * periods:,.0f} losses; "
            f"the limit is {MAX_SIMULATED_LOSSES:,}. Lower data.scenarios.periods, "
            "and check that the rates are annual."
        )
    simulated = simulate(table, periods, np.random.default_rng(settings.seed))
    _insert(con, simulated, units)
    notices.extend(_notices(table, simulated, units, periods, settings))
    return periods


def simulate(table: EventTable, periods: int, rng: np.random.Generator) -> Simulated:
    """Each event occurs its expected number of times, rounded up or down, in periods drawn at random.

    A period's counts are then close to Poisson, while the mean loss is kept far better than by drawing
    them. Rounding runs through the events in order of size, so that its errors cancel among neighbours.
    """
    starts = np.flatnonzero(np.diff(table.event, prepend=-1))
    sizes = np.diff(starts, append=len(table.event))
    passed = np.floor(np.cumsum(table.rate[starts] * periods) + rng.random()).astype(np.int64)
    event = np.repeat(np.arange(len(starts)), np.diff(passed, prepend=0))
    period = rng.integers(1, periods + 1, len(event))
    # One loss for each occurrence and each of its event's rows.
    occurrence = np.repeat(np.arange(len(event)), sizes[event])
    row = np.arange(len(occurrence)) + (starts[event] - np.cumsum(sizes[event]) + sizes[event])[occurrence]
    # Steps of the golden ratio spread evenly over (0, 1), within one event and over any run of them.
    severity = (rng.random() + occurrence * _GOLDEN) % 1
    level = _own_level(table, row, severity, sizes[event][occurrence] > 1, rng)
    return Simulated(period[occurrence], table.unit[row], _losses(table, row, level), occurrence)


def _own_level(
    table: EventTable, row: Indices, severity: Floats, shared: NDArray[np.bool_], rng: np.random.Generator
) -> Floats:
    """Units in one occurrence share its severity, as far as their standard deviation is correlated."""
    level = np.clip(severity, 1e-12, 1 - 1e-12)
    mixed = shared & (table.sd_independent[row] > 0)
    common = table.sd_correlated[row[mixed]] / table.sd[row[mixed]]
    own = np.sqrt(1 - common**2) * rng.standard_normal(len(common))
    level[mixed] = special.ndtr(common * special.ndtri(level[mixed]) + own)
    return level


def _losses(table: EventTable, row: Indices, level: Floats) -> Floats:
    """Quantiles of a beta law up to the exposure, or of a gamma law without one, with the table's moments."""
    mean, sd, most = table.loss[row], table.sd[row], table.exposure[row]
    uncertain = (mean > 0) & (mean < most) & (sd > 1e-4 * mean)
    loss = mean.copy()
    beta = uncertain & np.isfinite(most)
    ratio = mean[beta] / most[beta]
    size = 1 / np.minimum((sd[beta] / most[beta]) ** 2 / (ratio * (1 - ratio)), _WIDEST) - 1
    loss[beta] = most[beta] * special.betaincinv(ratio * size, (1 - ratio) * size, level[beta])
    gamma = uncertain & ~beta
    shape = (mean[gamma] / sd[gamma]) ** 2
    loss[gamma] = mean[gamma] / shape * special.gammaincinv(shape, level[gamma])
    return loss


def _check_rates(con: Connection, settings: ScenarioSettings) -> None:
    query = "SELECT event FROM losses GROUP BY event HAVING max(rate) > min(rate) * 1.0001"
    if events := one_column(con, query):
        raise InputError(
            f"{settings.label}: the rows of event {shortened(min(events))} have different rates. Give an "
            "event one rate, and give different events different numbers."
        )


def _fetch(con: Connection) -> EventTable:
    columns = con.execute(
        """WITH events AS (
                SELECT event AS name, max(rate) AS rate,
                    row_number() OVER (ORDER BY sum(loss ORDER BY loss), max(rate), event) - 1 AS number
                FROM losses GROUP BY event)
            SELECT number AS event, dense_rank() OVER (ORDER BY unit) - 1 AS unit, events.rate, loss,
                coalesce(sd_independent, 0) AS sd_independent, coalesce(sd_correlated, 0) AS sd_correlated,
                coalesce(exposure, 'inf') AS exposure
            FROM losses JOIN events ON name = losses.event ORDER BY ALL"""
    ).fetchnumpy()
    return EventTable(**{name: np.asarray(column) for name, column in columns.items()})


def _insert(con: Connection, simulated: Simulated, units: list[str]) -> None:
    order = np.argsort(simulated.period, kind="stable")
    con.register("simulated", {name: column[order] for name, column in vars(simulated).items()})
    try:
        con.execute(
            "INSERT INTO scenarios SELECT period, ?[unit + 1], loss, NULL, occurrence FROM simulated", [units]
        )
    finally:
        con.unregister("simulated")
    # A unit whose events never occurred is still a unit.
    for number in np.flatnonzero(np.bincount(simulated.unit, minlength=len(units)) == 0):
        con.execute("INSERT INTO scenarios VALUES (1, ?, 0, NULL, -1)", [units[number]])


def _notices(
    table: EventTable, simulated: Simulated, units: list[str], periods: int, settings: ScenarioSettings
) -> Iterator[Notice]:
    exact = np.bincount(table.unit, table.rate * table.loss, len(units))
    means = np.bincount(simulated.unit, simulated.loss, len(units)) / periods
    spread = "with secondary uncertainty" if table.sd.any() else "each event at its mean loss"
    message = (
        f"{settings.label} is an event loss table, so {counted(periods, 'period')} were simulated from it, "
        f"{spread}. Their mean loss is {means.sum():,.0f}, against {exact.sum():,.0f} in the table."
    )
    yield Notice("events_simulated", message)
    if count := int(table.too_wide.sum()):
        message = (
            f"{settings.label}: in {counted(count, 'row')} the standard deviation is more than the exposure "
            "allows. It was lowered; the mean is kept."
        )
        yield Notice("event_sd_lowered", message)
    for unit, mean, target in zip(units, means, exact, strict=True):
        if abs(mean - target) > _MEAN_TOLERANCE * abs(target):
            message = (
                f"{unit} has a mean loss of {mean:,.0f} as simulated, against {target:,.0f} in its event "
                "loss table. Raise data.scenarios.periods."
            )
            yield Notice("simulated_mean", message, unit)
