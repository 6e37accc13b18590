"""The load step. Each state of the data is read once, and kept under its hash for later runs."""

import hashlib
import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb

from ..inputs.config import settings_from_json
from ..inputs.files import data_files, fingerprint
from ..inputs.overrides import Overrides
from ..inputs.settings import Settings
from ..inputs.settings.data import DataSettings
from ..sql.connections import Connection, literal, read_every_block, reading, writing
from ..sql.files import draft_folder, keep_as_private_as, keep_private, private_path
from ..sql.query import find_run, open_results
from ..sql.rows.runs import LoadRow, RunRow
from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import name_key
from ..text.notices import Notice, Stop
from ..text.progress import log
from .findings import Findings

Stamps = dict[Path, tuple[int, ...]]

_ATTEMPTS = 3
_NOT_CALCULATING = ("benchmarks", "cli", "deployments", "report", "tests")


@dataclass(frozen=True)
class Loaded:
    """The data of one run. No later load changes them."""

    path: Path
    data_hash: str
    periods: int | None
    loaded_at: datetime
    findings: Findings
    # Warnings about the data that the settings answer. They are not shown.
    answered: tuple[Notice, ...] = ()
    # Settings of the model that follow from the data, by table and key. They hold unless others are stated.
    implied: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def shared(self) -> tuple[tuple[str, str, float], ...]:
        """Two units, and the correlation of their years that follows from claims which hit both."""
        return tuple(map(tuple, self.implied.get("dependence", {}).get("shared_claims", ())))

    def completed(self, settings: Settings) -> Settings:
        """With the valuation date and the rule for orphans that were found, as the fit reads them."""
        tables = {}
        for name in self.implied.keys() & {"data", "fit"}:
            stated = getattr(settings, name)
            found = type(stated).model_validate(self.implied[name])
            open_keys = (key for key in self.implied[name] if getattr(stated, key) is None)
            tables[name] = stated.model_copy(update={key: getattr(found, key) for key in open_keys})
        return settings.model_copy(update=tables)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A read-only connection in which `policies`, `claims` and the other tables are these data."""
        from ..inputs.book import complete_tables  # a study of a stored run seldom needs the readers

        with reading(self.path) as con:
            # Threads add up in whatever order they finish, and the same seed must give the same numbers.
            con.execute("SET threads = 1")
            complete_tables(con)
            yield con


@cache
def product_version() -> str:
    """The release and a hash of its code: an update from Git changes the numbers, but not the release."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    folders = sorted(marker.parent for marker in package.glob("*/__init__.py"))
    for folder in (folder for folder in folders if folder.name not in _NOT_CALCULATING):
        for path in sorted(folder.rglob("[!.]*.py")):
            digest.update(path.read_bytes())
    return f"{version('rorac')}+{digest.hexdigest()[:8]}"


def _without_answered(loaded: Loaded, settings: Settings) -> Loaded:
    """Some stops and warnings about the data ask for a setting of the model."""
    units = {name_key(name): unit for name, unit in settings.units.items()}

    def is_answered(notice: Notice) -> bool:
        own = units.get(name_key(notice.unit or ""))
        setting = notice.setting if isinstance(notice, Stop) else ""
        if setting == "fit.years" or (setting and notice.code == Code.YEAR_WITHOUT_CLAIMS):
            return settings.fit.years is not None or bool(own and own.years)
        if setting == "fit.unmatched_claims":
            return settings.fit.unmatched_claims is not None
        if notice.code == Code.SHARED_CLAIMS:
            return isinstance(settings.dependence.correlation, list)
        return setting.startswith("units.") and own is not None and own.contracts is not None

    notices = tuple(notice for notice in loaded.findings.notices if not is_answered(notice))
    hidden = tuple(filter(is_answered, loaded.findings.notices))
    return replace(loaded, findings=replace(loaded.findings, notices=notices), answered=hidden)


def load(workspace: Path, settings: Settings) -> Loaded:
    """Read the data files, unless they were read before as they are now.

    Examples
    --------
    >>> workspace = Path("my/workspace")
    >>> load(workspace, settings).data_hash == load(workspace, settings).data_hash
    True
    """
    workspace = Path(workspace).absolute()
    with draft_folder(workspace, "data", lambda: log.info("Waiting for another load to finish")) as folder:
        for attempt in range(_ATTEMPTS):
            stamps = file_stamps(workspace, settings.data)
            data_hash = fingerprint(workspace, settings.data)
            keep_as_private_as(list(stamps), workspace)
            path = private_path(workspace, "data", f"{data_hash}-{product_version()}.duckdb")
            if loaded := _open(path, data_hash):
                return _without_answered(loaded, settings)
            draft = folder / f"data{attempt}.duckdb"
            try:
                if settings.data == DataSettings():
                    draft.write_bytes(_no_data())
                else:
                    _write_data(draft, workspace, settings.data)
            except InputError:
                if stamps == file_stamps(workspace, settings.data):
                    raise
                continue  # the fault may be that of a half-written file
            # What was read is what was hashed only if nobody wrote to the files meanwhile.
            if stamps == file_stamps(workspace, settings.data):
                keep_private(workspace, draft, path)
                with reading(path) as con:
                    return _without_answered(_read_summary(con, path, data_hash), settings)
    raise InputError("The data files keep changing while they are read. Load them once they are written.")


