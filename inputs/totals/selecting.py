"""Turns a file's rows into `total_rows`: one for each cell, with its origin and its age in months.

A triangle shows by itself which way it runs and how long its lags are: it has nothing before an origin
begins, and its origins end on one diagonal.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ...text.errors import InputError
from ...text.words import listed, shortened
from ..book import BookFiles
from ..cells import Span
from ..database import insert_columns, literal
from ..headers import AMOUNTS, meaning_of
from ..rows import FILE_STEP, Rows, find_columns, missing_column
from ..staging import Shape, stage
from ..tables import Flags, Floats
from .labels import (
    MONTHS_IN,
    columns_across,
    day_before,
    lag_in,
    month_of,
    origins_of,
    readings_of,
    split_years,
    step_of,
)
from .recognising import DERIVED, TIMES, figure_in

VOLUMES, DEVELOPING = ("premium", "contracts"), ("incurred", "paid", "outstanding", "claims")
FIGURES = (*VOLUMES, *DEVELOPING)
_MOST_LABELS, _MOST_CELLS = 40_000, 5_000_000
_FISCAL = re.compile(r"(?i)fiscal|financial|\bfy|geschäfts")
_BARE_YEAR = re.compile(r"\D*\d{4}(?:\.0+)?")
_UNITS_SAID = {1: r"month|mth|monat|mois|\dm\b", 3: r"quarter|qtr|quartal|trimestre|\bq\d", 6: "half|semest"}
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class _Axis:
    """A label for each cell, "" where it has none. `role` is its column, or "" if the labels are headers."""

    texts: Texts
    role: str
    header: str

    @property
    def labels(self) -> list[str]:
        return [text for text in dict.fromkeys(self.texts.tolist()) if text]

    @property
    def has_lags(self) -> bool:
        return 2 * sum(lag_in(text) is not None for text in self.labels) > len(self.labels)

    def each(self, values: Mapping[str, float]) -> Floats:
        return np.array([values.get(text, np.nan) for text in self.texts.tolist()], float)


@dataclass(frozen=True)
class _Cells:
    rows: Rows
    records: NDArray[np.int64]
    units: Texts
    figures: dict[str, Floats]
    origins: _Axis
    ages: _Axis

    @property
    def has_amount(self) -> Flags:
        """A sheet may fill the cells outside its triangle with zeros."""
        developing = [self.figures[name] for name in DEVELOPING if name in self.figures]
        return np.any(np.nan_to_num(developing or [*self.figures.values()]) != 0, axis=0)

    def record(self, axis: _Axis, label: str) -> int:
        return int(self.records[axis.texts == label][0])

    def error(self, axis: _Axis, label: str, problem: str) -> InputError:
        if axis.role:
            return self.rows.error(self.record(axis, label), axis.role, problem)
        return InputError(f'{self.rows.label}: "{label}" {problem}.')


def select_totals(rows: Rows, book: BookFiles) -> None:
    find_columns(rows)
    across = _find_columns_across(rows)
    if rows.has("valued"):
        rows.columns.pop("lag", None)
    if rows.settings.year is not None:
        rows.columns.pop("year", None)
    elif not rows.has("year", *across):
        raise missing_column(rows, "year")
    if not (summed := next(filter(rows.has, (*across, "incurred", "paid", *FIGURES)), None)):
        raise missing_column(rows, "incurred", f"Or name {rows.entry}.columns.paid.")
    shape = Shape(("unit", *TIMES), summed, (*FIGURES, *across), sparse=True)
    staged = stage(rows, shape)
    if across and rows.has("year"):
        _leave_out_workings(rows)
    figure = staged.figures(shape, (*AMOUNTS, *(() if rows.settings.triangle == "claims" else across)))
    if rows.settings.cumulative:
        rows.refuse(f"{figure['claims']} < 0", "claims", "is negative. Correct it")
    rows.refuse(f"{figure['contracts']} < 0", "contracts", "is negative. Correct it")
    cells = _fetch(rows, book, {role: sql for role, sql in figure.items() if rows.has(role)})
    if cells.records.size:
        _insert(_melted(cells, across) if across else cells, book)
    staged.reconcile()


def _find_columns_across(rows: Rows) -> dict[str, str]:
    """Gives a role to each column that is one for a lag, a valuation or an origin, and returns its label."""
    if not (holds := rows.settings.triangle):
        return {}
    columns, headers = rows.columns, rows.part.headers
    sets = columns_across([header if at not in columns.values() else "" for at, header in enumerate(headers)])
    if not sets:
        problem = f"{rows.label} has no columns headed by lags or years, such as 1, 2, 3 or 12, 24, 36."
        remedy = f"Remove {rows.entry}.triangle, or set its header_row."
        raise InputError(f"{problem} Its columns are: {listed(headers, 30)}. {remedy}")
    labels = sets[max(sets, key=lambda words: figure_in(words) == holds)]
    if not rows.has(*TIMES) and (free := [at for at in range(min(labels)) if not headers[at].strip()]):
        columns["year"] = free[-1]
    for role in ("valued", "valued_period", "lag") if rows.has("year") else ():
        columns.pop(role, None)
    columns.update({f"lag_{at}": at for at in labels})
    return {f"lag_{at}": label for at, label in labels.items()}


def _leave_out_workings(rows: Rows) -> None:
    """Under a triangle there may be its factors or their averages."""
    for label in filter(DERIVED.search, filter(None, rows.distinct("year", _MOST_LABELS))):
        _, where = rows.find(f"year = {literal(label)}")
        rows.note(f'left out "{shortened(label)}" ({where}), which is no origin.')
        rows.con.execute("DELETE FROM cells WHERE year = ?", [label])


def _fetch(rows: Rows, book: BookFiles, figures: Mapping[str, str]) -> _Cells:
    unit, unit_join = book.names.read(rows)
    times = [role for role in TIMES if rows.has(role)]
    if rows.count() * max(len(figures) - len(FIGURES), 1) > _MOST_CELLS:
        remedy = "Add up those of each period."
        raise InputError(f"{rows.label} has over {_MOST_CELLS:,} cells of totals. {remedy}")
    numbers = [f"coalesce({sql}, 'nan'::DOUBLE) AS figure_{role}" for role, sql in figures.items()]
    wanted = ", ".join(["record", f"{unit} AS name", *times, *numbers])
    query = rows.con.execute(f"SELECT {wanted} FROM cells {unit_join} ORDER BY record")
    found = {name: np.asarray(column) for name, column in query.fetchnumpy().items()}

    def axis(role: str, part: str, otherwise: str) -> _Axis:
        if role not in times:
            return _Axis(np.full(len(found["record"]), otherwise, object), "", "")
        texts = _with_parts(found[role], found[part], rows.header(part)) if part in times else found[role]
        return _Axis(texts, role, rows.header(role))

    origins = axis("year", "period", "" if rows.settings.year is None else str(rows.settings.year))
    ages = axis("valued" if "valued" in times else "lag", "valued_period", "")
    amounts = {role: found[f"figure_{role}"] for role in figures}
    return _Cells(rows, found["record"], found["name"], amounts, origins, ages)


def _with_parts(years: Texts, parts: Texts, header: str) -> Texts:
    """2021 and 3 are 2021 q3, or the month where the header or the largest number says so."""
    numbers = {part: int(lag_in(part) or 0) for part in set(parts.tolist())}
    largest, meaning = max(numbers.values()), meaning_of(header)
    is_quarter = meaning.has("quarter") or any(part[0] in "qQ" for part in numbers)
    kind = "q" if is_quarter else "m" if meaning.has("months") or largest > 4 else "q" if largest > 2 else "h"
    spelt = {part: f"{kind}{number}" if number else part for part, number in numbers.items()}
    bare = (re.sub(r"[.,]0+$", "", year) for year in years)
    return np.array([f"{year} {spelt[part]}" for year, part in zip(bare, parts, strict=True)], object)


def _melted(cells: _Cells, across: Mapping[str, str]) -> _Cells:
    """A cell for each row and column across, after one for the figures in the row's other columns."""
    rows, size = cells.rows, cells.records.size
    side = cells.origins if cells.origins.labels else cells.ages
    grid = np.column_stack([cells.figures[role] for role in across])
    top = _Axis(np.array([*across.values()], object), "", " ".join(map(rows.header, across)))
    # Under periods, a row may have their premiums. Its origins then run across.
    is_premium = np.array([not top.has_lags and figure_in(text) == "premium" for text in side.texts])
    side = replace(side, texts=np.where(is_premium, "", side.texts))
    is_across = _origins_run_across(rows, side, top, grid)
    row = np.append(np.arange(size), np.arange(size).repeat(len(across)))
    down, along = side.texts[row], np.append(np.full(size, "", object), np.tile(top.texts, size))
    amounts, of_premium = np.append(np.full(size, np.nan), grid), is_premium[row]
    others = [role for role in FIGURES if role in cells.figures and not is_across]
    figures = {role: np.append(cells.figures[role], np.full(grid.size, np.nan)) for role in others}
    for role, kept in ((rows.settings.triangle, ~of_premium), ("premium", of_premium)):
        figures[role] = np.where(kept & ~np.isnan(amounts), amounts, figures.get(role, np.nan))
    origins = replace(top if is_across else side, texts=np.where(is_across | of_premium, along, down))
    ages = replace(side if is_across else top, texts=np.where(is_across | of_premium, down, along))
    return _Cells(rows, cells.records[row], cells.units[row], figures, origins, ages)


