"""`rorac stress` as a Prefect flow."""

# ruff: noqa: E402

from pathlib import Path

from ..runtime.environment import protect_prefects_own_server, set_defaults

set_defaults()  # Prefect reports home as it is imported, unless it has been told not to
protect_prefects_own_server()

from ..runtime.tasks import flow_runner
from ..runtime.withholding import discreet_flow
from .steps import run_stress


@discreet_flow("rorac-stress")
def stress(
    workspace: Path | str,
    run_id: int | None = None,
    samples: int | None = None,
    only: list[str] | None = None,
    reverse: bool = False,
) -> int:
    """Test a run's plan under bootstrap samples, rival models and stresses, each a mapped task.

    Returns the id under which the results are stored in the workspace's `rorac.duckdb`.
    """
    workspace = Path(workspace).expanduser().absolute()
    with flow_runner(workspace) as runner:
        return run_stress(workspace, run_id, samples, runner, only or (), reverse)
