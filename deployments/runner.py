"""The process that registers a workspace's deployments and carries out their runs. `serve` starts it."""

import asyncio
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed
from prefect.types.entrypoint import EntrypointType

from ..flows.planning import plan, recalculate
from ..flows.runtime.artifact import workspace_name
from ..flows.runtime.changes import DATA_EVENT, resource_id
from ..flows.runtime.processes import tied_to_parent
from ..inputs.settings.operations import ScheduleSettings


def deployments(workspace: Path, schedule: ScheduleSettings) -> list[RunnerDeployment]:
    # Prefect fires on the first event of a window and ignores the rest, so the run must begin after it.
    trigger = DeploymentEventTrigger(
        expect={DATA_EVENT},
        match={"prefect.resource.id": resource_id(workspace)},
        within=timedelta(seconds=3 * schedule.settle_seconds),
        schedule_after=timedelta(seconds=4 * schedule.settle_seconds),
    )
    # The cause is the schedule's, so that a run started by hand in Prefect's interface stays manual.
    scheduled = {"cause": "schedule"}
    crons = [Cron(schedule.cron, timezone=schedule.timezone, parameters=scheduled)] if schedule.cron else []
    return [
        RunnerDeployment.from_flow(
            flow,
            name=workspace_name(workspace),
            schedules=schedules,
            triggers=[*triggers],
            paused=False,
            parameters={"workspace": str(workspace)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, schedules, triggers in ((plan, crons, []), (recalculate, [], [trigger]))
    ]


async def _close_leftovers(deployment_ids: list[UUID]) -> None:
    """After a kill, runs would stay "Running" for ever, and every missed cron run would start at once."""
    async with get_client() as client:
        for run in await _unfinished_runs(client, deployment_ids):
            if run.state and not run.state.is_scheduled():
                await client.set_flow_run_state(
                    run.id, Crashed(message="rorac serve was stopped"), force=True
                )
            elif (
                run.auto_scheduled and run.expected_start_time and run.expected_start_time < datetime.now(UTC)
            ):
                await client.set_flow_run_state(run.id, Cancelled(message="Nothing was serving"), force=True)


async def _unfinished_runs(client: PrefectClient, deployment_ids: list[UUID]) -> list[FlowRun]:
    """All pages, of whatever size the server gives, before any run is changed and so moves the others."""
    unfinished = FlowRunFilter.model_validate(
        {"state": {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING"]}}}
    )
    ours = DeploymentFilter.model_validate({"id": {"any_": deployment_ids}})
    runs: list[FlowRun] = []
    while page := await client.read_flow_runs(
        flow_run_filter=unfinished, deployment_filter=ours, sort=FlowRunSort.ID_DESC, offset=len(runs)
    ):
        runs += page
    return runs


async def main(workspace: str, schedule: str, ready_file: str) -> None:
    # The limit is the runner's: a limit on the deployment stays taken for five minutes after a kill.
    runner = Runner(name=workspace_name(Path(workspace)), query_seconds=1, prefetch_seconds=1, limit=1)
    served = deployments(Path(workspace), ScheduleSettings.model_validate_json(schedule))
    await _close_leftovers([await runner.aadd_deployment(deployment) for deployment in served])
    Path(ready_file).touch()
    await runner.start()


if __name__ == "__main__":
    with tied_to_parent():
        asyncio.run(main(*sys.argv[1:]))
