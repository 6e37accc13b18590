"""What all tables of the settings have in common."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Keys = dict[str, Any]

_WHOLE = r"[-+]?[0-9]{1,30}(?:_[0-9]{3})*"
_NUMBER = rf"{_WHOLE}(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{{1,2}})?"


class Section(BaseModel):
    """A table of `rorac.toml`. It is immutable and refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def as_written(read: Callable[[Any, Keys], Keys]) -> Any:
    """Makes a class method that sees a table before its keys are checked, to add, rename or refuse some."""

    def validate(cls: Any, table: Any) -> Any:
        return read(cls, table) if isinstance(table, dict) else table

    return model_validator(mode="before")(validate)


def unquoted(value: Any) -> Any:
    """The value with a number in place of each text that is one."""
    if isinstance(value, dict):
        return {key: unquoted(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [unquoted(inner) for inner in value]
    if isinstance(value, str) and re.fullmatch(_NUMBER, value.strip()):
        return int(value) if re.fullmatch(_WHOLE, value.strip()) else float(value)
    return value


def keyword(value: Any) -> Any:
    """`Stop-loss`, `stop loss.` and the same in full-width letters are `stop_loss`."""
    if not isinstance(value, str):
        return value
    return "_".join(re.sub(r"[-–]|\.\s*$", " ", unicodedata.normalize("NFKC", value).lower()).split())


def also_spelt(**aliases: str) -> BeforeValidator:
    """For a keyword whose choices have other names too."""
    return BeforeValidator(lambda value: aliases.get(keyword(str(value)), keyword(value)))


def as_number(value: Any) -> float:
    """For a key that may also be a word or a list. NaN if it is no finite number, which fails any bound."""
    number = unquoted(value)
    is_number = isinstance(number, int | float) and not isinstance(number, bool) and abs(number) < 1e308
    return float(number) if is_number else math.nan


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return unquoted(value)


def number_that(fits: Callable[[float], bool], problem: str, words: Collection[str] = ()) -> BeforeValidator:
    """For a key that takes a number that `fits`, or else one of some keywords."""

    def validate(value: Any) -> float | str:
        if isinstance(value, str) and keyword(value) in words:
            return keyword(value)
        if not fits(number := as_number(value)):
            raise ValueError(problem)
        return number

    return BeforeValidator(validate)


def _level(value: float) -> float:
    if 1 < value < 100:
        raise ValueError(f"a level is a fraction: write {value / 100:g} for {value:g}%")
    if not 1e-6 <= value <= 1 - 1e-9:
        raise ValueError("a level is a fraction between 0 and 1, such as 0.995")
    return value


def _covered(level: float) -> float:
    if level < 0.5:
        raise ValueError(f"a level is the probability of being covered: write {1 - level:g}, not {level:g}")
    return level


AnyCase = BeforeValidator(keyword)
Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Coefficient = Annotated[Number, Field(ge=-1, le=1)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
AnyLevel = Annotated[Number, AfterValidator(_level)]
Level = Annotated[AnyLevel, AfterValidator(_covered)]
