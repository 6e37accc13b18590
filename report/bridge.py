"""The waterfall from an earlier run's capital and profit to this one's."""

from itertools import accumulate

from ..sql.results import Results
from ..text.bridge import Steps, last_bridge, main_cause
from ..text.numbers import amount
from ..text.words import capitalised
from .document import Bars, Section, Series, section
from .tables import Column, Kind, table


def bridge_section(results: Results) -> Section | None:
    steps = last_bridge(results.dicts("bridge"))
    if not steps:
        return None
    since = f"since run {steps[0]['from_run']}"
    total = {key: sum(step[key] or 0.0 for step in steps) for key in ("capital", "expected_profit")}
    columns = [
        Column("Cause", "step"),
        Column("Capital", "capital", Kind.MONEY),
        Column("Expected profit", "expected_profit", Kind.MONEY),
    ]
    return section(
        f"What changed {since}",
        f"{main_cause(steps)} Each cause is applied on top of those before it, on the same scenarios.",
        _waterfall(f"Change in today's capital {since}", steps, "capital"),
        _waterfall(f"Change in today's expected profit {since}", steps, "expected_profit"),
        table("Causes of the change", map(dict, steps), columns, "", {"step": "Total", **total}),
    )


def _waterfall(title: str, steps: Steps, key: str) -> Bars | None:
    changes = [step[key] or 0.0 for step in steps]
    if not any(changes):
        return None
    ends, scale = list(accumulate(changes)), max(map(abs, changes))
    labels = [("+" if change > 0 else "") + amount(change, scale) for change in (*changes, ends[-1])]
    series = Series("Change", "optimal", [*ends, ends[-1]], labels, starts=[0.0, *ends[:-1], 0.0])
    return Bars(title, [*(capitalised(step["step"]) for step in steps), "Total"], [series])
