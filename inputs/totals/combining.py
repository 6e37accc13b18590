"""Combines the rows of totals and triangles into one cumulative row for each unit, origin year and lag."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import counted
from ..book import Book, column_types, in_files
from ..database import Connection, one_column, one_row
from ..rows import Rows, rounded
from .selecting import FIGURES

# These belong to an origin year. The others develop.
_VOLUMES = ("premium", "contracts")
_FEWEST_TO_JUDGE = 3
# Among losses that are written below 0, a release of reserves is above it.
_NEGATIVES_TO_ONE = 4
_REPEATED = "SELECT 1 FROM total_rows GROUP BY file, unit, year, lag, valued HAVING count(*) > 1 LIMIT 1"

_Origin = tuple[str, int]
# A lag, and the day of the valuation if the years are those of the calendar. None is a yearly total.
_Age = tuple[int, date | None] | None
_Series = dict[_Age, float]


@dataclass
class _Entry:
    """What one entry of the settings says: for each figure and origin, its values by age."""

    file: Rows
    series: dict[str, dict[_Origin, _Series]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(dict))
    )
    # The file that has each origin's latest row.
    last_file: dict[_Origin, Rows] = field(default_factory=dict)
    repeats: int = 0


def combine_totals(con: Connection, book: Book) -> Iterator[Notice]:
    yield from _turn_signs(con, book)
    yield from _short_last_years(con, book)
    entries = _read_entries(con, book)
    merged: dict[_Origin, dict[str, list[_Series]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        is_cumulative = entry.file.settings.cumulative is not False
        yield from _check_cumulative(entry)
        yield from _repeats(entry)
        if not is_cumulative:
            _fill_quiet_cells(entry)
        for name, origins in entry.series.items():
            for origin, series in origins.items():
                origins[origin] = (
                    _volume(series, is_cumulative) if name in _VOLUMES else _by_year(series, is_cumulative)
                )
                # A sheet of paid and a sheet of incurred amounts may each give the premium.
                if origins[origin] not in merged[origin][name]:
                    merged[origin][name].append(origins[origin])
        _reconcile(entry)
    has_losses = book.data.claims or any({"incurred", "paid"} & set(entry.series) for entry in entries)
    if entries and not has_losses:
        file = entries[0].file
        raise InputError(
            f"{file.label} has no losses. Name `incurred` or `paid` in {file.entry}.columns, or add "
            "[data.claims]."
        )
    _insert(con, [_columns(origin, merged[origin]) for origin in sorted(merged)])


def _turn_signs(con: Connection, book: Book) -> Iterator[Notice]:
    """Accounts show losses below 0. One entry among others may well be negative, as recoveries are."""
    for name in ("incurred", "paid"):
        if not (files := _below_zero(con, book, name)):
            continue
        signs = f"count(*) FILTER ({name} < 0), count(*) FILTER ({name} > 0)"
        negative, positive = one_row(con, f"SELECT {signs} FROM total_rows WHERE {in_files(files)}")
        if negative > max(_NEGATIVES_TO_ONE * positive, 1):
            con.execute(f"UPDATE total_rows SET {name} = 0 - {name} WHERE {in_files(files)}")
            yield Notice(
                "signs_turned",
                f"{files[0].label}: the {name} amounts are negative, as losses are in accounts, so their "
                "signs are turned.",
            )


def _below_zero(con: Connection, book: Book, name: str) -> list[Rows]:
    """The files whose units and years add up to less than 0 over all files, the negative ones first."""
    numbers = one_column(
        con,
        f"""SELECT file FROM (
                SELECT file, sum({name}) AS own, sum(own) OVER (PARTITION BY unit, year) AS net
                FROM total_rows WHERE {name} IS NOT NULL GROUP BY file, unit, year)
            GROUP BY file HAVING sum(net) < 0 ORDER BY sum(own) >= 0, file""",
    )
    return [book.files[number] for number in numbers]


def _short_last_years(con: Connection, book: Book) -> Iterator[Notice]:
    """Of totals by quarter or month, where all whole years have as many rows, and the last has fewer."""
    if book.valuation_date:
        return
    for number, year, rows, usual in con.execute(
        """WITH years AS (SELECT file, unit, year, count(*) AS n FROM total_rows WHERE lag IS NULL
                GROUP BY ALL),
            units AS (SELECT file, max(year) AS year, list(n ORDER BY year) AS n FROM years
                GROUP BY file, unit)
            SELECT DISTINCT ON (file) file, year, n[-1], n[-2] FROM units
            WHERE n[-1] < n[-2] AND n[-2] IN (2, 4, 12) AND len(list_distinct(n[2:-2])) <= 1 ORDER BY ALL"""
    ).fetchall():
        yield Notice(
            "last_year_short",
            f"{book.files[number].label}: {year} has {counted(rows, 'row')} of a unit where the year "
            f"before has {usual}, and counts as a whole year. Today's volume and capital would then be too "
            "low. If it is a part of the year, set data.valuation_date to that part's last day.",
        )


def _insert(con: Connection, origins: list[dict[str, list[Any]]]) -> None:
    """Each column goes in as one text, which is far quicker than rows or lists of values."""
    kinds = column_types("totals")
    cells = ", ".join(f"unnest(from_json(?, '[\"{kind}\"]')) AS {name}" for name, kind in kinds.items())
    columns = ([cell for origin in origins for cell in origin[name]] for name in kinds)
    con.execute(
        f"INSERT INTO totals BY NAME SELECT {cells}", [json.dumps(each, default=str) for each in columns]
    )


def _read_entries(con: Connection, book: Book) -> list[_Entry]:
    """Rows for the same cell are added up, as those of a group's companies would be."""
    entries: dict[object, _Entry] = {}
    cells: set[tuple[object, ...]] = set()
    # An order makes a sum repeatable, and costs much where every cell has a single row.
    order = " ORDER BY position" if con.execute(_REPEATED).fetchone() else ""
    sums = ", ".join(f"fsum({name}{order})" for name in FIGURES)
    filled = " || ".join(f"(count({name}) > 0)::VARCHAR" for name in FIGURES)
    repeats: Counter[int] = Counter()
    for number, unit, year, lag, day, count, has, *values in con.execute(
        f"""SELECT file, unit, year, lag, valued, count(*), {filled}, {sums} FROM total_rows
            GROUP BY file, unit, year, lag, valued ORDER BY lag NULLS FIRST, valued, file"""
    ).fetchall():
        file = book.files[number]
        entry = entries.get(file.found) or entries.setdefault(file.found, _Entry(file))
        origin, age = (unit, year), None if lag is None else (lag, day)
        for name, value in zip(FIGURES, values, strict=True):
            if value is not None:
                series = entry.series[name][origin]
                series[age] = series.get(age, 0.0) + value
        cell = (file.found, origin, age, has)
        repeats[number] += count - (cell not in cells)
        cells.add(cell)
        entry.last_file[origin] = file
    for number, merged in repeats.items():
        file = book.files[number]
        entries[file.found].repeats += merged
        if not any(role.startswith("lag_") for role in file.columns):
            file.load["rows_merged"] += merged
    return sorted(entries.values(), key=lambda entry: entry.file.number)


