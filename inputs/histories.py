"""Claims with several rows: whether those are payments or valuations, and the history that they make."""

import re

import numpy as np

from ..text.codes import Code
from ..text.words import counted, listed
from . import columns as roles
from .book import MATERIAL, BookFiles, in_files
from .cells import date_in_name
from .columns import Sum, agree, claim_number
from .entries import Entry
from .numbers import exact_sum, without_residue
from .rows import Rows
from .tables import Column, Table, count_of, groups_of, quoted, share

# Of a claim's payments about half exceed the one before. Running totals seldom fall, and often stand still.
_RISING, _FEWEST_STEPS = 0.9, 20
# A title may also give the day on which it was printed, or the years that it covers.
_AS_AT = re.compile(r"(?i)\b(?:valu\w+|evaluat\w+|as (?:at|of)|stichtag|stand)\b(.{0,32})")
# Later valuations come later, and then later files and rows.
_ORDER = "(coalesce(valued - DATE '1800-01-01', 0)::HUGEINT << 64) + position"
_CHOICES = (
    '"payments" if a claim\'s rows add up, "valuations" if its last row counts, or "claims" if each row is '
    "another claim"
)


# Recognising


class _InTurn:
    """The rows of a sample in the order of their claims and dates."""

    def __init__(self, key: list[Column], date: Column | None) -> None:
        claims = groups_of(*key)
        self.date = date
        self.order = np.lexsort((np.nan_to_num(date.days) if date else np.arange(len(claims)), claims))
        # Whether each row after the first is of the claim before it.
        self.same = (np.diff(claims[self.order]) == 0) & key[0].filled[self.order][1:]

    def run_up(self, losses: Sum) -> bool | None:
        """Whether a claim's amounts look like running totals. None where they do not tell."""
        amounts = losses.values[self.order]
        before, after = amounts[:-1][self.same], amounts[1:][self.same]
        if len(before) < _FEWEST_STEPS or agree(before, after):
            return None
        if share(after >= before) >= _RISING:
            # Equal instalments never fall either.
            return True if share(after > before) > 0.25 else None
        # An incurred amount goes up and down, but stays near the one before.
        is_near = share(np.abs(after - before) <= 0.25 * np.abs(before)) > 0.6
        return None if is_near or share(after >= before) > 0.7 else False

    def stand_still(self, losses: Sum) -> bool:
        """Whether most of a claim's amounts are the one before, though claims differ."""
        is_equal = np.diff(losses.values[self.order]) == 0
        return share(is_equal[self.same]) > 0.5 and share(is_equal[~self.same]) < 0.2


def settle_rows(entry: Entry, losses: Sum) -> None:
    """Finds the claim's number, and what rows that share one are."""
    is_named = "claim" in entry.columns
    entry.take("claim", None if is_named else _number_column(entry))
    numbers = entry.sum("claim")
    if not numbers or entry.keys.get("rows") == "claims":
        return
    table = entry.table.by(numbers.added[0])
    losses = Sum(table.own(*losses.added), table.own(*losses.less))
    key = table.own(*numbers.added, entry.column("policy"), entry.column("unit"))
    if not is_named and _repeats(key) and (why := _check_number(entry, table, key, losses)):
        entry.ignore("claim")
        entry.remarks.append(f"{quoted(key[0])} is not used: {why}.")
        return
    date = _date_of_rows(entry, table, key)
    if _repeats(key) and not entry.is_stated("rows"):
        _settle_repeats(entry, table, key, losses, date)
    if not entry.has_history:
        return
    is_valuations = entry.keys["rows"] == "valuations"
    entry.shape = f"a row for each {'valuation' if is_valuations else 'payment'} of a claim"
    entry.take("valued", date or entry.free(roles.VALUED if is_valuations else roles.PAID_ON))
    entry.find("valued")
    if is_valuations:
        _tell_parts_apart(entry, table, key)
    else:
        # Among payments, a reserve that is never released is what is left after each.
        for column in losses.added:
            is_reserve = column.meaning.has("reserve") and not column.meaning.has("incremental")
            if is_reserve and len(losses.added) > 1 and column.amounts.any() and column.amounts.min() >= 0:
                entry.take("reserve", column)
        if entry.headers("reserve"):
            entry.facts.append("only a claim's last reserve counts")
    for role in ("date", "year") if date else ():
        if entry.columns.get(role) == entry.columns["valued"] and not entry.is_stated(f"columns.{role}"):
            del entry.columns[role]


