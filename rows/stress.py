"""How sure a plan is."""

from . import Row


class StressSummaryRow(Row, view="stress_summary"):
    samples: int
    samples_measured: int
    samples_planned: int
    beats_current: float | None
    breaks_limit: float | None
    over_run_limit: float | None
    capital_limit: float | None
    limit_is_current: bool | None
    rivals: int
    rival_capital_low: float | None
    rival_capital_high: float | None


class StressIntervalRow(Row, view="stress_intervals"):
    book: str
    figure: str
    estimate: float
    low: float
    median: float
    high: float
    level: float


class StressUnitRow(Row, view="stress_units"):
    unit: str
    current_contracts: float
    optimal_contracts: float
    move: str
    grows: float | None
    shrinks: float | None
    low_contracts: float | None
    high_contracts: float | None
    survives_rivals: bool | None
    overturned_by: list[str] | None


class StressTreatyRow(Row, view="stress_treaties"):
    name: str
    option: int | None
    bought: bool
    retention: float | None
    cover_limit: float | None
    share: float
    annual_deductible: float | None
    annual_limit: float | None
    chosen: bool
    sample_share: float | None
    rivals: list[str] | None
    stresses: list[str] | None


class StressCaseRow(Row, view="stress_cases"):
    kind: str
    name: str
    description: str
    status: str
    message: str | None
    capital_limit: float | None
    current_capital: float | None
    current_profit: float | None
    plan_capital: float | None
    plan_capital_se: float | None
    plan_profit: float | None
    beats_current: bool | None
    breaks_limit: bool | None
    over_run_limit: bool | None
    best_capital: float | None
    best_profit: float | None
    profit_lost: float | None
    loss: float | None = None
    own_funds_after: float | None = None
    solvency_ratio_after: float | None = None


class StressPlanRow(Row, view="stress_plans"):
    kind: str
    name: str
    unit: str
    contracts: float
    move: str


class BacktestRow(Row, view="backtest"):
    year: int
    unit: str | None = None
    contracts: float | None = None
    loss: float | None = None
    expected_loss: float | None = None
    low: float | None = None
    median: float | None = None
    high: float | None = None
    percentile: float | None = None
    message: str | None = None
