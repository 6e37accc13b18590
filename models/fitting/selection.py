"""Fitting the severity families to a sample, measuring their distance from it, and choosing among them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...text.codes import Code
from ...text.notices import ModelError, figure
from ..distributions import Constant, Distribution, Exponential
from .families import FAMILIES, fit_family
from .likelihood import Candidate, by_bic
from .options import FitOptions
from .robust import ESTIMATORS, fit_robustly
from .sample import Sample, kaplan_meier
from .splice import LEAST_CLAIMS, fit_spliced

# The exponential and the generalised Pareto are fitted on request: the gamma and the Pareto stand for them.
AUTOMATIC = ("lognormal", "gamma", "weibull", "pareto", "log_logistic", "burr", "spliced")
_OPEN_CHOICES = ("auto", "runner_up")
# With fewer claims than this, no Burr or splice is tried unasked, and a heavy tail's narrow win is chance.
_FEW_CLAIMS = 30
_NARROW_WIN = 2.0
# A fit that gives the largest claim less than this chance yields to a better one this close in BIC.
_PLAUSIBLE = 0.025
_CLOSE_RIVAL = 6.0


@dataclass(frozen=True)
class Selection:
    """The severity that is used, and the other fits, best first."""

    chosen: Candidate[Distribution]
    rivals: tuple[Candidate[Distribution], ...] = ()
    # The code and message of each warning about the choice.
    warnings: tuple[tuple[Code, str], ...] = ()


def select(sample: Sample, options: FitOptions, is_limited: bool) -> Selection:
    """The family that the options name, or else the best by BIC; of robust fits, by Kolmogorov–Smirnov.

    Examples
    --------
    >>> from rorac.models.distributions import Lognormal
    >>> sample = Sample.of(Lognormal(7, 1.5).quantile((np.arange(200) + 0.5) / 200))
    >>> select(sample, FitOptions(), is_limited=False).chosen.distribution.family
    'lognormal'
    """
    if is_flat(sample) or sample.distinct < 2:
        return _fallback(sample)
    ranked = _ranked(sample, options)
    if options.severity in _OPEN_CHOICES:
        if not ranked:
            return _fallback(sample)
        chosen, warnings = _automatic(ranked, sample, options, is_limited)
    else:
        chosen = next((fit for fit in ranked if fit.distribution.family == options.severity), None)
        warnings = ()
        if chosen is None:
            raise ModelError(_why_not(sample, options))
    return Selection(chosen, tuple(fit for fit in ranked if fit is not chosen), warnings)


def fit_one(family: str, sample: Sample, options: FitOptions) -> Candidate[Distribution] | None:
    if options.method == "robust":
        return fit_robustly(family, sample, options.diagnostics) if family in ESTIMATORS else None
    if family == "spliced":
        return fit_spliced(sample, options.body, options.splice_point)
    return fit_family(FAMILIES[family], sample)


def observed(sample: Sample) -> Selection:
    return Selection(Candidate(sample.as_recorded, "empirical", sample.size))


def is_flat(sample: Sample) -> bool:
    return sample.log_spread < 1e-6


def is_fixed_benefit(sample: Sample) -> bool:
    """Three or more claims that are all equal have no shape to borrow, and no tail."""
    return is_flat(sample) and sample.size >= 3


def _ranked(sample: Sample, options: FitOptions) -> list[Candidate[Distribution]]:
    families = [name for name in AUTOMATIC if sample.size >= _FEW_CLAIMS or name not in ("burr", "spliced")]
    if options.severity is not None and options.severity not in _OPEN_CHOICES:
        families = [
            options.severity,
            *(name for name in families if options.diagnostics and name != options.severity),
        ]
    fits = [fit for family in families if (fit := fit_one(family, sample, options))]
    if options.method == "robust":
        return sorted(
            fits, key=lambda fit: round(goodness_of_fit(fit.distribution, sample).kolmogorov_smirnov, 9)
        )
    return by_bic(fits)


def _automatic(
    ranked: list[Candidate[Distribution]], sample: Sample, options: FitOptions, is_limited: bool
) -> tuple[Candidate[Distribution], tuple[tuple[Code, str], ...]]:
    """If the best fit has no mean it is still chosen, so that the caller refuses it."""
    best = ranked[0]
    usable = [fit for fit in ranked if is_limited or fit.distribution.tail_index > 1]
    if best not in usable:
        light = [
            fit for fit in usable if math.isinf(fit.distribution.tail_index) and _lag(fit, best) < _NARROW_WIN
        ]
        if not light or sample.size >= _FEW_CLAIMS:
            return best, ()
        return light[0], _unsure_tail(light[0], best)
    if options.method == "likelihood":
        close = [fit for fit in usable if _lag(fit, best) < _CLOSE_RIVAL]
        best = next((fit for fit in close if sample.chance_of_largest(fit.distribution) >= _PLAUSIBLE), best)
    if options.severity == "runner_up":
        return next((fit for fit in usable if fit is not best), best), ()
    reach = _NARROW_WIN if sample.chance_of_largest(best.distribution) >= _PLAUSIBLE else _CLOSE_RIVAL
    heavy = [fit for fit in ranked if fit not in usable and _lag(fit, best) < reach]
    return best, _unsure_tail(best, heavy[0]) if heavy else ()


def _unsure_tail(used: Candidate[Distribution], heavy: Candidate[Distribution]) -> tuple[tuple[Code, str]]:
    message = (
        f"A {heavy.distribution.family} severity without a mean fits its claims about as well as the "
        f"{used.distribution.family} that is used. Set `claim_limit` to the most that one claim can cost."
    )
    return ((Code.CLAIM_LIMIT_ASSUMED, message),)


def _lag(fit: Candidate[Distribution], best: Candidate[Distribution]) -> float:
    return math.inf if fit.bic is None or best.bic is None else fit.bic - best.bic


def _fallback(sample: Sample) -> Selection:
    if sample.size < 1.5:
        distribution = Exponential(sample.mean)
        message = "It has a single claim, so its severity is taken to be exponential with that mean."
    elif is_flat(sample):
        distribution = Constant(sample.mean)
        message = f"All its claims cost {figure(sample.mean)}, so no claim in the model costs more or less."
    else:
        message = (
            "Too few of its claims differ in amount to fit a family, so its severity is the observed claims."
        )
        return replace(observed(sample), warnings=((Code.FEW_CLAIMS, message),))
    return Selection(Candidate(distribution, "fallback", sample.size), warnings=((Code.FEW_CLAIMS, message),))


def _why_not(sample: Sample, options: FitOptions) -> str:
    if options.method == "robust" and options.severity not in ESTIMATORS:
        return (
            f'there is no robust {options.severity} fit. Use `method = "likelihood"`, '
            f"or one of {', '.join(ESTIMATORS)}."
        )
    if options.severity == "spliced" and options.splice_point is not None:
        return (
            f"the `splice_point` of {figure(options.splice_point)} must have three different claims below it "
            f"and two above. Its claims run from {figure(sample.amounts[0])} to {figure(sample.amounts[-1])}."
        )
    if options.severity == "spliced":
        return (
            f"a spliced severity needs {LEAST_CLAIMS} claims on each side of its splice point, and it has "
            f'{sample.size:,.0f} in all. Set `splice_point`, or use `severity = "auto"`.'
        )
    return (
        f'its {sample.size:,.0f} claims do not settle a {options.severity} severity. Use `severity = "auto"`.'
    )


@dataclass(frozen=True)
class Goodness:
    """Three distances between a fit and its sample. The smaller they are, the better it fits."""

    kolmogorov_smirnov: float
    cramer_von_mises: float
    # None if the fit calls an observed claim impossible.
    anderson_darling: float | None


def goodness_of_fit(distribution: Distribution, sample: Sample) -> Goodness:
    """Compares each claim's fitted probability, given that it passed its floor, with a uniform one.

    Censored claims enter by Kaplan–Meier, and the comparison ends at the last claim if that is censored.
    """
    with np.errstate(invalid="ignore"):
        log_above = np.nan_to_num(
            distribution.logsf(sample.amounts) - distribution.logsf(sample.floors),
            nan=-np.inf,
            neginf=-np.inf,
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
