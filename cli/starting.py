"""What `rorac init` prints."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from ..flows.workspace import start_workspace
from ..text.escapes import escaped_line


def start(workspace: Path, files: Sequence[Path], unit: str | None) -> None:
    path, starter = start_workspace(workspace, files, unit)
    for line in starter.readings:
        print(escaped_line(line))
    print(f"Wrote {path}. Read it through, then `rorac run`.")
    if notes := starter.to_do:
        print("\nMarked TO DO in it:")
    for note in notes:
        print(textwrap.fill(note, 110, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))
