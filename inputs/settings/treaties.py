"""[[treaties]]: reinsurance in force, and the options that the plan may choose among."""

import math
from itertools import pairwise, product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from .base import AnyCase, Fraction, Keys, NonNegative, Section, as_number, as_written
from .solvency import CreditStep
from .units import Parameterised

MAX_OPTIONS = 20
_MAX_REINSTATEMENTS = 100
_MAX_RATE = 5  # more is taken for a percentage
# The terms that are not modelled, by how their names begin.
_COVER_TERMS = ("index", "stability", "hours", "event_limit", "franchise", "drop_down")
_TIME_TERMS = ("pro_rata", "reinstatement_time")
_COST_TERMS = ("swing", "no_claims", "minimum_premium", "deposit", "brokerage", "carry", "deficit")
_OTHER_WORDS = {
    "aad": "annual_deductible",
    "aggregate_deductible": "annual_deductible",
    "annual_aggregate_deductible": "annual_deductible",
    "aal": "annual_limit",
    "aggregate_limit": "annual_limit",
    "annual_aggregate_limit": "annual_limit",
    "sliding_scale": "sliding_commission",
}
_LAYER = ("retention", "limit", "up_to")
_LOSS_SENSITIVE = ("sliding_commission", "profit_commission", "loss_corridor")
_KEYS = {
    "quota_share": ("commission", *_LOSS_SENSITIVE),
    "excess": (*_LAYER, "annual_deductible", "annual_limit", "reinstatements"),
    "stop_loss": _LAYER,
}
_EITHER = (
    ("limit", "up_to"),
    ("beside", "after"),
    ("reinstatements", "annual_limit"),
    ("commission", "price"),
    ("commission", "sliding_commission"),
    *((key, "price") for key in _LOSS_SENSITIVE),
)


class PriceSettings(Parameterised):
    principle: Annotated[str, AnyCase]


def _amount(value: Any) -> float:
    if not (amount := as_number(value)) >= 0:
        raise ValueError(f"must be a number of 0 or more, or a list of such numbers, not {value!r}")
    return amount


Amount = Annotated[float, BeforeValidator(_amount)]
Options = Amount | Annotated[list[Amount], Field(min_length=1)]


class RateSettings(Section):
    """An initial premium as a part of the layer's limit, or of the premium that it covers."""

    rate_on_line: Options | None = None
    rate: Options | None = None

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if (self.rate_on_line is None) == (self.rate is None):
            raise ValueError("give either rate_on_line or rate")
        if self.rate is not None and max(self.rates) > 1:
            raise ValueError("rate is a fraction of the premium: write 0.03 for 3%")
        # A working layer that is hit several times a year can cost more than its limit.
        if max(self.rates) > _MAX_RATE:
            raise ValueError("rate_on_line is a fraction of the limit: write 0.08 for 8%")
        return self

    @property
    def rates(self) -> list[float]:
        return as_list(self.rate_on_line if self.rate is None else self.rate, 0.0)


def _price(value: Any) -> Any:
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        if {tuple(each) for each in value} not in ({("rate",)}, {("rate_on_line",)}):
            raise ValueError("a list of prices holds amounts, or rates that are all of one kind")
        value = {key: [each[key] for each in value] for key in value[0]}
    if not isinstance(value, dict):
        return value
    if "principle" not in value and value.keys() & RateSettings.model_fields.keys():
        return RateSettings.model_validate(value)
    if not isinstance(value.get("principle"), str):
        raise ValueError(
            'a table must name its principle, as in { principle = "expected_value", loading = 0.3 }, '
            "or give a rate_on_line or a rate"
        )
    return PriceSettings.model_validate(value)


def _reinstatements(value: Any) -> list[float]:
    if not isinstance(value, list) or any(isinstance(rate, list | dict) for rate in value):
        raise ValueError(
            "must list the rate of each reinstatement, and offers no options: [1.0, 0.5] is one at 100% and "
            "one at 50%, [0] a free one, and [] none"
        )
    rates = [_amount(rate) for rate in value]
    if len(rates) > _MAX_REINSTATEMENTS:
        raise ValueError(f"lists more than {_MAX_REINSTATEMENTS}. Leave it out for any number of free ones")
    if max(rates, default=0) > _MAX_RATE:
        raise ValueError("a rate is a part of the initial premium: write 1.0 for 100%")
    return rates


def _scale(value: Any) -> list[list[float]]:
    is_pairs = isinstance(value, list) and all(isinstance(each, list) and len(each) == 2 for each in value)
    if not is_pairs or len(value) < 2:
        raise ValueError("must list two or more [loss ratio, commission], as in [[0.5, 0.4], [0.8, 0.2]]")
    points = sorted([_amount(ratio), _amount(rate)] for ratio, rate in value)
    if max(rate for _, rate in points) > 1 or points[-1][0] > 10:
        raise ValueError("loss ratios and commissions are fractions: write 0.3 for 30%")
    if any(low[0] == high[0] or low[1] < high[1] for low, high in pairwise(points)):
        raise ValueError("each [loss ratio, commission] needs its own loss ratio, and no more for a higher")
    return points


class ProfitCommissionSettings(Section):
    share: Fraction
    expenses: Fraction = 0.0


