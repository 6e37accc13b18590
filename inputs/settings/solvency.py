"""[solvency], [standard_formula] and [business_plan]: what the insurer has and must have, by year."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .base import AnyCase, Fraction, NonNegative, Number, Positive, Section, Whole, unquoted

_Motor = Literal["motor_liability", "other_motor"]
_OtherDirect = Literal["marine", "property", "liability", "credit", "legal", "assistance", "miscellaneous"]
_NonProportional = Literal["np_casualty", "np_marine", "np_property"]
_Health = Literal["medical", "income", "workers", "np_health"]
Segment = Annotated[Literal[_Motor, _OtherDirect, _NonProportional, _Health], AnyCase]
CreditStep = Annotated[Whole, Field(ge=0, le=6)]
# The upper end catches 150 written for 150%.
Ratio = Annotated[Number, Field(gt=0, le=20)]


class SolvencySettings(Section):
    own_funds: Positive | None = None
    assets: Positive | None = None
    other_liabilities: NonNegative = 0.0
    min_ratio: Ratio = 1.0

    @model_validator(mode="after")
    def _one_source_of_funds(self) -> Self:
        if (self.own_funds is None) == (self.assets is None):
            raise ValueError("give either own_funds, or the assets from which they follow")
        if self.other_liabilities and self.assets is None:
            raise ValueError("other_liabilities are taken off the assets. Give assets in place of own_funds")
        return self


class MarketSettings(Section):
    interest: NonNegative = 0.0
    equity: NonNegative = 0.0
    property: NonNegative = 0.0
    spread: NonNegative = 0.0
    currency: NonNegative = 0.0
    concentration: NonNegative = 0.0
    rates_fall: bool = False


class TaxReliefSettings(Section):
    rate: Fraction
    cap: NonNegative | None = None


class BankSettings(Section):
    cash: NonNegative
    credit_step: CreditStep


class DebtorSettings(Section):
    overdue: NonNegative = 0.0
    other: NonNegative = 0.0


class SegmentSettings(Section):
    """In place of the rules' own."""

    premium_sigma: Fraction | None = None
    reserve_sigma: Fraction | None = None
    mcr_reserve: Fraction | None = None
    mcr_premium: Fraction | None = None
    non_proportional: bool | None = None


class StandardFormulaSettings(Section):
    rules: Annotated[Literal[2026, 2027], BeforeValidator(unquoted)] | None = None
    min_ratio: Ratio | None = None
    market: NonNegative | MarketSettings | None = None
    catastrophe: NonNegative | None = None
    lapse: NonNegative | None = None
    non_life: NonNegative | None = None
    health: NonNegative | None = None
    health_lapse: NonNegative | None = None
    health_slt: NonNegative | None = None
    health_catastrophe: NonNegative | None = None
    life: NonNegative | None = None
    default: NonNegative | None = None
    banks: Annotated[list[BankSettings], Field(max_length=100)] = Field(default_factory=list)
    debtors: DebtorSettings | None = None
    intangible_assets: NonNegative | None = None
    operational: NonNegative | None = None
    add_on: NonNegative | None = None
    tax_relief: TaxReliefSettings | None = None
    mcr_floor: NonNegative = 0.0
    segments: dict[Segment, SegmentSettings] = Field(default_factory=dict)


class BusinessPlanSettings(Section):
    years: Annotated[Whole, Field(ge=1, le=10)] = 3
    # The upper end catches 3 written for 3%.
    investment_return: Annotated[Number, Field(gt=-0.2, le=0.5)] = 0.0
    tax_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    payout: Fraction = 0.0