def _repeats(key: list[Column]) -> int:
    """The rows that have the key of an earlier one."""
    claims = groups_of(*key)[key[0].filled]
    return len(claims) - len(np.unique(claims))


def _check_number(entry: Entry, table: Table, key: list[Column], losses: Sum) -> str | None:
    """Why a number that repeats is not the claims', where only a header points to it.

    Numbers may be those of a batch. Where they begin again each year, it adds the time of loss to `key`.
    """
    number, repeats, is_stated = key[0], _repeats(key), entry.is_stated("rows")
    rows = int(number.filled.sum())
    if not is_stated and rows - repeats < min(10, rows / 20):
        return "it has too few values to number the claims"
    when = next(iter(table.own(_time_of_loss(entry))), None)
    if not when or repeats - _repeats([*key, when]) <= 0.1 * min(repeats, rows - repeats):
        return None
    in_turn = _InTurn(key, when)
    if in_turn.run_up(losses) or (repeats >= _FEWEST_STEPS and in_turn.stand_still(losses)):
        # The same losses stand under several times, which are then those of the valuations.
        entry.take("valued", when)
        return None
    key.append(when)
    is_batch = _repeats(key) <= 0.1 * rows or rows > 10 * len(number.texts)
    if not is_stated and is_batch and not _date_of_rows(entry, table, key):
        return "one number stands for losses of different times"
    entry.take("claim", Sum([number, when]))
    return None


def _number_column(entry: Entry) -> Column | None:
    """A column headed `ID` may be the policy's, so it counts only beside dates of payments or valuations."""
    table = entry.table
    if (number := claim_number(table)) and not entry.uses(number):
        return number
    is_dated = entry.has_history or entry.headers("valued") or entry.free(roles.VALUED, roles.PAID_ON)
    plain = (c for c in roles.BARE_ID.all(table) if not c.meaning.qualifier and not entry.uses(c))
    return (entry.standard("claim") or next(plain, None)) if is_dated else None


def _time_of_loss(entry: Entry) -> Column | None:
    """None where a plain date may be that of a payment."""
    when = entry.column("date", "year")
    is_of_loss = when and when.is_full and when.meaning.has("loss accident claim year")
    return when if when and is_of_loss and not when.meaning.has("paid transaction") else None


def _date_of_rows(entry: Entry, table: Table, key: list[Column]) -> Column | None:
    """The column of dates that tells a claim's rows apart, if it has several."""
    if not (repeats := _repeats(key)):
        return None
    if "valued" in entry.columns:
        return next(iter(table.own(entry.column("valued"))), None)
    for role, least in ((roles.VALUED, 0.1), (roles.PAID_ON, 0.1), (roles.DATE, 0.5)):
        for date in role.all(table):
            if count_of(*key, date) - count_of(*key) > least * repeats:
                return date
    others = (c for c in table.columns if c.is_full and (c.is_date or c.is_calendar_year))
    return next((date for date in others if count_of(*key, date) - count_of(*key) > 0.9 * repeats), None)


def _settle_repeats(entry: Entry, table: Table, key: list[Column], losses: Sum, date: Column | None) -> None:
    rows, repeats, name = _InTurn(key, date), _repeats(key), quoted(key[0])
    added, last = losses.values.sum(), losses.values[rows.order][np.append(~rows.same, True)].sum()
    is_by_file = count_of(*key, table.origin) - count_of(*key) > repeats / 2
    are_copies = not is_by_file and count_of(*table.columns) - count_of(*key) <= repeats / 2
    is_valuations = None if are_copies else _are_valuations(table, losses, rows, is_by_file)
    said = f"{name} repeats, and the last rows of the claims have {last / (added or 1):.0%} of the sum."
    if is_valuations is not None:
        entry.set("rows", "valuations" if is_valuations else "payments", said)
        if is_valuations and not (date or is_by_file) and rows.run_up(losses):
            entry.ignore("valued")  # The amounts show that the rows are in their order.
    elif abs(added - last) > MATERIAL * abs(added):
        said += " Most of those rows are alike in every column." if are_copies else ""
        offer = "valuations" if are_copies else "payments"
        entry.stop(Code.REPEATED_ROWS, f"{said} Set {entry.key}.rows = {_CHOICES}.", "rows", offer)
    else:
        entry.assume(f"{name} repeats in a few rows. Each counts as a claim: remove any copies.")


