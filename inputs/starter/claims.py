"""Guesses the settings of a list of claims."""

import numpy as np

from ...text.words import listed
from . import roles
from .cells import Column, Floats, count_of, days_in, share
from .entry import Guess
from .money import Sum, agree, premium_in, unnamed_amounts, whole_of
from .repeats import settle_rows
from .tables import Table

_FEWEST_SIGNS = 3
_FEWEST_MONTHS, _MONTH_LENGTHS = 12, 4


def claim_number(table: Table) -> Column | None:
    return roles.CLAIM.first(table) or roles.BARE_CLAIM.first(table)


def guess_claims(table: Table, losses: Sum | None) -> Guess:
    guess = Guess("claims", table, shape="one row a claim")
    guess.take("policy", roles.POLICY.first(table))
    _take_time(guess)
    losses = losses or _by_values(guess)
    if losses is None:
        guess.lacks("amount")
        return guess
    losses.give(guess, "amount")
    _take_terms(guess, losses)
    settle_rows(guess, claim_number(table), losses)
    if "valued" not in guess.columns and not guess.has_history:
        _take_payment_date(guess, losses)
    if "valued" in guess.columns or guess.keys.get("rows") == "valuations":
        _take_history(guess, losses)
    elif is_paid_only(losses) and not ((closed := roles.CLOSED_ON.first(table)) and closed.is_full):
        guess.doubts.append(
            f'"{losses.added[0].header}" leaves out what is still reserved, so open claims are understated. '
            "Use the incurred amount, or set fit.development."
        )
    _note_signs_of_totals(guess)
    if premium := premium_in(table):
        guess.doubts.append(
            f'"{premium.added[0].header}" is not used. Every row is a claim, so the contracts without one '
            "are missing, and their premium with them."
        )
    return guess


def _note_signs_of_totals(guess: Guess) -> None:
    table, date = guess.table, guess.column("date")
    if several := [count for count in roles.CLAIM_COUNT.all(table) if count.known.max(initial=0) > 1]:
        guess.doubts.append(
            f'each row is read as one claim, though "{several[0].header}" counts several in some.'
        )
    elif date and table.size >= _FEWEST_MONTHS and not guess.has_history:
        is_monthly = 0 < len({day.day for day in days_in([date])}) <= _MONTH_LENGTHS
        if is_monthly and count_of(date, *roles.UNIT.all(table)) == table.size:
            guess.doubts.append(
                "each month or quarter has one row, which is read as one claim. If it is a total, this is "
                f'[data.totals], with year = "{date.header}" and incurred or paid.'
            )


def is_paid_only(losses: Sum) -> bool:
    return losses.says("paid") and not losses.says("reserve incurred")


def _take_time(guess: Guess) -> None:
    """A date tells more than a year: it shows part years, and which term a claim fell in."""
    table = guess.table
    date = roles.LOSS_DATE.first(table)
    year = roles.ACCIDENT_YEAR.first(table) or roles.YEAR.first(table)
    if date is None and (bare := roles.DATE.first(table)):
        # Beside a year, a plain date may be any date in the life of the claim.
        date = bare if year is None or share(bare.years == year.years) > 0.99 else None
    if date and (date.is_full or year is None):
        guess.take("date", date)
    elif year := year or roles.UNDERWRITING_YEAR.first(table):
        guess.take("year", year)
    elif start := roles.START.first(table):
        guess.take("date", start)
    elif dates := [c for c in table.columns if not c.is_empty and c.is_full and _may_date_a_claim(c)]:
        earliest = min(dates, key=lambda column: float(np.nan_to_num(column.years).mean()))
        guess.take("date", earliest)
        guess.doubts.append(
            f'no header names the date of loss. Check that "{earliest.header}" may stand for it.'
        )


def _may_date_a_claim(column: Column) -> bool:
    return not column.meaning.has("other age valuation") and (column.is_date or column.is_calendar_year)


def _by_values(guess: Guess) -> Sum | None:
    for column in guess.table.columns:
        # The trial names the cell that is no number.
        if not column.is_number and column.meaning.has("incurred amount") and not column.meaning.has("other"):
            return Sum([column])
    found = [column for column in unnamed_amounts(guess.table) if not guess.uses(column)]
    if len(found) == 1:
        return Sum(found, (), [f'check that "{found[0].header}" is the amount: only its values suggest it.'])
    if found:
        guess.doubts.append(
            f"{listed(column.header for column in found)} look like amounts. A list of headers is added up; "
            "for a unit each, repeat this table as [[data.claims]] with its own unit and amount."
        )
    return None


