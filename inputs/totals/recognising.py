"""Recognises yearly totals and triangles, long or with a column for each lag."""

import re

import numpy as np

from ...text.words import listed
from .. import columns as roles
from ..columns import Sum, claim_number, claims_in, losses_in, premium_in, whole_of
from ..entries import Entry
from ..headers import meaning_of, measure_kinds
from ..settings.data import TotalSettings
from ..tables import Column, Table, count_of, groups_of, share
from ..units import find_unit, paired_lines
from .lags import lag_headers

_FEWEST_YEARS = 4
_MOST_SHOWN = 6
_MOST_PERIODS = 400
_WITH_LOSS = 0.7
_IBNR = re.compile("(?i)ibne?r")


def holds_totals(table: Table) -> bool:
    return _guess(_blank(table)) is not None


def recognise_totals(entries: list[Entry]) -> list[Entry]:
    """An entry that names a column other than its unit, or its `triangle`, is read as it says."""
    found = []
    for entry in entries:
        if set(entry.columns) <= {"unit"} and not entry.is_stated("triangle", "year"):
            guess = _guess(_blank(entry.table, entry.key)) or _premiums(_blank(entry.table))
            if guess.headers("lag", "valued") or not (entry.standard("lag") or entry.standard("valued")):
                _adopt(entry, guess)
        if not find_unit(entry) and not entry.is_stated("unit"):
            companies = roles.COMPANY.all(entry.table)
            labels = (c for c in labels_of(entry.table) if c not in companies and not entry.uses(c))
            is_open = (c for c in labels if len(c.texts) > 1 and not measure_kinds(c.texts) and entry.shape)
            entry.take("unit", next((column for column in is_open if not entry.filters_by(column)), None))
        found += [line for own in _by_measure(entry) for line in paired_lines(own)]
    return found


def _blank(table: Table, key: str = "data.totals") -> Entry:
    return Entry.of("totals", key, TotalSettings(path=table.parts[0].label), table)


def _adopt(entry: Entry, guess: Entry) -> None:
    entry.columns = guess.columns | entry.columns
    entry.keys = guess.keys | entry.keys
    entry.shape, entry.remarks, entry.stops, entry.offers = (
        guess.shape,
        guess.remarks,
        guess.stops,
        guess.offers,
    )
    entry.doubts = [
        doubt for doubt in guess.doubts if not ("`cumulative`" in doubt and entry.is_stated("cumulative"))
    ]


def _premiums(guess: Entry) -> Entry:
    if premium := premium_in(guess.table):
        guess.take("year", origin_of(guess.table))
        guess.take("premium", premium)
        guess.take("contracts", roles.CONTRACTS.first(guess.table))
    return guess


def _by_measure(entry: Entry) -> list[Entry]:
    """Where a column says what each amount is, there is an entry for each kind."""
    found = (c for c in entry.table.columns if not c.meaning.has("status") and measure_kinds(c.texts))
    column = next(found, None) if entry.shape else None
    if column is None:
        return [entry]
    kinds, amount = measure_kinds(column.texts), entry.columns.get("incurred") or entry.columns.get("paid")
    values = {"incurred": kinds.get("incurred") or kinds.get("loss"), "paid": kinds.get("paid")}
    values["premium"] = kinds.get("premium") if amount else None
    entries = []
    for role, (first, *_) in ((role, texts) for role, texts in values.items() if texts):
        entries.append(own := entry.copy())
        own.keys["only"] = {**entry.keys.get("only", {}), column.header: first}
        own.columns = {key: header for key, header in own.columns.items() if key not in ("incurred", "paid")}
        if amount:
            own.columns[role] = amount
        else:
            own.keys["triangle"] = role
    if not entries:
        message = f'"{column.header}" has {listed(column.texts)}. Choose one with {entry.key}.only.'
        entry.stop("rows_to_choose", message, "only")
        return [entry]
    settled = ("check `triangle`", "If it is paid", "is a year's total")
    entries[0].doubts = [doubt for doubt in entry.doubts if not any(text in doubt for text in settled)]
    entries[0].stops = entry.stops
    if len(entries) < len(column.texts):
        read = listed(own.keys["only"][column.header] for own in entries)
        entries[0].assume(
            f'"{column.header}" has {listed(column.texts)}. Check that {read} are the ones to read.'
        )
    return entries