def recall(workspace: Path, run_id: int | None, overrides: Overrides = None) -> tuple[int, Settings, Loaded]:
    """The id, settings and data of a stored run; with None, of the last one that succeeded."""
    with open_results(workspace) as con:
        run = find_run(con, run_id)
    return run.run_id, *inputs_of(workspace, run, overrides)


def inputs_of(workspace: Path, run: RunRow, overrides: Overrides = None) -> tuple[Settings, Loaded]:
    name = f"Run {run.run_id}"
    if run.settings is None or run.data_hash is None:
        raise InputError(f"{name} failed before it had read its settings and data: {run.message}")
    settings = settings_from_json(run.settings, overrides)
    if overrides and settings.data != settings_from_json(run.settings).data:
        raise InputError(f"{name} keeps its data as they were read, so `data` cannot be overridden.")
    if run.version != product_version():
        log.warning(
            f"{name} was made by rorac {run.version}, and this is {product_version()}. "
            "Its model is built again, so the figures may differ from the stored ones."
        )
    if loaded := kept_data(workspace, run):
        return settings, _without_answered(loaded, settings)
    if hash_or_none(workspace, settings.data) == run.data_hash:
        return settings, load(workspace, settings)
    raise InputError(
        f"{name}'s data are not in {private_path(workspace, 'data')}, as after `rorac prune`, and the data "
        "files have changed since. Restore that folder or those files."
    )


def kept_paths(workspace: Path, run: RunRow) -> list[Path]:
    """The files that hold a run's data, first the one that its own version read."""
    paths = private_path(workspace, "data").glob(f"{run.data_hash}-*.duckdb")
    return sorted(paths, key=lambda path: (not path.stem.endswith(f"-{run.version}"), path))


def kept_data(workspace: Path, run: RunRow) -> Loaded | None:
    """None if they are gone or damaged."""
    return next(filter(None, (_open(path, str(run.data_hash)) for path in kept_paths(workspace, run))), None)


def hash_or_none(workspace: Path, data: DataSettings) -> str | None:
    """The hash of the data files as they are now; None if they cannot all be read."""
    with suppress(InputError, OSError):
        return fingerprint(workspace, data)
    return None


def stamps_or_none(workspace: Path, data: DataSettings) -> Stamps | None:
    with suppress(InputError, OSError):
        return file_stamps(workspace, data)
    return None


def file_stamps(workspace: Path, data: DataSettings) -> Stamps:
    """What changes whenever a data file is written or replaced, found without reading it."""
    files = data_files(workspace, data)
    stats = {path: path.stat() for path in files}
    for journal in (path.with_name(f"{path.name}.wal") for path in files):
        with suppress(OSError):  # the last changes to a DuckDB file may be in its log alone
            stats[journal] = journal.stat()
    return {path: (s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for path, s in stats.items()}


def _write_data(path: Path, workspace: Path, data: DataSettings) -> None:
    from ..inputs.reader import read_data

    with writing(path) as con:
        summary = read_data(con, workspace, data)
        kept = {
            "periods": summary.periods,
            "loads": summary.loads,
            "implied": summary.implied,
            "notices": [vars(notice) for notice in summary.notices],
        }
        con.execute(f"CREATE TABLE load_summary AS SELECT {literal(json.dumps(kept))} AS summary")


@cache
def _no_data() -> bytes:
    """The file of empty tables, which is the same for every book of stated units."""
    with tempfile.TemporaryDirectory(prefix="rorac-") as folder:
        _write_data(path := Path(folder, "data.duckdb"), Path(folder), DataSettings())
        return path.read_bytes()


def _read_summary(con: Connection, path: Path, data_hash: str) -> Loaded:
    [(text,)] = con.execute("FROM load_summary").fetchall()
    kept = json.loads(text)
    findings = Findings([LoadRow.of(row) for row in kept["loads"]], tuple(_notices(kept["notices"])))
    return Loaded(
        path, data_hash, kept["periods"], datetime.now(UTC), findings, implied=kept.get("implied", {})
    )


def _notices(kept: list[Any]) -> Iterator[Notice]:
    """Data that were kept under formats 1 and 2 have lists, and codes that have since been joined."""
    for each in kept:
        fields = (
            dict(zip(("code", "message", "unit"), each, strict=False)) if isinstance(each, list) else each
        )
        code = Code(fields["code"]) if fields["code"] in list(Code) else Code.READING_ASSUMED
        yield (Stop if "setting" in fields else Notice)(**fields | {"code": code})


def _open(path: Path, data_hash: str) -> Loaded | None:
    """The kept data, or None if they are missing or damaged."""
    if not path.exists():
        return None
    with suppress(duckdb.Error), reading(path) as con:
        read_every_block(con)
        return _read_summary(con, path, data_hash)
    return None
