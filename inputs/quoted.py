"""A number in quotes, as a template or another program may write it, is read as the number."""

import copy
from typing import Any

from pydantic import ValidationError

from .explain import key_of
from .settings import Settings
from .settings.base import unquoted

_NO_VALUE = ("missing", "extra_forbidden")


def validated(tables: dict[str, Any]) -> Settings:
    """Quotes come off only where they are at fault, since a name may well be "2024"."""
    try:
        return Settings.model_validate(tables)
    except ValidationError as error:
        mended = _without_quotes(tables, error)
        if mended is None:
            raise
        try:
            return validated(mended)
        except ValidationError as later:
            raise (error if _texts_wanted(later) - _texts_wanted(error) else later) from None


def _without_quotes(tables: dict[str, Any], error: ValidationError) -> dict[str, Any] | None:
    """A copy with numbers for the quoted ones under each faulty key; None if there are none."""
    keys = {key_of(detail, tables) for detail in error.errors() if detail["type"] not in _NO_VALUE}
    # The other branches of a union complain of the whole table in which the fault lies.
    keys -= {key[:depth] for key in keys for depth in range(len(key))}
    mended, is_changed = copy.deepcopy(tables), False
    for *above, last in keys - {()}:
        holder: Any = mended
        for part in above:
            holder = holder[part]
        number = unquoted(holder[last])
        is_changed |= repr(number) != repr(holder[last])
        holder[last] = number
    return mended if is_changed else None


def _texts_wanted(error: ValidationError) -> set[tuple[str | int, ...]]:
    return {detail["loc"] for detail in error.errors() if detail["type"] == "string_type"}
