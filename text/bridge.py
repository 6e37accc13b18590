"""The steps of a bridge between two runs, and its main cause in a sentence."""

from collections.abc import Sequence

from ..sql.rows.runs import BridgeRow
from .numbers import amount

VOLUMES, PRICES, EXPERIENCE, VERSION = "volumes", "prices", "claims experience", "version"
SETTINGS = "settings: "
Steps = Sequence[BridgeRow]


def last_bridge(rows: Steps) -> Steps:
    """Of the bridges that end at one run, that from the latest run."""
    last = max((row.from_run for row in rows), default=None)
    return sorted((row for row in rows if row.from_run == last), key=lambda row: row.position)


def main_cause(steps: Steps) -> str:
    if not steps:
        return ""
    capitals = {step.step: step.capital for step in steps}
    profits = {step.step: step.expected_profit for step in steps}
    scale = max(map(abs, (*capitals.values(), *profits.values())))
    capital, profit = _change(capitals, scale), _change(profits, scale)
    since = steps[0].from_run
    return f"Since run {since}, the capital of today's book {capital}, and its expected profit {profit}."


def _change(changes: dict[str, float], scale: float) -> str:
    total = sum(changes.values())
    if abs(total) <= 1e-6 * scale:
        return "is unchanged"
    cause = max(changes, key=lambda step: changes[step] * total)
    called = (
        cause.replace(VERSION, "a new version of rorac")
        .replace(SETTINGS, "the settings of ")
        .replace(" + ", " and ")
    )
    moved = f"{'rose' if total > 0 else 'fell'} by {amount(abs(total), scale)}"
    if amount(changes[cause], scale) == amount(total, scale):
        return f"{moved} through {called}"
    return f"{moved}, mainly through {called} ({'+' if total > 0 else ''}{amount(changes[cause], scale)})"