def _origins_run_across(rows: Rows, side: _Axis, top: _Axis, grid: Floats) -> bool:
    if stated := rows.found.stated.model_dump().get("origins"):
        is_across = stated == "across"
    elif not side.labels or side.has_lags != top.has_lags:
        is_across = not top.has_lags
    elif not side.has_lags:
        # No origin is valued before it begins.
        down, along = (
            axis.each({text: month_of(last) for text, (_, last) in readings_of(axis.labels)[0].items()})
            for axis in (side, top)
        )
        is_across = np.nansum(np.sign(down[:, None] - along)[np.nan_to_num(grid) != 0]) > 0
    elif side.role != "year":
        is_across = True
    elif meaning_of(side.header).has("accident") or re.search("(?i)dev|lag", top.header):
        is_across = False
    else:
        # Both are counted. Amounts rise, or die away, from lag to lag, and wander from origin to origin.
        known = np.where(grid == 0, np.nan, grid)
        is_across = np.subtract(*(abs(np.nansum(np.sign(np.diff(known, axis=axis)))) for axis in (0, 1))) > 0
    entry = rows.found
    if is_across:
        entry.set("origins", "across")
        entry.facts.append("origins across")
    # The labels of the rows are then what the other axis is not.
    role = "year" if not is_across else "lag" if side.has_lags else "valued"
    is_stated = entry.is_stated(f"columns.{side.role}", f"columns.{role}")
    if side.role != role and entry.columns.get(side.role) and not is_stated:
        entry.columns[role] = entry.columns.pop(side.role)
    return bool(is_across)


