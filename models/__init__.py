"""The mathematics of rorac, on arrays: it knows nothing of files, settings or the store.

`distributions` and `fitting` lead from claims to a unit's model, and `reserving` from triangles to reserves.
`loss` adds up a unit's year, `simulation` joins the units in scenarios, `reinsurance` applies the treaties,
and `capital` measures what is left. `transfer` and `exact` hold the closed forms of the papers.
"""

from ..text.notices import ModelError
from .risk import expected_shortfall, shortfall_below, standard_deviation_principle, value_at_risk

__all__ = [
    "ModelError",
    "expected_shortfall",
    "shortfall_below",
    "standard_deviation_principle",
    "value_at_risk",
]
