"""Checks on the parameters that a user gives a family, with messages that name the remedy."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, ClassVar

from ...text.names import nearest
from ...text.notices import ModelError

_SPELLINGS = {
    "generalized_pareto": "generalised_pareto",
    "gpd": "generalised_pareto",
    "loglogistic": "log_logistic",
}


class Checked(ABC):
    """A family whose parameters are all numbers. Each must be above 0, unless it has one of the `rules`."""

    family: Any
    rules: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def parameters(self) -> dict[str, Any]: ...

    def __post_init__(self) -> None:
        for name, value in self.parameters().items():
            require(self.family, name, value, self.rules.get(name, "above 0"))


def family_name(text: str, known: Iterable[str]) -> str:
    """The known family that `text` spells, whatever its letter case and separators."""
    name = "_".join(text.lower().replace("-", " ").split())
    name = _SPELLINGS.get(name, name)
    known = list(known)
    if name in known:
        return name
    hint = f' Did you mean "{near}"?' if (near := nearest(name, known)) else ""
    raise ModelError(f'The family "{text}" is not one of {", ".join(known)}.{hint}')


def require_names(family: str, given: Mapping[str, Any], *choices: Sequence[str]) -> None:
    if not any(set(given) == set(names) for names in choices):
        wanted = " or ".join(f"({', '.join(names)})" for names in choices)
        raise ModelError(f"The {family} family takes the parameters {wanted}, not ({', '.join(given)}).")


def require(family: str, name: str, value: Any, rule: str = "a number") -> None:
    is_number = isinstance(value, (float, Real)) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and _RULES[rule](value)):
        raise ModelError(f"The {family} family's `{name}` must be {rule}, not {value!r}.")


_RULES = {
    "a number": lambda value: True,
    "above 0": lambda value: value > 0,
    "0 or more": lambda value: value >= 0,
    "between 0 and 1": lambda value: 0 <= value <= 1,
    "a whole number, 0 or more": lambda value: value >= 0 and value == int(value),
}
