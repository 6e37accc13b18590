"""Makes Ctrl-C and SIGTERM stop the work, wherever they land.

A signal's handler raises its exception in whatever code is running, and some code drops it: HiGHS then
reports a solver error, DuckDB raises an error of its own, and a destructor prints it and goes on.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType

# What the handlers have raised, for each `interruptible` block that is open.
_raised: list[list[BaseException]] = []


@contextmanager
def interruptible() -> Iterator[None]:
    """If a signal's handler raises during the block, the block ends with that exception and no other.

    The program's own handlers stay in charge, so one that raises nothing stops nothing.
    """
    stop_if_interrupted()
    if threading.current_thread() is not threading.main_thread():  # handlers run in no other
        yield
        return
    raised: list[BaseException] = []
    depth = len(_raised)
    try:
        _raised.append(raised)
        with ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, partial(_noting, raised, handler))
            yield
    finally:
        del _raised[depth:]  # with those of blocks that a suspended generator holds open
        if raised:
            raise raised[-1] from None


def stop_if_interrupted() -> None:
    """Raises again what a handler has raised, in case it was dropped. Call it before a lasting change."""
    for raised in _raised:
        if raised:
            raise raised[-1] from None


def _noting(
    raised: list[BaseException], handler: Callable[..., object], number: int, frame: FrameType | None
) -> None:
    try:
        handler(number, frame)
    except BaseException as error:
        raised.append(error)
        raise
