"""Guesses the settings of a list of policies."""

from itertools import product

import numpy as np

from ...text.words import listed
from . import roles
from .cells import Column, count_of, groups_of, share
from .entry import Guess
from .money import Sum, losses_in, whole_of
from .tables import Table

_LONGEST_EXPOSURE = 10
_YEAR = 365.25


def claim_counts(table: Table) -> list[Column]:
    """The columns that count a row's claims, which are to be added up."""
    named = [column for column in roles.CLAIM_COUNT.all(table) if not column.is_empty]
    if named:
        return whole_of(named, table)
    for column in roles.BARE_COUNT.all(table):
        losses = None if column.is_empty else losses_in(table, [column])
        if losses and losses.values.sum() > 20 * column.amounts.sum() > 0 and _go_together([column], losses):
            return [] if column.is_identifier and column.known.min() > 0 else [column]
        if not losses and column.meaning.has("claim") and _is_small_count(column, table):
            return [column]
    return []


def _is_small_count(column: Column, table: Table) -> bool:
    """With no other amount, `Claims` may be one, unless it is below the number of contracts."""
    volume = roles.EXPOSURE.first(table) or roles.CONTRACTS.first(table)
    is_small = len(column.known) > 3 and column.known.min() == 0 and column.known.max() < 20
    return is_small or bool(volume and column.amounts.sum() < volume.amounts.sum())


def _go_together(counts: list[Column], losses: Sum) -> bool:
    """Whether the rows with a loss are those that count a claim."""
    return not losses.values.any() or share((Sum(counts).values > 0)[losses.values != 0]) > 0.9


def term_of(table: Table) -> tuple[Column, Column] | None:
    """The start and end of each term: of several dates, such as the first contract's, the nearest two."""
    renewals = [c for c in table.columns if c.meaning.has("renewal") and not c.is_empty and c.is_date]
    pairs = []
    for start, end in product([*roles.START.all(table), *renewals], [*roles.END.all(table), *renewals]):
        days = end.days - start.days
        days = days[~np.isnan(days)]
        if start is not end and start.is_full and end.is_full and (not len(days) or np.median(days) > 0):
            pairs.append((float(np.median(days)) if len(days) else _YEAR, len(pairs), start, end))
    return min(pairs)[2:] if pairs else None


def guess_policies(table: Table, premium: Sum | None, counts: list[Column], losses: Sum | None) -> Guess:
    guess = Guess("policies", table, shape="one row a policy and year")
    guess.take("policy", roles.POLICY.first(table))
    _take_time(guess)
    if premium:
        premium.give(guess, "premium")
    _take_volume(guess)
    if losses:
        others = {*guess.doubts, *guess.remarks}
        _take_claims(guess, counts, losses)
        guess.notes_on_claims = {*guess.doubts, *guess.remarks} - others
    _settle_rows(guess)
    if (exposure := guess.column("exposure")) and premium:
        guess.remarks.append(
            f'"{premium.added[0].header}" is divided by "{exposure.header}", so it must be the premium for '
            "the time in force, not for a whole year."
        )
    return guess


def _take_time(guess: Guess) -> None:
    table = guess.table
    year = roles.YEAR.first(table) or roles.UNDERWRITING_YEAR.first(table) or roles.ACCIDENT_YEAR.first(table)
    term = term_of(table)
    # A term that stands again under each of its years, or that has run for years, does not date the row.
    if term and year and year.is_calendar_year and share(year.years == term[0].years) < 0.95:
        term = None
    if term:
        guess.take("start", term[0])
        guess.take("end", term[1])
        guess.shape = "one row a policy's term"
    elif year:
        guess.take("year", year)
    elif date := roles.START.first(table) or roles.DATE.first(table):
        guess.take("date", date)