def _guess(guess: Entry) -> Entry | None:
    table = guess.table
    counts, losses = claims_in(table)
    if lags := lag_headers(table.headers):
        return _wide(guess, lags)
    has_premium = premium_in(table) is not None
    year = origin_of(table) or (roles.DATE.first(table) if has_premium else None)
    if not (year and losses and table.size) or claim_number(table) or roles.POLICY.first(table):
        return None
    if len(year.texts) > _MOST_PERIODS:
        return None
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


def _take_amounts(guess: Entry, counts: list[Column], losses: Sum) -> None:
    table = guess.table
    paid = whole_of(roles.PAID.all(table), table) if losses.says("reserve") or not losses.says("paid") else []
    if paid and not losses.says("paid"):
        losses = losses_in(table, [*counts, *paid]) or losses
    guess.take("paid" if losses.is_paid_only else "incurred", losses)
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
        guess.take("premium", premium)
    guess.take("contracts", roles.CONTRACTS.first(table))
    if counts:
        guess.columns["claims"] = Sum(counts).setting
    _note_companies(guess)


def _take_ibnr(guess: Entry, losses: Sum) -> None:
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


def _says(guess: Entry, idea: str) -> bool:
    """Whether the name of the file or sheet, or a title in it, has the idea."""
    part = guess.table.parts[0]
    return meaning_of(part.own_name).has(idea) or meaning_of(part.titles).has(idea)


def _note_companies(guess: Entry) -> None:
    companies = roles.COMPANY.all(guess.table)
    if companies and len(companies[0].texts) > 1:
        code, name = companies[0], companies[-1]
        pairs = dict(zip(code.cells, name.cells, strict=True))
        shown = [f"{key} ({value})" if name is not code else key for key, value in pairs.items()]
        message = (
            f'choose one company with `only`. "{code.header}" has {len(pairs):,}: '
            f"{listed(shown, _MOST_SHOWN)}."
        )
        guess.stop("rows_to_choose", message, "only", {code.header: code.texts[0]})


def _settle_cumulative(guess: Entry, year: Column, age: Column, losses: Sum) -> None:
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
        guess.offers["valuation_date"] = last
        guess.assume(
            f"the last origin year is {last}, but it has later valuations. To stand at the end of {last}, "
            "with what was known then, set valuation_date."
        )


def _write_cumulative(guess: Entry, runs: list[np.ndarray], losses: Sum) -> None:
    """A running total ends near its largest value, and increments die away."""
    longest = max(map(len, runs), default=0)
    ends = [run[-1] / run.max() for run in runs if len(run) >= max(2, 0.6 * longest) and run.max() > 0]
    by_values = bool(np.median(ends) > 0.55) if ends else True
    said = [idea for idea in ("incremental", "cumulative") if losses.says(idea) or _says(guess, idea)]
    guess.keys["cumulative"] = said[0] == "cumulative" if said else by_values
    is_sure = longest >= 4 and bool(ends) and not 0.35 < np.median(ends) < 0.75
    if not (said or is_sure) or (is_sure and by_values != guess.keys["cumulative"]):
        guess.doubts.append("check `cumulative`: true for amounts to date, false for those of each period.")


def _wide(guess: Entry, lags: list[str]) -> Entry | None:
    table = guess.table
    cells = [column for column in table.columns if column.header in lags]
    others = [column for column in table.columns if column not in cells]
    year = origin_of(table) or next((c for c in others if c.is_calendar_year and not c.is_empty), None)
    if claim_number(table) or roles.POLICY.first(table) or not all(column.is_number for column in cells):
        return None
    if year is None and others and others[0].is_whole and share(np.diff(others[0].known) == 1) > 0.9:
        year = others[0]
    guess.shape = "a triangle with a column for each lag"
    guess.take("year", year)
    if year is None and not any(table.parts[0].headers[:1]):
        guess.remarks.append("The first column has no header, and is taken for the origin year.")
    is_paid, is_incurred = _says(guess, "paid"), _says(guess, "incurred report")
    guess.keys["triangle"] = "paid" if is_paid and not is_incurred else "incurred"
    if is_paid == is_incurred:
        guess.doubts.append('check `triangle`: nothing says whether the amounts are "incurred" or "paid".')
    if premium := premium_in(table):
        guess.take("premium", premium)
    runs = [row[~np.isnan(row)] for row in np.column_stack([column.numbers for column in cells])]
    _write_cumulative(guess, [np.trim_zeros(run, "b") for run in runs], Sum(()))
    _note_companies(guess)
    return guess
