"""The columns that may play each role, by what their headers say and their values allow.

Among several columns of losses or of premiums, their arithmetic shows which are totals of others.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from operator import attrgetter

import numpy as np

from .headers import Meaning, key_of, meaning_of
from .tables import Column, Floats, Table, quoted, share

MOST_UNITS = 200
_MOST_PARTS_TRIED = 12
_ROWS_TRIED = 500
# Ideas by which the headers of the parts of one amount may differ.
_INCIDENTAL = {"total", "amount", "claim", "plural", "loss", "expense"}


@dataclass(frozen=True)
class Role:
    """A header has the ideas of one of the `forms`, the likeliest first, and else only those `allowed`.

    A form that ends in * also takes words that are not known.
    """

    forms: str
    allowed: str
    fits: Callable[[Column], bool] = lambda _: True

    def is_said(self, header: str) -> bool:
        return self._form(meaning_of(header)) is not None

    def _form(self, meaning: Meaning) -> int | None:
        for rank, form in enumerate(self.forms.split(", ")):
            needed = set(form.rstrip("*").split())
            is_said = needed <= meaning.ideas <= needed | set(self.allowed.split())
            if is_said and (form.endswith("*") or not meaning.qualifier):
                return rank
        return None

    def takes(self, column: Column) -> bool:
        """An empty column plays no role, unless the table has no rows."""
        return self.is_said(column.header) and not (column.is_empty and column.cells) and self.fits(column)

    def all(self, table: Table) -> list[Column]:
        """The likeliest first."""
        found = filter(self.takes, table.columns)
        return sorted(found, key=lambda column: (self._form(column.meaning), bool(column.meaning.qualifier)))

    def first(self, table: Table) -> Column | None:
        return next(iter(self.all(table)), None)


_is_date, _is_number = attrgetter("is_date"), attrgetter("is_number")


def _is_year(column: Column) -> bool:
    """Years may be counted, or have two digits."""
    return column.is_calendar_year or (column.is_number and bool(np.isin(column.known, range(100)).all()))


def _is_origin(column: Column) -> bool:
    """`ClaimOcc` says whether there was a claim, and `Origin` may count the years."""
    is_plain = column.meaning.has("year period") or column.is_calendar_year
    return _is_year(column) and (is_plain or column.known.min() == 1 < len(column.texts) - 2)


def _is_money(column: Column) -> bool:
    if column.meaning.has("year") and _is_year(column):
        return False
    is_flag = column.is_flag and column.known.any() and not column.known.all() and len(column.known) > 3
    return column.is_number and not is_flag


def _is_count(column: Column) -> bool:
    """`ClaimNb` counts claims and `ClaimNo` numbers them, but `claim_num` may do either."""
    if not column.is_whole or column.known.min(initial=0) < 0:
        return False
    is_repeated = len(column.texts) <= len(column.known) / 2
    is_said = column.meaning.has("count") and (is_repeated or not column.is_identifier)
    is_small = not column.is_empty and column.known.min() == 0 and column.known.max() < 100
    return column.meaning.has("plural") or is_said or (is_small and is_repeated)


def _is_unit(column: Column) -> bool:
    """`NA` may be a unit, so only cells with nothing in them count as empty."""
    is_label = len(column.texts) <= MOST_UNITS and (column.is_whole or not column.is_number)
    return is_label and column.cells.count("") <= len(column.cells) / 2


_ID = "id number code"
_LOSSES = "claim plural loss amount total gross net cumulative incremental year annual expense"
_PREMIUMS = "amount total gross net written earned annual monthly policy year value"
POLICY = Role("policy id, policy number, policy, policy id*, policy number*", _ID)
CLAIM = Role(
    "claim id, claim number, loss id, loss number, accident id, accident number, claim code, claim count, "
    "claim id*, claim number*",
    _ID,
    lambda column: not _is_count(column),
)
BARE_CLAIM = Role("claim", "", lambda column: column.is_identifier and not column.is_flag)
BARE_ID = Role("id, id*, number*", _ID, lambda column: 2 * len(column.texts) > len(column.codes) / 10)
UNIT = Role("unit, line, segment, class, unit*, line*", "name code type id policy", _is_unit)
COMPANY = Role("company, company*", "name code id number")
YEAR = Role("year, period", "id", _is_year)
ACCIDENT_YEAR = Role(
    "accident year, loss year, claim year, accident period, accident, calendar year, exposure year",
    "claim loss",
    _is_origin,
)
UNDERWRITING_YEAR = Role("underwriting year, policy year, start year", "policy term", _is_year)
LOSS_DATE = Role(
    "loss date, accident date, accident, claim date, claim days, loss days, accident days, "
    "loss date*, accident date*",
    "claim loss",
    _is_date,
)
DATE = Role("date, days, months, period, quarter", "year", _is_date)
MONTH = Role(
    "months, quarter",
    "accident loss claim number",
    lambda column: (
        column.is_full and all(re.fullmatch(r"[QT]?(0?[1-9]|1[0-2])(\.0)?", t) for t in column.texts)
    ),
)
START = Role("start date, start, start*, underwriting date, policy date", "date policy term period", _is_date)
END = Role("end date, end, end*", "date policy term period", _is_date)
REPORTED = Role("report date, report, report*", "date claim loss", _is_date)
VALUED = Role(
    "valuation, development date, development year, development",
    "date year period months quarter",
    lambda column: column.is_date or column.is_calendar_year,
)
PAID_ON = Role(
    "paid date, transaction date, paid year, transaction year, paid period, transaction period, paid months",
    "claim loss",
    lambda column: column.is_date or column.is_calendar_year,
)
CLOSED_ON = Role("close date, end date", "claim", _is_date)
LAG = Role(
    "development lag, development, age months, age",
    "year period months quarter",
    lambda column: column.is_whole and column.known.max(initial=0) < 1000,
)
TRANSACTION = Role("transaction, paid number, paid id, transaction*", f"{_ID} type date policy name")
EXPOSURE = Role(
    "exposure, duration, term months, term days, insured year, exposure*",
    "earned total year policy days months",
    _is_number,
)
CONTRACTS = Role(
    "policy count, policy plural number, policy plural, insured count, insured number, insured",
    "plural total earned written number",
    lambda column: column.is_number and column.known.min(initial=0) >= 0,
)
CLAIM_COUNT = Role(
    "claim count, claim number, loss count, accident count, claim count*, claim number*",
    "plural total year number report",
    _is_count,
)
BARE_COUNT = Role("claim plural, claim, count, number", "total", lambda column: column.is_whole)
DEDUCTIBLE = Role("deductible, deductible*", "amount policy claim value", _is_number)
LIMIT = Role("limit", "amount policy claim accident")
PREMIUM = Role("premium, premium*", _PREMIUMS, _is_money)
EARNED = Role("earned", "amount", _is_money)
INCURRED = Role(
    "groundup*, incurred ultimate*, incurred, incurred*, report loss, report amount, report claim plural",
    f"{_LOSSES} incurred estimate value",
    _is_money,
)
AMOUNT = Role(
    "claim amount, loss amount, amount, loss, claim, claim value, severity, transaction amount, close "
    "amount, close",
    f"{_LOSSES} severity value",
    lambda column: _is_money(column) and not BARE_CLAIM.takes(column),
)
PAID = Role("paid, paid*", f"{_LOSSES} value", _is_money)
PART_AMOUNT = Role("claim amount*, loss amount*, loss*, claim*, amount*, total", _LOSSES, _is_money)
VALUE = Role("value", "cumulative incremental", _is_money)
RESERVE = Role("reserve, reserve*", f"{_LOSSES} estimate", _is_number)
RECOVERY = Role("recovery, recovery*", f"{_LOSSES} paid", _is_number)
EXPENSE = Role("expense, expense*", "claim loss amount total", _is_money)


def claim_number(table: Table) -> Column | None:
    return CLAIM.first(table) or BARE_CLAIM.first(table)


@dataclass(frozen=True)
class Sum:
    """Columns that are added up, less others. `rivals` have as good a claim to be the amount."""

    added: Sequence[Column]
    less: Sequence[Column] = ()
    assumptions: Sequence[str] = ()
    rivals: Sequence[Column] = ()

    @property
    def values(self) -> Floats:
        return np.sum([*(c.amounts for c in self.added), *(-c.amounts for c in self.less)], axis=0)

    @property
    def setting(self) -> str | list[str]:
        headers = [*(c.header for c in self.added), *(f"-{c.header}" for c in self.less)]
        return headers if len(headers) > 1 else headers[0]

    def says(self, ideas: str) -> bool:
        return any(column.meaning.has(ideas) for column in self.added)

    @property
    def is_paid_only(self) -> bool:
        return self.says("paid") and not self.says("reserve incurred")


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
    ranked = sorted(candidates, key=lambda c: (c.meaning.has(avoided), c.meaning.has("expense")))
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

    def free(role: Role) -> list[Column]:
        return [c for c in role.all(table) if c not in taken]

    incurred, plain, paid, parts = map(free, (INCURRED, AMOUNT, PAID, PART_AMOUNT))
    parts = [c for c in parts if c not in plain and _may_be_money(c)]
    if not (POLICY.first(table) or EXPOSURE.first(table) or PREMIUM.first(table)):
        parts = parts or free(VALUE)
    totals = [
        c for c in parts if c.meaning.ideas == {"total"} and set(parts_of_total(c, table)) & set(paid + plain)
    ]
    named = [c for c in parts if c.meaning.has("claim loss") and c.meaning.has("amount")]
    unqualified = [c for c in paid if not c.meaning.qualifier]
    standard = [column for column in plain if key_of(column.header) == "amount"]
    best = standard or incurred or totals or plain or (unqualified and paid) or named or paid or parts
    if not (chosen := whole_of(best, table)):
        return None
    parts, less, assumptions = chosen, list[Column](), []
    has_reserve = best is totals and set(parts_of_total(chosen[0], table)) & set(free(RESERVE))
    if best is paid or (best is totals and not has_reserve):
        chosen = [*chosen, *whole_of(free(RESERVE), table)]
        recovered = [] if chosen[0].meaning.has("net") else whole_of(free(RECOVERY), table)
        if recovered := [column for column in recovered if column.amounts.any()]:
            assumptions.append(f"check that {quoted(*recovered)} is not already taken off.")
        chosen += [column for column in recovered if column.amounts.sum() < 0]
        less = [column for column in recovered if column not in chosen]
    # Beside a premium, they are the insurer's own expenses.
    expenses = [] if PREMIUM.first(table) else free(EXPENSE)
    rivals = [*incurred, *plain, *paid, *named, *expenses]
    return _with_rivals("amount", Sum(chosen, less, assumptions), parts, table, rivals)


def premium_in(table: Table, prefer: str = "gross") -> Sum | None:
    """An earned premium before a written one."""
    candidates = PREMIUM.all(table)
    candidates += [c for c in EARNED.all(table) if candidates or c.known.max(initial=0) > 10]
    candidates.sort(key=lambda column: (not column.meaning.has("earned"), column.meaning.has("annual")))
    chosen = whole_of(candidates, table, prefer)
    return _with_rivals("premium", Sum(chosen), chosen, table, candidates) if chosen else None


def says_nothing_of_claims(table: Table) -> bool:
    """Whether the amounts could as well be premiums."""
    ideas = "claim loss incurred premium deductible reserve accident severity"
    return not any(column.meaning.has(ideas) for column in table.columns)


def may_be_premium(table: Table, amounts: Sum) -> bool:
    """Whether nearly every row has the amount, in a file that does not speak of claims."""
    return share(amounts.values != 0) > 0.8 and says_nothing_of_claims(table)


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


def claim_counts(table: Table) -> list[Column]:
    """The columns that count a row's claims, which are to be added up."""
    if named := [column for column in CLAIM_COUNT.all(table) if not column.is_empty]:
        return whole_of(named, table)
    volume = EXPOSURE.first(table) or CONTRACTS.first(table)
    for column in (column for column in BARE_COUNT.all(table) if not column.is_empty):
        if losses := losses_in(table, [column]):
            if losses.values.sum() > 20 * column.amounts.sum() > 0 and go_together(Sum([column]), losses):
                return [] if column.is_identifier and column.known.min() > 0 else [column]
        elif column.meaning.has("claim"):
            # With no other amount, `Claims` may be one, unless it is below the number of contracts.
            is_small = len(column.known) > 3 and column.known.min() == 0 and column.known.max() < 20
            if is_small or (volume and column.amounts.sum() < volume.amounts.sum()):
                return [column]
    return []


