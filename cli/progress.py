"""Shows on standard error what the steps log."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..text.progress import line, log


class Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed terminal is no reason to lose a run
            print(line(record.levelno, record.getMessage()), file=sys.stderr, flush=True)


@contextmanager
def showing_progress() -> Iterator[None]:
    logger, handler = log.logger, Lines()
    level, propagates = logger.level, logger.propagate
    logger.setLevel(logging.INFO)
    logger.propagate = False  # Prefect gives the root logger a handler, which would print each line again
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates
