"""Reads the files as guessed, so that what stands in the way is known at once, and looks at the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ...text.errors import InputError
from ...text.progress import quietly
from ...text.weights import weight_of
from ..data import read_data
from ..database import Connection, one_row
from ..settings.data import DataSettings
from .entry import Guess

# Warnings that speak against a guess, besides those that ask the reader to act.
_DOUBTS = ("overlapping_files", "annual_premium", "mixed_currencies")
# Warnings that other tables of the settings answer.
_SETTLED = ("policy_rows_missing", "shared_claims")


@dataclass(frozen=True)
class Trial:
    doubts: Sequence[str] = ()
    # Of those without a limit of their own.
    largest_claim: float | None = None
    # The units without a premium, each with what its premium would be for, and the past loss on that.
    unpriced: Mapping[str, tuple[str, float | None]] = field(default_factory=dict)
    # Whether many claims fall in years in which their policies have no row.
    has_unmatched_claims: bool = False
    # Whether there is only one unit, or one model's table.
    has_one_member: bool = False


def try_out(con: Connection, workspace: Path, entries: list[Guess], day: date | int | None) -> Trial:
    if not entries or any(guess.to_do for guess in entries):
        return Trial()
    tables: dict[str, list[dict[str, object]]] = {}
    for guess in entries:
        tables.setdefault(guess.section, []).append(guess.settings())
    data = {section: each if len(each) > 1 else each[0] for section, each in tables.items()}
    try:
        with quietly():
            summary = read_data(con, workspace, DataSettings.model_validate(data | {"valuation_date": day}))
    except InputError as error:
        return Trial([str(error)])
    unmatched = any(notice.code == "policy_rows_missing" for notice in summary.notices)
    grave = (n for n in summary.notices if n.code in _DOUBTS or weight_of(n.code) == "act")
    doubts = [notice.message for notice in grave if notice.code not in _SETTLED]
    (largest,) = one_row(con, "SELECT max(net_amount) FROM claims WHERE pooled = 1 AND claim_limit IS NULL")
    (members,) = one_row(
        con,
        """SELECT count(*) FROM (SELECT unit FROM policies UNION SELECT unit FROM claims
            UNION SELECT unit FROM totals UNION SELECT NULL FROM scenarios)""",
    )
    return Trial(doubts, largest, _unpriced(con), unmatched, members == 1)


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