def _take_volume(guess: Guess) -> None:
    table = guess.table
    contracts = roles.CONTRACTS.first(table)
    is_vague = contracts and contracts.meaning.ideas == {"insured"}
    if contracts and is_vague and (contracts.is_flag or "policy" in guess.columns):
        contracts = None
    if contracts and not contracts.is_flag:
        guess.take("contracts", contracts)
        guess.shape = "rows that stand for several policies"
    exposure = roles.EXPOSURE.first(table)
    if exposure is None or not len(exposure.known):
        guess.take("exposure", exposure)
        return
    name, longest = f'"{exposure.header}"', exposure.known.max()
    is_days = exposure.meaning.has("days") or (364 <= longest <= 366 and share(exposure.known >= 364) > 0.1)
    is_months = exposure.meaning.has("months") or (longest == 12 and share(exposure.known == 12) > 0.1)
    if is_days or is_months:
        guess.take("exposure", exposure)
        guess.keys["exposure_in"] = "days" if is_days else "months"
    elif longest <= _LONGEST_EXPOSURE or (contracts and exposure.amounts.sum() < 2 * contracts.amounts.sum()):
        guess.take("exposure", exposure)
    elif "policy" in guess.columns or "contracts" in guess.columns or np.median(exposure.known) > 1e4:
        guess.columns["exposure"] = ""
        guess.doubts.append(f"{name} runs up to {longest:,.0f}, so it is no time in force, and is not used.")
    else:
        guess.columns |= {"exposure": "", "contracts": exposure.header}
        guess.shape = "rows that stand for several policies"
        guess.doubts.append(
            f"check that {name} counts the contract-years of each row. It runs up to {longest:,.0f}."
        )


def _take_claims(guess: Guess, counts: list[Column], losses: Sum) -> None:
    losses.give(guess, "amount")
    guess.shape += ", with the claims"
    if counts and _go_together(counts, losses):
        guess.columns["claims"] = Sum(counts).setting
        if losses.says("severity") or _is_average(Sum(counts).values, losses.values):
            guess.doubts.append(
                f'"{losses.added[0].header}" may be the average of a row\'s claims: it does not grow with '
                "their count. It is read as their total, and the losses are too low if it is not."
            )
        return
    guess.columns["claims"] = ""
    unused = (
        f" {listed(c.header for c in counts)} is not used: it is 0 in rows with a loss." if counts else ""
    )
    guess.remarks.append(f"Each row with an amount is one claim.{unused}")


def _is_average(counts: np.ndarray, amounts: np.ndarray) -> bool:
    """The logarithm of a total grows with that of its count, by a slope of at least 1."""
    rows = (counts > 0) & (amounts > 0)
    x, y = np.log(counts[rows]), np.log(amounts[rows])
    if len(x) < 10 or x.var() < 1e-9:
        return False
    slope = np.cov(x, y, bias=True)[0, 1] / x.var()
    return bool(slope + 2 * np.sqrt(y.var() / x.var() / len(x)) < 0.9)


def _settle_rows(guess: Guess) -> None:
    """Endorsements show as several rows of a policy in one year, which together would last over a year."""
    if (policy := guess.column("policy")) is None:
        return
    table = guess.table.by(policy)
    found = {role: table.column(h) for role, h in guess.columns.items() if h and isinstance(h, str)}
    when = found.get("year") or found.get("start") or found.get("date")
    key = [column for column in (found["policy"], roles.UNIT.first(table)) if column]
    years = np.nan_to_num(when.years).astype(int) if when else 0
    _, groups = np.unique(groups_of(*key) * 10_000 + years, return_inverse=True)
    time = np.ones(table.size)
    if exposure := found.get("exposure"):
        time = exposure.amounts / {"days": _YEAR, "months": 12}.get(guess.keys.get("exposure_in", ""), 1)
    elif (start := found.get("start")) and (end := found.get("end")):
        time = np.nan_to_num(end.days - start.days) / _YEAR
    is_repeated = (np.bincount(groups, time) > 1.02) & (np.bincount(groups) > 1)
    kind = roles.TRANSACTION.first(table)
    if not is_repeated.any() or (kind is None and share(is_repeated) < 0.02):
        return
    said = f"{int(is_repeated.sum()):,} policies have several rows in a year"
    premium = found.get("premium")
    has_refunds = premium is not None and bool((premium.amounts < 0).any())
    if count_of(*table.columns) < table.size - is_repeated.sum() / 2:
        guess.doubts.append(
            f"{said}, most of them alike in every column. Each is counted: remove any copies."
        )
    elif kind or has_refunds:
        guess.keys["rows"], guess.shape = "transactions", "a row for each transaction on a policy"
        guess.remarks.append(f"{said}. Their premiums add up, and each policy counts once.")
    else:
        guess.doubts.append(
            f"{said}, and each row counts as a contract. If they are endorsements, write rows = "
            '"transactions".'
        )
