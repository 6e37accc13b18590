"""The distribution of a year's aggregate loss, by the fast Fourier transform.

`Aggregate` puts one contract's loss on a lattice, and raises its transform to the power N. Exponential
tilting keeps what lies beyond a window from wrapping into it.

`Inversion` turns such windows into stratum means. No single grid resolves both the body and the tail of a
heavy-tailed sum. But claims above x cannot change P(S ≤ x), so the widest window is followed by ever narrower
ones, and each stratum comes from the finest window that holds it.

`with_year_effect` then multiplies the sum by the year effect, which is a convolution on a geometric grid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import numpy as np
from scipy import fft, special

from ...text.notices import ModelError
from ..arrays import Vector
from ..distributions import Constant, Distribution, Gamma, Normal
from ..distributions.counts import Binomial, Complex, Count
from .strata import Strata

MAX_CLAIMS = 1e10  # a year
VARIANCE_TOLERANCE = 2e-3  # the share that a grid may add to the exact variance
_ZOOM = 8  # each window is this many times narrower than the one before
_MAX_ZOOMS = 8
_POINTS = (2**15, 2**17, 2**19)  # tried in turn; half of them are padding
_TILT = 16.0
_LOG_ODDS = 40.0  # a window starts where no more than e^-40 of the probability lies below
_LEAST_SPREAD = 3e-7  # of one contract's loss, as a share of its mean
_MOST_RIPPLE = 10.0  # what sharpening may move into the top stratum, in deviations of the blur
_ONE_CLAIM = Binomial(1, 1.0)

# The geometric grid of the year effect.
_STEP = 1e-3
_MAX_POINTS = 2**14
_RANGE = 1e10  # values this much below the largest are split between the lowest grid point and 0


@dataclass(frozen=True)
class ContractLoss:
    """What one contract loses in a year: the sum of K claims X or, without a frequency, one draw of X.

        mean = E[K]·E[X],   variance = E[K]·Var[X] + Var[K]·E[X]²

    Examples
    --------
    >>> from rorac.models.distributions.counts import Poisson
    >>> contract = ContractLoss(Normal(100, 20), Poisson(0.5))
    >>> contract.mean, contract.variance
    (50.0, 5200.0)
    """

    severity: Distribution
    frequency: Count | None = None

    @property
    def claims(self) -> Count:
        return self.frequency or _ONE_CLAIM

    @cached_property
    def mean(self) -> float:
        return self.claims.mean * self.severity.mean if self.claims.mean else 0.0

    @cached_property
    def variance(self) -> float:
        if not self.claims.mean:
            return 0.0
        return self.claims.mean * self.severity.variance + self.claims.variance * self.severity.mean**2

    @property
    def tail_index(self) -> float:
        return self.severity.tail_index if self.claims.mean else math.inf

    @property
    def is_normal(self) -> bool:
        return self.variance == 0 or (self.frequency is None and isinstance(self.severity, Normal | Constant))


@dataclass(frozen=True)
class Lattice:
    """One contract on a grid of equal steps, with its mean kept."""

    log_transform: Complex
    added_variance: float
    variance: float
    mean: float


@dataclass(frozen=True)
class Window:
    """The distribution function on a grid of equal steps, and whether that grid was fine enough."""

    values: Vector
    cdf: Vector
    is_sound: bool


class Aggregate:
    """The stratum means of Θ·S(N), for any whole number N of independent contracts.

    If a claim has the transform φ and the count the generating function P, then S(N) has the transform
    P(φ)^N. The year effect Θ is gamma, with the mean 1 and the variance `year_variance`.

    Examples
    --------
    The sum of ten exponential losses is gamma:

    >>> from rorac.models.distributions import Exponential
    >>> from rorac.models.loss.strata import strata_of
    >>> strata = strata_of(1024)
    >>> means = Aggregate(ContractLoss(Exponential(100)), strata).means(10)
    >>> np.allclose(means, strata.of_distribution(Gamma(10, 100)), rtol=1e-4)
    True
    """

    def __init__(self, contract: ContractLoss, strata: Strata, year_variance: float = 0.0) -> None:
        self.contract, self.strata, self.year_variance = contract, strata, year_variance
        self.misses_moments = False  # whether, at any count, even the finest grid missed the exact moments
        self._lattices: dict[tuple[float, int], Lattice] = {}

    def means(self, contracts: int) -> Vector:
        return with_year_effect(self._means_of_sum(contracts), self.year_variance, self.strata)

    def _means_of_sum(self, contracts: int) -> Vector:
        contract = self.contract
        if contracts == 0 or contract.is_normal or self._is_all_but_certain:
            spread = math.sqrt(contracts * contract.variance) if contracts else 0.0
            return contracts * contract.mean + spread * _standard_normal(self.strata)
        if contracts == 1 and contract.frequency is None:
            return self.strata.of_distribution(contract.severity)
        if self._lowest_claim == 0 and -contracts * self.log_no_loss < 1 / self.strata.size:
            # As for a remote layer: every year with a loss fits in the top stratum.
            return self.strata.completed(np.zeros(self.strata.edges.size - 2), contracts * contract.mean)
        check_claims_a_year(contracts, contract.claims.mean)
        start, margin = self._start(contracts)
        means, is_sound = Inversion(
            self.strata,
            contracts * contract.mean,
            contracts * contract.variance,
            None if self._has_negative_claims else math.exp(contracts * self.log_no_loss),
            lambda points: self.step(2 * (self.end(contracts) - start) / points),
            partial(self._window, contracts, start, margin),
        ).means(_POINTS)
        self.misses_moments |= not is_sound
        return means

    def _window(self, contracts: int, start: float, margin: float, step: float, points: int) -> Window:
        lattice = self.lattice(step, points)
        shift = contracts * self._origin
        added, variance = contracts * lattice.added_variance, contracts * lattice.variance

        def from_point(first: int) -> Complex:
            return contracts * lattice.log_transform - first * _log_z(points)

        def window(first: int, cdf: Vector, is_sound: bool) -> Window:
            values = shift + step * (first + np.arange(points // 2, dtype=np.float64))
            return Window(values, cdf, is_sound and cdf[-1] < 1 + 1e-7)

        # Spreading each claim over two grid points adds variance. Where the sum is smooth, take it out again.
        first = math.floor((start - shift) / step)
        sharpened = from_point(first) - added / step**2 * _second_difference(points)
        if sharpened.real[points // 4 :].max() < sharpened.real[0] - 25:
            cdf, ripple = distribution_of(_exp(sharpened), points)
            # A sum with peaks narrower than a step only looks smooth, and the top stratum takes its ripples.
            if ripple * step * self.strata.size <= _MOST_RIPPLE * math.sqrt(added) + step:
                return window(first, cdf, added <= variance)
        # Claims far smaller than a step blur the sum to below `start`, where it would be lost.
        blur = math.sqrt(2 * _LOG_ODDS * added)
        if blur > 0.2 * margin:
            lowered = first - math.ceil(blur / step)
            first = lowered if self._has_negative_claims else max(lowered, 0)
        cdf, _ = distribution_of(_exp(from_point(first)), points)
        return window(first, cdf, added <= VARIANCE_TOLERANCE * variance)

    def lattice(self, step: float, points: int) -> Lattice:
        if (step, points) not in self._lattices:
            self._lattices[step, points] = self._discretise(step, points)
        return self._lattices[step, points]

    def _discretise(self, step: float, points: int) -> Lattice:
        severity, claims, origin = self.contract.severity, self.contract.claims, self._origin
        first = math.floor(self._lowest_claim / step) if self._has_negative_claims else 0
        # A claim that fills the window takes the sum out of it, so larger ones need not be told apart.
        cells = np.arange(min(points // 2 + 2 - first, points))
        grid = origin + step * (first + np.append(cells, cells.size))
        limited = severity.limited_moment(grid)
        survival = np.diff(limited) / step
        # Working from the survival function gives φ − 1 to full precision, which a large count multiplies.
        log_z = _log_z(points)
        tilted = np.asarray(fft.rfft(survival * np.exp(-_TILT / points * cells), points))
        phi_less_one = _z_less_one(points) * tilted
        if first:
            phi_less_one += special.expm1(first * log_z) * (1 + phi_less_one)
        mean = float(limited[-1])
        claim_variance = float(severity.limited_moment(grid[-1], 2)) - mean**2
        on_grid = step**2 * float((2 * cells + 1) @ survival) - (mean - grid[0]) ** 2
        added = float(np.clip(on_grid - claim_variance, 0.0, step**2 / 4))
        variance = claims.mean * claim_variance + claims.variance * mean**2
        return Lattice(claims.log_pgf(phi_less_one), claims.mean * added, variance, claims.mean * mean)

    @cached_property
    def _lowest_claim(self) -> float:
        severity = self.contract.severity
        return severity.low if math.isfinite(severity.low) else float(severity.quantile(1e-18))

    @cached_property
    def _origin(self) -> float:
        """One draw a contract is measured from its lowest value, so that no grid is spent below it."""
        if self.contract.frequency is not None:
            return 0.0
        lowest = float(self.contract.severity.quantile(1e-18))
        return lowest if lowest > 0.01 * self.contract.mean else min(self._lowest_claim, 0.0)

    @cached_property
    def _capped(self) -> tuple[Vector, Vector, Vector]:
        """Caps that a claim reaches with chance 1/2, 1/4, ..., and a contract's moments under each."""
        severity, claims = self.contract.severity, self.contract.claims
        caps = severity.isf(0.5 ** np.arange(1, 61))
        mean = severity.limited_moment(caps)
        spread = np.maximum(severity.limited_moment(caps, 2) - mean**2, 0.0)
        return caps, claims.mean * mean, claims.mean * spread + claims.variance * mean**2

    def _start(self, contracts: int) -> tuple[float, float]:
        """Bernstein's bound on the sum of capped claims, which S(N) is never below, and its margin."""
        _, mean, variance = self._capped
        deviation = np.sqrt(2 * _LOG_ODDS * contracts * variance)
        if self._has_negative_claims:
            clustering = 1 + self.contract.claims.variance / self.contract.claims.mean
            start = contracts * mean[-1] - deviation[-1] + 8 * clustering * self._lowest_claim
            return float(start), float(deviation[-1])
        bound = contracts * mean - deviation - 2 / 3 * _LOG_ODDS * (mean - self._origin)
        return max(float(bound.max()), contracts * self._origin), float(deviation[bound.argmax()])

    def end(self, contracts: float) -> float:
        """A first guess at the top stratum's edge."""
        caps, mean, variance = self._capped
        rarity = math.log2(max(4 * self.strata.size * contracts * self.contract.claims.mean, 2))
        at = min(math.ceil(rarity), caps.size) - 1
        claim = max(caps[at] - self._origin, abs(self.contract.severity.mean - self._origin))
        return float(contracts * mean[at] + 5 * math.sqrt(contracts * variance[at]) + claim)

    def step(self, least: float) -> float:
        """Steps come from one ladder: counts share lattices, and a claim limit falls on a grid point."""
        severity = self.contract.severity
        base = severity.high - self._origin
        if not 0 < base < math.inf:
            base = abs(severity.mean - self._origin) or math.sqrt(severity.variance)
        return base * 2.0 ** math.ceil(math.log2(least / base))

    @property
    def _is_all_but_certain(self) -> bool:
        """Such a spread is lost in the rounding of any grid, and its shape moves no figure."""
        contract = self.contract
        return contract.frequency is None and contract.variance < (_LEAST_SPREAD * contract.mean) ** 2

    @property
    def _has_negative_claims(self) -> bool:
        return self._lowest_claim < self._origin and self.contract.frequency is not None

    @cached_property
    def log_no_loss(self) -> float:
        costs = float(self.contract.severity.sf(self._origin))
        return float(self.contract.claims.log_pgf(complex(-costs)).real)


