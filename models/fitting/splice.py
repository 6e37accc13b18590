"""A body for the ordinary claims, spliced to a generalised Pareto tail for the large ones."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ..arrays import Vector
from ..distributions import Distribution, Empirical, Spliced
from .families import FAMILIES, TAIL, Family, fit_family
from .likelihood import Candidate, maximise
from .sample import Sample

BODIES = ("lognormal", "gamma", "weibull")
# The shares of claims below the splice points that are tried, and the fewest claims on either side.
_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 0.999)
LEAST_CLAIMS = 25


def fit_spliced(
    sample: Sample, body: str = "auto", splice_point: float | None = None
) -> Candidate[Distribution] | None:
    """The likeliest splice; None if no point leaves enough claims on both sides.

    An empirical body has no likelihood to compare, so it takes the point that suits the other bodies.

    Examples
    --------
    >>> from rorac.models.distributions import Lognormal
    >>> claims = Lognormal(0, 1).quantile((np.arange(200) + 0.5) / 200)
    >>> fit_spliced(Sample.of(claims), splice_point=1.0).distribution.tail_weight  # the share above 1
    0.5
    """
    points = _splice_points(sample) if splice_point is None else [splice_point]
    bodies = [body] if body in BODIES else BODIES
    fits = [fit for point in points for fit in _fit_at(sample, point, bodies)]
    if not fits:
        return None
    best = max(fits, key=lambda fit: fit.log_likelihood or 0.0)
    if body == "empirical":
        return _with_empirical_body(best, sample)
    return replace(best, estimated=best.estimated + (splice_point is None))


def _splice_points(sample: Sample) -> list[float]:
    seen = sample.as_recorded
    points = np.unique(seen.quantile(_LEVELS))
    fewest = sample.size * np.minimum(seen.sf(points), seen.cdf(points))
    return points[fewest > LEAST_CLAIMS - 1e-6].tolist()


def _fit_at(
    sample: Sample, point: float, bodies: tuple[str, ...] | list[str]
) -> list[Candidate[Distribution]]:
    """The tail is fitted on its own, since the likelihood is the tail's times the rest's."""
    tail, small = fit_family(TAIL, sample.beyond(point)), sample.where(sample.amounts <= point)
    if tail is None or tail.log_likelihood is None or small.distinct < 3:
        return []
    entered = sample.where((sample.amounts > point) & (sample.floors < point))
    if entered.size == 0:
        return []
    fits = []
    for name in bodies:
        body = _Body.of(FAMILIES[name], small, entered, point).fit()
        if body is not None:
            distribution, weight, log_likelihood, errors = body
            errors = errors and {**errors, "tail": tail.standard_errors}
            spliced = Spliced(distribution, tail.distribution, point, weight)
            fits.append(
                Candidate(spliced, "likelihood", sample.size, 5, log_likelihood + tail.log_likelihood, errors)
            )
    return fits


@dataclass(frozen=True, eq=False)
class _Body:
    """The likelihood of the claims up to the splice point, and of the number that pass it."""

    family: Family
    small: Sample
    exact: Sample
    passing: float
    # The splice point, then the points where survival counts: for censored claims, against truncated ones.
    points: Vector
    signed: Vector
    # By the body's parameters, which half of the search's steps leave as they are.
    _known: dict[bytes, tuple[Vector, float]] = field(default_factory=dict)

    @staticmethod
    def of(family: Family, small: Sample, entered: Sample, point: float) -> "_Body":
        places = np.concatenate([small.amounts[small.censored], small.floors, entered.floors])
        signed = np.concatenate([small.weights[small.censored], -small.weights, -entered.weights])
        points, index = np.unique(places[places > 0], return_inverse=True)
        signed = np.bincount(index, signed[places > 0]).astype(float)
        return _Body(
            family, small, small.where(~small.censored), entered.size, np.append(point, points), signed
        )

    def fit(self) -> tuple[Distribution, float, float, dict | None] | None:
        size = self.small.size + self.passing
        start, bounds = self.family.start(self.small), self.family.bounds
        if len(self.signed):
            start, bounds = (*start, math.log(self.passing / self.small.size)), [*bounds, (-20.0, 20.0)]
        best = maximise(self._log_likelihood, start, bounds, size)
        if not math.isfinite(best.value):
            return None
        distribution, weight = self._at(best.point)
        errors = best.standard_errors(
            lambda at: {**self._at(at)[0].parameters(), "tail_weight": self._at(at)[1]}
        )
        if errors is None:
            return distribution, weight, best.value, {"body": None}
        weight_error = errors.pop("tail_weight") or math.sqrt(weight * (1 - weight) / size)
        return distribution, weight, best.value, {"body": errors, "tail_weight": weight_error}

    def _at(self, at: Vector) -> tuple[Distribution, float]:
        return self.family.at(self.small, at[:2]), self._weight(at)

    def _weight(self, at: Vector) -> float:
        """Without truncation or censoring, the tail's weight is its share of the claims."""
        return float(special.expit(at[2])) if len(at) > 2 else self.passing / (self.passing + self.small.size)

    def _log_likelihood(self, at: Vector) -> float:
        if (key := at[:2].tobytes()) not in self._known:
            body = self.family.at(self.small, at[:2])
            of_exact = float(self.exact.weights @ body.logpdf(self.exact.amounts))
            self._known[key] = body.cdf(self.points), of_exact
        (below, of_exact), weight = self._known[key], self._weight(at)
        # A body that lies almost wholly above the splice point has no digits left below it.
        if below[0] < 1e-5:
            return -math.inf
        factor = (1 - weight) / below[0]
        total = of_exact + self.exact.size * math.log(factor)
        return float(total + self.passing * math.log(weight) + self.signed @ np.log1p(-factor * below[1:]))


def _with_empirical_body(fit: Candidate[Distribution], sample: Sample) -> Candidate[Distribution]:
    assert isinstance(fit.distribution, Spliced)
    seen, point = sample.distribution, fit.distribution.splice_point
    body = Empirical(seen.values[seen.values <= point], seen.weights[seen.values <= point])
    distribution = replace(fit.distribution, body=body, tail_weight=float(seen.sf(point)))
    return Candidate(
        distribution,
        "likelihood",
        sample.size,
        standard_errors={"tail": (fit.standard_errors or {}).get("tail")},
    )
