"""Which draws of the severity a unit gets."""

import math

import numpy as np

from ..experience import UnitExperience
from ..families import FAMILIES
from ..options import FitOptions
from ..sample import Sample
from ..selection import is_fixed_benefit
from ..severity import has_limit
from .draws import Limits, SeverityDraws, observed_draws
from .family import family_draws
from .tail import spliced_draws

# Where nothing limits a claim, the model stops it at this many times the unit's largest.
CEILING = 100


def largest_claim(unit: UnitExperience, options: FitOptions) -> float:
    """The most that a claim can cost in the model. Some of the tails that the data allow have no mean."""
    if has_limit(unit, options):
        return min(options.claim_limit, float(unit.covers.limit.max(initial=0.0)) or math.inf)
    limits = unit.covers.limit[np.isfinite(unit.covers.limit)]
    return max(CEILING * float(unit.claims.amount.max(initial=0.0)), float(limits.max(initial=0.0)))


def severity_draws(unit: UnitExperience, options: FitOptions, book: Sample | None) -> SeverityDraws:
    """`book` holds all units' claims, for a unit that has none."""
    net = unit.claims.net_sample()
    if options.severity is not None and not net.size and book is not None:
        return observed_draws(book, options.claim_limit)
    if options.severity is None or not net.size:
        return observed_draws(Sample.of([1.0]), 1.0)
    cap, limits = largest_claim(unit, options), Limits.of(unit.covers, net)
    if options.severity == "empirical" or is_fixed_benefit(net) or not net.distinct:
        return observed_draws(net, cap)
    if options.severity in FAMILIES and net.distinct >= len(FAMILIES[options.severity].bounds):
        sample = unit.claims.ground_up_sample() if options.deductibles == "truncated" else net
        return family_draws(FAMILIES[options.severity], sample, unit.covers, limits, cap)
    return spliced_draws(net, limits, cap, options.splice_point) or observed_draws(net, cap)
