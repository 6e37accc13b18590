"""Writes a run's report: whole or not at all, without policy numbers, and never over another's file.

Each file ends with a seal: a hash of all that comes before it. So one that was edited is no longer rorac's.

Keeps policy numbers out of a report, which goes to people who may not see the data.

Warnings and errors name a policy so that it can be found in the files, and they stay so in the store.
"""

import errno
import glob
import hashlib
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from ..sql.connections import Connection, StoreError
from ..sql.files import inherit_rights, private_path, put_in_place, store_path
from ..sql.query import baseline_id, find_run, open_results
from ..sql.results import Results, last_failure, read_results
from .contents import compose
from .document import Document

_HIDDEN = "(number withheld)"
_REST = r".*?(?=\.$|\.\n|\. [A-Z][a-z]+ [a-z])"  # of the sentence
# How messages give an example, in this version and in all that wrote a store. The data of an old run may be
# gone, and a policy numbered 7 looks like any count. Claim numbers go too, as they often hold the policy's.
_EXAMPLES = re.compile(
    "|".join(
        (
            r"(?<=One claim) of policy .*?(?= in \d+ cost )",
            rf"(?<=and year): policy {_REST}",
            rf", (such as|as with|like) (that of )?(policy|claim) (?!numbers? |rows? ){_REST}",
            rf"(?P<kept>at once|years of loss| also in .*?), such as {_REST}",
            r", such as .{1,60}(?=, and each row counts as a claim)",
            r', as ".*?" does ".*?"(?=\. These are )',
            r'(?<=\d: )".*?" in (?=column ")',  # any cell of a shifted row may be the policy's
        )
    )
)
_WORD = re.compile(r"\w([\w./-]*\w)?")
_MOST_WORDS = 4  # in one policy number
_WORDS_OR_COUNT = re.compile(r"\D*|\d{1,4}")


def without_policy_numbers(con: Connection, results: Results) -> Results:
    """The run and its studies, with no policy number in a column, a message or a filter of the data."""
    run = results.run
    messages = [row.get("message") for rows in results.views.values() for row in rows]
    texts = [*messages, run.settings, json.dumps(run.overrides, ensure_ascii=False)]
    numbers = _numbers_among(con, filter(None, texts)) - results.units().keys()

    def hide(text: str) -> str:
        for number in sorted(numbers.intersection(_phrases(text)), key=len, reverse=True):
            text = re.sub(rf"(?<!\w){re.escape(number)}(?!\w)", _HIDDEN, text)
        return text

    def cleaned(row: dict[str, Any]) -> dict[str, Any]:
        message = row.get("message") and hide(_EXAMPLES.sub(r"\g<kept>", row["message"]))
        return row | {name: cell for name, cell in (("message", message), ("policy", None)) if name in row}

    return replace(
        results,
        run=replace(
            run,
            message=cleaned(vars(run))["message"],
            settings=run.settings and json.dumps(_in_filters(results.settings, hide)),
            overrides=_in_filters(run.overrides, hide),
        ),
        views={view: list(map(cleaned, rows)) for view, rows in results.views.items()},
        stress=results.stress and without_policy_numbers(con, results.stress),
        what_if=results.what_if and without_policy_numbers(con, results.what_if),
    )


def _numbers_among(con: Connection, texts: Iterable[str]) -> set[str]:
    """The policy numbers of the data that were loaded last, however the texts are worded."""
    phrases = {phrase for text in texts for phrase in _phrases(text) if not _WORDS_OR_COUNT.fullmatch(phrase)}
    found = con.execute(
        """SELECT DISTINCT policy FROM (SELECT policy FROM policies UNION ALL SELECT policy FROM claims)
           WHERE policy IN (SELECT unnest(from_json(?, '["VARCHAR"]')))""",
        [json.dumps(list(phrases))],
    )
    return {policy for (policy,) in found.fetchall()}


def _phrases(text: str) -> Iterator[str]:
    words = list(_WORD.finditer(text))
    for at, first in enumerate(words):
        yield from (text[first.start() : last.end()] for last in words[at : at + _MOST_WORDS])


