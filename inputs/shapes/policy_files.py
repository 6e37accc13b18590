"""Selects the rows of a policy file into `policy_rows`."""

from ...text.errors import InputError
from ..columns import guess_header, missing_column
from ..database import Connection, one_row
from ..dates import Days, read_days
from ..premiums import check_premium_basis
from ..rows import Rows
from ..staging import Shape, stage
from ..summary import Load
from ..sums import read_figures
from .selecting import (
    Selection,
    adopt,
    drop_unless_named,
    identifier_sql,
    in_files,
    is_named,
    refuse_if_likely,
    setting,
    settle_year,
    warn_of_rows,
    warn_of_unused,
    year_of_rows,
)

MAX_EXPOSURE = 10
# In days: a little under half a year.
_SHORT_TERM = 170
_KEYS = ("policy", "year", "date", "start", "unit")
_FIGURES = ("premium", "exposure", "contracts", "amount", "claims")
_IN_A_YEAR = {None: 1, "years": 1, "months": 12, "days": 365}


def years_between(first: str, last: str) -> str:
    """The SQL of the time from one day to the end of another. A year that has a leap day is still one."""
    whole = f"date_sub('year', {first}, {last} + 1)"
    anniversary = f"({first} + to_years({whole}::INTEGER))::DATE"
    return (
        f"({whole} + ({last} + 1 - {anniversary}) / (({anniversary} + INTERVAL 1 YEAR)::DATE - "
        f"{anniversary}))"
    )


def year_from(start: str) -> str:
    """The SQL of the last day of a term of one year."""
    return f"(({start} + INTERVAL 1 YEAR)::DATE - 1)"


def select_policies(rows: Rows, selection: Selection) -> Load:
    _settle_columns(rows, selection)
    is_beside = "premium" in rows.columns and selection.is_side_by_side(rows, "premium")
    summed = next(role for role in (*_FIGURES, *_KEYS) if role in rows.columns)
    keys = [key for key in _KEYS if key != summed]
    staged = stage(rows, Shape(keys, summed, _FIGURES, is_beside or summed in (*_FIGURES[1:], "policy")))
    figure, written = read_figures(rows, _FIGURES, ("premium", "amount"), fractions=("exposure",))
    if "premium" in rows.columns:
        figure["premium"] = f"coalesce({figure['premium']}, 0)"
    figure["exposure"] = _exposure(rows, figure)
    _check(rows, figure)
    kept = f"({figure['premium']} <> 0 OR coalesce({figure['amount']}, 0) <> 0)" if is_beside else "true"
    _insert(rows, selection, figure, kept)
    if not _is_transactions(rows):
        check_premium_basis(rows, len(selection.files))
    return selection.add(rows, staged.reconcile(figure["premium"], kept, written.get(summed, "0")))


def _is_transactions(rows: Rows) -> bool:
    return setting(rows, "rows") == "transactions"


def _settle_columns(rows: Rows, selection: Selection) -> None:
    source, request, columns = rows.source, rows.request, rows.columns
    if ("year" in columns or "date" in columns) and not (is_named(rows, "start") or is_named(rows, "end")):
        drop_unless_named(rows, "start", "end")
    if "end" in columns:
        columns["end_date"] = columns.pop("end")
        if "start" not in columns and "date" not in columns:
            raise missing_column(source, request, "start", "An end needs a start.")
        columns.setdefault("start", columns.get("date", 0))
    if "start" in columns:
        columns.pop("date", None)
    settle_year(rows, has_other_source="start" in columns)
    if not {"start", "date"} & set(columns):
        adopt(rows, "start", name="other_date")
    _settle_claims(rows, selection)
    refuse_if_likely(rows, "premium", f'If it has none, set {request.key("columns")}.premium = "".')
    if not request.settings.unit:
        refuse_if_likely(rows, "unit", f"If all rows are one unit, set {request.key('unit')}.")
    if not {*_FIGURES, *_KEYS} & set(columns):
        raise missing_column(source, request, "premium")
    if _is_transactions(rows) and "policy" not in columns:
        raise missing_column(source, request, "policy", "Transactions are added up by their policy.")
    warn_of_unused(rows, ("policy", "exposure"))
    if not {"exposure", "end_date"} & set(columns):
        warn_of_unused(rows, ("end",))
        _warn_of_groups(rows)


def _settle_claims(rows: Rows, selection: Selection) -> None:
    columns = rows.columns
    if selection.data.claims or "claims" not in columns:
        # By itself, a column headed `amount` may as well be the sum insured.
        drop_unless_named(rows, "amount")
    if "claims" in columns and "amount" not in columns:
        if is_named(rows, "claims") and not selection.data.claims:
            raise missing_column(rows.source, rows.request, "amount", "A count of claims needs their total.")
        for part in rows.parts("claims"):
            del columns[part]


def _warn_of_groups(rows: Rows) -> None:
    is_open = (
        "contracts" not in rows.columns and getattr(rows.request.settings.columns, "contracts", None) is None
    )
    if is_open and (close := guess_header(rows.unused_headers(), "policies", "contracts")):
        rows.warn(
            "grouped_policies",
            f'each row counts as one contract, but column "{close}" seems to say how many it stands for. If '
            f'so, set {rows.request.key("columns")}.contracts = "{close}"; if not, set that key to "".',
        )


