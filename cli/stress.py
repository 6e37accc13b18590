"""What `rorac stress` and `rorac what-if` print, read back from the SQL views."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..report.business_plan import reverse_table, stress_years_table
from ..report.confidence import firm_moves
from ..report.stress_sections import (
    backtest_verdict,
    intervals_table,
    losses_table,
    moves_table,
    outcomes_table,
    percentiles_table,
    ruin,
    samples_drawn,
)
from ..report.tables import Column, Kind, Table, table
from ..report.treaty_choices import choices_table, firm_choices
from ..sql.results import Results, stored_run
from ..sql.rows.books import PortfolioRow
from ..sql.rows.plans import BreachRow
from ..sql.rows.runs import WarningRow
from ..sql.rows.stress import BacktestRow, StressCaseRow, StressSummaryRow, StressUnitRow
from ..text.numbers import contracts, money, percent
from .summary import print_run
from .tables import print_lines, print_report_table, print_warnings

_NO_SAMPLES = "No bootstrap samples: they need fitted units or a scenario table, and stress.samples above 0."


def print_stress(workspace: Path, run_id: int, is_whole: bool = True) -> None:
    stress = stored_run(workspace, run_id)
    parent = stored_run(workspace, stress.run.planning_run)
    cases = [case for case in stress.rows(StressCaseRow) if case.kind != "sample"]
    if ruined := ruin(stress):
        print(ruined, end="\n\n")
    print(f"Run {run_id}: stress of run {parent.id}")
    print_report_table(losses_table(stress), with_note=True)
    print_report_table(stress_years_table(stress), with_note=True)
    print_report_table(reverse_table(stress), with_note=True)
    if not is_whole:
        print_warnings(stress.rows(WarningRow))
        return
    print_report_table(moves_table(stress))
    print_report_table(choices_table(stress))
    if {unit.move for unit in stress.rows(StressUnitRow)} == {"hold"}:
        print_lines("The plan keeps today's counts.")
    print_lines(*firm_moves(stress), *firm_choices(stress), samples_drawn(parent, stress) or _NO_SAMPLES)
    print_report_table(intervals_table(stress), with_note=True)
    print_report_table(outcomes_table(stress), with_note=True)
    print_report_table(_cases_table([case for case in cases if case.status != "skipped"], parent.has_plan))
    print_lines(*_case_lines(stress, cases))
    if years := stress.rows(BacktestRow):
        print_report_table(percentiles_table(years), with_note=True)
        remarks = [f"{row.year}: {row.message}" for row in years if row.unit is None and row.message]
        print_lines(backtest_verdict(years), *remarks)
    else:
        print_lines("No back-test: it needs fitted units with three years of data.")
    print_warnings(stress.rows(WarningRow))


def print_what_if(workspace: Path, run_id: int) -> None:
    what_if = print_run(workspace, run_id)
    books = what_if.books
    others = {"current": "today's book", "optimal": f"the plan of run {what_if.run.parent_run}"}
    lines = [_against(books["proposal"], books[book], others[book]) for book in others if book in books]
    breaches = [_breach(row) for row in what_if.rows(BreachRow)]
    if not breaches and what_if.settings["plan"] is not None:
        lines.append("It keeps every bound and limit.")
    print_lines(*lines, *breaches)


def _cases_table(cases: Sequence[StressCaseRow], has_plan: bool) -> Table | None:
    amounts = {
        "Capital today": [case.current_capital for case in cases],
        "Profit today": [case.current_profit for case in cases],
    }
    if has_plan:
        amounts = {
            "Plan's capital": [case.plan_capital for case in cases],
            "Limit": [case.capital_limit for case in cases],
            "Plan's profit": [case.plan_profit for case in cases],
            "Lost by keeping it": [case.profit_lost for case in cases],
        }
    columns = [Column("Case", [case.name for case in cases]), Column("Kind", [case.kind for case in cases])]
    columns += [Column(title, values, Kind.MONEY) for title, values in amounts.items()]
    return table("", [*columns, Column("", ["; ".join(_remarks(case)) for case in cases])])


def _remarks(case: StressCaseRow) -> Iterator[str]:
    if case.breaks_limit and case.plan_capital is not None and case.capital_limit is not None:
        yield "over the limit" if case.plan_capital > case.capital_limit else "over a further limit"
    if case.status not in ("measured", "optimal", "heuristic"):
        yield case.status.replace("_", " ")


def _case_lines(stress: Results, cases: Sequence[StressCaseRow]) -> Iterator[str]:
    [summary] = stress.rows(StressSummaryRow)
    if summary.rivals:
        low, high = money(summary.rival_capital_low), money(summary.rival_capital_high)
        yield f"Over the rival models, capital runs from {low} to {high}."
    if summary.limit_is_current:
        yield "The limit is what today's book needs in the same case."
    if any((case.profit_lost or 0) < 0 for case in cases):
        more = "" if stress.settings["plan"]["objective"] == "return" else " or using more capital"
        how = f"breaking a limit{more}"
        yield f"Profit lost is below 0 where the plan earns more than the case's best plan, by {how}."
    yield from (f"Skipped {case.name}: {case.message}" for case in cases if case.status == "skipped")


def _against(proposal: PortfolioRow, other: PortfolioRow, called: str) -> str:
    def change(value: float) -> str:
        return f"{money(abs(value), scale)} {'less' if value < 0 else 'more'}" if value else "the same"

    gain = proposal.gain_over(other)
    amounts = [(b.capital, b.expected_loss if gain is None else b.expected_profit) for b in (proposal, other)]
    scale = max(abs(value or 0.0) for pair in amounts for value in pair)
    more_loss = proposal.expected_loss - other.expected_loss
    result = f"{change(more_loss)} loss" if gain is None else f"{change(gain)} profit"
    capital = change(proposal.capital - other.capital)
    return f"Beside {called}, the proposal expects {result} and needs {capital} capital."


def _breach(row: BreachRow) -> str:
    if row.kind == "treaty":
        return f'It drops "{row.subject}", which is not optional.'
    if row.kind == "rate_change":
        return (
            f"It breaks a bound: {row.unit}'s rates change by {row.used:+.1%}, and may by {row.allowed:+.1%}."
        )
    if row.kind == "demand":
        return (
            f"At that rate, the market takes {row.allowed:,.0f} contracts of {row.unit}, not "
            f"{contracts(row.used)}."
        )
    if row.unit is not None:
        allowed, used = contracts(row.allowed), contracts(row.used)
        how = {"min": "below its min", "max": "above its max", "lot": "no multiple of its lot"}[row.kind]
        return f"It breaks a bound: {row.unit} has {used} contracts, {how} of {allowed}."
    show = percent if row.kind == "max_share" else money
    return f"It breaks the limit on {row.name}: {show(row.used)} against {show(row.allowed)}."
