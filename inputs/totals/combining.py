"""Combines the cells of all files into `totals`: one cumulative row for each unit, origin and lag.

A unit's origins and lags get one length, which is at least the longer of the two that its files have.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate, pairwise
from typing import Any

from ...text.codes import Code
from ...text.errors import InputError
from ...text.names import header_key, nearest
from ...text.words import shortened
from ..book import BookFiles, column_types, in_files
from ..cells import FIRST_YEAR
from ..database import insert_columns, literal
from ..entries import Entry
from ..headers import meaning_of
from ..rows import Rows, rounded
from .labels import MONTHS_IN, day_before, month_of, step_of
from .recognising import REPEATS
from .selecting import DEVELOPING, FIGURES, VOLUMES

_FEWEST_TO_TELL = 3
_SETTLED = 1.05  # the most that a year's last factor may be
# Among losses that are written below 0, a release of reserves is above it.
_NEGATIVES_TO_ONE = 4
_REPEATED = "SELECT 1 FROM total_rows GROUP BY file, unit, start, age HAVING count(*) > 1 LIMIT 1"
_YEARLY = 0  # in the place of a valuation's month, for a total that has none

# An origin's figures, by the month of their valuation.
_Series = dict[int, float]
_Days = dict[tuple[str, int], date]  # of each unit's valuations


@dataclass
class _Block:
    """What one entry says of one figure of one unit, by the first month of each origin."""

    file: Rows
    unit: str
    figure: str
    months: int  # the length of an origin
    origins: dict[int, _Series] = field(default_factory=dict)
    # For the origins whose earlier increments are missing, the month from which they are known.
    since: dict[int, int] = field(default_factory=dict)

    @property
    def valuations(self) -> list[int]:
        return sorted({end for series in self.origins.values() for end in series} - {_YEARLY})


def _of(blocks: list[_Block], *figures: str) -> list[_Block]:
    return [block for figure in figures for block in blocks if block.figure == figure]


def _of_first(blocks: list[_Block], *figures: str) -> list[_Block]:
    """Those of the first of these figures that has any."""
    return next(filter(None, (_of(blocks, figure) for figure in figures)), [])


def join_spellings(book: BookFiles) -> None:
    """A rare name that is nearly a common one, and only fills gaps in that one's origins, is a slip."""
    counts = dict(book.all_rows("SELECT unit, count(*) FROM total_rows GROUP BY unit ORDER BY unit"))
    most = max(counts.values(), default=0)
    for rare in (name for name, count in counts.items() if 2 * count <= most):
        common = [name for name, count in counts.items() if count >= 2 * counts[rare]]
        within = (name for name in common if header_key(name) in header_key(rare))
        usual = nearest(rare, common) or next(within, None)
        if usual is None or book.names.is_vouched_for(rare):
            continue
        number, fills_gaps = book.one_row(
            f"""SELECT min(file), bool_and(ages IS NOT NULL AND age IS NOT NULL AND age NOT IN ages)
                FROM total_rows LEFT JOIN (
                    SELECT start, list(age) FILTER (age IS NOT NULL) AS ages FROM total_rows
                    WHERE unit = {literal(usual)} GROUP BY start) USING (start)
                WHERE unit = {literal(rare)}"""
        )
        if fills_gaps:
            book.con.execute(f"UPDATE total_rows SET unit = {literal(usual)} WHERE unit = {literal(rare)}")
            book.files[number].note(f'"{shortened(rare)}" is taken for "{shortened(usual)}".')


def combine_totals(book: BookFiles) -> None:
    for name in ("incurred", "paid"):
        _turn_signs(book, name)
    entries, days = _read(book)
    units: dict[str, list[_Block]] = defaultdict(list)
    for entry, blocks in entries.items():
        _make_cumulative(entry, blocks)
        _check_last_diagonal(book, entry, blocks)
        for block in blocks:
            # A sheet of paid and a sheet of incurred amounts may each give the premium.
            if all(block.origins != other.origins for other in _of(units[block.unit], block.figure)):
                units[block.unit].append(block)
        for block in _of_first(blocks, "incurred", "paid", "outstanding", "premium"):
            latest = math.fsum(series[max(series)] for series in block.origins.values())
            block.file.load["amount"] = rounded(block.file.load["amount"] + latest)
    if units and not book.data.claims and not any(_of(own, "incurred", "paid") for own in units.values()):
        file = book.of("totals")[0]
        remedy = f"Name `incurred` or `paid` in {file.entry}.columns, or add [data.claims]."
        raise InputError(f"{file.label} has no losses. {remedy}")
    found = [row for unit in sorted(units) for row in _rows(book, unit, units[unit], days)]
    columns = {name: [row.get(name) for row in found] for name in column_types("totals")}
    insert_columns(book.con, "totals", columns)


