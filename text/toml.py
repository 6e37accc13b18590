"""Stored settings, spelled as in rorac.toml."""

import json
import re
from collections.abc import Iterator
from typing import Any


def flattened(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is set, under the key that `--set` takes."""
    if isinstance(value, dict):
        for part, inner in value.items():
            yield from flattened(inner, f"{path}.{key(part)}" if path else key(part))
    elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
        yield from flattened({str(number): item for number, item in enumerate(value)}, path)
    elif value is not None:
        yield path, value


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def is_set(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(is_set, value.values()))
    return value is not None and value != []


def pairs(values: dict[str, Any], digits: int = 15) -> str:
    return ", ".join(f"{key(k)} = {written(value, digits)}" for k, value in values.items() if is_set(value))


def written(value: Any, digits: int = 15) -> str:
    if isinstance(value, dict):
        return f"{{ {pairs(value, digits)} }}"
    if isinstance(value, list):
        return f"[{', '.join(written(item, digits) for item in value)}]"
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e15 else f"{value:.{digits}g}"
    return json.dumps(value, ensure_ascii=False)


def overrides(given: Any) -> list[str]:
    """What was given with `--set`, from `runs.overrides`."""
    return [f"{k}={written(value)}" for k, value in given.items()] if isinstance(given, dict) else given or []