def _take_terms(guess: Guess, losses: Sum) -> None:
    table = guess.table
    deductibles = roles.DEDUCTIBLE.all(table)
    deductible, limit = roles.DEDUCTIBLE.first(table), roles.LIMIT.first(table)
    if len(deductibles) > 1 and deductible and deductible.meaning.qualifier:
        names = listed(column.header for column in deductibles)
        guess.doubts.append(f"the amounts are taken as net of {names}. If they are not, name the deductible.")
        deductible = None
    if limit and len(limit.known) and limit.known.min() <= 0:
        guess.columns["claim_limit"] = ""
        guess.doubts.append(f'"{limit.header}" is not used as claim_limit, since some are not above 0.')
    elif limit and (limit.is_number or len(limit.texts) - len(set(limit.known)) < 3):
        guess.take("claim_limit", limit)
    guess.take("deductible", deductible)
    if deductible and deductible.amounts.any():
        _settle_amounts(guess, losses, deductible, limit)


def _settle_amounts(guess: Guess, losses: Sum, deductible: Column, limit: Column | None) -> None:
    """Says whether the deductible is still to come off."""
    amount, taken, name = losses.values, deductible.amounts, f'"{deductible.header}"'
    has = taken > 0
    after = np.maximum(amount - taken, 0)
    others = [c for c in guess.table.columns if c.is_number and not guess.uses(c) and c.amounts.any()]
    if limit and _stops_at(amount, taken, limit.amounts):
        guess.keys["amounts"] = "net"
        guess.remarks.append(f'The amounts are net: the largest are "{limit.header}" less {name}.')
    elif net := next((c for c in others if agree(after[has], c.amounts[has])), None):
        guess.keys["amounts"] = "ground_up"
        guess.remarks.append(f'The amounts are ground-up: less {name} they are "{net.header}".')
    elif losses.says("groundup"):
        guess.keys["amounts"] = "ground_up"
    elif "rows" not in guess.keys and _starts_at_deductible(amount[has], taken[has]):
        guess.keys["amounts"] = "ground_up"
        guess.remarks.append(f"The amounts are ground-up: none is below its {name}, though many are near it.")
    elif losses.says("net") and not losses.says("gross"):
        guess.keys["amounts"] = "net"
        guess.remarks.append(f"The amounts are net of {name}, by their header.")
    elif losses.says("paid incurred") and not losses.says("gross"):
        guess.keys["amounts"] = "net"
        guess.doubts.append(
            f"check that the amounts are net of {name}, as what an insurer pays or incurs mostly is. "
            'If it is still to come off, write amounts = "ground_up".'
        )
    else:
        guess.remarks.append(
            f'{name} is taken off each claim. If that is done already, write amounts = "net".'
        )


def _stops_at(amount: Floats, deductible: Floats, limit: Floats) -> bool:
    """Whether amounts pile up at the limit less the deductible, and hardly any is above that."""
    over = amount + deductible - limit
    at_top = np.abs(over[deductible > 0]) < 0.01
    return at_top.sum() >= _FEWEST_SIGNS and share(over[limit > 0] > 0.01) < 0.01


def _starts_at_deductible(amount: Floats, deductible: Floats) -> bool:
    multiples = (amount / deductible)[amount > 0]
    return not (multiples < 1).any() and int((multiples < 2).sum()) >= 10


def _paid_beside(guess: Guess, losses: Sum) -> Sum | None:
    """What is paid of an amount that includes reserves."""
    if is_paid_only(losses):
        return losses
    paid = whole_of([column for column in roles.PAID.all(guess.table) if column.amounts.any()], guess.table)
    return Sum(paid, losses.less) if paid else None


def _take_payment_date(guess: Guess, losses: Sum) -> None:
    """Claims that were each paid at once, on a known day, make a triangle."""
    table, paid = guess.table, _paid_beside(guess, losses)
    date = roles.PAID_ON.first(table) or roles.CLOSED_ON.first(table)
    loss = guess.column("date", "year")
    is_all_paid = agree(losses.values, paid.values) if paid else not losses.says("incurred reserve")
    if date and loss and date is not loss and date.filled.all() and is_all_paid:
        lags = date.years - loss.years
        if (lags > 0).any() and not (lags < 0).any():
            guess.take("valued", date)
            guess.keys["rows"] = "claims"
            guess.shape += ", with its day of payment"


def _take_history(guess: Guess, losses: Sum) -> None:
    reported = roles.REPORTED.first(guess.table)
    if reported and not guess.uses(reported):
        guess.take("reported", reported)
    paid = _paid_beside(guess, losses)
    if paid and (guess.keys.get("rows") == "valuations" or not agree(paid.values, losses.values)):
        guess.columns["paid"] = paid.setting
