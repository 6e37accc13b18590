"""The capital by kind of risk."""

from ...findings import Row


class CapitalPartRow(Row, view="capital_parts"):
    book: str
    part: str
    unit: str | None
    standalone: float | None
    capital: float
    by_covariance: float | None
    expected_profit: float | None
    reserve: float | None
