"""Keys of a `[data.*]` entry that none of its files has a use for."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from ..text.notices import Notice, no_effect
from .columns import find_header, guess_header
from .files import Entry
from .money import MONEY
from .rows import Rows

_NOT_OF_FORMAT = "this kind of file has no such thing"
# Why each key may be idle. The formats and the readers say which they took, unless `_IS_USED` does.
REASONS = {
    **dict.fromkeys(("sheet", "table", "header_row", "encoding", "separator"), _NOT_OF_FORMAT),
    "decimal": "no number is written with a point or a comma",
    "date_order": "no date that is read leaves the order open",
    "date_origin": "no date that is read is a count of days or seconds",
    "scale": "no column of money is read",
    "exposure_in": "no exposure is read",
    "amounts": "there is no deductible",
    "cumulative": "there is no triangle",
    "samples": "the table has no samples, or one is chosen",
    "seed": "only a table of events with rates is simulated",
}
_IS_USED: dict[str, Callable[[Rows], object]] = {
    "scale": lambda rows: rows.has(*MONEY) or _has_lags(rows),
    "exposure_in": lambda rows: rows.has("exposure"),
    # It also answers the warning about such a column that is not read.
    "amounts": lambda rows: (
        rows.has("deductible") or guess_header(rows.source.headers, "claims", "deductible")
    ),
    "cumulative": lambda rows: rows.has("valued") or _has_lags(rows),
    "seed": lambda rows: rows.has("rate"),
}


def idle_keys(entry: Entry, files: list[Rows], policies: list[Rows]) -> Iterator[Notice]:
    given, idle = entry.settings.model_dump(exclude_defaults=True), defaultdict(list)
    for key in filter(given.__contains__, REASONS):
        # Claims may take their deductible from their policy.
        readers = [*files, *policies] if key == "amounts" else files
        if not any(_is_used(rows, key) for rows in readers):
            idle[REASONS[key]].append(key)
    for role, named in given.get("columns", {}).items():
        if named and not any(_is_read(rows, role, named) for rows in files):
            idle["another key or column takes its place, or such a table has none"].append(f"columns.{role}")
    return (no_effect([f"{entry.key}.{key}" for key in keys], why) for why, keys in idle.items())


def _is_used(rows: Rows, key: str) -> bool:
    return bool(_IS_USED[key](rows)) if key in _IS_USED else key in (*rows.source.takes, *rows.used)


def _has_lags(rows: Rows) -> bool:
    return any(role.startswith("lag") for role in rows.columns)


def _is_read(rows: Rows, role: str, named: str | list[str]) -> bool:
    position = find_header(rows.source, named if isinstance(named, str) else named[0], role)
    return position in rows.columns.values() and not (role == "unit" and rows.settings.unit)
