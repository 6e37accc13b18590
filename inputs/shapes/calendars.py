"""When each year of a book runs, and how much of it the claims cover, from the dates of the losses."""

import calendar
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from ..database import Connection, one_column
from ..years import FIRST_YEAR
from .selecting import Selection, in_files

# A stretch without claims is no chance if it is this many days long, and this many claims were due in it.
_SHORTEST_GAP, CLAIMS_DUE = 31, 5
# A storm's claims are one event. So a day counts for no more claims than this.
_MOST_A_DAY = 3
_NEARLY_ALL = 0.9
_NEIGHBOURS = 3


@dataclass(frozen=True, eq=False)
class Calendar:
    """Of units whose claims come from the same files: for each year, the claims on each day."""

    days: dict[int, dict[date, int]]
    # The last valuation, where the claims are a loss run.
    valued: date | None = None

    @cached_property
    def _months(self) -> tuple[int, int]:
        """The month in which a year's losses begin, from its January, and how many months they take.

        A financial year begins in another month. The losses of a year's annual policies take 24.
        """
        months: Counter[int] = Counter()
        for year, own in self.days.items():
            for day, count in own.items():
                months[12 * (day.year - year) + day.month - 1] += count
        within = {
            first: sum(months[first + n] for n in range(12)) for first in sorted(range(-11, 12), key=abs)
        }
        first, enough = max(within, key=within.__getitem__), _NEARLY_ALL * months.total()
        if within[first] < enough <= sum(months[n] for n in range(24)):
            return 0, 24
        return first, 12

    def start(self, year: int) -> date:
        years, month = divmod(self._months[0], 12)
        return date(year + years, month + 1, 1)

    def end(self, year: int) -> date:
        return self.start(year + self._months[1] // 12) - timedelta(1)

    def elapsed(self, year: int, day: date) -> float:
        """The part of the year's exposure that has passed at the end of the day."""
        time = min(
            max(((day - self.start(year)).days + 1) / ((self.end(year) - self.start(year)).days + 1), 0), 1
        )
        if self._months[1] == 12:
            return time
        return 2 * time**2 if time < 0.5 else 1 - 2 * (1 - time) ** 2

    def stops_at(self, year: int, until: date) -> date | None:
        """The day on which the claims of this last year end, if that is well before `until`."""
        if not self.days.get(year):
            valued = self.valued
            is_short = valued and valued.year == year and (until - valued).days >= _SHORTEST_GAP
            return valued if is_short else None
        last = max(
            day for own in self.days.values() for day in own if day <= max(self.days[year]) or day <= until
        )
        if not self._is_gap(year, last + timedelta(1), until):
            return None
        month_end = last.replace(day=calendar.monthrange(last.year, last.month)[1])
        return month_end if self._rate(year) * (month_end - last).days < CLAIMS_DUE else last

    def starts_at(self, year: int) -> date | None:
        """The day on which the claims of this first year begin, if that is well after its start."""
        if not self.days.get(year):
            return None
        first = min(self.days[year])
        if not self._is_gap(year, self.start(year), first - timedelta(1)):
            return None
        return first.replace(day=1) if self._rate(year) * (first.day - 1) < CLAIMS_DUE else first

    def _rate(self, year: int) -> float:
        own = self.days[year]
        return sum(own.values()) / max((max(own) - min(own)).days, _SHORTEST_GAP)

    def _is_gap(self, year: int, first: date, last: date) -> bool:
        """Other years tell how many claims were due between these days, since a line may have seasons."""
        if (last - first).days + 1 < _SHORTEST_GAP:
            return False
        others = sorted(set(self.days) - {year}, key=lambda other: abs(other - year))[:_NEIGHBOURS]
        if not others:
            return self._rate(year) * (last - first).days >= CLAIMS_DUE
        inside = outside = 0
        for other in others:
            shift = date(year, 1, 1) - date(other, 1, 1)
            within = sum(count for day, count in self.days[other].items() if first <= day + shift <= last)
            inside, outside = inside + within, outside + sum(self.days[other].values()) - within
        return inside * max(1 / len(others), sum(self.days[year].values()) / max(outside, 1)) >= CLAIMS_DUE


def read_calendars(con: Connection, selection: Selection) -> dict[str, Calendar]:
    """For each unit of the policies and the claims. Units that begin in the same files share theirs."""
    loss_runs = in_files(file for file in selection.of("claims") if file.settings.rows == "valuations")
    firsts = con.execute(
        f"""SELECT unit, min(file), max(valued) FILTER ({loss_runs}) FROM claim_rows
            WHERE unit IS NOT NULL GROUP BY unit ORDER BY unit"""
    ).fetchall()
    labels = {file.number: file.settings.label for file in selection.of("claims")}
    source = {unit: labels.get(number, "") for unit, number, _ in firsts}
    days: dict[str, dict[int, dict[date, int]]] = defaultdict(lambda: defaultdict(dict))
    for name, year, day, count in con.execute(
        f"""SELECT source, year, loss_date, least(count(*), {_MOST_A_DAY})
            FROM claim_rows JOIN (SELECT unnest($1::VARCHAR[]) AS unit, unnest($2::VARCHAR[]) AS source)
                USING (unit)
            WHERE loss_date IS NOT NULL AND year >= {FIRST_YEAR} GROUP BY source, year, loss_date""",
        [list(source), list(source.values())],
    ).fetchall():
        days[name][year][day] = count
    valuations = sorted((day, source[unit]) for unit, _, day in firsts if day)
    last_valued = {name: day for day, name in valuations}
    shared = {name: Calendar(dict(days[name]), last_valued.get(name)) for name in set(source.values())}
    written = one_column(con, "SELECT DISTINCT unit FROM policy_rows ORDER BY unit")
    return dict.fromkeys(written, Calendar({})) | {unit: shared[name] for unit, name in source.items()}
