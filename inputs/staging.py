"""Loads a file's rows, sets aside those that are not data, and accounts for every one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..text.errors import InputError
from ..text.names import header_key
from ..text.words import counted
from .cells import settle_cells, without_missing
from .database import literal, one_row
from .filters import apply_filter, find_filter_columns
from .money import check_money, find_currency_column
from .remarks import TOTAL_ALONE, TOTAL_LABEL, figures, is_note, is_total
from .rows import Rows

_MOST_SET_ASIDE = 200_000
_FEWEST_TO_SUM = 3
_PROSE = r"^(?:#|```|\*)|\pL:|\pL\pL.* .+ \S"
# Keys that are names, and so may contain a word such as "total". The others are years and numbers.
_NAMES = ("unit", "policy", "event")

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
class Aside:
    """A row that is not data, with the sums that it may be stating."""

    record: int
    kind: Kind
    stated: Sequence[float]


@dataclass(frozen=True)
class Staged:
    rows: Rows
    read: int
    filtered: int
    asides: Sequence[Aside]
    is_keyless: bool

    def reconcile(self, amount: str, kept: str, written: str) -> None:
        """Fills the file's row of `loads`, from the SQL of its amounts. Warns of the rows set aside.

        `written` is the column that the file's own totals add up.
        """
        staged, count, total, everything = self.rows.select(
            f"count(*), count(*) FILTER ({kept}), fsum({amount}) FILTER ({kept}), fsum({written})"
        )
        self._report(abs(everything or 0))
        if self.is_keyless and staged > _FEWEST_TO_SUM:
            self._check_last_row(written, everything)
        load = self.rows.load
        load["rows_read"], load["rows_kept"], load["rows_left_out"] = self.read, count, self.read - count
        load["rows_filtered"], load["amount"] = self.filtered + staged - count, rounded(total)

    def _check_last_row(self, amount: str, total: float | None) -> None:
        """Where no cell of a row must be filled but its amount, only the sum gives a total away."""
        record, last = self.rows.select(f"max(record), arg_max_null({amount}, record)")
        if total and last and abs(total - 2 * last) <= 1e-6 * abs(total):
            place = self.rows.source.place(record)
            self.rows.warn(
                "possible_total",
                f"kept {place}, though it is the sum of all others. Remove it if it is a total.",
            )

    def _report(self, total: float) -> None:
        for aside in self.asides:
            if aside.kind == "bare amount" and not _agrees(aside.stated, total):
                raise InputError(
                    f"{self.rows.label}, {self.rows.source.place(aside.record)}: the row has only an "
                    "amount, and it is not the sum of the others. Complete the row, or remove it."
                )
        for kind in ("note", "repeated header"):
            if asides := [aside for aside in self.asides if aside.kind == kind]:
                self.rows.warn("rows_left_out", self._left_out(asides, kind))
        if totals := [aside for aside in self.asides if aside.kind in ("totals row", "bare amount")]:
            message = self._left_out(totals, "totals row")
            stated = [figure for aside in totals for figure in aside.stated]
            subtotals = [sum(aside.stated[mark] for aside in totals if aside.stated) for mark in (0, -1)]
            if stated and not _agrees([*stated, *subtotals], total):
                message += f" The other rows sum to {total:,.2f}, not to the total stated: are some missing?"
            self.rows.warn("totals_row", message)

    def _left_out(self, asides: Sequence[Aside], noun: str) -> str:
        return f"left out {counted(len(asides), noun)} ({self.rows.first_of(len(asides), asides[0].record)})."


def _agrees(stated: Sequence[float], total: float) -> bool:
    return any(abs(figure - total) <= 0.5 + 1e-9 * total for figure in stated)


def rounded(total: float | None) -> float:
    """Threads add in any order, which must not show in the last digits."""
    return float(f"{total or 0:.14g}")


def stage(rows: Rows, shape: Shape) -> Staged:
    """Fills `cells` with the file's data."""
    shape = replace(
        shape,
        keys=[role for role in shape.keys if role in rows.columns],
        numeric=[part for role in shape.numeric for part in rows.parts(role)],
        sparse=shape.sparse or len(rows.parts(shape.amount)) > 1,
    )
    _check_titles(rows, shape)
    find_currency_column(rows)
    find_filter_columns(rows)
    numeric = [position for role, position in rows.columns.items() if role in shape.numeric]
    rows.source.load(lambda relation: _create(rows, shape, relation), set(rows.columns.values()), numeric)
    rows.con.execute("DELETE FROM cells WHERE odd_row = ''")
    read = rows.count()
    filtered = apply_filter(rows)
    asides = _find_asides(rows, shape)
    if asides:
        records = str([aside.record for aside in asides])
        rows.con.execute("DELETE FROM cells WHERE record IN (SELECT unnest(?::BIGINT[]))", [records])
    settle_cells(rows, shape.numeric)
    count, where = (0, "") if 0 in rows.columns.values() else rows.find("starts_with_total")
    if count:
        rows.warn(
            "possible_total",
            f"kept {counted(count, 'complete row')} with Total in the first column ({where}). "
            "Remove any that are sums of others.",
        )
    check_money(rows)
    return Staged(rows, read, filtered, asides, shape.is_keyless)


