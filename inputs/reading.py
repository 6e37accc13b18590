"""Goes through the files of each table, and gathers what is to be reported."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from ..text.errors import InputError
from ..text.names import listed
from ..text.progress import log
from .columns import Layout, find_columns
from .database import Connection
from .files import content_hash, file_label, find_files, sections
from .formats import Request, open_sources
from .overlap import Overlap
from .rows import Rows
from .settings.data import DataSettings, FileSettings
from .summary import DataNotice, Load


class Reading:
    def __init__(self, con: Connection, workspace: Path, data: DataSettings) -> None:
        self.con, self.workspace = con, workspace
        self.loads: list[Load] = []
        self.notices: list[DataNotice] = []
        # A missing or oversized file is refused before any is read.
        self._paths = {name: find_files(workspace, name, settings) for name, settings in sections(data)}
        self._uses = Counter(path for paths in self._paths.values() for path in paths)

    def section(self, section: str, settings: FileSettings, read: Callable[[Rows], Load]) -> None:
        paths, overlap = self._paths[section], Overlap(self.con, section)
        originals: dict[str, tuple[str, list[Load]]] = {}
        for path in paths:
            label = file_label(self.workspace, path)
            contents = content_hash(path) if len(paths) > 1 else ""
            if contents in originals:
                self._leave_out_copy(label, *originals[contents])
                continue
            log.info(f"Reading {label}")
            loads = []
            for rows in self._tables(path, section, settings):
                loads.append(load := read(rows))
                load["file"] = self._name(rows)
                overlap.add(rows, load)
            originals[contents] = label, loads
            self.loads.extend(loads)
        self._check_rows(section, settings, [load for _, loads in originals.values() for load in loads])
        self.notices.extend(overlap.notices())

    def _tables(self, path: Path, section: str, settings: FileSettings) -> Iterator[Rows]:
        label, score = file_label(self.workspace, path), Layout(section, settings.columns).scorer()
        with tempfile.TemporaryDirectory(prefix="rorac-") as scratch:
            request = Request(path, label, section, settings, score, Path(scratch))
            for source in open_sources(request):
                yield Rows(self.con, request, source, find_columns(source, request), self.notices)

    def _name(self, rows: Rows) -> str:
        """The file, with the sheet or table if more than one is read from it."""
        request, source = rows.request, rows.source
        is_listed = source.choice and len(request.settings.parts(source.choice[0])) > 1
        return source.label if is_listed or self._uses[request.path] > 1 else request.label

    def _leave_out_copy(self, label: str, original: str, loads: list[Load]) -> None:
        count = sum(load["rows_read"] for load in loads)
        net = None if loads[0]["net_amount"] is None else 0.0
        self.loads.append(
            Load(file=label, rows_read=count, rows_kept=0, rows_left_out=count, amount=0.0, net_amount=net)
        )
        self.notices.append(DataNotice("copied_file", f"{label} is a copy of {original}: left out."))

    def _check_rows(self, section: str, settings: FileSettings, loads: list[Load]) -> None:
        empty = [load["file"] for load in loads if not load["rows_kept"]]
        if len(empty) == len(loads) and any(load["rows_read"] for load in loads):
            raise InputError(
                f"{settings.label} has only totals and notes. If Total is the name of a unit, "
                f'say so with data.{section}.units = {{ Total = "NAME" }}.'
            )
        if len(empty) == len(loads) and section != "claims":
            raise InputError(
                f"{settings.label} has no rows of data under its header. Check data.{section}.path."
            )
        if empty:
            self.notices.append(
                DataNotice("empty_file", f"{listed(empty)}: no rows of data under the header.")
            )