def _repeats(entry: _Entry) -> Iterator[Notice]:
    if entry.repeats:
        file = entry.file
        has_ages = any(
            age for origins in entry.series.values() for series in origins.values() for age in series
        )
        other = (
            "" if has_ages else f" If they are a triangle, name `valued` or `lag` in {file.entry}.columns."
        )
        yield Notice(
            "totals_added",
            f"{file.settings.label}: {counted(entry.repeats, 'row')} repeat the unit, year and valuation of "
            f"another, and are added to it. If they are of other companies or versions, choose one with "
            f"{file.entry}.only.{other}",
        )


def _check_cumulative(entry: _Entry) -> Iterator[Notice]:
    """Amounts that develop end near their highest, and increments far below it."""
    ends = [
        values[-1] / max(values)
        for name in ("incurred", "paid")
        for series in entry.series.get(name, {}).values()
        if len(values := [value for age, value in series.items() if age]) > 2 and max(values) > 0
    ]
    file, stated = entry.file, entry.file.settings.cumulative
    falls = sum(end < 0.5 for end in ends) > len(ends) / 2
    if stated is None and falls:
        raise InputError(
            f"{file.settings.label}: most origin years end far below their highest amount, so the triangle "
            f"seems not to be cumulative. Set {file.entry}.cumulative = false, or true if it is."
        )
    holds = len(ends) >= _FEWEST_TO_JUDGE and all(end > 0.8 for end in ends)
    if (stated and falls and len(ends) >= _FEWEST_TO_JUDGE) or (stated is False and holds):
        message = (
            f"{file.settings.label} is read with {file.entry}.cumulative = {str(stated).lower()}, but its "
            f"amounts {'fall away' if stated else 'do not fall away'} with the lag. Check that setting."
        )
        yield Notice("cumulative_in_doubt", message)


