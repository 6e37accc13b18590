"""`rorac stress` as a Prefect flow."""

# ruff: noqa: E402

from pathlib import Path

from ..runtime.environment import protect_prefects_own_server, set_defaults

set_defaults()  # Prefect reports home as it is imported, unless it has been told not to
protect_prefects_own_server()

from prefect import flow

from ..runtime.tasks import PrefectRunner, keeping_run_log
from .steps import run_stress


@flow(name="rorac-stress", persist_result=False)
def stress(workspace: Path | str, run_id: int | None = None, samples: int | None = None) -> int:
    """Test a run's plan under bootstrap samples, rival models and stresses, each a mapped task.

    Returns the id under which the results are stored in the workspace's `rorac.duckdb`.
    """
    with keeping_run_log():
        return run_stress(Path(workspace).expanduser().absolute(), run_id, samples, PrefectRunner())