def _spans(cells: _Cells, axis: _Axis, example: str) -> dict[str, Span]:
    rows, labels = cells.rows, axis.labels
    if len(labels) > _MOST_LABELS:
        raise cells.error(axis, labels[0], f"is one of over {_MOST_LABELS:,} different dates. Give months")
    spans, *others = readings_of(labels, rows.settings.date_order)
    if unread := [text for text in labels if text not in spans]:
        raise cells.error(axis, unread[0], f"is not {example}")
    if rows.settings.date_order and spans != readings_of(labels)[-1]:
        rows.used.add("date_order")
    if text := next((text for other in others for text in labels if other.get(text) != spans[text]), None):
        problem = f'could be more than one day. Set {rows.entry}.date_order to "dmy" or "mdy"'
        rows.ambiguous(f'{rows.part.place(cells.record(axis, text))}: "{text}" {problem}.', "date_order")
    return spans


def _origins(cells: _Cells) -> tuple[Floats, Floats]:
    """Each cell's first month and length."""
    axis = cells.origins
    if not axis.labels:
        raise missing_column(cells.rows, "year")
    if axis.has_lags:  # Years that are counted: 1, 2, 3.
        if unread := [text for text in axis.labels if (year := lag_in(text)) is None or year % 1]:
            raise cells.error(axis, unread[0], "is not a year. Write a year such as 2024")
        found = {text: (12 * (lag_in(text) or 0), 12) for text in axis.labels}
    else:
        example = "a year, a quarter or a month. Write one such as 2024 or 2024Q3"
        found = origins_of(_spans(cells, axis, example))
    starts, months = (axis.each({text: origin[at] for text, origin in found.items()}) for at in (0, 1))
    return starts, months


