"""Where a year's claims fall, from the largest down, as the chance p that a claim is larger.

Given its intensity Λ a year's claims are a Poisson process in p, so the j-th largest lies at Γⱼ/Λ, where Γⱼ
adds up j unit exponentials. Under a binomial count they are the order statistics of its trials. Either way
more contracts make each claim larger, and years nearly keep their order.
"""

import numpy as np
from scipy import special

from ..arrays import Vector
from ..distributions.counts import Binomial, NegativeBinomial, ZeroInflated
from ..loss.claim_laws import ClaimLaw
from .claim_sizes import Stretch
from .draws import Draws

# Dimensions of the draws, those that weigh most first.
LARGEST, SECOND, THIRD, FACTOR, DISPERSION, SMALL_CLAIMS, ACTIVE, FURTHER = range(8)
_STEPS_AN_E_FOLD = 5


class PoissonArrivals:
    def __init__(self, intensity: Vector) -> None:
        self._intensity = np.maximum(intensity, 1e-20)
        self._before = self._reached = np.zeros(intensity.size)
        self._claims = 0

    def first_at(self, exponentials: Vector, years: np.ndarray) -> Vector:
        """The p of these years' largest claim."""
        return exponentials / self._intensity[years]

    def step(self, gaps: np.ndarray, claims: int) -> np.ndarray:
        """Moves on by this many claims, whose unit exponentials add up to `gaps`, to the last one's log p."""
        self._before, self._claims = self._reached, claims
        self._reached = self._before + gaps / self._intensity
        return np.log(self._reached.astype(np.float32))

    def passed(self, score: Vector) -> Stretch:
        """The claims of the latest step but its last."""
        return _counted(self._before, self._reached, np.full(score.size, self._claims - 1.0), score)

    def rest(self, score: Vector) -> Stretch:
        start = np.minimum(self._reached, 1.0)
        return Stretch(start, np.ones(score.size), self._intensity, np.zeros(score.size), score)


class BinomialArrivals:
    """Each trial is a claim with this chance, so its p is uniform up to 1/chance."""

    def __init__(self, trials: Vector, chance: float) -> None:
        self._trials, self._left, self._end = trials, trials, 1 / max(chance, 1e-30)
        self._hazard = self._before = self._reached = self._inside = np.zeros(trials.size)

    def first_at(self, exponentials: Vector, years: np.ndarray) -> Vector:
        trials = self._trials[years]
        among_trials = -np.expm1(-exponentials / np.maximum(trials, 1.0)) * self._end
        return np.where(trials > 0, among_trials, 1 + exponentials)

    def step(self, gaps: np.ndarray, claims: int) -> Vector:
        # A step that would pass half of the trials left takes them all.
        is_last = self._left < 2 * claims - 1
        left = np.maximum(self._left, 2 * claims - 1)
        mean = 1 / left if claims == 1 else np.log((left + 0.5) / (left - claims + 0.5)) / claims
        self._hazard = np.where(is_last, np.inf, self._hazard + gaps * mean)
        self._inside = np.where(is_last, self._left, claims - 1.0)
        self._left = np.where(is_last, 0.0, self._left - claims)
        self._before, self._reached = self._reached, -np.expm1(-self._hazard) * self._end
        return np.log(self._reached)

    def passed(self, score: Vector) -> Stretch:
        return _counted(self._before, self._reached, self._inside, score)

    def rest(self, score: Vector) -> Stretch:
        return _counted(self._reached, np.full(score.size, self._end), self._left, score)


Arrivals = PoissonArrivals | BinomialArrivals


def _counted(start: Vector, end: Vector, claims: Vector, score: Vector) -> Stretch:
    return Stretch(start, end, claims / np.maximum(end - start, 1e-100), 1 / np.maximum(claims, 1.0), score)


def arrivals_of(law: ClaimLaw, contracts: Vector | float, draws: Draws) -> tuple[Arrivals, Vector | float]:
    """Also each year's factor on its sums."""
    drawn = np.full(draws.years.stop - draws.years.start, law.factor_mean)
    if law.factor_variance:
        drawn *= np.exp(draws.log_gamma(FACTOR, 1 / law.factor_variance))
    factor, on_sums = (1.0, drawn) if law.scales_amounts else (drawn, 1.0)
    count = law.base_count
    if isinstance(law.frequency, ZeroInflated):
        if isinstance(factor, np.ndarray):
            contracts, factor = _as_contracts(contracts * law.factor_mean, factor / law.factor_mean)
        contracts = _binomial_quantiles(contracts, 1 - law.frequency.zero, draws.uniform(ACTIVE))
    if isinstance(count, Binomial):
        trials = np.floor(count.n * contracts * factor + draws.uniform(DISPERSION))
        return BinomialArrivals(trials, count.p), on_sums
    intensity = np.full(drawn.size, count.mean) * contracts * factor
    if isinstance(count, NegativeBinomial):
        intensity *= np.exp(draws.log_gamma(DISPERSION, count.size * contracts * factor))
    return PoissonArrivals(intensity), on_sums


def _as_contracts(contracts: Vector | float, factor: Vector) -> tuple[Vector, Vector]:
    """Most of a factor as whole contracts, in steps since each count takes a table; and the rest of it."""
    steps = np.rint(np.log(factor) * _STEPS_AN_E_FOLD)
    whole = np.maximum(np.rint(contracts * np.exp(steps / _STEPS_AN_E_FOLD)), 1.0)
    return whole, contracts * factor / whole


def _binomial_quantiles(trials: Vector | float, chance: float, uniforms: Vector) -> Vector:
    def of(trials: int, uniforms: Vector) -> Vector:
        reach = 7 * (trials * chance * (1 - chance)) ** 0.5 + 12
        mean = trials * chance
        counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), trials) + 1)
        below = special.betainc(trials - counts[:-1], counts[:-1] + 1, 1 - chance)
        return counts[np.searchsorted(below, uniforms)].astype(np.float64)

    if not isinstance(trials, np.ndarray):
        return of(round(trials), uniforms)
    found, order = np.empty(trials.size), np.argsort(trials)
    for years in np.split(order, np.flatnonzero(np.diff(trials[order])) + 1):
        found[years] = of(round(trials.item(years[0])), uniforms[years])
    return found
