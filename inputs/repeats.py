"""A model's table may give each loss several times: by sample, statistic or perspective. Picks the rows."""

from collections.abc import Iterator, Sequence
from typing import cast

from ..text.errors import InputError
from ..text.notices import Notice
from ..text.words import counted, listed, shortened
from .columns import missing_column
from .database import Connection, literal, one_row
from .rows import Rows
from .settings.data import ScenarioSettings

# Oasis gives each event's analytical mean as sample -1, and other statistics under other negative numbers.
_MEAN_SAMPLE = -1
_PERSPECTIVE = "coalesce(upper(perspective), '(empty)')"
_MOST_SHOWN = 12


class RowChoice:
    """Chooses among the rows of each file of one table."""

    def __init__(self) -> None:
        # Each perspective so far, and the first file that has it.
        self._perspectives: dict[str, str] = {}

    def condition(self, rows: Rows, number: dict[str, str]) -> str:
        """The SQL condition for the rows to keep."""
        settings = cast(ScenarioSettings, rows.request.settings)
        conditions = (
            self._chosen_perspective(rows, settings),
            _chosen_samples(rows, settings, number["sample"]),
            _chosen_type(rows, number["sample_type"]),
        )
        return " AND ".join(conditions)

    def _chosen_perspective(self, rows: Rows, settings: ScenarioSettings) -> str:
        chosen, key = settings.perspective, rows.request.key("perspective")
        if "perspective" not in rows.columns:
            if chosen is not None:
                raise missing_column(rows.source, rows.request, "perspective", f"Or remove {key}.")
            return "true"
        found = sorted(rows.distinct(_PERSPECTIVE, _MOST_SHOWN))
        if chosen is None:
            self._refuse_several(rows, found)
            return "true"
        kept = f"{_PERSPECTIVE} = upper({literal(chosen.strip())})"
        if found and not rows.find(kept)[0]:
            raise InputError(
                f'{rows.source.label} has no perspective "{shortened(chosen)}", only {listed(found)}. '
                f"Set {key} to one that it has, or narrow {rows.request.key('path')}."
            )
        if count := rows.find(f"NOT {kept}")[0]:
            rows.warn("rows_left_out", f"left out {counted(count, 'row')} with other perspectives.")
        return kept

    def _refuse_several(self, rows: Rows, found: list[str]) -> None:
        self._perspectives = dict.fromkeys(found, rows.source.label) | self._perspectives
        if len(self._perspectives) > 1:
            files = sorted(set(self._perspectives.values()))
            remedy = rows.request.key("perspective" if len(found) > 1 else "path")
            raise InputError(
                f'{" and ".join(files)}: column "{rows.header("perspective")}" has the perspectives '
                f"{listed(sorted(self._perspectives))}, which are views of the same losses. Pick one with "
                f'{remedy}, or set {rows.request.key("columns")}.perspective = "" if they do add up.'
            )


def repeated_events(con: Connection, files: Sequence[str]) -> Iterator[Notice]:
    """Finds rows of `losses` for one event and unit, which a column that is not read may tell apart."""
    # An event may well strike twice in a period, but most events do not.
    for unit, count, event, first, last in con.execute(
        """SELECT unit, count(DISTINCT event) FILTER (times > 1) AS repeated, min(event) FILTER (times > 1),
                min(first) FILTER (times > 1), max(last) FILTER (times > 1)
            FROM (SELECT unit, event, period, count(*) AS times, min(file) AS first, max(file) AS last
                FROM losses WHERE event IS NOT NULL AND loss <> 0 GROUP BY unit, code, event, period, sample)
            GROUP BY unit HAVING repeated > 0 AND (count(period) = 0 OR 2 * count_if(times > 1) > count(*))
            ORDER BY unit"""
    ).fetchall():
        yield Notice(
            "repeated_event",
            f"{listed(files[number] for number in sorted({first, last}))}: {unit} has "
            f"{counted(count, 'event')} with several rows, such as {shortened(event)}. They are added up. If "
            "they are versions of one loss, such as gross and net, keep one, or name the column that tells "
            "them apart in data.scenarios.columns.perspective.",
            unit,
        )


def _chosen_samples(rows: Rows, settings: ScenarioSettings, sample: str) -> str:
    chosen, key = settings.sample, rows.request.key("sample")
    if "sample" not in rows.columns:
        if chosen is not None:
            raise missing_column(rows.source, rows.request, "sample", f"Or remove {key}.")
        return "true"
    low, high = one_row(rows.con, f"SELECT min({sample}), max({sample}) FROM cells")
    if chosen is None and high is not None and high < 0:
        chosen = _MEAN_SAMPLE
    kept = f"{sample} >= 0" if chosen is None else f"{sample} = {chosen}"
    if high is not None and not rows.find(kept)[0]:
        raise InputError(
            f"{rows.source.label} has no sample {chosen}: they run from {low:.0f} to {high:.0f}. "
            f"Set {key} to one that it has."
        )
    if chosen == _MEAN_SAMPLE:
        _warn_of_means(rows)
    if count := rows.find(f"NOT {kept}")[0]:
        reason = "negative sample numbers, which are statistics" if chosen is None else "other samples"
        rows.warn("samples_left_out", f"left out {counted(count, 'row')} with {reason}.")
    return kept


def _chosen_type(rows: Rows, sample_type: str) -> str:
    """Oasis's tables of moments give every loss twice: as type 1, analytical, and as type 2, from samples."""
    if "sample_type" not in rows.columns:
        return "true"
    (last,) = one_row(rows.con, f"SELECT coalesce(max({sample_type}), 0) FROM cells")
    if count := rows.find(f"{sample_type} <> {last}")[0]:
        rows.warn(
            "samples_left_out", f"kept sample type {last:.0f}, and left out {counted(count, 'other row')}."
        )
    if "period" in rows.columns:
        _warn_of_means(rows)
    return f"{sample_type} = {last}"


def _warn_of_means(rows: Rows) -> None:
    rows.warn(
        "mean_losses",
        "each event is taken at its mean loss, which understates the tail. A table of samples does not.",
    )
