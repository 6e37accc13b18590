"""Policies with a start and an end: a claim belongs to the term that covers it."""

from collections.abc import Iterator

from ...text.notices import Notice
from ...text.words import counted, shortened
from ..database import Connection, one_row
from .policy_files import year_from
from .selecting import Selection

_NEARLY_ALL = 0.9


def find_terms(con: Connection, selection: Selection) -> Iterator[Notice]:
    """Takes a policy's date for the start of a year of cover, where claims or the valuation need it."""
    is_within_year = "strftime(dated, '%m-%d') NOT IN ('01-01', '12-31')"
    file = selection.first(con, "policy_rows", f"start_date IS NULL AND {is_within_year}")
    if file is None:
        return
    tied, in_term, in_year, moved = one_row(
        con,
        f"""SELECT count(*), count_if(covers), count_if(written.year IS NOT NULL),
                count_if(covers AND term_year <> claims.year)
            FROM (
                SELECT claims.policy, claims.year, terms.year AS term_year,
                    loss_date <= {year_from("dated")} + 1 AS covers
                FROM (SELECT policy, year, loss_date FROM claim_rows SEMI JOIN policy_rows USING (policy)
                    WHERE is_dated AND loss_date IS NOT NULL) AS claims
                ASOF LEFT JOIN (SELECT policy, year, dated FROM policy_rows WHERE dated IS NOT NULL) AS terms
                    ON claims.policy = terms.policy AND loss_date >= dated) AS claims
            LEFT JOIN (SELECT DISTINCT policy, year FROM policy_rows) AS written USING (policy, year)""",
    )
    fits = not tied or in_term >= max(_NEARLY_ALL * tied, in_year)
    is_yearly = one_row(con, "SELECT count(*) FROM claim_rows WHERE NOT is_dated")[0]
    if fits and (moved or (selection.data.valuation_date and not is_yearly)):
        end = year_from("dated")
        con.execute(f"UPDATE policy_rows SET start_date = dated, end_date = {end} WHERE start_date IS NULL")
        yield Notice(
            "terms_assumed",
            f"{file.label}: each policy is taken to run for a year from its date, and a claim belongs to the "
            f"term that covers it. To state the terms, name `start` and `end` in {file.entry}.columns.",
        )


def tie_to_terms(con: Connection) -> Iterator[Notice]:
    """Gives each dated claim the year of its policy's term, or of most terms where its policy is unknown."""
    if not one_row(con, "SELECT count(start_date) FROM policy_rows")[0]:
        return
    con.execute(
        """CREATE OR REPLACE TEMP TABLE terms AS
            SELECT policy, unit, start_date, max(end_date) AS end_date, min(year) AS first, max(year) AS last
            FROM policy_rows WHERE start_date IS NOT NULL AND policy IS NOT NULL
            GROUP BY policy, unit, start_date"""
    )
    # A term may have a row for each calendar year. Outside its terms, a policy's anniversaries count.
    con.execute(
        """CREATE OR REPLACE TEMP TABLE ties AS
            SELECT position, coalesce(loss_date <= terms.end_date + 1, false) AS is_covered,
                CASE WHEN is_covered THEN least(greatest(year(loss_date), terms.first), terms.last)
                    WHEN terms.first IS NOT NULL
                        THEN terms.first + date_sub('year', terms.start_date, loss_date)
                    ELSE earliest.first - 1 - date_sub('year', loss_date + 1, earliest.start_date) END AS year
            FROM (SELECT position, policy, unit, loss_date FROM claim_rows
                WHERE loss_date IS NOT NULL) AS claims
            JOIN (SELECT policy, unit, min(start_date) AS start_date, min(first) AS first FROM terms
                GROUP BY policy, unit) AS earliest USING (policy, unit)
            ASOF LEFT JOIN terms ON claims.policy = terms.policy AND claims.unit = terms.unit
                AND loss_date >= terms.start_date;
        UPDATE claim_rows SET year = ties.year FROM ties WHERE claim_rows.position = ties.position"""
    )
    _tie_by_day(con)
    for unit, count, amount, (policy, day) in con.execute(
        """SELECT unit, count(*), fsum(amount), min((policy, loss_date))
            FROM claim_rows JOIN (SELECT position FROM ties WHERE NOT is_covered) USING (position)
            SEMI JOIN policy_rows USING (policy, unit, year) GROUP BY unit ORDER BY unit"""
    ).fetchall():
        yield Notice(
            "claim_outside_term",
            f"{unit} has {counted(count, 'claim')} ({amount:,.0f} in all) on a day when their policy was not "
            f"in force, such as policy {shortened(policy)} on {day}. They are kept. Check the dates.",
            unit,
        )


def _tie_by_day(con: Connection) -> None:
    """The year with most contracts in force. Outside all terms, it is a year without policies."""
    con.execute(
        """UPDATE claim_rows SET year = chosen.year FROM (
                WITH spans AS (
                    SELECT unit, year, start_date, end_date, sum(coalesce(contracts, 1)) AS contracts
                    FROM policy_rows WHERE start_date IS NOT NULL GROUP BY ALL),
                days AS (
                    SELECT DISTINCT unit, loss_date FROM claim_rows ANTI JOIN ties USING (position)
                    WHERE is_dated AND loss_date IS NOT NULL),
                in_force AS (
                    SELECT days.unit, loss_date, year, sum(contracts) AS contracts
                    FROM days JOIN spans ON days.unit = spans.unit
                        AND loss_date BETWEEN start_date AND end_date
                    GROUP BY ALL)
                SELECT unit, loss_date, coalesce(most,
                    CASE WHEN loss_date < opens THEN least(year(loss_date), first - 1)
                        WHEN loss_date > closes + 1 THEN greatest(year(loss_date), last + 1)
                        ELSE least(year(loss_date), last) END) AS year
                FROM days JOIN (
                    SELECT unit, min(start_date) AS opens, max(end_date) AS closes, min(year) AS first,
                        max(year) AS last
                    FROM spans GROUP BY unit) USING (unit)
                LEFT JOIN (SELECT unit, loss_date, arg_max(year, (contracts, year)) AS most FROM in_force
                    GROUP BY ALL) USING (unit, loss_date)
            ) AS chosen
            WHERE claim_rows.unit = chosen.unit AND claim_rows.loss_date = chosen.loss_date AND is_dated
                AND position NOT IN (SELECT position FROM ties)"""
    )
