"""Compressed files and archives, unpacked into the scratch folder within a limit."""

import bz2
import errno
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import IO, Any

from ...text.errors import InputError
from ..files import MAX_FILE_BYTES, MAX_FILES
from .source import Request, choose_part

# Tables of figures shrink 3 to 30 times. A small file that swells far more would only fill the disk.
MAX_SWELLING = 200
ANY_SWELLING_BYTES = 100 * 2**20
MAX_LAYERS = 3
_BLOCK = 2**20
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"[content_types].xml", "xl/workbook.xml", "meta-inf/manifest.xml", "mimetype"}
# What macOS, Windows, Excel and Spark leave beside the files that were meant.
_LITTER = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^./]|~\$|(?:thumbs\.db|desktop\.ini|_SUCCESS)$)")
_DAMAGE = (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
AS_CSV = "Save the sheet as CSV or Parquet."


def decompressed(request: Request, start: bytes) -> Request | None:
    """The request for what a gzip, bzip2 or xz file holds; None for other files."""
    opener = next((opener for mark, opener in _STREAMS.items() if re.match(mark, start)), None)
    if opener is None:
        return None
    with _faults(request.label), request.path.open("rb") as packed:
        return _unpacked(request, request.label, opener(packed), packed.tell)


def archive_kind(request: Request, start: bytes) -> str | None:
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


def check_parts(request: Request, most: int) -> None:
    """Refuses a workbook that unpacks to too much. Calamine would not stop at the sizes that it states."""
    with _faults(request.label), zipfile.ZipFile(request.path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        _check_swelling(request.label, request.path.stat().st_size, size, most, AS_CSV)
        for entry in archive.infolist():
            with archive.open(entry) as part:
                while part.read(_BLOCK):
                    pass


class Archive:
    """The files in an archive. Where there are several, the `table` setting chooses among them."""

    def __init__(self, request: Request, kind: str, file: IO[bytes]) -> None:
        import fsspec

        with _faults(request.label):
            self._files = fsspec.filesystem(kind, fo=file, skip_instance_cache=True)
            found = self._files.find("", detail=True)
        if any(path[:1] in ("", "/") for path in found):
            raise InputError(f"{request.label} names its files from the root of a disk. Unpack it first.")
        names = {path.replace("\\", "/"): path for path in found}
        self._entries = {name: path for name, path in names.items() if not _LITTER.search(name)}
        self.request, self.is_single = request, len(self._entries) == 1
        self._unpacked: dict[str, Request] = {}
        if not self._entries:
            raise InputError(f"{request.label} is an archive without files. Check {request.entry}.path.")
        if (count := len(self._entries)) > MAX_FILES:
            raise InputError(f"{request.label} holds {count:,} files; the limit is {MAX_FILES:,}. Join some.")
        size = sum(found[path]["size"] for path in self._entries.values())
        _check_swelling(request.label, request.path.stat().st_size, size)

    def choose(self, score: Callable[[Request], int]) -> tuple[list[str], list[str]]:
        """The files to read and, when guessing, any others that fit."""
        names = list(self._entries)
        if self.is_single:
            return names, []
        if named := self.request.settings.parts("table"):
            matches = (name for part in range(len(named)) for name in self._matches(part))
            return list(dict.fromkeys(matches)), []
        first, *others = choose_part(self.request, "table", names, lambda name: score(self.member(name)))
        return [first], others

    def member(self, name: str) -> Request:
        """The request for one file."""
        if name not in self._unpacked:
            request = self.request
            label = request.label if self.is_single else f"{request.label}, file {name}"
            # In the only file, `table` is left to name a table of a database.
            if not self.is_single:
                request = replace(request, settings=request.settings.model_copy(update={"table": None}))
            with _faults(label), self._files.open(self._entries[name]) as stream:
                self._unpacked[name] = _unpacked(request, label, stream, lambda: request.path.stat().st_size)
        return self._unpacked[name]

    def _matches(self, part: int) -> list[str]:
        """A file goes by its path, by its name alone, or by a pattern such as claims/*.csv."""
        wanted = self.request.settings.parts("table")[part]
        if wanted in self._entries:
            return [wanted]
        pattern = wanted.replace("\\", "/").lower()
        matches = [name for name in self._entries if fnmatchcase(f"/{name.lower()}", f"*/{pattern}")]
        if len(matches) == 1 or (matches and "*" in pattern):
            return matches
        return choose_part(replace(self.request, part=part), "table", list(self._entries), lambda _: 0)


def _unpacked(request: Request, label: str, stream: IO[bytes], packed: Callable[[], int]) -> Request:
    """Copies a stream under a name of ours, wherever its own may point, and watches it as it grows."""
    if request.layers >= MAX_LAYERS:
        raise InputError(f"{request.label} is packed more than {MAX_LAYERS} times over. Unpack it first.")
    path = Path(tempfile.mkdtemp(dir=request.scratch), "unpacked")
    with path.open("wb") as file:
        while block := stream.read(_BLOCK):
            _check_swelling(label, packed(), file.tell() + len(block))
            file.write(block)
    return replace(request, path=path, label=label, layers=request.layers + 1)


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
