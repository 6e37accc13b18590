"""File formats, told apart by their first bytes and not by their names."""

import re
from dataclasses import replace
from urllib.parse import unquote

from ...text.errors import InputError
from ...text.words import listed
from ..files import unreadable
from .delimited import Delimited
from .packed import archive_kind, decompressed, open_archive
from .part import NoTableError, Part, Request, chosen_parts
from .typed import Parquet, open_database

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "is packed, but not by zip, tar, gzip, bzip2 or xz. Unpack it",
    rb"%PDF": "is a PDF document. Export the data as CSV",
    rb"SQLite format": "is an SQLite database. Export the table as CSV or Parquet",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "holds R objects. Export the table with write.csv",
}
_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")


def open_parts(request: Request, name: str = "") -> list[Part]:
    """The sheets, tables or packed files that the settings name, or else each that has a header.

    A plain file is one. The folders in its `name` may state columns, as in claims/year=2021/part-0.parquet.
    """
    try:
        with request.path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise unreadable(request.label, error) from None
    pairs = re.findall(r"(?:^|/)([^/=]+)=([^/]*)(?=/)", name)
    folders = ((unquote(key), "" if value in _NO_VALUE else unquote(value)) for key, value in pairs)
    request = replace(request, folders=(*request.folders, *folders))
    if inner := decompressed(request, start):
        return open_parts(inner)
    if kind := archive_kind(request, start):
        return _members(request, kind)
    if start.startswith(_WORKBOOKS):
        from .workbook import open_workbook

        return open_workbook(request, start)
    if start[8:12] == b"DUCK" and b"\0" in start:
        return open_database(request)
    for mark, problem in _OTHERS.items():
        if re.match(mark, start, re.DOTALL):
            raise NoTableError(f"{request.label} {problem}.")
    return [Parquet(request) if start.startswith(b"PAR1") else Delimited(request)]


def _members(request: Request, kind: str) -> list[Part]:
    """`table` chooses among an archive's files. In the only one, it may name a table of a database."""
    inner = replace(request, settings=request.settings.model_copy(update={"table": None}))
    with open_archive(request, kind) as (names, unpack):

        def parts_of(name: str) -> list[Part]:
            label = f"{request.label}, file {name}"
            parts = open_parts(unpack(replace(inner, label=label), name), name)
            if len(parts) > 1 and not request.settings.sheet:
                raise InputError(
                    f"{label} has several sheets or tables that could hold the {request.section}: "
                    f"{listed(part.own_name for part in parts)}. Set {request.entry}.sheet, or unpack it."
                )
            for part in parts:
                part.choice, part.takes = ("table", name), (*part.takes, "table")
            return parts

        if len(names) == 1:
            return open_parts(unpack(request, names[0]), names[0])
        return chosen_parts(request, "table", names, parts_of)
