"""Finds the data files, decodes their text, and tells when they have changed."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from charset_normalizer import from_bytes

from ..text.errors import InputError
from ..text.names import nearest
from .settings.data import SECTIONS, DataSettings, FileSettings

WESTERN = ("cp1252", "latin_1")
# Of those that fit, the first is taken. Left to choose among all code pages, the library takes a third of
# short Western European tables for another, and so garbles the names of units.
_LIKELY = ("utf_8", "utf_16", "utf_32", *WESTERN)
# How unlike prose the text may be. Tables of codes and signs stay below this; UTF-16 read by the byte has 4.
_MOST_MESS = 3.0


def encoding_of(sample: bytes) -> str:
    """The encoding of some whole lines of text. What is no text fails to decode with it.

    >>> encoding_of("Zürich".encode("cp1252"))
    'cp1252'
    """
    matches = from_bytes(sample, cp_isolation=[*_LIKELY, "utf_16_le", "utf_16_be"], threshold=_MOST_MESS)
    fitting = [name for match in matches for name in match.could_be_from_charset]
    return [*(name for name in _LIKELY if name in fitting), *fitting, "utf_8"][0]


MAX_FILES = 10_000
MAX_FILE_BYTES = 20 * 2**30


class Paths(NamedTuple):
    """One entry of a `[data.*]` table, with its key as `--set` takes it, and its files."""

    section: str
    key: str
    settings: FileSettings
    paths: list[Path]


def find_entries(workspace: Path, data: DataSettings) -> Iterator[Paths]:
    for section in SECTIONS:
        is_list = isinstance(getattr(data, section), list)
        for position, settings in enumerate(data.entries(section)):
            key = f"data.{section}.{position}" if is_list else f"data.{section}"
            paths = (path for each in settings.paths for path in _matches(workspace, f"{key}.path", each))
            yield Paths(section, key, settings, within_limits(workspace, paths, f"{key}.path matches"))


def data_files(workspace: Path, data: DataSettings) -> list[Path]:
    """Every file that the settings name. Raises InputError if one is missing."""
    return list(dict.fromkeys(path for entry in find_entries(workspace, data) for path in entry.paths))


def fingerprint(workspace: Path, data: DataSettings) -> str:
    """A hash of the files' names and contents, and of the settings that say how to read them."""
    digest = hashlib.sha256(data.model_dump_json(exclude_none=True).encode())
    for path in data_files(workspace, data):
        digest.update(f"\0{file_label(workspace, path)}\0{content_hash(path)}".encode())
    return digest.hexdigest()


def content_hash(path: Path) -> str:
    digest = hashlib.sha256()
    # The last changes to a DuckDB file may still be in the log beside it.
    log = path.with_name(path.name + ".wal")
    try:
        for part in (path, log) if log.is_file() else (path,):
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise unreadable(str(path), error) from None
    return digest.hexdigest()


def unreadable(label: str, error: OSError) -> InputError:
    return InputError(f"{label} cannot be read: {error.strerror}. Check that it is there and may be read.")


def file_label(workspace: Path, path: Path) -> str:
    """The file as messages and the `loads` view name it."""
    label = path.relative_to(workspace) if path.is_relative_to(workspace) else path
    return os.fsencode(label.as_posix()).decode(errors="replace")


def within_limits(workspace: Path, found: Iterable[Path], subject: str) -> list[Path]:
    """The files, each once."""
    paths = list(dict.fromkeys(found))
    if len(paths) > MAX_FILES:
        raise InputError(f"{subject} {len(paths):,} files; the limit is {MAX_FILES:,}. Join some.")
    for path in paths:
        check_size(file_label(workspace, path), path, MAX_FILE_BYTES, "Leave out old years, or split it.")
    return paths


def _matches(workspace: Path, key: str, written: str) -> list[Path]:
    if re.search("[\0-\x1f]", written):
        raise InputError(f"{key}: {written!r} has a control character. Write / in place of a backslash.")
    pattern = os.path.expanduser(written.strip().replace("\\", "/"))
    if os.path.isfile(workspace / pattern):
        return [workspace / pattern]
    if not (files := matching_files(workspace, pattern)):
        raise InputError(f"{key}: {_why_none(workspace, pattern)}")
    return files


def matching_files(workspace: Path, pattern: str) -> list[Path]:
    paths = (workspace / name for name in sorted(glob.glob(pattern, root_dir=workspace, recursive=True)))
    # Excel keeps a lock file, ~$name.xlsx, beside a workbook that is open.
    return [path for path in paths if path.is_file() and not path.name.startswith("~$")]


def check_size(label: str, path: Path, most: int, remedy: str) -> None:
    size = path.stat().st_size
    if size > most:
        raise InputError(f"{label} has {size / 2**20:,.0f} MB; the limit is {most >> 20:,} MB. {remedy}")


def _why_none(workspace: Path, pattern: str) -> str:
    path = workspace / pattern
    if "://" in pattern:
        return f"{pattern} is an address, not a file. Download it, and give the path of the copy."
    if os.path.isdir(path):
        files = "**/*.parquet" if any(path.rglob("*.parquet")) else "*.csv"
        return f'{pattern} is a folder. To read the files in it, write "{pattern.rstrip("/")}/{files}".'
    problem = f"no file matches {pattern}" if glob.has_magic(pattern) else f"there is no file {pattern}"
    close = nearest(path.name, glob.glob("*", root_dir=path.parent))
    return f"{problem}. " + (f"Did you mean {close}?" if close else f"Paths start from {workspace}.")