def _turn_signs(book: BookFiles, name: str) -> None:
    """Accounts show losses below 0. One entry among others may well be negative, as recoveries are."""
    # The files whose units and years add up to less than 0 over all files, the negative ones first.
    numbers = book.one_column(
        f"""SELECT file FROM (
                SELECT file, sum({name}) AS own, sum(own) OVER (PARTITION BY unit, year) AS net
                FROM total_rows WHERE {name} IS NOT NULL GROUP BY file, unit, year)
            GROUP BY file HAVING sum(net) < 0 ORDER BY sum(own) >= 0, file"""
    )
    files = [book.files[number] for number in numbers]
    signs = f"count(*) FILTER ({name} < 0), count(*) FILTER ({name} > 0)"
    negative, positive = book.one_row(f"SELECT {signs} FROM total_rows WHERE {in_files(files)}")
    if negative > max(_NEGATIVES_TO_ONE * positive, 1):
        book.con.execute(f"UPDATE total_rows SET {name} = 0 - {name} WHERE {in_files(files)}")
        message = f"the {name} amounts are negative, as losses are in accounts, so their signs are turned."
        files[0].warn(Code.NEGATIVE_AMOUNT, message)


def _read(book: BookFiles) -> tuple[dict[Entry, list[_Block]], _Days]:
    """Rows for the same cell are added up."""
    entries: dict[Entry, list[_Block]] = defaultdict(list)
    blocks: dict[tuple[Entry, str, str], _Block] = {}
    days = {}
    # An order makes a sum repeatable, and costs much where every cell has a single row.
    order = " ORDER BY position" if book.con.execute(_REPEATED).fetchone() else ""
    sums = ", ".join(f"fsum({name}{order})" for name in FIGURES)
    most = ", ".join(f"count({name})" for name in FIGURES)
    for number, unit, start, months, age, day, count, *values in book.all_rows(
        f"""SELECT file, unit, start, max(months), age, max(valued), greatest({most}), {sums} FROM total_rows
            GROUP BY file, unit, start, age ORDER BY file, unit, start, age"""
    ):
        file, end = book.files[number], _YEARLY if age is None else start + age
        for name, value in zip(FIGURES, values, strict=True):
            if value is not None:
                if not (block := blocks.get((file.found, unit, name))):
                    block = blocks[file.found, unit, name] = _Block(file, unit, name, months)
                    entries[file.found].append(block)
                block.months = max(block.months, months)
                series = block.origins.setdefault(start, {})
                series[end] = series.get(end, 0.0) + value
        if end:
            days[unit, end] = day
        if count > 1 and "triangle" not in file.found.keys:
            file.load["rows_merged"] += count - 1
    return entries, days


def _make_cumulative(entry: Entry, blocks: list[_Block]) -> None:
    is_cumulative = _is_cumulative(entry, blocks)
    valuations = sorted({end for block in blocks for end in block.valuations})
    for block in blocks:
        if block.figure in VOLUMES:
            _settle_volumes(entry, block, is_cumulative)
        elif block.valuations:
            _drop_time_before_history(block, is_cumulative)
            values = [value for series in block.origins.values() for value in series.values()]
            # What is outstanding is a balance, unless it is mostly released.
            is_balance = block.figure == "outstanding" and 4 * sum(v < 0 for v in values) <= len(values)
            if not is_cumulative and not is_balance:
                _add_up(block, valuations, is_cut="triangle" in entry.keys)
    months = min(block.months for block in blocks)
    length = next(name for name, each in MONTHS_IN.items() if each == months).replace("_", " ")
    holds = f" of {entry.keys['triangle']}" if "triangle" in entry.keys else ""
    is_triangle = any(len(block.valuations) > 1 for block in _of(blocks, *DEVELOPING))
    shape = "totals" if months < 12 else "yearly totals"
    if is_triangle:
        shape = "a cumulative triangle" if is_cumulative else "an incremental triangle"
    entry.shape = entry.shape or shape + f" by {length}" * (months < 12) + holds
    if REPEATS in entry.facts and is_cumulative:
        remedy = f"Choose among them with {entry.key}.only, or name their {entry.key}.columns.lag."
        if not is_triangle:
            remedy += f" If they are parts of one total, set {entry.key}.cumulative = false."
        problem = "several rows have the same unit, origin and valuation."
        entry.stop(Code.TOTALS_ADDED, f"{problem} {remedy}", "only")


