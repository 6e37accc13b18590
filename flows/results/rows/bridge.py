"""The causes of a change between two runs."""

from ...findings import Row


class BridgeRow(Row, view="bridge"):
    from_run: int
    to_run: int | None = None  # the store gives it, as it does `run_id`
    position: int
    step: str
    expected_profit: float | None
    capital: float | None
