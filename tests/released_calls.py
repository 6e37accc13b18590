"""Lists every function, class and method of `rorac.models` and `rorac.optimise`, with its arguments.

Run on a release, it writes that release's pins: python tests/released_calls.py > tests/released_calls.txt
"""

import inspect
import pkgutil
from functools import cached_property
from importlib import import_module


def arguments(found):
    """Their names in order, with `=` after those that may be left out."""
    if isinstance(found, property | cached_property) or (
        inspect.isclass(found) and issubclass(found, Exception)
    ):
        return []
    return [
        each.name
        + "=" * (each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
        for each in inspect.signature(found).parameters.values()
    ]


def _calls(module):
    for name, found in vars(module).items():
        if (
            name.startswith("_")
            or not callable(found)
            or getattr(found, "__module__", None) != module.__name__
        ):
            continue
        yield name, found
        for member in vars(found) if inspect.isclass(found) else ():
            method = getattr(found, member, None)
            if not member.startswith("_") and (inspect.isroutine(method) or isinstance(method, property)):
                yield f"{name}.{member}", method


if __name__ == "__main__":
    for package in map(import_module, ("rorac.models", "rorac.optimise")):
        for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for name, found in _calls(import_module(each.name)):
                print(f"{each.name}:{name}", *arguments(found))
