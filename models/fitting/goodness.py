"""Distances between a fitted severity and the claims."""

from dataclasses import dataclass

import numpy as np

from ..distributions import Distribution
from .sample import Sample, kaplan_meier


@dataclass(frozen=True)
class Goodness:
    kolmogorov_smirnov: float
    cramer_von_mises: float
    # None if the fit calls an observed claim impossible.
    anderson_darling: float | None


def goodness_of_fit(law: Distribution, sample: Sample) -> Goodness:
    """Compares each claim's fitted probability, given that it passed its floor, with the uniform law.

    Censored claims enter by Kaplan–Meier, and the comparison ends at the last claim if that is censored.
    """
    with np.errstate(invalid="ignore"):
        log_above = np.nan_to_num(
            law.logsf(sample.amounts) - law.logsf(sample.floors), nan=-np.inf, neginf=-np.inf
        )
    order = np.lexsort((sample.censored, -log_above))
    # The observed share is `seen[i]` while the fitted probability runs from `fitted[i]` to `fitted[i + 1]`.
    seen = np.append(0.0, 1 - kaplan_meier(sample.weights[order], sample.censored[order]))
    log_above = np.concatenate([[0.0], np.minimum(log_above[order], 0.0), [-np.inf]])
    if sample.censored[order[-1]]:
        seen, log_above = seen[:-1], log_above[:-1]
    fitted = -np.expm1(log_above)
    before, after = fitted[:-1] - seen, fitted[1:] - seen
    with np.errstate(divide="ignore", invalid="ignore"):
        lower = np.where(seen > 0, seen**2 * np.diff(np.log(fitted)), 0.0)
        upper = np.where(seen < 1, (1 - seen) ** 2 * -np.diff(log_above), 0.0)
        weighted = sample.size * float(lower.sum() + upper.sum() - fitted[-1])
    return Goodness(
        float(np.abs([before, after]).max()),
        sample.size * float((after**3 - before**3).sum()) / 3,
        weighted if np.isfinite(weighted) else None,
    )
