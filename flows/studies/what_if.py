"""`rorac what-if`: a planner's own proposal, measured beside today's book and the optimum."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ...inputs.overrides import Overrides
from ...models.reinsurance.plan import Plan
from ...sql.results import Results
from ...sql.rows import Row
from ...text.toml import overrides
from ..findings import Findings
from ..measure import assess
from ..publish import publish_side_run
from ..results.books import book_findings
from ..results.projection import expected_years, projection_rows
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

    def measured(book: str, own: Plan, batch: int, from_plan: bool) -> Findings:
        assessed, years = assess(model, own, _CALLED[book], batch), live.years_of(own, from_plan)
        expected = live.outlook and expected_years(model, live.outlook, book, years, batch)
        rows = list(projection_rows(model, expected)) if expected else []
        if book == "proposal":
            rows += live.breaches(own, assessed.net.capitals, expected)
        return Findings.merge([book_findings(model, book, assessed), Findings(rows)])

    if live.is_as_stored:
        parts = [Findings(list(_rows_of_books(live.stored)))]
    else:
        parts = [measured("current", model.engine.today, 0, from_plan=False)]
        parts += [measured("optimal", live.plan, live.batch, from_plan=True)] if live.plan else []
    parts.append(measured("proposal", plan, live.batch_of(plan, proposal), proposal.from_plan))
    parts.append(Findings([*balance_sheet_rows(model)]))
    changes = [*proposal.arguments, *(word for each in overrides(live.overrides) for word in ("--set", each))]
    findings, label = Findings.merge(parts), label or " ".join(changes)
    return publish_side_run(
        live.workspace, "what-if", live.stored.run, live.settings, findings, started, label
    )


def _rows_of_books(stored: Results) -> Iterator[Row]:
    """What the run published of today's book and the plan."""
    for kind in Row.types.values():
        if "book" in kind.__annotations__:
            yield from stored.rows(kind)
