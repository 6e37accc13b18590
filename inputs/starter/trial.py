"""Reads the files as guessed, so that what stands in the way is known at once, and looks at the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ...text.errors import InputError
from ...text.progress import quietly
from ...text.weights import weight_of
from ..data import read_data
from ..database import Connection, one_column, one_row
from ..settings.data import DataSettings
from .entry import Guess

# Warnings that speak against a guess, besides those that ask the reader to act.
_DOUBTS = ("overlapping_files", "annual_premium", "mixed_currencies")
# Warnings that other tables of the settings answer.
_SETTLED = ("policy_rows_missing", "shared_claims")
# Below this share of the ultimate in its first year, the chain ladder multiplies little by much.
_THIN_FIRST_YEAR = 0.15

# Each unit's amount by origin year and lag, to date.
_TRIANGLES = """
    SELECT unit, year, lag, coalesce(incurred, paid) AS amount FROM totals WHERE lag IS NOT NULL
    UNION ALL
    SELECT unit, year, lag, sum(sum(step)) OVER (PARTITION BY unit, year ORDER BY lag) FROM (
        SELECT unit, year, year(valued) - year + 1 AS lag, coalesce(incurred, paid)
            - lag(coalesce(incurred, paid), 1, 0) OVER (PARTITION BY claim_id ORDER BY valued) AS step
        FROM claim_history)
    GROUP BY unit, year, lag"""


@dataclass(frozen=True)
class Trial:
    doubts: Sequence[str] = ()
    # Of those without a limit of their own.
    largest_claim: float | None = None
    # The units without a premium, each with what its premium would be for, and the past loss on that.
    unpriced: Mapping[str, tuple[str, float | None]] = field(default_factory=dict)
    has_development: bool = False
    # The units that show little of a year's losses by its end.
    slow_units: Sequence[str] = ()
    # Whether many claims fall in years in which their policies have no row.
    has_unmatched_claims: bool = False
    # Whether there is only one unit, or one model's table.
    has_one_member: bool = False


def try_out(con: Connection, workspace: Path, entries: list[Guess], day: date | int | None) -> Trial:
    has_development = any(guess.headers("valued", "lag") or "triangle" in guess.keys for guess in entries)
    if not entries or any(guess.to_do for guess in entries):
        return Trial(has_development=has_development)
    tables: dict[str, list[dict[str, object]]] = {}
    for guess in entries:
        tables.setdefault(guess.section, []).append(guess.settings())
    data = {section: each if len(each) > 1 else each[0] for section, each in tables.items()}
    try:
        with quietly():
            summary = read_data(con, workspace, DataSettings.model_validate(data | {"valuation_date": day}))
    except InputError as error:
        return Trial([str(error)], has_development=has_development)
    unmatched = any(notice.code == "policy_rows_missing" for notice in summary.notices)
    grave = (n for n in summary.notices if n.code in _DOUBTS or weight_of(n.code) == "act")
    doubts = [notice.message for notice in grave if notice.code not in _SETTLED]
    (largest,) = one_row(con, "SELECT max(net_amount) FROM claims WHERE pooled = 1 AND claim_limit IS NULL")
    (members,) = one_row(
        con,
        """SELECT count(*) FROM (SELECT unit FROM policies UNION SELECT unit FROM claims
            UNION SELECT unit FROM totals UNION SELECT NULL FROM scenarios)""",
    )
    slow = _slow_units(con) if has_development else ()
    return Trial(doubts, largest, _unpriced(con), has_development, slow, unmatched, members == 1)


def _unpriced(con: Connection) -> dict[str, tuple[str, float | None]]:
    rows = con.execute(
        """WITH losses AS (SELECT unit, sum(net_amount) AS loss FROM claims GROUP BY unit),
                known AS (SELECT unit FROM policies UNION SELECT unit FROM totals)
            SELECT unit, $contract, any_value(loss) / nullif(sum(exposure), 0)
                FROM policies LEFT JOIN losses USING (unit) GROUP BY unit HAVING count(premium) = 0
            UNION ALL SELECT unit, $percent, if(EXISTS (FROM claim_history), NULL, loss / years / 100)
                FROM losses ANTI JOIN known USING (unit)
                JOIN (SELECT unit, sum(part) AS years FROM claim_years GROUP BY unit) USING (unit)
            UNION ALL SELECT unit, if(count(contracts) > 0, $contract, $percent), NULL
                FROM totals GROUP BY unit HAVING count(premium) = 0
            UNION ALL SELECT DISTINCT unit, $whole, NULL
                FROM scenarios ANTI JOIN known USING (unit) ANTI JOIN losses USING (unit)
            ORDER BY unit""",
        {"contract": "a contract and year", "percent": "1% of a year's volume", "whole": "its whole table"},
    ).fetchall()
    return {unit: (basis, loss) for unit, basis, loss in rows}


def _slow_units(con: Connection) -> list[str]:
    """Judged by the older half of the years."""
    return one_column(
        con,
        f"""SELECT unit FROM (
                SELECT unit, coalesce(max(amount) FILTER (lag = 1), 0) AS first,
                    arg_max(amount, lag) AS latest
                FROM ({_TRIANGLES}) GROUP BY unit, year
                QUALIFY percent_rank() OVER (PARTITION BY unit ORDER BY year) <= 0.5)
            GROUP BY unit HAVING sum(first) < {_THIN_FIRST_YEAR} * sum(latest) ORDER BY unit""",
    )
