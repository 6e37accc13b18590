"""Mathematics on arrays."""

from ..text.notices import ModelError
from .risk import expected_shortfall, shortfall_below, standard_deviation_principle, value_at_risk

__all__ = [
    "ModelError",
    "expected_shortfall",
    "shortfall_below",
    "standard_deviation_principle",
    "value_at_risk",
]
