"""Arrays, roots and threads: the numerical tools that all models share."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np
import psutil
from numpy.typing import NDArray

Item = TypeVar("Item")
Result = TypeVar("Result")

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.integer]

_IN_CACHE = 2**13  # values


def looked_up(table: NDArray, places: Indices) -> NDArray:
    """`table[places]` for one row of valid places, in half the time where they are stored in few bytes."""
    values = np.empty(places.size, table.dtype)
    for start in range(0, places.size, _IN_CACHE):
        part = slice(start, start + _IN_CACHE)
        table.take(places[part], out=values[part], mode="clip")
    return values


def root_between(function: Callable[[float], Any], low: float, high: float, **tolerances: Any) -> float:
    """A root by Brent's method, of a function whose sign differs at the two ends."""
    from scipy.optimize import brentq  # slow to import, and a study of a stored run may not need it

    return float(brentq(function, low, high, **tolerances))  # pyright: ignore[reportArgumentType]


def cores() -> int:
    """How many cores this process may use."""
    affinity = getattr(psutil.Process(), "cpu_affinity", None)
    return len(affinity()) if affinity else psutil.cpu_count() or 1


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], most: int) -> Generator[Result]:
    """The results in the order of the items. An error or Ctrl-C waits only for the items that have begun."""
    threads = min(most, len(items))
    if threads < 2 or (threads := min(threads, cores())) < 2:
        yield from map(work, items)
        return
    context = copy_context()
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(lambda item: context.copy().run(work, item), items)