def _by_values(runs: list[list[float]], is_paid: bool) -> tuple[bool, bool]:
    """Whether these origins' amounts are cumulative, and whether that is certain.

    Payments to date hardly ever fall. Incurred amounts may, but they settle where increments die away.
    """
    longest = max(map(len, runs))
    long = [run for run in runs if len(run) >= 0.6 * longest]
    ends, is_long_enough = [run[-1] / max(run) for run in long], longest > _FEWEST_TO_TELL <= len(runs)
    steps = [after / before for run in runs for before, after in pairwise(run) if before > 0] or [1.0]
    last_move = statistics.median(abs(run[-1] - run[-2]) / max(abs(run[-2]), 1e-9) for run in long)
    end, falls = statistics.median(ends), statistics.fmean(step < 0.9 for step in steps)
    dies_away = end < 0.2 or (end < (0.45 if is_long_enough else 0.7) and last_move > 0.25)
    if dies_away or (is_paid and falls > 0.15):
        return False, is_long_enough and max(ends) < 0.5
    return True, is_long_enough and min(steps) > 0.98 and last_move < 0.1


def _is_cumulative(entry: Entry, blocks: list[_Block]) -> bool:
    """As stated; or else as the amounts show for certain, as a header or name says, or as they suggest."""
    stated = entry.stated.model_dump().get("cumulative")
    losses = _of_first(blocks, "paid", "incurred", "claims")
    runs = [[own[end] for end in sorted(own) if end] for block in losses for own in block.origins.values()]
    if not (runs := [run for run in runs if len(run) > 1 and max(run) > 0]):
        return stated is not False
    is_paid, key = losses[0].figure == "paid", f"{entry.key}.cumulative"
    by_values, is_sure = _by_values(runs, is_paid)
    part = entry.table.parts[0]
    texts = [*entry.headers("incurred", "paid"), part.own_name, part.titles]
    telling = (m for m in map(meaning_of, texts) if m.has("incremental") != m.has("cumulative"))
    said = next((meaning.has("cumulative") for meaning in telling), None)
    if stated is not None:
        if is_sure and stated != by_values:
            message = f"its amounts {'never fall' if by_values else 'fall away'} with the lag, in every "
            message += f"origin. Set {key} = {str(by_values).lower()}, or remove that key."
            if is_paid or by_values:
                entry.stop(Code.SETTING_IMPLAUSIBLE, message, "cumulative")
            else:
                entry.assume(message)
        return stated
    found = by_values if said is None or is_sure else said
    entry.set("cumulative", found)
    falls = any(after < 0.9 * before for run in runs for before, after in pairwise(run))
    if said is None and not is_sure and falls and (is_paid or len(runs) <= _FEWEST_TO_TELL):
        entry.assume(f"check {key}: true for amounts to date, false for those of each period.")
    return found


def _settle_volumes(entry: Entry, block: _Block, is_cumulative: bool) -> None:
    """A triangle repeats an origin's premium on each row, gives it once, or lets it develop.

    One that is the same for all origins at each valuation is that of the calendar year.
    """
    cells = [cell for series in block.origins.values() for cell in series.items()]
    at_valuation, length = dict(cells), max(block.months, step_of(block.valuations[:-1]))
    is_shared = _YEARLY not in at_valuation and len(at_valuation) == len(set(cells)) < len(cells)
    if is_calendar := is_shared and len(set(at_valuation.values())) > 1:
        entry.facts.append("premium of the calendar year")
    for start, series in list(block.origins.items()):
        values = [value for _, value in sorted(series.items()) if value] or [0.0]
        if is_calendar:
            values = [value for end, value in sorted(at_valuation.items()) if start < end <= start + length]
        if not values:
            del block.origins[start]
            continue
        develops = is_cumulative and not is_calendar and values[-1] > max(values) / 2
        is_to_date = develops or len(set(values)) == 1
        block.origins[start] = {_YEARLY: values[-1] if is_to_date else math.fsum(values)}