def _fill_quiet_cells(entry: _Entry) -> None:
    """A list of increments may leave out the cells in which nothing was added."""
    for name in set(entry.series) - set(_VOLUMES):
        origins = entry.series[name]
        ages = [(year, age) for (_, year), series in origins.items() for age in series if age]
        # The last valuation of each calendar year.
        days = {
            year + lag - 1: day for year, (lag, day) in sorted(ages, key=lambda cell: cell[1][1] or date.min)
        }
        for (unit, year), series in origins.items():
            if not series or None in series:
                continue
            known = {age[0] for age in series if age}
            for valued in set(range(year, max(days) + 1)) - {year + lag - 1 for lag in known}:
                series[valued - year + 1, days.get(valued, days[max(days)] and date(valued, 12, 31))] = 0.0
            origins[unit, year] = dict(sorted(series.items()))


def _volume(series: _Series, is_cumulative: bool) -> _Series:
    """A triangle repeats an origin year's premium on each row, gives it once, or lets it develop."""
    values = [value for value in series.values() if value] or [0.0]
    return {None: values[-1] if is_cumulative or len(set(values)) == 1 else math.fsum(values)}


def _by_year(series: _Series, is_cumulative: bool) -> _Series:
    """The amount up to the last valuation of each year."""
    latest: dict[int | None, tuple[_Age, float]] = {}
    total = 0.0
    for age, value in series.items():
        total = value if is_cumulative or age is None else total + value
        latest[age and age[0]] = age, total
    return dict(latest.values())


def _reconcile(entry: _Entry) -> None:
    """A file's amount is the latest incurred, or else paid, or else its premium."""
    name = next((name for name in ("incurred", "paid", "premium") if name in entry.series), "")
    for origin, series in entry.series.get(name, {}).items():
        load = entry.last_file[origin].load
        load["amount"] = rounded(load["amount"] + list(series.values())[-1])


def _columns(origin: _Origin, figures: dict[str, list[_Series]]) -> dict[str, list[Any]]:
    """The origin's rows. Volumes stand on each of them, and other yearly totals on the last."""
    days = dict(sorted({age for parts in figures.values() for series in parts for age in series if age}))
    lags = list(days) or [None]
    columns: dict[str, list[Any]] = {
        "unit": [origin[0]] * len(lags),
        "year": [origin[1]] * len(lags),
        "lag": lags,
        "valued": list(days.values()) or [None],
    }
    for name in FIGURES:
        by_lag: dict[int | None, float] = {}
        for series in figures.get(name, ()):
            for age, value in series.items():
                for lag in age[:1] if age else lags if name in _VOLUMES else lags[-1:]:
                    by_lag[lag] = by_lag.get(lag, 0.0) + value
        columns[name] = list(map(by_lag.get, lags))
    return columns
