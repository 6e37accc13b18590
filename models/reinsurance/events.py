"""Treaties on the events of a scenario table.

An event's loss grows with the contracts and adds up over the units that a treaty covers, while the
retention and the limit stay. The units share a recovery as they share the event. Nothing is discounted.
"""

from collections.abc import Mapping

import numpy as np

from ..arrays import Indices, Vector
from ..loss.book import PeriodLosses
from .cascade import Cascade
from .cover import Cover
from .kinds import Columns
from .treaties import Options, Programme


def cede_events(
    programme: Programme, counts: Mapping[int, float], options: Options
) -> tuple[Columns, dict[int, Columns]]:
    """By period: what each unit keeps before any annual terms, and what each treaty on events takes of it."""
    tables: dict[int, PeriodLosses] = {}
    rows: Columns = {}
    covered: dict[int, list[int]] = {}
    for index, contracts in counts.items():
        chain = programme.chain(index, options)
        assert chain.kept.table is not None
        tables[index] = chain.kept.table
        rows[index] = chain.kept.share / chain.kept.discount * contracts * chain.kept.table.losses
        for t in (t for t in chain.annual if t <= max(chain.claim_terms, default=-1)):
            covered.setdefault(t, []).append(index)

    def by_period(columns: Columns) -> Columns:
        return {i: _sums(tables[i].periods, row, tables[i].weights.size) for i, row in columns.items()}

    recoveries, left = {}, Cascade(rows)
    for t, units in sorted(covered.items()):
        paid = _paid(
            programme.treaties[t].covers[options[t]], left.seen_by(programme.stages[t], units), tables
        )
        left.take(paid)
        recoveries[t] = by_period(paid)
    return by_period(left.amounts), recoveries


def _paid(cover: Cover, rows: Columns, tables: Mapping[int, PeriodLosses]) -> Columns:
    if cover.retention is None:
        return {index: cover.share * row for index, row in rows.items()}
    events = {index: numbers for index in rows if (numbers := tables[index].events) is not None}
    size = max((int(numbers.max(initial=0)) + 1 for numbers in events.values()), default=0)
    totals = sum((_sums(numbers, rows[index], size) for index, numbers in events.items()), np.zeros(size))
    return {
        index: row * cover.part_of(totals[events[index]] if index in events else row)
        for index, row in rows.items()
    }


def _sums(groups: Indices, values: Vector, size: int) -> Vector:
    return np.bincount(groups, values, size).astype(np.float64, copy=False)
