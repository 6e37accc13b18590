"""[stress]: how many bootstrap samples test a plan, and the stresses that the user names."""

import json
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from .base import NonNegative, Number, Section, Whole, number_that

MAX_SAMPLES = 10_000
_MAX_FACTOR = 100
_NO_FACTOR = f"a factor is a number above 0, up to {_MAX_FACTOR}: write 1.1 for 10% more"
Factor = Annotated[float, number_that(lambda factor: 0 < factor <= _MAX_FACTOR, _NO_FACTOR)]


def _changes(value: Any) -> dict[str, Any] | list[str]:
    if isinstance(value, dict) or (isinstance(value, list) and all(isinstance(item, str) for item in value)):
        return value
    raise ValueError('must be a table such as { risk.level = 0.995 }, or a list such as ["risk.level=0.995"]')


def _dotted(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A distribution or a price is replaced whole: the old one's parameters would not fit the new one."""
    if not isinstance(value, dict) or "family" in value or "principle" in value:
        yield key, value
        return
    for part, inner in value.items():
        yield from _dotted(f"{key}.{json.dumps(part, ensure_ascii=False)}", inner)


class NamedStress(Section):
    set: Annotated[dict[str, Any] | list[str], PlainValidator(_changes)] = Field(default_factory=dict)
    losses: Factor | dict[str, Factor] | None = None
    reserves: Factor | dict[str, Factor] | None = None
    # The upper end catches 3 written for 3%.
    inflation: Annotated[Number, Field(gt=-0.5, lt=1)] = 0.0
    loss: NonNegative = 0.0
    reinsurer_fails: str | None = None
    year: Annotated[Whole, Field(ge=1, le=10)] = 1

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not any((self.set, self.losses, self.reserves, self.inflation, self.loss, self.reinsurer_fails)):
            raise ValueError(
                "a stress needs `losses`, such as 1.2, `reserves`, `inflation`, `loss`, `reinsurer_fails`, "
                "or `set`, such as { risk.level = 0.995 }"
            )
        return self

    @property
    def overrides(self) -> dict[str, Any] | list[str]:
        """`set` in a form that `--set` takes."""
        if isinstance(self.set, list):
            return self.set
        return dict(pair for key, value in self.set.items() for pair in _dotted(key, value))


class StressSettings(Section):
    samples: Annotated[Whole, Field(ge=0, le=MAX_SAMPLES)] = 40
    interval: Annotated[Number, Field(ge=0.5, lt=1)] = 0.9
    named: Annotated[dict[str, NamedStress], Field(max_length=100)] = Field(default_factory=dict)
