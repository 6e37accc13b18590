"""The columns that may play each role, by what their headers say and their values allow."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

from .cells import Column
from .tables import Table

MOST_UNITS = 200


@dataclass(frozen=True)
class Role:
    """A header has the ideas of one of the `forms`, the likeliest first, and else only those `allowed`.

    A form that ends in * also takes words that are not known.
    """

    forms: str
    allowed: str
    fits: Callable[[Column], bool] = lambda _: True

    def rank(self, column: Column) -> int | None:
        meaning = column.meaning
        for rank, form in enumerate(self.forms.split(", ")):
            needed = set(form.rstrip("*").split())
            is_said = needed <= meaning.ideas <= needed | set(self.allowed.split())
            if is_said and (form.endswith("*") or not meaning.qualifier):
                return rank if self.fits(column) else None
        return None

    def all(self, table: Table) -> list[Column]:
        ranked = [(rank, column) for column in table.columns if (rank := self.rank(column)) is not None]
        ranked.sort(key=lambda pair: (pair[1].is_empty, pair[0], bool(pair[1].meaning.qualifier)))
        return [column for _, column in ranked]

    def first(self, table: Table) -> Column | None:
        return next((column for column in self.all(table) if not (column.is_empty and table.size)), None)


_is_date, _is_number = attrgetter("is_date"), attrgetter("is_number")


def _is_year(column: Column) -> bool:
    """Years may be counted, or have two digits."""
    return column.is_calendar_year or (
        column.is_whole and 0 <= column.known.min() <= column.known.max() < 100
    )


def _is_origin(column: Column) -> bool:
    """`ClaimOcc` says whether there was a claim, and `Origin` may count the years."""
    is_said = column.meaning.has("year period")
    return _is_year(column) and (
        is_said or column.is_calendar_year or column.known.min() == 1 < len(column.texts) - 2
    )


def _is_money(column: Column) -> bool:
    if column.meaning.has("year") and _is_year(column):
        return False
    return column.is_number and not (column.is_flag and column.known.any() and len(column.known) > 3)


def _is_count(column: Column) -> bool:
    """`ClaimNb` counts claims and `ClaimNo` numbers them, but `claim_num` may do either."""
    if not column.is_whole or column.known.min(initial=0) < 0:
        return False
    is_repeated = len(column.texts) <= len(column.known) / 2
    if column.meaning.has("plural") or (
        column.meaning.has("count") and (is_repeated or not column.is_identifier)
    ):
        return True
    is_small = not column.is_empty and column.known.min() == 0 and column.known.max() < 100
    return is_small and is_repeated


def _is_label(column: Column) -> bool:
    return len(column.texts) <= MOST_UNITS and (column.is_whole or not column.is_number)


_ID = "id number code"
_LOSSES = "claim plural loss amount total gross net cumulative incremental year annual expense"
_PREMIUMS = "amount total gross net written earned annual policy year value"

POLICY = Role("policy id, policy number, policy, policy id*, policy number*", _ID)
CLAIM = Role(
    "claim id, claim number, loss id, loss number, accident id, accident number, claim code, claim count, "
    "claim id*, claim number*",
    _ID,
    lambda column: not _is_count(column),
)
BARE_CLAIM = Role("claim", "", lambda column: column.is_identifier and not column.is_flag)
BARE_ID = Role("id, id*, number*", _ID, lambda column: 2 * len(column.texts) > len(column.codes) / 10)
UNIT = Role("unit, line, segment, class, unit*, line*", "name code type id policy", _is_label)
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
    "exposure, duration, insured year, exposure*", "earned total year policy days months", _is_number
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
    "claim amount, loss amount, amount, loss, claim, claim value, severity, transaction amount, close amount",
    f"{_LOSSES} severity value",
    lambda column: _is_money(column) and BARE_CLAIM.rank(column) is None,
)
PAID = Role("paid, paid*", f"{_LOSSES} value", _is_money)
PART_AMOUNT = Role("claim amount*, loss amount*, loss*, claim*, amount*, total", _LOSSES, _is_money)
VALUE = Role("value", "cumulative incremental", _is_money)
RESERVE = Role("reserve, reserve*", f"{_LOSSES} estimate", _is_number)
RECOVERY = Role("recovery, recovery*", f"{_LOSSES} paid", _is_number)
EXPENSE = Role("expense, expense*", "claim loss amount total", _is_money)
