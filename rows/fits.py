"""The fits and reserves, and what helps to judge them."""

from typing import Any

from . import Row


class FitRow(Row, view="fits"):
    unit: str
    part: str
    family: str
    parameters: dict[str, Any]
    standard_errors: dict[str, float] | None
    chosen: bool
    method: str
    observations: float
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    basis: str | None = None
    kolmogorov_smirnov: float | None = None
    cramer_von_mises: float | None = None
    anderson_darling: float | None = None
    tail_index: float | None = None
    fitted_mean: float | None = None
    calibration_factor: float | None = None
    credibility: float | None = None


class ExperienceRow(Row, view="experience"):
    unit: str
    year: int
    contracts: int | None
    exposure: float
    premium: float | None
    claims: int | None
    loss: float
    plan_year_premium: float | None
    plan_year_claims: int | None
    plan_year_loss: float


class SeverityPlotRow(Row, view="severity_plots"):
    unit: str
    probability: float
    amount: float
    fitted_quantile: float
    calibrated_quantile: float
    observed_survival: float
    fitted_survival: float
    calibrated_survival: float
    observed_mean_excess: float | None
    fitted_mean_excess: float | None
    calibrated_mean_excess: float | None
    survival_low: float | None = None
    survival_high: float | None = None


class OutlierRow(Row, view="outliers"):
    unit: str
    policy: str | None
    year: int
    amount: float
    claims: float
    lower_fence: float
    upper_fence: float
    fitted_probability: float
    unit_outliers: float


class TailRow(Row, view="tails"):
    unit: str
    claims: int
    threshold: float
    hill_index: float | None
    hill_index_se: float | None
    robust_index: float | None
    chosen: bool


class ExtremeQuantileRow(Row, view="extreme_quantiles"):
    unit: str
    level: float
    empirical: float
    kernel: float | None
    weissman: float | None
    robust_weissman: float | None
    fitted: float
    calibrated: float


class CorrelationRow(Row, view="correlations"):
    unit: str | None = None
    other_unit: str | None = None
    correlation: float
    se: float | None = None
    years: int


class DevelopmentRow(Row, view="development"):
    unit: str
    lag: int
    factor: float
    sigma: float | None
    to_ultimate: float
    origins: int
    months: int | None = None


class ReserveRow(Row, view="reserves"):
    unit: str
    year: int | None = None
    method: str
    basis: str | None = None
    tail: float | None = None
    latest: float | None = None
    ultimate: float | None = None
    reserve: float
    mack_se: float | None = None
    one_year_se: float | None = None


class TrendRow(Row, view="trends"):
    unit: str
    kind: str
    rate: float
    se: float | None
    source: str


class TrendYearRow(Row, view="trend_years"):
    unit: str
    kind: str
    year: int
    observed: float | None
    trend: float
