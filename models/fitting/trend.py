"""Trends of claim size, frequency and premium, fitted to the years of all units together.

The log of a unit's yearly figure is

    y(t) = level + slope·t + shift·[t ≥ k] + the year's own effect + sampling error.

The units' slopes scatter around the book's. All priors are mixtures with a wide part, so that a plain trend
of 25% a year is believed and a faint one is drawn towards the usual. Most units have no shift; where the data
show one, the years before it are brought to the level of those after it. The sizes of the year effect and of
the scatter, and the year k, are integrated out.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Indices, Matrix, Vector

INFLATION, FREQUENCY, PREMIUM = "inflation", "frequency", "premium"

BUSY = 4  # no policy-year counts for more than this many times the claims of a usual one that has any

_BOOK_SLOPES = np.linspace(-0.6, 0.6, 241)
_WIDE, _CHANCE_OF_WIDE = 0.18, 0.05  # the wide part of each prior on a slope
_NEAR = 0.008  # the spread of the book's slope around a hint
_ROUNDS = 3  # of fitting, each on the factors of the one before
_SHIFT, _CHANCE_OF_SHIFT = 0.5, 0.03
_YEARS_TO_SHOW_A_SHIFT = 2  # one odd year is the year effect's

# Claim sizes
_LOW, _HIGH = 0.05, 0.97  # the logs are winsorised at these quantiles, so that odd claims tilt no year
_NUDGE = 0.25
_LEAST_RESPONSE = 0.1
_USUAL_VARIANCE, _USUAL_WEIGHT = 1.0, 2.0  # of a log claim, and the claims that this counts as


# Premium
_PREMIUM_SCATTER = {0.025: 0.9, 0.1: 0.1}  # of the premium's slope around that of the losses
_PREMIUM_STEPS = np.geomspace(0.004, 0.4, 9)  # the sizes that a year's own change may have
_PREMIUM_DEGREES = 4


@dataclass(frozen=True)
class TrendPrior:
    """Standard deviations on the log scale. Each mapping gives the prior chance of a size."""

    centre: float
    book: float  # of the book's slope
    scatter: Mapping[float, float]  # of the units' slopes around it
    year_effects: Mapping[float, float]
    shared_year_effect: float  # it tilts all units' years alike, and so looks like a trend
    hint: float | None = None  # a slope that the book's is near to, at even odds


INFLATION_PRIOR = TrendPrior(
    0.02, 0.04, {0.006: 0.5, 0.015: 0.3, 0.03: 0.2}, {0.01: 0.3, 0.03: 0.4, 0.1: 0.25, 0.3: 0.05}, 0.015
)
FREQUENCY_PRIOR = TrendPrior(
    0.0, 0.02, {0.008: 0.4, 0.02: 0.3, 0.045: 0.3}, {0.03: 0.25, 0.08: 0.4, 0.16: 0.25, 0.4: 0.1}, 0.04
)


@dataclass(frozen=True, eq=False)
class YearlySeries:
    """A unit's yearly figure on the log scale. A year that tells nothing has an infinite variance."""

    years: Indices
    logs: Vector
    variances: Vector
    weights: Vector  # of each year in the unit's mean loss


@dataclass(frozen=True, eq=False)
class Trend:
    """How a unit's claim size, frequency or premium has moved, and what that makes of the plan year.

    `factors` bring each of `years` to the plan year. The two variances are those of the log of the unit's
    mean loss that come from not knowing the trend: the unit's own, and that which the whole book shares.

    Examples
    --------
    >>> Trend.stated(INFLATION, 0.1, np.array([2023, 2024]), plan_year=2025).factors
    array([1.21, 1.1 ])
    """

    kind: str
    rate: float
    se: float | None  # None where the rate is stated
    years: Indices
    factors: Vector
    own_variance: float = 0.0
    shared_variance: float = 0.0
    degrees: float = 0.0  # of freedom that the fit took from the years' scatter
    series: YearlySeries | None = None

    @staticmethod
    def stated(kind: str, rate: float, years: Indices, plan_year: int) -> "Trend":
        return Trend(kind, rate, None, years, (1 + rate) ** (plan_year - years).astype(float))

    def factors_of(self, years: Indices) -> Vector:
        return self.factors[np.searchsorted(self.years, years)]