def go_together(counts: Sum, losses: Sum) -> bool:
    """Whether the rows with a loss are those that count a claim."""
    return not losses.values.any() or share((counts.values > 0)[losses.values != 0]) > 0.9


def claims_in(table: Table, taken: Sequence[Column] = ()) -> tuple[list[Column], Sum | None]:
    """The columns that count each row's claims, and what those claims cost."""
    counts = claim_counts(table)
    if losses := losses_in(table, [*counts, *taken]):
        return counts, losses
    # By values alone, a count and its total are both mostly 0, and in the same rows.
    sparse = [c for c in table.columns if c.is_number and 10 <= np.count_nonzero(c.amounts) < table.size / 2]
    small = [column for column in sparse if column.is_whole and 1 < column.known.max() < 50]
    count_for: dict[Column, Column] = {}
    for amount, count in product((c for c in unnamed_amounts(table) if c in sparse), small):
        has_count, has_amount = count.amounts > 0, amount.amounts > 0
        if share(has_count[has_amount]) > 0.98 and share(has_amount[has_count]) > 0.7:
            count_for.setdefault(amount, count)
    if not count_for:
        return counts, None
    counts, amounts = list(dict.fromkeys(count_for.values())), list(count_for)
    assumption = f"check that {quoted(*counts, *amounts)} are the claims: only their values suggest it."
    return counts, Sum(amounts, assumptions=[assumption])


