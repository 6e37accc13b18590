"""How a model says that its answer needs a warning, or that it has none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .codes import Code
from .errors import InputError
from .words import in_prose


class ModelError(ValueError):
    """The inputs describe something that cannot be computed. The message gives the remedy.

    Examples
    --------
    >>> from rorac.models import value_at_risk
    >>> try:
    ...     value_at_risk([1, 2, 3], level=99)
    ... except ModelError as error:
    ...     print(error)
    The level must be a fraction between 0 and 1, such as 0.99, not 99
    """


@dataclass(frozen=True)
class Notice:
    """A warning that goes out with the results. `code` is stable; `message` is for people."""

    code: Code
    message: str
    unit: str | None = None


@dataclass(frozen=True)
class Stop(Notice):
    """What the data and settings leave open, and that moves the answer. Stating `setting` settles it.

    It travels with the warnings, and the steps go on as best they can, so that one run lists all its stops.
    """

    setting: str = field(kw_only=True)


class Stopped(InputError):
    """A run that has `stops`, and no figures."""

    def __init__(self, stops: Sequence[Stop]) -> None:
        super().__init__(tuple(stops))
        self.stops = tuple(stops)

    def __str__(self) -> str:
        if len(self.stops) == 1:
            return self.stops[0].message
        return "\n- ".join([f"{len(self.stops)} things need settling:", *(s.message for s in self.stops)])


def stops_among(notices: Iterable[Notice]) -> list[Stop]:
    return [notice for notice in dict.fromkeys(notices) if isinstance(notice, Stop)]


def refuse(notices: Iterable[Notice]) -> None:
    """Raises `Stopped` if any of them is a stop."""
    if stops := stops_among(notices):
        raise Stopped(stops)


def no_effect(keys: Sequence[str], why: str, unit: str | None = None) -> Notice:
    """The warning for settings that were given, and change nothing."""
    message = f"{in_prose(keys, 400)} {'has' if len(keys) == 1 else 'have'} no effect: {why}."
    return Notice(Code.SETTING_UNUSED, message, unit)


def figure(value: float, digits: int = 6) -> str:
    """An amount for a message, to at least these digits. A large one is written out, with no exponent."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"
