"""When runs happen by themselves, and where their mapped work is done."""

from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from .base import AnyCase, Number, Section, Whole
from .cron import checked_cron


class ScheduleSettings(Section):
    """`[schedule]`: what `rorac serve` runs, and when."""

    cron: str | None = None
    timezone: str = "UTC"
    # A data file counts as fully written once it has stayed the same for this long.
    settle_seconds: Annotated[Number, Field(ge=1, le=3600)] = 5.0

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str | None) -> str | None:
        return None if cron is None else checked_cron(cron)

    @field_validator("timezone")
    @classmethod
    def _is_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            known = sorted(available_timezones())
            cities = [zone for zone in known if zone.lower().rpartition("/")[2] == name.lower()]
            nearest = cities or get_close_matches(name, known, n=1) or ["Europe/Zurich"]
            raise ValueError(f'is no time zone: write a name such as "{nearest[0]}"') from None
        return name


class ComputeSettings(Section):
    """`[compute]`: where a Prefect flow does its mapped work. A direct stress reads only `workers`."""

    engine: Annotated[Literal["threads", "dask"], AnyCase] = "threads"
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    address: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _an_address_means_dask(cls, table: Any) -> Any:
        if isinstance(table, dict) and table.get("address"):
            return {"engine": "dask", **table}
        return table

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.address and self.engine != "dask":
            raise ValueError('`address` names a Dask scheduler: set engine = "dask" or remove it')
        if self.address and self.workers:
            raise ValueError("the scheduler at `address` has its own workers: remove `workers`")
        return self