@dataclass(frozen=True)
class Inversion:
    """From the distribution function of an annual loss, on ever narrower windows, to its stratum means.

    `mean` and `variance` are the exact ones, which the result is checked against.
    """

    strata: Strata
    mean: float
    variance: float
    chance_of_no_loss: float | None  # None where claims can be negative, so that no window can be narrowed
    first_step: Callable[[int], float]  # for a grid of so many points
    window: Callable[[float, int], Window]  # with this step, on so many points

    def means(self, grids: tuple[int, ...]) -> tuple[Vector, bool]:
        """From the first of these numbers of points that gives the exact moments, and whether any did."""
        means, is_sound = np.empty(0), False
        for points in grids:
            means, is_sound = self._on_grid(points)
            if is_sound:
                break
        means[-1] = max(means[-2:])
        return means, is_sound

    def _on_grid(self, points: int) -> tuple[Vector, bool]:
        step = self.first_step(points)
        for _ in range(40):
            window = self.window(step, points)
            if window.cdf[-1] >= 1 - 0.5 / self.strata.size:
                break
            step *= 2
        else:
            raise ModelError("The annual loss has too heavy a tail to be computed. Set a claim_limit")
        means = self.strata.completed(self.strata.of_lattice(window.values, window.cdf), self.mean)
        is_sound = window.is_sound
        for _ in range(_MAX_ZOOMS):
            if not self._is_crowded(window.cdf):
                break
            step /= _ZOOM
            window = self.window(step, points)
            self._splice_in(means, self.strata.of_lattice(window.values, window.cdf))
            is_sound &= window.is_sound
        return means, is_sound and self._matches_moments(means)

    def _is_crowded(self, cdf: Vector) -> bool:
        """Whether much of what is not a year without loss lies in the lowest part of the window."""
        if (nothing := self.chance_of_no_loss) is None:
            return False
        return cdf[cdf.size // _ZOOM] - nothing > max(0.2 * (1 - nothing), 2 / self.strata.size)

    def _splice_in(self, means: Vector, finer: Vector) -> None:
        """Puts the finer means in place, stretched by a hair so that the overall mean stays exact."""
        if not finer.size:
            return
        weights = self.strata.probabilities[: finer.size]
        had, has = (means[: finer.size] - finer[0]) @ weights, (finer - finer[0]) @ weights
        stretch = had / has if has > 0 and abs(had / has - 1) < 0.01 else 1.0
        means[: finer.size] = finer[0] + (finer - finer[0]) * stretch

    def _matches_moments(self, means: Vector) -> bool:
        """Stratum means keep the mean, can only lose variance, and leave the top stratum on top."""
        spread = float(np.square(means - self.mean) @ self.strata.probabilities)
        scale = abs(self.mean) + math.sqrt(spread)
        return (
            abs(float(means @ self.strata.probabilities) - self.mean) <= 1e-4 * scale
            and spread <= (1 + VARIANCE_TOLERANCE) * self.variance
            and means[-1] >= means[-2] - 0.01 * (means[-2] - means[0]) - 1e-6 * scale
        )


def check_claims_a_year(contracts: int, of_one: float) -> None:
    if contracts * of_one > MAX_CLAIMS:
        raise ModelError(
            f"{contracts:,} contracts make more than {MAX_CLAIMS:,.0f} claims a year, which is the "
            "limit. Lower the unit's contracts or its max"
        )


def distribution_of(spectrum: Complex, points: int) -> tuple[Vector, float]:
    """The distribution function on the window, and by how many steps it lowers the mean to keep it rising."""
    masses = np.asarray(fft.irfft(spectrum, points))[: points // 2] * _untilt(points)
    found = np.cumsum(masses)
    cdf = np.maximum.accumulate(np.maximum(found, 0.0))
    return cdf, float((cdf - found).sum())


def _exp(exponent: Complex) -> Complex:
    # Most frequencies of a large sum vanish, and the complex exponential is the dearest step.
    matters = exponent.real > -50
    spectrum = np.zeros_like(exponent)
    spectrum[matters] = np.exp(exponent[matters])
    return spectrum


@cache
def _log_z(points: int) -> Complex:
    return -(_TILT + 2j * np.pi * np.arange(points // 2 + 1, dtype=np.complex128)) / points


@cache
def _z_less_one(points: int) -> Complex:
    return special.expm1(_log_z(points))


@cache
def _second_difference(points: int) -> Complex:
    """(z + 1/z)/2 − 1: the log transform of a jitter with mean 0 and the variance of one step."""
    return 2 * np.sinh(_log_z(points) / 2) ** 2


@cache
def _untilt(points: int) -> Vector:
    return np.exp(_TILT / points * np.arange(points // 2))


@cache
def _standard_normal(strata: Strata) -> Vector:
    return strata.of_distribution(Normal(0.0, 1.0))


def with_year_effect(means: Vector, variance: float, strata: Strata) -> Vector:
    """The stratum means of Θ·S, from those of S."""
    if variance == 0 or not means.any():
        return means
    effect = _effect(variance, strata)
    if means[0] == means[-1] > 0:
        return means[0] * effect
    step = min(_STEP, math.sqrt(variance) / 200)
    losses, loss_masses = _product(means, effect, strata.probabilities, step)
    gains, gain_masses = _product(-means, effect, strata.probabilities, step)
    nothing = max(1 - loss_masses.sum() - gain_masses.sum(), 0.0)
    cdf = np.cumsum(np.concatenate([gain_masses[::-1], [nothing], loss_masses]))
    lower = strata.of_lattice(np.concatenate([-gains[::-1], [0.0], losses]), cdf / cdf[-1])
    return strata.completed(lower, float(means @ strata.probabilities))


def _product(values: Vector, effect: Vector, probabilities: Vector, step: float) -> tuple[Vector, Vector]:
    """The distribution of Θ times the positive part of `values`, on a geometric grid."""
    if values.max() <= 0:
        return np.empty(0), np.empty(0)
    step = max(step, _log_range(values) / _MAX_POINTS, _log_range(effect) / _MAX_POINTS)
    lowest, masses = _on_geometric_grid(values, probabilities, step)
    lowest_effect, effect_masses = _on_geometric_grid(effect, probabilities, step)
    size = masses.size + effect_masses.size - 1
    padded = fft.next_fast_len(size, real=True)
    first, second = (np.asarray(fft.rfft(each, padded)) for each in (masses, effect_masses))
    product = np.asarray(fft.irfft(first * second, padded))[:size]
    return lowest * lowest_effect * np.exp(step * np.arange(size)), np.maximum(product, 0.0)


def _log_range(values: Vector) -> float:
    top = float(values.max())
    return math.log(top / max(float(values[values > 0].min()), top / _RANGE))


def _on_geometric_grid(values: Vector, probabilities: Vector, step: float) -> tuple[float, Vector]:
    """Splits each positive value between its two neighbours on the grid so that the mean is kept."""
    lowest = float(values.max()) * math.exp(-_log_range(values))
    ratios = values[values > 0] / lowest
    masses = probabilities[values > 0] * np.minimum(ratios, 1.0)
    position = np.log(np.maximum(ratios, 1.0))
    below = (position / step).astype(np.intp)
    upper_share = np.expm1(position - below * step) / math.expm1(step)
    grid = np.zeros(int(below.max()) + 2)
    np.add.at(grid, below, masses * (1 - upper_share))
    np.add.at(grid, below + 1, masses * upper_share)
    return lowest, grid


@lru_cache(maxsize=256)
def _effect(variance: float, strata: Strata) -> Vector:
    return strata.of_distribution(Gamma(1 / variance, variance))
