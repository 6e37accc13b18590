"""A list of claims: how it is recognised, and how its rows are read."""

import datetime
from itertools import combinations, pairwise

import numpy as np

from ..text.codes import Code
from ..text.errors import InputError
from ..text.words import counted, listed
from . import columns as roles
from .book import MATERIAL, BookFiles
from .cells import FIRST_YEAR
from .columns import Sum, agree, losses_in, parts_of_total, premium_in, unnamed_amounts, whole_of
from .dates import read_days, read_years
from .deductibles import find_cover
from .entries import Entry
from .headers import meaning_of
from .histories import day_of_loss_run, settle_rows
from .rows import Rows, find_columns, missing_column
from .staging import Shape, stage_list
from .tables import Column, Table, count_of, groups_of, quoted, share
from .units import find_unit, lacks_unit

_KEYS = ("policy", "year", "date", "unit")
# In the order of `claim_rows`.
_FIGURES = ("amount", "paid", "reserve", "deductible", "claim_limit")
_FEWEST_KEYS, _MOST_COMPARED = 20, 50
_FEWEST_MONTHS, _MONTH_LENGTHS = 12, 4
_FEWEST_YEARS = 3
# More days than this are those of payments. Valuations come monthly at most.
_MOST_VALUATIONS = 240


# Recognising


def recognise_claims(entry: Entry) -> None:
    entry.shape = "one row a claim"
    entry.find("policy", roles.POLICY)
    find_unit(entry)
    _take_time(entry)
    year = entry.column("year")
    if year and not entry.headers("date") and not year.meaning.has("underwriting policy start"):
        entry.take("month", entry.free(roles.MONTH))
    if not (losses := _take_amount(entry)):
        return
    _choose_measures(entry, losses)
    find_cover(entry)
    settle_rows(entry, losses)
    if not entry.has_history:
        _take_later_dates(entry, losses)
        _check_single_claims(entry, losses)
    is_valuations = entry.keys.get("rows") == "valuations"
    if entry.headers("valued", "reported") or is_valuations:
        entry.find("reported", roles.REPORTED)
        paid = _paid_beside(entry, losses)
        # Without days of payment, the few claims that are open are all that is known of the reserve.
        is_same = agree if entry.headers("valued") else np.allclose
        if paid and (is_valuations or not is_same(paid.values, losses.values)):
            entry.take("paid", Sum(paid.added, paid.less))
    is_closed = (closed := entry.free(roles.CLOSED_ON)) and closed.is_full
    if losses.is_paid_only and not (is_closed or entry.headers("valued") or is_valuations):
        problem = "leaves out what is still reserved, so open claims are understated."
        remedy = "Use the incurred amount, or set fit.development."
        entry.assume(f"{quoted(*losses.added)} {problem} {remedy}", "columns.amount")


def _take_time(entry: Entry) -> None:
    """A date tells more than a year: it shows part years, and which term a claim fell in."""
    date = entry.free(roles.LOSS_DATE) or entry.standard("date")
    if entry.is_stated("year", "columns.year", "columns.date"):
        is_dated = entry.headers("date", "year") or "year" in entry.keys
        entry.take("date", date)
        entry.take("year", None if is_dated else entry.free(roles.ACCIDENT_YEAR, roles.YEAR))
        return
    year = entry.free(roles.ACCIDENT_YEAR, roles.YEAR) or entry.standard("year")
    if year and year.meaning.has("calendar"):
        # It may be the year of a payment or a valuation.
        others = (c for role in (roles.ACCIDENT_YEAR, roles.YEAR) for c in role.all(entry.table))
        year = next((column for column in others if not column.meaning.has("calendar")), year)
    if date is None and (bare := entry.free(roles.DATE)):
        # Beside a year, a plain date may be any date in the life of the claim.
        date = bare if year is None or share(bare.years == year.years) > 0.99 else None
    year = year or (None if date and date.is_full else entry.free(roles.UNDERWRITING_YEAR))
    if date or year:
        entry.take("date", date)
        # The file's own year may be a financial one.
        if not (date and year and date.is_full and share(date.years == year.years) > 0.99):
            entry.take("year", year)
    elif start := entry.free(roles.START):
        entry.take("date", start)
    elif dates := [c for c in entry.table.columns if not entry.uses(c) and _may_date_a_claim(c)]:
        earliest = min(dates, key=lambda column: float(np.nan_to_num(column.years).mean()))
        entry.take("date", earliest)
        entry.assume(f"no header names the date of loss. Check that {quoted(earliest)} may stand for it.")


