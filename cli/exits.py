"""Turns whatever ends a command into one message and an exit status."""

import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

FAILED, BAD_INPUT, NO_PLAN = 1, 2, 3


@contextmanager
def exit_statuses() -> Iterator[None]:
    # As an exception, SIGTERM unwinds the stack, which stops the servers that the command started.
    signal.signal(signal.SIGTERM, _stop)
    try:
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
def until_stopped() -> Iterator[None]:
    """For a command whose ordinary end is a signal."""
    # A shell starts a background job with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        yield


def _stop(number: int, frame: FrameType | None) -> None:
    sys.exit(128 + number)
