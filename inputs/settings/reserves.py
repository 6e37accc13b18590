"""[reserves]: how past years are developed to their ultimate losses."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, model_validator

from .base import AnyCase, Coefficient, NonNegative, Number, Section, keyword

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

    @model_validator(mode="before")
    @classmethod
    def _method_by_its_value(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        keys = dict(keys)
        if isinstance(table := keys.get("reserves"), dict) and set(table) <= {"method", "basis", "tail"}:
            del keys["reserves"]
            keys |= {"reserve_method" if key == "method" else key: value for key, value in table.items()}
        if keyword(keys.get("method")) in get_args(_Method):
            keys["reserve_method"] = keys.pop("method")
        return keys