def _may_date_a_claim(column: Column) -> bool:
    is_other = column.meaning.has("other age valuation amount incurred deductible limit id")
    is_time = not column.is_empty and (column.is_date or column.is_calendar_year)
    return is_time and column.is_full and not is_other


def _take_amount(entry: Entry) -> Sum | None:
    table = entry.table
    taken = [column for column in table.columns if entry.uses(column)]
    found = losses_in(table, [*taken, *roles.claim_counts(table)])
    if entry.is_stated("columns.amount"):
        stated = entry.column("amount")
        ideas = stated.meaning.ideas if stated else set()
        is_number = "claim" in ideas and ideas <= {"claim", "number", "id"} and (found or len(ideas) > 1)
        if stated and is_number and stated.is_identifier:
            problem = f"{quoted(stated)} is named as the amount, but holds claim numbers."
            remedy = f"Name the right column in {entry.key}.columns.amount."
            entry.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy}", "columns.amount")
        return entry.sum("amount")
    # Reading the column names the cell that is no number.
    said = (c for c in table.columns if c.meaning.has("incurred amount") and not c.meaning.has("other"))
    standard = entry.standard("amount")
    faulty = standard or next((c for c in said if not c.is_number), None)
    if faulty and not faulty.is_empty and (not found or (standard and not faulty.is_number)):
        found = Sum([faulty])
    if not found and (unnamed := [column for column in unnamed_amounts(table) if column not in taken]):
        found = Sum(unnamed[:1])
        problem = f"no header names the amount, though {quoted(*unnamed)} may hold it."
        remedy = f"Name it in {entry.key}.columns.amount. A list of headers is added up."
        entry.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy}", "columns.amount")
    entry.take("amount", found or faulty)
    if premium := premium_in(table):
        why = "Every row is a claim, so the contracts without one are missing, and their premium with them."
        entry.assume(f"{quoted(*premium.added)} is not used. {why}")
    return entry.sum("amount")


def _choose_measures(entry: Entry, losses: Sum) -> None:
    """A ledger has one column of amounts, and another that says what each is."""
    for column, kinds in entry.measures():
        apart = ("premium", "paid", "reserve") if "incurred" in kinds else ("premium",)
        unwanted = [text for kind in apart for text in kinds.get(kind, ())]
        recovered = losses.values[np.isin(column.cells, kinds.get("recovery", []))].sum()
        wanted = [text for text in column.values if text not in unwanted]
        if recovered > MATERIAL * abs(losses.values.sum()) and "paid" in kinds:
            problem = f"{quoted(column)} has {listed(column.texts)}, and the recoveries are above 0."
            remedy = f"Make them negative, or list the kinds that add up in {entry.key}.only."
            offer = {column.header: [text for text in wanted if text not in kinds["recovery"]]}
            entry.stop(Code.ROWS_TO_CHOOSE, f"{problem} {remedy}", "only", offer)
        elif unwanted:
            entry.keep_only(column, wanted)
            entry.remarks.append(f"{listed(unwanted)} would not add up with the other rows.")


def _paid_beside(entry: Entry, losses: Sum) -> Sum | None:
    """What is paid of an amount that includes reserves."""
    if losses.is_paid_only:
        return losses
    paid = whole_of([column for column in roles.PAID.all(entry.table) if column.amounts.any()], entry.table)
    return Sum(paid, losses.less) if paid else None


