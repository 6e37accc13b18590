"""How a model says that its answer is in doubt, or that it has none."""

from dataclasses import dataclass


class ModelError(ValueError):
    """The inputs describe something that cannot be computed. The message gives the remedy."""


@dataclass(frozen=True)
class Notice:
    """A warning that goes out with the results. `code` is stable; `message` is for people."""

    code: str
    message: str
    unit: str | None = None
