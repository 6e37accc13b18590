"""Keeps a broken export from becoming the baseline: one that shrank, or that is read otherwise."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...inputs.config import settings_from_json
from ...inputs.headers import key_of, listed_headers
from ...inputs.settings import Settings
from ...sql.query import fetch_rows, has_results, open_results
from ...sql.rows.runs import LoadRow, RunRow
from ...text.codes import Code
from ...text.errors import InputError
from ...text.names import name_key
from ...text.notices import Notice, Stop
from ...text.numbers import amount
from ...text.words import shortened
from ..load import Loaded, kept_data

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
                Code.READ_OTHERWISE,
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


Sizes = Mapping[str, Mapping[str, float]]  # by figure and unit

_MOST_NAMED = 3
# A unit that had this share of a figure is missed if no more than this share of its own is left.
_SIZEABLE, _ALL_BUT_GONE = 0.05, 0.1
# A triangle's amounts are cumulative, so an origin counts once, with its last known figures. Quarters are
# kept as years once a year is whole, so no size may depend on the length of the origins.
_LATEST_TOTALS = """(
    SELECT unit, max(COLUMNS('^(premium|contracts)$')), sum(COLUMNS('^(incurred|paid|claims)$')) FROM (
        SELECT unit, year, arg_max(COLUMNS('^(premium|incurred|paid|contracts|claims)$'), coalesce(lag, 0))
        FROM totals GROUP BY unit, year, origin_month)
    GROUP BY unit, year)"""
_DEVELOPMENT_YEAR = "(coalesce(origin_month, 1) - 1 + (lag - 1) * coalesce(origin_months, 12)) // 12"
_SIZES = {
    "policies": "sum(coalesce(contracts, 1)) FROM policies",
    "claims": "count(*) FROM claims",
    "claim amounts": "sum(abs(amount)) FROM claims",
    "premium": "sum(abs(premium)) FROM policies",
    "payments on claims": "sum(abs(paid_amount)) FROM claims",
    "valuations of claims": "count(*) FROM claim_history",
    "rows of totals": f"count(DISTINCT (year, {_DEVELOPMENT_YEAR})) FROM totals",
    "premium in the totals": f"sum(abs(premium)) FROM {_LATEST_TOTALS}",
    "incurred in the totals": f"sum(abs(incurred)) FROM {_LATEST_TOTALS}",
    "paid in the totals": f"sum(abs(paid)) FROM {_LATEST_TOTALS}",
    "contracts in the totals": f"sum(contracts) FROM {_LATEST_TOTALS}",
    "claims in the totals": f"sum(claims) FROM {_LATEST_TOTALS}",
    "rows of the scenario table": "count(*) FROM scenarios",
    "losses of the scenario table": "sum(abs(loss)) FROM scenarios",
}


def refuse_shrunken(workspace: Path, loaded: Loaded) -> None:
    """For a run that nobody watches, which fails on such data."""
    if loss := _loss(workspace, loaded):
        raise InputError(
            f"{loss} An export may be broken, so the baseline stays. If these data are right, plan on them "
            "with `rorac run`, and accept that run with `rorac approve`."
        )


def hold_back_shrunken(workspace: Path, loaded: Loaded) -> list[Notice]:
    """For a run by hand: the warning that keeps it from becoming the baseline, if its data call for it."""
    if loss := _loss(workspace, loaded):
        message = (
            f"{loss} An export may be broken, so this run does not replace the baseline. If these data are "
            "right, accept it with `rorac approve`."
        )
        return [Notice(Code.DATA_SHRANK, message)]
    return []


def _loss(workspace: Path, loaded: Loaded) -> str | None:
    """Says so if the data lost half or more of anything in the baseline's, or nearly all of a unit's."""
    if not has_results(workspace):
        return None
    with open_results(workspace) as con:
        baseline = next(map(RunRow.of, fetch_rows(con, "FROM baseline.runs")), None)
        loads = [LoadRow.of(row) for row in fetch_rows(con, "FROM baseline.loads")]
    if baseline is None or baseline.data_hash == loaded.data_hash:
        return None
    if earlier := kept_data(workspace, baseline):
        before, now = _sizes(earlier), _sizes(loaded)
    else:
        before, now = _file_sizes(loads), _file_sizes(loaded.findings.of(LoadRow))
    if losses := list(_losses(before, now)):
        return (
            f"The data have lost half or more of what the baseline, run {baseline.run_id}, had: "
            f"{'; '.join(losses[:_MOST_NAMED])}."
        )
    return None


def _sizes(loaded: Loaded) -> Sizes:
    with loaded.connect() as con:
        found = {
            name: con.execute(f"SELECT unit, {sql} GROUP BY unit").fetchall() for name, sql in _SIZES.items()
        }
    return {name: {unit: size or 0.0 for unit, size in sorted(rows)} for name, rows in found.items()}


def _file_sizes(loads: list[LoadRow]) -> Sizes:
    """What the store still knows once kept data are gone. Files may have new names, so all count too."""
    sizes = {}
    for name, files in (*((load.file, [load]) for load in loads), ("all files", loads)):
        sizes[f"rows of {name}"] = {"": sum(load.rows_kept for load in files)}
        sizes[f"amounts of {name}"] = {"": sum(abs(load.amount or 0.0) for load in files)}
    return sizes


def _losses(before: Sizes, now: Sizes) -> Iterator[str]:
    for name in (name for name in before if name in now):
        size, left = sum(before[name].values()), sum(now[name].values())
        # Exactly half counts, however the sums were rounded.
        if size > 0 and left <= size / 2 * (1 + 1e-9):
            yield f"{name} fell from {amount(size)} to {amount(left)}"
            continue
        by_key = {name_key(unit): own for unit, own in now[name].items()}
        for unit, own in before[name].items():
            left = by_key.get(name_key(unit), 0.0)
            if own > _SIZEABLE * size and left <= _ALL_BUT_GONE * own:
                yield f"{shortened(unit)}'s {name} fell from {amount(own)} to {amount(left)}"
