"""A run's plan as Markdown, for Prefect's interface."""

import hashlib
import re
from pathlib import Path

from ...report.page import render_markdown
from ...report.summary import summary
from ...report.tables import Column, table
from ...sql.results import stored_run
from ...sql.rows.runs import BridgeRow, WarningRow
from ...text.bridge import last_bridge, main_cause
from ...text.warnings import by_weight


def workspace_name(workspace: Path) -> str:
    """Tells this workspace from others on the same server, in the letters that Prefect allows."""
    path = Path(workspace).resolve()
    words = re.findall("[a-z0-9]+", path.name.lower())
    return "-".join([*words, hashlib.sha256(bytes(path)).hexdigest()[:8]])


def artifact_key(workspace: Path) -> str:
    return f"rorac-plan-{workspace_name(workspace)}"


def plan_as_markdown(workspace: Path, run_id: int) -> str:
    results = stored_run(workspace, run_id)
    opening, *rest = summary(results)
    warnings = by_weight(results.rows(WarningRow))
    columns = [
        Column(name.capitalize(), [getattr(row, name) for row in warnings])
        for name in ("weight", "unit", "code", "message")
    ]
    cause = main_cause(last_bridge(results.rows(BridgeRow)))
    blocks = [opening, cause, results.run.message, *rest, table("Warnings", columns)]
    return render_markdown([block for block in blocks if block])