def _drop_time_before_history(block: _Block, is_cumulative: bool) -> None:
    """Where the history starts after the first origins, their earlier cells are unknown, and not 0.

    That is so if the younger origins mostly have amounts by the age at which the oldest still has none.
    """
    firsts = {
        start: min((end for end, value in series.items() if value and end), default=math.inf)
        for start, series in block.origins.items()
    }
    opening = min(firsts.values()) - step_of(block.valuations[:-1])
    late = [start for start in firsts if start < opening < math.inf]
    if not late:
        return
    age, last = opening - min(late), block.valuations[-1]
    younger = [start for start in firsts if start >= opening]
    younger = [start for start in younger if start + age <= last] or younger
    prompt = [start for start in younger if firsts[start] - start <= age]
    if len(prompt) < 0.8 * len(younger) or len(late) + len(prompt) <= _FEWEST_TO_TELL:
        return
    for start in late:
        known = {end: value for end, value in block.origins[start].items() if end > opening}
        block.origins[start] = known or {last: 0.0}
        if not is_cumulative:
            block.since[start] = int(opening)


def _add_up(block: _Block, valuations: list[int], is_cut: bool) -> None:
    """A list of increments may leave out the cells that add nothing. A sheet ends at its last lag."""
    step, anchor = step_of(valuations[:-1]), valuations[-2:][0]
    grid = sorted({*valuations, *range(anchor, min(block.origins), -step)})
    ages = (end - start for start, series in block.origins.items() for end in series)
    oldest = max(ages) if is_cut else math.inf
    for start, series in block.origins.items():
        ends = [end for end in grid if block.since.get(start, start) < end <= start + oldest]
        block.origins[start] = dict(zip(ends, accumulate(series.get(end, 0.0) for end in ends), strict=True))


def _check_last_diagonal(book: BookFiles, entry: Entry, blocks: list[_Block]) -> None:
    """Lags and bare years do not say whether the last year has run to its end, or when the plan is made."""
    losses = [block for block in _of(blocks, "incurred", "paid") if block.valuations]
    if book.data.valuation_date or not losses:
        return
    year = max(max(block.origins) for block in losses) // 12
    valued = max(block.valuations[-1] for block in losses)
    if year >= FIRST_YEAR and valued > 12 * (year + 2):
        entry.offers["valuation_date"] = year
        remedy = f"To stand at the end of {year}, with what was known then, set valuation_date."
        entry.assume(f"the last origin year is {year}, but it has later valuations. {remedy}")
    paid = [block for block in _of(blocks, "paid") if block.months == 12]
    if paid and year >= FIRST_YEAR and "dates" not in paid[0].file.used and _falls_short(paid, valued):
        message = (
            f"{entry.table.name}: far less is paid in {(valued - 1) // 12} than in earlier years, in every "
            "young origin, as if that year had not ended. Set data.valuation_date to the last day covered."
        )
        book.stop(Code.CONTRACTS_FELL, message, "data.valuation_date")


def _falls_short(blocks: list[_Block], valued: int) -> bool:
    """Whether each of the last diagonal's first three cells adds a fifth less than usual, beyond chance."""

    def paid(start: int, lag: int) -> float:
        return sum(block.origins.get(start, {}).get(start + 12 * lag, math.nan) for block in blocks)

    def growth(start: int, lag: int) -> float:
        """What a lag adds to the one before. The first is set against that of the origin before."""
        base = paid(start, lag - 1) if lag > 1 else paid(start - 12, 1)
        added = paid(start, lag) - base if lag > 1 else paid(start, 1)
        return added / base if base > 0 else math.nan

    for lag in (1, 2, 3):
        last, *earlier = [growth(valued - 12 * (lag + back), lag) for back in range(8)]
        earlier = [ratio for ratio in earlier if not math.isnan(ratio)]
        if len(earlier) < _FEWEST_TO_TELL:
            return False
        usual = statistics.fmean(earlier)
        if not last < min(0.8 * usual, usual - 2 * statistics.stdev(earlier)):
            return False
    return True


