"""Makes a workspace of settings and data frames."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from ..inputs.config import SETTINGS_FILE
from ..inputs.settings.data import SECTIONS
from ..text.errors import InputError
from ..text.notices import Stopped
from .arguments import from_folder, wrong_kind
from .frames import as_frame, write_frame

Frames = dict[str, pd.DataFrame]


def name_frames(settings: dict[str, Any], tables: Mapping[str, Any], start: Path) -> Frames:
    """Gives each frame by the name that `settings` then has as its path. Other paths begin at `start`."""
    data, frames = settings.setdefault("data", {}), {}
    if not isinstance(data, dict):
        raise wrong_kind("settings: data", "a dict", data)
    for table in SECTIONS:
        for entry in _entries(table, data.get(table, [])):
            if "path" in entry:
                entry["path"] = from_folder(start, entry["path"])
            elif tables.get(table) is None:
                raise InputError(f"settings: data.{table} has no data. Give {table}=, or give it a path.")
        if (given := tables.get(table)) is None:
            continue
        own = {table: given}
        if isinstance(given, list | tuple) and given:
            own = {f"{table}[{place}]": frame for place, frame in enumerate(given)}
        frames |= {name: as_frame(name, frame) for name, frame in own.items()}
        _point_at(table, _entries(table, data.setdefault(table, {})), list(own))
    return frames


def _entries(table: str, value: Any) -> list[dict[str, Any]]:
    entries = value if isinstance(value, list) else [value]
    for entry in entries:
        if not isinstance(entry, dict):
            raise wrong_kind(f"settings: data.{table}", "a dict, or a list of them", entry)
    return entries


def _point_at(table: str, entries: list[dict[str, Any]], names: list[str]) -> None:
    """Frames go to the entries without a path. Where all have one, they take the place of the files."""
    entries = [entry for entry in entries if "path" not in entry] or entries
    paths: list[Any] = names
    if len(entries) == 1:
        paths = [names if len(names) > 1 else names[0]]
    elif len(names) == 1 and len({str(entry.get("path")) for entry in entries}) == 1:
        paths = names * len(entries)
    if len(paths) != len(entries):
        raise InputError(
            f"{table}: data.{table} has {len(entries)} entries, so give a list with a frame for each, "
            f"not {len(names)}."
        )
    for entry, path in zip(entries, paths, strict=True):
        entry["path"] = path


def write_workspace(folder: Path, settings: dict[str, Any], frames: Frames) -> None:
    (folder / SETTINGS_FILE).write_bytes(tomli_w.dumps(settings).encode(errors="replace"))
    for name, frame in frames.items():
        write_frame(name, frame, folder / name)


@contextmanager
def naming_rows(frames: Frames) -> Iterator[None]:
    """An error counts a table's rows from 1. Its reader looks one up by the frame's index."""

    def with_index(match: re.Match[str]) -> str:
        frame, place = frames.get(match[1]), int(match[2].replace(",", "")) - 1
        if frame is None or place >= len(frame):
            return match[0]
        return f"{match[0]} (index {frame.index[place : place + 1].tolist()[0]!r})"

    reworded = partial(re.compile(r"([\w\[\]]+), row (\d+(?:,\d{3})*)").sub, with_index)
    try:
        yield
    except Stopped as error:
        raise Stopped([replace(stop, message=reworded(stop.message)) for stop in error.stops]) from None
    except InputError as error:
        raise InputError(reworded(str(error))) from None
