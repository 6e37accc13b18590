"""Loss distributions: frozen, vectorised, and accurate in the far tail."""

from .base import Distribution
from .composite import Mapped, Spliced
from .empirical import Empirical
from .heavy import Burr, GeneralisedPareto, LogLogistic, Pareto
from .light import Constant, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull
from .mixed import Excess, Mixture
from .named import make_distribution
from .tabulated import Tabulated

__all__ = [
    "Burr",
    "Constant",
    "Distribution",
    "Empirical",
    "Excess",
    "Exponential",
    "Gamma",
    "GeneralisedPareto",
    "LogLogistic",
    "Lognormal",
    "Mapped",
    "Mixture",
    "Normal",
    "Pareto",
    "Spliced",
    "Tabulated",
    "Uniform",
    "Weibull",
    "make_distribution",
]
