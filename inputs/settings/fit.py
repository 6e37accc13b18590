"""[fit] and [reserves]: how a unit's model is estimated, and how past years are developed."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from .base import (
    AnyCase,
    Coefficient,
    Keys,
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

_TREND = number_that(
    lambda rate: -1 < rate < 1,
    'must be "fitted", or a rate a year as a fraction: write 0.05 for 5%',
    ["fitted"],
)
_SPELLINGS = also_spelt(
    generalized_pareto="generalised_pareto", gpd="generalised_pareto", loglogistic="log_logistic"
)
_FastTail = Literal["lognormal", "gamma", "weibull", "exponential"]
_PowerTail = Literal["pareto", "generalised_pareto", "burr", "log_logistic"]
SeverityFamily = Annotated[
    Literal["auto", "runner_up", _FastTail, _PowerTail, "spliced", "empirical"], _SPELLINGS
]
_ZeroInflated = Literal["zero_inflated_poisson", "zero_inflated_negative_binomial"]
FrequencyFamily = Annotated[Literal["auto", "poisson", "negative_binomial", _ZeroInflated], AnyCase]
Body = Annotated[Literal["auto", "lognormal", "gamma", "weibull", "empirical"], AnyCase]
Mean = Annotated[Literal["observed", "fitted"], AnyCase]
Method = Annotated[Literal["predictive", "likelihood", "robust"], AnyCase]
Deductibles = Annotated[Literal["net", "truncated"], AnyCase]
Year = Annotated[Whole, Field(ge=0, le=9999)]
Trend = Annotated[float | Literal["fitted"], _TREND]
RateChange = Annotated[Number, Field(gt=-1, le=2)]
Years = Annotated[list[Year], Field(min_length=1)]
Claims = Annotated[Whole, Field(ge=0)]


class FitSettings(Section):
    severity: SeverityFamily = "auto"
    frequency: FrequencyFamily = "auto"
    claim_limit: Positive | None = None
    mean: Mean = "observed"
    method: Method = "predictive"
    deductibles: Deductibles = "net"
    body: Body = "auto"
    splice_point: Positive | None = None
    credibility_claims: Claims = 50
    years: Years | None = None
    unmatched_claims: Annotated[Literal["keep", "leave_out"], AnyCase] | None = None
    plan_year: Year | None = None
    claim_inflation: Trend = "fitted"
    frequency_trend: Trend = "fitted"
    premium_trend: Trend = "fitted"
    rate_changes: dict[Year, RateChange] = Field(default_factory=dict)
    development: dict[Year, Positive] = Field(default_factory=dict)


class UnitFitSettings(Section):
    """The keys of `[fit]` that a unit may set for itself, besides `severity` and `frequency`."""

    claim_limit: Positive | None = None
    mean: Mean | None = None
    method: Method | None = None
    deductibles: Deductibles | None = None
    body: Body | None = None
    splice_point: Positive | None = None
    credibility_claims: Claims | None = None
    years: Years | None = None
    claim_inflation: Trend | None = None
    frequency_trend: Trend | None = None
    premium_trend: Trend | None = None
    rate_changes: dict[Year, RateChange] | None = None
    development: dict[Year, Positive] | None = None


_Method = Literal["auto", "chain_ladder", "cape_cod", "bornhuetter_ferguson", "none"]
ReserveMethod = Annotated[_Method, AnyCase]
Basis = Annotated[Literal["incurred", "paid"], AnyCase]
# The lower end catches 0.05 written for 1.05.
TailFactor = Annotated[Number, Field(ge=0.5, le=20)]


class TailSettings(Section):
    """A tail factor with the two figures that its errors need. Left out, the standard error is the usual."""

    factor: TailFactor
    sigma: NonNegative = 0.0
    standard_error: NonNegative | None = None


Tail = TailFactor | Annotated[Literal["auto", "fitted"], AnyCase] | TailSettings


class ReserveSettings(Section):
    method: ReserveMethod = "auto"
    basis: Basis | None = None
    tail: Tail = "auto"
    correlation: Coefficient = 0.5
    discount_rate: Annotated[Number, Field(gt=-0.1, lt=1)] = 0.0


class StatedReserve(Section):
    """`sd` is that of the change in the ultimates over one year."""

    mean: NonNegative
    sd: NonNegative


class UnitReserveSettings(Section):
    """The keys of `[reserves]` that a unit may set for itself.

    A unit's `method` may also be that of its fit. The two share no value, so the value says which is meant.
    """

    reserve_method: ReserveMethod | None = None
    basis: Basis | None = None
    tail: Tail | None = None
    reserve: StatedReserve | None = None

    @as_written
    def _method_by_its_value(cls, keys: Keys) -> Keys:
        keys = dict(keys)
        if isinstance(table := keys.get("reserves"), dict) and set(table) <= {"method", "basis", "tail"}:
            del keys["reserves"]
            keys |= {"reserve_method" if key == "method" else key: value for key, value in table.items()}
        if keyword(keys.get("method")) in get_args(_Method):
            keys["reserve_method"] = keys.pop("method")
        return keys