def fit_trends(kind: str, units: Sequence[YearlySeries], prior: TrendPrior, plan_year: int) -> list[Trend]:
    """Each unit's posterior trend, given the series of all.

    Examples
    --------
    Ten years of steady growth by 10% outweigh the prior:

    >>> years = np.arange(2015, 2025)
    >>> series = YearlySeries(years, np.log(1.1) * (years - 2015), np.full(10, 1e-4), np.ones(10))
    >>> [trend] = fit_trends(INFLATION, [series], INFLATION_PRIOR, plan_year=2025)
    >>> round(trend.rate, 2)
    0.1
    """
    if not units:
        return []
    book_prior, tilts, tilt_variances = _book_prior(units, prior)
    fits = [_UnitLikelihood(series, prior) for series in units]
    book = book_prior[:, None] + np.log(list(prior.scatter.values())) + sum(fit.evidence for fit in fits)
    book = special.softmax(book)
    return [fit.trend(kind, book, tilts, tilt_variances, plan_year) for fit in fits]


def _book_prior(units: Sequence[YearlySeries], prior: TrendPrior) -> tuple[Vector, Vector, Vector]:
    """The log prior of the slope that the book shows, and the mean and variance of the luck in that slope."""
    years = np.unique(np.concatenate([series.years[np.isfinite(series.variances)] for series in units]))
    luck = prior.shared_year_effect**2 / (years.size * years.var()) if years.size > 1 else 0.0
    parts = [(1 - _CHANCE_OF_WIDE, prior.centre, prior.book), (_CHANCE_OF_WIDE, prior.centre, _WIDE)]
    if prior.hint is not None:
        parts.append((1.0, prior.hint, _NEAR))
    chances, centres, deviations = np.array(parts).T[:, :, None]
    variances, distances = deviations**2 + luck, _BOOK_SLOPES - centres
    logs = np.log(chances) - (distances**2 / variances + np.log(variances)) / 2
    shares, tilts = special.softmax(logs, axis=0), distances * luck / variances
    mean = (shares * tilts).sum(axis=0)
    variance = (shares * (luck * (1 - luck / variances) + (tilts - mean) ** 2)).sum(axis=0)
    return np.asarray(special.logsumexp(logs, axis=0)), mean, variance


class _UnitLikelihood:
    """One unit's normal linear model under each hypothesis: a size of the year effect and a year of shift.

    The level and the shift are integrated out in closed form, which leaves a normal likelihood of the slope.
    """

    def __init__(self, series: YearlySeries, prior: TrendPrior) -> None:
        self.series, self.prior = series, prior
        known = np.isfinite(series.variances)
        years, logs = series.years[known], series.logs[known]
        starts = years[1 : years.size + 1 - _YEARS_TO_SHOW_A_SHIFT]
        of_start = np.append(
            1 - _CHANCE_OF_SHIFT, np.full(starts.size, _CHANCE_OF_SHIFT / max(starts.size, 1))
        )
        before = series.years < np.append(series.years[0], starts)[:, None]
        self.before = np.tile(before, (len(prior.year_effects), 1))
        effects = np.repeat(list(prior.year_effects), of_start.size)
        weights = 1 / (series.variances[known] + effects[:, None] ** 2)
        total = np.maximum(weights.sum(axis=1), 1e-300)

        def centred(values: Matrix) -> Matrix:
            return values - ((weights * values).sum(axis=1) / total)[:, None]

        def product(one: Matrix, other: Matrix) -> Vector:
            return (weights * one * other).sum(axis=1)

        time, shift, seen = (
            centred((years - series.years[0]).astype(float)),
            centred(-self.before[:, known].astype(float)),
            centred(logs),
        )
        self.shift_precision = product(shift, shift) + _SHIFT**-2
        # Given the slope b, the shift is expected to be shift_at_zero − b·shift_per_slope.
        self.shift_at_zero = product(shift, seen) / self.shift_precision
        self.shift_per_slope = product(shift, time) / self.shift_precision
        self.precision = product(time, time) - self.shift_precision * self.shift_per_slope**2
        self.pull = product(time, seen) - self.shift_precision * self.shift_per_slope * self.shift_at_zero
        misfit = product(seen, seen) - self.shift_precision * self.shift_at_zero**2
        volume = np.log(total * self.shift_precision) - np.log(weights).sum(axis=1)
        chances = np.outer(list(prior.year_effects.values()), of_start).ravel()
        self.log_weights = np.log(chances) - (misfit + volume) / 2
        self.evidence = np.asarray(special.logsumexp(self._slopes()[0], axis=(2, 3)))

    def _slopes(self) -> tuple[Matrix, Matrix, Matrix]:
        """The slope's log weight, mean and variance: by book's slope, scatter, prior part, hypothesis."""
        scatter = np.array([[size, _WIDE] for size in self.prior.scatter])[:, :, None] ** 2
        book = _BOOK_SLOPES[:, None, None, None]
        variance = 1 / (self.precision + 1 / scatter)
        mean = (self.pull + book / scatter) * variance
        logs = self.log_weights + (mean**2 / variance - book**2 / scatter + np.log(variance / scatter)) / 2
        return logs + np.log([[1 - _CHANCE_OF_WIDE], [_CHANCE_OF_WIDE]]), mean, variance

    def trend(self, kind: str, book: Matrix, tilts: Vector, tilt_variances: Vector, plan_year: int) -> Trend:
        """`book` is the posterior of the book's slope and of the scatter."""
        series = self.series
        logs, shown, variance = self._slopes()
        chances = special.softmax(logs, axis=(2, 3)) * book[:, :, None, None]
        slopes, shifts = shown - tilts[:, None, None, None], self.shift_at_zero - shown * self.shift_per_slope
        of_book = np.maximum(book.sum(axis=1), 1e-300)
        luck = float(of_book @ tilt_variances)
        slope = float((chances * slopes).sum())
        slope_variance = float((chances * (variance + (slopes - slope) ** 2)).sum()) + luck
        ahead = plan_year - series.years
        factors = np.exp(slope * ahead + (chances * shifts).sum(axis=(0, 1, 2)) @ self.before)

        # The step from the mean of the past years to the plan year, and its variance.
        weights = series.weights / series.weights.sum()
        reach, shifted = float(weights @ ahead), self.before @ weights
        steps = slopes * reach + shifts * shifted
        step = float((chances * steps).sum())
        within = variance * (reach - shifted * self.shift_per_slope) ** 2 + shifted**2 / self.shift_precision
        whole = float((chances * (within + (steps - step) ** 2)).sum())
        shared = float(of_book @ ((chances * steps).sum(axis=(1, 2, 3)) / of_book - step) ** 2)
        fitted = variance * self.precision + 1 - _SHIFT**-2 / self.shift_precision
        return Trend(
            kind,
            math.expm1(slope),
            math.exp(slope) * math.sqrt(slope_variance),
            series.years,
            factors,
            own_variance=max(whole - shared, 0.0),
            shared_variance=shared + luck * reach**2,
            degrees=float((chances * fitted).sum()),
            series=series,
        )


