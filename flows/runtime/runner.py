"""What carries out the steps of a run: this process as it is, or Prefect."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TypeVar

from ...inputs.settings.operations import ComputeSettings
from ...text.progress import log
from ..findings import Mapper, map_directly

Result = TypeVar("Result")


class Runner:
    """Runs each step directly. `tasks.PrefectRunner` runs the same steps as tasks."""

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        return work()

    def mapper(self, compute: ComputeSettings) -> AbstractContextManager[Mapper]:
        if compute.engine == "dask":
            log.info("A direct run does not use Dask. Give --prefect to use it.")
        return nullcontext(map_directly)

    def published(self, workspace: Path, run_id: int) -> None:
        """Called once a run's results are in the store."""
