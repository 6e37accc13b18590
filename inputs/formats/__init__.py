"""File formats, told apart by their first bytes and not by their names."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from urllib.parse import unquote

from ...text.errors import InputError
from ...text.names import header_key
from ..database import literal
from ..files import unreadable
from .delimited import Delimited
from .packed import Archive, archive_kind, decompressed
from .source import Request, Source, Stage
from .typed import DuckTable, Parquet

__all__ = ["Request", "Source", "folder_values", "open_sources"]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "is packed, but not by zip, tar, gzip, bzip2 or xz. Unpack it",
    rb"%PDF": "is a PDF document. Export the data as CSV",
    rb"SQLite format": "is an SQLite database. Export the table as CSV or Parquet",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "holds R objects. Export the table with write.csv",
}
_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")


def open_sources(request: Request) -> Iterator[Source]:
    """Each sheet, table or packed file that the settings list, once; or else the file's one table."""
    try:
        with request.path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise unreadable(request.label, error) from None
    if not request.layers:
        request = replace(request, folders=tuple(folder_values(request.label).items()))
    if inner := decompressed(request, start):
        return open_sources(inner)
    kind = archive_kind(request, start)
    return _members(request, kind) if kind else _parts(request, start)


def folder_values(path: str) -> dict[str, str]:
    """The columns and values that the folders of a path state, as in claims/year=2021/part-0.parquet."""
    pairs = re.findall(r"(?:^|/)([^/=]+)=([^/]*)(?=/)", path)
    return {unquote(key): "" if value in _NO_VALUE else unquote(value) for key, value in pairs}


def _members(request: Request, kind: str) -> Iterator[Source]:
    with request.path.open("rb") as file:
        archive = Archive(request, kind, file)
        names, others = archive.choose(_score)
        for name in names:
            member = archive.member(name)
            member = replace(member, folders=(*member.folders, *folder_values(name).items()))
            for source in open_sources(member):
                if not archive.is_single:
                    source.choice, source.others = ("table", name), others
                    source.takes = (*source.takes, "table")
                    source.is_listed |= len(names) > 1
                yield source


def _score(request: Request) -> int:
    """An archive may hold anything beside the data, such as a letter about them."""
    try:
        return request.score(next(open_sources(replace(request, guessing=True))).headers)
    except InputError:
        return -1


def _parts(request: Request, start: bytes) -> Iterator[Source]:
    first = _open(request, start)
    count = len(request.settings.parts(first.choice[0])) if first.choice else 0
    seen = set()
    for part in range(max(count, 1)):
        source = _open(replace(request, part=part), start) if part else first
        if source.choice not in seen:
            seen.add(source.choice)
            source.is_listed = count > 1
            yield _with_folder_columns(source, request)


def _open(request: Request, start: bytes) -> Source:
    if start.startswith(_WORKBOOKS):
        from .workbook import Workbook

        return Workbook(request, start)
    if start.startswith(b"PAR1"):
        return Parquet(request)
    if start[8:12] == b"DUCK" and b"\0" in start:
        return DuckTable(request)
    for mark, problem in _OTHERS.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"{request.label} {problem}.")
    return Delimited(request)


def _with_folder_columns(source: Source, request: Request) -> Source:
    """What the file itself says comes first: its own column of that name, and its dates before a year.

    DuckDB's `hive_partitioning` would put the folder first, and knows no workbooks.
    """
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