def _take_later_dates(entry: Entry, losses: Sum) -> None:
    entry.find("valued")
    paid, loss = _paid_beside(entry, losses), entry.column("date", "year")
    # Claims that were each paid at once, on a known day, make a triangle.
    date = entry.free(roles.PAID_ON, roles.CLOSED_ON)
    is_all_paid = agree(losses.values, paid.values) if paid else not losses.says("incurred reserve")
    if date and loss and date.filled.all() and is_all_paid and "valued" not in entry.columns:
        lags = date.years - loss.years
        if (lags > 0).any() and not (lags < 0).any():
            entry.take("valued", date)
    if entry.headers("valued"):
        entry.shape += ", with its day of payment"
    # Claims that were reported in a later year show how many of the young years' are still to come.
    if (date := entry.free(roles.REPORTED)) and loss and date.is_full:
        lags = date.years - loss.years
        if (lags > 0).any() and share(lags >= 0) > 0.99:
            entry.take("reported", date)


def _check_single_claims(entry: Entry, losses: Sum) -> None:
    """Without a claim's number, the rows may be a triangle, several valuations or totals."""
    table, date, unit = entry.table, entry.column("date"), entry.column("unit")
    if entry.is_stated("rows") or entry.headers("claim"):
        return
    if (date or entry.headers("policy")) and _is_doubled(table, losses):
        problem = "nearly every row stands twice, as if the file had been added to itself."
        remedy = f'Remove the copies, or set {entry.key}.rows = "claims".'
        entry.stop(Code.REPEATED_ROWS, f"{problem} {remedy}", "rows")
    elif sign := _sign_of_repeats(entry, losses):
        entry.stop(
            Code.REPEATED_ROWS,
            f"its rows look like the same losses at several dates, {sign}. Put a triangle under "
            "[data.totals]. Of loss runs, name the claims' number in `columns.claim`, or keep one date with "
            f'`only`. Set {entry.key}.rows = "claims" if each row is another claim.',
            "rows",
        )
    elif several := [count for count in roles.CLAIM_COUNT.all(table) if count.known.max(initial=0) > 1]:
        entry.assume(f"each row is read as one claim, though {quoted(several[0])} counts several in some.")
    elif date and table.size >= _FEWEST_MONTHS and not entry.headers("policy"):
        days = {datetime.date.fromordinal(int(day)).day for day in date.days if day > 0}
        if len(days) <= _MONTH_LENGTHS and count_of(*filter(None, (date, unit))) == table.size:
            problem = "each month or quarter has one row, which is read as one claim."
            entry.assume(f"{problem} If it is a total, this is [data.totals], with year = {quoted(date)}.")


def _is_doubled(table: Table, losses: Sum) -> bool:
    amounts = losses.added[0]
    if len(amounts.texts) < _FEWEST_KEYS or 1.8 * len(amounts.texts) > table.size:
        return False
    return share(np.bincount(groups_of(*table.columns)) == 2) > 0.9


def _sign_of_repeats(entry: Entry, losses: Sum) -> str | None:
    table = entry.table
    key = [column for role in ("policy", "unit", "year", "date") if (column := entry.column(role))]
    if not entry.headers("year", "date") or not key or not table.size:
        return None
    for step in filter(None, (entry.column("valued"), roles.VALUED.first(table), roles.LAG.first(table))):
        is_of_time = step.meaning.has("valuation development")
        if is_of_time and 1 < len(step.texts) <= min(_MOST_VALUATIONS, table.size / 2):
            own = table.by(key[0]) if entry.headers("policy") else table
            same = own.own(*key, step)
            if count_of(*same) > 1.3 * count_of(*same[:-1]):
                return f"by {quoted(step)}"
    if entry.headers("policy") or table.size < table.count:
        return None
    if losses.says("cumulative") and count_of(*key) < table.size:
        return "by their header"
    if len(key[-1].texts) > _MOST_VALUATIONS:
        return None
    units = unit.codes if (unit := entry.column("unit")) else np.zeros(table.size)
    years = np.nan_to_num(key[-1].years)
    for own in (units == each for each in set(units)):
        if _is_staircase([losses.values[own & (years == year)] for year in np.unique(years[own])]):
            return "as each year has a row less than the one before"
    return None


