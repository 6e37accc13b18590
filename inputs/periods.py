"""Turns a scenario table's losses into periods: how many there are, how likely each is, and what each loses.

A period table is taken as it is, with each sample as a further run of periods. Where a table gives only each
event's mean and standard deviation, its losses are drawn; where it gives annual rates, its periods are too.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import header_key
from ..text.words import counted, listed, shortened
from .book import BookFiles
from .database import Connection, one_column, one_row
from .rows import Rows
from .settings.data import MAX_PERIODS, ScenarioSettings

PERIOD_TABLE = "the model's period loss table, which Oasis names splt, mplt or pltcalc"
DEFAULT_PERIODS = 100_000
MAX_SIMULATED_LOSSES = 20_000_000
_MOST_DOUBLINGS = 5
# How far the mean loss may be off: by the periods and their weights, by rounded rates, and as simulated.
_PERIODS_TOLERANCE, _RATES_TOLERANCE, _SIMULATED_TOLERANCE = 0.02, 0.0501, 0.01
# A unit with less than this share of the mean loss is not worth more periods.
_NEGLIGIBLE = 1e-6
# Oasis prints weights and rates with six decimals.
_DECIMALS = 6
_FEWEST_DRAWN = 20
# How seldom chance must give what is seen, for it to be taken as no chance.
_UNLIKELY = 1e-3
_GOLDEN = (5**0.5 - 1) / 2
# The share of its greatest possible variance that a loss may have; at 1 it is all or nothing.
_WIDEST = 0.999
# The same number for the rows of one occurrence of an event.
_OCCURRENCE = "min(position) OVER (PARTITION BY sample, period, event, moment, turn)"

Floats = NDArray[np.floating]
# The `period`, `unit`, `loss`, `occurrence` and any `weight` of each loss.
Simulated = dict[str, NDArray[Any]]


def _is_headed(rows: Rows, role: str, header: str) -> bool:
    return rows.has(role) and header_key(rows.header(role)) == header


def _rounding_error(con: Connection, role: str) -> float:
    """By what share of the mean loss the weights or rates may be off, if they were cut to six decimals.

    Rows with one printed value may all be off the same way, and those with different values independently:
    error = 0.0000005 × √Σ (losses at each value)² / mean loss.
    """
    is_printed, spread, mean = one_row(
        con,
        f"""SELECT bool_and(abs(value - round(value, {_DECIMALS})) < 1e-15), sqrt(sum(total * total)),
                sum(value * total)
            FROM (SELECT {role} AS value, sum(abs(loss)) AS total FROM losses GROUP BY value)""",
    )
    return 0.5 * 10.0**-_DECIMALS * spread / mean if is_printed and mean else 0.0


# Period tables


class PeriodTable:
    """The periods that have a row, and what they show of the others."""

    def __init__(self, book: BookFiles, settings: ScenarioSettings, files: list[Rows]) -> None:
        self.book, self.con, self.settings, self.files = book, book.con, settings, files
        self.rows, self.label, self.key = files[0], settings.label, f"{files[0].entry}.periods"
        # The number of periods, if a file gives the weights of all.
        self.weighted = self._take_weights()
        self.is_oasis = not self.weighted and any(
            _is_headed(rows, "weight", "periodweight") for rows in files
        )
        self.count, self.first, self.last, least, self.heaviest, self.total, torn, self.nil = one_row(
            self.con,
            """SELECT count(*), min(period), max(period), min(low), max(low), fsum(low ORDER BY period),
                    min(period) FILTER (low <> high), count_if(is_nil)
                FROM (SELECT period, min(weight) AS low, max(weight) AS high, bool_and(loss = 0) AS is_nil
                    FROM losses GROUP BY period)""",
        )
        if torn is not None:
            raise InputError(
                f"{settings.label}: the rows of period {torn} have different weights. "
                "A weight is the probability of the whole period, so give all its rows the same."
            )
        self.common = least if least == self.heaviest else None
        self.span = self.last + (self.first == 0)
        self.is_complete = self.count == self.last - self.first + 1
        # How far from 1 printed weights may add up.
        self.slack = min(1e-3 + 5e-7 * self.count, 0.02)

    def fill(self) -> int:
        """Copies `losses` to `scenarios`, each sample as further periods, and returns their number."""
        periods = self.settings.periods or self.weighted or self._infer_periods()
        spread = "bool_or(sd_independent > 0 OR sd_correlated > 0)"
        query = f"SELECT count(*), min(sample), max(sample), {spread} FROM losses"
        count, low, high, has_spread = one_row(self.con, query)
        shift, found = self._shift(periods), self._samples(low, high)
        samples = (self.settings.samples or len(found)) if found else 1
        if has_spread:
            most = max(MAX_SIMULATED_LOSSES // count, 1)
            samples = self.settings.samples or min(ceil(DEFAULT_PERIODS / periods), most)
            if samples > most:
                raise InputError(
                    f"{self.label}: {samples:,} samples would have {samples * count:,} losses; the "
                    f"limit is {MAX_SIMULATED_LOSSES:,}. Lower {self.rows.entry}.samples."
                )
        if periods * samples > MAX_PERIODS:
            raise InputError(
                f"{self.label} has {periods:,} periods{f' of {samples:,} samples each' * (samples > 1)}; the "
                f"limit is {MAX_PERIODS:,} in all. Use fewer, or pick one with data.scenarios.sample."
            )
        scale = self._weight_scale(periods)
        self._check_coverage(found, periods, shift)
        weight = "NULL::DOUBLE" if scale is None else f"weight * {scale / samples:.17e}"
        if has_spread:
            self._draw_samples(periods, samples, shift, weight)
            return periods * samples
        if self.rows.has("sample_type") or high == -1:
            message = "each event is at its mean loss, which understates the tail. Samples would not."
            self.book.note(Code.MEAN_LOSSES, f"{self.label}: {message}")
        sample = "0" if samples == 1 else f"sample - {found.start}"
        self.con.execute(
            f"""INSERT INTO scenarios
                SELECT ({sample}) * {periods} + period + {shift} AS number, unit, loss, {weight},
                    CASE WHEN event IS NOT NULL THEN {_OCCURRENCE} END
                FROM losses ORDER BY number, position"""
        )
        return periods * samples

    def _take_weights(self) -> int:
        """Puts the weights of Oasis's file of periods in place of the rounded ones, and counts them."""
        query = "SELECT count(*), count(DISTINCT period), fsum(weight) FROM period_weights"
        count, distinct, total = one_row(self.con, query)
        if not count:
            return 0
        (stray,) = one_row(
            self.con,
            """SELECT min(period) FROM losses LEFT JOIN period_weights AS exact USING (period)
                WHERE exact.weight IS NULL OR abs(exact.weight - losses.weight) > 1e-6""",
        )
        if stray is not None or distinct < count or not total:
            raise InputError(
                f"{self.label}: the file of weights does not have each period once, with the weight "
                f"that its losses have{f' (period {stray})' * (stray is not None)}. Name that of the same "
                f"run in {self.rows.entry}.path."
            )
        self.con.execute(
            f"""UPDATE losses SET weight = exact.weight / {total:.17e} FROM period_weights AS exact
                WHERE exact.period = losses.period"""
        )
        return count

    def _infer_periods(self) -> int:
        """From the weights, or a long list without gaps. Otherwise it stops, and goes on with a guess."""
        weight = self.common
        if self.total is not None and self.total > 1 - 1e-6 and not (self.is_oasis and weight):
            return self.count if self.is_complete else self.span
        if weight and 1 / weight < 1e15:
            periods = round(1 / weight)
            alone = not _rounds_to(weight, periods - 1) and not _rounds_to(weight, periods + 1)
            if _rounds_to(weight, periods) and alone:
                return periods
            if abs(weight * periods - 1) < 1e-7:
                return self._check_round_weight(weight)
        if self.is_complete and (self.first in (0, 1) or self.count > 1):
            if self.total is not None and 1 - self.total <= self.slack:
                return self.count
            # A last period without loss would move a short list's mean, unless such periods are listed.
            if self.total is None and (self.nil or self.count * _PERIODS_TOLERANCE >= 1):
                return self.count
        if self.is_oasis and weight is None:
            # The periods without a row share the rest of the weight, so their number moves no figure.
            return self.span + (self.count == self.span)
        guess = self.count if self.is_complete and self.count > 1 else self.last - min(self.first, 1) + 1
        message = (
            f"it does not say how many periods it covers: it lists {self.count:,}, numbered from "
            f"{self.first} to {self.last}, and those with no loss count too. Set {self.key}."
        )
        return self._stop_for_periods(message, max(guess, 1))

    def _check_round_weight(self, weight: float) -> int:
        """0.000001 is 1 in a million, and also 1 in 800,000 as printed. The periods listed may tell which."""
        periods, error = round(1 / weight), _printing_error(weight)
        fewest, most = max(ceil(1 / (weight + error)), self.span), floor(1 / (weight - error))
        # Periods drawn at random would hardly all be as early if there were more than this.
        reach = self.span * _UNLIKELY ** (-1 / self.count)
        is_belied = fewest <= min(reach, most) and not self.span <= periods <= reach
        greatest = min(most, reach) if reach >= fewest else most
        if not is_belied and max(periods / fewest, greatest / periods) <= 1 + _PERIODS_TOLERANCE:
            return periods
        message = (
            f"a weight of {Decimal(repr(weight)):f} may have been rounded, and stands for any number of "
            f"periods from {fewest:,} to {most:,}. The last with a loss is {self.last:,}. Set {self.key} to "
            "the number that the model ran."
        )
        return self._stop_for_periods(message, self.span)

    def _stop_for_periods(self, message: str, guess: int) -> int:
        self.rows.found.stop(Code.PERIODS_ASSUMED, message, "periods", guess, where=self.label)
        # No check is to rest on a guess, so the periods count as equally likely.
        self.total = self.common = None
        self.is_complete = True
        return guess

    def _shift(self, periods: int) -> int:
        """What to add so that periods count from 1. They may count from 0, or be a run of calendar years."""
        if self.first >= 1 and self.last <= periods:
            return 0
        span = self.last - self.first + 1
        if (self.first == 0 and span <= periods) or span == periods:
            return 1 - self.first
        raise InputError(
            f"{self.label} has periods from {self.first} to {self.last}, but there are {periods:,}. "
            f"Number them from 1 to {periods}, or set {self.key} to the true number."
        )

    def _samples(self, low: int, high: int | None) -> range:
        """The samples up to the last that has a row; none if the table has none, or one is picked."""
        if self.settings.sample is not None or high is None or high < 0:
            return range(0)
        if low < 0:
            raise InputError(f"{self.label}: some files have samples, and some only means. Use one kind.")
        found = range(min(low, 1), high + 1)
        if self.settings.samples and self.settings.samples < len(found):
            remedy = "Correct data.scenarios.samples, or remove it."
            raise InputError(f"{self.label} has {len(found):,} samples. {remedy}")
        return found

    def _weight_scale(self, periods: int) -> float | None:
        """What turns the weights into probabilities; None if all periods are equally likely."""
        label, weight, total = self.label, self.common, self.total
        if self.weighted:
            return 1.0
        if total is None or (weight is not None and _rounds_to(weight, periods)):
            return None
        if weight and self.is_oasis:
            raise InputError(
                f"{label} gives each period a weight of {weight:g}, so it has about {1 / weight:,.0f} "
                f"periods, not {periods:,}. Correct {self.key}, or add the model's periods.csv to "
                f"{self.rows.entry}.path."
            )
        if total == 0:
            raise InputError(f"{label}: every weight is 0. Give each period its probability.")
        is_rounded = self.is_oasis and abs(total - 1) > 1e-9 and self._check_rounded_weights()
        if self.count < periods:
            if total > 1 + self.slack and not is_rounded:
                raise InputError(
                    f"{label}: the weights of the periods add up to {total:.6g}, more than 1. Give each its "
                    'probability, or set data.scenarios.columns.weight = "" if all are equally likely.'
                )
            return 1 / max(total, 1)
        if abs(total - 1) > self.slack and not is_rounded:
            if weight is None and self.heaviest <= 1:
                raise InputError(
                    f"{label}: the weights of all {periods:,} periods add up to {total:.6g}, not 1. "
                    f"Give each its own probability, or raise {self.key} if others had no loss."
                )
            self.rows.note(f"the weights of all periods add up to {total:.6g}, and were scaled to 1.")
        return None if weight is not None else 1 / total

    def _check_rounded_weights(self) -> bool:
        """Whether Oasis's six decimals leave the mean loss open. Equal weights are 1 / periods instead."""
        key, error = self.rows.entry, _rounding_error(self.con, "weight")
        if error > _PERIODS_TOLERANCE and not self.rows.found.is_stated("columns.weight"):
            message = (
                f"the periods have unequal weights of six decimals, so the mean loss may be off by "
                f"{error:.0%}. Add the model's periods.csv (period_no, weighting) to {key}.path, or use its "
                f'Parquet output. If they are exact, set {key}.columns.weight = "PeriodWeight".'
            )
            self.rows.stop(Code.AMBIGUOUS_VALUE, message, "path")
        return error > _PERIODS_TOLERANCE

    def _check_coverage(self, samples: range, periods: int, shift: int) -> None:
        """A period without a row lost nothing, so a short run beside a longer one has too low a mean."""
        if len(samples) > 1:
            for run in _short_runs(self.con, "(sample, period)", "true", samples):
                remedy = "Pick one with {key}.sample, or state {key}.samples if the others had no loss."
                self._report_short(run, "samples", samples, remedy, bool(self.settings.samples))
        # Weights that are probabilities give each file its mean, however long it is.
        if self.total is not None and (self.total <= 1 + self.slack or self.is_oasis):
            return
        # A short or unbroken list was numbered by its author, and not drawn from all periods.
        is_drawn = not self.is_complete and self.count >= _FEWEST_DRAWN
        whole = range(1 - shift, 1 - shift + periods) if is_drawn else range(self.first, self.last + 1)
        # One sample is enough, and keeps apart the parts of a table that was cut in the middle of another.
        first_sample = "sample IS NOT DISTINCT FROM (SELECT min(sample) FROM losses)"
        for run in _short_runs(self.con, "(period, 0)", first_sample, whole):
            entries = {self.book.files[number].entry for number in run.files}
            own = {rows.number for rows in self.files if rows.entry in entries}
            # An unbroken stretch in a file of stated length was placed there by its author.
            is_meant = own == set(run.files) and run.draws == run.end[0] - run.start[0] + 1
            remedy = "Correct {key}.periods, or give it a loss of 0 in the first and last if it covers all."
            self._report_short(run, "periods", whole, remedy, is_meant and bool(self.settings.periods))

    def _report_short(self, run: "_Run", noun: str, whole: range, remedy: str, is_stated: bool) -> None:
        rows, (first, last) = self.book.files[run.files[0]], (run.start[0], run.end[0])
        span = f"{noun[:-1]} {first}" if first == last else f"{noun} {first} to {last}"
        message = (
            f"it has losses{f' for {run.unit}' * bool(run.unit)} only in {span}, of {whole[0]} to "
            f"{whole[-1]}. If it was run with fewer, its mean comes out at {run.share(whole):.0%} of the "
            "true one."
        )
        if is_stated:
            rows.note(message)
        else:
            where = listed((self.book.files[number].label for number in run.files), 3)
            message += f" {remedy.format(key=rows.entry)}"
            rows.found.stop(Code.PERIODS_ASSUMED, message, noun, where=where)

    def _draw_samples(self, periods: int, samples: int, shift: int, weight: str) -> None:
        """Repeats the periods, and draws each event's loss from a different stratum each time."""
        rate = f"coalesce({weight}, {1 / periods / samples:.17e})"
        table = _EventTable(
            self.con,
            f"""SELECT * REPLACE (period + {shift} AS period, {rate} AS rate),
                if(event IS NULL, position, {_OCCURRENCE}) AS number FROM losses""",
        )
        rng = np.random.default_rng(self.settings.seed)
        strata = rng.permuted(np.tile(np.arange(samples), (len(table.sizes), 1)), axis=1)
        severity = (strata + rng.random(strata.shape)) / samples
        row, sample = np.divmod(np.arange(len(table.event) * samples), samples)
        event, unit = table.event[row], table.unit[row]
        loss = table.losses(row, severity[event, sample], rng)
        # What chance has left of the difference from the table's mean is taken out.
        drawn = np.bincount(unit, table.rate[row] * loss)
        loss *= np.divide(table.means * samples, drawn, out=np.ones(len(drawn)), where=drawn != 0)[unit]
        period, occurrence = sample * periods + table.period[row], event * samples + sample
        simulated = {"period": period, "unit": unit, "loss": loss, "occurrence": occurrence}
        table.insert(simulated if weight.startswith("NULL") else simulated | {"weight": table.rate[row]})
        message = (
            f"{self.label} gives each event's mean and standard deviation, so {counted(samples, 'sample')} "
            f"of its {periods:,} periods were drawn, with its mean loss.{table.lowered}"
        )
        self.book.note(Code.EVENTS_SIMULATED, message)


