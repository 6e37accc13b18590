"""`rorac what-if`: a planner's own proposal, measured beside today's book and the optimum."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from ..inputs.settings.units import MAX_CONTRACTS
from ..models.capital.engine import Assessment
from ..models.loss.book import Book, Unit
from ..models.reinsurance.ledger import Plan
from ..optimise.problem import MOST_PROFIT, ROUNDING, Judge, Problem
from ..text.errors import InputError
from ..text.names import name_key, shortened
from .assemble.model import Study
from .assemble.naming import suggestion
from .assemble.problem import build_problem, is_over
from .findings import Findings, Row, plain
from .measure import assess, book_findings
from .parent import recall_parent
from .publish import publish_side_run
from .results.plans import limits_used

_COUNT = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_CALLED = {"current": "today's book", "optimal": "the plan", "proposal": "the proposal"}


def what_if(
    workspace: Path,
    changes: Sequence[str],
    run_id: int | None = None,
    from_plan: bool = False,
) -> int:
    """Measure and store today's book, or with `from_plan` the optimum, with these UNIT=COUNT changes."""
    started = datetime.now(UTC)
    parent = recall_parent(workspace, run_id)
    study, engine = parent.study, parent.study.engine
    proposal = parent.plan if from_plan else engine.today
    if proposal is None:
        raise InputError(f"Run {parent.run_id} has no plan to start from. Leave out --from-plan.")
    for index, count in read_counts(changes, engine.book).items():
        proposal = proposal.with_count(index, count)
    plans: dict[str, Plan | None] = {"current": engine.today, "optimal": parent.plan, "proposal": proposal}
    # A proposal shares its scenarios with the book that it is nearest to, so that noise cancels between them.
    is_near_plan = proposal == parent.plan or (from_plan and proposal != engine.today)
    batches = {"current": 0, "optimal": parent.batch, "proposal": parent.batch * is_near_plan}
    books = {book: assess(study, plan, _CALLED[book], batches[book]) for book, plan in plans.items() if plan}
    parts = [book_findings(study, book, assessed) for book, assessed in books.items()]
    if parent.settings.plan is not None:
        problem = build_problem(parent.settings.plan, study, books["current"].net.capitals)
        breaches = [
            *_broken_bounds(study, problem, proposal),
            *_broken_limits(study, problem, books["proposal"], books.get("optimal")),
        ]
        parts.append(Findings({"breaches": [plain(row) for row in breaches]}))
    label = " ".join([*changes, *["--from-plan"] * from_plan])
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


def _broken_bounds(study: Study, problem: Problem, proposal: Plan) -> Iterator[Row]:
    for unit, allowed, count in zip(study.engine.book.names, problem.ranges, proposal.counts, strict=True):
        for name, bound, is_broken in (
            ("min", allowed.low, count < allowed.low * (1 - 1e-12)),
            ("max", allowed.high, count > allowed.high * (1 + 1e-12)),
            ("lot", allowed.lot, allowed.lot and count % allowed.lot),
        ):
            if is_broken:
                yield {"unit": unit, "name": name, "allowed": bound, "used": count}


def _broken_limits(
    study: Study, problem: Problem, proposal: Assessment, plan: Assessment | None
) -> Iterator[Row]:
    """A limit on risk is broken by any excess, but for what noise has put the run's own plan over it."""
    engine, broken = study.engine, []
    for number, limit in enumerate(problem.risk_limits):
        planned = plan.net.capitals[number] if plan else limit.capital
        allowed = limit.capital if is_over(planned, limit.capital) else max(planned, limit.capital)
        rounding = ROUNDING * max(abs(limit.capital), proposal.net.expected_loss.sum())
        broken.append(proposal.net.capitals[number] > allowed + rounding)
    excesses = Judge(engine.planning, problem, MOST_PROFIT).excesses(proposal.plan)
    broken += list(excesses[len(broken) :] > ROUNDING)
    return (row for row, is_broken in zip(limits_used(problem, proposal), broken, strict=True) if is_broken)
