"""Refuses work that cannot fit in memory, before it starts."""

from ...inputs.settings import Settings
from ...models.capital.engine import Engine, Workload
from ...models.simulation.marginals import default_for_members
from ...text.errors import InputError
from ...text.numbers import in_bytes
from ...text.progress import log
from ...text.words import counted
from ..load import Loaded
from ..runtime.memory import free_memory

_FEWEST_SCENARIOS = 1024
# The estimate is a floor, and a run can take this many times as much.
_SPARE = 1.5


def check_room(engine: Engine) -> None:
    if workload := Workload.of(engine):
        _check(workload, engine.size, len(engine.book.units))
        if _SPARE * (needed := workload.peak_bytes(engine.size)) > (free := free_memory()):
            log.warning(
                f"this run needs {in_bytes(needed)} to {in_bytes(_SPARE * needed)} of memory, and "
                f"{in_bytes(free)} is free. If it dies, lower simulation.scenarios."
            )


def check_room_to_fit(settings: Settings, loaded: Loaded) -> None:
    """On the least that is known before the fits, which take minutes for a thousand units."""
    with loaded.connect() as con:
        [(units,)] = con.execute("SELECT count(DISTINCT unit) FROM claims WHERE net_amount > 0").fetchall()
    if units:
        asked = settings.dependence
        joins = asked.copula != "independent" and (asked.correlation or asked.tau or asked.theta)
        scenarios = settings.simulation.scenarios or default_for_members(units, settings.risk.level)
        _check(Workload(units, units, bool(joins)), scenarios, units)


def _check(workload: Workload, scenarios: int, units: int) -> None:
    needed, free = workload.peak_bytes(scenarios), free_memory()
    if needed <= free:
        return
    fewer = scenarios
    while fewer > _FEWEST_SCENARIOS and _SPARE * workload.peak_bytes(fewer) > free:
        fewer //= 2
    fits = workload.peak_bytes(fewer) <= free
    lower = f"Lower simulation.scenarios to {fewer}, group" if fits else "Lower simulation.scenarios, group"
    raise InputError(
        f"Measuring {counted(units, 'unit')} on {scenarios:,} scenarios needs at least {in_bytes(needed)} "
        f"of memory, and {in_bytes(free)} is free. {lower} the units, or run where there is more."
    )
