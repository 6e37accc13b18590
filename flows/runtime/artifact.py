"""A run's plan as Markdown, for Prefect's interface."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...sql.query import fetch_rows, find_run, open_results
from ...text.bridge import last_bridge, main_cause
from ...text.digest import by_weight

# Each section's title, its view and its columns.
_SECTIONS = (
    ("Plan", "plan", "unit, current_contracts, optimal_contracts, min_contracts, max_contracts"),
    ("Books", "portfolio", "book, contracts, premium, expected_profit, capital, rorac"),
    ("Causes", "bridge", "step, capital, expected_profit"),
    ("Optimiser", "solve", "status, capital_limit, gap, min_capital"),
    ("Layers", "layers", "party, attachment, exhaustion, premium"),
    ("Warnings", "warnings", "weight, unit, code, message"),
)


def workspace_name(workspace: Path) -> str:
    """Tells this workspace from others on the same server, in the letters that Prefect allows."""
    path = Path(workspace).resolve()
    words = re.findall("[a-z0-9]+", path.name.lower())
    return "-".join([*words, hashlib.sha256(bytes(path)).hexdigest()[:8]])


def artifact_key(workspace: Path) -> str:
    return f"rorac-plan-{workspace_name(workspace)}"


def plan_as_markdown(workspace: Path, run_id: int) -> str:
    with open_results(workspace) as con:
        run = find_run(con, run_id)
        cause = main_cause(last_bridge(fetch_rows(con, "FROM bridge WHERE run_id = ?", [run_id])))
        parts = [f"# Run {run_id}", *map(_cell, filter(None, (cause, run.label, run.message)))]
        for title, view, columns in _SECTIONS:
            if rows := fetch_rows(con, f"SELECT {columns} FROM {view} WHERE run_id = ?", [run_id]):
                parts += [f"## {title}", _table(by_weight(rows) if view == "warnings" else rows)]
    return "\n\n".join(parts)


def _table(rows: Sequence[Mapping[str, Any]]) -> str:
    header = [name.replace("_", " ") for name in rows[0]]
    lines = [header, ["---"] * len(header), *(map(_cell, row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    # A name stays text: it cannot end the cell, or become a link, a picture or HTML.
    text = " ".join(str(value).split())
    return re.sub(r"[&<>|\\`*\[\]#~]|\b_|_\b", lambda match: f"&#{ord(match[0])};", text)
