"""Checks of the loaded tables as a whole, such as that the policies and the claims belong together."""

from collections.abc import Iterator

from ..text.errors import InputError
from ..text.names import nearest
from ..text.notices import Notice
from ..text.words import counted, listed, shortened
from .database import Connection, one_column, one_row
from .settings.data import DataSettings
from .shapes.strays import claims_without_policy, shared_claims
from .shapes.tying import years_in

_AMOUNTS = (("policies", "year", "premium"), ("claims", "year", "amount"), ("scenarios", "period", "loss"))


def units_that_are_sums(con: Connection) -> Iterator[Notice]:
    """Finds totals by their arithmetic, whatever they are called."""
    for table, key, amount in _AMOUNTS:
        # Equal premiums add up alike by chance, but a total has only one row a year.
        one_row_each = "true" if table == "scenarios" else "count = 1"
        for unit in one_column(
            con,
            f"""SELECT unit FROM (
                    SELECT unit, count(*) AS count, sum({amount}) AS own,
                        sum(own) OVER (PARTITION BY {key}) AS whole,
                        count(*) OVER (PARTITION BY {key}) AS units
                    FROM {table} GROUP BY unit, {key})
                GROUP BY unit HAVING max(units) > 2 AND max(abs(own)) > 0
                    AND bool_and({one_row_each} AND abs(whole - 2 * own) <= 1e-4 * abs(own))
                ORDER BY unit""",
        ):
            yield Notice(
                "possible_total",
                f'In the {table}, "{unit}" is the sum of the other units in each of its {key}s. It is read '
                "as a unit. If it is a total, remove its rows, or everything counts twice.",
                unit,
            )


def check_experience(con: Connection, data: DataSettings) -> Iterator[Notice]:
    if data.policies:
        yield from _repeated_policies(con, data)
        yield from _gaps_in_years(con)
        yield from _years_without_exposure(con)
    if data.claims:
        yield from shared_claims(con)
    if data.policies and data.claims:
        yield from _claims_without_exposure(con, data)
        yield from _years_without_claims(con)
        yield from claims_without_policy(con)


def _repeated_policies(con: Connection, data: DataSettings) -> Iterator[Notice]:
    # Parts of one year that add up to no more than the year are a contract that changed mid-term.
    for unit, count, (policy, year) in con.execute(
        """SELECT unit, count(*), min((policy, year)) FROM (
                SELECT unit, policy, year FROM policies WHERE policy IS NOT NULL
                GROUP BY ALL HAVING count(*) > 1 AND sum(exposure) > 1.01 AND count(contracts) = 0
                    AND coalesce(max(start_date) <= min(end_date), true))
            GROUP BY unit ORDER BY unit"""
    ).fetchall():
        yield Notice(
            "repeated_policy",
            f"{unit} has {counted(count, 'policy-year')} with more than one row, such as policy "
            f"{shortened(policy)} in {year}. Each row counts as a contract. If they are endorsements, set "
            f'{data.key("policies")}.rows = "transactions"; remove any that are duplicates.',
            unit,
        )


def _gaps_in_years(con: Connection) -> Iterator[Notice]:
    years = years_in(con, "policies")
    if missing := sorted(set(range(min(years), max(years))) - set(years)):
        yield Notice(
            "missing_years",
            f"The policies run from {min(years)} to {max(years)}, with none in {listed(missing, 5)}. "
            "Check for a mistyped year: the last one is taken as today's book.",
        )