def _exposure(rows: Rows, figure: dict[str, str]) -> str:
    """In contract-years, for the whole row. NULL where the file does not state it."""
    if "exposure" not in rows.columns:
        return figure["exposure"]
    unit = setting(rows, "exposure_in")
    exposure, contracts = (
        f"({figure['exposure']} / {_IN_A_YEAR[unit]})",
        f"coalesce({figure['contracts']}, 1)",
    )
    if "contracts" in rows.columns:
        query = f"SELECT max({exposure}) <= 1.01 AND avg({contracts}) >= 3 FROM cells"
        if one_row(rows.con, query)[0]:  # It is that of each of the row's contracts.
            exposure = f"({exposure} * {contracts})"
    least, key = -MAX_EXPOSURE if _is_transactions(rows) else 0, rows.request.key
    rows.refuse(
        f"{exposure} NOT BETWEEN {least} AND {MAX_EXPOSURE} * greatest({contracts}, 1)",
        "exposure",
        "is not the part of a year that a contract was in force, such as 0.5. For days or months, set "
        f"{key('exposure_in')}. For the years of many contracts, name it in {key('columns')}.contracts. "
        f'If the column means something else, set {key("columns")}.exposure = ""',
    )
    is_long = f"{exposure} > 1.01 * greatest({contracts}, 1)"
    warn_of_rows(rows, is_long, "long_exposure", "an exposure above 1", "It is read as years")
    if not {"end_date", "contracts"} & set(rows.columns) and not _is_transactions(rows):
        warn_of_rows(rows, "exposure IS NULL", "no_exposure", "no exposure", "Each counts as a whole year")
    return exposure


def _check(rows: Rows, figure: dict[str, str]) -> None:
    claims, amount = figure["claims"], figure["amount"]
    rows.refuse(f"{claims} <> round({claims})", "claims", "is not a count of claims. Give a whole number")
    if _is_transactions(rows):
        return
    rows.refuse(f"{claims} < 0", "claims", "is not a count of claims. Give a whole number")
    rows.refuse(f"NOT coalesce({figure['contracts']} >= 0, false)", "contracts", "is not a count. Give one")
    if "premium" in rows.columns:
        is_refund = f"{figure['premium']} < 0"
        warn_of_rows(rows, is_refund, "negative_premium", "a negative premium", "They are kept, as refunds")
    if "amount" in rows.columns:
        is_uncounted = f"{amount} > 0 AND coalesce({claims}, 0) = 0"
        treatment = "Each is fitted as one claim, which overstates the size of claims if it is several"
        if "claims" not in rows.columns:
            treatment += (
                f". If the file counts them, name that column in {rows.request.key('columns')}.claims"
            )
        warn_of_rows(rows, is_uncounted, "total_without_count", "an amount but no count of claims", treatment)


def _insert(rows: Rows, selection: Selection, figure: dict[str, str], kept: str) -> None:
    days = read_days(rows, {"start": True, "end_date": True, "date": False, "other_date": False})
    year, year_join = year_of_rows(rows, f"year({days['start']})")
    unit, unit_join = selection.unit(rows)
    start, end = days["start"], _last_day(rows, days)
    term = years_between(start, end) if "end_date" in rows.columns else "1"
    rows.con.execute(
        f"""INSERT INTO policy_rows
            SELECT {selection.identity}, {identifier_sql(rows, "policy")}, {year}, {unit},
                {figure["premium"]},
                coalesce({figure["exposure"]}, coalesce({figure["contracts"]}, 1) * {term}),
                    {figure["contracts"]},
                {start}, {end}, coalesce({days["date"]}, {days["other_date"]}),
                {figure["claims"]}, {figure["amount"]}
            FROM cells {year_join} {unit_join} {days.joins} WHERE {kept}"""
    )


def count_in_years(con: Connection, selection: Selection) -> None:
    """Counts a row for its exposure, where a count of rows would overstate a year's business.

    So it is with short terms, as in travel, and where exposures are all that a file says of time.
    """
    timeless = [
        number
        for number, file in selection.numbered("policies")
        if "exposure" in file.roles
        and not {"year", "date", "start"} & file.roles
        and file.settings.year is None
    ]
    con.execute(
        f"""UPDATE policy_rows SET contracts = if({in_files(timeless)}, exposure,
            {years_between("start_date", "end_date")})
            WHERE contracts IS NULL AND ({in_files(timeless)} OR end_date IS NOT NULL AND unit IN (
                SELECT unit FROM policy_rows WHERE end_date IS NOT NULL
                GROUP BY unit HAVING median(end_date - start_date) < {_SHORT_TERM}))"""
    )


def _last_day(rows: Rows, days: Days) -> str:
    """A file ends its terms on their last day, or on the day after. Without an end, a term is one year."""
    start, end = days["start"], days["end_date"]
    if "end_date" not in rows.columns:
        return year_from(start)
    is_day_after, reversed_at, long_at = one_row(
        rows.con,
        f"""SELECT count_if(day({end}) = day({start})
            AND {end} > {start}) > count_if(day({end} + 1) = day({start})),
                min(record) FILTER ({end} < {start} - 1),
                    min(record) FILTER ({end} > {start} + {MAX_EXPOSURE * 366})
            FROM cells {days.joins}""",
    )
    if reversed_at:
        raise rows.error(
            reversed_at,
            "end_date",
            f"is before the start. Correct it, or check {rows.request.key('date_order')}",
        )
    if long_at:
        raise InputError(
            f"{rows.source.label}, {rows.source.place(long_at)}: the term is longer than the limit of "
            f"{MAX_EXPOSURE} years. Give a row for each year of the policy."
        )
    return f"greatest(coalesce({end} - {int(bool(is_day_after))}, {year_from(start)}), {start} - 1)"
