"""Tells what a table holds: policies, claims, totals or a model's losses.

`rorac init` asks this of each file. A run asks it of the sheets of a workbook whose `sheet` is not stated.
"""

import re
from collections.abc import Sequence
from itertools import permutations

from ..text.names import name_key
from . import columns as roles
from .columns import Sum, claim_number, claims_in, may_be_premium, premium_in, unnamed_amounts
from .policies import term_of
from .scenarios import is_model_output
from .tables import Column, Table, count_of, share
from .totals.recognising import holds_totals

_OF_POLICIES = re.compile("prem|prime|pr[aä]e?mie|prima|beitr|poli[cz]|contra[ct]|vertr|expos|freq")
_OF_CLAIMS = re.compile("claim|loss|sinist|siniest|sch[aä]e?d|sev|payment")
_FEWEST_ROWS = 20


def sections_of(tables: Sequence[Table], are_policies_wanted: bool = False) -> list[str | None]:
    """For each, its table of the settings, as the others bear on it. None if it has nothing to read."""
    sections = {table: _section_of(table) for table in tables}

    def of(section: str) -> list[Table]:
        return [table for table in tables if sections[table] == section]

    # A file of plain amounts with all the claims' policy numbers, and many more, holds the premiums.
    numbered = [(table, policy) for table in of("claims") if (policy := roles.POLICY.first(table))]
    for (wide, theirs), (narrow, ours) in permutations(numbered[:20] if not of("policies") else (), 2):
        is_plain = roles.says_nothing_of_claims(wide) and not _is_named(wide, _OF_CLAIMS)
        is_plain = is_plain and sections[narrow] == "claims"
        if is_plain and narrow.overlap(ours, wide, theirs)[0] > 0.9 > wide.overlap(theirs, narrow, ours)[0]:
            sections[wide] = "policies"
    beside_totals = bool(of("totals") and not of("claims"))
    if not are_policies_wanted and all(_is_yearly(table, beside_totals) for table in of("policies")):
        sections |= dict.fromkeys(of("policies"), "totals")
    # A letter or a summary beside the data must not stand in the way of reading them.
    lacking = [table for table in of("claims") if not claims_in(table)[1] and not unnamed_amounts(table)]
    if len(lacking) < len(of("claims")):
        sections |= dict.fromkeys(lacking)
    return list(sections.values())


def _section_of(table: Table) -> str | None:
    if not table.headers:
        return None
    if is_model_output(table):
        return "scenarios"
    (counts, losses), premium = claims_in(table), premium_in(table)
    is_plain = losses and not (premium or _is_named(table, _OF_CLAIMS)) and may_be_premium(table, losses)
    if is_plain and (_is_named(table, _OF_POLICIES) or term_of(table) or roles.EXPOSURE.first(table)):
        return "policies"
    if holds_totals(table):
        return "totals"
    has_volume = bool(premium or roles.EXPOSURE.first(table) or roles.CONTRACTS.first(table))
    if losses:
        return "claims" if _lists_claims(table, losses, has_volume, counts) else "policies"
    is_of_claims = roles.LOSS_DATE.first(table) or (claim_number(table) and not counts)
    has_numbers = roles.POLICY.first(table) and not _is_named(table, _OF_CLAIMS)
    if not is_of_claims and (has_volume or counts or term_of(table) or has_numbers):
        return "policies"
    is_dated = roles.DATE.first(table) or roles.YEAR.first(table) or roles.ACCIDENT_YEAR.first(table)
    has_figures = table.size and any(column.is_number and not column.is_empty for column in table.columns)
    if is_of_claims or is_dated or (has_figures and (_is_named(table, _OF_CLAIMS) or unnamed_amounts(table))):
        return "claims"
    return None


def _is_yearly(table: Table, beside_totals: bool) -> bool:
    """One row for each unit and year is the unit's premium, and not that of its only contract."""
    year = roles.YEAR.first(table) or roles.UNDERWRITING_YEAR.first(table) or roles.ACCIDENT_YEAR.first(table)
    is_of_policies = roles.POLICY.first(table) or roles.EXPOSURE.first(table) or term_of(table)
    if not year or not premium_in(table) or is_of_policies or claims_in(table)[1]:
        return False
    if roles.CONTRACTS.first(table):
        return beside_totals
    return count_of(year, *roles.UNIT.all(table)[:1]) == table.size > 1


def _is_named(table: Table, words: re.Pattern[str]) -> bool:
    return bool(words.search(name_key(table.parts[0].own_name)))


def _lists_claims(table: Table, losses: Sum, has_volume: bool, counts: list[Column]) -> bool:
    """A list of claims may carry each one's premium, and a list of policies each one's claim."""
    mark = roles.LOSS_DATE.first(table) or claim_number(table)
    if mark and share(mark.filled) > 0.9:
        return True
    has_several = any(count.known.max(initial=0) > 1 for count in counts)
    if has_several or (mark and table.size >= _FEWEST_ROWS and share(mark.filled) < 0.5):
        return False
    nil = share(losses.values == 0)
    if has_volume:
        return nil == 0 and table.size >= _FEWEST_ROWS and bool(roles.POLICY.first(table))
    return nil < 0.7 or table.size < _FEWEST_ROWS
