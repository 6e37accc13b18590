"""Standard output and error, through which no control code passes, whoever prints it."""

import io
import sys
from typing import Any, TextIO

from ..text.words import escaped


class _Escaping:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(escaped(text))
        return len(text)

    def writelines(self, lines: list[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # Typer would write to it directly
            raise AttributeError(name)
        return getattr(self.stream, name)


def guard_streams() -> None:
    """For the rest of the process, so that what is printed at its exit is covered too."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a unit's name may not fit the terminal's encoding
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is not None:
            setattr(sys, name, _Escaping(stream))


def unguarded(stream: TextIO) -> TextIO:
    """For colours of our own, and for output that must stay as it is."""
    return stream.stream if isinstance(stream, _Escaping) else stream
