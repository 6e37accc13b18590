"""[[treaties]]: reinsurance in force, and the options that the plan may choose among."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from .base import AnyCase, Fraction, Section
from .units import Parameterised, dump_table_or_value

MAX_OPTIONS = 20
_NOT_MODELLED = (
    "reinstatement",
    "annual_",
    "aggregate_",
    "aad",
    "aal",
    "profit_commission",
    "sliding",
    "loss_corridor",
    "index",
    "hours",
    "event_limit",
    "franchise",
)
_KEYS = {
    "quota_share": {"share", "commission", "price"},
    "excess": {"retention", "limit", "share", "price"},
    "stop_loss": {"retention", "limit", "share", "price"},
}


class PriceSettings(Parameterised):
    principle: Annotated[str, AnyCase]


def _amount(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < float("inf"):
        raise ValueError(f"must be a number of 0 or more, or a list of such numbers, not {value!r}")
    return float(value)


def _options(value: Any) -> float | list[float]:
    if not isinstance(value, list):
        return _amount(value)
    if not 1 <= len(value) <= MAX_OPTIONS:
        raise ValueError(f"a list must offer from 1 to {MAX_OPTIONS} options")
    return [_amount(option) for option in value]


def _price(value: Any) -> float | list[float] | PriceSettings:
    if isinstance(value, PriceSettings):
        return value
    if not isinstance(value, dict):
        return _options(value)
    if not isinstance(value.get("principle"), str):
        raise ValueError(
            'a table must name its principle, as in { principle = "expected_value", loading = 0.3 }'
        )
    return PriceSettings.model_validate(value)


def _kind(value: Any) -> Any:
    return value.strip().lower().replace("-", "_").replace(" ", "_") if isinstance(value, str) else value


Options = Annotated[float | list[float], PlainValidator(_options)]
Price = Annotated[
    float | list[float] | PriceSettings, PlainValidator(_price), PlainSerializer(dump_table_or_value)
]


def as_list(value: float | list[float] | None, default: float) -> list[float]:
    if value is None:
        return [default]
    return value if isinstance(value, list) else [value]


class TreatySettings(Section):
    name: str | None = None
    kind: Annotated[Literal["excess", "stop_loss", "quota_share"], BeforeValidator(_kind)]
    units: Annotated[list[str], Field(min_length=1)] | None = None
    retention: Options | None = None
    limit: Options | None = None
    share: Options | None = None
    commission: Fraction | None = None
    price: Price | None = None
    optional: bool = False
    in_force: bool = True

    @model_validator(mode="before")
    @classmethod
    def _refuse_terms_not_modelled(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if str(key).lower().startswith(_NOT_MODELLED):
                raise ValueError(
                    f"the term `{key}` is not modelled. Remove it to plan as if the treaty had no such term"
                )
        return table

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key in ("retention", "limit", "commission"):
            if getattr(self, key) is not None and key not in _KEYS[self.kind]:
                raise ValueError(f'`{key}` is not modelled for kind = "{self.kind}"; remove it')
        for key in ("share",) if self.kind == "quota_share" else ("retention", "price"):
            if getattr(self, key) is None:
                raise ValueError(f'kind = "{self.kind}" needs `{key}`')
        if self.commission is not None and self.price is not None:
            raise ValueError("give a quota share a commission or a price, not both")
        if max(as_list(self.share, 1.0)) > 1:
            raise ValueError("share is a fraction: write 0.3 for 30%")
        if min(as_list(self.limit, 1.0)) == 0:
            raise ValueError("limit is the layer's width and must be above 0; leave it out for no limit")
        self._check_options()
        return self

    def _check_options(self) -> None:
        if self.option_count > MAX_OPTIONS:
            raise ValueError(f"retention, limit and share combine to more than {MAX_OPTIONS} options")
        if isinstance(self.price, list) and len(self.price) != self.option_count:
            raise ValueError(f"a list of prices needs one for each of the {self.option_count} options")

    @property
    def option_count(self) -> int:
        return len(as_list(self.retention, 0)) * len(as_list(self.limit, 0)) * len(as_list(self.share, 1))
