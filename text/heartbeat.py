"""Breaks a long silence, so that whoever reads a log can tell slow work from none."""

import threading
import time
from datetime import timedelta

from .progress import Progress

SILENCE_SECONDS = 30.0


class Heartbeat:
    """While it is entered, repeats the last line that it `heard` whenever no other has followed for long."""

    def __init__(self, write: Progress) -> None:
        self._write, self._ended = write, threading.Event()
        self._line = "Starting"
        self._began = self._spoke = time.monotonic()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def heard(self, line: str) -> None:
        self._line, self._spoke = line, time.monotonic()

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._thread.join()

    def _beat(self) -> None:
        while not self._ended.wait(SILENCE_SECONDS / 10):
            if (now := time.monotonic()) - self._spoke >= SILENCE_SECONDS:
                self._spoke = now
                self._write(
                    f"Still at work after {timedelta(seconds=round(now - self._began))}: {self._line}"
                )