class LossCorridorSettings(Section):
    low: NonNegative
    high: NonNegative
    share: Fraction = 1.0

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not self.low < self.high <= 10:
            raise ValueError("low and high are loss ratios, such as 0.8 and 0.9, with high above low")
        return self


def _dumped(price: Any) -> Any:
    return price.model_dump(exclude_none=True) if isinstance(price, Section) else price


Price = Annotated[Options | PriceSettings | RateSettings, BeforeValidator(_price), PlainSerializer(_dumped)]


def as_list(value: float | list[float] | None, default: float) -> list[float]:
    if value is None:
        return [default]
    return value if isinstance(value, list) else [value]


class TreatySettings(Section):
    name: str | None = None
    kind: Annotated[Literal["excess", "stop_loss", "quota_share"], AnyCase]
    units: Annotated[list[str], Field(min_length=1)] | None = None
    retention: Options | None = None
    limit: Options | None = None
    share: Options | None = None
    commission: Fraction | None = None
    price: Price | None = None
    optional: bool = False
    in_force: bool = True
    programme: Annotated[str, Field(pattern=r"\S")] | None = None
    reinsurer: Annotated[str, Field(pattern=r"\S")] | None = None
    credit_step: CreditStep | None = None
    beside: str | None = None
    after: str | None = None
    up_to: Options | None = None
    annual_deductible: Options | None = None
    annual_limit: Options | None = None
    reinstatements: Annotated[list[float], PlainValidator(_reinstatements)] | None = None
    sliding_commission: Annotated[list[list[float]], PlainValidator(_scale)] | None = None
    profit_commission: ProfitCommissionSettings | None = None
    loss_corridor: LossCorridorSettings | None = None

    @as_written
    def _refuse_terms_not_modelled(cls, table: Keys) -> Keys:
        for key in table:
            if ours := _OTHER_WORDS.get(str(key).lower()):
                raise ValueError(f"write `{ours}` for `{key}`")
            if str(key).lower().startswith(_COVER_TERMS + _COST_TERMS + _TIME_TERMS):
                raise ValueError(
                    f"the term `{key}` is not modelled. Remove it to plan as if the treaty had no such term"
                )
        return table

    @as_written
    def _a_programme_is_a_quote(cls, table: Keys) -> Keys:
        return {"in_force": False, **table} if table.get("programme") else table

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key in (key for keys in _KEYS.values() for key in keys):
            if getattr(self, key) is not None and key not in _KEYS[self.kind]:
                raise ValueError(f'`{key}` is not modelled for kind = "{self.kind}"; remove it')
        for key in ("share",) if self.kind == "quota_share" else ("retention", "price"):
            if getattr(self, key) is None:
                raise ValueError(f'kind = "{self.kind}" needs `{key}`')
        for one, other in _EITHER:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"give `{one}` or `{other}`, not both")
        if self.option_count > MAX_OPTIONS:
            raise ValueError(f"its lists of terms combine to more than {MAX_OPTIONS} options")
        prices = self.price
        if isinstance(prices, RateSettings):
            prices = prices.rate_on_line if prices.rate is None else prices.rate
        if isinstance(prices, list) and len(prices) != self.option_count:
            raise ValueError(f"a list of prices needs one for each of the {self.option_count} options")
        self._check_amounts()
        return self

    def _check_amounts(self) -> None:
        if max(as_list(self.share, 1.0)) > 1:
            raise ValueError("share is a fraction: write 0.3 for 30%")
        if min(as_list(self.limit, 1.0)) == 0:
            raise ValueError("limit is the layer's width and must be above 0; leave it out for no limit")
        if min(as_list(self.up_to, math.inf)) <= max(as_list(self.retention, 0.0)):
            raise ValueError("up_to is the layer's top, and must be above every retention")
        if min(as_list(self.annual_limit, 1.0)) == 0:
            raise ValueError("annual_limit must be above 0; leave it out for no limit")
        if isinstance(self.price, RateSettings) and self.retention is None:
            raise ValueError("a quota share gets its share of the premium, not a rate. Give it a commission")
        if self.limit is None and self.up_to is None:
            if self.reinstatements is not None:
                raise ValueError("reinstatements restore a layer's limit, so it needs `limit`")
            if isinstance(self.price, RateSettings) and self.price.rate is None:
                raise ValueError("a rate_on_line is a part of the layer's limit, so it needs `limit`")

    @property
    def _offers(self) -> list[list[Any]]:
        return [
            [None] if self.retention is None else as_list(self.retention, 0.0),
            as_list(self.limit if self.up_to is None else self.up_to, math.inf),
            as_list(self.share, 1.0),
            as_list(self.annual_deductible, 0.0),
            as_list(self.annual_limit, math.inf),
        ]

    @property
    def option_count(self) -> int:
        return math.prod(map(len, self._offers))

    def options(self) -> list[tuple[float | None, float, float, float, float]]:
        """The retention, limit, share, annual deductible and annual limit of each option."""
        return [
            (retention, limit if self.up_to is None else limit - retention, share, deductible, annual_limit)
            for retention, limit, share, deductible, annual_limit in product(*self._offers)
        ]
