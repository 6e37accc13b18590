"""The whole of `rorac.toml`."""

from typing import Annotated

from pydantic import Field

from .base import Keys, Section, Whole, as_written
from .data import DataSettings
from .dependence import DependenceSettings
from .fit import FitSettings, ReserveSettings
from .operations import ComputeSettings, ScheduleSettings
from .plan import OtherRiskSettings, PlanSettings, RiskSettings, SimulationSettings
from .solvency import BusinessPlanSettings, SolvencySettings, StandardFormulaSettings
from .stress import StressSettings
from .transfer import TransferSettings
from .treaties import TreatySettings
from .units import UnitSettings

MAX_UNITS = 1000


class Settings(Section):
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    currency: Annotated[str, Field(pattern=r"\S", max_length=30)] | None = None
    data: DataSettings = Field(default_factory=DataSettings)
    fit: FitSettings = Field(default_factory=FitSettings)
    reserves: ReserveSettings = Field(default_factory=ReserveSettings)
    other_risks: Annotated[list[OtherRiskSettings], Field(max_length=50)] = Field(default_factory=list)
    solvency: SolvencySettings | None = None
    standard_formula: StandardFormulaSettings | None = None
    business_plan: BusinessPlanSettings | None = None
    risk: RiskSettings = Field(default_factory=RiskSettings)
    plan: PlanSettings | None = None
    dependence: DependenceSettings = Field(default_factory=DependenceSettings)
    simulation: SimulationSettings = Field(default_factory=SimulationSettings)
    units: Annotated[dict[str, UnitSettings], Field(max_length=MAX_UNITS)] = Field(default_factory=dict)
    treaties: Annotated[list[TreatySettings], Field(max_length=50)] = Field(default_factory=list)
    transfer: TransferSettings | None = None
    stress: StressSettings = Field(default_factory=StressSettings)
    schedule: ScheduleSettings | None = None
    compute: ComputeSettings = Field(default_factory=ComputeSettings)

    @as_written
    def _a_least_ratio_limits_the_plan(cls, tables: Keys) -> Keys:
        plan, solvency = tables.get("plan"), tables.get("solvency")
        if isinstance(plan, dict) and isinstance(solvency, dict) and "min_ratio" in solvency:
            return tables | {"plan": {"capital": "solvency", **plan}}
        return tables