def _are_valuations(table: Table, losses: Sum, rows: _InTurn, is_by_file: bool) -> bool | None:
    """By the amounts, and where they do not tell by the headers. None if neither does, or if they clash."""
    date, by_values = rows.date, rows.run_up(losses)
    is_valued, is_paid_on = date in roles.VALUED.all(table), date in roles.PAID_ON.all(table)
    if losses.says("incremental") or any(c.meaning.ideas >= {"transaction", "amount"} for c in losses.added):
        return None if by_values else False
    # Reserves may be far out, so that even valuations look like payments.
    is_loss_run = losses.says("incurred reserve") and (is_valued or (is_by_file and not date))
    if is_loss_run or losses.says("cumulative"):
        return True
    if by_values is not None:
        return by_values
    is_periodic = date and len(date.texts) <= rows.same.sum() / 10 and not is_paid_on
    if is_valued or (is_periodic and rows.stand_still(losses)):
        return True
    is_booked = is_paid_on or roles.TRANSACTION.first(table)
    if losses.says("paid") and losses.says("reserve") and is_booked:
        return bool(rows.run_up(Sum([column for column in losses.added if column.meaning.has("paid")])))
    return False if is_booked and not losses.says("incurred") else None


def _tell_parts_apart(entry: Entry, table: Table, key: list[Column]) -> None:
    """A loss run may give a row to each cover or claimant of a claim."""
    valued = table.column(*entry.headers("valued")) if entry.headers("valued") else table.origin
    is_undated = valued is table.origin and len(table.parts) == 1
    if not valued or is_undated or entry.is_stated("columns.claim") or count_of(*key, valued) == table.size:
        return
    for column in table.columns:
        is_label = not column.is_number or column.meaning.has("number id code")
        # A status tells rows apart too, but it changes from one valuation to the next.
        is_lasting = is_label and len(column.texts) < 50 and not column.meaning.has("status date")
        if is_lasting and count_of(*key, valued, column) == table.size and (numbers := entry.sum("claim")):
            entry.take("claim", Sum([*numbers.added, column]))
            return


def day_of_loss_run(rows: Rows, claim: str) -> str:
    """The SQL of the day in a loss run's title or name. `claim` is the SQL of a claim's number."""
    titles = (" ".join(cells) for cells in rows.part.title_rows)
    stated = (after[0] for title in titles if (after := _AS_AT.findall(title)))
    day = next(filter(None, map(date_in_name, (*stated, rows.label))), None)
    # A name may as well give the year of the accidents, whose claims are then listed again and again.
    are_repeated = f"count(*) > 1.2 * count(DISTINCT ({rows.identifier('policy')}, {claim}))"
    return "NULL" if day is None or rows.select(are_repeated)[0] else f"DATE '{day}'"


# Combining