def _years_without_exposure(con: Connection) -> Iterator[Notice]:
    if not one_row(con, "SELECT count(*) FROM policies WHERE exposure = 0")[0]:
        return
    for unit, years, premium, count, amount in con.execute(
        """SELECT unit, list(year ORDER BY year), coalesce(fsum(premium ORDER BY year), 0),
                coalesce(sum(claims), 0), coalesce(fsum(amount ORDER BY year), 0)
            FROM (SELECT unit, year, fsum(premium) AS premium FROM policies
                GROUP BY ALL HAVING max(exposure) = 0)
            LEFT JOIN (SELECT unit, year, count(*) AS claims, fsum(amount) AS amount FROM claims GROUP BY ALL)
                USING (unit, year)
            GROUP BY unit ORDER BY unit"""
    ).fetchall():
        yield Notice(
            "zero_exposure",
            f"Every policy of {unit} in {listed(years)} has an exposure of 0, so that time is not fitted, "
            f"with its premium of {premium:,.0f} and its {counted(count, 'claim')} ({amount:,.0f} in all). "
            'Correct the exposures, or set data.policies.columns.exposure = "" to count whole years.',
            unit,
        )


def _years_without_claims(con: Connection) -> Iterator[Notice]:
    if empty := sorted(set(years_in(con, "policies")) - set(years_in(con, "claims"))):
        yield Notice(
            "year_without_claims",
            f"There are policies but no claims at all in {listed(empty)}. If the claims do not cover "
            "that time, fitting it would understate the losses: keep its policies, and list only the years "
            "that the claims cover in `fit.years`.",
        )


def _claims_without_exposure(con: Connection, data: DataSettings) -> Iterator[Notice]:
    strays = con.execute(
        """SELECT unit, list(year ORDER BY year), sum(claims), fsum(amount ORDER BY year)
            FROM (SELECT unit, year, count(*) AS claims, fsum(amount) AS amount FROM claims GROUP BY ALL)
            ANTI JOIN (SELECT unit, year FROM policies UNION SELECT unit, year FROM claim_years)
                USING (unit, year)
            WHERE unit IS NOT NULL GROUP BY unit ORDER BY unit"""
    ).fetchall()
    units = one_column(con, "SELECT DISTINCT unit FROM policies ORDER BY 1")
    if strays and sum(row[2] for row in strays) == one_row(con, "SELECT count(unit) FROM claims")[0]:
        raise _nothing_in_common(con, data, units, [row[0] for row in strays])
    (is_dated,) = one_row(
        con,
        "SELECT count(loss_date) > 0 AND NOT EXISTS (FROM policies WHERE start_date IS NOT NULL) FROM claims",
    )
    for unit, years, count, amount in strays:
        claims = f"{unit} has {counted(count, 'claim')} ({amount:,.0f} in all)"
        if unit in units:
            message = f"{claims} in {listed(years)}, when it has no policies. They are loaded but not fitted."
            if is_dated:
                message += (
                    " If terms run on into the next year, name the policies' `start` in their `columns`."
                )
            yield Notice("claims_without_policy_year", message, unit)
        else:
            close = nearest(unit, units)
            hint = f' If it is {close}, add "{unit}" = "{close}" to data.claims.units.' if close else ""
            message = f"{claims} but no policies. They are loaded but not fitted.{hint}"
            yield Notice("claims_without_policy_unit", message, unit)


def _nothing_in_common(
    con: Connection, data: DataSettings, units: list[str], claimed: list[str]
) -> InputError:
    policies, claims = data.label("policies"), data.label("claims")
    if set(units) & set(claimed):
        return InputError(
            f"No claim is in a year when its unit has policies: {policies} has "
            f"{listed(years_in(con, 'policies'))}, and {claims} has "
            f"{listed(years_in(con, 'claims'))}. "
            "Check the files, and the year in data.policies.columns and data.claims.columns."
        )
    coded = "claims" if all(unit.isdigit() for unit in claimed) else "policies"
    code = (claimed if coded == "claims" else units)[0]
    otherwise = " A file without a unit column needs `unit`." if 1 in (len(units), len(claimed)) else ""
    return InputError(
        f"The policies and the claims have no unit in common: {policies} has {listed(units)}, "
        f"and {claims} has {listed(claimed)}. "
        f'Say which is which with data.{coded}.units = {{ "{code}" = "NAME", ... }}.{otherwise}'
    )