def _printing_error(weight: float) -> float:
    decimals = max(-int(Decimal(repr(weight)).as_tuple().exponent), _DECIMALS)
    return max(0.5001 * 10.0**-decimals, 1e-7 * weight)


def _rounds_to(weight: float, periods: int) -> bool:
    """Whether `weight` is 1 / periods, as far as it was printed."""
    return periods > 0 and abs(weight - 1 / periods) <= _printing_error(weight)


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


def _short_runs(con: Connection, place: str, condition: str, whole: range) -> list[_Run]:
    """Each run that chance does not explain. A short file stands for its units."""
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
    partial = (run for run in runs if run.share(whole) < 1 - _PERIODS_TOLERANCE)
    short = [run for run in partial if tests * run.chance(whole) < _UNLIKELY]
    short_files = {run.files for run in short if run.unit is None}
    return [run for run in short if run.unit is None or run.files not in short_files]


def _joined(pieces: list[_Run]) -> list[_Run]:
    """Joins each piece, in order of their starts, to the run that ends last before it: a split table."""
    runs: list[_Run] = []
    for piece in pieces:
        if before := bisect_right(runs, piece.start, key=lambda run: run.end):
            run = runs.pop(before - 1)
            piece = _Run(run.files + piece.files, run.unit, run.start, piece.end, run.draws + piece.draws)
        insort(runs, piece, key=lambda run: run.end)
    return runs


