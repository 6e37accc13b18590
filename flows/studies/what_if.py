"""`rorac what-if`: a planner's own proposal, measured beside today's book and the optimum."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ...inputs.overrides import Overrides
from ...sql.results import Results
from ...sql.rows import Row
from ...text.toml import overrides
from ..findings import Findings
from ..measure import assess
from ..publish import publish_side_run
from ..results.books import book_findings
from ..results.solvency import balance_sheet_rows
from .live_model import LiveModel
from .proposal import Proposal

_CALLED = {"current": "today's book", "optimal": "the plan", "proposal": "the proposal"}


def what_if(
    workspace: Path,
    proposal: Proposal,
    run_id: int | None = None,
    changes: Overrides = None,
    label: str | None = None,
) -> int:
    """Measures and stores the proposal, on the run's settings with these `changes`."""
    started = datetime.now(UTC)
    return store_proposal(LiveModel.open(workspace, run_id, changes), proposal, label, started)


def store_proposal(live: LiveModel, proposal: Proposal, label: str | None, started: datetime) -> int:
    model, plan = live.model, live.plan_of(proposal)
    if live.is_as_stored:
        parts = [Findings(list(_rows_of_books(live.stored)))]
    else:
        plans = {"current": (model.engine.today, 0), "optimal": (live.plan, live.batch)}
        parts = [
            book_findings(model, book, assess(model, own, _CALLED[book], batch))
            for book, (own, batch) in plans.items()
            if own
        ]
    assessed = assess(model, plan, _CALLED["proposal"], live.batch_of(plan, proposal))
    parts += [
        book_findings(model, "proposal", assessed),
        Findings(live.breaches(plan, assessed.net.capitals)),
    ]
    parts.append(Findings([*balance_sheet_rows(model)]))
    changes = [*proposal.arguments, *(word for each in overrides(live.overrides) for word in ("--set", each))]
    findings, label = Findings.merge(parts), label or " ".join(changes)
    return publish_side_run(live.workspace, "what-if", live.run_id, live.settings, findings, started, label)


def _rows_of_books(stored: Results) -> Iterator[Row]:
    """What the run published of today's book and the plan."""
    for kind in Row.types.values():
        if "book" in kind.__annotations__:
            yield from stored.rows(kind)