def _is_staircase(years: list[np.ndarray]) -> bool:
    """Whether each year has a row less than the one before, or as many, with amounts that level off."""
    counts = [len(amounts) for amounts in years]
    steps = {before - after for before, after in pairwise(counts)}
    if len(years) < _FEWEST_YEARS or counts[0] < _FEWEST_YEARS or not steps <= {0, 1}:
        return False
    ratios = [after / before for amounts in years for before, after in pairwise(amounts) if before > 0]
    rises = sum(ratio > 0.95 for ratio in ratios) >= 0.9 * len(ratios) and sum(r != 1 for r in ratios) > 1
    if counts[0] > counts[-1]:
        return rises and len(ratios) >= 6
    return rises and len(ratios) >= 12 and ratios[-1] < 1.2 < ratios[0]


def leave_out_extracts(entries: list[Entry]) -> None:
    """Of two files of one entry that list the same claims under other headers, the longer is read."""
    numbered = [entry for entry in entries if entry.column("claim") and entry.sum("amount")]
    numbered.sort(key=lambda entry: -entry.table.count)
    for longer, shorter in combinations(numbered[:_MOST_COMPARED], 2):
        if longer.key == shorter.key and not longer.left_out and _are_the_same(longer, shorter):
            shorter.left_out = f"it lists the claims of {longer.table.name} again"


def _are_the_same(longer: Entry, shorter: Entry) -> bool:
    """Whether they have the same claim numbers, on the same policies or days, at the same cost."""

    def is_shared(role: str) -> bool:
        ours, theirs = longer.column(role), shorter.column(role)
        found, count = shorter.table.overlap(theirs, longer.table, ours) if ours and theirs else (0, 0)
        return found > 0.95 and count >= _FEWEST_KEYS

    ours, theirs = (losses.values for entry in (longer, shorter) if (losses := entry.sum("amount")))
    is_same_sum = abs(ours.sum() - theirs.sum()) <= 1e-4 * abs(ours.sum())
    is_alike = is_same_sum or len(set(ours) & set(theirs)) > 0.9 * len(set(theirs))
    return is_alike and is_shared("claim") and (is_shared("policy") or is_shared("date"))


def lines_side_by_side(entry: Entry) -> list[Entry]:
    """An entry for each line, where a claim's amount is the sum of a column for each."""
    total = entry.column("amount")
    is_open = lacks_unit(entry) and not entry.is_stated("columns.amount", "columns.unit")
    if not (total and is_open) or entry.headers("deductible", "claim_limit", "paid"):
        return [entry]
    parts = parts_of_total(total, entry.table)
    # What is paid on one claim has parts too, but they are heads of cost and no lines.
    heads = "paid reserve expense recovery estimate other"
    if total.meaning.has("paid") or not all(p.meaning.qualifier and not p.meaning.has(heads) for p in parts):
        return [entry]
    if parts:
        remark = f"{quoted(total)} is the sum of {quoted(*parts)}. Each of these is a unit."
        entry.remarks.append(f"{remark} For one unit, keep one entry, with amount = {quoted(total)}.")
    return entry.lines({part.meaning.qualifier: {"amount": part.header} for part in parts})


# Selecting