# Events


class _EventTable:
    """One row an event and unit, in order of event. Events and units are numbered from 0.

    A loss with a standard deviation has a beta distribution up to the exposure, or a gamma distribution
    without one, with the table's mean and sd = independent part + correlated part.
    """

    def __init__(self, con: Connection, rows: str) -> None:
        """From the SQL of losses with a `number` for each event. An exposure that is not given is inf."""
        columns = con.execute(
            f"""SELECT dense_rank() OVER (ORDER BY number) - 1 AS event,
                    dense_rank() OVER (ORDER BY unit) - 1 AS unit, period, rate, loss,
                    coalesce(sd_independent, 0), coalesce(sd_correlated, 0), coalesce(exposure, 'inf')
                FROM ({rows}) ORDER BY ALL"""
        ).fetchnumpy()
        self.event, self.unit, self.period, self.rate, *figures = map(np.asarray, columns.values())
        self.loss, self.sd_independent, self.sd_correlated, self.exposure = figures
        self.con, self.names = con, one_column(con, "SELECT DISTINCT unit FROM losses ORDER BY unit")
        self.sd = self.sd_independent + self.sd_correlated
        # Each event's number of rows, and each unit's mean loss.
        self.sizes, self.means = np.bincount(self.event), np.bincount(self.unit, self.rate * self.loss)

    @property
    def lowered(self) -> str:
        """A sentence on the standard deviations that no loss between 0 and the exposure can have, if any."""
        uncertain = (self.sd > 0) & (self.loss > 0)
        room = np.where(uncertain, self.exposure - self.loss, 0)
        count = int(np.sum(uncertain & (self.sd**2 > room * self.loss)))
        sentence = f" In {counted(count, 'row')} the standard deviation was lowered to fit the exposure."
        return sentence if count else ""

    def losses(self, row: NDArray[np.int64], severity: Floats, rng: np.random.Generator) -> Floats:
        """These rows' quantiles. Units share an occurrence's `severity` as far as their sd is correlated."""
        from scipy import special

        mean, sd, most = self.loss[row], self.sd[row], self.exposure[row]
        level = np.clip(severity, 1e-12, 1 - 1e-12)
        mixed = (self.sizes[self.event[row]] > 1) & (self.sd_independent[row] > 0)
        common = self.sd_correlated[row[mixed]] / sd[mixed]
        own = np.sqrt(1 - common**2) * rng.standard_normal(len(common))
        level[mixed] = special.ndtr(common * special.ndtri(level[mixed]) + own)
        uncertain = (mean > 0) & (mean < most) & (sd > 1e-4 * mean)
        loss = mean.copy()
        beta = uncertain & np.isfinite(most)
        ratio = mean[beta] / most[beta]
        size = 1 / np.minimum((sd[beta] / most[beta]) ** 2 / (ratio * (1 - ratio)), _WIDEST) - 1
        loss[beta] = most[beta] * special.betaincinv(ratio * size, (1 - ratio) * size, level[beta])
        gamma = uncertain & ~beta
        shape = (mean[gamma] / sd[gamma]) ** 2
        loss[gamma] = mean[gamma] / shape * special.gammaincinv(shape, level[gamma])
        return loss

    def simulate(self, periods: int, rng: np.random.Generator) -> Simulated:
        """Each event occurs its expected number of times, rounded up or down, in periods drawn at random.

        A period's counts are then close to Poisson, while the mean loss is kept far better than by drawing
        them. Rounding runs through the events in order of size, so that its errors cancel among neighbours.
        """
        starts = np.cumsum(self.sizes) - self.sizes
        passed = np.floor(np.cumsum(self.rate[starts] * periods) + rng.random()).astype(np.int64)
        event = np.repeat(np.arange(len(starts)), np.diff(passed, prepend=0))
        period, sizes = rng.integers(1, periods + 1, len(event)), self.sizes[event]
        # One loss for each occurrence and each of its event's rows.
        occurrence = np.repeat(np.arange(len(event)), sizes)
        row = np.arange(len(occurrence)) + (starts[event] - np.cumsum(sizes) + sizes)[occurrence]
        # Steps of the golden ratio spread evenly over (0, 1), within one event and over any run of them.
        loss = self.losses(row, (rng.random() + occurrence * _GOLDEN) % 1, rng)
        return {"period": period[occurrence], "unit": self.unit[row], "loss": loss, "occurrence": occurrence}

    def insert(self, simulated: Simulated) -> None:
        con, order = self.con, np.argsort(simulated["period"], kind="stable")
        con.register("simulated", {name: column[order] for name, column in simulated.items()})
        named = "SELECT * REPLACE (?[unit + 1] AS unit) FROM simulated"
        con.execute(f"INSERT INTO scenarios BY NAME {named}", [self.names])
        # A unit whose events never occurred is still a unit.
        for number in np.flatnonzero(np.bincount(simulated["unit"], minlength=len(self.names)) == 0):
            con.execute("INSERT INTO scenarios VALUES (1, ?, 0, NULL, -1)", [self.names[number]])


