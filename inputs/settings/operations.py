"""When runs happen by themselves, and where their mapped work is done."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import AnyCase, Keys, Number, Section, Whole, as_written


class ScheduleSettings(Section):
    """`[schedule]`: what `rorac serve` runs, and when. Prefect checks the line and the zone there."""

    cron: str | None = None
    timezone: str = "UTC"
    # A data file counts as fully written once it has stayed the same for this long.
    settle_seconds: Annotated[Number, Field(ge=1, le=3600)] = 5.0


class ComputeSettings(Section):
    """`[compute]`: where a Prefect flow works, and what it tells. A direct stress reads only `workers`."""

    engine: Annotated[Literal["threads", "dask"], AnyCase] = "threads"
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    address: str | None = None
    # Whether a Prefect server that rorac did not start gets the plan, the whole log and the errors.
    share_figures: bool = False

    @as_written
    def _an_address_means_dask(cls, table: Keys) -> Keys:
        return {"engine": "dask", **table} if table.get("address") else table

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.address and self.engine != "dask":
            raise ValueError('`address` names a Dask scheduler: set engine = "dask" or remove it')
        if self.address and self.workers:
            raise ValueError("the scheduler at `address` has its own workers: remove `workers`")
        return self
