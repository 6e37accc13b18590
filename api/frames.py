"""Makes a workspace of settings and data frames, which the readers of files then read."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from pandas.api.types import infer_dtype

from ..inputs.config import SETTINGS_FILE
from ..inputs.settings.data import SECTIONS
from ..sql.connections import literal, reading
from ..text.errors import InputError
from ..text.notices import Stopped
from .arguments import from_folder, wrong_kind

_FRACTIONS = ("floating", "mixed-integer-float", "decimal")


def as_frame(argument: str, value: Any) -> pd.DataFrame:
    if isinstance(value, pd.Series):
        return value.to_frame()
    if not isinstance(value, pd.DataFrame):
        raise wrong_kind(argument, "a pandas DataFrame, or a list of them", value)
    return value


def write_frame(argument: str, frame: pd.DataFrame, path: Path) -> None:
    """As Parquet, which keeps every digit. The named levels of the index count as columns."""
    named = [(_header(name, place), frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
    headers = {header.casefold() for header, _ in named}
    for level, name in enumerate(frame.index.names):
        if name is not None and str(name).casefold() not in headers:
            named.insert(level, (str(name), frame.index.get_level_values(level).to_series()))
    if not named:
        raise InputError(f"{argument} has no columns.")
    counts = Counter(header.casefold() for header, _ in named)
    if repeated := next((header for header, _ in named if counts[header.casefold()] > 1), None):
        raise InputError(f'{argument} has several columns called "{repeated}". Rename or drop all but one.')
    typed = pd.DataFrame({header: _typed(column.reset_index(drop=True)) for header, column in named})
    with reading(None) as con:
        con.register("frame", typed)
        con.execute(f"COPY frame TO {literal(path)} (FORMAT parquet)")


def _header(name: object, place: int) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(filter(None, map(_text, parts))).strip() or f"column {place + 1}"


def _typed(column: Any) -> Any:
    """The column as numbers, as times on the local clock, or as text."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        values = _typed(pd.Series(dtype.categories))
        values = values.convert_dtypes() if values.dtype.kind in "iu" else values
        return values.reindex(column.cat.codes).reset_index(drop=True)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return column.dt.tz_localize(None)  # in UTC, a claim of New Year's night could change its year
    if isinstance(dtype, np.dtype) and dtype.kind in "iufM" and dtype.isnative and dtype != np.float16:
        return column
    held = infer_dtype(column.astype(object), skipna=True)
    if dtype.kind == "f" or (held in _FRACTIONS and not any(map(_is_long, column))):
        size = np.float32 if str(dtype) == "Float32" else np.float64
        return pd.Series(column.to_numpy(dtype=size, na_value=np.nan))
    return pd.Series([_text(cell) for cell in column], dtype=object)


def _is_long(cell: object) -> bool:
    """A float would round such a policy number into another's."""
    return isinstance(cell, Integral | Decimal) and cell == cell and abs(float(cell)) >= 2**53


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode()
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, pd.Period):
        return str(cell.year) if cell.freqstr.startswith("Y") else cell.start_time.date().isoformat()
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return str(cell).removesuffix(".0") if isinstance(cell, float | np.floating) else str(cell)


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
