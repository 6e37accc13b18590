"""[units.NAME]: a unit stated by its parameters, or what overrides the fit."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from .base import (
    AnyCase,
    Fraction,
    Keys,
    NonNegative,
    Number,
    Section,
    Whole,
    as_number,
    as_written,
    keyword,
    unquoted,
)
from .fit import FrequencyFamily, SeverityFamily, UnitFitSettings, UnitReserveSettings
from .solvency import Segment

MAX_CONTRACTS = 10**9
_VOLUME = ("premium", "contracts", "min", "max", "lot", "max_share", "count")
_OF_A_LINE = (*_VOLUME, "expense_ratio", "fixed_cost", "later_premium", "price_elasticity", "rate_change")
Contracts = Annotated[Number, Field(ge=0, le=MAX_CONTRACTS)]
Shares = Annotated[list[Number], Field(min_length=1, max_length=100)]


class Parameterised(Section):
    """A table that names a formula; its other keys are that formula's parameters, which the models check."""

    model_config = ConfigDict(extra="allow", frozen=True)

    @as_written
    def _read_quoted_numbers(cls, table: Keys) -> Keys:
        parameters = unquoted({key: value for key, value in table.items() if key not in cls.model_fields})
        for key, value in parameters.items():
            if isinstance(value, str) and re.match(r"\W*\d", value):
                raise ValueError(f"{key} must be a number like 0.3, 25e6 or 25_000_000, without quotes")
        return table | parameters

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class DistributionSettings(Parameterised):
    family: Annotated[str, AnyCase]


def _family_or_table(value: Any) -> Any:
    """The name of a family to fit, or a table that states the distribution."""
    family = value.get("family") if isinstance(value, dict) else value
    if not isinstance(family, str | DistributionSettings):
        raise ValueError('must be a family to fit, or a table such as { family = "poisson", mean = 0.1 }')
    return value


Severity = Annotated[SeverityFamily | DistributionSettings, BeforeValidator(_family_or_table)]
Frequency = Annotated[FrequencyFamily | DistributionSettings, BeforeValidator(_family_or_table)]


class ExpectedLossRatio(Section):
    """What pricing believes of next year's loss over premium. The upper end catches 62 written for 62%."""

    mean: Annotated[Number, Field(gt=0, le=10)]
    sd: Annotated[Number, Field(gt=0, le=10)]


def _rate_change(value: Any) -> float | list[float] | str:
    if keyword(value) == "any":
        return "any"
    ends = list(map(as_number, value)) if isinstance(value, list) else [-as_number(value), as_number(value)]
    if len(ends) != 2 or not ends[0] <= ends[1]:
        raise ValueError('must be a fraction such as 0.1 for 10%, a range such as [-0.05, 0.1], or "any"')
    if ends[0] <= -1:
        raise ValueError("rates cannot fall by 100% or more. Write 0.1 for 10%, or a range such as [-0.5, 2]")
    if ends[1] < 0:
        raise ValueError(
            "the range must reach 0 or above. For a cut that is certain, lower the unit's premium"
        )
    return ends if isinstance(value, list) else ends[1]


RateChange = Annotated[float | list[float] | Literal["any"], PlainValidator(_rate_change)]


def _elasticity(value: float) -> float:
    if value <= 0:
        raise ValueError(
            "must be above 0: 2.5 means that 1% on the rates loses 2.5% of the contracts. To keep the rates, "
            "leave it out"
        )
    return value


def _pattern(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > 0.011:  # what rounding to percentages leaves
        raise ValueError(
            f"these add up to {sum(shares):g}. List the share that is paid in each year, such as [0.5, 0.3, "
            "0.2]"
        )
    return shares


class UnitSettings(UnitFitSettings, UnitReserveSettings):
    premium: NonNegative | None = None
    contracts: Contracts | None = None
    min: Contracts | None = None
    max: Contracts | None = None
    lot: Annotated[Whole, Field(ge=1, le=MAX_CONTRACTS)] = 1
    max_share: Fraction | None = None
    count: Annotated[Literal["fixed", "poisson"], AnyCase] = "fixed"
    renewals: Annotated[Whole, Field(ge=0, le=MAX_CONTRACTS)] = 0
    expense_ratio: Fraction = 0.0
    expected_loss_ratio: ExpectedLossRatio | None = None
    fixed_cost: NonNegative = 0.0
    price_elasticity: Annotated[Number, AfterValidator(_elasticity)] | None = None
    rate_change: RateChange | None = None
    part_of: str | None = None
    segment: Segment | None = None
    later_premium: Annotated[Number, Field(ge=0, le=10)] = 0.0
    payment_pattern: Annotated[Shares, AfterValidator(_pattern)] | None = None
    year_variance: Annotated[Number, Field(ge=0, le=10)] | None = None
    contract_loss: DistributionSettings | None = None
    frequency: Frequency | None = None
    severity: Severity | None = None
    shock: DistributionSettings | None = None

    @as_written
    def _refuse_the_inverse(cls, table: Keys) -> Keys:
        if "elasticity" not in table:
            return table
        remedy = "Remove it"
        if (old := as_number(table["elasticity"])) > 0:
            remedy = f'For the same prices, write price_elasticity = {1 / old:.6g} and rate_change = "any"'
        raise ValueError(f"`price_elasticity` replaces `elasticity`, and is its inverse. {remedy}")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        defaults = type(self).model_fields
        own = [key for key in _OF_A_LINE if getattr(self, key) != defaults[key].default]
        if self.part_of and own:
            raise ValueError(
                f"a part has no count, premium or expenses of its own. Move `{own[0]}` to {self.part_of}"
            )
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        if self.contract_loss is not None and (self.frequency is not None or self.severity is not None):
            raise ValueError("give contract_loss, or frequency and severity, not both")
        if self.count == "fixed" and self.renewals:
            raise ValueError('renewals go with count = "poisson"; in a fixed count every contract is certain')
        if self.count == "fixed" and self.contracts and not self.contracts.is_integer():
            raise ValueError('contracts must be a whole number, unless count = "poisson"')
        if self.count == "poisson" and self.lot != 1:
            raise ValueError('lot goes with count = "fixed"; the mean of a Poisson count is a real number')
        for key in ("contracts", "max"):
            if (value := getattr(self, key)) is not None and value < self.renewals:
                raise ValueError(
                    f"{key} ({value:g}) includes the renewals, so it must be at least {self.renewals}"
                )
        return self
