"""File formats, told apart by their first bytes and not by their names."""

import re
from dataclasses import replace
from urllib.parse import unquote

from ..files import unreadable
from .delimited import Delimited
from .packed import archive_kind, decompressed, open_archive
from .part import NoTableError, Part, Request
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
        return open_archive(request, kind, open_parts)
    if start.startswith(_WORKBOOKS):
        from .workbook import open_workbook

        return open_workbook(request, start)
    if start[8:12] == b"DUCK" and b"\0" in start:
        return open_database(request)
    for mark, problem in _OTHERS.items():
        if re.match(mark, start, re.DOTALL):
            raise NoTableError(f"{request.label} {problem}.")
    return [Parquet(request) if start.startswith(b"PAR1") else Delimited(request)]
