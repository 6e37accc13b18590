"""How a model says that its answer is in doubt, or that it has none."""

from collections.abc import Sequence
from dataclasses import dataclass

from .words import in_prose


class ModelError(ValueError):
    """The inputs describe something that cannot be computed. The message gives the remedy."""


@dataclass(frozen=True)
class Notice:
    """A warning that goes out with the results. `code` is stable; `message` is for people."""

    code: str
    message: str
    unit: str | None = None


def no_effect(keys: Sequence[str], why: str, unit: str | None = None) -> Notice:
    """The warning for settings that were given, and change nothing."""
    message = f"{in_prose(keys, 400)} {'has' if len(keys) == 1 else 'have'} no effect: {why}."
    return Notice("setting_unused", message, unit)


def figure(value: float, digits: int = 6) -> str:
    """An amount for a message, to at least these digits. A large one is written out, with no exponent."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"