@dataclass(frozen=True, eq=False)
class YearlySizes:
    """A unit's ground-up claims as they were recorded, grouped. `places` index `years`.

    `floors` and `ceilings` are the amounts below and above which a claim's size is not seen: its deductible,
    and that plus its limit. `immaturity` is the standard error that development adds to a year's log size.
    """

    years: Indices
    immaturity: Vector
    places: Indices
    amounts: Vector
    floors: Vector
    ceilings: Vector
    claims: Vector

    @property
    def is_fixed_benefit(self) -> bool:
        return self.claims.sum() >= 3 and np.ptp(self.amounts) <= 1e-6 * self.amounts.max()

    def comparable_claims(self, factors: Vector) -> Vector:
        """By year, the claims that would have passed their deductible in any of the years."""
        passes = self.amounts * factors[self.places] > self.floors * factors.max()
        return np.bincount(self.places, self.claims * passes, self.years.size).astype(float)

    def series(self, factors: Vector) -> YearlySeries:
        """Each year's typical log size, on a first guess of the factors to the plan year.

        A fixed deductible or limit hides more of the claims in some years than in others. So all years are
        cut alike, at the plan year's level, and their differences are scaled by how far the mean of such a
        cut sample follows a change of prices.
        """
        logs = np.log(self.amounts * factors[self.places])
        with np.errstate(divide="ignore"):
            floors, ceilings = np.log(self.floors * factors.max()), np.log(self.ceilings * factors.min())
        claims = self.claims * (logs > floors)
        counts = np.bincount(self.places, claims, self.years.size).astype(float)
        if not counts.any():
            return YearlySeries(self.years, 0 * counts, np.full(counts.size, np.inf), np.ones(counts.size))
        low, high = np.quantile(logs, [_LOW, _HIGH], weights=claims, method="inverted_cdf")

        def cut(values: Vector) -> Vector:
            return np.minimum(np.clip(values, low, high), ceilings)

        sizes = cut(logs)
        mean = float(np.average(sizes, weights=claims))
        lowered = claims * (logs - _NUDGE > floors)
        response = mean - np.average(cut(logs - _NUDGE), weights=lowered) if lowered.any() else 0.0
        response = min(max(response / _NUDGE, _LEAST_RESPONSE), 1.0)
        squares = claims @ (sizes - mean) ** 2 / response**2 + _USUAL_VARIANCE * _USUAL_WEIGHT
        variance = squares / (max(claims.sum() - 1, 0.0) + _USUAL_WEIGHT)
        surplus = np.bincount(self.places, claims * (sizes - mean), counts.size) / np.maximum(counts, 1e-9)
        return YearlySeries(
            self.years,
            mean + surplus / response - np.log(factors),
            np.where(counts > 0, variance / np.maximum(counts, 1e-9), np.inf) + self.immaturity**2,
            np.bincount(self.places, self.claims, counts.size).astype(float),
        )


