"""Reads `rorac.toml`, and the settings that a run stored."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..text.errors import InputError
from ..text.names import name_key
from ..text.words import shortened
from .explain import explain, format_key
from .files import check_size, encoding_of
from .overrides import TEXT_OR_COMMENT, Overrides, apply_overrides, check_depth, check_keys
from .settings import Settings

SETTINGS_FILE = "rorac.toml"
MAX_SETTINGS_BYTES = 50 * 2**20

_QUOTED_PATH = re.compile(r'(\bpath\s*=\s*)"([^"\n]*)"')
# Text that is copied from a page may have these between its keys and values.
_PASTED_SPACE = re.compile(
    f"{TEXT_OR_COMMENT.pattern}|(?P<space>[\u00a0\u202f\u2009\u3000\u200b\ufeff])", re.DOTALL
)
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4})*")
_LIKELY_FAULTS = (
    ("[“”„‘’«»]", 'Replace the curly quotes with straight ones (")'),
    (r"=\s*[−–—]", "Write the minus sign as a plain hyphen (-)"),
    (r'"[^"]*\\', "Write / in place of \\, or put the text in single quotes"),
    (r"=\s*[\d.,]+\s*%", "Write a rate as a fraction, such as 0.3 for 30%"),
    (r"=\s*[-+]?\d+[,' ]\d", "Write numbers with a decimal point and no separators: 0.99, 25e6, 25_000_000"),
    (r"=\s*[-+]?\.\d", "Write a 0 before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters"),
    (r"=\s*(?!true|false)[^\W\d]", 'Put text in quotes, as in measure = "es"'),
    (r"""^\s*\[[^"'\]]*(\w +\w|[^\x00-\x7f])""", 'Put such a name in quotes, as in [units."Motor fleet"]'),
)


def read_settings(workspace: Path, overrides: Overrides = None) -> Settings:
    """The workspace's settings, changed by `overrides`: a mapping of dotted keys, or KEY=VALUE texts.

    Examples
    --------
    >>> read_settings(Path("my/workspace"), {"risk.level": 0.995}).risk.level
    0.995
    """
    return _validate(_parse(_read_text(Path(workspace))), overrides, SETTINGS_FILE)


def settings_to_json(settings: Settings) -> str:
    """Defaults are written out too, so that a stored run does not change when they do."""
    return json.dumps(settings.model_dump(mode="json"), ensure_ascii=False)


def settings_from_json(text: str, overrides: Overrides = None) -> Settings:
    return _validate(json.loads(text), overrides, "the stored settings")


def _read_text(workspace: Path) -> str:
    path = workspace / SETTINGS_FILE
    try:
        check_size(str(path), path, MAX_SETTINGS_BYTES, "Put data in data files.")
        raw = path.read_bytes()
        return re.sub("\r+\n?", "\n", raw.decode(encoding_of(raw))).strip("\ufeff\x1a")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(_why_missing(workspace)) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path} is not readable text. Save it as UTF-8.") from None


def _why_missing(workspace: Path) -> str:
    if (workspace / f"{SETTINGS_FILE}.txt").is_file():
        return f"{workspace} has {SETTINGS_FILE}.txt but no {SETTINGS_FILE}. Remove the .txt from its name."
    if other := next((path for path in workspace.glob("*") if path.name.lower() == SETTINGS_FILE), None):
        return f"{workspace} has {other.name} but no {SETTINGS_FILE}. Write its name in small letters."
    return (
        f"There is no {SETTINGS_FILE} in {workspace}. "
        "Write one with `rorac init`, or name the workspace with `rorac -C DIR`."
    )


def _parse(text: str) -> dict[str, Any]:
    mended = _QUOTED_PATH.sub(_keep_backslashes, re.sub(r"(?m)^[ \t]*```\w*[ \t]*$", "", text))
    mended = _PASTED_SPACE.sub(lambda match: " " if match["space"] else match[0], mended)
    check_keys(mended, SETTINGS_FILE)
    try:
        return tomllib.loads(mended)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError(f"{SETTINGS_FILE} has a value too long or too deeply nested to read.") from None


def _keep_backslashes(match: re.Match[str]) -> str:
    r"""In a pasted Windows path such as "data\new.csv", TOML would read \n as a line break."""
    if _ESCAPED.fullmatch(match[2]):
        return match[0]
    return match[1] + json.dumps(match[2], ensure_ascii=False)


def _syntax_message(text: str, complaint: str) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"at line (\d+)", complaint)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1]
    if re.search("twice|overwrite|Duplicate", complaint):
        remedy = "This key or table is given twice: keep one"
    else:
        code = line.partition("#")[0][:1000]
        remedies = (remedy for pattern, remedy in _LIKELY_FAULTS if re.search(pattern, code))
        remedy = next(remedies, complaint.partition(" (at ")[0])
    return f"{SETTINGS_FILE}, line {number}: `{shortened(line.strip(), 100)}` is not valid TOML. {remedy}."


def _validate(tables: dict[str, Any], overrides: Overrides, origin: str) -> Settings:
    check_depth(tables, origin)
    overridden = apply_overrides(tables, overrides)
    try:
        settings = Settings.model_validate(tables)
    except ValidationError as error:
        key, problem = explain(tables, error)
        was_set = any(key[: len(other)] == other[: len(key)] for other in overridden)
        where = f"{origin} with --set" if was_set else origin
        raise InputError(f"{where}: {format_key(key)}: {problem}" if key else f"{where}: {problem}") from None
    _check_unit_names(settings, origin)
    return settings


def _check_unit_names(settings: Settings, origin: str) -> None:
    seen: dict[str, str] = {}
    for name in settings.units:
        if not name_key(name):
            raise InputError(f"{origin}: a table under [units] has an empty name. Name it, as [units.motor].")
        first = seen.setdefault(name_key(name), name)
        if first != name:
            raise InputError(
                f"{origin}: {format_key(('units', first))} and {format_key(('units', name))} are the same "
                "unit, because letter case and spacing do not count. Keep one."
            )
