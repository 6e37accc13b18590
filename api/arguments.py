"""Turns what a program hands in into what `rorac.toml` and the command line could have said."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..inputs.overrides import Overrides, apply_overrides
from ..text.errors import InputError

if TYPE_CHECKING:
    from ..flows.studies.proposal import Proposal

ByUnit = Mapping[Any, float | str] | pd.Series | None
Names = str | Sequence[str]


def wrong_kind(argument: str, wanted: str, value: object) -> InputError:
    return InputError(f"{argument} must be {wanted}, not {type(value).__name__}.")


def as_integer(argument: str, value: object, wanted: str = "a whole number") -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise wrong_kind(argument, wanted, value)
    return int(value)


def as_names(argument: str, given: object) -> list[str]:
    if not isinstance(given, str | list | tuple | set):
        raise wrong_kind(argument, "a list of names", given)
    return [given] if isinstance(given, str) else [str(name) for name in given]


def as_proposal(counts: object, rates: object, buy: object, drop: object, from_plan: object) -> "Proposal":
    from ..flows.studies.proposal import Proposal

    def changes(argument: str, given: object, example: str) -> list[str]:
        if not isinstance(given, Mapping | pd.Series | None):
            raise wrong_kind(argument, f'a dict such as {{"motor": {example}}}', given)
        return [] if given is None else [f"{unit}={value}" for unit, value in given.items()]

    return Proposal(
        changes("counts", counts, "45"),
        changes("rates", rates, "0.05"),
        as_names("buy", buy),
        as_names("drop", drop),
        bool(from_plan),
    )


def as_path(argument: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise wrong_kind(argument, "a path", value)
    if "\0" in (text := os.fsdecode(value)):
        raise InputError(f"{argument} has a null character in its path.")
    return Path(os.path.expanduser(text)).absolute()


def as_folder(workspace: object) -> Path:
    if os.path.isfile(folder := as_path("workspace", workspace)):
        raise InputError(f"workspace: {folder} is a file. Give the folder that it is in.")
    return folder


def plain(key: str, value: Any, depth: int = 0) -> Any:
    """A copy made of TOML's own types. None leaves its key out."""
    if depth > 20:
        raise InputError(f"{key[:60]} is nested too deeply, or holds itself.")
    if isinstance(value, Mapping):
        parts = {str(name): part for name, part in value.items() if part is not None}
        return {name: plain(f"{key}.{name}", part, depth + 1) for name, part in parts.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(f"{key}.{place}", part, depth + 1) for place, part in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, str | int | float | date) and value == value:
        return value
    if isinstance(value, float):
        raise InputError(f"{key} is not a number. Give it one, or leave it out.")
    raise wrong_kind(key, "a number, text, date, list or dict", value)


def as_overrides(overrides: object) -> Overrides:
    if isinstance(overrides, Mapping):
        return {
            str(key): None if value is None else plain(f"overrides: {key}", value)
            for key, value in overrides.items()
        }
    texts = [overrides] if isinstance(overrides, str) else overrides
    if texts is None or (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
        return texts
    raise wrong_kind("overrides", 'a dict such as {"risk.level": 0.995}', overrides)


def apply_to_data(settings: dict[str, Any], overrides: Overrides) -> Overrides:
    """Applies the overrides of `data`, which say where a frame or a path is needed, and gives the others."""
    own = partial(re.match, r"\s*data\b")
    if isinstance(overrides, Mapping):
        apply_overrides(settings, {key: value for key, value in overrides.items() if own(key)})
        return {key: value for key, value in overrides.items() if not own(key)}
    apply_overrides(settings, [text for text in overrides or () if own(text)])
    return [text for text in overrides or () if not own(text)]


def from_folder(folder: Path, paths: Any) -> Any:
    """A data table's `path`, made absolute. What is no path is left for the settings to refuse."""
    if isinstance(paths, list):
        return [from_folder(folder, path) for path in paths]
    if not isinstance(paths, str) or not paths.strip() or "://" in paths:
        return paths
    path = os.path.expanduser(paths.strip().replace("\\", "/"))
    return os.path.join(glob.escape(str(folder)) if glob.has_magic(path) else folder, path)
