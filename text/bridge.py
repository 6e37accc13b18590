"""The steps of a bridge between two runs, and its main cause in a sentence."""

from collections.abc import Mapping, Sequence
from typing import Any

from .numbers import amount

VOLUMES, PRICES, EXPERIENCE, VERSION = "volumes", "prices", "claims experience", "version"
SETTINGS = "settings: "
Steps = Sequence[Mapping[str, Any]]


def last_bridge(rows: Steps) -> Steps:
    """Of the bridges that end at one run, that from the latest run."""
    last = max((row["from_run"] for row in rows), default=None)
    return sorted((row for row in rows if row["from_run"] == last), key=lambda row: row["position"])


def main_cause(steps: Steps) -> str:
    if not steps:
        return ""
    scale = max(abs(step[key] or 0.0) for step in steps for key in ("capital", "expected_profit"))
    capital, profit = (_change(steps, key, scale) for key in ("capital", "expected_profit"))
    since = steps[0]["from_run"]
    return f"Since run {since}, the capital of today's book {capital}, and its expected profit {profit}."


def _change(steps: Steps, key: str, scale: float) -> str:
    changes = {step["step"]: step[key] or 0.0 for step in steps}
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
