"""The `[fit]` table: how a unit's model is estimated from its policies and claims."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from .base import AnyCase, Number, Positive, Section, Whole, also_spelt, is_number, keyword, unquoted


def _trend(value: Any) -> float | str:
    if keyword(value) == "fitted":
        return "fitted"
    if not is_number(rate := unquoted(value)) or not -1 < rate < 1:
        raise ValueError('must be "fitted", or a rate a year as a fraction: write 0.05 for 5%')
    return float(rate)


_SPELLINGS = also_spelt(
    generalized_pareto="generalised_pareto", gpd="generalised_pareto", loglogistic="log_logistic"
)
SeverityFamily = Annotated[
    Literal[
        "auto",
        "runner_up",
        "lognormal",
        "gamma",
        "weibull",
        "exponential",
        "pareto",
        "generalised_pareto",
        "burr",
        "log_logistic",
        "spliced",
        "empirical",
    ],
    _SPELLINGS,
]
FrequencyFamily = Annotated[
    Literal[
        "auto", "poisson", "negative_binomial", "zero_inflated_poisson", "zero_inflated_negative_binomial"
    ],
    AnyCase,
]
Body = Annotated[Literal["auto", "lognormal", "gamma", "weibull", "empirical"], AnyCase]
Mean = Annotated[Literal["observed", "fitted"], AnyCase]
Method = Annotated[Literal["predictive", "likelihood", "robust"], AnyCase]
Deductibles = Annotated[Literal["net", "truncated"], AnyCase]
Year = Annotated[Whole, Field(ge=0, le=9999)]
Trend = Annotated[float | Literal["fitted"], PlainValidator(_trend)]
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
