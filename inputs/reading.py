"""Goes through the files of each table, and gathers what is to be reported."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from ..text.errors import InputError
from ..text.notices import Notice
from ..text.progress import Tally, log
from ..text.words import listed
from .columns import find_columns, header_scorer
from .database import Connection
from .files import Entry, content_hash, file_label, find_entries
from .filters import unmatched_values
from .formats import Request, folder_values, open_sources
from .formats.source import Source
from .idle import idle_keys
from .overlap import overlapping_files
from .rows import Rows
from .settings.data import DataSettings
from .summary import Load, empty_load


class Reading:
    def __init__(self, con: Connection, workspace: Path, data: DataSettings) -> None:
        self.con, self.workspace = con, workspace
        self.files: list[Rows] = []
        self.loads: list[Load] = []
        self.notices: list[Notice] = []
        # A missing or oversized file is refused before any is read.
        self.entries = list(find_entries(workspace, data))
        self._uses = Counter(path for entry in self.entries for path in entry.paths)
        self._bytes = sum(path.stat().st_size * uses for path, uses in self._uses.items())
        self._bytes_read = 0

    def section(self, section: str, read: Callable[[Rows], None]) -> None:
        entries = [entry for entry in self.entries if entry.section == section]
        files = [self._read_entry(entry, read) for entry in entries]
        filled = [rows for own in files for rows in own if rows.load["rows_kept"]]
        for entry, own in zip(entries, files, strict=True):
            # One line among several may have had no claims.
            self._check_rows(entry, own, may_be_empty=section == "claims" and bool(filled))
        self.notices.extend(overlapping_files(self.con, section, filled))

    def _read_entry(self, entry: Entry, read: Callable[[Rows], None]) -> list[Rows]:
        originals: dict[str, list[Rows]] = {}
        for path in entry.paths:
            label, share = file_label(self.workspace, path), self._bytes_read / max(self._bytes, 1)
            self._bytes_read += path.stat().st_size
            contents = f"{content_hash(path)} {folder_values(label)}" if len(entry.paths) > 1 else ""
            if contents in originals:
                self._leave_out_copy(label, originals[contents])
                continue
            log.info(f"Reading {label}", extra={"tally": Tally("Loading the data", share, 1)})
            originals[contents] = list(self._read_file(path, label, entry, read))
        return [rows for own in originals.values() for rows in own]

    def _read_file(
        self, path: Path, label: str, entry: Entry, read: Callable[[Rows], None]
    ) -> Iterator[Rows]:
        score = header_scorer(entry.section, entry.settings.columns)
        with tempfile.TemporaryDirectory(prefix="rorac-") as scratch:
            request = Request(path, label, entry.section, entry.key, entry.settings, score, Path(scratch))
            for source in open_sources(request):
                load = empty_load(self._name(request, source, entry))
                rows = Rows(self.con, request, source, len(self.files), load, self.notices)
                find_columns(rows)
                read(rows)
                self.files.append(rows)
                self.loads.append(load)
                yield rows

    def _name(self, request: Request, source: Source, entry: Entry) -> str:
        """The file, with the sheet, table or entry where several read from it."""
        name = source.label if source.is_listed or self._uses[request.path] > 1 else request.label
        is_shared = self._uses[request.path] > 1 and any(
            other is not entry
            and other.section == entry.section
            and request.path in other.paths
            and (other.settings.sheet, other.settings.table) == (entry.settings.sheet, entry.settings.table)
            for other in self.entries
        )
        return f"{name} ({entry.settings.unit or entry.key})" if is_shared else name

    def _leave_out_copy(self, label: str, original: list[Rows]) -> None:
        first, load = original[0], empty_load(label)
        load["rows_read"] = load["rows_left_out"] = sum(rows.load["rows_read"] for rows in original)
        load["net_amount"] = 0.0 if first.has("amount") else None
        self.loads.append(load)
        self.notices.append(Notice("copied_file", f"{label} is a copy of {first.request.label}: left out."))

    def _check_rows(self, entry: Entry, files: list[Rows], may_be_empty: bool) -> None:
        label, key, loads = entry.settings.label, entry.key, [rows.load for rows in files]
        unmatched = list(unmatched_values(entry, files))
        if not any(load["rows_kept"] for load in loads):
            if entry.settings.only and any(load["rows_filtered"] for load in loads):
                otherwise = f"No row of {label} meets all of {key}.only. Check it."
                raise InputError(unmatched[0].message if unmatched else otherwise)
            if any(load["rows_read"] > load["rows_filtered"] for load in loads):
                raise InputError(
                    f"{label} has only totals and notes. If Total is the name of a unit, "
                    f'say so with {key}.units = {{ Total = "NAME" }}.'
                )
            if not may_be_empty:
                raise InputError(f"{label} has no rows of data under its header. Check {key}.path.")
        policies = [rows for rows in self.files if rows.request.section == "policies"]
        self.notices.extend([*unmatched, *idle_keys(entry, files, policies)])
        if empty := [load["file"] for load in loads if not load["rows_kept"] and not load["rows_filtered"]]:
            self.notices.append(Notice("empty_file", f"{listed(empty)}: no rows of data under the header."))
