"""Columns that stand only in the names of folders, as in claims/year=2021/part-0.parquet."""

import re
from collections.abc import Collection
from urllib.parse import unquote

from ...text.names import header_key
from ..database import literal
from .source import Request, Source, Stage

_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")


def folder_values(path: str) -> dict[str, str]:
    """The columns and values that the folders of a path state."""
    pairs = re.findall(r"(?:^|/)([^/=]+)=([^/]*)(?=/)", path)
    return {unquote(key): "" if value in _NO_VALUE else unquote(value) for key, value in pairs}


def with_folder_columns(source: Source, request: Request) -> Source:
    """What the file itself says comes first: its own column of that name, and its dates before a year."""
    own = set(map(header_key, source.headers))
    named = request.settings.columns.model_dump()
    if ("date" in own or named.get("date")) and not named.get("year"):
        own |= {"year"} - set(map(header_key, request.settings.filters))
    values = {key: value for key, value in request.folders if header_key(key) not in own}
    return _Partition(source, values) if values else source


class _Partition(Source):
    def __init__(self, file: Source, values: dict[str, str]) -> None:
        vars(self).update(vars(file))
        self._file, self._values, self._width = file, list(values.values()), len(file.headers)
        self.headers = [*file.headers, *values]

    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        is_blank = f"trim(concat({', '.join(f'c{index}' for index in range(self._width))})) = ''"
        added = ", ".join(
            f"if({is_blank}, '', {literal(value)}) AS c{index}"
            for index, value in enumerate(self._values, self._width)
        )
        own = [index for index in used if index < self._width] or [0]
        self._file.load(lambda relation: stage(f"(SELECT *, {added} FROM {relation})"), own, numeric)
        self.guessed_encoding, self.shared = self._file.guessed_encoding, self._file.shared

    def place(self, record: int) -> str:
        return self._file.place(record)

    def is_typed(self, column: int) -> bool:
        return column < self._width and self._file.is_typed(column)
