"""Prints a run's warnings, those to act on first."""

import shutil
import sys
import textwrap
from collections.abc import Sequence

import typer

from ..rows.runs import WarningRow
from ..text.digest import digest
from ..text.escapes import escaped_line
from ..text.weights import WEIGHTS
from .streams import unguarded

_HEADINGS = {"act": "To act on", "check": "To check", "note": "To note"}


def print_warnings(warnings: Sequence[WarningRow], verbose: bool = False) -> None:
    print(end="", flush=True)  # so that they follow the results where both streams go to one file
    lines = digest(warnings, in_full=verbose)
    for weight in WEIGHTS:
        if texts := [line.text for line in lines if line.weight == weight]:
            _print_styled(f"\n{_HEADINGS[weight]}", bold=True, colour="red" if weight == "act" else None)
            for text in texts:
                _print_styled(_wrapped(f"Warning: {escaped_line(text)}"), bold=weight == "act")
    if len(lines) < len(warnings):
        typer.echo(f"\nThe view `warnings` has all {len(warnings):,} in full.", err=True)


def _print_styled(text: str, bold: bool, colour: str | None = None) -> None:
    typer.secho(text, file=unguarded(sys.stderr), err=True, bold=bold, fg=colour)


def _wrapped(text: str) -> str:
    """On a terminal, between words. In a pipe a warning stays one line."""
    if not (sys.stderr and sys.stderr.isatty()):
        return text
    width = shutil.get_terminal_size().columns
    return textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
