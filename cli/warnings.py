"""Prints a run's warnings, those to act on first."""

import shutil
import sys
import textwrap
from collections.abc import Sequence

import typer

from ..text.digest import WarningRow, digest
from ..text.weights import WEIGHTS

_HEADINGS = {"act": "To act on", "check": "To check", "note": "To note"}


def print_warnings(warnings: Sequence[WarningRow], verbose: bool = False) -> None:
    lines = digest(warnings, in_full=verbose)
    for weight in WEIGHTS:
        if texts := [line.text for line in lines if line.weight == weight]:
            typer.secho(f"\n{_HEADINGS[weight]}", err=True, bold=True, fg="red" if weight == "act" else None)
            for text in texts:
                typer.secho(_wrapped(f"Warning: {text}"), err=True, bold=weight == "act")
    if len(lines) < len(warnings):
        typer.echo(f"\nThe view `warnings` has all {len(warnings):,} in full.", err=True)


def _wrapped(text: str) -> str:
    """On a terminal, between words. In a pipe a warning stays one line."""
    if not (sys.stderr and sys.stderr.isatty()):
        return text
    width = shutil.get_terminal_size().columns
    return textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
