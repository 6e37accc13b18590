"""`--set KEY=VALUE`: changes to the settings, made before they are checked; and the limits on all keys."""

import copy
import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from ..text.errors import InputError
from ..text.names import name_key
from ..text.words import shortened
from .explain import Key, format_key, keys_beside
from .settings import Settings

Overrides = Mapping[str, Any] | Sequence[str] | None

# A TOML parser's memory grows with the square of a key's length.
MAX_DEPTH = 20
MAX_KEYS = 200_000

TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_DOTTED = re.compile(r"[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)*+(?P<is_key>[ \t]*+[=\]])?")
_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|\[(\d+)\]|([^.\["][^.\[]*))\s*(?:\.(?!$)|(?=\[)|$)""")
_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|[^=])++)=(.*)""", re.DOTALL)
_LISTS = ("treaties", "parties", "risk_limits", "groups")


def apply_overrides(tables: dict[str, Any], overrides: Overrides) -> list[Key]:
    """Changes `tables` in place and returns the keys that were set. A value of None removes its key."""
    return [_assign(tables, _parts(key), value) for key, value in _pairs(overrides)]


def overridden_keys(overrides: Overrides) -> list[list[str]]:
    return [_parts(key) for key, _ in _pairs(overrides)]


def _pairs(overrides: Overrides) -> list[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        return list(overrides.items())
    return [_split(text) for text in ([overrides] if isinstance(overrides, str) else overrides or ())]


def _split(text: str) -> tuple[str, Any]:
    match = _ASSIGNMENT.fullmatch(text)
    if not match or not match[2].strip():
        raise InputError(
            f"--set {shortened(text)}: write KEY=VALUE, such as risk.level=0.995, or KEY=null to remove it."
        )
    return match[1], _value(match[2].strip())


def _value(text: str) -> Any:
    """A TOML value if it is one. Otherwise text, since the shell has removed any quotes."""
    if text == "null":
        return None
    check_keys(text, "--set", has_lines=False)
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        parsed = {}
    if len(parsed) == 1:
        return parsed["value"]
    if text[0] == "[" and text[-1] == "]" and not re.search(r"""["'\[{]""", text[1:]):
        return [_value(item.strip()) for item in text[1:-1].split(",") if item.strip()]
    return text


def _parts(key: str) -> list[str]:
    parts, position = [], 0
    while position < len(key) or not parts:
        match = _PART.match(key, position)
        if not match:
            raise InputError(f"--set {shortened(key)}: write a key such as risk.level or treaties.0.limit.")
        parts.append(match[match.lastindex or 0].strip())
        position = match.end()
        if len(parts) > MAX_DEPTH:
            raise too_deep(f"--set {shortened(key)}")
    return parts


def _assign(tables: dict[str, Any], parts: list[str], value: Any) -> Key:
    check_depth(value, f"--set {format_key(tuple(parts))}", len(parts))
    holder: Any = tables
    key: Key = ()
    for depth, part in enumerate(parts, 1):
        step = _step(holder, key, part)
        key = (*key, step)
        present = step < len(holder) if isinstance(step, int) else holder.get(step) is not None
        if value is None and (depth == len(parts) or not present):
            return _remove(holder, (*key, *parts[depth:]), present)
        if isinstance(step, int) and not present:
            holder.append(None)
        if depth == len(parts):
            holder[step] = copy.deepcopy(value)
        elif not present:
            holder[step] = [] if step in _LISTS and key[:-1] != ("units",) else {}
        holder = holder[step]
    return key


def _remove(holder: Any, key: Key, present: bool) -> Key:
    if present:
        del holder[key[-1]]
    elif key[-1] not in keys_beside(Settings, key):
        raise InputError(f"--set: there is no {format_key(key)} to remove. Check its spelling.")
    return key


def _step(holder: Any, key: Key, part: str) -> str | int:
    if isinstance(holder, list):
        return _position(holder, key, part)
    if not isinstance(holder, dict):
        raise InputError(
            f"--set: {format_key(key)} is a single value, so it has no {shortened(part)}. Set it as a whole."
        )
    if key[-1:] == ("units",):
        return next((name for name in holder if name_key(name) == name_key(part)), part)
    return part


def _position(entries: list[Any], key: Key, part: str) -> int:
    """An entry by its position from 0, or by its name. The position after the last adds an entry."""
    if re.fullmatch("[0-9]{1,9}", part) and int(part) <= len(entries):
        return int(part)
    for position, entry in enumerate(entries):
        if isinstance(entry, dict) and name_key(str(entry.get("name"))) == name_key(part):
            return position
    raise InputError(
        f"--set: {format_key(key)} has no entry {shortened(part)}. It has {len(entries)}, "
        f"counted from 0: write {format_key((*key, 0))} for the first."
    )


def too_deep(where: str) -> InputError:
    return InputError(
        f"{where}: the settings are nested too deeply; the limit is {MAX_DEPTH} levels. "
        "Write keys such as units.motor.premium."
    )


def check_keys(text: str, origin: str, has_lines: bool = True) -> None:
    """Refuses TOML whose keys are too long or too many, before it is parsed."""
    code = TEXT_OR_COMMENT.sub(lambda match: ("" if match[0][0] == "#" else "_") + _breaks(match[0]), text)
    keys = 0
    for match in _DOTTED.finditer(code):
        parts = match[0].count(".") + 1
        if parts > MAX_DEPTH:
            line = len(_breaks(code[: match.start()])) + 1
            raise too_deep(f"{origin}, line {line}" if has_lines else origin)
        keys += parts if match["is_key"] else 0
        if keys > MAX_KEYS:
            raise InputError(
                f"{origin} has more than the limit of {MAX_KEYS:,} keys. Put data in data files."
            )


def check_depth(value: Any, origin: str, above: int = 0) -> None:
    """Refuses tables and lists that lie too deep within each other, or `above` levels down."""
    if above > MAX_DEPTH:
        raise too_deep(origin)
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            check_depth(inner, origin, above + 1)


def _breaks(text: str) -> str:
    return "\n" * text.count("\n")