def fit_inflation(
    units: Sequence[YearlySizes], premiums: Sequence[YearlySeries], plan_year: int
) -> list[Trend]:
    """Premiums have often kept pace with prices, and show their pace far more plainly than claims do."""
    known = [(each.years[each.weights > 0], each.logs[each.weights > 0]) for each in premiums]
    paces = [np.polyfit(years - years[0], logs, 1)[0] for years, logs in known if years.size > 2]
    prior = replace(INFLATION_PRIOR, hint=float(np.median(paces)) if paces else None)
    factors, trends = [np.ones(unit.years.size) for unit in units], []
    for _ in range(_ROUNDS):
        series = [unit.series(own) for unit, own in zip(units, factors, strict=True)]
        trends = fit_trends(INFLATION, series, prior, plan_year)
        factors = [trend.factors for trend in trends]
    return trends


@dataclass(frozen=True, eq=False)
class ClaimCounts:
    """A unit's claims and exposure by year. `dispersion` is a count's variance over its mean."""

    years: Indices
    claims: Vector
    exposure: Vector
    dispersion: float
    immaturity: Vector

    def series(self, factors: Vector) -> YearlySeries:
        """The working response of a Poisson regression, on a first guess of the factors to the plan year."""
        exposure = self.exposure / factors
        if not self.claims.any():
            return YearlySeries(self.years, 0 * exposure, np.full(exposure.size, np.inf), exposure)
        frequency = self.claims.sum() / exposure.sum()
        due = np.maximum(frequency * exposure, 1e-9)
        # Among many claims the plain logarithm is right from any first guess.
        guess = due + (self.claims - due) * self.claims / (self.claims + 20)
        logs = np.log(frequency / factors * guess / due) + self.claims / guess - 1
        variances = np.where(exposure > 0, self.dispersion / guess, np.inf) + self.immaturity**2
        return YearlySeries(self.years, logs, variances, exposure)


def fit_frequency_trends(units: Sequence[ClaimCounts], plan_year: int) -> list[Trend]:
    factors, trends = [np.ones(unit.years.size) for unit in units], []
    for _ in range(_ROUNDS):
        series = [unit.series(own) for unit, own in zip(units, factors, strict=True)]
        trends = fit_trends(FREQUENCY, series, FREQUENCY_PRIOR, plan_year)
        factors = [trend.factors for trend in trends]
    return trends


def fit_premium_trend(series: YearlySeries, loss_rate: float, plan_year: int) -> Trend:
    """The drift of a contract's premium, which walks at random from the last year's.

    It is drawn towards the trend of the losses, so that without evidence the loss ratio stays as it was.
    """
    years, known = series.years, np.isfinite(series.variances)
    logs, spans = series.logs[known], np.diff(years[known])
    centre = math.log1p(loss_rate)
    slopes = centre + np.linspace(-0.5, 0.5, 2001)
    prior = sum(
        chance / size * np.exp(-0.5 * ((slopes - centre) / size) ** 2)
        for size, chance in _PREMIUM_SCATTER.items()
    )
    # Heavy tails, so that one year's jump is no trend.
    scores = (np.diff(logs) - np.outer(slopes, spans)) / np.sqrt(spans) / _PREMIUM_STEPS[:, None, None]
    misfit = (_PREMIUM_DEGREES + 1) / 2 * np.log1p(scores**2 / _PREMIUM_DEGREES).sum(axis=2)
    chances = special.softmax(np.log(prior) - misfit - spans.size * np.log(_PREMIUM_STEPS)[:, None]).sum(
        axis=0
    )
    slope = float(chances @ slopes)
    return Trend(
        PREMIUM,
        math.expm1(slope),
        math.exp(slope) * math.sqrt(chances @ (slopes - slope) ** 2),
        years,
        np.exp(slope * (plan_year - years)),
        series=series,
    )
