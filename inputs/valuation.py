"""The time that the data cover: the valuation date, and first and last years that are short."""

import calendar
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import accumulate
from statistics import fmean, median_high

from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import nearest
from ..text.toml import key as toml_key
from ..text.words import counted, listed
from .book import LIST_YEARS, BookFiles, in_files
from .cells import FIRST_YEAR
from .database import literal, lookup_table
from .headers import meaning_of
from .policies import years_between
from .rows import Rows

# A stretch without claims is no chance if it is this many days long, and this many claims were due in it.
_SHORTEST_GAP, _CLAIMS_DUE = 21, 7
# A storm's claims are one event. So a day counts for no more claims than this.
_MOST_A_DAY = 3
_NEARLY_ALL = 0.9
_NEIGHBOURS = 3
# A part of a year's exposure that matters, and the days for which payments may outlast the losses.
_MATERIAL, _LATE = 0.04, 92
_TABLES = {
    "policies": ("policy_rows", ["start_date"]),
    "claims": ("claim_rows", ["loss_date", "reported", "valued"]),
    "totals": ("total_rows", ["valued"]),
}
# An exposure this close to the time that has passed was earned by the file's maker.
_SLACK = 0.01
_DAY, _HALF_YEAR = timedelta(1), timedelta(182)
_Counts = dict[str, dict[int, int]]


