"""The fit step: from policies and claims to a loss model for each unit.

`read_experience` groups the data and `fit_experience` fits them, so a changed experience can be refitted.
"""

from ...models.fitting.experience import BookExperience
from ..assemble.fitted import Fitted, FittedUnit, PastYear
from .developing import read_experience
from .settings import fit_key
from .step import fit, fit_experience

__all__ = [
    "BookExperience",
    "Fitted",
    "FittedUnit",
    "PastYear",
    "fit",
    "fit_experience",
    "fit_key",
    "read_experience",
]
