"""Chooses among the columns of losses and of premiums. Their arithmetic shows which are totals of others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...text.words import listed
from ..money import AMOUNTS, scale_in
from . import roles
from .cells import Column, Floats, share
from .entry import Guess
from .tables import Table

_MOST_PARTS_TRIED = 12
_ROWS_TRIED = 500
# Ideas by which the headers of the parts of one amount may differ.
_INCIDENTAL = {"total", "amount", "claim", "plural", "loss", "expense"}


@dataclass(frozen=True)
class Sum:
    """Columns that are added up, less others."""

    added: Sequence[Column]
    less: Sequence[Column] = ()
    doubts: Sequence[str] = ()

    @property
    def values(self) -> Floats:
        return np.sum([*(c.amounts for c in self.added), *(-c.amounts for c in self.less)], axis=0)

    @property
    def setting(self) -> str | list[str]:
        headers = [*(c.header for c in self.added), *(f"-{c.header}" for c in self.less)]
        return headers if len(headers) > 1 else headers[0]

    def says(self, ideas: str) -> bool:
        return any(column.meaning.has(ideas) for column in self.added)

    def give(self, guess: Guess, role: str) -> None:
        guess.columns[role] = self.setting
        guess.doubts.extend(self.doubts)


def agree(first: Floats, second: Floats) -> bool:
    """Whether two amounts are the same, but for rounding and a few slips."""
    either = (first != 0) | (second != 0)
    rounding = min(1.0, 0.005 * float(np.median(np.abs(first[either])))) if either.any() else 0
    return share(np.abs(first - second)[either] <= 1e-4 * np.abs(first[either]) + rounding) >= 0.97


def parts_of_total(total: Column, table: Table) -> list[Column]:
    """The columns that add up to this one, if there are any."""
    rows = np.flatnonzero(total.amounts)
    rows = rows[:: max(1, len(rows) // _ROWS_TRIED)]
    whole = total.amounts[rows]
    if len(rows) < 3:
        return []
    smaller = [
        column
        for column in table.columns
        if column is not total and column.is_number and column.amounts.any() and not column.is_flag
        if share(column.amounts[rows] <= whole * 1.001) > 0.95 and not agree(total.amounts, column.amounts)
    ]
    alike = [column for column in smaller if column.meaning.ideas & (total.meaning.ideas - {"total"})]
    smaller = sorted(smaller, key=lambda column: -column.amounts.sum())[:_MOST_PARTS_TRIED]
    subsets = (parts for size in range(len(smaller), 1, -1) for parts in combinations(smaller, size))
    sums = {column: float(column.amounts[rows].sum()) for column in (*smaller, *alike)}
    for parts in (alike, *subsets):
        is_close = abs(sum(sums[part] for part in parts) - whole.sum()) <= 0.02 * abs(whole.sum())
        if len(parts) > 1 and is_close and agree(whole, np.sum([p.amounts[rows] for p in parts], axis=0)):
            return [column for column in table.columns if column in parts]
    return []


def whole_of(candidates: Sequence[Column], table: Table, prefer: str = "gross") -> list[Column]:
    """The likeliest column or, where it is one part of several and none is their total, all the parts."""
    if not candidates:
        return []
    avoided = "net" if prefer == "gross" else "gross"
    ranked = sorted(candidates, key=lambda c: (c.is_empty, c.meaning.has(avoided), c.meaning.has("expense")))
    first = ranked[0]
    kin = [c for c in ranked if c.meaning.ideas - _INCIDENTAL == first.meaning.ideas - _INCIDENTAL]
    if len(kin) > 1:
        largest = max(kin, key=lambda column: column.amounts.sum())
        if set(parts_of_total(largest, table)) & set(kin):
            return [largest]
    plain = [c for c in kin if not c.meaning.qualifier and not c.meaning.has("expense")]
    if plain:
        best = max(plain, key=lambda column: column.meaning.has("total"))
        expenses = [c for c in kin if c.meaning.has("expense") and not c.meaning.qualifier]
        return [best, *(() if best.meaning.has("total") else expenses[:1])]
    # Loss2007 and Loss2012 are one loss at two prices.
    parts = [c for c in kin if not c.meaning.qualifier.isdigit() or len(c.meaning.qualifier) < 2]
    return [column for column in table.columns if column in parts] or [first]


def losses_in(table: Table, taken: Sequence[Column | None] = ()) -> Sum | None:
    """What the claims cost: the incurred amount, or else what is paid and reserved."""

    def free(role: roles.Role) -> list[Column]:
        return [c for c in role.all(table) if c not in taken and not (c.is_empty and table.size)]

    incurred, plain, paid, parts = map(free, (roles.INCURRED, roles.AMOUNT, roles.PAID, roles.PART_AMOUNT))
    parts = [c for c in parts if c not in plain and _may_be_money(c)]
    if not (roles.POLICY.first(table) or roles.EXPOSURE.first(table) or roles.PREMIUM.first(table)):
        parts = parts or free(roles.VALUE)
    totals = [
        c for c in parts if c.meaning.ideas == {"total"} and set(parts_of_total(c, table)) & set(paid + plain)
    ]
    named = [c for c in parts if c.meaning.has("claim loss") and c.meaning.has("amount")]
    unqualified = [c for c in paid if not c.meaning.qualifier]
    best = incurred or totals or plain or (unqualified and paid) or named or paid or parts
    if not (chosen := whole_of(best, table)):
        return None
    doubts = _doubt_of_parts("amount", chosen)
    less: list[Column] = []
    has_reserve = best is totals and set(parts_of_total(chosen[0], table)) & set(free(roles.RESERVE))
    if best is paid or (best is totals and not has_reserve):
        chosen = [*chosen, *whole_of(free(roles.RESERVE), table)]
        recovered = [] if chosen[0].meaning.has("net") else whole_of(free(roles.RECOVERY), table)
        if recovered := [column for column in recovered if column.amounts.any()]:
            doubts.append(f"check that {listed(c.header for c in recovered)} is not already taken off.")
        chosen += [column for column in recovered if column.amounts.sum() < 0]
        less = [column for column in recovered if column not in chosen]
    # Beside a premium, they are the insurer's own expenses.
    expenses = [] if roles.PREMIUM.first(table) else free(roles.EXPENSE)
    rivals = [*incurred, *plain, *paid, *named, *expenses]
    return _with_rivals("amount", Sum(chosen, less, doubts), table, rivals)


def premium_in(table: Table, prefer: str = "gross") -> Sum | None:
    """An earned premium before a written one."""
    candidates = [c for c in roles.PREMIUM.all(table) if not (c.is_empty and table.size)]
    candidates += [c for c in roles.EARNED.all(table) if candidates or c.known.max(initial=0) > 10]
    candidates.sort(key=lambda column: (not column.meaning.has("earned"), column.meaning.has("annual")))
    if not (chosen := whole_of(candidates, table, prefer)):
        return None
    return _with_rivals("premium", Sum(chosen, (), _doubt_of_parts("premium", chosen)), table, candidates)


def _doubt_of_parts(role: str, chosen: Sequence[Column]) -> list[str]:
    names = listed(column.header for column in chosen)
    return [f"check that {names} are parts of one {role}: they are added up."] if len(chosen) > 1 else []


def _may_be_money(column: Column) -> bool:
    """For a header that says little. Ages, classes and years have few values, and no long tail."""
    if column.is_empty or not column.is_whole:
        return True
    return column.known.max() > 100 and not column.is_calendar_year and not column.is_identifier


def unnamed_amounts(table: Table) -> list[Column]:
    """The columns whose headers say nothing, but whose values are spread as losses are."""

    def is_skewed(column: Column) -> bool:
        above = column.known[column.known > 0]
        return len(set(above)) >= 10 and above.mean() > 1.15 * np.median(above) and column.known.min() >= 0

    unknown = (c for c in table.columns if c.is_number and c.meaning.ideas <= {"total", "value"})
    return [column for column in unknown if is_skewed(column) and _may_be_money(column)]


def unnamed_claims(table: Table) -> list[tuple[Column, Column]]:
    """Counts of claims with their totals, by values alone: both are mostly 0, and in the same rows."""
    sparse = [c for c in table.columns if c.is_number and 10 <= np.count_nonzero(c.amounts) < table.size / 2]
    counts = [column for column in sparse if column.is_whole and 1 < column.known.max() < 50]
    amounts = [column for column in unnamed_amounts(table) if column in sparse]

    def go_together(count: Column, amount: Column) -> bool:
        has_count, has_amount = count.amounts > 0, amount.amounts > 0
        return share(has_count[has_amount]) > 0.98 and share(has_amount[has_count]) > 0.7

    pairs = {a: next((count for count in counts if go_together(count, a)), None) for a in amounts}
    return [(count, amount) for amount, count in pairs.items() if count]


def _with_rivals(role: str, chosen: Sum, table: Table, candidates: Sequence[Column]) -> Sum:
    """With a doubt that names the candidates which are neither the same amount nor a part of it."""
    others = [c for c in dict.fromkeys(candidates) if c not in chosen.added and c.amounts.any()]
    others = [column for column in others if not agree(chosen.values, column.amounts)]
    parts = parts_of_total(chosen.added[0], table) if others else []
    if chosen.says("incurred") and (reserve := roles.RESERVE.first(table)):
        parts += [c for c in others if agree(chosen.values, c.amounts + reserve.amounts)]
    if chosen.says("total"):
        parts += [c for c in others if c.meaning.qualifier and np.all(c.amounts <= chosen.values)]
    if not (rivals := listed(column.header for column in others if column not in parts)):
        return chosen
    name = " + ".join(f'"{column.header}"' for column in chosen.added)
    doubt = f"check that {role} is {name}. It could also be: {rivals}."
    return replace(chosen, doubts=[*chosen.doubts, doubt])


def note_scale(guess: Guess) -> None:
    """Writes `scale` where the amounts' headers, or a title, speak of thousands or millions."""
    headers = guess.headers(*AMOUNTS)
    title = scale_in(guess.table.parts[0].titles)
    scales = {header: scale_in(header) or title for header in headers} or {"": title}
    said = next((header for header in headers if scale_in(header)), None)
    if len(set(scales.values())) > 1:
        guess.to_do.append(
            f'"{said}" is not in the same multiple as the other amounts, by its header. `scale` applies '
            "to all: set it if they are alike, and otherwise convert one."
        )
    elif scale := next(iter(scales.values())):
        guess.keys["scale"] = scale
        multiple = "thousands" if scale == 1000 else "millions"
        if said:
            guess.remarks.append(f'The amounts are in {multiple}, by the header "{said}".')
        else:
            guess.doubts.append(f"check `scale`: only the title says that the amounts are in {multiple}.")
        if terms := [h for h in guess.headers("deductible", "claim_limit") if not scale_in(h)]:
            guess.doubts.append(
                f"check that {listed(terms)} is in the same multiple: `scale` applies to it too."
            )
