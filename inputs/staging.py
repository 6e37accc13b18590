"""Loads a file's rows, leaves out those that are not data or not wanted, and accounts for every one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import header_key, nearest
from ..text.words import counted, listed, shortened
from .cells import TOTAL_ALONE, TOTAL_LABEL, figures, is_note, is_total, trimmed_sql, without_missing
from .database import literal, one_row
from .dates import convert_day_numbers
from .formats.part import MAX_FILTER_VALUES
from .headers import COVER, CURRENCY_CODES, meaning_of
from .numbers import read_figures
from .rows import Rows, find_header

_MOST_SKIPPED = 200_000
# A last row that is the sum of so many others is no chance: in a file without keys, and in any.
_FEWEST_TO_SUM, _SURELY_A_SUM = 3, 20
# The rows may miss a total by this share of it.
_TOLERANCE = 0.005
_MOST_CURRENCIES = 20
_OF_A_CURRENCY = {"currency", "code", "claim", "loss", "policy", "transaction", "paid", "premium"}
_CURRENCY = re.compile(f"{CURRENCY_CODES}|[$€£¥]")
_NO_LIMIT = r"(?i)unlimited|no limit|none|inf(inity)?|n/?a|null|-|0+([.,]0+)?"
_PROSE = r"^(?:#|```|\*)|\pL:|\pL\pL.* .+ \S"
# Keys that are names, and so may contain a word such as "total". The others are years and numbers.
_NAMES = ("unit", "policy", "event")
# North America is a unit, and `only` may look for any text.
_AS_WRITTEN = ("unit", "perspective", "currency", "only_")
_DATES = ("date", "other_date", "start", "end_date", "valued", "reported")
# Numbers that are true of each of several rows. The others add up over the rows.
_TERMS = ("deductible", "claim_limit", "period", "sample", "weight", "rate", "lag")

Kind = Literal["totals row", "bare amount", "note", "repeated header"]


@dataclass(frozen=True)
class Shape:
    """Roles in a file: the keys that say whose row it is, the amount that is summed, and all numbers.

    In a `sparse` file a row of data may lack the amount.
    """

    keys: Sequence[str]
    amount: str
    numeric: Sequence[str]
    sparse: bool = False

    @property
    def optional(self) -> tuple[str, ...]:
        return ("policy", self.amount) if self.sparse else ("policy",)

    @property
    def is_keyless(self) -> bool:
        return set(self.keys) <= set(self.optional)


@dataclass(frozen=True)
class SkippedRow:
    """A row that is not data, with the sums that it may be stating in the column of the amounts."""

    record: int
    kind: Kind
    stated: Sequence[float] = ()


@dataclass
class Staged:
    rows: Rows
    skipped_rows: list[SkippedRow] = field(default_factory=list)
    # The SQL of the column that the file's own totals add up.
    written: str = "0"

    def skip(self, skipped_rows: Sequence[SkippedRow]) -> None:
        self.skipped_rows += skipped_rows
        if records := [skipped.record for skipped in skipped_rows]:
            self.rows.con.execute(f"DELETE FROM cells WHERE record IN (SELECT unnest('{records}'::BIGINT[]))")

    def figures(self, shape: Shape, money: Sequence[str]) -> dict[str, str]:
        """The SQL of each of the shape's numbers."""
        figure, written = read_figures(self.rows, shape.numeric, money)
        self.written = written.get(shape.amount, "0")
        return figure

    def leave_out_sums(self, is_keyless: bool) -> None:
        """Leaves out complete rows that are sums of the others."""
        rows, written = self.rows, self.written
        count, total, last_record, marks = rows.select(
            f"count(*), fsum({written}) FILTER (NOT is_marked), max(record), count_if(is_marked)"
        )
        if not total:
            return
        suspect = "is_marked" if marks else f"record = {last_record}"
        query = f"SELECT record, coalesce({written}, 0) FROM cells WHERE {suspect} ORDER BY record"
        found = rows.con.execute(query).fetchall()
        if marks:
            is_sum = _agrees([abs(amount) for _, amount in found], abs(total), _TOLERANCE)
            if not is_sum and [record for record, _ in found] != [last_record]:
                where = rows.first_of(marks, found[0][0])
                rows.note(f"kept {counted(marks, 'row')} with Total in the first column ({where}): no sums.")
                return
        else:
            is_enough = count > (_FEWEST_TO_SUM if is_keyless else _SURELY_A_SUM)
            if not is_enough or abs(total - 2 * found[0][1]) > 1e-6 * abs(total):
                return
        self.skip([SkippedRow(record, "totals row", [abs(amount)]) for record, amount in found])

    def reconcile(self, kept: str = "true") -> None:
        """Counts the rows that meet the SQL condition `kept` in `loads`, and reports those left out."""
        load = self.rows.load
        staged, count, total, last = self.rows.select(
            f"count(*), count(*) FILTER ({kept}), fsum({self.written}), max(record)"
        )
        self._report(abs(total or 0), last or 0)
        load["rows_kept"], load["rows_left_out"] = count, load["rows_read"] - count
        load["rows_filtered"] += staged - count

    def _report(self, total: float, last_record: int) -> None:
        rows = self.rows
        for skipped in self.skipped_rows:
            if skipped.kind == "bare amount" and not _agrees(skipped.stated, total):
                raise InputError(
                    f"{rows.label}, {rows.part.place(skipped.record)}: the row has only an amount, and it "
                    "is not the sum of the others. Complete the row, or remove it."
                )
        for noun in ("note", "repeated header", "totals row"):
            kinds = (noun, "bare amount") if noun == "totals row" else (noun,)
            if records := [skipped.record for skipped in self.skipped_rows if skipped.kind in kinds]:
                where = rows.first_of(len(records), records[0])
                rows.note(f"left out {counted(len(records), noun)} ({where}).")
        totals = [row for row in self.skipped_rows if row.kind == "totals row" and row.stated]
        readings = [[skipped.stated[mark] for skipped in totals] for mark in (0, -1)]
        if not totals or not total or any(_agrees(stated, total, _TOLERANCE) for stated in readings):
            return
        largest = max(totals, key=lambda skipped: min(skipped.stated))
        problem = f"the rows add up to {total:,.2f}, but the total in {rows.part.place(largest.record)} is "
        problem += f"{largest.stated[0]:,.2f}."
        # Subtotals of some of the rows fall short of all, and a triangle's total may be of its diagonal.
        is_of_all = min(largest.stated) > total or (len(totals) == 1 and largest.record > last_record)
        remedy = f"Add the missing rows to {rows.entry}.path, or remove the total if it is of something else."
        if is_of_all and not rows.load["rows_filtered"] and rows.found.section != "totals":
            rows.stop(Code.TOTALS_ROW, f"{problem} {remedy}", "path")
        else:
            rows.note(problem)


