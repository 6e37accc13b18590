"""Selects the rows of yearly totals and triangles into `total_rows`: one for each cell of a triangle."""

import re
from collections.abc import Collection
from datetime import date
from itertools import pairwise

from ...text.errors import InputError
from ...text.names import listed
from ..columns import missing_column
from ..database import literal, lookup_table, one_row
from ..dates import read_days
from ..lags import lag_columns
from ..rows import Rows
from ..staging import Shape, stage
from ..summary import Load
from ..sums import read_figures
from ..years import FIRST_YEAR, span_by_order
from .selecting import Selection, is_named, year_of_rows

FIGURES = ("premium", "incurred", "paid", "contracts", "claims")
_KEYS = ("unit", "year", "valued", "lag")
_MOST_LAGS = 1200
_PAID = re.compile(r"(?i)paid|payment|zahlung|pay[eé]")
_INCURRED = re.compile(r"(?i)incur|report|aufwand")


def select_totals(rows: Rows, selection: Selection) -> Load:
    across = _settle_columns(rows)
    roles = (*FIGURES, *across)
    summed = next(role for role in (*across, "incurred", "paid", *FIGURES) if role in rows.columns)
    staged = stage(rows, Shape(_KEYS, summed, roles, sparse=True))
    figure, written = read_figures(rows, roles, ("premium", "incurred", "paid", *across))
    for role in ("contracts", "claims"):
        if getattr(rows.request.settings, "cumulative", None) is not False:
            rows.refuse(f"{figure[role]} < 0", role, "is negative. Correct it")
    if across:
        basis = _basis(rows)
        ages = _ages(
            rows, across.values(), " ".join(rows.source.headers[rows.columns[role]] for role in across)
        )
        cells = [({**figure, basis: figure[role]}, ages[text], figure[role]) for role, text in across.items()]
        for own, (months, day), amount in cells:
            _insert(
                rows,
                selection,
                own,
                f"{months or 'NULL'}::INTEGER",
                literal(day) if day else "NULL",
                "",
                amount,
            )
        _insert(
            rows,
            selection,
            figure,
            "NULL",
            "NULL",
            "",
            f"if(coalesce({', '.join(figure[role] for role in across)}) IS NULL, {figure['premium']}, NULL)",
        )
    else:
        _insert(
            rows,
            selection,
            figure,
            *_age_of_rows(rows),
            f"coalesce({', '.join(figure[role] for role in FIGURES)})",
        )
    _check_days(rows, len(selection.files))
    load = staged.reconcile("0", written=written[summed])
    return selection.add(rows, load)


def _settle_columns(rows: Rows) -> dict[str, str]:
    """Returns the roles of the columns that are one for each lag, with the lag or day in their headers."""
    source, request, columns = rows.source, rows.request, rows.columns
    if "valued" in columns and "lag" in columns:
        del columns["valued" if is_named(rows, "lag") and not is_named(rows, "valued") else "lag"]
    is_wide = getattr(request.settings, "triangle", None) or not {"incurred", "paid", "valued", "lag"} & set(
        columns
    )
    lags = {
        at: text for at, text in lag_columns(source.headers).items() if is_wide and at not in columns.values()
    }
    if getattr(request.settings, "triangle", None) and not lags:
        raise InputError(
            f"{source.label} has no columns headed by lags, such as 1, 2, 3 or 12, 24, 36. Its columns are: "
            f"{listed(source.headers, 30)}. Remove {request.key('triangle')}, or set "
            f"{request.key('header_row')}."
        )
    if lags and "year" not in columns:
        free = [at for at in range(min(lags)) if at not in columns.values()]
        columns.update({"year": free[-1]} if free else {})
    if "year" not in columns and getattr(request.settings, "year", None) is None:
        raise missing_column(source, request, "year")
    if not lags and not set(FIGURES) & set(columns):
        raise missing_column(source, request, "incurred", f"Or name {request.key('columns')}.paid.")
    for role in ("valued", "lag") if lags else ():
        columns.pop(role, None)
    columns.update({f"lag_{at}": at for at in lags})
    return {f"lag_{at}": text for at, text in lags.items()}


