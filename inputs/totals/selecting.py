"""Selects the rows of yearly totals and triangles into `total_rows`: one for each cell of a triangle."""

import re
from collections.abc import Sequence

from ...text.errors import InputError
from ...text.words import listed
from ..book import Book
from ..database import one_row
from ..dates import read_years
from ..numbers import read_figures
from ..rows import Rows, find_columns, missing_column
from ..staging import Shape, stage
from .ages import Ages, ages_of_columns, ages_of_rows, find_short_lags
from .lags import lag_columns

FIGURES = ("premium", "incurred", "paid", "contracts", "claims")
_KEYS = ("unit", "year", "valued", "lag")
# Other headers for each role, the likeliest first.
_HEADERS = {
    "unit": "",
    "year": "originyear origin originperiod accidentyear lossyear claimyear yearofloss occurrenceyear ay "
    "calendaryear exposureyear policyyear underwritingyear uwyear uwy yearofaccount yoa inceptionyear yr "
    "jahr",
    "valued": "valuationdate valuation valuedat evaluationdate evaldate asat asatdate asof asofdate "
    "snapshotdate snapshot extractdate stichtag valuationyear evaluationyear developmentyear devyear "
    "developmentdate calendaryear",
    "lag": "developmentlag devlag development dev developmentperiod devperiod developmentmonth "
    "developmentmonths devmonth devmonths developmentage devage maturity months ageinmonths abwicklungsjahr "
    "age",
    "premium": "earnedpremium netearnedpremium earnedpremnet grossearnedpremium premiumearned earnedprem",
    "incurred": "incurredloss incurredlosses incurloss incurredclaims reported reportedloss losses loss",
    "paid": "paidloss paidlosses cumpaidloss cumulativepaid cumpaid paidclaims",
    "contracts": "policies policycount",
    "claims": "claimcount numberofclaims",
}
_PAID = re.compile(r"(?i)paid|payment|zahlung|pay[eé]")
_INCURRED = re.compile(r"(?i)incur|report|aufwand")


def select_totals(rows: Rows, book: Book) -> None:
    find_columns(rows, {role: words.split() for role, words in _HEADERS.items()})
    lags = _find_lag_columns(rows)
    _settle_columns(rows)
    summed = next(filter(rows.has, (*lags, "incurred", "paid", *FIGURES)))
    staged = stage(rows, Shape(_KEYS, summed, (*FIGURES, *lags), sparse=True))
    figure, written = read_figures(rows, (*FIGURES, *lags), ("premium", "incurred", "paid", *lags))
    if rows.settings.cumulative is not False:
        for role in ("contracts", "claims"):
            rows.refuse(f"{figure[role]} < 0", role, "is negative. Correct it")
    if lags:
        basis = _basis(rows)
        cell = f"CASE ages.role {' '.join(f'WHEN {role!r} THEN {figure[role]}' for role in lags)} END"
        others = {role: figure[role] for role in FIGURES if role != basis}
        _insert(rows, book, [(others, Ages()), ({basis: cell}, ages_of_columns(rows, lags))])
    else:
        _insert(rows, book, [(figure, ages_of_rows(rows))])
    _check_days(rows)
    find_short_lags(rows.con, rows.number)
    staged.reconcile("0", "true", written[summed])


def _find_lag_columns(rows: Rows) -> dict[str, str]:
    """Gives a role to each column that is one for a lag, and returns the lag or day in its header."""
    source, columns = rows.source, rows.columns
    if not rows.settings.triangle and rows.has("incurred", "paid", "valued", "lag"):
        return {}
    lags = {at: text for at, text in lag_columns(source.headers).items() if at not in columns.values()}
    if rows.settings.triangle and not lags:
        raise InputError(
            f"{rows.label} has no columns headed by lags, such as 1, 2, 3 or 12, 24, 36. Its columns are: "
            f"{listed(source.headers, 30)}. Remove {rows.entry}.triangle, or set {rows.entry}.header_row."
        )
    if lags:
        for role in ("valued", "lag"):
            columns.pop(role, None)
        if free := [at for at in range(min(lags)) if at not in columns.values()]:
            columns.setdefault("year", free[-1])
    columns.update({f"lag_{at}": at for at in lags})
    return {f"lag_{at}": text for at, text in lags.items()}


def _settle_columns(rows: Rows) -> None:
    columns = rows.columns
    if "valued" in columns and "lag" in columns:
        del columns["valued" if rows.named("lag") and not rows.named("valued") else "lag"]
    if rows.settings.year is not None:
        columns.pop("year", None)
    elif "year" not in columns:
        raise missing_column(rows, "year")
    if set(columns) <= set(_KEYS):
        raise missing_column(rows, "incurred", f"Or name {rows.entry}.columns.paid.")


def _basis(rows: Rows) -> str:
    """Whether the columns of a sheet hold what is paid or what is incurred."""
    if stated := rows.settings.triangle:
        return stated
    headers, titles = " ".join(rows.source.headers), " ".join(map(" ".join, rows.source.titles))
    for text in (headers, rows.label.rpartition(", ")[2], titles, rows.label):
        if bool(_PAID.search(text)) != bool(_INCURRED.search(text)):
            return "paid" if _PAID.search(text) else "incurred"
    rows.warn(
        "triangle_assumed",
        f'its triangle is taken as incurred. Set {rows.entry}.triangle = "paid" or "incurred".',
    )
    return "incurred"


def _insert(rows: Rows, book: Book, parts: Sequence[tuple[dict[str, str], Ages]]) -> None:
    year, year_join = read_years(rows)
    unit, unit_join = book.names.read(rows)
    has_lags = year_join and any(ages.months != Ages.months for _, ages in parts)
    if has_lags and one_row(rows.con, "SELECT count(*) > count(DISTINCT meaning) FROM years")[0]:
        raise InputError(
            f'{rows.label}: "{rows.header("year")}" has origins shorter than a year, whose lags '
            f"cannot be added up by year. Give the day of each valuation in {rows.entry}.columns.valued."
        )
    for figure, ages in parts:
        figures = ", ".join(figure.get(role, "NULL") for role in FIGURES)
        rows.con.execute(
            f"""INSERT INTO total_rows
                SELECT {rows.identity}, {unit}, {year}, {ages.lag(year)}, {ages.valued(year)}, {figures}
                FROM cells {year_join} {unit_join} {ages.joins}
                WHERE coalesce({figures}) IS NOT NULL ORDER BY record"""
        )


def _check_days(rows: Rows) -> None:
    """A sheet may fill the cells outside its triangle with zeros. Anything else there is a misreading."""
    file, is_empty = rows.number, "coalesce(incurred, 0) = 0 AND coalesce(paid, 0) = 0"
    rows.con.execute(
        f"""DELETE FROM total_rows WHERE file = {file} AND {is_empty} AND (lag < 1 OR year + lag > (
            SELECT max(year + lag) FROM total_rows WHERE file = {file} AND NOT ({is_empty})))"""
    )
    (early,) = one_row(rows.con, f"SELECT min(year) FILTER (lag < 1) FROM total_rows WHERE file = {file}")
    if early is not None:
        raise InputError(
            f"{rows.label} values the origin year {early} before it began. Check `year` and `valued` "
            f"in {rows.entry}.columns."
        )