def _agrees(stated: Sequence[float], total: float, tolerance: float = 1e-9) -> bool:
    """Whether one of the figures is the total, or all are subtotals, on up to three levels."""
    candidates = (*stated, *(sum(stated) / levels for levels in range(1, min(len(stated), 3) + 1)))
    return any(abs(figure - total) <= min(0.5, 0.01 * total) + tolerance * total for figure in candidates)


def stage(rows: Rows, shape: Shape) -> Staged:
    """Fills `cells` with the file's data."""
    shape = replace(
        shape,
        keys=[role for role in shape.keys if role in rows.columns],
        numeric=[part for role in shape.numeric for part in rows.parts(role)],
        sparse=shape.sparse or len(rows.parts(shape.amount)) > 1,
    )
    _check_titles(rows, shape)
    kept = rows.part.kept(rows.settings.filters)
    _find_further_columns(rows)
    numeric = [position for role, position in rows.columns.items() if role in shape.numeric]
    _create(rows, shape, rows.part.rows(set(rows.columns.values()), numeric), kept)
    rows.con.execute("DELETE FROM cells WHERE odd_row = ''")
    rows.load["rows_read"] = rows.count()
    (rows.load["rows_filtered"],) = one_row(rows.con, "DELETE FROM cells WHERE NOT is_kept")
    staged = Staged(rows)
    staged.skip(_find_skipped_rows(rows, shape))
    rows.notes.extend(rows.part.assumptions)
    # A triangle gives an origin year's premium and contracts on each of its rows.
    terms = (*_TERMS, "premium", "contracts") if rows.found.section == "totals" else _TERMS
    for role, position in rows.columns.items():
        if role in shape.numeric and not role.startswith(terms) and position in rows.part.shared:
            raise InputError(
                f'{rows.label}: column "{rows.header(role)}" is merged over several rows in cells '
                f"{rows.part.shared[position]}, so its figure could be for each or for all. Unmerge the "
                "cells, and give each row its own."
            )
        if role in _DATES:
            convert_day_numbers(rows, role)
    if rows.has("currency"):
        rows.currencies = set(filter(None, rows.distinct("upper(currency)", _MOST_CURRENCIES)))
    return staged


