"""Distributions from their names and parameters, as the settings and the `fits` view write them."""

from collections.abc import Mapping
from typing import Any

from ...text.notices import ModelError
from ..terms import Terms
from .base import Distribution, family_name, require_names
from .composite import Excess, Mapped, Mixture, Spliced
from .empirical import Empirical, Tabulated
from .heavy import Burr, GeneralisedPareto, LogLogistic, Pareto
from .light import Constant, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull


def _inner(description: Any) -> Distribution:
    if not isinstance(description, Mapping) or not isinstance(description.get("family"), str):
        raise ModelError(f"Expected a table with a `family` and its parameters, not {description!r}.")
    return make_distribution(**description)


def _spliced(body: Any, tail: Any, splice_point: float, tail_weight: float) -> Spliced:
    return Spliced(_inner(body), _inner(tail), splice_point, tail_weight)


def _mapped(base: Any, knots: list[float], slopes: list[float]) -> Mapped:
    return Mapped(_inner(base), Terms(_listed(knots), _listed(slopes)))


def _excess(base: Any, deductible: float) -> Excess:
    return Excess(_inner(base), deductible)


def _mixture(parts: list[Any], weights: list[float]) -> Mixture:
    return Mixture(tuple(_inner(part) for part in _listed(parts)), _listed(weights))


def _listed(values: Any) -> tuple[Any, ...]:
    if not isinstance(values, list | tuple):
        raise ModelError(f"Expected a list in square brackets, not {values!r}.")
    return tuple(values)


# Each way to state a family: its parameters, and what builds it from them in that order.
_FAMILIES: dict[str, dict[tuple[str, ...], Any]] = {
    "constant": {("value",): Constant},
    "normal": {("mean", "sd"): Normal},
    "lognormal": {("mu", "sigma"): Lognormal, ("mean", "sd"): Lognormal.from_moments},
    "gamma": {("shape", "scale"): Gamma},
    "exponential": {("mean",): Exponential},
    "weibull": {("shape", "scale"): Weibull},
    "uniform": {("low", "high"): Uniform},
    "pareto": {("alpha", "scale"): Pareto},
    "generalised_pareto": {("shape", "scale"): GeneralisedPareto},
    "burr": {("alpha", "shape", "scale"): Burr},
    "log_logistic": {("shape", "scale"): LogLogistic},
    "empirical": {("values",): Empirical, ("values", "weights"): Empirical},
    "spliced": {("body", "tail", "splice_point", "tail_weight"): _spliced},
    "mapped": {("base", "knots", "slopes"): _mapped},
    "excess": {("base", "deductible"): _excess},
    "mixture": {("parts", "weights"): _mixture},
    "tabulated": {("points", "survival"): Tabulated.of},
}


def make_distribution(family: str, **parameters: Any) -> Distribution:
    """A loss distribution from its name and parameters, as the settings write them.

    Parameters
    ----------
    family
        One of those below, in any letter case.
    **parameters
        ==================  =====================================  =========================================
        Family              Parameters                             P(X > x), or what X is
        ==================  =====================================  =========================================
        constant            value                                  Always `value`
        normal              mean, sd                               Φ((mean − x) / sd)
        lognormal           mu, sigma; or mean, sd                 Φ((mu − log x) / sigma)
        gamma               shape, scale                           Γ(shape, x / scale) / Γ(shape)
        exponential         mean                                   exp(−x / mean)
        weibull             shape, scale                           exp(−(x / scale)^shape)
        uniform             low, high                              (high − x) / (high − low)
        pareto              alpha, scale                           (1 + x / scale)^−alpha
        generalised_pareto  shape, scale                           (1 + shape·x / scale)^(−1 / shape)
        burr                alpha, shape, scale                    (1 + (x / scale)^shape)^−alpha
        log_logistic        shape, scale                           1 / (1 + (x / scale)^shape)
        empirical           values, and optional weights           One of the values
        tabulated           points, survival                       Straight lines through the table
        spliced             body, tail, splice_point, tail_weight  The body, or the splice point plus the tail
        mixture             parts, weights                         One of the parts
        mapped              base, knots, slopes                    What these terms pay of the base
        excess              base, deductible                       The base's excess, given that there is one
        ==================  =====================================  =========================================

        A distribution within another is a dict with a `family` and its parameters.

    Raises
    ------
    ModelError
        The family is unknown, or a parameter is missing or out of range.

    Examples
    --------
    >>> pareto = make_distribution("pareto", alpha=2, scale=1000)
    >>> print(f"{pareto.mean:g} {pareto.sf(1000):g} {pareto.quantile(0.99):g}")
    1000 0.25 9000
    >>> make_distribution(**pareto.describe()) == pareto
    True
    """
    family = family_name(family, _FAMILIES)
    require_names(family, parameters, *_FAMILIES[family])
    names = next(names for names in _FAMILIES[family] if set(names) == set(parameters))
    try:
        return _FAMILIES[family][names](*(parameters[name] for name in names))
    except ModelError:
        raise
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise ModelError(f"The {family} family needs numbers for {', '.join(names)}.") from error
