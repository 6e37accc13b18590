"""What a model expects of a year so far, and where the actual figure falls.

Each distribution is a sorted sample of `SIZE` equally likely values. A claim is known by now with the chance
that its `Emergence` gives, so a contract's count is thinned. The year effect and the parameter uncertainty
stay whole, since they act on every part of the year alike.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from .arrays import Vector
from .distributions import Distribution, Mixture
from .distributions.counts import Binomial, Count, NegativeBinomial, Poisson, ZeroInflated
from .loss.book import Book, Unit
from .loss.sources import ClaimProcess, Shock
from .loss.uncertainty import RANGE, common_loadings
from .reserving.emergence import Emergence
from .simulation.claims import LargestClaims

SIZE = 2**13
_LEVELS = (np.arange(SIZE) + 0.5) / SIZE
# A claim is large if a year has this many such, and they are at most this share of its claims.
_LARGE_A_YEAR, _LARGE_SHARE = 5.0, 0.1
_FEWEST_CHANGES = 3
_LEAST_DEVIATION = 0.01  # of a year's growth: a few steady years do not make the next one certain


@dataclass(frozen=True, eq=False)
class Expected:
    """A figure's mean, and its sorted sample if it has a distribution.

    Examples
    --------
    A count that is 0 in half of the years takes any percentile up to 0.5 when it is 0, and is in range:

    >>> count = Expected(0.5, np.repeat([0.0, 1.0], 50))
    >>> count.percentile(0, tie=0.2), count.range, count.outside(0), count.outside(2)
    (0.1, (0.0, 1.0), None, 'above')
    """

    mean: float
    sample: Vector | None = None

    @property
    def range(self) -> tuple[float, float] | None:
        if self.sample is None:
            return None
        low, high = np.quantile(self.sample, RANGE, method="inverted_cdf").tolist()
        return low, high

    def percentile(self, actual: float, tie: float) -> float | None:
        """P(X < actual) + tie·P(X = actual), which is uniform if `tie` is."""
        if self.sample is None:
            return None
        return float(np.mean(self.sample < actual) + tie * np.mean(self.sample == actual))

    def outside(self, actual: float) -> Literal["above", "below"] | None:
        low, high = self.range or (actual, actual)
        return "above" if actual > high else "below" if actual < low else None

    def plus(self, other: "Expected", rng: np.random.Generator) -> "Expected":
        """The sum of two that are independent."""
        if self.sample is None or other.sample is None:
            return Expected(self.mean + other.mean)
        return Expected(self.mean + other.mean, np.sort(self.sample + rng.permutation(other.sample)))


def expected_volume(planned: float, past: Vector, years: int = 1) -> Expected:
    """Off plan by as much as a year's growth was off its mean: Student's t, in logs.

    `past` has the volumes of consecutive years. Too few give no distribution. The errors of growth add up
    over the plan's `years` so far.
    """
    past = past[past > 0]
    changes = np.diff(np.log(past))
    if changes.size < _FEWEST_CHANGES or planned <= 0:
        return Expected(planned)
    deviation = max(changes.std(ddof=1), _LEAST_DEVIATION) * math.sqrt(years)
    return Expected(planned, planned * np.exp(deviation * special.stdtrit(changes.size - 1, _LEVELS)))


def expected_random_count(unit: Unit, contracts: float, elapsed: float) -> Expected:
    """The contract-years of a unit whose count is its renewals and a Poisson number."""
    mean = unit.random_contracts(contracts)
    reach = 8 * math.sqrt(mean) + 8
    counts = np.arange(max(int(mean - reach), 0), mean + reach)
    drawn = counts[np.searchsorted(special.pdtr(counts, mean), _LEVELS)]
    return Expected(contracts * elapsed, (contracts - mean + drawn) * elapsed)


def expected_claims(unit: Unit, contracts: float, emergence: Emergence, rng: np.random.Generator) -> Expected:
    """The known amount of the claims of this many contracts, gross and not discounted."""
    mean = contracts * emergence.amounts * sum(source.mean for source in unit.sources)
    if contracts <= 0 or emergence.amounts <= 0:
        return Expected(0.0)
    sample = np.zeros(SIZE)
    if unit.own is not None:
        process = _known_process(unit, emergence)
        assert process is not None
        years = LargestClaims(process, SIZE, math.inf, contracts, rng).years(contracts)
        sample += emergence.sizes * years.total
    if isinstance(unit.shared, Shock):
        sample += contracts * emergence.amounts * rng.permutation(unit.shared.distribution.quantile(_LEVELS))
    scores = rng.permutation(special.ndtri(_LEVELS))
    sample *= np.exp(math.sqrt(emergence.variance) * scores - emergence.variance / 2)
    return Expected(mean, np.sort(sample))


def large_threshold(unit: Unit, contracts: float, inflation: float = 1.0) -> float | None:
    """A round amount that few of a year's claims exceed. None for a unit that has no single claims."""
    if unit.own is None or (process := unit.own.claim_process()) is None:
        return None
    claims: dict[Distribution, float] = {}
    for each in process.cases:
        if (count := contracts * each.weight * each.factor_mean * process.frequency.mean) > 0:
            claims[each.severity] = claims.get(each.severity, 0.0) + count
    if not claims:
        return None
    chance = min(_LARGE_A_YEAR / sum(claims.values()), _LARGE_SHARE)
    amount = inflation * float(Mixture(tuple(claims), tuple(claims.values())).isf(chance))
    if amount <= 0:
        return None
    # Rounded down, so that the claims at a limit count.
    step = 10.0 ** (math.floor(math.log10(amount)) - 1)
    return math.floor(amount / step - 1e-6) * step


