"""The waterfall from an earlier run's capital and profit to this one's."""

from itertools import accumulate

from ..rows.runs import BridgeRow
from ..sql.results import Results
from ..text.bridge import last_bridge, main_cause
from ..text.numbers import amount
from ..text.words import capitalised
from .document import Bars, Section, Series, section
from .tables import Column, Kind, table


def bridge_section(results: Results) -> Section | None:
    steps = last_bridge(results.rows(BridgeRow))
    if not steps:
        return None
    since, causes = f"since run {steps[0].from_run}", [step.step for step in steps]
    capitals, profits = [step.capital for step in steps], [step.expected_profit for step in steps]
    columns = [
        Column("Cause", causes, total="Total"),
        Column("Capital", capitals, Kind.MONEY, sum(capitals)),
        Column("Expected profit", profits, Kind.MONEY, sum(profits)),
    ]
    return section(
        f"What changed {since}",
        f"{main_cause(steps)} Each cause is applied on top of those before it, on the same scenarios.",
        _waterfall(f"Change in today's capital {since}", causes, capitals),
        _waterfall(f"Change in today's expected profit {since}", causes, profits),
        table("Causes of the change", columns),
    )


def _waterfall(title: str, causes: list[str], changes: list[float]) -> Bars | None:
    if not any(changes):
        return None
    ends, scale = list(accumulate(changes)), max(map(abs, changes))
    labels = [("+" if change > 0 else "") + amount(change, scale) for change in (*changes, ends[-1])]
    series = Series("Change", "optimal", [*ends, ends[-1]], labels, starts=[0.0, *ends[:-1], 0.0])
    return Bars(title, [*map(capitalised, causes), "Total"], [series])
