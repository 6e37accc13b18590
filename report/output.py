"""Writes a run's report to a file: whole or not at all, and never over what the workspace needs."""

import errno
import glob
import json
import os
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from ..sql.connections import Connection
from ..sql.errors import StoreError
from ..sql.files import private_path, put_in_place, store_path
from ..sql.query import open_results
from ..sql.results import last_failure, read_results
from .contents import compose
from .document import Document

_SETTINGS_FILE = "rorac.toml"
_REMEDY = "Name another file with -o."


class OutputError(StoreError):
    """The file that was asked for cannot be written, or must not be."""


@dataclass(frozen=True)
class Written:
    path: Path
    run_id: int
    remarks: list[str]


def write_report(workspace: Path, run_id: int | None = None, path: Path | None = None) -> Written:
    from .page import render_page

    return _write(workspace, run_id, path, (".html", ".htm"), render_page)


def write_workbook(workspace: Path, run_id: int | None = None, path: Path | None = None) -> Written:
    from .workbook import render_workbook

    return _write(workspace, run_id, path, (".xlsx",), render_workbook)


def _write(
    workspace: Path,
    run_id: int | None,
    path: Path | None,
    suffixes: tuple[str, ...],
    render: Callable[[Document], bytes],
) -> Written:
    workspace = Path(workspace).resolve()
    with open_results(workspace) as con:
        results, failure = read_results(con, run_id), last_failure(con)
        patterns = set(_data_patterns(workspace, con))
    path = workspace / (path or f"report-{results.id}{suffixes[0]}")
    try:
        target = Path(os.path.realpath(path))
        _refuse_needed(workspace, target, patterns)
        _refuse_unfit(path, target, suffixes)
        _replace(target, render(compose(results)))
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise OutputError(f"{path} cannot be written: {error.strerror}. {_REMEDY}") from None
    remarks = []
    if run_id is None and failure:
        remarks.append(f"Run {failure} failed, so this is run {results.id}, the last that succeeded")
    elif run_id not in (None, results.id):
        remarks.append(f"Run {run_id} is a study of run {results.id}, and is shown with that run")
    return Written(target, results.id, remarks)


def _data_patterns(workspace: Path, con: Connection) -> Iterator[str]:
    """The data files that any run has named, and those that the next one would read."""
    stored = con.execute("SELECT DISTINCT settings FROM runs WHERE settings IS NOT NULL").fetchall()
    settings = [json.loads(text) for (text,) in stored]
    with suppress(OSError, ValueError):
        settings.append(tomllib.loads((workspace / _SETTINGS_FILE).read_text(encoding="utf-8-sig")))
    for each in settings:
        with suppress(AttributeError, KeyError, TypeError):  # rorac.toml may be in the middle of an edit
            tables = [value if isinstance(value, list) else [value] for value in each["data"].values()]
            for table in (entry for entries in tables for entry in entries if isinstance(entry, dict)):
                paths = [table["path"]] if isinstance(table["path"], str) else table["path"]
                yield from (os.path.expanduser(path.strip().replace("\\", "/")) for path in paths)


def _refuse_needed(workspace: Path, target: Path, patterns: set[str]) -> None:
    needed = {store_path(workspace): "the store of results", workspace / _SETTINGS_FILE: "the settings"}
    for pattern in patterns:
        found = [pattern, *glob.glob(pattern, root_dir=workspace, recursive=True)]
        needed |= {workspace / name: "a data file" for name in found}
    for path, what in needed.items():
        if target == Path(os.path.realpath(path)) or (
            target.exists() and path.exists() and target.samefile(path)
        ):
            raise OutputError(f"{target} is {what}, and was left as it is. {_REMEDY}")
    if target.is_relative_to(private_path(workspace).resolve()):
        raise OutputError(f"{target} is in rorac's own folder. {_REMEDY}")
    for pattern in patterns:
        if _would_match(os.path.normpath(workspace / pattern), workspace, target):
            raise OutputError(
                f'{target} matches the data path "{pattern}", and would be read as data. {_REMEDY}'
            )


def _would_match(pattern: str, workspace: Path, target: Path) -> bool:
    folders, name = os.path.split(pattern.replace(str(workspace), glob.escape(str(workspace)), 1))
    if name == "**":
        folders, name = os.path.join(folders, name), "*"
    found = glob.glob(folders + os.sep, recursive=True)
    return fnmatch(target.name, name) and any(Path(folder).resolve() == target.parent for folder in found)


def _refuse_unfit(path: Path, target: Path, suffixes: tuple[str, ...]) -> None:
    if target.exists() and not target.is_file():
        raise OutputError(f"{path} is {'a folder' if target.is_dir() else 'no ordinary file'}. {_REMEDY}")
    if path.suffix and path.suffix.lower() not in suffixes:
        pdf = " For a PDF, print the report from a browser." if path.suffix.lower() == ".pdf" else ""
        raise OutputError(f"{path} would not hold what its name says. End the name with {suffixes[0]}.{pdf}")
    if not target.parent.is_dir():
        raise OutputError(f"There is no folder {path.parent}. Create it, or name another file with -o.")
    if target.exists() and not os.access(target, os.W_OK):
        raise OutputError(f"{path} is read-only. {_REMEDY}")


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".rorac-{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(content)
        put_in_place(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
