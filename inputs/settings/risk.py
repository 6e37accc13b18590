"""[risk] and [simulation]: what capital means, and how finely it is measured."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from .base import AnyCase, Number, Positive, Section, Whole, also_spelt

MAX_SCENARIOS = 2**22


def _level(value: float) -> float:
    if 50 <= value < 100:
        raise ValueError(f"a level is a fraction: write {value / 100:g} for {value:g}%")
    if 0 < value < 0.5:
        raise ValueError(f"a level is the probability of being covered: write {1 - value:g}, not {value:g}")
    if not 0.5 <= value < 1:
        raise ValueError("a level is a fraction from 0.5 to below 1, such as 0.99")
    return value


def _power_of_two(value: int) -> int:
    if value & (value - 1):
        raise ValueError(f"must be a power of two, such as {1 << value.bit_length()}")
    return value


Level = Annotated[Number, AfterValidator(_level)]


class RiskSettings(Section):
    measure: Annotated[Literal["es", "var", "sd", "shortfall"], also_spelt(cvar="es", tvar="es")] = "es"
    level: Level = 0.99
    kappa: Positive = 3.0
    threshold: Annotated[Number, Field(le=0)] = 0.0
    basis: Annotated[Literal["unexpected", "result"], AnyCase] = "unexpected"


class SimulationSettings(Section):
    scenarios: Annotated[Whole, Field(ge=1024, le=MAX_SCENARIOS), AfterValidator(_power_of_two)] | None = None
    scrambles: Annotated[Whole, Field(ge=2, le=256)] = 8
