"""One frozen row type for each view, for writing and reading. A test holds each to its table's columns."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

_TEXT = (str, str | None)


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Row:
    """A row of a view, without `run_id`. `class PlanRow(Row, view="plan")` makes a frozen dataclass.

    Its cells are Python's own types, with None for what is not finite, so that JSON and SQL hold the same.
    """

    view: ClassVar[str]
    types: ClassVar[dict[str, type["Row"]]] = {}  # by view

    def __init_subclass__(cls, view: str) -> None:
        cls.view, Row.types[view] = view, dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        vars(self).update(_plain(vars(self)))

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Self:
        """From a stored row, in which lists and dictionaries may be JSON text."""
        kinds = cls.__annotations__
        return cls(**{name: _parsed(cell, kinds[name]) for name, cell in stored.items() if name in kinds})


SomeRow = TypeVar("SomeRow", bound=Row)


def _parsed(cell: Any, kind: object) -> Any:
    return json.loads(cell) if isinstance(cell, str) and kind not in _TEXT else cell


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's
    return None if isinstance(value, float) and not math.isfinite(value) else value