def stage_list(rows: Rows, shape: Shape, money: Sequence[str]) -> tuple[Staged, dict[str, str]]:
    """As `stage`, for policies or claims, with the SQL of their figures."""
    staged = stage(rows, shape)
    if rows.has("claim_limit"):
        rows.con.execute(f"UPDATE cells SET claim_limit = NULL WHERE claim_limit SIMILAR TO '{_NO_LIMIT}'")
    figure = staged.figures(shape, money)
    staged.leave_out_sums(set(filter(rows.has, shape.keys)) <= set(shape.optional))
    for role in COVER:
        rows.refuse(f"{figure[role]} < 0", role, "is negative. Give it as a positive amount")
    return staged, figure


def _find_further_columns(rows: Rows) -> None:
    """Has the currency and the columns of `only` staged with the others."""
    for position, header in enumerate(rows.part.headers):
        meaning, column = meaning_of(header), rows.found.table.column(header) if header else None
        is_said = "currency" in meaning.ideas and meaning.ideas <= _OF_A_CURRENCY
        # A unit may well be called after its currency.
        is_free = column and position not in rows.columns.values()
        is_shown = column and is_free and column.texts and all(map(_CURRENCY.fullmatch, column.texts))
        if is_said or is_shown:
            rows.columns.setdefault("currency", position)
    for number, header in enumerate(rows.settings.filters):
        position = find_header(rows.part, header)
        if position is None:
            headers = [other for other in rows.part.headers if other]
            close = nearest(header, headers)
            hint = f'Did you mean "{close}"?' if close else f"It has {listed(headers, 30)}."
            problem = f'has no column "{shortened(header)}", which {rows.entry}.only names'
            raise InputError(f"{rows.label} {problem}. {hint}")
        if len(rows.part.seen[header]) > MAX_FILTER_VALUES:
            raise InputError(
                f'{rows.label}: column "{shortened(header)}" has over {MAX_FILTER_VALUES:,} values. '
                f"Choose rows by another column in {rows.entry}.only."
            )
        rows.columns[f"only_{number}"] = position


def _check_titles(rows: Rows, shape: Shape) -> None:
    needed = [rows.columns[role] for role in (*shape.keys, shape.amount)]
    for number, cells in enumerate(() if rows.settings.header_row else rows.part.title_rows, 1):
        complete = len(cells) > max(needed) and all(cells[position].strip() for position in needed)
        if complete and figures(cells[needed[-1]]):
            raise InputError(
                f"{rows.label}, row {number}: this looks like data but is above the header. Move it, "
                f"or set {rows.entry}.header_row = {len(rows.part.title_rows) + 1} to leave it out."
            )


