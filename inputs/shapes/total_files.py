"""Selects the rows of yearly totals and triangles into `total_rows`: one for each cell of a triangle."""

import re
from collections.abc import Sequence

from ...text.errors import InputError
from ...text.words import listed
from ..columns import missing_column
from ..database import one_row
from ..lags import lag_columns
from ..rows import Rows
from ..staging import Shape, stage
from ..summary import Load
from ..sums import read_figures
from .ages import Ages, ages_of_columns, ages_of_rows, find_short_lags
from .selecting import Selection, is_named, setting, year_of_rows

FIGURES = ("premium", "incurred", "paid", "contracts", "claims")
_KEYS = ("unit", "year", "valued", "lag")
_PAID = re.compile(r"(?i)paid|payment|zahlung|pay[eé]")
_INCURRED = re.compile(r"(?i)incur|report|aufwand")


def select_totals(rows: Rows, selection: Selection) -> Load:
    lags = _find_lag_columns(rows)
    _settle_columns(rows)
    summed = next(role for role in (*lags, "incurred", "paid", *FIGURES) if role in rows.columns)
    staged = stage(rows, Shape(_KEYS, summed, (*FIGURES, *lags), sparse=True))
    figure, written = read_figures(rows, (*FIGURES, *lags), ("premium", "incurred", "paid", *lags))
    if setting(rows, "cumulative") is not False:
        for role in ("contracts", "claims"):
            rows.refuse(f"{figure[role]} < 0", role, "is negative. Correct it")
    if lags:
        basis = _basis(rows)
        cell = f"CASE ages.role {' '.join(f'WHEN {role!r} THEN {figure[role]}' for role in lags)} END"
        others = {role: figure[role] for role in FIGURES if role != basis}
        _insert(rows, selection, [(others, Ages()), ({basis: cell}, ages_of_columns(rows, lags))])
    else:
        _insert(rows, selection, [(figure, ages_of_rows(rows))])
    _check_days(rows, len(selection.files))
    find_short_lags(rows.con, len(selection.files))
    return selection.add(rows, staged.reconcile("0", written=written[summed]))


def _find_lag_columns(rows: Rows) -> dict[str, str]:
    """Gives a role to each column that is one for a lag, and returns the lag or day in its header."""
    source, request, columns = rows.source, rows.request, rows.columns
    if not setting(rows, "triangle") and {"incurred", "paid", "valued", "lag"} & set(columns):
        return {}
    lags = {at: text for at, text in lag_columns(source.headers).items() if at not in columns.values()}
    if setting(rows, "triangle") and not lags:
        raise InputError(
            f"{source.label} has no columns headed by lags, such as 1, 2, 3 or 12, 24, 36. Its columns are: "
            f"{listed(source.headers, 30)}. Remove {request.key('triangle')}, or set "
            f"{request.key('header_row')}."
        )
    if lags:
        for role in ("valued", "lag"):
            columns.pop(role, None)
        if free := [at for at in range(min(lags)) if at not in columns.values()]:
            columns.setdefault("year", free[-1])
    columns.update({f"lag_{at}": at for at in lags})
    return {f"lag_{at}": text for at, text in lags.items()}


def _settle_columns(rows: Rows) -> None:
    source, request, columns = rows.source, rows.request, rows.columns
    if "valued" in columns and "lag" in columns:
        del columns["valued" if is_named(rows, "lag") and not is_named(rows, "valued") else "lag"]
    if setting(rows, "year") is not None:
        columns.pop("year", None)
    elif "year" not in columns:
        raise missing_column(source, request, "year")
    if set(columns) <= set(_KEYS):
        raise missing_column(source, request, "incurred", f"Or name {request.key('columns')}.paid.")


def _basis(rows: Rows) -> str:
    """Whether the columns of a sheet hold what is paid or what is incurred."""
    if stated := setting(rows, "triangle"):
        return stated
    source = rows.source
    for text in (
        " ".join(source.headers),
        source.label.rpartition(", ")[2],
        " ".join(map(" ".join, source.titles)),
        source.label,
    ):
        if bool(_PAID.search(text)) != bool(_INCURRED.search(text)):
            return "paid" if _PAID.search(text) else "incurred"
    rows.warn(
        "triangle_assumed",
        f'its triangle is taken as incurred. Set {rows.request.key("triangle")} = "paid" or "incurred".',
    )
    return "incurred"


def _insert(rows: Rows, selection: Selection, parts: Sequence[tuple[dict[str, str], Ages]]) -> None:
    year, year_join = year_of_rows(rows)
    unit, unit_join = selection.unit(rows)
    has_lags = any(ages.months != Ages.months for _, ages in parts)
    if (
        has_lags
        and year_join
        and one_row(rows.con, "SELECT count(*) > count(DISTINCT meaning) FROM years")[0]
    ):
        raise InputError(
            f'{rows.source.label}: "{rows.header("year")}" has origins shorter than a year, whose lags '
            "cannot be added up by year. Give the day of each valuation in "
            f"{rows.request.key('columns')}.valued."
        )
    for figure, ages in parts:
        figures = ", ".join(figure.get(role, "NULL") for role in FIGURES)
        rows.con.execute(
            f"""INSERT INTO total_rows
                SELECT {selection.identity}, {unit}, {year}, {ages.lag(year)}, {ages.valued(year)}, {figures}
                FROM cells {year_join} {unit_join} {ages.joins}
                WHERE coalesce({figures}) IS NOT NULL ORDER BY record"""
        )


def _check_days(rows: Rows, file: int) -> None:
    """A sheet may fill the cells outside its triangle with zeros. Anything else there is a misreading."""
    is_empty = "coalesce(incurred, 0) = 0 AND coalesce(paid, 0) = 0"
    rows.con.execute(
        f"""DELETE FROM total_rows WHERE file = {file} AND {is_empty} AND (lag < 1 OR year + lag > (
            SELECT max(year + lag) FROM total_rows WHERE file = {file} AND NOT ({is_empty})))"""
    )
    (early,) = one_row(rows.con, f"SELECT min(year) FILTER (lag < 1) FROM total_rows WHERE file = {file}")
    if early is not None:
        raise InputError(
            f"{rows.source.label} values the origin year {early} before it began. Check `year` and `valued` "
            f"in {rows.request.key('columns')}."
        )