def _with_rivals(role: str, chosen: Sum, own: list[Column], table: Table, candidates: list[Column]) -> Sum:
    """With the candidates that are neither the same amount nor a part of it. `own` are its parts.

    One whose header says just the same is a rival. The others lose by the usual order, and get a mention.
    """
    first = chosen.added[0]
    if len(own) > 1:
        added = f"check that {quoted(*own)} are parts of one {role}: they are added up."
        chosen = replace(chosen, assumptions=[added, *chosen.assumptions])
    others = [c for c in dict.fromkeys(candidates) if c not in chosen.added and c.amounts.any()]
    others = [column for column in others if not agree(chosen.values, column.amounts)]
    parts = parts_of_total(first, table) if others else []
    if chosen.says("incurred") and (reserve := RESERVE.first(table)):
        parts += [c for c in others if agree(chosen.values, c.amounts + reserve.amounts)]
    if chosen.says("total"):
        parts += [c for c in others if c.meaning.qualifier and np.all(c.amounts <= chosen.values)]
    if not (others := [column for column in others if column not in parts]):
        return chosen
    whole, plain = chosen.values.sum(), {"amount", "claim", "loss"}
    rivals = [
        column
        for column in others
        if column.meaning.ideas - plain == first.meaning.ideas - plain and not column.meaning.qualifier
        if abs(column.amounts.sum() - whole) > 0.01 * abs(whole)
        if key_of(first.header) != role or key_of(column.header) == role
    ]
    assumption = f"check that {role} is {quoted(*chosen.added)}. It could also be {quoted(*others)}."
    return replace(chosen, assumptions=[*chosen.assumptions, assumption], rivals=rivals)
