"""Turns whatever ends a command into one message and an exit status."""

import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from ..text.interruptions import interruptible

FAILED, BAD_INPUT, NO_PLAN = 1, 2, 3


@contextmanager
def exit_statuses() -> Iterator[None]:
    # As an exception, SIGTERM unwinds the stack, which stops the servers that the command started.
    _interrupt_on(signal.SIGTERM, error=lambda: SystemExit(128 + signal.SIGTERM))
    try:
        with interruptible():
            yield
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except Exception as error:
        from ..flows import errors

        if os.environ.get("RORAC_DEBUG"):
            traceback.print_exc()
        no_plan = isinstance(error, errors.NoPlanError)
        print(f"{'No plan' if no_plan else 'Error'}: {errors.explain(error)}", file=sys.stderr)
        sys.exit(NO_PLAN if no_plan else BAD_INPUT if isinstance(error, errors.BAD_INPUT) else FAILED)


@contextmanager
def until_stopped() -> Iterator[Callable[[], bool]]:
    """For a command whose ordinary end is a signal. It can ask if one came, as a library may swallow it."""
    # A shell starts a background job with SIGINT ignored.
    received = _interrupt_on(signal.SIGINT, signal.SIGTERM, error=KeyboardInterrupt)
    with suppress(KeyboardInterrupt):
        yield lambda: bool(received)


def _interrupt_on(*numbers: int, error: Callable[[], BaseException]) -> list[int]:
    """Makes these signals raise the error, and returns the list in which each is noted."""
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        raise error()

    for number in numbers:
        signal.signal(number, stop)
    return received
