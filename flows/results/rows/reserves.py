"""The views of development and reserves."""

from ...findings import Row


class DevelopmentRow(Row, view="development"):
    unit: str
    lag: int
    factor: float
    sigma: float | None
    to_ultimate: float
    origins: int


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
