"""Selects the rows of a policy file into `policy_rows`."""

from ...text.errors import InputError
from ..columns import missing_column, overlooked
from ..database import Connection, one_row
from ..dates import Days, read_days
from ..premiums import check_premium_basis
from ..rows import Rows
from ..staging import Shape, stage
from ..sums import read_figures
from ..years import read_years
from .policy_cover import COVER, blank_unlimited, check_cover
from .selecting import (
    Selection,
    adopt,
    drop_unless_named,
    identifier_sql,
    identity,
    in_files,
    refuse_if_likely,
    settle_year,
    warn_of_unused,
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
    year = f"(({anniversary} + INTERVAL 1 YEAR)::DATE - {anniversary})"
    return f"({whole} + ({last} + 1 - {anniversary}) / {year})"


def year_from(start: str) -> str:
    """The SQL of the last day of a term of one year."""
    return f"(({start} + INTERVAL 1 YEAR)::DATE - 1)"


def select_policies(rows: Rows, selection: Selection) -> None:
    _settle_columns(rows, selection)
    is_beside = "premium" in rows.columns and selection.is_side_by_side(rows, "premium")
    summed = next(filter(rows.has, (*_FIGURES, *_KEYS)))
    keys = [key for key in _KEYS if key != summed]
    figures = (*_FIGURES, *COVER)
    staged = stage(rows, Shape(keys, summed, figures, is_beside or summed in (*_FIGURES[1:], "policy")))
    blank_unlimited(rows)
    figure, written = read_figures(rows, figures, ("premium", "amount", *COVER), fractions=("exposure",))
    if "premium" in rows.columns:
        figure["premium"] = f"coalesce({figure['premium']}, 0)"
    figure["exposure"] = _exposure(rows, figure)
    _check(rows, figure)
    check_cover(rows, figure)
    kept = f"({figure['premium']} <> 0 OR coalesce({figure['amount']}, 0) <> 0)" if is_beside else "true"
    _insert(rows, selection, figure, kept)
    if not _is_transactions(rows):
        check_premium_basis(rows)
    staged.reconcile(figure["premium"], kept, written.get(summed, "0"))


def _is_transactions(rows: Rows) -> bool:
    return rows.settings.rows == "transactions"


def _settle_columns(rows: Rows, selection: Selection) -> None:
    columns = rows.columns
    if rows.has("year", "date") and not (rows.named("start") or rows.named("end")):
        drop_unless_named(rows, "start", "end")
    if "end" in columns:
        columns["end_date"] = columns.pop("end")
        if not rows.has("start", "date"):
            raise missing_column(rows, "start", "An end needs a start.")
        columns.setdefault("start", columns.get("date", 0))
    if "start" in columns:
        columns.pop("date", None)
    settle_year(rows)
    if not rows.has("start", "date"):
        adopt(rows, "start", name="other_date")
    _settle_claims(rows, selection)
    drop_unless_named(rows, *COVER)
    refuse_if_likely(rows, "premium", f'If it has none, set {rows.entry}.columns.premium = "".')
    if not rows.settings.unit:
        refuse_if_likely(rows, "unit", f"If all rows are one unit, set {rows.entry}.unit.")
    if not rows.has(*_FIGURES, *_KEYS):
        raise missing_column(rows, "premium")
    if _is_transactions(rows) and "policy" not in columns:
        raise missing_column(rows, "policy", "Transactions are added up by their policy.")
    warn_of_unused(rows, ("policy", "exposure"))
    if not rows.has("exposure", "end_date"):
        warn_of_unused(rows, ("end",))
        _warn_of_groups(rows)


def _settle_claims(rows: Rows, selection: Selection) -> None:
    columns = rows.columns
    if selection.data.claims or "claims" not in columns:
        # By itself, a column headed `amount` may as well be the sum insured.
        drop_unless_named(rows, "amount")
    if "claims" in columns and "amount" not in columns:
        if rows.named("claims") and not selection.data.claims:
            raise missing_column(rows, "amount", "A count of claims needs their total.")
        for part in rows.parts("claims"):
            del columns[part]


def _warn_of_groups(rows: Rows) -> None:
    if close := overlooked(rows, "contracts"):
        rows.warn(
            "grouped_policies",
            f'each row counts as one contract, but column "{close}" seems to say how many it stands for. If '
            f'so, set {rows.entry}.columns.contracts = "{close}"; if not, set that key to "".',
        )


def _exposure(rows: Rows, figure: dict[str, str]) -> str:
    """In contract-years, for the whole row. NULL where the file does not state it."""
    if "exposure" not in rows.columns:
        return figure["exposure"]
    exposure = f"({figure['exposure']} / {_IN_A_YEAR[rows.settings.exposure_in]})"
    contracts = f"coalesce({figure['contracts']}, 1)"
    if rows.has("contracts") and rows.select(f"max({exposure}) <= 1.01 AND avg({contracts}) >= 3")[0]:
        exposure = f"({exposure} * {contracts})"  # It is that of each of the row's contracts.
    least = -MAX_EXPOSURE if _is_transactions(rows) else 0
    rows.refuse(
        f"{exposure} NOT BETWEEN {least} AND {MAX_EXPOSURE} * greatest({contracts}, 1)",
        "exposure",
        "is not the part of a year that a contract was in force, such as 0.5. For days or months, set "
        f"{rows.entry}.exposure_in. For the years of many contracts, name it in "
        f"{rows.entry}.columns.contracts. If the column means something else, set "
        f'{rows.entry}.columns.exposure = ""',
    )
    is_long = f"{exposure} > 1.01 * greatest({contracts}, 1)"
    rows.warn_of(is_long, "long_exposure", "an exposure above 1", "It is read as years")
    if not rows.has("end_date", "contracts") and not _is_transactions(rows):
        rows.warn_of("exposure IS NULL", "no_exposure", "no exposure", "Each counts as a whole year")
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
        rows.warn_of(is_refund, "negative_premium", "a negative premium", "They are kept, as refunds")
    if "amount" in rows.columns:
        is_uncounted = f"{amount} > 0 AND coalesce({claims}, 0) = 0"
        treatment = "Each is fitted as one claim, which overstates the size of claims if it is several"
        if "claims" not in rows.columns:
            treatment += f". If the file counts them, name that column in {rows.entry}.columns.claims"
        rows.warn_of(is_uncounted, "total_without_count", "an amount but no count of claims", treatment)


def _insert(rows: Rows, selection: Selection, figure: dict[str, str], kept: str) -> None:
    days = read_days(rows, {"start": True, "end_date": True, "date": False, "other_date": False})
    year, year_join = read_years(rows, f"year({days['start']})")
    unit, unit_join = selection.names.read(rows)
    start, end = days["start"], _last_day(rows, days)
    term = years_between(start, end) if "end_date" in rows.columns else "1"
    rows.con.execute(
        f"""INSERT INTO policy_rows
            SELECT {identity(rows)}, {identifier_sql(rows, "policy")}, {year}, {unit}, {figure["premium"]},
                coalesce({figure["exposure"]}, coalesce({figure["contracts"]}, 1) * {term}),
                {figure["contracts"]}, {start}, {end}, coalesce({days["date"]}, {days["other_date"]}),
                {figure["claims"]}, {figure["amount"]}, {figure["deductible"]}, {figure["claim_limit"]}
            FROM cells {year_join} {unit_join} {days.joins} WHERE {kept}"""
    )


def count_in_years(con: Connection, selection: Selection) -> None:
    """Counts a row for its exposure, where a count of rows would overstate a year's business.

    So it is with short terms, as in travel, and where exposures are all that a file says of time.
    """
    undated = (file for file in selection.of("policies") if not file.has("year", "date", "start"))
    timeless = in_files(file for file in undated if file.has("exposure") and file.settings.year is None)
    term = years_between("start_date", "end_date")
    con.execute(
        f"""UPDATE policy_rows SET contracts = if({timeless}, exposure, {term})
            WHERE contracts IS NULL AND ({timeless} OR end_date IS NOT NULL AND unit IN (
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
        f"""SELECT count_if(day({end}) = day({start}) AND {end} > {start})
                    > count_if(day({end} + 1) = day({start})),
                min(record) FILTER ({end} < {start} - 1),
                min(record) FILTER ({end} > {start} + {MAX_EXPOSURE * 366})
            FROM cells {days.joins}""",
    )
    if reversed_at:
        problem = f"is before the start. Correct it, or check {rows.entry}.date_order"
        raise rows.error(reversed_at, "end_date", problem)
    if long_at:
        raise InputError(
            f"{rows.label}, {rows.source.place(long_at)}: the term is longer than the limit of "
            f"{MAX_EXPOSURE} years. Give a row for each year of the policy."
        )
    return f"greatest(coalesce({end} - {int(bool(is_day_after))}, {year_from(start)}), {start} - 1)"
