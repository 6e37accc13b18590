"""Keeps a broken export from becoming the baseline while nobody is watching."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ...rows.runs import LoadRow, RunRow
from ...sql.query import fetch_rows, has_results, open_results
from ...text.errors import InputError
from ...text.names import name_key
from ...text.numbers import amount
from ...text.words import shortened
from ..load import Loaded, kept_data

Sizes = Mapping[str, Mapping[str, float]]  # by figure and unit

_MOST_NAMED = 3
# A unit that had this share of a figure is missed if no more than this share of its own is left.
_SIZEABLE, _ALL_BUT_GONE = 0.05, 0.1
# A triangle's amounts are cumulative, so an origin year counts once, with its last known figures.
_LATEST_TOTALS = """(SELECT unit,
                         arg_max(COLUMNS('^(premium|incurred|paid|contracts|claims)$'), coalesce(lag, 0))
                     FROM totals GROUP BY unit, year)"""
_SIZES = {
    "policies": "sum(coalesce(contracts, 1)) FROM policies",
    "claims": "count(*) FROM claims",
    "claim amounts": "sum(abs(amount)) FROM claims",
    "premium": "sum(abs(premium)) FROM policies",
    "payments on claims": "sum(abs(paid_amount)) FROM claims",
    "valuations of claims": "count(*) FROM claim_history",
    "rows of totals": "count(*) FROM totals",
    "premium in the totals": f"sum(abs(premium)) FROM {_LATEST_TOTALS}",
    "incurred in the totals": f"sum(abs(incurred)) FROM {_LATEST_TOTALS}",
    "paid in the totals": f"sum(abs(paid)) FROM {_LATEST_TOTALS}",
    "contracts in the totals": f"sum(contracts) FROM {_LATEST_TOTALS}",
    "claims in the totals": f"sum(claims) FROM {_LATEST_TOTALS}",
    "rows of the scenario table": "count(*) FROM scenarios",
    "losses of the scenario table": "sum(abs(loss)) FROM scenarios",
}


def refuse_shrunken(workspace: Path, loaded: Loaded) -> None:
    """Refuses data that lost half or more of anything that the baseline's had, or nearly all of a unit's."""
    if not has_results(workspace):
        return
    with open_results(workspace) as con:
        baselines = [RunRow.of(row) for row in fetch_rows(con, "FROM baseline.runs")]
        loads = [LoadRow.of(row) for row in fetch_rows(con, "FROM baseline.loads")]
    for baseline in baselines:
        if baseline.data_hash == loaded.data_hash:
            return
        if earlier := kept_data(workspace, baseline):
            before, now = _sizes(earlier), _sizes(loaded)
        else:
            before, now = _file_sizes(loads), _file_sizes(loaded.findings.of(LoadRow))
        if losses := list(_losses(before, now)):
            raise InputError(
                f"The data have lost half or more of what the baseline, run {baseline.run_id}, had: "
                f"{'; '.join(losses[:_MOST_NAMED])}. An export may be broken, so the baseline stays. "
                "If these data are right, accept them with a manual run: `rorac run`."
            )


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