def expected_large_claims(unit: Unit, contracts: float, emergence: Emergence, threshold: float) -> Expected:
    """The number of claims that are known to exceed the threshold, from its generating function."""
    if (process := _known_process(unit, emergence)) is None:
        return Expected(0.0)
    pairs = [(each, float(each.severity.sf(threshold / emergence.sizes))) for each in process.cases]
    mean = contracts * sum(each.weight * each.factor_mean * process.frequency.mean * p for each, p in pairs)
    if mean <= 0:
        return Expected(0.0)
    points = 2 ** math.ceil(math.log2(256 + 32 * mean))
    steps, transform = np.exp(-2j * np.pi * np.arange(points) / points) - 1, np.zeros(points, complex)
    for each, chance in pairs:
        exponent = contracts * each.factor_mean * process.frequency.log_pgf(chance * steps)
        variance = math.expm1(emergence.variance) + (0.0 if process.scales_amounts else each.factor_variance)
        variance = max(variance, 1e-9)
        transform += each.weight * np.exp(-special.log1p(-variance * exponent) / variance)
    below = np.cumsum(np.maximum(np.fft.ifft(transform).real, 0.0))
    return Expected(mean, np.searchsorted(below / below[-1], _LEVELS).astype(float))


def expected_change(change: Distribution, factor: float) -> Expected:
    """Of past years' ultimates: this multiple of their `change` over one year."""
    return Expected(0.0, factor * change.quantile(_LEVELS) if factor and change.variance else None)


def of_book(book: Book, units: Mapping[int, Expected], rng: np.random.Generator, is_loss: bool) -> Expected:
    """The sum over these units, whose ranks follow the book's copula.

    The losses of units that learn from each other also share an error, which their reserves do not.
    """
    mean = sum(each.mean for each in units.values())
    samples = {index: each.sample for index, each in units.items() if each.sample is not None}
    if not samples:
        return Expected(mean)
    copula, size = book.dependence.copula, len(book.members)
    uniforms = rng.random((size + (copula.extra_dimensions if copula else 0), SIZE))
    scores, common = copula.scores(uniforms) if copula else uniforms, rng.standard_normal(SIZE)
    member_of = {index: at for at, member in enumerate(book.members) for index in member}
    loadings, total = common_loadings(book) * is_loss, np.zeros(SIZE)
    for index, sample in samples.items():
        own = special.ndtri(_LEVELS)[scores[member_of[index]].argsort().argsort()]
        total[np.argsort(math.sqrt(1 - loadings[index] ** 2) * own + loadings[index] * common)] += sample
    certain = sum(each.mean for each in units.values() if each.sample is None)
    return Expected(mean, np.sort(total) + certain)


def _known_process(unit: Unit, emergence: Emergence) -> ClaimProcess | None:
    process = unit.own.claim_process() if unit.own else None
    return process and replace(process, frequency=_thinned(process.frequency, emergence.claims))


def _thinned(count: Count, share: float) -> Count:
    """Each claim is kept with this chance."""
    if isinstance(count, ZeroInflated):
        return replace(count, base=_thinned(count.base, share))
    if isinstance(count, Binomial):
        return replace(count, p=min(count.p * share, 1.0))
    assert isinstance(count, Poisson | NegativeBinomial)
    return replace(count, rate=count.rate * share)
