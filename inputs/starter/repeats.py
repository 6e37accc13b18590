"""Tells what rows with one claim number are: payments, valuations, or claims of their own."""

import numpy as np

from . import roles
from .cells import Column, count_of, groups_of, share
from .entry import Guess
from .money import Sum, agree
from .tables import Table

# Of a claim's payments about half exceed the one before. Running totals seldom fall, and often stand still.
_RISING, _FEWEST_STEPS = 0.9, 20


def settle_rows(guess: Guess, number: Column | None, losses: Sum) -> None:
    """Writes `columns.claim`, `columns.valued` and `rows`."""
    number = number or _bare_number(guess)
    if number is None:
        _note_valuations_without_numbers(guess)
        return
    table = guess.table.by(number)
    number = _again(table, number)
    losses = Sum([_again(table, c) for c in losses.added], [_again(table, c) for c in losses.less])
    policy, when = (_again(table, c) if c else None for c in (guess.column("policy"), _time_of(guess)))
    key = [number, *([policy] if policy else [])]
    claims = groups_of(*key)[number.filled]
    repeats = len(claims) - len(set(claims))
    if not repeats:
        guess.take("claim", number)
    elif len(set(claims)) < min(10, len(claims) / 20):
        guess.keys["rows"] = "claims"
        guess.remarks.append(f'"{number.header}" is not used: it has too few values to number the claims.')
    elif when and when.is_full and count_of(*key, when) - count_of(*key) > 0.1 * min(repeats, count_of(*key)):
        said = f'"{number.header}" is not used: one number stands for losses of different times.'
        if count_of(*key, when) < 0.9 * len(claims) < 10 * len(number.texts):
            guess.doubts.append(f"{said} Each row is read as a claim, though some may be payments on one.")
        else:
            guess.keys["rows"] = "claims"
            guess.remarks.append(said)
    else:
        guess.take("claim", number)
        _settle_repeats(guess, table, key, losses, repeats)


def _again(table: Table, column: Column) -> Column:
    return table.column(column.header) or column


def _time_of(guess: Guess) -> Column | None:
    """The time of the loss, unless a plain date may be that of a payment."""
    when = guess.column("date", "year")
    is_of_loss = when and when.meaning.has("loss accident claim year")
    return when if when and is_of_loss and not when.meaning.has("paid transaction") else None


def _bare_number(guess: Guess) -> Column | None:
    """A column headed `ID` may be the policy's, so it counts only beside dates of payments or valuations."""
    table = guess.table
    is_dated = roles.VALUED.first(table) or roles.PAID_ON.first(table)
    plain = (column for column in roles.BARE_ID.all(table) if not column.meaning.qualifier)
    return next(plain, None) if is_dated else None


def _note_valuations_without_numbers(guess: Guess) -> None:
    valued = roles.VALUED.first(guess.table)
    if valued and 1 < len(valued.texts) <= guess.table.size / 10:
        latest = valued.values[valued.codes[np.argmax(np.nan_to_num(valued.days))]]
        guess.keys["only"] = {valued.header: latest}
        guess.doubts.append(
            f'"{valued.header}" has several valuations, and no column numbers the claims. Only the last is '
            'read. To read all, name columns.claim and columns.valued, and write rows = "valuations".'
        )


def _settle_repeats(guess: Guess, table: Table, key: list[Column], losses: Sum, repeats: int) -> None:
    def tells_apart(column: Column | None) -> bool:
        return column is not None and count_of(*key, column) - count_of(*key) > repeats / 2

    valued, paid_on = (
        next(filter(tells_apart, role.all(table)), None) for role in (roles.VALUED, roles.PAID_ON)
    )
    if not (valued or paid_on):
        paid_on = next(filter(tells_apart, roles.DATE.all(table)), None)
    date, is_by_file = valued or paid_on, tells_apart(table.origin)
    if date is None and count_of(*table.columns) == count_of(*key) and not is_by_file:
        guess.doubts.append(
            f"{repeats:,} rows repeat another in every column, claim number included. Write rows = "
            '"valuations" to count each claim once, or rows = "claims" if they are claims of their own.'
        )
        return
    order = np.nan_to_num(date.days) if date else np.arange(table.size, dtype=float)
    claims = groups_of(*key)
    rows = np.lexsort((order, claims))
    same = claims[rows][1:] == claims[rows][:-1]
    by_values = _runs_up(losses.values[rows], same)
    by_header = _by_headers(table, losses, bool(valued), bool(paid_on), is_by_file)
    # Reserves may be far out, so that even valuations look like payments.
    is_header_heeded = by_values is None or (by_header and losses.says("incurred reserve cumulative"))
    is_valuations = bool(by_header if is_header_heeded else by_values)
    guess.keys["rows"] = "valuations" if is_valuations else "payments"
    guess.shape = f"a row for each {'valuation' if is_valuations else 'payment'} of a claim"
    guess.take("valued", date)
    added, last = losses.values.sum(), losses.values[rows][np.append(~same, True)].sum()
    said = f'"{key[0].header}" repeats, and a claim\'s '
    if is_valuations:
        said += 'last row counts. With rows = "payments" they would add up to '
        said += f"{added / (last or 1):.2f} times as much."
    else:
        said += 'rows add up. With rows = "valuations" the last would count, '
        said += f"{last / (added or 1):.0%} of the sum."
    if by_header is None or by_values == (not by_header):
        guess.doubts.append(f"check `rows`. {said}")
    else:
        guess.remarks.append(said)
    if not is_valuations and losses.says("reserve") and not losses.says("incremental"):
        guess.doubts.append(
            "check that the reserve on each row is a change, not a balance: the rows are added up."
        )
    if date and guess.columns.get("date") == date.header:
        guess.to_do.append(
            f'name the date or year of loss in `columns`: "{date.header}" differs within a claim.'
        )


def _runs_up(amounts: np.ndarray, same: np.ndarray) -> bool | None:
    """Whether a claim's amounts look like running totals. None where they do not tell."""
    before, after = amounts[:-1][same], amounts[1:][same]
    if len(before) < _FEWEST_STEPS or agree(before, after):
        return None
    if share(after >= before) >= _RISING:
        # Equal instalments never fall either.
        return True if share(after > before) > 0.25 else None
    # An incurred amount goes up and down, but stays near the one before.
    is_near = share(np.abs(after - before) <= 0.25 * np.abs(before)) > 0.6
    return None if is_near or share(after >= before) > 0.7 else False


def _by_headers(table: Table, losses: Sum, is_valued: bool, is_paid: bool, is_by_file: bool) -> bool | None:
    """Whether the headers speak of valuations. None where they do not tell."""
    is_movement = any(column.meaning.ideas >= {"transaction", "amount"} for column in losses.added)
    if losses.says("incremental") or is_movement:
        return False
    if losses.says("cumulative") or is_valued:
        return True
    if losses.says("incurred reserve"):
        return True if is_by_file and not is_paid else None
    return False if is_paid or roles.TRANSACTION.first(table) else None
