"""Keeps an export that has changed its shape from becoming the baseline while nobody is watching."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...inputs.config import settings_from_json
from ...inputs.headers import key_of, listed_headers
from ...inputs.settings import Settings
from ...rows.runs import LoadRow, RunRow
from ...sql.query import fetch_rows, has_results, open_results
from ...text.notices import Stop
from ..load import Loaded

# New files and new units come and go, and the guard against lost data minds those.
_MAY_CHANGE = ("year", "unit", "units")
_DEFAULTS = {"rows": ("claims", "policies"), "amounts": ("ground_up",)}


def read_otherwise(workspace: Path, settings: Settings, loaded: Loaded) -> Iterator[Stop]:
    """A stop for each file that is recognised otherwise than for the baseline, under the same settings.

    A file with a new name must be read as one of the baseline's files of its table was.
    """
    if not has_results(workspace):
        return
    with open_results(workspace) as con:
        baseline = next(map(RunRow.of, fetch_rows(con, "FROM baseline.runs")), None)
        before = [
            LoadRow.of(row) for row in fetch_rows(con, "FROM baseline.loads WHERE settings IS NOT NULL")
        ]
    if not (baseline and baseline.settings) or settings_from_json(baseline.settings).data != settings.data:
        return
    for load in loaded.findings.of(LoadRow):
        alike = [old for old in before if old.kind == load.kind]
        alike = [old for old in alike if old.file == load.file] or alike
        if not (load.settings and load.rows_kept and alike):
            continue
        now = _reading(load)
        changes = [{key for key in now | old if now.get(key) != old.get(key)} for old in map(_reading, alike)]
        keys, old = min(zip(map(sorted, changes), alike, strict=True), key=lambda pair: len(pair[0]))
        if keys:
            setting = (
                "fit.unmatched_claims" if keys[0] == "unmatched_claims" else f"data.{load.kind}.{keys[0]}"
            )
            yield Stop(
                "read_otherwise",
                f"{load.file} is now read as: {load.reading}. For the baseline, run {baseline.run_id}, it "
                f"was: {old.reading}. So the baseline stays. If the new reading is right, accept it with "
                f"`rorac run`. If not, state {setting}.",
                setting=setting,
            )


def _reading(load: LoadRow) -> dict[str, Any]:
    """What moves the figures, by dotted key."""
    found = json.loads(load.settings or "{}")
    columns = {role: listed_headers(named) for role, named in found.pop("columns", {}).items()}
    found["only"] = sorted(found.get("only", ())) or None
    keys = {key: value for key, value in found.items() if value not in _DEFAULTS.get(key, (None,))}
    keys = {key: value for key, value in keys.items() if key not in _MAY_CHANGE}
    return keys | {
        f"columns.{role}": sorted(map(key_of, headers)) for role, headers in columns.items() if headers
    }
