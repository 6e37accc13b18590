"""Limits on the keys of the settings. A TOML parser's memory grows with the square of a key's length."""

import re
from typing import Any

from ..text.errors import InputError

MAX_DEPTH = 20
MAX_KEYS = 200_000

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_DOTTED = re.compile(r"[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)*+(?P<is_key>[ \t]*+[=\]])?")


def too_deep(where: str) -> InputError:
    return InputError(
        f"{where}: the settings are nested too deeply; the limit is {MAX_DEPTH} levels. "
        "Write keys such as units.motor.premium."
    )


def check_keys(text: str, origin: str, has_lines: bool = True) -> None:
    """Refuses TOML whose keys are too long or too many, before it is parsed."""
    code = _TEXT_OR_COMMENT.sub(lambda match: ("" if match[0][0] == "#" else "_") + _breaks(match[0]), text)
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