def _basis(rows: Rows) -> str:
    """Whether the columns of a sheet hold what is paid or what is incurred."""
    if stated := getattr(rows.request.settings, "triangle", None):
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


def _ages(rows: Rows, cells: Collection[str], header: str) -> dict[str, tuple[int | None, date | None]]:
    """For each text, the months from the start of the origin year, or else the day of the valuation."""
    numbers = {
        cell: int(match[1]) for cell in cells if (match := re.fullmatch(r"\D*?(\d{1,3})(?:[.,]0+)?\D*", cell))
    }
    if len(numbers) < len(cells):
        stated = rows.request.settings.date_order
        return {
            cell: (None, max((last for _, last in span_by_order(cell, stated=stated).values()), default=None))
            for cell in cells
        }
    lags = sorted(set(numbers.values()))
    steps = {after - before for before, after in pairwise(lags)}
    words = f"{header} {' '.join(cells)}".lower()
    if lags and (
        re.search("month|mth", words) or (lags[-1] and all(step % 3 == 0 for step in steps or lags))
    ):
        months, first = 1, min(steps, default=12)
    else:
        months = first = 3 if re.search(r"quarter|qtr", words) else 12
    return {cell: (lag * months + (first if lags[0] == 0 else 0), None) for cell, lag in numbers.items()}


def _age_of_rows(rows: Rows) -> tuple[str, str, str]:
    """The SQL of a row's months and of its day, and the join that they need. A header may mean either."""
    role = next((role for role in ("valued", "lag") if role in rows.columns), None)
    if role is None:
        return "NULL::INTEGER", "NULL", ""
    cells = rows.distinct(role, _MOST_LAGS)
    ages = _ages(rows, cells, rows.header(role))
    if all(months for months, _ in ages.values()) and len(cells) <= _MOST_LAGS:
        lookup_table(rows.con, "ages", {cell: months for cell, (months, _) in ages.items()}, "INTEGER")
        return "ages.meaning", "NULL", f"JOIN ages ON ages.cell = {role}"
    if role == "lag":
        if unread := [
            record
            for cell, record in cells.items()
            if not span_by_order(cell) and not re.fullmatch(r"\d{1,3}", cell)
        ]:
            raise rows.error(min(unread), role, "is not a lag. Give whole years from 1, or months")
        rows.con.execute("ALTER TABLE cells RENAME lag TO valued")
        rows.columns["valued"] = rows.columns.pop("lag")
    days = read_days(rows, {"valued": True})
    return "NULL::INTEGER", days["valued"], days.joins


def _insert(
    rows: Rows, selection: Selection, figure: dict[str, str], months: str, day: str, joins: str, filled: str
) -> None:
    year, year_join = year_of_rows(rows)
    unit, unit_join = selection.unit(rows)
    if (
        not months.startswith("NULL")
        and year_join
        and one_row(rows.con, "SELECT count(*) > count(DISTINCT meaning) FROM years")[0]
    ):
        raise InputError(
            f'{rows.source.label}: "{rows.header("year")}" has origins shorter than a year, whose lags '
            "cannot be added up by year. Give the day of each valuation in "
            f"{rows.request.key('columns')}.valued."
        )
    by_lag = f"if({year} >= {FIRST_YEAR}, (make_date({year}, 1, 1) + to_months({months}))::DATE - 1, NULL)"
    rows.con.execute(
        f"""INSERT INTO total_rows
            SELECT {selection.identity}, {unit}, {year},
                coalesce(ceil({months}::INTEGER / 12), year({day}::DATE) - {year} + 1),
                    coalesce({day}::DATE, {by_lag}),
                {", ".join(figure[role] for role in FIGURES)}
            FROM cells {year_join} {unit_join} {joins} WHERE {filled} IS NOT NULL ORDER BY record"""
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
