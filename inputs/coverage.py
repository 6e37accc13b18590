"""Finds a file or a unit whose losses fill only some of the table's periods or samples.

A period without a row lost nothing, so a shorter run beside a longer one would have too low a mean.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ..text.errors import InputError
from ..text.notices import Notice
from ..text.words import listed
from .database import Connection
from .settings.data import ScenarioSettings

# How seldom chance must leave such a gap, in any file or unit, for a warning and for a refusal.
_UNLIKELY, _IMPOSSIBLE = 1e-3, 1e-6
_LEAST_GAP = 0.02


@dataclass(frozen=True)
class _Run:
    """The rows of a unit, or with None of all units, in one file or in files that follow on."""

    files: tuple[int, ...]
    unit: str | None
    # The sample or period, and then what orders the rows within it.
    start: tuple[int, int]
    end: tuple[int, int]
    draws: int

    def share(self, whole: range) -> float:
        return (self.end[0] - self.start[0] + 1) / len(whole)

    def chance(self, whole: range) -> float:
        """That as many draws from the whole would all end as early, or start as late."""
        reach = min(self.end[0] + 1 - whole.start, whole.stop - self.start[0])
        return (reach / len(whole)) ** self.draws

    def describe(self, files: Mapping[int, str], noun: str) -> str:
        first, last = self.start[0], self.end[0]
        span = f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"
        whose = f" for {self.unit}" if self.unit else ""
        return f"{listed((files[number] for number in self.files), 3)} has losses{whose} only in {span}"


def check_samples(
    con: Connection, settings: ScenarioSettings, files: Mapping[int, str], samples: range
) -> Iterator[Notice]:
    for run, chance in _short_runs(con, "(sample, period)", "true", samples):
        message = (
            f"{run.describe(files, 'sample')}, but {settings.label} has {len(samples):,} samples. If it was "
            f"run with fewer, its mean comes out at {run.share(samples):.0%} of the true one. Give all the "
            "same number, or pick one that all have with data.scenarios.sample."
        )
        if chance < _IMPOSSIBLE and not settings.samples:
            raise InputError(f"{message} If the others had no loss, say so with data.scenarios.samples.")
        yield Notice("fewer_samples", message, run.unit)


def check_periods(con: Connection, files: Mapping[int, str], periods: range) -> Iterator[Notice]:
    """Only warns: a table may be sorted by loss, or be written by hand."""
    # One sample is enough, and keeps apart the parts of a table that was cut in the middle of another.
    first_sample = "sample IS NOT DISTINCT FROM (SELECT min(sample) FROM losses)"
    for run, _ in _short_runs(con, "(period, 0)", first_sample, periods):
        message = (
            f"{run.describe(files, 'period')}, of {periods[0]} to {periods[-1]}. The others count as without "
            f"loss, so if it covers fewer, its mean comes out at {run.share(periods):.0%} of the true "
            "one. Every file and unit must cover the same periods, as many as data.scenarios.periods."
        )
        yield Notice("fewer_periods", message, run.unit)


def _short_runs(con: Connection, place: str, condition: str, whole: range) -> list[tuple[_Run, float]]:
    """Each run that chance does not explain, with that chance. A short file stands for its units."""
    pieces: dict[str | None, list[_Run]] = defaultdict(list)
    for file, unit, start, end, draws in con.execute(
        f"""SELECT file, unit, min(place) AS start, max(place), count(*) FROM (
                SELECT file, unit, place
                FROM (SELECT file, unit, {place} AS place FROM losses WHERE {condition})
                GROUP BY GROUPING SETS ((file, unit, place), (file, place)))
            GROUP BY file, unit ORDER BY start, file, unit"""
    ).fetchall():
        pieces[unit].append(_Run((file,), unit, start, end, draws))
    files = pieces.pop(None, [])
    units = [run for unit in pieces for run in _joined(pieces[unit])]
    parts = {file for run in units if len(run.files) > 1 for file in run.files}
    runs = [*(run for run in files if run.files[0] not in parts), *units]
    # A file of one unit is the same test twice.
    tests = len({(run.files, run.start, run.end) for run in runs})
    short = [
        (run, chance)
        for run in runs
        if run.share(whole) < 1 - _LEAST_GAP and (chance := tests * run.chance(whole)) < _UNLIKELY
    ]
    short_files = {run.files for run, _ in short if run.unit is None}
    return [(run, chance) for run, chance in short if run.unit is None or run.files not in short_files]


def _joined(pieces: list[_Run]) -> list[_Run]:
    """Joins each piece, in order of their starts, to the run that ends last before it: a split table."""
    runs: list[_Run] = []
    for piece in pieces:
        if before := bisect_right(runs, piece.start, key=lambda run: run.end):
            run = runs.pop(before - 1)
            piece = replace(
                piece, files=run.files + piece.files, start=run.start, draws=run.draws + piece.draws
            )
        insort(runs, piece, key=lambda run: run.end)
    return runs
