"""Tells what a table holds: policies, claims, totals or a model's losses."""

import re
from dataclasses import replace

from ...text.names import name_key
from ...text.words import listed
from . import roles
from .cells import Column, share
from .claims import claim_number, guess_claims
from .entry import Guess
from .money import Sum, losses_in, note_scale, premium_in, unnamed_amounts, unnamed_claims
from .policies import claim_counts, guess_policies, term_of
from .scenarios import guess_scenarios, is_model_output
from .statuses import note_statuses
from .tables import Table
from .totals import guess_totals

_OF_POLICIES = re.compile("prem|prime|pr[aä]e?mie|prima|beitr|poli[cz]|contra[ct]|vertr|expos|freq")
_OF_CLAIMS = re.compile("claim|loss|sinist|siniest|sch[aä]e?d|sev|payment")
_FEWEST_ROWS = 20


def guess_table(table: Table) -> Guess | None:
    """None for a table with nothing in it that rorac reads."""
    guess = _guess(table)
    if guess:
        note_scale(guess)
        note_statuses(guess)
    return guess


def _guess(table: Table) -> Guess | None:
    if is_model_output(table):
        return guess_scenarios(table)
    counts, premium = claim_counts(table), premium_in(table)
    losses = losses_in(table, counts)
    if not losses and (pairs := unnamed_claims(table)):
        counts, amounts = (list(dict.fromkeys(side)) for side in zip(*pairs, strict=True))
        names = listed(column.header for column in (*counts, *amounts))
        losses = Sum(amounts, (), [f"check that {names} are the claims: only their values suggest it."])
    if losses and not premium and _is_premium_file(table, losses):
        return as_policies(table, losses)
    if totals := guess_totals(table, counts, losses):
        return totals
    has_volume = bool(premium or roles.EXPOSURE.first(table) or roles.CONTRACTS.first(table))
    if losses:
        if _lists_claims(table, losses, has_volume, counts):
            return guess_claims(table, losses)
        return guess_policies(table, premium, counts, losses)
    is_of_claims = roles.LOSS_DATE.first(table) or (claim_number(table) and not counts)
    has_numbers = roles.POLICY.first(table) and not _is_named(table, _OF_CLAIMS)
    if not is_of_claims and (has_volume or counts or term_of(table) or has_numbers):
        return guess_policies(table, premium, counts, None)
    is_dated = roles.DATE.first(table) or roles.YEAR.first(table) or roles.ACCIDENT_YEAR.first(table)
    has_figures = table.size and any(column.is_number and not column.is_empty for column in table.columns)
    if is_of_claims or is_dated or (has_figures and (_is_named(table, _OF_CLAIMS) or unnamed_amounts(table))):
        return guess_claims(table, None)
    return None


def as_policies(table: Table, amount: Sum) -> Guess:
    doubt = f'check that "{amount.added[0].header}" is the premium: the header does not say so.'
    return guess_policies(table, replace(amount, doubts=[doubt]), [], None)


def says_nothing_of_claims(table: Table) -> bool:
    """Whether the amounts could as well be premiums."""
    ideas = "claim loss incurred premium deductible reserve accident severity"
    return not any(column.meaning.has(ideas) for column in table.columns) and not _is_named(table, _OF_CLAIMS)


def _is_premium_file(table: Table, losses: Sum) -> bool:
    of_policies = _is_named(table, _OF_POLICIES) or term_of(table) or roles.EXPOSURE.first(table)
    is_charged = share(losses.values != 0) > 0.8
    return bool(of_policies) and is_charged and says_nothing_of_claims(table)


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
