"""Recognises yearly totals and triangles, long or with a column for each lag."""

import re

import numpy as np

from ...text.words import listed
from . import roles
from .cells import Column, count_of, groups_of, share
from .claims import claim_number, is_paid_only
from .entry import Guess
from .money import Sum, losses_in, premium_in, whole_of
from .tables import Table, lag_headers
from .words import meaning_of

_FEWEST_YEARS = 4
_MOST_SHOWN = 6
_MOST_PERIODS = 400
_WITH_LOSS = 0.7
_IBNR = re.compile("(?i)ibne?r")


def guess_totals(table: Table, counts: list[Column], losses: Sum | None) -> Guess | None:
    if lags := lag_headers(table.headers):
        return _wide(table, lags)
    has_premium = premium_in(table) is not None
    year = origin_of(table) or (roles.DATE.first(table) if has_premium else None)
    if not (year and losses and table.size) or claim_number(table) or roles.POLICY.first(table):
        return None
    if len(year.texts) > _MOST_PERIODS:
        return None
    guess = Guess("totals", table)
    guess.take("year", year)
    for role, ages in (("valued", roles.VALUED), ("lag", roles.LAG), ("valued", roles.PAID_ON)):
        age = ages.first(table)
        if age and age is not year and len(age.texts) > 1 and _is_triangle(table, year, age, has_premium):
            guess.take(role, age)
            _take_amounts(guess, counts, losses)
            _settle_cumulative(guess, year, age, losses)
            return guess
    # Most policies have no claim in a year, and most books have.
    if roles.LOSS_DATE.first(table) or share(losses.values != 0) < _WITH_LOSS:
        return None
    is_tariff = counts and (roles.EXPOSURE.first(table) or roles.CONTRACTS.first(table))
    is_yearly = _is_yearly(table, year, has_premium)
    if not (is_yearly or (has_premium and not is_tariff)):
        return None
    guess.shape = "yearly totals"
    _take_amounts(guess, counts, losses)
    _take_ibnr(guess, losses)
    if not has_premium and not losses.says("total") and not counts:
        guess.doubts.append(
            "check that each row is a year's total. If it is one claim, this is [data.claims]."
        )
    if not is_yearly:
        guess.doubts.append(
            "the rows of a unit and year are added up. Check that none is a sum or a later state of others, "
            "and that the first and last years are whole."
        )
    return guess


def origin_of(table: Table) -> Column | None:
    for role in (roles.ACCIDENT_YEAR, roles.UNDERWRITING_YEAR, roles.YEAR):
        if year := role.first(table):
            return year
    # Some programs write an origin year as its first day.
    date = roles.LOSS_DATE.first(table)
    return date if date and len(date.texts) == len(set(date.years[date.filled])) > 2 else None


def labels_of(table: Table) -> list[Column]:
    """The columns that say whose figures a row has."""
    named = [*roles.COMPANY.all(table), *roles.UNIT.all(table)]
    texts = (c for c in table.columns if not c.is_number and not c.is_date and 3 * len(c.texts) <= table.size)
    return list(dict.fromkeys([*named, *texts]))


def _codes_of(table: Table, *but: Column) -> list[Column]:
    """Columns of whole numbers that may say whose figures a row has."""
    whole = (c for c in table.columns if c.is_whole and 1 < len(c.texts) <= table.size / 3 and c not in but)
    return [c for c in whole if c.meaning.ideas <= {"code", "id", "number", "class", "type"}]


def _is_triangle(table: Table, year: Column, age: Column, has_premium: bool) -> bool:
    """Each cell stands once, and each origin has several. A list of claims has no premium and no lag."""
    if age.meaning.has("development") or (has_premium and age.meaning.has("valuation")):
        return True
    labels = labels_of(table)
    if count_of(*labels, year, age) < 0.99 * table.size:
        labels += _codes_of(table, year, age)
    is_cells = count_of(*labels, year, age) >= 0.99 * table.size >= 1.4 * count_of(*labels, year)
    return is_cells and (age.meaning.has("valuation") or _is_dense(labels, year, age))


def _is_dense(labels: list[Column], year: Column, age: Column) -> bool:
    books = count_of(*labels) if labels else 1
    is_in_steps = (age.is_calendar_year and age.is_number) or (age.is_whole and age.known.min() <= 12)
    return is_in_steps and len(year.codes) >= 0.4 * books * len(year.texts) * len(age.texts)


def _is_yearly(table: Table, year: Column, has_premium: bool) -> bool:
    """One row for each year of each book."""
    if len(year.texts) < (2 if has_premium else _FEWEST_YEARS) or len(year.texts) > len(set(year.years)):
        return False
    for codes in ([], *([code] for code in _codes_of(table, year))):
        labels = [*labels_of(table), *codes]
        books = count_of(*labels) if labels else 1
        is_tariff = books > (50 if len(labels) > 2 else roles.MOST_UNITS) and not roles.COMPANY.first(table)
        is_full = table.size >= (0.5 if has_premium else 0.9) * books * len(year.texts)
        if count_of(*labels, year) == table.size and is_full and not is_tariff:
            return True
    return False


