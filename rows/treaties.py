"""What is ceded: a book's treaties, the best layers, and the comparison of treaties."""

from typing import Any

from . import Row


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


class LayerRow(Row, view="layers"):
    party: str
    attachment: float
    exhaustion: float | None
    share: float
    premium: float | None
    expected_loss: float | None
    attachment_probability: float
    exhaustion_probability: float
    tied_with: list[str] | None = None


class TransferRow(Row, view="transfer"):
    stage: str
    party: str
    cost: float | None
    capital: float | None
    deficit: float | None
    standalone_deficit: float | None
    expected_loss: float | None


class TransferFrontierRow(Row, view="transfer_frontier"):
    level: float
    premium: float | None
    capital: float | None
    cost: float | None


class TreatyComparisonRow(Row, view="treaty_comparison"):
    kind: str
    measure: str
    basis: str
    level: float
    share: float
    expected_loss: float
    standalone: float
    combined: float
    benefit: float | None
    benefit_over_quota_share: float | None = None
    terms: dict[str, dict[str, float | None]] | None = None
