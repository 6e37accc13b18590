"""File formats, told apart by their first bytes and not by their names, and unpacked within limits."""

import bz2
import errno
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any
from urllib.parse import unquote

from ...text.errors import InputError
from ...text.words import listed
from ..files import MAX_FILE_BYTES, MAX_FILES, check_size, unreadable
from .delimited import Delimited
from .part import NoTableError, Part, Request, chosen_parts
from .typed import Parquet, open_database

# Tables of figures shrink 3 to 30 times. A small file that swells far more would only fill the disk.
MAX_SWELLING = 200
ANY_SWELLING_BYTES = 100 * 2**20
MAX_LAYERS = 3
MAX_WORKBOOK_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 2 * 2**30
_BLOCK = 2**20
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHERS = {
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "is packed, but not by zip, tar, gzip, bzip2 or xz. Unpack it",
    rb"%PDF": "is a PDF document. Export the data as CSV",
    rb"SQLite format": "is an SQLite database. Export the table as CSV or Parquet",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "holds R objects. Export the table with write.csv",
}
_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_WORKBOOK_PARTS = {"[content_types].xml", "xl/workbook.xml", "meta-inf/manifest.xml", "mimetype"}
# What macOS, Windows, Excel and Spark leave beside the files that were meant.
_LITTER = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^./]|~\$|(?:thumbs\.db|desktop\.ini|_SUCCESS)$)")
_DAMAGE = (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_AS_CSV = "Save the sheet as CSV or Parquet."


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
    for mark, opener in _STREAMS.items():
        if re.match(mark, start):
            with _faults(request.label), request.path.open("rb") as packed:
                inner = _unpacked(request, opener(packed), packed.tell)
            return open_parts(inner)
    if kind := _archive_kind(request, start):
        return _open_archive(request, kind)
    if start.startswith(_WORKBOOKS):
        from .workbook import open_workbook

        check_size(request.label, request.path, MAX_WORKBOOK_BYTES, _AS_CSV)
        return open_workbook(request, _checked_parts(request) if start.startswith(b"PK") else [])
    if start[8:12] == b"DUCK" and b"\0" in start:
        return open_database(request)
    for mark, problem in _OTHERS.items():
        if re.match(mark, start, re.DOTALL):
            raise NoTableError(f"{request.label} {problem}.")
    return [Parquet(request) if start.startswith(b"PAR1") else Delimited(request)]


def _archive_kind(request: Request, start: bytes) -> str | None:
    """Whether a file is a "tar" archive, or a "zip" archive other than a workbook, which is one too."""
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "tar" if start[257:263] in (b"ustar\0", b"ustar ") else None
    try:
        with zipfile.ZipFile(request.path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(
            f"{request.label} cannot be opened as a workbook or a zip archive. Check that it is whole."
        ) from None
    if _WORKBOOK_PARTS & {name.lower() for name in names}:
        return None
    if any(count > 1 and name[-1:] != "/" for name, count in Counter(names).items()):
        raise InputError(f"{request.label} holds two files of the same name. Pack it again with one.")
    return "zip"


def _checked_parts(request: Request) -> list[str]:
    """Refuses a workbook that unpacks to too much. Calamine would not stop at the sizes that it states."""
    with _faults(request.label), zipfile.ZipFile(request.path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        _check_swelling(request.label, request.path.stat().st_size, size, MAX_UNPACKED_BYTES, _AS_CSV)
        for entry in archive.infolist():
            with archive.open(entry) as part:
                while part.read(_BLOCK):
                    pass
        return archive.namelist()


def _open_archive(request: Request, kind: str) -> list[Part]:
    """`table` chooses among an archive's files. In the only one, it may name a table of a database."""
    import fsspec

    size = request.path.stat().st_size
    with request.path.open("rb") as file:
        with _faults(request.label):
            files = fsspec.filesystem(kind, fo=file, skip_instance_cache=True)
            found = files.find("", detail=True)
        if any(path[:1] in ("", "/") for path in found):
            raise InputError(f"{request.label} names its files from the root of a disk. Unpack it first.")
        paths = {name: path for path in found if not _LITTER.search(name := path.replace("\\", "/"))}
        if not paths:
            raise NoTableError(f"{request.label} is an archive without files. Check {request.entry}.path.")
        if (count := len(paths)) > MAX_FILES:
            raise InputError(f"{request.label} holds {count:,} files; the limit is {MAX_FILES:,}. Join some.")
        _check_swelling(request.label, size, sum(found[path]["size"] for path in paths.values()))

        def unpacked_parts(member: Request, name: str) -> list[Part]:
            with _faults(member.label), files.open(paths[name]) as stream:
                member = _unpacked(member, stream, lambda: size)
            return open_parts(member, name)

        def parts_of(name: str) -> list[Part]:
            label = f"{request.label}, file {name}"
            settings = request.settings.model_copy(update={"table": None})
            parts = unpacked_parts(replace(request, label=label, settings=settings), name)
            if len(parts) > 1 and not settings.sheet:
                raise InputError(
                    f"{label} has several sheets or tables that could hold the {request.section}: "
                    f"{listed(part.own_name for part in parts)}. Set {request.entry}.sheet, or unpack it."
                )
            for part in parts:
                part.choice, part.takes = ("table", name), (*part.takes, "table")
            return parts

        if len(paths) == 1:
            return unpacked_parts(request, *paths)
        return chosen_parts(request, "table", list(paths), parts_of)


def _unpacked(request: Request, stream: IO[bytes], packed: Callable[[], int]) -> Request:
    """Copies a stream under a name of ours, wherever its own may point, and watches it as it grows."""
    if request.layers >= MAX_LAYERS:
        raise InputError(f"{request.label} is packed more than {MAX_LAYERS} times over. Unpack it first.")
    path = request.new_file()
    with path.open("wb") as file:
        while block := stream.read(_BLOCK):
            _check_swelling(request.label, packed(), file.tell() + len(block))
            file.write(block)
    return replace(request, path=path, layers=request.layers + 1)


def _check_swelling(label: str, packed: int, unpacked: int, most: int = 0, remedy: str = "") -> None:
    most = most or MAX_FILE_BYTES
    if unpacked > most:
        raise InputError(
            f"{label} unpacks to more than the limit of {most >> 20:,} MB. "
            f"{remedy or 'Leave out old years, or split it.'}"
        )
    if unpacked > max(ANY_SWELLING_BYTES, MAX_SWELLING * packed):
        raise InputError(
            f"{label} unpacks to over {ANY_SWELLING_BYTES >> 20} MB and over {MAX_SWELLING} times its size, "
            f"which is the limit. {remedy or 'If it is sound, unpack it first.'}"
        )


@contextmanager
def _faults(label: str) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if not re.search("password|compress|encrypt|version", str(error)):
            raise
        raise InputError(f"{label} has a password, or is packed by an unusual method. Unpack it.") from None
    except _DAMAGE as error:
        # The system's own errors, such as a full disk, have a number.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError(f"{label} is compressed, and is damaged or cut short. Get it again.") from None
