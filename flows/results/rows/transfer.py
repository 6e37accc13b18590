"""The best layers, and the comparison of treaties."""

from ...findings import Row


class LayerRow(Row, view="layers"):
    party: str
    attachment: float
    exhaustion: float | None
    share: float
    premium: float | None
    expected_loss: float | None
    attachment_probability: float
    exhaustion_probability: float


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
