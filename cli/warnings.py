"""Prints a run's warnings, those to act on first."""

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
                typer.secho(f"Warning: {text}", err=True, bold=weight == "act")
    if len(lines) < len(warnings):
        typer.echo(f"\nThe view `warnings` has all {len(warnings):,} in full.", err=True)
