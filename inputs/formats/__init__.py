"""File formats, told apart by their first bytes and not by their names."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ...text.errors import InputError
from ..files import unreadable
from .delimited import Delimited
from .packed import Archive, decompressed, is_archive
from .partitions import folder_values, with_folder_columns
from .source import Request, Source
from .typed import DuckTable, Parquet

__all__ = ["Request", "Source", "open_sources"]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[ \0]": "is packed, but not by zip, gzip, bzip2 or xz "
    "alone. Unpack it first",
    rb"%PDF": "is a PDF document. Export the data as CSV",
    rb"SQLite format": "is an SQLite database. Export the table as CSV or Parquet",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "holds R objects. Export the table with write.csv",
}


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
    return _members(Archive(request)) if is_archive(request, start) else _parts(request, start)


def _members(archive: Archive) -> Iterator[Source]:
    names, others = archive.choose(_score)
    for name in names:
        for source in open_sources(archive.member(name)):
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
            yield with_folder_columns(source, request)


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
    return Delimited(request, start)
