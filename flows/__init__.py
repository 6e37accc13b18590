"""The steps of a run, and the Prefect flows that run them."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .planning import plan, recalculate

__all__ = ["plan", "recalculate"]


def __getattr__(name: str) -> Any:
    # Prefect takes seconds to import, and a direct run does without it.
    if name in __all__:
        from . import planning

        return getattr(planning, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
