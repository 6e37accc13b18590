"""The measure step: today's book, its capital and its allocation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..inputs.settings import Settings
from ..models.arrays import Vector
from ..models.capital.engine import Assessment
from ..models.reinsurance.plan import Plan
from ..models.simulation.marginals import default_scenarios
from ..sql.rows.books import PortfolioRow
from ..sql.rows.plans import SolveRow
from ..text.errors import InputError
from ..text.notices import Notice, refuse
from ..text.progress import log, log_done
from .assemble.business_plan import outlook_of
from .assemble.fitted import Fitted
from .assemble.model import BookModel, build_model
from .assemble.treaties import split_claim_notices
from .assemble.unused import unused_settings
from .findings import Findings, side_analysis
from .guards.room import check_room
from .load import Loaded
from .results.book_warnings import Unsettled
from .results.books import book_findings
from .results.projection import expected_years, projection_rows
from .results.solvency import balance_sheet_rows
from .results.treaties import treaty_comparison
from .results.units import unit_findings
from .tables import read_tables


@dataclass(frozen=True)
class Measured:
    """`model` and `today` are None for a run on a stated transfer loss alone."""

    model: BookModel | None
    today: Assessment | None
    findings: Findings

    @property
    def periods(self) -> int:
        """The length of the book's scenario table; 0 without one."""
        weights = self.model.engine.book.period_weights if self.model else None
        return 0 if weights is None else weights.size

    def book_loss(self) -> tuple[Vector, Vector | None]:
        """Today's annual loss in each scenario, net of treaties, and the scenarios' probabilities."""
        if self.model is None:
            raise InputError("rorac.toml: [transfer] states no loss, and there is no book. Give it a `loss`.")
        losses, probabilities = self.model.engine.unit_losses(self.model.engine.today)
        return losses.sum(axis=0), probabilities


def measure(
    settings: Settings, loaded: Loaded, fitted: Fitted, check: Callable[[Sequence[Notice]], None] = refuse
) -> Measured:
    """`check` sees all that the data, the fits and the model have to say, before the long work."""
    model = build_model(settings, fitted, read_tables(loaded))
    check([*loaded.findings.notices, *fitted.findings.notices, *(model.notices if model else ())])
    if model is None:
        if settings.transfer is None or settings.plan is not None or settings.treaties:
            raise InputError(
                "rorac.toml: there are no units. Name files under [data.policies] and [data.claims] or "
                "[data.scenarios], or state a unit under [units.NAME]."
            )
        return Measured(None, None, Findings(notices=unused_settings(settings)))
    check_room(model.engine)
    about_data = (*loaded.findings.notices, *loaded.answered)
    split = split_claim_notices(model.engine.programme.treaties, model.engine.book, about_data)
    return measure_model(replace(model, notices=model.notices + split))


def measure_model(model: BookModel) -> Measured:
    """On as many scenarios as today's figures take to settle."""
    measured = _measure_once(model)
    while finer := finer_model(measured, measured.findings):
        measured = _measure_once(finer)
    return measured


def finer_model(measured: Measured, findings: Findings) -> BookModel | None:
    """On twice the scenarios, if the findings have not settled and the run may take more."""
    model = measured.model
    if model is None or model.engine.size >= model.most_scenarios:
        return None
    is_out_of_time = any(row.status == "time_limit" for row in findings.of(SolveRow))
    if is_out_of_time or not any(isinstance(notice, Unsettled) for notice in findings.notices):
        return None
    log.info(f"The figures have not settled on {model.engine.size:,} scenarios, so these are doubled")
    finer = model.on_scenarios(2 * model.engine.size)
    check_room(finer.engine)
    return finer


def as_measured(settings: Settings, model: BookModel, today: PortfolioRow) -> tuple[Settings, BookModel]:
    """A run's settings and model, with its number of scenarios if it had to raise that."""
    engine, size = model.engine, today.scenarios or 0
    is_open = settings.simulation.scenarios is None and today.method == "scenarios"
    if not is_open or size <= default_scenarios(engine.book, engine.level):
        return settings, model
    simulation = settings.simulation.model_copy(update={"scenarios": size})
    return settings.model_copy(update={"simulation": simulation}), model.on_scenarios(size)


def _measure_once(model: BookModel) -> Measured:
    engine = model.engine
    for each in engine.measures:
        if each.kind.needs_variance:
            # Refuses at once a unit without a variance, even one that has no contracts yet.
            engine.planning.covariance.deviation(Plan((1.0,) * len(engine.book.units), engine.today.options))
    today, outlook = assess(model, engine.today, "today's book"), outlook_of(model)
    years = outlook and expected_years(model, outlook, "current", [engine.today] * outlook.years)
    parts = [
        Findings(notices=model.notices),
        unit_findings(model, today),
        Findings([*balance_sheet_rows(model)]),
        book_findings(model, "current", today),
        Findings([*projection_rows(model, years)] if years else []),
        side_analysis("treaty_comparison", lambda: treaty_comparison(engine)),
    ]
    return Measured(model, today, Findings.merge(parts))


def assess(model: BookModel, plan: Plan, called: str, batch: int = 0) -> Assessment:
    engine, task = model.engine, f"Measuring {called}"
    log.info(task)

    def report(scramble: int) -> None:
        if engine.size * len(plan.counts) > 2**22:
            log_done(task, scramble - 1, engine.scrambles)

    return engine.assess(plan, batch, report, settles=model.most_scenarios > 0)
