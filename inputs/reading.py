"""Goes through the files of each table, and gathers what is to be reported."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..text.errors import InputError
from ..text.notices import Notice
from ..text.progress import Tally, log
from ..text.words import listed
from .columns import Layout, find_columns
from .database import Connection
from .files import content_hash, file_label, find_files
from .filters import unmatched_values
from .formats import Request, open_sources
from .formats.partitions import folder_values
from .overlap import Overlap
from .rows import Rows
from .settings.data import SECTIONS, DataSettings, FileSettings
from .summary import Load


@dataclass(frozen=True)
class _Entry:
    section: str
    key: str
    settings: FileSettings
    paths: list[Path]
    seen: dict[str, set[str]] = field(default_factory=dict)


class Reading:
    def __init__(self, con: Connection, workspace: Path, data: DataSettings) -> None:
        self.con, self.workspace = con, workspace
        self.loads: list[Load] = []
        self.notices: list[Notice] = []
        # A missing or oversized file is refused before any is read.
        self._entries = [
            _Entry(
                section,
                data.key(section, position),
                settings,
                find_files(workspace, data.key(section, position), settings),
            )
            for section in SECTIONS
            for position, settings in enumerate(data.entries(section))
        ]
        self._uses = Counter(path for entry in self._entries for path in entry.paths)
        self._bytes = sum(path.stat().st_size * uses for path, uses in self._uses.items())
        self._bytes_read = 0

    def section(self, section: str, read: Callable[[Rows], Load]) -> None:
        entries = [entry for entry in self._entries if entry.section == section]
        overlap = Overlap(self.con, section)
        loads = [self._read_entry(entry, read, overlap) for entry in entries]
        # One line among several may have had no claims.
        has_claims = section == "claims" and any(load["rows_kept"] for own in loads for load in own)
        for entry, own in zip(entries, loads, strict=True):
            self._check_rows(entry, own, may_be_empty=has_claims)
        self.notices.extend(overlap.notices())

    def _read_entry(self, entry: _Entry, read: Callable[[Rows], Load], overlap: Overlap) -> list[Load]:
        originals: dict[str, tuple[str, list[Load]]] = {}
        for path in entry.paths:
            label, share = file_label(self.workspace, path), self._bytes_read / max(self._bytes, 1)
            self._bytes_read += path.stat().st_size
            contents = f"{content_hash(path)} {folder_values(label)}" if len(entry.paths) > 1 else ""
            if contents in originals:
                self._leave_out_copy(label, *originals[contents])
                continue
            log.info(f"Reading {label}", extra={"tally": Tally("Loading the data", share, 1)})
            loads = []
            for rows in self._tables(path, entry):
                loads.append(load := read(rows))
                load["file"] = self._name(rows, entry)
                overlap.add(rows, load)
            originals[contents] = label, loads
            self.loads.extend(loads)
        return [load for _, loads in originals.values() for load in loads]

    def _tables(self, path: Path, entry: _Entry) -> Iterator[Rows]:
        label, score = (
            file_label(self.workspace, path),
            Layout(entry.section, entry.settings.columns).scorer(),
        )
        with tempfile.TemporaryDirectory(prefix="rorac-") as scratch:
            request = Request(
                path, label, entry.section, entry.settings, score, Path(scratch), entry=entry.key
            )
            for source in open_sources(request):
                yield Rows(self.con, request, source, find_columns(source, request), self.notices, entry.seen)

    def _name(self, rows: Rows, entry: _Entry) -> str:
        """The file, with the sheet, table or entry where several read from it."""
        request, source = rows.request, rows.source
        name = source.label if source.is_listed or self._uses[request.path] > 1 else request.label
        is_shared = self._uses[request.path] > 1 and any(
            other is not entry
            and other.section == entry.section
            and request.path in other.paths
            and (other.settings.sheet, other.settings.table) == (entry.settings.sheet, entry.settings.table)
            for other in self._entries
        )
        return f"{name} ({entry.settings.unit or entry.key})" if is_shared else name

    def _leave_out_copy(self, label: str, original: str, loads: list[Load]) -> None:
        count = sum(load["rows_read"] for load in loads)
        self.loads.append(
            Load(
                file=label,
                rows_read=count,
                rows_kept=0,
                rows_left_out=count,
                rows_filtered=0,
                rows_after_valuation=0,
                rows_merged=0,
                amount=0.0,
                net_amount=None if loads[0]["net_amount"] is None else 0.0,
            )
        )
        self.notices.append(Notice("copied_file", f"{label} is a copy of {original}: left out."))

    def _check_rows(self, entry: _Entry, loads: list[Load], may_be_empty: bool) -> None:
        label, key = entry.settings.label, entry.key
        unmatched = list(unmatched_values(key, entry.settings, entry.seen))
        if not any(load["rows_kept"] for load in loads):
            if entry.settings.only and any(load["rows_filtered"] for load in loads):
                raise InputError(
                    unmatched[0].message
                    if unmatched
                    else f"No row of {label} meets all of {key}.only. Check it."
                )
            if any(load["rows_read"] > load["rows_filtered"] for load in loads):
                raise InputError(
                    f"{label} has only totals and notes. If Total is the name of a unit, "
                    f'say so with {key}.units = {{ Total = "NAME" }}.'
                )
            if not may_be_empty:
                raise InputError(f"{label} has no rows of data under its header. Check {key}.path.")
        self.notices.extend(unmatched)
        if empty := [load["file"] for load in loads if not load["rows_kept"] and not load["rows_filtered"]]:
            self.notices.append(Notice("empty_file", f"{listed(empty)}: no rows of data under the header."))
