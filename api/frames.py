"""Hands a data frame to the readers of files, so that both are read by the same rules."""

from collections import Counter
from datetime import date, datetime
from decimal import Decimal
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..sql.connections import literal, reading
from ..text.errors import InputError
from .arguments import wrong_kind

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
