"""The best plan, its limits and its alternatives."""

from . import Row

_OVER_LIMIT = 0.005  # of a limit: the scenarios' noise alone can put an optimal plan this far over


def is_over(capital: float, limit: float) -> bool:
    """Whether a capital is above its limit by more than noise."""
    return bool(capital > limit + _OVER_LIMIT * abs(limit))


class PlanRow(Row, view="plan"):
    unit: str
    current_contracts: float
    optimal_contracts: float
    min_contracts: float
    max_contracts: float | None
    optimal_premium: float | None
    marginal_profit: float | None
    marginal_capital: float | None
    stopped_by: str | None
    move_probability: float | None = None


class SolveRow(Row, view="solve"):
    status: str
    goal: str
    capital_limit: float | None
    objective: float | None
    bound: float | None
    gap: float | None
    min_capital: float | None
    capital_price: float | None
    seconds: float
    batch: int | None
    searched: list[str] | None


class LimitRow(Row, view="limits"):
    name: str
    kind: str
    subject: str | None
    allowed: float
    used: float | None
    used_today: float | None
    price: float | None


class BreachRow(Row, view="breaches"):
    unit: str | None = None
    name: str
    kind: str
    subject: str | None = None
    allowed: float
    used: float | None


class FrontierRow(Row, view="frontier"):
    capital_limit: float
    expected_profit: float
    capital: float
    rorac: float | None
    gap: float | None
    contracts: dict[str, float]
    current_profit: float | None


class LargeBookRow(Row, view="large_book"):
    unit: str
    share: float | None
    rorac: float | None
