"""The row types: the one source of each view's columns, their types and their comments.

To add a figure to a view, add a `column` to its row type; to add a view, add a row type to one of these
modules. `sql/schema.py` makes the tables and views from them. Nothing here imports DuckDB.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from datetime import datetime
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform, get_args

_TEXT = (str, str | None)
# Any other type is stored as JSON.
_SQL_TYPES = {bool: "BOOLEAN", int: "INTEGER", float: "DOUBLE", str: "VARCHAR", datetime: "TIMESTAMP"}


class Column(NamedTuple):
    name: str
    sql_type: str
    is_required: bool
    comment: str


_RUN = Column("run_id", "INTEGER", True, "The run, as in runs.")
_PARENT_RUN = Column("parent_run", "INTEGER", True, "The run whose plan is studied.")


def column(comment: str, *, default: Any = MISSING, sql_type: str | None = None) -> Any:
    """A field of a row type. `sql_type` is needed only where it does not follow from the annotation."""
    return field(default=default, metadata={"comment": comment, "sql_type": sql_type})


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(column,))
class Row:
    """A row of a view, as a frozen dataclass. The docstring of a subclass is the comment of its view.

    Its cells are Python's own types, with None for what is not finite, so that JSON and SQL hold the same.
    The store adds `run_id`, and `parent_run` to the views of a study (`is_study=True`).

    Example:
        class GrowthRow(Row, view="growth"):
            '''How fast each unit grows.'''

            unit: str = column("The business unit.")
            rate: float | None = column("The growth in one year; NULL for a new unit.", default=None)
    """

    view: ClassVar[str]
    is_study: ClassVar[bool]
    types: ClassVar[dict[str, type["Row"]]] = {}  # by view
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, view: str, is_study: bool = False) -> None:
        cls.view, cls.is_study = view, is_study
        # Writing these methods for each of the many types would take longer than all else in the import.
        Row.types[view] = dataclass(init=False, repr=False, eq=False, kw_only=True)(cls)
        cls._defaults = {own.name: own.default for own in fields(cls)}  # pyright: ignore[reportArgumentType]

    def __init__(self, **given: Any) -> None:
        cells = self._defaults | given
        if wrong := [name for name, cell in cells.items() if cell is MISSING or name not in self._defaults]:
            raise TypeError(f"{type(self).__name__} lacks or does not know {', '.join(wrong)}")
        vars(self).update(_plain(cells))

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(name)

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(name)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={cell!r}' for name, cell in vars(self).items())})"

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Self:
        """From a stored row, in which lists and dictionaries may be JSON text."""
        kinds = cls.__annotations__
        return cls(**{name: _parsed(cell, kinds[name]) for name, cell in stored.items() if name in kinds})

    @classmethod
    def comment(cls) -> str:
        return " ".join((cls.__doc__ or "").split())

    @classmethod
    def columns(cls) -> list[Column]:
        """Those of its table, with the ones that the store adds."""
        columns = {added.name: added for added in ([_RUN, _PARENT_RUN] if cls.is_study else [_RUN])}
        for own in fields(cls):  # pyright: ignore[reportArgumentType]
            is_optional = type(None) in get_args(own.type)
            kind: Any = get_args(own.type)[0] if is_optional else own.type
            sql_type = own.metadata["sql_type"] or _SQL_TYPES.get(kind, "JSON")
            columns[own.name] = Column(own.name, sql_type, not is_optional, own.metadata["comment"])
        return list(columns.values())


SomeRow = TypeVar("SomeRow", bound=Row)


def _parsed(cell: Any, kind: object) -> Any:
    return json.loads(cell) if isinstance(cell, str) and kind not in _TEXT else cell


def _plain(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (str, int, bool) or (kind is float and math.isfinite(value)):
        return value
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's
    return None if isinstance(value, float) and not math.isfinite(value) else value