def combine_claims(book: BookFiles) -> None:
    """Leaves one row a claim in `claim_rows`, and its amounts up to each day in `claim_steps`."""
    files = book.of("claims")
    # A claim with one dated row was settled on that day, unless all share it: then it is the file's date.
    settled = [file for file in files if not file.found.has_history and file.has("valued")]
    book.con.execute(
        f"""INSERT INTO claim_steps SELECT position, coalesce(valued, last), {_basis(settled)} FROM claim_rows
            JOIN (SELECT file, max(valued) AS last FROM claim_rows WHERE {in_files(settled)} GROUP BY file
                HAVING min(valued) < last) USING (file)"""
    )
    # Each payment takes the change in its claim's reserve. An empty reserve is unchanged.
    book.con.execute(
        """UPDATE claim_rows SET amount = amount + change FROM (
                SELECT position, reserve - lag(reserve, 1, 0) OVER (
                    PARTITION BY policy, claim, unit ORDER BY valued NULLS LAST, position) AS change
                FROM claim_rows WHERE reserve IS NOT NULL) AS changes
            WHERE claim_rows.position = changes.position"""
    )
    book.add_up("claim_rows", "amount", files)
    if payments := [file for file in files if file.settings.rows == "payments"]:
        _gather(book, payments)
    if loss_runs := [file for file in files if file.settings.rows == "valuations"]:
        _check_valuations(book, loss_runs)
        _follow_moved_claims(book, in_files(file for file in loss_runs if file.has("unit")))
        _gather(book, loss_runs)
        book.add_up("claim_rows", "amount", loss_runs)


def _with_incurred(files: list[Rows]) -> list[Rows]:
    """Those whose `amount` is what is incurred. In the others it is what is paid."""
    both = [file for file in files if file.has("paid") and file.named("paid") != file.named("amount")]
    return both + [file for file in files if file.settings.rows == "valuations" and not file.has("paid")]


def _basis(files: list[Rows]) -> str:
    """The SQL of a row's `incurred` and `paid`."""
    is_incurred = in_files(_with_incurred(files))
    return f"if({is_incurred}, amount, NULL) AS incurred, if({is_incurred}, paid, amount) AS paid"


def _gather(book: BookFiles, files: list[Rows]) -> None:
    """Makes each claim one row. It keeps the position of its first, and belongs to the file of its last."""
    chosen = in_files(files)
    if files[0].settings.rows == "payments":
        amount, paid = (without_residue(exact_sum(name), f"max(abs({name}))") for name in ("amount", "paid"))
        year = "min(year)"
        own = f"""max(COLUMNS(['file', 'deductible', 'claim_limit'])), min(loss_date) AS loss_date,
            {amount} AS amount, coalesce({paid}, {amount}) AS paid"""
    else:
        latest = "COLUMNS(['file', 'loss_date', 'amount', 'paid', 'deductible', 'claim_limit'])"
        year, own = f"arg_max(year, {_ORDER})", f"arg_max({latest}, {_ORDER})"
    book.con.execute(
        f"""CREATE TEMP TABLE whole AS
            SELECT policy, claim, unit, min(position) AS position, min(reported) AS reported,
                max(valued) AS valued, bool_or(is_net) AS is_net, bool_or(is_dated) AS is_dated,
                1 AS pooled, min(year) < max(year) AS has_years, count(*) AS rows, {own},
                coalesce({year}, year(min(reported)), year(min(valued))) AS year
            FROM claim_rows WHERE {chosen} GROUP BY policy, claim, unit"""
    )
    _check_years(book, files[0])
    book.con.execute(
        f"""INSERT INTO claim_steps {_steps(files)};
        DELETE FROM claim_rows WHERE {chosen};
        INSERT INTO claim_rows BY NAME SELECT * EXCLUDE (has_years, rows) FROM whole;
        DROP TABLE whole"""
    )


def _steps(files: list[Rows]) -> str:
    """The SQL of the amounts of each claim in `whole`, up to each of its days."""
    chosen, is_payments = in_files(files), files[0].settings.rows == "payments"
    # A reserve that has no date of payment was known at the last date of its files.
    undated = f"(SELECT max(valued) FROM claim_rows WHERE {chosen})" if is_payments else "NULL"
    same = " AND ".join(f"rows.{key} IS NOT DISTINCT FROM whole.{key}" for key in ("policy", "claim", "unit"))
    entries = f"""(
        SELECT whole.position AS claim_id, rows.position, coalesce(rows.valued, {undated}) AS valued,
            incurred, rows.paid
        FROM (SELECT policy, claim, unit, position, valued, {_basis(files)} FROM claim_rows WHERE {chosen})
            AS rows JOIN whole ON {same})"""
    if not is_payments:
        return f"""SELECT claim_id, valued, arg_max(incurred, position), arg_max(paid, position)
            FROM {entries} WHERE valued IS NOT NULL GROUP BY claim_id, valued"""
    incurred, paid = (without_residue(exact_sum(c, "OVER so_far"), f"abs({c})") for c in ("incurred", "paid"))
    return f"""SELECT claim_id, valued, {incurred if _with_incurred(files) else "NULL"}, {paid}
        FROM {entries} WHERE valued IS NOT NULL
        WINDOW so_far AS (PARTITION BY claim_id ORDER BY valued, position ROWS UNBOUNDED PRECEDING)
        QUALIFY lead(valued) OVER so_far IS DISTINCT FROM valued"""