def _take_amounts(guess: Guess, counts: list[Column], losses: Sum) -> None:
    table = guess.table
    paid = whole_of(roles.PAID.all(table), table) if losses.says("reserve") or not losses.says("paid") else []
    if paid and not losses.says("paid"):
        losses = losses_in(table, [*counts, *paid]) or losses
    losses.give(guess, "paid" if is_paid_only(losses) else "incurred")
    if not losses.says("paid incurred") and _says(guess, "paid") and not _says(guess, "incurred"):
        guess.columns["paid"] = guess.columns.pop("incurred")
    elif paid:
        guess.columns["paid"] = Sum(paid).setting
    elif not losses.says("paid incurred") and len(guess.columns) > 2 and not _says(guess, "incurred"):
        guess.doubts.append(
            f'check that "{losses.added[0].header}" is incurred. If it is paid, name it `paid`.'
        )
    # Statutory returns state the ceded premium, and give the losses net of reinsurance.
    has_ceded = any(re.search("(?i)ceded", header) for header in table.headers)
    is_net = losses.says("net") or (has_ceded and not losses.says("gross"))
    if premium := premium_in(table, "net" if is_net else "gross"):
        premium.give(guess, "premium")
    guess.take("contracts", roles.CONTRACTS.first(table))
    if counts:
        guess.columns["claims"] = Sum(counts).setting
    _note_companies(guess)


def _take_ibnr(guess: Guess, losses: Sum) -> None:
    """Yearly totals have no triangle to develop them, so young years are too low without their IBNR."""
    ibnr = next((c for c in guess.table.columns if _IBNR.search(c.header) and c.amounts.any()), None)
    if (
        not ibnr
        or guess.uses(ibnr)
        or losses.says("ultimate")
        or any(map(_IBNR.search, guess.headers("incurred")))
    ):
        return
    if losses.says("reserve") and not losses.says("total") and "incurred" in guess.columns:
        guess.columns["incurred"] = Sum([*losses.added, ibnr], losses.less).setting
        guess.doubts.append(f'check that "{ibnr.header}" is not in the other reserves: it is added to them.')
    else:
        guess.doubts.append(
            f'"{ibnr.header}" is not used. Unless the losses include it, young years are too low: add it to '
            "a list under `incurred`."
        )


def _says(guess: Guess, idea: str) -> bool:
    """Whether the name of the file or sheet, or a title in it, has the idea."""
    part = guess.table.parts[0]
    return meaning_of(part.own_name).has(idea) or meaning_of(part.titles).has(idea)


def _note_companies(guess: Guess) -> None:
    companies = roles.COMPANY.all(guess.table)
    if companies and len(companies[0].texts) > 1:
        code, name = companies[0], companies[-1]
        pairs = dict(zip(code.keys, name.keys, strict=True))
        shown = [f"{key} ({value})" if name is not code else key for key, value in pairs.items()]
        guess.offers["only"] = {code.header: code.texts[0]}
        guess.to_do.append(
            f'choose one company with `only`. "{code.header}" has {len(pairs):,}: '
            f"{listed(shown, _MOST_SHOWN)}."
        )


def _settle_cumulative(guess: Guess, year: Column, age: Column, losses: Sum) -> None:
    order = age.numbers if "lag" in guess.columns else np.nan_to_num(age.days)
    rows = np.column_stack([groups_of(*labels_of(guess.table), year), np.nan_to_num(order)])
    cells, places = np.unique(rows, axis=0, return_inverse=True)
    runs = np.split(np.bincount(places.ravel(), losses.values), np.flatnonzero(np.diff(cells[:, 0])) + 1)
    _write_cumulative(guess, runs, losses)
    guess.shape = f"{'a cumulative' if guess.keys['cumulative'] else 'an incremental'} triangle"
    last = int(np.nanmax(year.years))
    known = age.years if "valued" in guess.columns else year.years + age.numbers - np.nanmin(age.numbers)
    is_in_years = "valued" in guess.columns or np.nanmax(age.numbers) <= len(age.texts)
    if is_in_years and year.is_calendar_year and np.nanmax(known) > last + 1:
        guess.late_valuation = last


def _write_cumulative(guess: Guess, runs: list[np.ndarray], losses: Sum) -> None:
    """A running total ends near its largest value, and increments die away."""
    longest = max(map(len, runs), default=0)
    ends = [run[-1] / run.max() for run in runs if len(run) >= max(2, 0.6 * longest) and run.max() > 0]
    by_values = bool(np.median(ends) > 0.55) if ends else True
    said = [idea for idea in ("incremental", "cumulative") if losses.says(idea) or _says(guess, idea)]
    guess.keys["cumulative"] = said[0] == "cumulative" if said else by_values
    is_sure = longest >= 4 and bool(ends) and not 0.35 < np.median(ends) < 0.75
    if not (said or is_sure) or (is_sure and by_values != guess.keys["cumulative"]):
        guess.doubts.append("check `cumulative`: true for amounts to date, false for those of each period.")


def _wide(table: Table, lags: list[str]) -> Guess | None:
    cells = [column for column in table.columns if column.header in lags]
    others = [column for column in table.columns if column not in cells]
    year = origin_of(table) or next((c for c in others if c.is_calendar_year and not c.is_empty), None)
    if claim_number(table) or roles.POLICY.first(table) or not all(column.is_number for column in cells):
        return None
    if year is None and others and others[0].is_whole and share(np.diff(others[0].known) == 1) > 0.9:
        year = others[0]
    guess = Guess("totals", table, shape="a triangle with a column for each lag")
    guess.take("year", year)
    if year is None and not any(table.parts[0].headers[:1]):
        guess.remarks.append("The first column has no header, and is taken for the origin year.")
    elif year is None:
        guess.lacks("year")
    is_paid, is_incurred = _says(guess, "paid"), _says(guess, "incurred report")
    guess.keys["triangle"] = "paid" if is_paid and not is_incurred else "incurred"
    if is_paid == is_incurred:
        guess.doubts.append('check `triangle`: nothing says whether the amounts are "incurred" or "paid".')
    if premium := premium_in(table):
        premium.give(guess, "premium")
    runs = [row[~np.isnan(row)] for row in np.column_stack([column.numbers for column in cells])]
    _write_cumulative(guess, [np.trim_zeros(run, "b") for run in runs], Sum(()))
    _note_companies(guess)
    return guess
