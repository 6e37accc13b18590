"""What carries out the steps of a run: this process as it is, or Prefect."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TypeVar

from ...inputs.settings.operations import ComputeSettings
from ..findings import Mapper, map_directly

Result = TypeVar("Result")


def say(message: str) -> None:
    """Report on standard error. A closed terminal is no reason to lose a run."""
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)


class Engine:
    """Runs each step directly. `flows.tasks.PrefectEngine` runs the same steps as tasks."""

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        return work()

    def mapper(self, compute: ComputeSettings) -> AbstractContextManager[Mapper]:
        if compute.engine == "dask":
            self.progress("A direct run does not use Dask. Give --prefect to use it.")
        return nullcontext(map_directly)

    def progress(self, message: str) -> None:
        say(message)

    def published(self, workspace: Path, run_id: int) -> None:
        """Called once a run's results are in the store."""