def _ends_of_lags(cells: _Cells, starts: Floats, months: Floats) -> Floats:
    """The month at which each cell is valued. Lags have the length that puts most origins on one diagonal."""
    rows, axis = cells.rows, cells.ages
    if unread := [text for text in axis.labels if lag_in(text) is None]:
        raise cells.error(axis, unread[0], "is not a lag. Give whole years from 1, or months")
    lags = axis.each({text: lag_in(text) or 0.0 for text in axis.labels})
    has_amount, distinct = cells.has_amount & ~np.isnan(lags), np.unique(lags[~np.isnan(lags)])
    steps, length = np.diff(distinct), int(np.nanmax(months))
    is_in_threes = distinct[-1] > 0 and not ((steps if steps.size else distinct) % 3).any()
    if distinct[0] == 0 and (not is_in_threes or has_amount[lags == 0].any()):
        lags = lags + steps.min(initial=12 if is_in_threes else 1)

    def ends(unit: int) -> Floats:
        # Years of development of a quarter's claims end with the calendar's.
        return np.round(starts - starts % unit * (unit > length) + lags * unit)

    def on_diagonal(unit: int) -> int:
        valued = ends(unit)[has_amount]
        return len(set(starts[has_amount][valued == valued.max(initial=0)]))

    labels = " ".join([axis.header, *axis.labels]).lower()
    said = [unit for unit, words in _UNITS_SAID.items() if re.search(words, labels)]
    is_in_years = (distinct % 1).any() or "year" in axis.header.lower()
    likeliest = said[0] if said else 1 if is_in_threes else 12 if is_in_years else length
    unit = max(MONTHS_IN.values(), key=on_diagonal)
    if on_diagonal(unit) < max(on_diagonal(likeliest) + 1, min(len(set(starts[has_amount])), 3)):
        unit = likeliest
    if stated := rows.found.stated.model_dump().get("lags_in"):
        unit = MONTHS_IN[stated]
    if unit != 12:
        rows.found.set("lags_in", next(name for name, each in MONTHS_IN.items() if each == unit))
        rows.found.facts.append(f"lags in {rows.settings.lags_in.replace('_', ' ')}")
    origins, cells_of_each = np.unique(starts[has_amount], return_counts=True)
    if origins.size > 2 and cells_of_each[0] == 1 and cells_of_each[-1] == origins.size:
        problem = f"{rows.label}: the oldest origin has one amount and the youngest the most"
        raise InputError(f"{problem}, so its labels seem to be valuations. Lay the triangle out by origin.")
    return ends(unit)


def _valuations(cells: _Cells, starts: Floats, months: Floats) -> tuple[Floats, list[date | None]]:
    """The month at which each cell is valued, on the clock of the origins, and the day."""
    axis = cells.ages
    spans = _spans(cells, axis, "a valuation. Write a date such as 2024-03-31, or a lag")
    are_first_days = all(first == last and first.day == 1 for first, last in spans.values())
    ends = axis.each({text: month_of(last) + (not are_first_days) for text, (_, last) in spans.items()})
    has_amount = cells.has_amount & ~np.isnan(ends)
    step = step_of(sorted({int(end) for end in ends[~np.isnan(ends)]})[:-1])
    youngest = (ends - starts)[has_amount].min(initial=np.inf)
    if are_first_days and youngest <= 0:  # They name the periods that start on them.
        ends, youngest = ends + step, youngest + step
    days = [
        day_before(int(end)) if are_first_days and text else spans.get(text, [None])[-1]
        for text, end in zip(axis.texts, ends, strict=True)
    ]
    origins = cells.origins
    is_fiscal = split_years(origins.labels) or _FISCAL.search(f"{origins.header} {origins.labels[0]}")
    if not origins.has_lags and np.nanmin(months) == 12 and has_amount.any():
        firsts = {first.month for first, last in readings_of(origins.labels)[0].values() if first == last}
        if (is_fiscal or firsts - {1, 12}) and youngest != step:
            usual = (ends - starts)[has_amount & (ends < np.nanmax(ends))].min(initial=12 + youngest)
            return ends + step - (youngest if usual > 12 + step else usual), days
    return ends, days


