"""`rorac what-if`: a planner's own proposal, measured beside today's book and the optimum."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from ...inputs.settings.units import MAX_CONTRACTS
from ...models.loss.book import Book, Unit
from ...models.reinsurance.ledger import Plan
from ...text.errors import InputError
from ...text.names import name_key
from ...text.words import shortened
from ..assemble.naming import suggestion
from ..assemble.problem import build_problem
from ..findings import Findings
from ..measure import assess
from ..publish import publish_side_run
from ..results.books import book_findings
from ..results.limits import broken_bounds, broken_limits
from .parent import recall_parent

_COUNT = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_CALLED = {"current": "today's book", "optimal": "the plan", "proposal": "the proposal"}


def what_if(
    workspace: Path, changes: Sequence[str], run_id: int | None = None, from_plan: bool = False
) -> int:
    """Measure and store today's book, or with `from_plan` the optimum, with these UNIT=COUNT changes."""
    started = datetime.now(UTC)
    parent = recall_parent(workspace, run_id)
    model, engine = parent.model, parent.model.engine
    proposal = parent.plan if from_plan else engine.today
    if proposal is None:
        raise InputError(f"Run {parent.run_id} has no plan to start from. Leave out --from-plan.")
    for index, count in read_counts(changes, engine.book).items():
        proposal = proposal.with_count(index, count)
    plans: dict[str, Plan | None] = {"current": engine.today, "optimal": parent.plan, "proposal": proposal}
    # A proposal shares its scenarios with the book that it is nearest to, so that noise cancels between them.
    is_near_plan = proposal == parent.plan or (from_plan and proposal != engine.today)
    batches = {"current": 0, "optimal": parent.batch, "proposal": parent.batch if is_near_plan else 0}
    books = {book: assess(model, plan, _CALLED[book], batches[book]) for book, plan in plans.items() if plan}
    parts = [book_findings(model, book, assessed) for book, assessed in books.items()]
    if parent.settings.plan is not None:
        problem = build_problem(parent.settings.plan, model, books["current"].net.capitals)
        breaches = [
            *broken_bounds(model, problem, proposal),
            *broken_limits(model, problem, books["current"], books.get("optimal"), books["proposal"]),
        ]
        parts.append(Findings(breaches))
    label = " ".join([*changes, "--from-plan"] if from_plan else changes)
    findings = Findings.merge(parts)
    return publish_side_run(workspace, "what-if", parent.run_id, parent.settings, findings, started, label)


def read_counts(changes: Sequence[str], book: Book) -> dict[int, float]:
    """Contracts by unit number."""
    numbers = {name_key(name): index for index, name in enumerate(book.names)}
    counts: dict[int, float] = {}
    for change in changes:
        name, _, text = change.rpartition("=")
        where = shortened(change)
        if not name.strip():
            raise InputError(f'{where}: write UNIT=COUNT, such as "{book.names[0]}=100".')
        if (index := numbers.get(name_key(name))) is None:
            raise InputError(f'{where}: there is no unit "{shortened(name)}". {suggestion(name, book.names)}')
        if index in counts:
            raise InputError(f"{where}: {book.names[index]} is named twice. Give it one count.")
        counts[index] = _count(text.strip(), book.units[index], where)
    return counts


def _count(text: str, unit: Unit, where: str) -> float:
    if not _COUNT.fullmatch(text):
        raise InputError(f"{where}: give the number of contracts, such as 1200, without sign or separators.")
    count = float(text)
    if count > MAX_CONTRACTS:
        raise InputError(f"{where}: a unit can have {MAX_CONTRACTS:,} contracts at most.")
    if not unit.poisson and not count.is_integer():
        raise InputError(f"{where}: give a whole number of contracts.")
    if count < unit.renewals:
        raise InputError(
            f"{where}: the count includes {unit.renewals:,} renewals, so give at least that many."
        )
    return count
