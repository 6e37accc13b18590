"""The treaties of one measured book."""

from ...findings import Row


class TreatyRow(Row, view="treaties"):
    book: str
    name: str
    kind: str
    units: list[str]
    bought: bool
    option: int | None
    retention: float | None
    cover_limit: float | None
    share: float
    expected_recovery: float
    past_recovery: float | None
    price: float
    cost: float
    capital_saved: float | None
    cost_per_capital_saved: float | None


class TreatyYearRow(Row, view="treaty_years"):
    book: str
    name: str
    year: int
    recovery: float
