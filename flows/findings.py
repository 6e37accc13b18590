"""What each step hands on for publishing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from ..text.notices import Notice
from ..text.words import shortened

# Applies a picklable function to each item, in order: a plain loop, or mapped Prefect tasks.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def map_directly(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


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
        return cls(**{name: stored[name] for name in cls.__annotations__ if name in stored})


SomeRow = TypeVar("SomeRow", bound=Row)


@dataclass(frozen=True)
class Findings:
    """Rows for the result views, and the warnings that go with them."""

    rows: Sequence[Row] = ()
    notices: Sequence[Notice] = ()

    def of(self, kind: type[SomeRow]) -> list[SomeRow]:
        return [row for row in self.rows if isinstance(row, kind)]

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """By view and column, for storing."""
        tables: dict[str, list[dict[str, Any]]] = {}
        for row in self.rows:
            tables.setdefault(row.view, []).append(dict(vars(row)))
        return tables

    @staticmethod
    def merge(parts: Sequence["Findings"]) -> "Findings":
        notices = dict.fromkeys(notice for part in parts for notice in part.notices)
        return Findings([row for part in parts for row in part.rows], tuple(notices))


def side_analysis(view: str, work: Callable[[], Findings]) -> Findings:
    """For a view on which no other figure rests: its failure is a warning."""
    try:
        return work()
    except Exception as error:
        reason = shortened(str(error) or type(error).__name__, 200).rstrip(".")
        message = f"The view {view}, on which no other figure rests, could not be computed: {reason}."
        return Findings(notices=[Notice("side_analysis_failed", message)])


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