def _create(rows: Rows, shape: Shape, relation: str, kept_rows: str) -> None:
    """`odd_row` holds all of a row's filled cells wherever it may be something other than data.

    A row `is_marked` if it has Total in a first column that is not used.
    """
    cells = [f"nullif(trim(c{index}), '')" for index in range(len(rows.part.headers))]
    # The subquery trims each cell once. An empty amount is refused either way, and is shown as it is written.
    trimmed, columns = [], []
    for role, at in rows.columns.items():
        text = f"c{at}" if role in shape.numeric else rows.part.text(at)
        trimmed.append(f"nullif({trimmed_sql(text)}, '') AS {role}")
        is_as_written = role.startswith(_AS_WRITTEN) or (role == shape.amount and not shape.sparse)
        columns.append(f"{role if is_as_written else without_missing(role)} AS {role}")
    # Under a triangle's header of 1, an amount of 1 alone is no repeated header.
    telling = [shape.amount, *(shape.keys if shape.sparse else ())]
    headers = {role: literal(rows.part.written_headers[rows.columns[role]].strip()) for role in telling}
    is_header = " AND ".join(f"coalesce({role}, '') = {header}" for role, header in headers.items())
    signs = [f"({is_header})", *([] if shape.sparse else [f"{shape.amount} IS NULL"])]
    is_marked = f"regexp_matches(trim(c0), {literal(TOTAL_ALONE)})"
    if shape.is_keyless:
        # No empty key gives away a blank row or a total.
        signs += [f"coalesce({', '.join(cells)}) IS NULL", is_marked]
    if shape.sparse and len(cells) > 1:
        # No empty amount gives away a note.
        signs.append(f"(regexp_matches(c0, {literal(_PROSE)}) AND coalesce({', '.join(cells[1:])}) IS NULL)")
    for role in shape.keys:
        pattern = literal(TOTAL_ALONE if role in _NAMES else TOTAL_LABEL)
        signs.append(f"coalesce(regexp_matches({role}, {pattern}), {role not in shape.optional})")
    rows.con.execute(
        f"""CREATE OR REPLACE TEMP TABLE cells AS
            SELECT row_number() OVER () AS record, {", ".join(rows.columns)}, {kept_rows} AS is_kept,
                {"false" if 0 in rows.columns.values() else is_marked} AS is_marked,
                CASE WHEN {" OR ".join(signs)}
                    THEN concat_ws(chr(31), {", ".join(map(without_missing, cells))}) END AS odd_row
            FROM (SELECT * REPLACE ({", ".join(columns)})
                FROM (SELECT *, {", ".join(trimmed)} FROM {relation}))"""
    )


def _find_skipped_rows(rows: Rows, shape: Shape) -> list[SkippedRow]:
    roles = (*shape.keys, shape.amount)
    # A name in the `units` map is a unit, even if it is "Total".
    mapped = ", ".join(map(literal, ["", *rows.settings.units]))
    complete = " AND ".join(f"{role} IS NOT NULL" for role in roles if role not in shape.optional)
    vouched = f"unit IN ({mapped}) AND regexp_matches(unit, {literal(TOTAL_ALONE)}) AND {complete}"
    odd = rows.con.execute(
        f"""SELECT record, odd_row, {", ".join(roles)} FROM cells
            WHERE odd_row IS NOT NULL AND NOT coalesce({vouched if "unit" in roles else "false"}, false)
            ORDER BY record LIMIT {_MOST_SKIPPED + 1}"""
    ).fetchall()
    skipped_rows = [_classify(rows, shape, *row) for row in odd]
    if len(skipped_rows) > _MOST_SKIPPED:
        raise InputError(f"{rows.label} has over {_MOST_SKIPPED:,} totals and notes. Remove them.")
    return skipped_rows


def _classify(rows: Rows, shape: Shape, record: int, odd_row: str, *texts: str | None) -> SkippedRow:
    """Says what an odd row is, or refuses it as data with a gap. `texts` are its keys and its amount."""
    filled, cells = odd_row.split("\x1f"), dict(zip((*shape.keys, shape.amount), texts, strict=True))
    *keys, amount = cells
    if all(header_key(cell or "") == header_key(rows.header(role)) for role, cell in cells.items()):
        return SkippedRow(record, "repeated header")
    stated = figures(cells[amount] or "")
    if _is_totals_row({role: cells[role] for role in keys}, filled):
        return SkippedRow(record, "totals row", stated)
    if stated and not any(cells[role] for role in keys):
        return SkippedRow(record, "bare amount", stated)
    # Under the header there may be a row of units, such as (EUR).
    is_currency = record == 1 and re.fullmatch(r"[(\[]?(?:[A-Z]{3}|\W)[)\]]?", cells[amount] or "")
    if is_note(filled) or (is_currency and not re.search(r"\d", "".join(filled))):
        return SkippedRow(record, "note")
    if empty := [role for role, cell in cells.items() if cell is None and role not in shape.optional]:
        raise rows.error(record, empty[0], "is empty. Fill it in, or remove the row")
    raise rows.error(record, amount, "does not belong in a row of data. Correct it, or remove the row")


def _is_totals_row(keys: Mapping[str, str | None], filled: Sequence[str]) -> bool:
    """A claim described as "total loss" is no total, even with a gap in it."""
    labels = [role for role, cell in keys.items() if is_total(cell)]
    if not labels:
        return not any(keys.values()) and any(map(is_total, filled))
    if any(role not in _NAMES or re.search(TOTAL_ALONE, keys[role] or "") for role in labels):
        return True
    return not all(keys.values()) and not re.search(r"(?i)total loss", " ".join(filled))
