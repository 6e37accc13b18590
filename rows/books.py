"""The units, and the figures of one measured book."""

from . import Row

PROBABILITIES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995)  # of the quantiles in `forecast`


class UnitRow(Row, view="units"):
    unit: str
    source: str
    contracts: float
    premium: float | None
    expenses: float | None
    observed_loss: float | None
    expected_loss: float
    margin: float | None
    margin_se: float | None
    net_margin: float | None
    year_variance: float
    claim_limit: float | None
    combined_ratio: float | None
    loss_ratio: float | None
    credibility: float | None
    own_loss_low: float | None = None
    own_loss_high: float | None = None
    profit_probability: float | None = None
    trended_loss: float | None = None


class PortfolioRow(Row, view="portfolio"):
    book: str
    contracts: float
    premium: float | None
    expenses: float | None
    expected_loss: float
    expected_profit: float | None
    capital: float
    capital_se: float | None
    rorac: float | None
    measure: str
    method: str
    scenarios: int | None
    gross_premium: float | None
    gross_expected_loss: float
    gross_expected_profit: float | None
    gross_capital: float | None
    gross_rorac: float | None
    combined_ratio: float | None
    solvency_ratio: float | None
    capital_from_doubt: float | None = None
    gain_probability: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None
    own_funds: float | None = None

    def gain_over(self, other: "PortfolioRow") -> float | None:
        """In expected profit, which is not known where no unit has a premium."""
        if self.expected_profit is None or other.expected_profit is None:
            return None
        return self.expected_profit - other.expected_profit


class AllocationRow(Row, view="allocation"):
    book: str
    method: str
    unit: str
    contracts: float | None
    premium: float | None
    expected_loss: float
    expected_profit: float | None
    capital: float
    se: float | None
    share: float | None
    rorac: float | None
    gross_expected_profit: float | None
    gross_capital: float | None


class RiskRow(Row, view="risk"):
    book: str
    unit: str | None
    measure: str
    level: float | None
    value: float
    se: float | None
    gross_value: float | None


class DiversificationRow(Row, view="diversification"):
    book: str
    measure: str
    level: float
    basis: str
    standalone: float
    combined: float
    benefit: float | None


class ExceedanceRow(Row, view="exceedance"):
    book: str
    return_period: int
    loss: float
    se: float | None
    gross_loss: float


class CapitalPartRow(Row, view="capital_parts"):
    book: str
    part: str
    unit: str | None
    standalone: float | None
    capital: float
    by_covariance: float | None
    expected_profit: float | None
    reserve: float | None


class ForecastRow(Row, view="forecast"):
    unit: str | None
    figure: str
    probability: float
    value: float | None
