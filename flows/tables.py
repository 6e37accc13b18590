"""The loaded scenario table, as each unit's losses by period and event."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from ..models.arrays import Indices, Vector
from ..models.loss.book import PeriodLosses
from ..sql.connections import Connection
from .assemble.fitted import Tables
from .load import Loaded


def by_unit(answer: Connection, key: str = "unit") -> dict[Any, dict[str, Any]]:
    """The other columns of a query that is ordered by `key`, cut into one set for each unit.

    A unit that has no rows gets empty columns.
    """
    columns = {name: np.asarray(values) for name, values in answer.fetchnumpy().items()}
    units = columns.pop(key)
    edges = [0, *(np.flatnonzero(units[1:] != units[:-1]) + 1), len(units)] if len(units) else []
    found = defaultdict(lambda: {name: values[:0] for name, values in columns.items()})
    for start, end in pairwise(edges):
        found[units[start]] = {name: values[start:end] for name, values in columns.items()}
    return found


def read_tables(loaded: Loaded) -> Tables:
    if not loaded.periods:
        return {}
    with loaded.connect() as con:
        names = [
            name for (name,) in con.execute("SELECT DISTINCT unit FROM scenarios ORDER BY unit").fetchall()
        ]
        rows = con.execute(
            """SELECT list_position(?, unit) - 1 AS unit, period - 1 AS period, loss,
                   occurrence IS NOT NULL AS is_numbered, coalesce(occurrence, 0) AS occurrence
               FROM scenarios ORDER BY ALL""",
            [names],
        ).fetchnumpy()
        weights = _weights(con, loaded.periods)
    ends = np.searchsorted(np.asarray(rows["unit"]), np.arange(len(names) + 1))
    periods, losses, numbered = (np.asarray(rows[name]) for name in ("period", "loss", "is_numbered"))
    events = _events(np.asarray(rows["occurrence"]), numbered)
    return {
        name: PeriodLosses(periods[own], losses[own], weights, events[own] if numbered[own].any() else None)
        for name, own in zip(names, map(slice, ends[:-1], ends[1:]), strict=True)
    }


def _weights(con: Connection, periods: int) -> Vector:
    given = con.execute(
        """SELECT period - 1 AS period, min(weight) AS weight
           FROM scenarios WHERE weight IS NOT NULL GROUP BY 1"""
    ).fetchnumpy()
    absent = periods - len(given["period"])
    weights = np.full(periods, max(1 - float(np.sum(given["weight"])), 0.0) / max(absent, 1))
    weights[np.asarray(given["period"])] = given["weight"]
    # Equal weights that differ only by rounding would lose the quicker, exact treatment of equal ones.
    is_even = np.ptp(weights) <= 1e-9 * weights.max()
    return np.full(periods, 1 / periods) if is_even else weights / weights.sum()


def _events(occurrences: Indices, numbered: np.ndarray) -> Indices:
    """Numbers the occurrences from 0. A row without one is an event of its own."""
    events = np.empty(len(occurrences), np.int64)
    distinct, events[numbered] = np.unique(occurrences[numbered], return_inverse=True)
    events[~numbered] = len(distinct) + np.arange(np.count_nonzero(~numbered))
    return events
