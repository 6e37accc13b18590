"""The measure step: today's book, its capital and its allocation."""

from dataclasses import dataclass

import numpy as np

from ..inputs.settings import Settings
from ..models.arrays import Vector
from ..models.capital.engine import Assessment
from ..models.distributions import Mapped
from ..models.loss.aggregate import ContractLoss
from ..models.reinsurance.ledger import Plan
from ..text.errors import InputError
from ..text.notices import Notice, figure
from ..text.progress import log, log_done
from .assemble.model import Study, build_study
from .findings import Findings, Row, plain
from .fit import Fitted
from .load import Loaded
from .results.books import book_tables
from .results.doubts import book_notices
from .results.treaty_comparison import compare_treaties
from .tables import read_tables

_MOST_COMPARED_UNITS = 50


@dataclass(frozen=True)
class Measured:
    """`study` and `today` are None for a run on a stated transfer loss alone."""

    study: Study | None
    today: Assessment | None
    findings: Findings

    @property
    def periods(self) -> int:
        """The length of the book's scenario table; 0 without one."""
        weights = self.study.engine.book.period_weights if self.study else None
        return 0 if weights is None else weights.size

    def book_loss(self) -> tuple[Vector, Vector | None]:
        """Today's annual loss in each scenario, net of treaties, and the scenarios' probabilities."""
        if self.study is None:
            raise InputError("rorac.toml: [transfer] states no loss, and there is no book. Give it a `loss`.")
        losses, probabilities = self.study.engine.unit_losses(self.study.engine.today)
        return losses.sum(axis=0), probabilities


def measure(settings: Settings, loaded: Loaded, fitted: Fitted) -> Measured:
    study = build_study(settings, fitted, read_tables(loaded))
    if study is None:
        if settings.transfer is None or settings.plan is not None or settings.treaties:
            raise InputError(
                "rorac.toml: there are no units. Name files under [data.policies] and [data.claims] or "
                "[data.scenarios], or state a unit under [units.NAME]."
            )
        return Measured(None, None, Findings())
    return measure_study(study)


def measure_study(study: Study) -> Measured:
    engine = study.engine
    for each in engine.measures:
        if each.name == "sd":
            # Refuses at once a unit without a variance, even one that has no contracts yet.
            engine.planning.spread.deviation(Plan((1.0,) * len(engine.book.units), engine.today.options))
    today = assess(study, engine.today, "today's book")
    units = [plain(_unit_row(study, today, index)) for index in range(len(study.sources))]
    parts = [
        study.findings,
        Findings({"units": units}, _margin_notices(units)),
        book_findings(study, "current", today),
        _treaty_comparison(study),
    ]
    return Measured(study, today, Findings.merge(parts))


def assess(study: Study, plan: Plan, called: str, batch: int = 0) -> Assessment:
    engine, task = study.engine, f"Measuring {called}"
    log.info(task)

    def report(scramble: int) -> None:
        if engine.size * len(plan.counts) > 2**22:
            log_done(task, scramble - 1, engine.scrambles)

    return engine.assess(plan, batch, report)


def book_findings(study: Study, book: str, assessed: Assessment) -> Findings:
    return Findings(book_tables(study, book, assessed), book_notices(study.engine, book, assessed))


def _unit_row(study: Study, today: Assessment, index: int) -> Row:
    unit, source = study.engine.book.units[index], study.sources[index]
    margin_se = source.fitted.loss_se if source.fitted and source.kind == "fitted" else None
    if unit.table is not None:
        margin_se = float(
            np.sqrt(np.square(unit.table.weights * (unit.table.annual - unit.table.mean)).sum())
        )
    return {
        "unit": unit.name,
        "source": source.kind,
        "contracts": unit.contracts,
        "premium": unit.premium,
        "expenses": unit.expense_ratio * unit.premium,
        "observed_loss": source.fitted.observed_loss if source.fitted and unit.table is None else None,
        "expected_loss": unit.mean_loss,
        "margin": unit.premium * (1 - unit.expense_ratio) - unit.mean_loss,
        "margin_se": margin_se,
        "net_margin": (today.net.profit[index] + unit.fixed_cost) / unit.contracts
        if unit.contracts
        else None,
        "year_variance": unit.year_variance,
        "claim_limit": _claim_limit(unit.contract),
    }


def _claim_limit(contract: ContractLoss | None) -> float | None:
    """A contract's whole loss counts as a claim only where a limit caps it."""
    if contract and (contract.frequency or isinstance(contract.severity, Mapped)):
        return contract.severity.high
    return None


def _margin_notices(units: list[Row]) -> list[Notice]:
    notices = [
        Notice(
            "margin_uncertain",
            f"The margin of {figure(row['margin'], 5)} a contract is within two standard errors "
            f"({figure(row['margin_se'], 5)} each) of 0, "
            "so the data cannot tell whether this unit makes money.",
            row["unit"],
        )
        for row in units
        if row["margin_se"] and abs(row["margin"]) < 2 * row["margin_se"]
    ]
    if all(row["margin"] < 0 for row in units):
        notices.append(Notice("all_units_lose", "Every unit loses money at today's prices."))
    return notices


def _treaty_comparison(study: Study) -> Findings:
    engine = study.engine
    if not 2 <= len(engine.book.units) <= _MOST_COMPARED_UNITS:
        return Findings()
    losses, probabilities = engine.unit_losses(Plan(engine.today.counts, engine.programme.gross))
    return compare_treaties(engine.book.names, losses, probabilities, engine.measures[0].level)
