"""Loss distributions: frozen, vectorised, and accurate in the far tail."""

from .base import Distribution
from .composite import Excess, Mapped, Mixture, Spliced
from .empirical import Empirical, Tabulated
from .heavy import Burr, GeneralisedPareto, LogLogistic, Pareto
from .light import Constant, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull
from .named import make_distribution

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
