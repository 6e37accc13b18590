"""The fit step: from policies and claims to a loss model for each unit.

`read_experience` groups the data and `fit_experience` fits them, so a changed experience can be refitted.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["fit_experience", "read_experience"]

if TYPE_CHECKING:
    from .developing import read_experience
    from .step import fit_experience
else:
    _HOMES = {"fit_experience": "step", "read_experience": "developing"}

    def __getattr__(name: str) -> object:
        # A study of a stored run reuses its fits, and does without the code that makes them.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
