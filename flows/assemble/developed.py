"""What the fit hands on of totals and triangles, with its form as JSON."""

from dataclasses import dataclass
from typing import Any

from ...models.reserving.loss_ratio import LossRatio


@dataclass(frozen=True)
class TotalsUnit:
    """A unit known only by its totals. All is at the level of the plan year.

    `loss` is that of today's whole volume, and `sizes` are the past years' volumes as shares of today's.
    """

    name: str
    premium: float | None
    contracts: float | None
    is_written: bool
    loss: LossRatio | None  # None where there has been no loss
    years: tuple[int, ...]
    sizes: tuple[float, ...]
    losses: tuple[float, ...]


@dataclass(frozen=True)
class UnitReserve:
    unit: str
    amount: float
    change_scale: float
    payments: tuple[float, ...] | None  # the share of a year's losses that is paid in each year
    is_developed: bool  # whether a triangle showed any development


@dataclass(frozen=True)
class Developed:
    totals: tuple[TotalsUnit, ...] = ()
    reserves: tuple[UnitReserve, ...] = ()

    @staticmethod
    def from_plain(kept: dict[str, Any]) -> "Developed":
        """From `asdict`, with tuples for lists."""
        totals = (unit | {"loss": unit["loss"] and LossRatio(**unit["loss"])} for unit in kept["totals"])
        return Developed(
            tuple(TotalsUnit(**unit) for unit in totals),
            tuple(UnitReserve(**each) for each in kept["reserves"]),
        )