def select_claims(rows: Rows, book: BookFiles) -> None:
    """Adds a file's rows to `claim_rows`."""
    _settle_columns(rows)
    is_beside = book.is_side_by_side(rows.found, "amount")
    shape = Shape(_KEYS, "amount", _FIGURES, is_beside or rows.has("reserve"))
    staged, figure = stage_list(rows, shape, money=_FIGURES)
    if not is_beside and not rows.has("reserve"):
        rows.refuse(f"{figure['amount']} IS NULL", "amount", "is empty. Fill it in, or remove the row")
    for role in filter(rows.has, ("amount", "paid")):
        figure[role] = f"coalesce({figure[role]}, 0)"
    amount, kind = figure["amount"], rows.settings.rows
    if kind == "valuations":
        rows.refuse("valued IS NULL", "valued", "is empty. Give each row the day of its valuation")
    if rows.count(f"{amount} < 0") > 1 and not rows.count(f"{amount} > 0"):
        problem = f'{rows.label}: no amount in column "{rows.header("amount")}" is above 0.'
        raise InputError(f"{problem} Give claims as positive amounts; a negative one is a recovery.")
    if kind != "payments":
        treatment = (
            "One that equals a claim of its policy and year reverses that claim. The others are recoveries, "
            "which lower the loss and are not counted as claims"
        )
        rows.warn_of(f"{amount} < 0", Code.NEGATIVE_AMOUNT, "a negative amount", treatment)

    year, year_join = read_years(rows)
    days, day_joins = read_days(rows, {"date": False, "other_date": False, "reported": False, "valued": True})
    has_unit = rows.has("unit") or rows.settings.unit
    unit, unit_join = book.names.read(rows) if has_unit or not book.data.policies else ("NULL", "")
    claim = _claim_number(rows, is_beside)
    if kind == "valuations" and not rows.has("valued"):
        days["valued"] = day_of_loss_run(rows, claim)
    # The start of a claim's policy gives its year, but is no day of loss.
    dated = next(filter(rows.has, ("date", "other_date")), None)
    said = meaning_of(rows.header(dated) if dated else "start")
    is_loss = not said.has("start") or said.has("loss accident claim")
    loss_date = days[dated] if dated and is_loss else _first_of_month(rows, year)
    # In a loss run, a 0 may be what is left of an earlier valuation.
    kept = f"{amount} <> 0" if is_beside and kind != "valuations" else "true"
    rows.con.execute(
        f"""INSERT INTO claim_rows
            SELECT {rows.identity}, {rows.identifier("policy")}, {claim}, {year}, {unit}, {loss_date},
                {days["reported"]}, {days["valued"]}, {", ".join(figure[role] for role in _FIGURES)},
                {rows.settings.amounts == "net"}, {is_loss and dated == "date"}, 1
            FROM cells {year_join} {unit_join} {day_joins} WHERE {kept}"""
    )
    staged.reconcile(kept)


def _settle_columns(rows: Rows) -> None:
    find_columns(rows, {"unit": ""})  # Beside a stated unit, its column still gives totals away.
    columns = rows.columns
    if "amount" not in columns:
        raise missing_column(rows, "amount")
    if rows.found.has_history and "claim" not in columns:
        otherwise = f"Its {rows.settings.rows} are gathered by claim. A triangle belongs under [data.totals]."
        raise missing_column(rows, "claim", otherwise)
    if rows.settings.rows != "payments":
        columns.pop("reserve", None)
    elif "reserve" in columns:
        # The balance counts by its changes, in place of its share of `amount`.
        parts = {part: columns.pop(part) for part in rows.parts("amount")}
        others = [part for part, position in parts.items() if position != columns["reserve"]]
        if not others or "minus" in others[0]:
            raise missing_column(rows, "amount", "It needs the payments beside the reserve.")
        columns |= {part if at else "amount": parts[part] for at, part in enumerate(others)}
    rows.settle_year()


def _first_of_month(rows: Rows, year: str) -> str:
    """The SQL of the day that stands for a month or a quarter, which a column gives beside the year."""
    if not rows.has("month"):
        return "NULL"
    step = 3 if meaning_of(rows.header("month")).has("quarter") else 1
    month = rf"({step} * (try_cast(regexp_extract(month, '\d+') AS INTEGER) - 1) + 1)"
    is_wrong = f"month IS NOT NULL AND NOT coalesce({month} BETWEEN 1 AND 12, false)"
    rows.refuse(is_wrong, "month", "is not the number of a month or a quarter. Correct it")
    return f"if({year} >= {FIRST_YEAR}, make_date({year}, {month}, 1), NULL)"


def _claim_number(rows: Rows, is_beside: bool) -> str:
    """The SQL of a claim's number, or else of its row, which is what lines side by side have in common.

    Among payments, a few rows without a number are claims of their own. A valuation would count again.
    """
    count, where = rows.find("claim IS NULL") if rows.found.has_history else (0, "")
    if count and (rows.settings.rows == "valuations" or count > MATERIAL * rows.count()):
        rows.refuse("claim IS NULL", "claim", "is empty. Give each row the number of its claim")
    if count:
        rows.note(f"{counted(count, 'payment')} without a claim number ({where}). Each is a claim.")
    parts = [rows.identifier(part) for part in rows.parts("claim") or ["claim"]]
    claim = parts[0] if len(parts) == 1 else f"nullif(concat_ws(' ', {', '.join(parts)}), '')"
    return f"coalesce({claim}, 'row ' || record)" if count or (is_beside and not rows.has("claim")) else claim
