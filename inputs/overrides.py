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

Overrides = Mapping[str, Any] | Sequence[str] | None

# A TOML parser's memory grows with the square of a key's length.
MAX_DEPTH = 20
MAX_KEYS = 200_000
_TOO_DEEP = (
    f"the settings are nested too deeply; the limit is {MAX_DEPTH} levels. "
    "Write keys such as units.motor.premium."
)

TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_DOTTED = re.compile(r"[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)*+(?P<is_key>[ \t]*+[=\]])?")
_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|\[(\d+)\]|([^.\["][^.\[]*))\s*(?:\.(?!$)|(?=\[)|$)""")
_KEY = re.compile(f"(?>{_PART.pattern})+")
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
    if not _KEY.fullmatch(key):
        raise InputError(f"--set {shortened(key)}: write a key such as risk.level or treaties.0.limit.")
    return [match[match.lastindex or 0].strip() for match in _PART.finditer(key)]


def _assign(tables: dict[str, Any], parts: list[str], value: Any) -> Key:
    check_depth(value, f"--set {shortened(format_key(tuple(parts)))}", len(parts))
    holder: Any = tables
    key: Key = ()
    for depth, part in enumerate(parts, 1):
        step = _step(holder, key, part)
        key = (*key, step)
        present = step < len(holder) if isinstance(step, int) else holder.get(step) is not None
        if value is None and (depth == len(parts) or not present):
            key = (*key, *parts[depth:])
            if present:
                del holder[step]
            elif key[-1] not in keys_beside(key):
                raise InputError(f"--set: there is no {format_key(key)} to remove. Check its spelling.")
            break
        if isinstance(step, int) and not present:
            holder.append(None)
        if depth == len(parts):
            holder[step] = copy.deepcopy(value)
        elif not present:
            holder[step] = [] if step in _LISTS and key[:-1] != ("units",) else {}
        holder = holder[step]
    return key


def _step(holder: Any, key: Key, part: str) -> str | int:
    """In a list, an entry by its position from 0, or by its name. The position after the last adds one."""
    if isinstance(holder, dict):
        units = holder if key[-1:] == ("units",) else ()
        return next((name for name in units if name_key(name) == name_key(part)), part)
    if not isinstance(holder, list):
        raise InputError(
            f"--set: {format_key(key)} is a single value, so it has no {shortened(part)}. Set it as a whole."
        )
    if re.fullmatch("[0-9]{1,9}", part) and int(part) <= len(holder):
        return int(part)
    for position, entry in enumerate(holder):
        if isinstance(entry, dict) and name_key(str(entry.get("name"))) == name_key(part):
            return position
    raise InputError(
        f"--set: {format_key(key)} has no entry {shortened(part)}. It has {len(holder)}, "
        f"counted from 0: write {format_key((*key, 0))} for the first."
    )


def check_keys(text: str, origin: str, has_lines: bool = True) -> None:
    """Refuses TOML whose keys are too long or too many, before it is parsed."""
    code = TEXT_OR_COMMENT.sub(_stand_in, text)
    keys = 0
    for match in _DOTTED.finditer(code):
        parts = match[0].count(".") + 1
        if parts > MAX_DEPTH:
            line = code.count("\n", 0, match.start()) + 1
            raise InputError(f"{origin}, line {line}: {_TOO_DEEP}" if has_lines else f"{origin}: {_TOO_DEEP}")
        keys += parts if match["is_key"] else 0
        if keys > MAX_KEYS:
            raise InputError(
                f"{origin} has more than the limit of {MAX_KEYS:,} keys. Put data in data files."
            )


def _stand_in(match: re.Match[str]) -> str:
    """A quoted text may be one part of a key, and a comment is none. Line breaks stay."""
    return "" if match[0].startswith("#") else "_" + "\n" * match[0].count("\n")


def check_depth(value: Any, origin: str, above: int = 0) -> None:
    """Refuses tables and lists that lie too deep within each other, or `above` levels down."""
    if above > MAX_DEPTH:
        raise InputError(f"{origin}: {_TOO_DEEP}")
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            check_depth(inner, origin, above + 1)