def _at_valuation_date(cells: _Cells, starts: Floats, ends: Floats, day: date) -> Floats:
    """Lags and bare years do not say when in a year the last diagonal stands, so a stated date does.

    The earlier diagonals are its anniversaries, unless the youngest origin is far below those before it.
    """
    has_amount, stated = cells.has_amount & ~np.isnan(ends), month_of(day) + 1
    last = ends[has_amount].max(initial=0)
    step = step_of(int(end) for end in ends[has_amount])
    if not last - step < stated < last:
        return ends
    amounts = np.nansum([cells.figures[name] for name in DEVELOPING if name in cells.figures], axis=0)
    firsts = [amounts[(starts == last - back * step) & (ends == starts + step)].sum() for back in (1, 2)]
    is_part = firsts[0] < firsts[1] * (1 - (last - stated) / step) ** 0.75
    return np.where((ends == last) | ((ends < last) & (not is_part)), ends - (last - stated), ends)


def _insert(cells: _Cells, book: BookFiles) -> None:
    rows, axis = cells.rows, cells.ages
    starts, months = _origins(cells)
    ends, days = np.full(starts.size, np.nan), None
    if axis.has_lags:
        ends = _ends_of_lags(cells, starts, months)
    elif axis.labels:
        ends, days = _valuations(cells, starts, months)
    is_dated = any(lag_in(text) is None and not _BARE_YEAR.fullmatch(text) for text in axis.labels)
    if book.data.valuation_date and axis.labels and not is_dated:
        moved = _at_valuation_date(cells, starts, ends, book.data.valuation_date)
        ends, days = moved, days if moved is ends else None
    if is_dated:
        rows.used.add("dates")
    if days is None:
        # A total of a quarter is cut by the valuation date only if it begins after that.
        wanted = np.where(np.isnan(ends) & (months < 12), starts + 1, ends)
        of_month = {end: day_before(int(end)) for end in np.unique(wanted[~np.isnan(wanted)]).tolist()}
        latest = book.data.valuation_date
        of_month |= {float(month_of(latest) + 1): latest} if latest else {}
        days = [of_month.get(end) for end in wanted.tolist()]
    has_amount, ages = cells.has_amount, ends - starts
    if (early := has_amount & (ages <= 0)).any():
        problem = f"{rows.label} values the origin {cells.origins.texts[early][0]} before it began."
        raise InputError(f"{problem} Check `year` and `valued` in {rows.entry}.columns.")
    kept = ~np.isnan(starts) & ~np.isnan([*cells.figures.values()]).all(axis=0) & ~(ages <= 0)
    if valuations := sorted({int(end) for end in ends[has_amount & ~np.isnan(ends)]}):
        # Zeros beyond the last diagonal, or between those that have amounts, only fill the sheet.
        is_between = ((ends - valuations[0]) % step_of(valuations[:-1]) > 0) & ~np.isin(ends, valuations)
        kept &= ~((ends > valuations[-1]) | is_between)
    columns = {
        "file": np.full(starts.size, rows.number),
        "position": rows.number * FILE_STEP + cells.records,
        "unit": cells.units,
        "year": starts // 12,
        "start": starts,
        "months": months,
        "age": ages,
        "valued": np.array(days, object),
        **cells.figures,
    }
    insert_columns(rows.con, "total_rows", {name: each[kept].tolist() for name, each in columns.items()})
