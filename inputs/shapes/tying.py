"""Ties claims to policies, which gives a claim the unit and the year that its own row lacks."""

from collections.abc import Iterator

from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import counted, listed, shortened
from ..database import Connection, one_column, one_row
from ..rows import Rows
from .selecting import Selection

# The year of a book that has none.
ONLY_YEAR = 1


def years_in(con: Connection, table: str) -> list[int]:
    return one_column(con, f"SELECT DISTINCT year FROM {table} WHERE year IS NOT NULL ORDER BY year")


def share_years(con: Connection, selection: Selection) -> Iterator[Notice]:
    """Policies without a year take the claims' one year, and claims without one take their policy's."""
    if lacking := selection.first(con, "policy_rows", "year IS NULL"):
        years = years_in(con, "policy_rows") or years_in(con, "claim_rows")
        (days,) = one_row(con, "SELECT max(loss_date) - min(loss_date) FROM claim_rows")
        if len(years) > 1 and (days is None or days > 366 or years_in(con, "policy_rows")):
            raise InputError(
                f"{lacking.label} has no year, but the other data are of {listed(years)}. Name its column in "
                f"{lacking.entry}.columns.year, or set {lacking.entry}.year to the year that it covers."
            )
        year = years[0] if years else ONLY_YEAR
        con.execute(f"UPDATE policy_rows SET year = {year} WHERE year IS NULL")
        if len(years) > 1:
            con.execute(f"UPDATE claim_rows SET year = {year}")
        if not years:
            yield _one_year(lacking)
    if selection.first(con, "claim_rows", "year IS NULL"):
        con.execute(
            """UPDATE claim_rows SET year = known.year
                FROM (SELECT policy, min(year) AS year FROM policy_rows GROUP BY policy
                    HAVING min(year) = max(year)) AS known
                WHERE claim_rows.year IS NULL AND claim_rows.policy = known.policy"""
        )
        if len(years := years_in(con, "policy_rows")) == 1:
            con.execute(f"UPDATE claim_rows SET year = {years[0]} WHERE year IS NULL")
    if file := selection.first(con, "claim_rows", "year IS NULL AND coalesce(reported, valued) IS NOT NULL"):
        yield Notice(
            "year_from_payments",
            f"{file.label} has no year of loss, so a claim counts in the year of its first date. That hides "
            f"late claims: name the year or the date of the loss in {file.entry}.columns.",
        )


def settle_years(con: Connection, selection: Selection) -> Iterator[Notice]:
    """For claims that no policy gave a year."""
    con.execute("UPDATE claim_rows SET year = year(coalesce(reported, valued)) WHERE year IS NULL")
    if lacking := selection.first(con, "claim_rows", "year IS NULL"):
        if years := years_in(con, "policy_rows"):
            raise InputError(
                f"{lacking.label} has no year, and the policies of {listed(years)} do not settle it. Name "
                f"its year or date in {lacking.entry}.columns, or set {lacking.entry}.year."
            )
        year = max(years_in(con, "claim_rows"), default=ONLY_YEAR)
        con.execute(f"UPDATE claim_rows SET year = {year} WHERE year IS NULL")
        yield _one_year(lacking)


def _one_year(file: Rows) -> Notice:
    return Notice(
        "one_year",
        f"{file.label} has no year or date, so all its rows are taken as one year. If they cover more, name "
        f"the column in {file.entry}.columns.year or .date. One year cannot show how years differ: set "
        "`year_variance`.",
    )


def take_units(con: Connection, selection: Selection) -> Iterator[Notice]:
    """A claim without a unit takes that of its policy, in the nearest year."""
    lacking = selection.first(con, "claim_rows", "unit IS NULL")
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
    yield from _choose_units(con, lacking)
    if lacking := selection.first(con, "claim_rows", "unit IS NULL"):
        yield _without_unit(con, lacking, before)


def _choose_units(con: Connection, file: Rows) -> Iterator[Notice]:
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
            f"{file.label}: {counted(count, 'claim')} ({amount:,.0f} in all) are of policies that are in "
            f"several units at once, such as {shortened(policy)}. Each went to the unit with the largest "
            f"premium. Name the claims' own unit in {file.entry}.columns.unit.",
        )


def _without_unit(con: Connection, file: Rows, sought: int) -> Notice:
    count, amount, policy = one_row(
        con, "SELECT count(*), fsum(amount), min(policy) FROM claim_rows WHERE unit IS NULL"
    )
    (written,) = one_row(con, "SELECT min(policy) FROM policy_rows")
    claims = f"{counted(count, 'claim')} ({amount:,.0f} in all)"
    problem = f"{file.label} has no unit, and no policy gives one to {claims}"
    if policy and written:
        problem += (
            f", such as that of policy {shortened(policy)}, where policy numbers look like "
            f"{shortened(written)}"
        )
    if 2 * count > sought:
        raise InputError(
            f"{problem}. Name the policy number in the `columns` of both files, or set "
            f"{file.entry}.columns.unit or {file.entry}.unit."
        )
    return Notice("claims_without_unit", f"{problem}. They are loaded but not fitted. Add their policies.")
