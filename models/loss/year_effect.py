"""Θ·S, a loss times an independent gamma year effect with mean 1, as a convolution of logarithms."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arrays import Vector
from ..distributions import Gamma
from .strata import Strata

_STEP = 1e-3
_MAX_POINTS = 2**14
_RANGE = 1e10  # values this much below the largest are split between the lowest grid point and 0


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
    """The law of Θ times the positive part of `values`, on a geometric grid."""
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
