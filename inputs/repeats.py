"""A model's table may give each loss several times: by sample, statistic or perspective. Picks the rows."""

from collections.abc import Iterator, Mapping

from ..text.errors import InputError
from ..text.notices import Notice
from ..text.words import counted, listed, shortened
from .database import Connection, literal
from .rows import Rows, missing_column

# Oasis gives each event's analytical mean as sample -1, and other statistics under other negative numbers.
_MEAN_SAMPLE = -1
_PERSPECTIVE = "coalesce(upper(perspective), '(empty)')"
_MOST_SHOWN = 12


def rows_to_keep(rows: Rows, number: dict[str, str], perspectives: dict[str, str]) -> str:
    """Their SQL condition. `perspectives` gathers those of the table's files, each with the first file."""
    for key in ("perspective", "sample"):
        if getattr(rows.settings, key) is not None and not rows.has(key):
            raise missing_column(rows, key, f"Or remove {rows.entry}.{key}.")
    conditions = (
        _chosen_perspective(rows, perspectives) if rows.has("perspective") else "true",
        _chosen_samples(rows, number["sample"]) if rows.has("sample") else "true",
        _chosen_type(rows, number["sample_type"]) if rows.has("sample_type") else "true",
    )
    return " AND ".join(conditions)


def _chosen_perspective(rows: Rows, perspectives: dict[str, str]) -> str:
    chosen, found = rows.settings.perspective, sorted(rows.distinct(_PERSPECTIVE, _MOST_SHOWN))
    if chosen is None:
        perspectives.update({name: rows.label for name in found if name not in perspectives})
        if len(perspectives) > 1:
            raise InputError(
                f'{" and ".join(sorted(set(perspectives.values())))}: column "{rows.header("perspective")}" '
                f"has the perspectives {listed(sorted(perspectives))}, which are views of the same losses. "
                f"Pick one with {rows.entry}.{'perspective' if len(found) > 1 else 'path'}, or set "
                f'{rows.entry}.columns.perspective = "" if they do add up.'
            )
        return "true"
    kept = f"{_PERSPECTIVE} = upper({literal(chosen.strip())})"
    if found and not rows.count(kept):
        raise InputError(
            f'{rows.label} has no perspective "{shortened(chosen)}", only {listed(found)}. '
            f"Set {rows.entry}.perspective to one that it has, or narrow {rows.entry}.path."
        )
    if count := rows.count(f"NOT {kept}"):
        rows.warn("rows_left_out", f"left out {counted(count, 'row')} with other perspectives.")
    return kept


def repeated_events(con: Connection, files: Mapping[int, str]) -> Iterator[Notice]:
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


def _chosen_samples(rows: Rows, sample: str) -> str:
    chosen = rows.settings.sample
    low, high = rows.select(f"min({sample}), max({sample})")
    if chosen is None and high is not None and high < 0:
        chosen = _MEAN_SAMPLE
    if chosen is None:
        rows.used.add("samples")
    kept = f"{sample} >= 0" if chosen is None else f"{sample} = {chosen}"
    if high is not None and not rows.count(kept):
        raise InputError(
            f"{rows.label} has no sample {chosen}: they run from {low:.0f} to {high:.0f}. "
            f"Set {rows.entry}.sample to one that it has."
        )
    if chosen == _MEAN_SAMPLE:
        _warn_of_means(rows)
    if count := rows.count(f"NOT {kept}"):
        reason = "negative sample numbers, which are statistics" if chosen is None else "other samples"
        rows.warn("samples_left_out", f"left out {counted(count, 'row')} with {reason}.")
    return kept


def _chosen_type(rows: Rows, sample_type: str) -> str:
    """Oasis's tables of moments give every loss twice: as type 1, analytical, and as type 2, from samples."""
    (last,) = rows.select(f"coalesce(max({sample_type}), 0)")
    if count := rows.count(f"{sample_type} <> {last}"):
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
