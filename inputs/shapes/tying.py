"""Ties claims to policies, which gives a claim the unit and the year that its own row lacks."""

from collections.abc import Iterator

from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import counted, listed, shortened
from ..database import Connection, one_row
from .selecting import Selection

# The year of a book that has none.
ONLY_YEAR = 1


def _years(con: Connection, table: str) -> list[int]:
    query = f"SELECT DISTINCT year FROM {table} WHERE year IS NOT NULL ORDER BY year"
    return [year for (year,) in con.execute(query).fetchall()]


def _lacking(con: Connection, selection: Selection, table: str, column: str) -> tuple[str, str] | None:
    """The first file that has rows without the column, and the key of its entry."""
    (number,) = one_row(con, f"SELECT min(file) FROM {table} WHERE {column} IS NULL")
    return None if number is None else (selection.files[number].label, selection.files[number].key)


def share_years(con: Connection, selection: Selection) -> Iterator[Notice]:
    """Policies without a year take the claims' one year, and claims without one take their policy's."""
    if lacking := _lacking(con, selection, "policy_rows", "year"):
        years = _years(con, "policy_rows") or _years(con, "claim_rows")
        (days,) = one_row(con, "SELECT max(loss_date) - min(loss_date) FROM claim_rows")
        if len(years) > 1 and (days is None or days > 366 or _years(con, "policy_rows")):
            raise InputError(
                f"{lacking[0]} has no year, but the other data are of {listed(years)}. Name its column in "
                f"{lacking[1]}.columns.year, or set {lacking[1]}.year to the year that it covers."
            )
        year = years[0] if years else ONLY_YEAR
        con.execute(f"UPDATE policy_rows SET year = {year} WHERE year IS NULL")
        if len(years) > 1:
            con.execute(f"UPDATE claim_rows SET year = {year}")
        if not years:
            yield _one_year(*lacking)
    if _lacking(con, selection, "claim_rows", "year"):
        con.execute(
            """UPDATE claim_rows SET year = known.year
                FROM (SELECT policy, min(year) AS year FROM policy_rows GROUP BY policy
                    HAVING min(year) = max(year)) AS known
                WHERE claim_rows.year IS NULL AND claim_rows.policy = known.policy"""
        )
        if len(years := _years(con, "policy_rows")) == 1:
            con.execute(f"UPDATE claim_rows SET year = {years[0]} WHERE year IS NULL")
    (number,) = one_row(
        con, "SELECT min(file) FROM claim_rows WHERE year IS NULL AND coalesce(reported, valued) IS NOT NULL"
    )
    if number is not None:
        file = selection.files[number]
        yield Notice(
            "year_from_payments",
            f"{file.label} has no year of loss, so a claim counts in the year of its first date. That hides "
            f"late claims: name the year or the date of the loss in {file.key}.columns.",
        )


def settle_years(con: Connection, selection: Selection) -> Iterator[Notice]:
    """For claims that no policy gave a year."""
    con.execute("UPDATE claim_rows SET year = year(coalesce(reported, valued)) WHERE year IS NULL")
    if lacking := _lacking(con, selection, "claim_rows", "year"):
        if years := _years(con, "policy_rows"):
            raise InputError(
                f"{lacking[0]} has no year, and the policies of {listed(years)} do not settle it. Name its "
                f"year or date in {lacking[1]}.columns, or set {lacking[1]}.year."
            )
        year = max(_years(con, "claim_rows"), default=ONLY_YEAR)
        con.execute(f"UPDATE claim_rows SET year = {year} WHERE year IS NULL")
        yield _one_year(*lacking)


def _one_year(label: str, key: str) -> Notice:
    return Notice(
        "one_year",
        f"{label} has no year or date, so all its rows are taken as one year. If they cover more, name the "
        f"column in {key}.columns.year or .date. One year cannot show how years differ: set `year_variance`.",
    )


def take_units(con: Connection, selection: Selection) -> Iterator[Notice]:
    """A claim without a unit takes that of its policy, in the nearest year."""
    lacking = _lacking(con, selection, "claim_rows", "unit")
    if not lacking:
        return
    units = con.execute("SELECT DISTINCT unit FROM policy_rows LIMIT 2").fetchall()
    if len(units) == 1:
        con.execute("UPDATE claim_rows SET unit = ? WHERE unit IS NULL", units[0])
        return
    (before,) = one_row(con, "SELECT count(*) FROM claim_rows WHERE unit IS NULL")
    con.execute(
        """UPDATE claim_rows SET unit = known.unit
            FROM (SELECT policy, any_value(unit) AS unit FROM policy_rows GROUP BY policy
                HAVING min(hash(unit)) = max(hash(unit))) AS known
            WHERE claim_rows.unit IS NULL AND claim_rows.policy = known.policy"""
    )
    yield from _choose_units(con, *lacking)
    yield from _report_unknown(con, selection, before)


def _choose_units(con: Connection, label: str, key: str) -> Iterator[Notice]:
    """For policies that are in several units, at once or in turn."""
    con.execute(
        """CREATE OR REPLACE TEMP TABLE ties AS
            SELECT position, first(unit ORDER BY premium DESC, unit) AS unit,
                count(DISTINCT unit) > 1 AS is_open
            FROM (
                SELECT claims.position, policies.unit, premium
                FROM claim_rows AS claims JOIN policy_rows AS policies USING (policy)
                    WHERE claims.unit IS NULL
                QUALIFY rank() OVER (PARTITION BY claims.position ORDER BY
                    coalesce(loss_date BETWEEN start_date AND end_date, false) DESC,
                    abs(claims.year - policies.year), policies.year) = 1)
            GROUP BY position;
        UPDATE claim_rows SET unit = ties.unit FROM ties WHERE claim_rows.position = ties.position"""
    )
    count, amount, policy = one_row(
        con,
        "SELECT count(*), fsum(amount), min(policy) FROM claim_rows JOIN ties USING (position) WHERE is_open",
    )
    if count:
        yield Notice(
            "policy_in_several_units",
            f"{label}: {counted(count, 'claim')} ({amount:,.0f} in all) are of policies that are in several "
            f"units at once, such as {shortened(policy)}. Each went to the unit with the largest premium. "
            f"Name the claims' own unit in {key}.columns.unit.",
        )


def _report_unknown(con: Connection, selection: Selection, sought: int) -> Iterator[Notice]:
    lacking = _lacking(con, selection, "claim_rows", "unit")
    if not lacking:
        return
    label, key = lacking
    count, amount, policy = one_row(
        con, "SELECT count(*), fsum(amount), min(policy) FROM claim_rows WHERE unit IS NULL"
    )
    (written,) = one_row(con, "SELECT min(policy) FROM policy_rows")
    problem = (
        f"{label} has no unit, and no policy gives one to {counted(count, 'claim')} ({amount:,.0f} in all)"
    )
    if policy and written:
        problem += (
            f", such as that of policy {shortened(policy)}, where policy numbers look like "
            f"{shortened(written)}"
        )
    remedy = (
        f"Name the policy number in the `columns` of both files, or set {key}.columns.unit or {key}.unit."
    )
    if 2 * count > sought:
        raise InputError(f"{problem}. {remedy}")
    yield Notice("claims_without_unit", f"{problem}. They are loaded but not fitted. Add their policies.")
