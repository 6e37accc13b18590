"""Adds up a policy's transactions: new business, endorsements and cancellations."""

from ..database import Connection
from ..sums import exact_sum, without_residue
from .policy_files import years_between
from .selecting import Selection, in_files

# A refund of this much of the premium for the rest of the term ends the policy.
_CANCELLING = 0.8
_IN_TURN = "ORDER BY start_date, position"
_EARLIER = f"{_IN_TURN} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"


def combine_policies(con: Connection, selection: Selection) -> None:
    """Leaves one row a policy and year in `policy_rows`, or one a term where transactions have a start."""
    files = [file for file in selection.of("policies") if file.settings.rows == "transactions"]
    if not files:
        return
    chosen = f"{in_files(files)} AND policy IS NOT NULL"
    has = {role: in_files(f for f in files if f.has(role)) for role in ("end_date", "exposure", "year")}
    _find_terms(con, chosen, has)
    con.execute(f"DELETE FROM policy_rows WHERE {chosen}")
    # An endorsement may repeat the policy's exposure and count, or state the change in them.
    con.execute(
        f"""INSERT INTO policy_rows BY NAME
            SELECT * EXCLUDE (stated, is_void, has_end), greatest(0, CASE
                WHEN is_void THEN 0
                WHEN stated IS NOT NULL THEN stated
                WHEN has_end THEN coalesce(contracts, 1) * {years_between("start_date", "end_date")}
                ELSE coalesce(contracts, 1) END) AS exposure
            FROM (
                SELECT policy, unit, min(file) AS file, min(position) AS position, min(year) AS year,
                    min(start_date) AS start_date, min(dated) AS dated, bool_or({has["end_date"]}) AS has_end,
                    if(has_end, arg_max(last_day, (start_date, position)), min(end_date)) AS end_date,
                    {without_residue(exact_sum("premium"), "max(abs(premium))")} AS premium,
                    min(premium) < 0 AND {exact_sum("premium")} <= 0 AS is_void,
                    sum(claims) AS claims, {exact_sum("amount")} AS amount,
                    arg_max(deductible, (start_date, position)) AS deductible,
                    arg_max(claim_limit, (start_date, position)) AS claim_limit,
                    CASE WHEN count(contracts) > 0
                        THEN greatest(least({exact_sum("contracts")}, max(contracts)), 0) END AS contracts,
                    CASE WHEN bool_or({has["exposure"]})
                        THEN least({exact_sum("exposure")}, greatest(max(exposure), 1)) END AS stated
                FROM transactions GROUP BY policy, unit, term);
        DROP TABLE transactions"""
    )


def _find_terms(con: Connection, chosen: str, has: dict[str, str]) -> None:
    """Fills `transactions`, with each row's `term` and the `last_day` that it leaves that term.

    A row that starts within an earlier one's term changes it. Without ends, terms begin on anniversaries.
    """
    con.execute(
        f"""CREATE TEMP TABLE transactions AS
            WITH marked AS (
                SELECT *, premium / greatest(end_date - start_date + 1, 1) AS daily,
                    coalesce(start_date > max(end_date) OVER (own {_EARLIER}), true) AS is_new,
                    date_sub('year', min(start_date) OVER own, start_date) AS anniversaries
                FROM policy_rows WHERE {chosen} WINDOW own AS (PARTITION BY policy, unit)),
            numbered AS (
                SELECT *, CASE
                    WHEN {has["end_date"]} THEN -count_if(is_new) OVER (PARTITION BY policy, unit {_IN_TURN})
                    WHEN {has["year"]} THEN year
                    ELSE coalesce(anniversaries, year) END AS term
                FROM marked)
            SELECT *, if(
                    daily < 0 AND -daily >= {_CANCELLING} * sum(daily) OVER (own {_EARLIER})
                        AND start_date > min(start_date) OVER own,
                    start_date - 1, end_date) AS last_day
            FROM numbered WINDOW own AS (PARTITION BY policy, unit, term)"""
    )