def _rows(book: BookFiles, unit: str, blocks: list[_Block], days: _Days) -> Iterator[dict[str, Any]]:
    """Volumes are the year's, and stand on each of its rows. Other yearly totals stand on the last."""
    developing = _of(blocks, *DEVELOPING)
    months = _length_of_origins(developing)
    cells, volumes = _cells(developing, months), _cells(_of(blocks, *VOLUMES), 12)
    parts = _of_first([block for block in blocks if block.months <= months < 12], *VOLUMES)
    shares, wholes = _cells(parts, months), _cells(parts, 12)
    since = {start - start % months: end for block in developing for start, end in block.since.items()}
    # The anniversaries of the last valuation serve if the history has them, or else each lag's last one.
    kept = {end for block in developing for end in block.valuations}
    anniversaries = range(max(kept, default=0), min(kept, default=0) - 1, -months)
    if len(present := kept.intersection(anniversaries)) >= max(0.8 * len(anniversaries), 2):
        kept = present
    for start in sorted({*cells, *(volumes.keys() - {start - start % 12 for start in cells})}):
        year, own = start - start % 12, cells[start]
        ends = {math.ceil((end - start) / months): end for end in sorted(own) if end in kept}
        common = {"unit": unit, "year": year // 12, "origin_month": start % 12 + 1, "origin_months": months}
        common |= volumes[year][_YEARLY]
        if whole := sum(wholes[year][_YEARLY].values()):
            common["share"] = sum(shares[start][_YEARLY].values()) / whole
        if start in since:
            common["since"] = since[start] - start
        for lag, end in ends.items():
            when = {"lag": lag, "age": end - start, "valued": days.get((unit, end)) or day_before(end)}
            yield common | (own[_YEARLY] if lag == max(ends) else {}) | own[end] | when
        if not ends:
            yield common | own[_YEARLY] | {"age": _months_covered(book, developing, year)}


def _cells(blocks: list[_Block], months: int) -> dict[int, dict[int, dict[str, float]]]:
    """The figures by origin and valuation. Failing incurred amounts, they are paid plus outstanding."""
    cells: dict[int, dict[int, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for block in blocks:
        for start, series in _coarser(block, months).items():
            for end, value in series.items():
                cells[start][end][block.figure] = cells[start][end].get(block.figure, 0.0) + value
    if _of(blocks, "incurred") or not (outstanding := _of(blocks, "outstanding")):
        return cells
    if not _of(blocks, "paid"):
        problem = f"{outstanding[0].file.label} has what is outstanding for {blocks[0].unit}"
        raise InputError(f"{problem}, and no file has what is paid. Add one, or give both the same `unit`.")
    for series in cells.values():
        # An origin that has closed may lack its last balances.
        closed = max((end for end, cell in series.items() if "outstanding" in cell), default=math.inf)
        for end, cell in series.items():
            if "paid" in cell and ("outstanding" in cell or end > closed):
                cell["incurred"] = cell["paid"] + cell.get("outstanding", 0.0)
    return cells


def _length_of_origins(blocks: list[_Block]) -> int:
    """Years, as the accounts have them, unless they would hide what quarters or months show.

    They would if the history is short, ends within a year, or ends while its oldest year still develops.
    """
    lengths = [max(b.months, step_of(b.valuations[:-1])) if b.valuations else 12 for b in blocks]
    months = max(lengths, default=12)
    for block in blocks if months < 12 else ():
        first, last = min(block.origins), block.valuations[-1]
        is_within_a_year = first % 12 or last % 12 or (max(block.origins) + block.months) % 12
        if is_within_a_year or last - first < 12 * _FEWEST_TO_TELL:
            return months
        oldest = _coarser(block, 12)[first]
        if not oldest or oldest[max(oldest)] > _SETTLED * oldest.get(max(oldest) - 12, 0.0):
            return months
    return 12


def _coarser(block: _Block, months: int) -> dict[int, _Series]:
    """With its origins added up to this length. A sum is known where all its parts are, or have closed."""
    groups: dict[int, dict[int, _Series]] = defaultdict(dict)
    for start, series in block.origins.items():
        groups[start - start % months][start] = series
    if all(len(parts) == 1 for parts in groups.values()):
        return {start: next(iter(parts.values())) for start, parts in groups.items()}
    oldest = max(end - start for start, series in block.origins.items() for end in series)
    found: dict[int, _Series] = {}
    for first, parts in groups.items():
        found[first] = {}
        for end in {end for series in parts.values() for end in series}:
            begun = (start for start in parts if start < end or end == _YEARLY)
            values = [parts[start].get(min(end, start + oldest)) for start in begun]
            if None not in values:
                found[first][end] = math.fsum(filter(None, values))
    return found


def _months_covered(book: BookFiles, blocks: list[_Block], year: int) -> int:
    """Of a yearly total: up to the valuation date, and of quarters or months, from the first to the last."""
    day = book.valuation_date
    first, last = year, min(year + 12, month_of(day) + 1 if day else year + 12)
    if blocks and max(block.months for block in blocks) < 12:
        first = max(first, min(min(block.origins) for block in blocks))
        last = min(last, max(max(block.origins) + block.months for block in blocks))
    return last - first if last > first else 12
