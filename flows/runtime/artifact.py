"""A run's plan as Markdown, for Prefect's interface."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...sql.results import stored_run
from ...sql.rows import Row
from ...sql.rows.books import PortfolioRow
from ...sql.rows.plans import PlanRow, SolveRow
from ...sql.rows.runs import BridgeRow, WarningRow
from ...sql.rows.treaties import LayerRow
from ...text.bridge import last_bridge, main_cause
from ...text.warnings import by_weight

# Each section's title, its view and its columns.
_SECTIONS = (
    ("Plan", PlanRow, "unit, current_contracts, optimal_contracts, min_contracts, max_contracts"),
    ("Books", PortfolioRow, "book, contracts, premium, expected_profit, capital, rorac"),
    ("Causes", BridgeRow, "step, capital, expected_profit"),
    ("Optimiser", SolveRow, "status, capital_limit, gap, min_capital"),
    ("Layers", LayerRow, "party, attachment, exhaustion, premium"),
    ("Warnings", WarningRow, "weight, unit, code, message"),
)


def workspace_name(workspace: Path) -> str:
    """Tells this workspace from others on the same server, in the letters that Prefect allows."""
    path = Path(workspace).resolve()
    words = re.findall("[a-z0-9]+", path.name.lower())
    return "-".join([*words, hashlib.sha256(bytes(path)).hexdigest()[:8]])


def artifact_key(workspace: Path) -> str:
    return f"rorac-plan-{workspace_name(workspace)}"


def plan_as_markdown(workspace: Path, run_id: int) -> str:
    results = stored_run(workspace, run_id)
    run, cause = results.run, main_cause(last_bridge(results.rows(BridgeRow)))
    parts = [f"# Run {run_id}", *map(_cell, filter(None, (cause, run.label, run.message)))]
    for title, kind, columns in _SECTIONS:
        if rows := by_weight(results.rows(WarningRow)) if kind is WarningRow else results.rows(kind):
            parts += [f"## {title}", _table(columns.split(", "), rows)]
    return "\n\n".join(parts)


def _table(columns: Sequence[str], rows: Sequence[Row]) -> str:
    header = [name.replace("_", " ") for name in columns]
    lines = [
        header,
        ["---"] * len(header),
        *([_cell(getattr(row, name)) for name in columns] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    # A name stays text: it cannot end the cell, or become a link, a picture or HTML.
    text = " ".join(str(value).split())
    return re.sub(r"[&<>|\\`*\[\]#~]|\b_|_\b", lambda match: f"&#{ord(match[0])};", text)
