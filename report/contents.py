"""The parts of a report, in their order."""

from ..sql.results import Results
from ..sql.rows.runs import BridgeRow
from ..sql.rows.treaties import LayerRow
from ..text.bridge import last_bridge, main_cause
from ..text.words import shortened
from . import capital_sections, fit_sections, plan_sections, record_sections, stress_sections
from .assumptions import assumptions
from .business_plan import business_plan_section, ranges_section, solvency_stress_section
from .decision import decision, headline, key_figures
from .development import development_section
from .document import Document, Section, section, waterfall
from .fit_sections import credibility_section
from .layers import layer_section
from .prices import price_section
from .solvency import parts_section
from .standard_formula import formula_section
from .tables import Column, Kind, table
from .tracking import tracking_section
from .treaties import treaty_section
from .trends import trend_section


def bridge_section(results: Results) -> Section | None:
    steps = last_bridge(results.rows(BridgeRow))
    if not steps:
        return None
    since, causes = f"since run {steps[0].from_run}", [step.step for step in steps]
    capitals, profits = [step.capital for step in steps], [step.expected_profit for step in steps]
    columns = [
        Column("Cause", causes, total="Total"),
        Column("Capital", capitals, Kind.MONEY, sum(capitals)),
        Column("Expected profit", profits, Kind.MONEY, sum(profits)),
    ]
    return section(
        f"What changed {since}",
        f"{main_cause(steps)} Each cause is applied on top of those before it, on the same scenarios.",
        waterfall(f"Change in today's capital {since}", dict(zip(causes, capitals, strict=True))),
        waterfall(f"Change in today's expected profit {since}", dict(zip(causes, profits, strict=True))),
        table("Causes of the change", columns),
    )


_SECTIONS = (
    tracking_section,
    plan_sections.proposal_section,
    bridge_section,
    plan_sections.plan_section,
    price_section,
    business_plan_section,
    ranges_section,
    solvency_stress_section,
    plan_sections.frontier_section,
    capital_sections.exceedance_section,
    parts_section,
    formula_section,
    capital_sections.allocation_section,
    capital_sections.return_section,
    credibility_section,
    trend_section,
    development_section,
    fit_sections.fit_section,
    stress_sections.bootstrap_section,
    stress_sections.stress_section,
    stress_sections.backtest_section,
    treaty_section,
    layer_section,
    record_sections.data_section,
    record_sections.settings_section,
    record_sections.warning_section,
    record_sections.run_section,
)


def compose(results: Results) -> Document:
    finished, label = results.run.finished_at, results.run.label
    about = [f"Run {results.id}", label and shortened(label, 80), f"{finished.day} {finished:%B %Y}"]
    if currency := results.settings.get("currency"):
        about.append(f"Amounts in {shortened(currency, 36)}")
    return Document(
        title=_title(results),
        subtitle=" · ".join(filter(None, about)),
        headline=headline(results),
        key_figures=list(key_figures(results)),
        decision=decision(results),
        assumptions=assumptions(results),
        sections=[section for build in _SECTIONS if (section := build(results))],
    )


def _title(results: Results) -> str:
    if results.rows(LayerRow) and not results.books:
        return "Risk transfer"
    return "Capital report" if results.books and not results.solve else "Underwriting plan"