def _follow_moved_claims(book: BookFiles, chosen: str) -> None:
    """A claim that a later valuation puts in another unit is still one claim."""
    book.con.execute(
        f"""UPDATE claim_rows AS rows SET unit = moved.unit FROM (
                SELECT policy, claim, arg_max(unit, {_ORDER}) AS unit FROM claim_rows
                SEMI JOIN (SELECT claim FROM claim_rows WHERE {chosen} GROUP BY policy, claim
                    HAVING min(hash(unit)) < max(hash(unit))) USING (claim)
                WHERE {chosen} GROUP BY policy, claim
                HAVING count(*) = count(DISTINCT valued)
                    AND (policy IS NOT NULL OR min(loss_date) = max(loss_date))
            ) AS moved
            WHERE {chosen} AND rows.claim = moved.claim AND rows.policy IS NOT DISTINCT FROM moved.policy"""
    )


def _check_valuations(book: BookFiles, files: list[Rows]) -> None:
    """Only the last row of a claim counts, so its rows must have an order."""
    file, chosen = files[0], in_files(files)
    is_ordered = in_files(other for other in files if other.named("valued") == "")
    count, undated, example, amount, whole = book.one_row(
        f"""SELECT count(*), count_if(valued IS NULL), min(claim), fsum(amount),
                (SELECT fsum(abs(amount)) FROM claim_rows WHERE {chosen})
            FROM (SELECT claim, valued, fsum(amount) - min(amount) AS amount FROM claim_rows
                WHERE {chosen} AND NOT (valued IS NULL AND {is_ordered})
                GROUP BY policy, claim, unit, valued HAVING min(amount) < max(amount))"""
    )
    key = f"{file.entry}.columns"
    if undated:
        problem = "nothing dates the valuations, so a claim's latest is not known."
        remedy = f"Name the day in {key}.valued, or put it in each file's name."
        otherwise = 'Set that key to "" if the files and their rows are in the order of time.'
        file.found.stop(Code.REPEATED_ROWS, f"{problem} {remedy} {otherwise}", "columns.valued")
    elif count:
        cases = f"in {counted(count, 'case')} a claim has different amounts at one valuation"
        problem = f"{cases}, such as {listed([example])}, and only the last"
        if abs(amount) > MATERIAL * whole:
            remedy = f"List the columns that tell its parts apart in {key}.claim, or remove old rows."
            file.found.stop(Code.REPEATED_ROWS, f"{problem} would count. {remedy}", "columns.claim")
        else:
            file.note(f"{problem} counts.")


def _check_years(book: BookFiles, file: Rows) -> None:
    """A few claims may have had their date corrected. Many are other claims under the same number."""
    query = "SELECT count_if(has_years), min(claim) FILTER (has_years), count_if(rows > 1) FROM whole"
    count, example, several = book.one_row(query)
    if not count:
        return
    kind, key = file.settings.rows, f"{file.entry}.columns"
    problem = f"the {kind} of {counted(count, 'claim')} have different years of loss, as those of "
    problem += f"{listed([example])} do."
    if count > 0.1 * several:
        remedy = f"If numbers begin again each year, list the year's column too in {key}.claim. If that "
        remedy += f"column is not of the loss, name the right one in {key}.year or .date."
        file.found.stop(Code.REPEATED_ROWS, f"{problem} {remedy}", "columns.claim")
    else:
        file.note(f"{problem} Each counts in its {'first' if kind == 'payments' else 'last'}.")
