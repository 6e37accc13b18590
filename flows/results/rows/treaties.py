"""The treaties of one measured book."""

from typing import Any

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
    beside: str | None
    annual_deductible: float | None
    annual_limit: float | None
    reinstatements: list[float] | None
    terms: dict[str, Any] | None
    reinstatement_premium: float
    exhaustion_probability: float | None
    rate_on_line: float | None


class TreatyYearRow(Row, view="treaty_years"):
    book: str
    name: str
    year: int
    recovery: float
    reinstatement_premium: float
    used_up: bool