def _in_filters(value: Any, hide: Callable[[str], str], is_filter: bool = False) -> Any:
    """Settings or overrides. Only the values under `only` are cells of the data."""
    if isinstance(value, dict):
        return {key: _in_filters(own, hide, is_filter or "only" in key) for key, own in value.items()}
    if isinstance(value, list):
        return [_in_filters(own, hide, is_filter) for own in value]
    text = str(value)
    return hidden if (is_filter or "only" in text) and (hidden := hide(text)) != text else value


_SETTINGS_FILE = "rorac.toml"
_REMEDY = "Name another file with -o."
_SEAL = "<!-- Written by rorac: {} -->\n"
_SEAL_BYTES = len(_SEAL.format(hashlib.sha256().hexdigest()))


class OutputError(StoreError):
    """The file that was asked for cannot be written, or must not be."""


@dataclass(frozen=True)
class Written:
    path: Path
    run_id: int
    remarks: list[str]


def write_report(
    workspace: Path, run_id: int | None = None, path: Path | None = None, force: bool = False
) -> Written:
    """Of the given run, or of the baseline. With `force`, it replaces a file that rorac did not write."""
    from .page import render_page

    return _write(workspace, run_id, path, force, (".html", ".htm"), render_page)


def write_workbook(
    workspace: Path, run_id: int | None = None, path: Path | None = None, force: bool = False
) -> Written:
    """The tables of `write_report`, for Excel."""
    from .workbook import render_workbook

    def render(document: Document) -> bytes:
        # A ZIP file ends with the length of its comment, which the seal then is.
        return render_workbook(document)[:-2] + _SEAL_BYTES.to_bytes(2, "little")

    return _write(workspace, run_id, path, force, (".xlsx",), render)


def _write(
    workspace: Path,
    run_id: int | None,
    path: Path | None,
    force: bool,
    suffixes: tuple[str, ...],
    render: Callable[[Document], bytes],
) -> Written:
    workspace = Path(workspace).resolve()
    with open_results(workspace) as con:
        results = without_policy_numbers(
            con, read_results(con, baseline_id(con) if run_id is None else run_id)
        )
        remarks = list(_why_this_run(con, run_id, results.id))
        patterns = set(_data_patterns(workspace, con))
    path = workspace / (path or f"report-{results.id}{suffixes[0]}")
    try:
        target = Path(os.path.realpath(path))
        _refuse_needed(workspace, target, patterns)
        _refuse_unfit(path, target, suffixes)
        if target.exists() and not force and not _is_sealed(target):
            raise OutputError(
                f"{path} was not written by rorac, or has been changed since. It was left as it is. "
                f"{_REMEDY} --force replaces it."
            )
        content = render(compose(results))
        _replace(target, content + _seal(content))
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise OutputError(f"{path} cannot be written: {error.strerror}. {_REMEDY}") from None
    return Written(target, results.id, remarks)


def _why_this_run(con: Connection, asked: int | None, shown: int) -> Iterator[str]:
    """Where it may not be the one that the user expects."""
    if asked is not None:
        if asked != shown:
            yield f"Run {asked} is a study of run {shown}, and is shown with that run"
    elif baseline_id(con) is None:
        yield f"There is no baseline yet, so this is run {shown}, the last experiment that succeeded"
    elif failure := last_failure(con):
        yield f"Run {failure} failed. This is the baseline, run {shown}"
    elif (latest := find_run(con).run_id) != shown:
        yield f"This is the baseline, run {shown}. For the latest run, give {latest} as RUN"


def _seal(content: bytes) -> bytes:
    return _SEAL.format(hashlib.sha256(content).hexdigest()).encode()


def _is_sealed(path: Path) -> bool:
    content = path.read_bytes()
    return content[-_SEAL_BYTES:] == _seal(content[:-_SEAL_BYTES])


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
        with draft.open("xb") as file:
            inherit_rights(draft, target)
            file.write(content)
        put_in_place(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
