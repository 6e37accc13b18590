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


def figure(value: float, digits: int = 6) -> str:
    """An amount for a message, to at least these digits. A large one is written out, with no exponent."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"
