"""[risk], [simulation], [[other_risks]] and [plan]: what capital means, and what to maximise."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from .base import (
    AnyCase,
    Coefficient,
    Fraction,
    Keys,
    Level,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    also_spelt,
    as_written,
    keyword,
    number_that,
)
from .units import DistributionSettings, RateChange

MAX_SCENARIOS = 2**22


def _power_of_two(value: int) -> int:
    if value & (value - 1):
        raise ValueError(f"must be a power of two, such as {1 << value.bit_length()}")
    return value


class RiskSettings(Section):
    measure: Annotated[Literal["es", "var", "sd", "shortfall"], also_spelt(cvar="es", tvar="es")] = "es"
    level: Level = 0.99
    kappa: Positive = 3.0
    threshold: Annotated[Number, Field(le=0)] = 0.0
    basis: Annotated[Literal["unexpected", "result"], AnyCase] = "unexpected"


class SimulationSettings(Section):
    scenarios: Annotated[Whole, Field(ge=1024, le=MAX_SCENARIOS), AfterValidator(_power_of_two)] | None = None
    scrambles: Annotated[Whole, Field(ge=2, le=256)] = 8


class OtherRiskSettings(Section):
    name: Annotated[str, Field(pattern=r"\S")]
    loss: DistributionSettings
    correlation: Coefficient = 0.25


def _amount_or(*words: str) -> BeforeValidator:
    choices = " or ".join(f'"{word}"' for word in words)
    return number_that(math.isfinite, f"must be an amount, such as 5e6, or {choices}", words)


_CHANGE = number_that(
    lambda change: change >= 0, 'must be a fraction of 0 or more, such as 0.3 for 30%, or "any"', ["any"]
)
Capital = Annotated[float | Literal["current"], _amount_or("current")]
Budget = Annotated[float | Literal["current", "solvency", "any"], _amount_or("current", "solvency", "any")]


class RiskLimitSettings(RiskSettings):
    capital: Capital


class GroupSettings(Section):
    name: str
    units: Annotated[list[str], Field(min_length=1)]
    max_share: Fraction


class PlanSettings(Section):
    capital: Budget = "current"
    other_capital: NonNegative = 0.0
    change: Annotated[float | Literal["any"], _CHANGE] = 0.3
    rate_change: RateChange = 0.1
    new_units: Annotated[Literal["open", "closed"], AnyCase] = "open"
    objective: Annotated[Literal["return", "rorac", "value"], AnyCase] = "return"
    cost_of_capital: Fraction = 0.06
    risk_limits: list[RiskLimitSettings] = Field(default_factory=list)
    min_premium: NonNegative | None = None
    max_premium: NonNegative | None = None
    max_share: Fraction | None = None
    groups: list[GroupSettings] = Field(default_factory=list)
    gap: Annotated[Number, Field(ge=0, le=0.2)] = 0.001
    time_limit: Positive = 600.0
    frontier_points: Annotated[Whole, Field(ge=0, le=100)] = 8

    @as_written
    def _a_stated_change_binds_new_units(cls, table: Keys) -> Keys:
        return table if keyword(table.get("change", "any")) == "any" else {"new_units": "closed", **table}
