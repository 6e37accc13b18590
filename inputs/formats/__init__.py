"""File formats, told apart by their first bytes and not by their names."""

from collections.abc import Iterator
from dataclasses import replace

from ...text.errors import InputError
from ..files import unreadable
from .delimited import Delimited
from .source import Request, Source
from .typed import DuckTable, Parquet

__all__ = ["Request", "Source", "open_source", "open_sources"]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"%PDF": "is a PDF document. Export the data as CSV",
    b"SQLite format": "is an SQLite database. Export the table as CSV or Parquet",
}


def open_sources(request: Request) -> Iterator[Source]:
    """Each sheet or table that the settings list, once; or else the file's one table."""
    first = open_source(request)
    yield first
    seen = {first.choice}
    for part in range(1, len(request.settings.parts(first.choice[0])) if first.choice else 0):
        source = open_source(replace(request, part=part))
        if source.choice not in seen:
            seen.add(source.choice)
            yield source


def open_source(request: Request) -> Source:
    try:
        with request.path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise unreadable(request.label, error) from None
    if start.startswith(_WORKBOOKS):
        from .workbook import Workbook

        return Workbook(request)
    if start.startswith(b"PAR1"):
        return Parquet(request)
    if start[8:12] == b"DUCK" and b"\0" in start:
        return DuckTable(request)
    for mark, problem in _OTHERS.items():
        if start.startswith(mark):
            raise InputError(f"{request.label} {problem}.")
    return Delimited(request, start)
