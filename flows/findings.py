"""What each step hands on for publishing."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..text.notices import Notice

Row = Mapping[str, Any]
# Applies a picklable function to each item, in order: a plain loop, or mapped Prefect tasks.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def map_directly(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


@dataclass(frozen=True)
class Findings:
    """Rows for the result views, by view name and without `run_id`, and the warnings that go with them."""

    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)
    notices: Sequence[Notice] = ()

    @staticmethod
    def merge(parts: Iterable["Findings"]) -> "Findings":
        tables: dict[str, list[Row]] = {}
        notices: list[Notice] = []
        for part in parts:
            for view, rows in part.tables.items():
                tables.setdefault(view, []).extend(rows)
            notices.extend(part.notices)
        return Findings(tables, tuple(dict.fromkeys(notices)))


def plain(value: Any) -> Any:
    """Python's own types, with None for what is not finite, so that JSON and SQL hold the same."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
