"""[plan]: what to maximise, and within which limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from .base import AnyCase, Fraction, NonNegative, Number, Positive, Section, Whole, is_number, keyword
from .risk import RiskSettings


def _amount_or(*words: str) -> PlainValidator:
    def validate(value: Any) -> float | str:
        if keyword(value) in words:
            return keyword(value)
        if not is_number(value):
            raise ValueError(
                "must be an amount, such as 5e6, or " + " or ".join(f'"{word}"' for word in words)
            )
        return float(value)

    return PlainValidator(validate)


Capital = Annotated[float | Literal["current"], _amount_or("current")]


class RiskLimitSettings(RiskSettings):
    capital: Capital


class GroupSettings(Section):
    name: str
    units: Annotated[list[str], Field(min_length=1)]
    max_share: Fraction


class PlanSettings(Section):
    capital: Annotated[float | Literal["current", "solvency"], _amount_or("current", "solvency")] = "current"
    other_capital: NonNegative = 0.0
    change: NonNegative | None = None
    objective: Annotated[Literal["return", "rorac", "value"], AnyCase] = "return"
    cost_of_capital: Fraction | None = None
    risk_limits: list[RiskLimitSettings] = Field(default_factory=list)
    min_premium: NonNegative | None = None
    max_premium: NonNegative | None = None
    max_share: Fraction | None = None
    groups: list[GroupSettings] = Field(default_factory=list)
    gap: Annotated[Number, Field(ge=0, le=0.2)] = 0.001
    time_limit: Positive = 600.0
    frontier_points: Annotated[Whole, Field(ge=0, le=100)] = 8

    @model_validator(mode="after")
    def _value_has_its_rate(self) -> Self:
        if self.objective == "value" and self.cost_of_capital is None:
            raise ValueError('objective = "value" needs cost_of_capital, such as 0.1')
        return self
