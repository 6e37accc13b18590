"""[plan]: what to maximise, and within which limits."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, model_validator

from .base import (
    AnyCase,
    Fraction,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    is_number,
    keyword,
    unquoted,
)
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


def _change(value: Any) -> float | str:
    if keyword(value) == "any":
        return "any"
    if not is_number(fraction := unquoted(value)) or fraction < 0:
        raise ValueError('must be a fraction of 0 or more, such as 0.3 for 30%, or "any"')
    return float(fraction)


Capital = Annotated[float | Literal["current"], _amount_or("current")]


class RiskLimitSettings(RiskSettings):
    capital: Capital


class GroupSettings(Section):
    name: str
    units: Annotated[list[str], Field(min_length=1)]
    max_share: Fraction


class PlanSettings(Section):
    capital: Annotated[
        float | Literal["current", "solvency", "any"], _amount_or("current", "solvency", "any")
    ] = "current"
    other_capital: NonNegative = 0.0
    change: Annotated[float | Literal["any"], PlainValidator(_change)] = 0.3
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

    @model_validator(mode="before")
    @classmethod
    def _a_stated_change_binds_new_units(cls, table: Any) -> Any:
        is_bound = isinstance(table, dict) and keyword(table.get("change", "any")) != "any"
        return {"new_units": "closed", **table} if is_bound else table
