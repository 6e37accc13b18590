"""Plans how many contracts each business unit writes, and what to cede, to earn the most on capital.

`rorac.run` plans a workspace or data frames, and `rorac.open_run` opens a stored run. Both give a `Run`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["InputError", "NoPlanError", "Run", "open_run", "run"]

if TYPE_CHECKING:
    from .api.entry import open_run, run
    from .api.results import Run
    from .flows.errors import NoPlanError
    from .text.errors import InputError
else:
    _HOMES = {
        "InputError": "text.errors",
        "NoPlanError": "flows.errors",
        "Run": "api.results",
        "open_run": "api.entry",
        "run": "api.entry",
    }

    def __getattr__(name: str) -> object:
        # pandas and DuckDB take a second to import, and `rorac --help` does without them.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
