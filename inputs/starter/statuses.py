"""Rows that a status sets apart from the real ones: quotes, rejected claims and budgets."""

import re

from ...text.words import listed
from .entry import Guess

_MOST_STATUSES = 12
_UNREAL = {
    "policies": r"quoted?|declined|not taken up|ntu|void(ed)?",
    "claims": r"rejected|declined|denied|repudiated|withdrawn|duplicate|void(ed)?",
    "totals": r"budget|plan|forecast",
}


def note_statuses(guess: Guess) -> None:
    # Of a claim with several rows, a filter would keep those from before it was rejected.
    if guess.section not in _UNREAL or guess.has_history:
        return
    money = guess.column("amount", "incurred", "paid") if guess.section != "policies" else None
    for column in guess.table.columns:
        if len(column.texts) > _MOST_STATUSES or guess.uses(column):
            continue
        # A rejected claim that cost nothing does no harm.
        met = {
            column.values[code] for code in set(column.codes[money.amounts != 0] if money else column.codes)
        }
        unreal = [text for text in column.texts if re.fullmatch(_UNREAL[guess.section], text.lower())]
        if met & set(unreal) and (real := [text for text in column.texts if text not in unreal]):
            guess.offers.setdefault("only", {})[column.header] = real
            guess.doubts.append(
                f'rows whose "{column.header}" is {listed(unreal)} count like the others. '
                "`only` leaves them out."
            )