def _check_titles(rows: Rows, shape: Shape) -> None:
    needed = [rows.columns[role] for role in (*shape.keys, shape.amount)]
    for number, cells in enumerate(() if rows.settings.header_row else rows.source.titles, 1):
        complete = len(cells) > max(needed) and all(cells[position].strip() for position in needed)
        if complete and figures(cells[needed[-1]]):
            raise InputError(
                f"{rows.label}, row {number}: this looks like data but is above the header. Move it, "
                f"or set {rows.entry}.header_row = {len(rows.source.titles) + 1} to leave it out."
            )


def _create(rows: Rows, shape: Shape, relation: str) -> int:
    """`odd_row` holds all of a row's filled cells wherever it may be something other than data."""
    cells = [f"nullif(trim(c{index}), '')" for index in range(len(rows.source.headers))]
    text = {role: without_missing(cells[position], role) for role, position in rows.columns.items()}
    if not shape.sparse:
        # It is refused either way, and the message then shows what the cell says.
        text[shape.amount] = cells[rows.columns[shape.amount]]
    header = literal(rows.source.headers[rows.columns[shape.amount]].strip())
    signs = [f"coalesce({text[shape.amount]} = {header}, {not shape.sparse})"]
    if shape.is_keyless:
        # No empty key gives away a blank row or a total.
        signs += [
            f"coalesce({', '.join(cells)}) IS NULL",
            f"regexp_matches(trim(c0), {literal(TOTAL_ALONE)})",
        ]
    if shape.sparse and len(cells) > 1:
        # No empty amount gives away a note.
        signs.append(f"(regexp_matches(c0, {literal(_PROSE)}) AND coalesce({', '.join(cells[1:])}) IS NULL)")
    for role in shape.keys:
        pattern = literal(TOTAL_ALONE if role in _NAMES else TOTAL_LABEL)
        signs.append(f"coalesce(regexp_matches({text[role]}, {pattern}), {role not in shape.optional})")
    columns = ", ".join(f"{sql} AS {role}" for role, sql in text.items())
    (count,) = one_row(
        rows.con,
        f"""CREATE OR REPLACE TEMP TABLE cells AS
            SELECT row_number() OVER () AS record, {columns},
                regexp_matches(trim(c0), {literal(TOTAL_ALONE)}) AS starts_with_total,
                CASE WHEN {" OR ".join(signs)}
                    THEN concat_ws(chr(31), {", ".join(map(without_missing, cells))}) END AS odd_row
            FROM {relation}""",
    )
    return count


def _find_asides(rows: Rows, shape: Shape) -> list[Aside]:
    roles = (*shape.keys, shape.amount)
    # A name in the `units` map is a unit, even if it is "Total".
    mapped = ", ".join(map(literal, ["", *rows.settings.units]))
    complete = " AND ".join(f"{role} IS NOT NULL" for role in roles if role not in shape.optional)
    vouched = f"unit IN ({mapped}) AND regexp_matches(unit, {literal(TOTAL_ALONE)}) AND {complete}"
    odd = rows.con.execute(
        f"""SELECT record, odd_row, {", ".join(roles)} FROM cells
            WHERE odd_row IS NOT NULL AND NOT coalesce({vouched if "unit" in roles else "false"}, false)
            ORDER BY record LIMIT {_MOST_SET_ASIDE + 1}"""
    ).fetchall()
    asides = [
        _classify(rows, record, whole.split("\x1f"), dict(zip(roles, cells, strict=True)), shape.optional)
        for record, whole, *cells in odd
    ]
    if len(asides) > _MOST_SET_ASIDE:
        raise InputError(f"{rows.label} has over {_MOST_SET_ASIDE:,} totals and notes. Remove them.")
    return asides


def _classify(
    rows: Rows, record: int, filled: list[str], cells: Mapping[str, str | None], optional: Sequence[str]
) -> Aside:
    """Says what an odd row is, or refuses it as data with a gap. The last of `cells` is the amount."""
    *keys, amount = cells
    if all(header_key(cell or "") == header_key(rows.header(role)) for role, cell in cells.items()):
        return Aside(record, "repeated header", ())
    stated = figures(cells[amount] or filled[-1])
    if _is_totals_row({role: cells[role] for role in keys}, filled):
        return Aside(record, "totals row", stated)
    if stated and cells[amount] and not any(cells[role] for role in keys):
        return Aside(record, "bare amount", stated)
    empty = [role for role, cell in cells.items() if cell is None and role not in optional]
    # Under the header there may be a row of units, such as (EUR).
    is_currency = record == 1 and re.fullmatch(r"[(\[]?(?:[A-Z]{3}|\W)[)\]]?", cells[amount] or "")
    if is_note(filled) or (is_currency and not re.search(r"\d", "".join(filled))):
        return Aside(record, "note", ())
    if empty:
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
