"""How much each code of warning matters. Every module here lists those of one topic.

`ACT`: the plan or its figures may be wrong until the reader does something.
`CHECK`: an assumption, or an oddity in the data, that the reader should confirm.
`NOTE`: what was done, or what a figure means; it asks for nothing.
`JOINED`, where a module has it: the one sentence for a code's warnings about several `{units}`.
"""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import Literal

Weight = Literal["act", "check", "note"]
WEIGHTS: tuple[Weight, ...] = ("act", "check", "note")


@cache
def topics() -> list[ModuleType]:
    return [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]


@cache
def weights_by_code() -> dict[str, Weight]:
    return {
        code: weight
        for topic in topics()
        for weight in WEIGHTS
        for code in getattr(topic, weight.upper(), ())
    }


def weight_of(code: str) -> Weight:
    return weights_by_code().get(code, "check")


def joined_sentence(code: str) -> str | None:
    return next((topic.JOINED[code] for topic in topics() if code in getattr(topic, "JOINED", ())), None)
