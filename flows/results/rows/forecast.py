"""Quantiles of what is not known yet."""

from ...findings import Row

PROBABILITIES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995)


class ForecastRow(Row, view="forecast"):
    unit: str | None
    figure: str
    probability: float
    value: float | None