@dataclass(frozen=True, eq=False)
class Calendar:
    """When each year runs, and when the claims begin and stop. `days` has each year's claims by day."""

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
                months[12 * (day.year - year) + day.month - 1] += min(count, _MOST_A_DAY)
        firsts = sorted(range(-11, 12), key=abs)
        within = {first: sum(months[first + n] for n in range(12)) for first in firsts}
        first, enough = max(within, key=within.__getitem__), _NEARLY_ALL * months.total()
        if within[first] < enough <= sum(months[n] for n in range(24)):
            return 0, 24
        return first, 12

    @cached_property
    def _running(self) -> tuple[list[date], list[int]]:
        """The days with claims in order, and the claims before each."""
        counts = sum(map(Counter, self.days.values()), Counter[date]())
        days, most = sorted(counts), _MOST_A_DAY * (30 * self._months_of_a_date or 1)
        return days, [0, *accumulate(min(counts[day], most) for day in days)]

    @cached_property
    def _months_of_a_date(self) -> int:
        """Dates that all have one day of the month stand for a month, a quarter or a year."""
        days = {day for own in self.days.values() for day in own}
        if not days or (len({day.day for day in days}) > 1 and any((day + _DAY).day != 1 for day in days)):
            return 0
        return next(step for step in (12, 3, 1) if len({day.month % step for day in days}) == 1)

    def start(self, year: int) -> date:
        years, month = divmod(self._months[0], 12)
        return date(year + years, month + 1, 1)

    def end(self, year: int) -> date:
        return self.start(year + self._months[1] // 12) - _DAY

    def elapsed(self, year: int, day: date) -> float:
        """The part of the year's exposure that has passed at the end of the day."""
        before = self.start(year) - _DAY
        time = min(max((day - before).days / (self.end(year) - before).days, 0), 1)
        if self._months[1] == 12:
            return time
        return 2 * time**2 if time < 0.5 else 1 - 2 * (1 - time) ** 2

    def count(self, first: date, last: date) -> int:
        days, before = self._running
        return before[bisect_right(days, last)] - before[bisect_left(days, first)]

    def stops_at(self, until: date) -> date | None:
        """The day on which the claims end, if that is well before `until`."""
        days = [day for day in self._running[0] if day <= until]
        if not days:
            last = self.valued or until
            return last if last.year == until.year and (until - last).days >= _SHORTEST_GAP else None
        last, step = days[-1], self._months_of_a_date
        month = -(-last.month // (step or 1)) * (step or 1)
        end = date(last.year, month, calendar.monthrange(last.year, month)[1])
        left = (end - last).days
        if step or left <= 3 or self.count(last - _HALF_YEAR, last) * left < 2 * 182:
            last = end
        return last if self._is_gap(last + _DAY, min(until, last + 2 * _HALF_YEAR), -1) else None

    def starts_at(self, since: date) -> date | None:
        """The day on which the claims begin, if that is well after `since`."""
        days = [day for day in self._running[0] if day >= since]
        if not days or days[0] != self._running[0][0]:
            return None
        first, step = days[0], self._months_of_a_date
        if step or self.count(first, first + _HALF_YEAR) * (first.day - 1) < 2 * 182:
            first = date(first.year, first.month - (first.month - 1) % (step or 1), 1)
        return first if self._is_gap(max(since, first - 2 * _HALF_YEAR), first - _DAY, 1) else None

    def _is_gap(self, first: date, last: date, side: int) -> bool:
        """Other years tell how many claims were due between these days, since a line may have seasons.

        They lie before the gap if `side` is -1. The half year beside it tells how the volume has changed.
        """
        days, length = self._running[0], (last - first).days + 1
        if length < _SHORTEST_GAP:
            return False
        beside = (first - _HALF_YEAR, first - _DAY) if side < 0 else (last + _DAY, last + _HALF_YEAR)
        shifts = [side * timedelta(round(365.25 * years)) for years in range(1, _NEIGHBOURS + 1)]
        shifts = [shift for shift in shifts if days[0] <= last + shift and first + shift <= days[-1]]
        if not shifts:
            return self.count(days[0], days[-1]) * length / max((days[-1] - days[0]).days, 31) >= _CLAIMS_DUE
        usual = fmean(self.count(beside[0] + shift, beside[1] + shift) for shift in shifts)
        growth = min(self.count(*beside) / usual, 2) if usual else 1
        return growth * fmean(self.count(first + shift, last + shift) for shift in shifts) >= _CLAIMS_DUE


def _calendar(book: BookFiles, condition: str) -> Calendar:
    days: dict[int, dict[date, int]] = defaultdict(dict)
    dated = f"claim_rows WHERE loss_date IS NOT NULL AND year >= {FIRST_YEAR} AND {condition}"
    for year, day, count in book.all_rows(f"SELECT year, loss_date, count(*) FROM {dated} GROUP BY ALL"):
        days[year][day] = count
    loss_runs = in_files(file for file in book.of("claims") if file.settings.rows == "valuations")
    (valued,) = book.one_row(f"SELECT max(valued) FROM claim_rows WHERE {loss_runs} AND {condition}")
    return Calendar(dict(days), valued)


def _texts(values: list[str]) -> str:
    return f"({', '.join(map(literal, values)) or 'NULL'})"


def find_valuation_date(book: BookFiles) -> None:
    """Finds the day up to which the claims reach, where cover runs on beyond it."""
    query = "SELECT max(end_date), max(start_date), max(year) FROM policy_rows"
    terms_end, last_start, last_year = book.one_row(query)
    # A claim after all cover is a slip, or of a time that is not fitted.
    in_cover = f"year <= {last_year}" if last_year and not terms_end else "true"
    query = f"SELECT max(year), greatest(max(valued), max(reported)) FROM claim_rows WHERE {in_cover}"
    year, known_to = book.one_row(query)
    if book.valuation_date or not year or year < FIRST_YEAR:
        return
    losses = _calendar(book, "true")
    until = terms_end or losses.end(year)
    day = losses.valued or (known_to if not losses.days else None)
    if day is None and (stop := losses.stops_at(until)):
        day = max(stop, known_to or stop)
        if (day - stop).days > _LATE or (terms_end and not _is_much_unearned(book, losses, stop)):
            return
    (totals_to,) = book.one_row("SELECT max(valued) FROM total_rows")
    is_short = day and (until - day).days >= _SHORTEST_GAP and day >= losses.start(year - bool(terms_end))
    # Policies that begin over a year later show that claims are missing, not that the data were taken then.
    if day and is_short and (totals_to or day) <= day and ((last_start or day) - day).days <= 366:
        book.valuation_date, book.implied["data"] = day, {"valuation_date": str(day)}


def _is_much_unearned(book: BookFiles, losses: Calendar, day: date) -> bool:
    """Terms thin out towards their end, and so do their claims."""

    def days_between(first: date, last: date) -> str:
        overlap = f"least(end_date, DATE '{last}') - greatest(start_date, DATE '{first}') + 1"
        return f"fsum(coalesce(contracts, 1) * greatest({overlap}, 0))"

    year = 2 * _HALF_YEAR
    query = f"SELECT {days_between(day - year, day)}, {days_between(day + _DAY, day + year)} FROM policy_rows"
    before, after = book.one_row(f"{query} WHERE start_date IS NOT NULL")
    claims = losses.count(day - year, day)
    return bool(before) and after > _MATERIAL * before and claims * after >= _CLAIMS_DUE * before


def cut_rows(book: BookFiles, day: date) -> None:
    """Leaves out the rows that are later than the valuation date."""
    for section, (table, dates) in _TABLES.items():
        is_after = " OR ".join(f"{name} > DATE '{day}'" for name in dates)
        later = f"{is_after} OR year > {day.year} AND {dates[0]} IS NULL"
        # A row of a sheet with a column for each lag is left out only if all its cells are.
        earlier = f"ANTI JOIN (FROM {table} WHERE NOT coalesce({later}, false)) USING (position)"
        counts = book.count_rows(f"(FROM {table} WHERE {later}) {earlier if section == 'totals' else ''}")
        book.con.execute(f"DELETE FROM {table} WHERE {later}")
        if counts and not book.first(table, "true"):
            label = book.data.label(section)
            raise InputError(f"Every row of {label} is after data.valuation_date, {day}. Check that date.")
        for file, count in counts.items():
            file.left_out(count, "rows_after_valuation")
            file.note(f"left out {counted(count, 'row')} after the valuation date, {day}.")
        for entry in book.entries_of(section):
            entry.facts.append(f"up to {day}")


def cover_years(book: BookFiles) -> None:
    """Counts each unit's years for the time that its claims cover.

    Policies earn their exposure and premium in that time. A unit without policies gets it in `claim_years`.
    """
    day = book.valuation_date
    written = book.one_column("SELECT DISTINCT unit FROM policy_rows ORDER BY unit")
    counts: _Counts = {}
    firsts: dict[str, Rows] = {}
    # Units whose claims come from the same files share their calendar.
    sources: dict[str, list[str]] = defaultdict(list)
    query = "SELECT unit, histogram(year), min(file) FROM claim_rows WHERE unit IS NOT NULL GROUP BY unit"
    for unit, by_year, number in book.all_rows(f"{query} ORDER BY unit"):
        counts[unit], firsts[unit] = by_year, book.files[number]
        sources[firsts[unit].found.table.name].append(unit)
    calendars = dict.fromkeys(written, Calendar({}))
    for units in sources.values():
        calendars |= dict.fromkeys(units, _calendar(book, f"unit IN {_texts(units)}"))
    if day:
        _check_part_year(book, calendars, day)
        _find_shares(book, calendars, date.min, day)
        _earn(book, f"up to {day}")
    alone = _without_policies(book, list(counts), written)
    for units in sources.values():
        losses = calendars[units[0]]
        if insured := [unit for unit in units if unit in written]:
            _check_ends(book, insured, losses, {year for unit in insured for year in counts[unit]})
        if own := {unit: counts[unit] for unit in units if unit in alone}:
            _fill_years(book, own, losses, firsts[units[0]])


def _check_part_year(book: BookFiles, calendars: Mapping[str, Calendar], day: date) -> None:
    """Rows that have only a year are taken for whole years, unless the last year's have shrunk to its part.

    A premium that has is earned already. Rows that have may be of the months so far, or be written so far.
    """
    yearly = in_files(file for file in book.of("policies") if not file.has("exposure"))
    own = f"{yearly} AND start_date IS NULL AND year >= {FIRST_YEAR}"
    for unit, number, year, contracts, premium in book.all_rows(
        f"""SELECT unit, min(file), year, sum(exposure) / lag(sum(exposure)) OVER own,
                sum(premium) / nullif(lag(sum(premium)) OVER own, 0)
            FROM policy_rows WHERE {own} GROUP BY unit, year WINDOW own AS (PARTITION BY unit ORDER BY year)
            QUALIFY lead(year) OVER own IS NULL ORDER BY unit"""
    ):
        part, file = calendars[unit].elapsed(year, day), book.files[number]
        if not 0 < part < 0.9:
            continue
        is_said = file.has("premium") and meaning_of(file.header("premium")).has("earned")
        if contracts and abs(contracts - part) < abs(contracts - 1) / 2:
            fewer = f"{unit} has {contracts:.0%} as many contracts in {year} as the year before"
            problem = f"{fewer}, and {part:.0%} of that year has passed, so its time in force is not known."
            key = f"{file.entry}.columns"
            remedy = f"Name `start` or `exposure` in {key}, or list the whole years in fit.years."
            book.stop(Code.YEAR_WITHOUT_CLAIMS, f"{problem} {remedy}", "fit.years", unit)
        elif (is_said and contracts is None) or (contracts and premium and premium / contracts < part**0.5):
            rows = f"{own} AND unit = {literal(unit)} AND year = {year}"
            book.con.execute(f"UPDATE policy_rows SET exposure = exposure * {part!r}::DOUBLE WHERE {rows}")
            file.found.facts.append(f"the premium of {year} is for the time that has passed")


def _find_shares(book: BookFiles, calendars: Mapping[str, Calendar], first: date, last: date) -> float:
    """Fills `earned` with the share of these units' rows that lies between two days, where it is not 1.

    Returns the exposure outside. One that is nowhere above that time was earned by the file's maker.
    """
    parts = {}
    for unit, year, longest in book.all_rows(
        f"""SELECT unit, year, max(exposure / nullif(coalesce(contracts, 1), 0))
            FROM policy_rows WHERE start_date IS NULL AND year >= {FIRST_YEAR} GROUP BY ALL"""
    ):
        if own := calendars.get(unit):
            part = own.elapsed(year, last) - (own.elapsed(year, first - _DAY) if first > date.min else 0)
            if part < min((longest or 0) - _SLACK, 1) and (part or first == date.min):
                parts[f"{year} {unit}"] = part
    lookup_table(book.con, "year_parts", parts, "DOUBLE")
    passed = years_between(f"greatest(start_date, DATE '{first}')", f"least(end_date, DATE '{last}')")
    book.con.execute(
        f"""CREATE OR REPLACE TEMP TABLE earned AS
            SELECT policy_rows.rowid AS place, file, exposure, premium, meaning AS share
                FROM policy_rows JOIN year_parts ON cell = year || ' ' || unit WHERE start_date IS NULL
            UNION ALL
            SELECT rowid, file, exposure, premium,
                greatest(coalesce(contracts, 1) * {passed} / exposure, 0) AS share FROM policy_rows
            WHERE (end_date > DATE '{last}' OR DATE '{first}' BETWEEN start_date + 1 AND end_date)
                AND exposure > 0 AND share < 1 AND unit IN {_texts(list(calendars))}"""
    )
    return book.one_row("SELECT coalesce(fsum(exposure * (1 - share)), 0) FROM earned")[0]


def _earn(book: BookFiles, how: str) -> None:
    """Lowers exposures and premiums to the shares in `earned`."""
    query = "SELECT file, count(*), fsum(exposure * (1 - share)), fsum(premium * (1 - share)) FROM earned"
    for number, count, exposure, premium in book.all_rows(f"{query} GROUP BY file"):
        unearned = f" and a premium of {premium:,.0f}" if premium else ""
        taken = f"{exposure:,.1f} years of exposure{unearned} off {counted(count, 'row')}"
        book.files[number].note(f"only the time {how} counts, which takes {taken}.")
    book.con.execute(
        """UPDATE policy_rows SET exposure = earned.exposure * share, premium = earned.premium * share
            FROM earned WHERE place = policy_rows.rowid"""
    )


def _without_policies(book: BookFiles, claimed: list[str], written: list[str]) -> set[str]:
    """Beside policies, an unknown name is a slip unless the settings give it an entry of its own."""
    if not book.data.policies:
        return set(claimed)
    entries = book.entries_of("claims")
    stated = {book.names.spelling(e.keys["unit"]) for e in entries if "unit" in e.keys and len(entries) > 1}
    silent = [unit for unit in written if unit not in claimed]
    return {unit for unit in stated - set(written) if not nearest(unit, silent)}


def _check_ends(book: BookFiles, units: list[str], losses: Calendar, claimed: set[int]) -> None:
    """Policies must not count for time that their claims do not cover."""
    calendars = dict.fromkeys(units, losses)
    years = book.all_rows(
        f"""SELECT year, sum(exposure), min(start_date), max(end_date) FROM policy_rows
            WHERE unit IN {_texts(units)} AND year >= {FIRST_YEAR} GROUP BY year ORDER BY year"""
    )
    if not (years := [row for row in years if row[0] in claimed]):
        return
    year, exposure, _, end = years[-1]
    until = min(end or losses.end(year), book.valuation_date or date.max)
    stop = losses.stops_at(until)
    is_short = stop and _find_shares(book, calendars, date.min, stop) > _MATERIAL * exposure
    if stop and is_short and not _is_slow(book, stop) and (not end or _is_much_unearned(book, losses, stop)):
        problem = f"The claims of {listed(units, 5)} stop on {stop}, but the policies count until {until}"
        remedy = f"If the data were taken on that day, set data.valuation_date = {stop}."
        message = f"{problem}, so the losses would be too low. {remedy} Otherwise {LIST_YEARS}."
        book.stop(Code.YEAR_WITHOUT_CLAIMS, message, "data.valuation_date")
    year, exposure, start, _ = years[0]
    # Only other years can tell a late beginning from a season.
    begin = losses.starts_at(start or losses.start(year)) if len(years) > 1 else None
    least = _MATERIAL + 0.06 * bool(start)
    if begin and _find_shares(book, calendars, begin, date(9000, 1, 1)) > least * exposure:
        _earn(book, f"from {begin}, when the claims begin,")


def _is_slow(book: BookFiles, stop: date) -> bool:
    """Whether the claims after this day may just not have been paid or reported yet."""
    delay, last = book.one_row(
        """SELECT median(coalesce(first, reported) - loss_date), max(coalesce(last, reported)) FROM claim_rows
            LEFT JOIN (SELECT position, min(valued) AS first, max(valued) AS last FROM claim_steps
                GROUP BY position) USING (position)"""
    )
    return delay is not None and 0 <= (last - stop).days <= _SHORTEST_GAP + delay


def _fill_years(book: BookFiles, counts: _Counts, losses: Calendar, file: Rows) -> None:
    by_year = sum(map(Counter, counts.values()), Counter[int]())
    first, last = min(by_year), max(by_year)
    begin, until = None, book.valuation_date
    if first >= FIRST_YEAR:
        begin = losses.starts_at(losses.start(first))
        stop = losses.stops_at(min(losses.end(until.year if until else last), until or date.max))
        until = until if not stop or (until and _is_slow(book, stop)) else stop
        while until and losses.elapsed(last + 1, until):
            last += 1
    parts = {
        year: losses.elapsed(year, until) if until and year >= FIRST_YEAR else 1.0
        for year in range(first, last + 1)
    }
    if begin:
        parts[first] -= losses.elapsed(first, begin - _DAY)
    for year, when in ((first, begin and f"begin on {begin}"), (last, until and f"stop on {until}")):
        if when and parts[year] < 1:
            file.note(f"the claims {when}, so {year} counts as {parts[year]:.0%} of a year.")
    rows = []
    for unit, own in counts.items():
        years = own_years(range(min(own), max(own) + 1), sum(own.values()), parts, least=1)
        rows += [f"({literal(unit)}, {year}, {max(parts[year], 1 / 366)!r}::DOUBLE)" for year in years]
        if years[-1] < last and not (file.has("valued") or file.found.has_history):
            setting = f"units.{toml_key(unit)}.contracts"
            problem = f"{unit} has no claims after {years[-1]}, and later years are not fitted."
            remedy = f"Set {setting} to 0 if it is closed, or to 100 if it is written as before."
            book.stop(Code.CONTRACTS_FELL, f"{problem} {remedy}", setting, unit)
    book.con.execute(f"INSERT INTO claim_years VALUES {', '.join(rows)}")
    # One mistyped date would add all the years up to it, each without a claim.
    quiet = [year for year in range(first, max(by_year)) if year not in by_year]
    if len(quiet) * median_high(by_year.values()) >= 30:
        span = f"from {first} to {max(by_year)}"
        problem = f"The claims of {listed(counts, 5)} run {span}, with none in {listed(quiet, 5)}."
        remedy = f"Correct any mistyped date, set data.valuation_date before it, or {LIST_YEARS}."
        book.stop(Code.YEAR_WITHOUT_CLAIMS, f"{problem} {remedy}", "fit.years")


def own_years(years: Sequence[int], claims: int, volumes: Mapping[int, float], least: float = 0) -> list[int]:
    """The `years` in which a unit had its `claims`, with the quiet ones before and after them.

    Those count unless their `volumes` called for too many claims. Its own count as at least `least`.
    """
    rate = claims / max(sum(volumes[year] for year in years), least)
    ends = [year for year in volumes if year < min(years)], [year for year in volumes if year > max(years)]
    quiet = [year for end in ends if rate * sum(volumes[year] for year in end) < _CLAIMS_DUE for year in end]
    return sorted([*years, *quiet])
