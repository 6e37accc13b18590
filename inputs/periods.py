"""How many periods a table of losses covers, and how likely each is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, floor

from ..text.errors import InputError
from ..text.notices import Notice
from .coverage import check_periods, check_samples
from .database import Connection, one_row
from .settings.data import MAX_PERIODS, ScenarioSettings

_KEY = "data.scenarios.periods"
# Oasis prints weights with six decimals.
_FEWEST_DECIMALS = 6
_FEWEST_DRAWN = 20
_UNLIKELY = 1e-3
# The error in the mean loss that is worth a warning.
_MEAN_TOLERANCE = 0.01


@dataclass(frozen=True)
class _Listed:
    """The periods that have a row."""

    count: int
    first: int
    last: int
    common_weight: float | None
    greatest_weight: float | None
    total_weight: float | None

    @property
    def span(self) -> int:
        return self.last + (self.first == 0)

    @property
    def is_complete(self) -> bool:
        return self.count == self.last - self.first + 1


def fill_periods(
    con: Connection,
    settings: ScenarioSettings,
    files: Mapping[int, str],
    is_oasis: bool,
    notices: list[Notice],
) -> int:
    """Copies `losses` to `scenarios`, each sample as further periods, and returns the number of periods."""
    listed = _list_periods(con, settings)
    periods = settings.periods or _infer_periods(listed, settings, notices)
    shift = _shift(listed, periods, settings)
    found = _samples(con, settings)
    samples = (settings.samples or len(found)) if found else 1
    if periods * samples > MAX_PERIODS:
        raise InputError(
            f"{settings.label} has {periods:,} periods"
            + (f" of {samples:,} samples each" if samples > 1 else "")
            + f"; the limit is {MAX_PERIODS:,} in all. Use fewer, or pick one with data.scenarios.sample."
        )
    scale = _weight_scale(listed, periods, is_oasis, settings, notices)
    if len(found) > 1:
        notices.extend(check_samples(con, settings, files, found))
    # Weights that are probabilities give each file its mean, however long it is.
    if listed.total_weight is None or listed.total_weight > 1 + _rounding(listed):
        notices.extend(check_periods(con, files, _drawn_from(listed, periods, shift)))
    sample = "0" if samples == 1 else f"sample - {found.start}"
    weight = "NULL" if scale is None else f"weight * {scale / samples:.17e}"
    con.execute(
        f"""INSERT INTO scenarios
            SELECT ({sample}) * {periods} + period + {shift} AS number, unit, loss, {weight},
                CASE WHEN event IS NOT NULL THEN min(position) OVER (PARTITION BY sample, period, event) END
            FROM losses ORDER BY number, position"""
    )
    return periods * samples


def _list_periods(con: Connection, settings: ScenarioSettings) -> _Listed:
    count, first, last, least, most, total, torn = one_row(
        con,
        """SELECT count(*), min(period), max(period), min(low), max(low), fsum(low ORDER BY period),
                min(period) FILTER (low <> high)
            FROM (SELECT period, min(weight) AS low, max(weight) AS high FROM losses GROUP BY period)""",
    )
    if torn is not None:
        raise InputError(
            f"{settings.label}: the rows of period {torn} have different weights. "
            "A weight is the probability of the whole period, so give all its rows the same."
        )
    return _Listed(count, first, last, least if least == most else None, most, total)


def _printing_error(weight: float) -> float:
    decimals = max(-int(Decimal(repr(weight)).as_tuple().exponent), _FEWEST_DECIMALS)
    return max(0.5001 * 10.0**-decimals, 1e-7 * weight)


def _rounds_to(weight: float, periods: int) -> bool:
    """Whether `weight` is 1 / periods, as far as it was printed."""
    return periods > 0 and abs(weight - 1 / periods) <= _printing_error(weight)


def _doubt_round_weight(listed: _Listed, weight: float, settings: ScenarioSettings) -> Iterator[Notice]:
    """0.000001 is 1 in a million, and also 1 in 800,000 as printed. The periods listed may tell which."""
    periods, error = round(1 / weight), _printing_error(weight)
    fewest, most = max(ceil(1 / (weight + error)), listed.span), floor(1 / (weight - error))
    message = (
        f"{settings.label}: a weight of {Decimal(repr(weight)):f} may have been rounded, and stands for any "
        f"number of periods from {fewest:,} to {most:,}. The last with a loss is {listed.last:,}."
    )
    # Periods drawn at random would hardly all be as early if there were more than this.
    reach = listed.span * _UNLIKELY ** (-1 / listed.count)
    if fewest <= min(reach, most) and not listed.span <= periods <= reach:
        raise InputError(f"{message} Set {_KEY} to the number that the model ran.")
    greatest = min(most, reach) if reach >= fewest else most
    if max(periods / fewest, greatest / periods) > 1 + _MEAN_TOLERANCE:
        yield Notice("periods_assumed", f"{message} It is taken to be {periods:,}; if not, set {_KEY}.")


def _infer_periods(listed: _Listed, settings: ScenarioSettings, notices: list[Notice]) -> int:
    weight = listed.common_weight
    if listed.total_weight is not None and listed.total_weight > 1 - 1e-6:
        return listed.count if listed.is_complete else listed.span
    if weight and 1 / weight < 1e15:
        periods = round(1 / weight)
        alone = not _rounds_to(weight, periods - 1) and not _rounds_to(weight, periods + 1)
        if _rounds_to(weight, periods) and alone:
            return periods
        if abs(weight * periods - 1) < 1e-7:
            notices.extend(_doubt_round_weight(listed, weight, settings))
            return periods
    if listed.is_complete and (listed.first in (0, 1) or listed.count > 1):
        if listed.total_weight is None:
            message = (
                f"{settings.label} is taken to cover {listed.count:,} periods, the ones that it lists. "
                f"If there were others with no loss, set {_KEY}."
            )
            notices.append(Notice("periods_assumed", message))
            return listed.count
        if abs(listed.total_weight - 1) <= _rounding(listed):
            return listed.count
    raise InputError(
        f"{settings.label} does not say how many periods it covers: it lists {listed.count:,}, numbered from "
        f"{listed.first} to {listed.last}, and those with no loss count too. Set {_KEY}."
    )


def _rounding(listed: _Listed) -> float:
    """How far from 1 printed weights may add up."""
    return min(1e-3 + 5e-7 * listed.count, 0.02)


def _shift(listed: _Listed, periods: int, settings: ScenarioSettings) -> int:
    """What to add so that periods count from 1. They may count from 0, or be a full run of calendar years."""
    if listed.first >= 1 and listed.last <= periods:
        return 0
    span = listed.last - listed.first + 1
    if (listed.first == 0 and span <= periods) or span == periods:
        return 1 - listed.first
    raise InputError(
        f"{settings.label} has periods from {listed.first} to {listed.last}, but there are {periods:,}. "
        f"Number them from 1 to {periods}, or set {_KEY} to the true number."
    )


def _drawn_from(listed: _Listed, periods: int, shift: int) -> range:
    """The periods over which losses should be spread. A short or unbroken list was numbered by its author."""
    if listed.is_complete or listed.count < _FEWEST_DRAWN:
        return range(listed.first, listed.last + 1)
    return range(1 - shift, 1 - shift + periods)


def _samples(con: Connection, settings: ScenarioSettings) -> range:
    """The samples up to the last that has a row; none if the table has none, or one is picked."""
    low, high = one_row(con, "SELECT min(sample), max(sample) FROM losses")
    if settings.sample is not None or high is None or high < 0:
        return range(0)
    first = min(low, 1)
    found = high - first + 1
    if low < 0:
        raise InputError(f"{settings.label}: some files have samples, and some only means. Use one kind.")
    if settings.samples and settings.samples < found:
        raise InputError(
            f"{settings.label} has {found:,} samples. Correct data.scenarios.samples, or remove it."
        )
    return range(first, high + 1)


def _weight_scale(
    listed: _Listed, periods: int, is_oasis: bool, settings: ScenarioSettings, notices: list[Notice]
) -> float | None:
    """What turns the weights into probabilities; None if all periods are equally likely."""
    weight, total = listed.common_weight, listed.total_weight
    if total is None or (weight is not None and _rounds_to(weight, periods)):
        return None
    if weight and is_oasis:
        raise InputError(
            f"{settings.label} gives each period a weight of {weight:g}, so it has about {1 / weight:,.0f} "
            f"periods, not {periods:,}. Correct {_KEY}."
        )
    if total == 0:
        raise InputError(f"{settings.label}: every weight is 0. Give each period its probability.")
    if listed.count < periods and total > 1 + _rounding(listed):
        raise InputError(
            f"{settings.label}: the weights of the periods add up to {total:.6g}, more than 1. Give each its "
            'probability, or set data.scenarios.columns.weight = "" if all are equally likely.'
        )
    if listed.count < periods:
        return 1 / max(total, 1)
    if abs(total - 1) > _rounding(listed):
        if weight is None and (listed.greatest_weight or 0) <= 1:
            raise InputError(
                f"{settings.label}: the weights of all {periods:,} periods add up to {total:.6g}, not 1. "
                f"Give each its own probability, or raise {_KEY} if others had no loss."
            )
        message = (
            f"{settings.label}: the weights of all periods add up to {total:.6g}; they were scaled to 1."
        )
        notices.append(Notice("weights_scaled", message))
    return None if weight is not None else 1 / total