def simulate_periods(book: BookFiles, settings: ScenarioSettings, rows: Rows) -> int:
    """Of an event table. Unless their number is stated, it doubles until each unit's mean is within 1%."""
    _check_rates(book, settings)
    table = _EventTable(
        book.con,
        """SELECT losses.* REPLACE (events.rate AS rate), number FROM losses JOIN (
            SELECT event, max(rate) AS rate, (sum(loss ORDER BY loss), max(rate), event) AS number
            FROM losses GROUP BY event) AS events USING (event)""",
    )
    periods, exact, label = settings.periods or DEFAULT_PERIODS, table.means, settings.label
    if table.rate.sum() * periods > MAX_SIMULATED_LOSSES:
        raise InputError(
            f"{label}: {periods:,} periods would have {table.rate.sum() * periods:,.0f} losses; the limit is "
            f"{MAX_SIMULATED_LOSSES:,}. Lower {rows.entry}.periods, and check that the rates are annual."
        )
    most = settings.periods or DEFAULT_PERIODS << _MOST_DOUBLINGS
    most = min(most, MAX_SIMULATED_LOSSES / max(table.rate.sum(), 1))
    allowed = np.maximum(_SIMULATED_TOLERANCE * abs(exact), _NEGLIGIBLE * abs(exact).sum())
    while True:
        simulated = table.simulate(periods, np.random.default_rng(settings.seed))
        means = np.bincount(simulated["unit"], simulated["loss"], len(exact)) / periods
        off = np.flatnonzero(abs(means - exact) > allowed)
        if not len(off) or 2 * periods > most:
            break
        periods *= 2
    table.insert(simulated)
    spread = "with secondary uncertainty" if table.sd.any() else "each event at its mean loss"
    message = (
        f"{label} is an event loss table, so {counted(periods, 'period')} were simulated from it, {spread}. "
        f"Their mean loss is {means.sum():,.0f}, against {exact.sum():,.0f} in the table.{table.lowered}"
    )
    if len(off):
        gaps = listed((f"{table.names[at]} {means[at]:,.6g} for {exact[at]:,.6g}" for at in off), 3)
        problem = f"{periods:,} periods leave means off by over 1%: {gaps}. Set {rows.entry}.periods higher"
        if settings.periods:
            message += f" {problem}."
        else:
            rows.stop(Code.PERIODS_ASSUMED, f"{problem}, or to accept that.", "periods", periods)
    book.note(Code.EVENTS_SIMULATED, message)
    return periods


def _check_rates(book: BookFiles, settings: ScenarioSettings) -> None:
    query = "SELECT event FROM losses GROUP BY event HAVING max(rate) > min(rate) * 1.0001"
    if events := one_column(book.con, query):
        raise InputError(
            f"{settings.label}: the rows of event {shortened(min(events))} have different rates. Give an "
            "event one rate, and give different events different numbers."
        )
    of_oasis = (rows for rows in book.of("scenarios") if _is_headed(rows, "rate", "eventrate"))
    rows = next((rows for rows in of_oasis if not rows.found.is_stated("columns.rate")), None)
    if rows and (error := _rounding_error(book.con, "rate")) > _RATES_TOLERANCE:
        message = (
            f"the rates have six decimals, so the mean loss may be off by {error:.0%}. Set {rows.entry}.path "
            f'to {PERIOD_TABLE}. If they are exact, set {rows.entry}.columns.rate = "EventRate".'
        )
        rows.stop(Code.AMBIGUOUS_VALUE, message, "path")
