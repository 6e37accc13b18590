"""Turns pydantic's list of complaints into one message about one key."""

import json
import re
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..text.names import header_key, nearest
from ..text.words import shortened
from .settings import Settings

Key = tuple[str | int, ...]

_KINDS = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "list": "a list",
    "tuple": "a list",
    "dict": "a table",
    "model": "a table",
}
_BOUNDS = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "too_long": "a list or table of at most {max_length} entries",
    "too_short": "a list or table with at least {min_length} in it",
    "string_too_short": "text that is not empty",
    "string_pattern_mismatch": "text that is not empty",
}


def format_key(key: Key) -> str:
    """The key as `--set` takes it."""
    parts = (str(part) for part in key)
    return ".".join(part if re.fullmatch(r"[\w-]{1,60}", part) else f'"{shortened(part)}"' for part in parts)


def explain(tables: dict[str, Any], error: ValidationError) -> tuple[Key, str]:
    """The first key at fault, and what to do about it."""
    faults = [(_key_of(detail, tables), detail) for detail in error.errors()]
    # A misspelt key also shows as a missing one, so unknown keys come first.
    for key, detail in faults:
        if detail["type"] == "extra_forbidden":
            return key, _unknown_key(key)
    # Each branch of a union complains. The one that got furthest is the one that was meant.
    first = faults[0][0]
    key = max((key for key, _ in faults if key[: len(first)] == first), key=len)
    return key, _problem([detail for other, detail in faults if other == key])


def _key_of(detail: ErrorDetails, tables: dict[str, Any]) -> Key:
    """The fault's location, without the names of union branches that pydantic puts into it."""
    key: list[str | int] = []
    value: Any = tables
    for depth, part in enumerate(detail["loc"], 1):
        in_list = isinstance(value, list) and isinstance(part, int) and part < len(value)
        if in_list or (isinstance(value, dict) and part in value):
            key.append(part)
            value = value[part]  # pyright: ignore[reportArgumentType, reportCallIssue]
        elif depth == len(detail["loc"]) and detail["type"] in ("missing", "extra_forbidden"):
            key.append(part)
    return tuple(key)


def _problem(details: list[ErrorDetails]) -> str:
    for detail in details:
        if detail["type"] == "missing":
            return "this key is missing. Add it."
        if detail["type"] in ("value_error", "assertion_error"):
            problem = detail["msg"].partition(", ")[2].rstrip(".")
            return f"{problem}.{_number_hint(detail['input'], problem)}"
    value = details[0]["input"]
    expected = " or ".join(dict.fromkeys(_expected(detail) for detail in details))
    if details[0]["type"] in ("too_long", "too_short"):
        return f"must be {expected}."
    return f"must be {expected}, not {_shown(value)}.{_hint(value, expected)}"


def _expected(detail: ErrorDetails) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "literal_error":
        return context["expected"].replace("'", '"')
    if kind in _BOUNDS:
        bounds = {name: value for name, value in context.items() if isinstance(value, int | float)}
        return _BOUNDS[kind].format_map({name: f"{bounds[name]:,}".removesuffix(".0") for name in bounds})
    return _KINDS.get(kind.partition("_")[0], detail["msg"].removeprefix("Input should be "))


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return shortened(json.dumps(value, ensure_ascii=False, default=str))


def _hint(value: Any, expected: str) -> str:
    if isinstance(value, dict) and expected == "a list":
        return " Write the table's name in double brackets, as in [[treaties]]."
    if isinstance(value, int | float) and expected in ("at most 1", "below 1") and 1 < value <= 100:
        return f" Rates are fractions: write {value / 100:g} for {value:g}%."
    if isinstance(value, str) and (choice := nearest(value, re.findall('"([^"]+)"', expected))):
        return f' Did you mean "{choice}"?'
    return _number_hint(value, expected)


def _number_hint(value: Any, expected: str) -> str:
    values = value if isinstance(value, list) else [value]
    has_figure = any(isinstance(each, str) and re.search(r"\d", each) for each in values)
    if has_figure and re.search("number|amount", expected):
        return " Write numbers like 0.3, 25e6 or 25_000_000, without quotes."
    return ""


def keys_beside(key: Key) -> list[str]:
    """The names that the table of this key takes."""
    return [
        str(known[-1])
        for known in _all_keys(Settings)
        if len(known) == len(key)
        and all(ours in (theirs, "NAME", 0) for ours, theirs in zip(known[:-1], key, strict=False))
    ]


def _unknown_key(key: Key) -> str:
    word, known = str(key[-1]), keys_beside(key)
    homes = [home for home in _all_keys(Settings) if header_key(str(home[-1])) == header_key(word)]
    exact = [name for name in known if header_key(name) == header_key(word)]
    if close := (exact[0] if exact else nearest(word, known)):
        return f"unknown key. Did you mean {format_key((*key[:-1], close))}?"
    if homes:
        places = " or ".join(format_key(home) for home in sorted(homes, key=len)[:3])
        return f"unknown key here. Did you mean {places}?"
    return f"unknown key. The keys here are {', '.join(known)}."


def _all_keys(kind: Any, above: Key = ()) -> Iterator[Key]:
    """Every key within a type. The entries of a dictionary or a list go by the stand-ins NAME and 0."""
    for name, field in getattr(kind, "model_fields", {}).items() if isinstance(kind, type) else ():
        yield (*above, name)
        yield from _all_keys(field.annotation, (*above, name))
    entry = {dict: ("NAME",), list: (0,)}.get(get_origin(kind), ())
    for inner in get_args(kind):
        yield from _all_keys(inner, (*above, *entry))
