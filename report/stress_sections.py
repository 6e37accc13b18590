"""The sections on a stress study: bootstrap samples, other models, and the back-test."""

from ..sql.results import Results
from ..sql.rows.stress import BacktestRow, StressCaseRow, StressIntervalRow, StressSummaryRow, StressUnitRow
from ..text.numbers import amount, level, percent
from ..text.words import counted, in_prose, sentence
from .certainty import allows_for_uncertainty
from .confidence import agreement, capital_in, without_plan
from .document import Bars, Curves, Line, Mark, Section, Series, section
from .tables import Column, Kind, Table, table
from .treaty_choices import choices_table, tests_made, verdict
from .words import BOOKS, BOOKS_IN_TEXT, quoted

_FIGURES = {"capital": "Capital", "expected_profit": "Expected profit", "gain": "Gain over today"}
_MOST_YEARS = 10


def bootstrap_section(results: Results) -> Section | None:
    stress = results.stress
    if stress is None:
        return None
    [summary], units = stress.rows(StressSummaryRow), stress.rows(StressUnitRow)
    shares = [agreement(unit) for unit in units]
    labels = [f"{unit.move}: {percent(share, 0)}" for unit, share in zip(units, shares, strict=True)]
    title = "How often a sample's own best plan makes the same move"
    series = Series("Same move", "optimal", shares, labels)
    chart = Bars(title, [unit.unit for unit in units], [series], is_percent=True)
    return section(
        "How firm the figures are",
        samples_drawn(results, stress),
        intervals_table(stress),
        outcomes_table(stress),
        chart if summary.samples_planned and units else None,
        moves_table(stress) if tests_made(stress) else None,
        choices_table(stress),
    )


def samples_drawn(results: Results, stress: Results) -> str | None:
    [summary], study = stress.rows(StressSummaryRow), f"The stress study (run {stress.id})"
    if not summary.samples:
        return None
    if allows_for_uncertainty(results):
        return (
            f"{study} made {counted(summary.samples, 'draw')} of the parameters, and took each as true. "
            "They show what the figures would be if the truth were known."
        )
    return (
        f"{study} drew {counted(summary.samples, 'bootstrap sample')} of the data and rebuilt the model on "
        "each. They show how much of the result may be the luck of the years observed."
    )


def intervals_table(stress: Results) -> Table | None:
    rows = [row for row in stress.rows(StressIntervalRow) if row.book in BOOKS]
    columns = [
        Column("Figure", [f"{_FIGURES[row.figure]}, {BOOKS[row.book].lower()}" for row in rows]),
        Column("This run", [row.estimate for row in rows], Kind.MONEY),
        Column("Low", [row.low for row in rows], Kind.MONEY),
        Column("Median", [row.median for row in rows], Kind.MONEY),
        Column("High", [row.high for row in rows], Kind.MONEY),
    ]
    note = (
        f"Low and high are the ends of a {level(rows[0].level)} interval. Stated losses count as certain."
        if rows
        else ""
    )
    return table("Intervals", columns, note)


def outcomes_table(stress: Results) -> Table | None:
    [summary] = stress.rows(StressSummaryRow)
    gains = [row for row in stress.rows(StressIntervalRow) if (row.book, row.figure) == ("optimal", "gain")]
    # A plan that earns just what today's book earns never beats it, which is no verdict on it.
    differs = summary.beats_current or any(row.estimate or row.low or row.high for row in gains)
    outcomes = {
        "beats today's book on its objective": summary.beats_current if differs else None,
        "is over this run's capital limit": summary.over_run_limit,
        "is over one of the sample's own limits on risk": summary.breaks_limit,
    }
    known = {outcome: share for outcome, share in outcomes.items() if share is not None}
    columns = [
        Column("The plan", list(known)),
        Column("Share of samples", list(known.values()), Kind.PERCENT),
    ]
    note = "A sample's own capital limit is what today's book needs in that sample."
    return table("The plan in the samples", columns, note if summary.limit_is_current else "")


def moves_table(stress: Results) -> Table | None:
    units = stress.rows(StressUnitRow)
    columns = [
        Column("Unit", [unit.unit for unit in units]),
        Column("Today", [unit.current_contracts for unit in units], Kind.COUNT),
        Column("Plan", [unit.optimal_contracts for unit in units], Kind.COUNT),
        Column("Move", [unit.move for unit in units]),
        Column("Samples that grow it", [unit.grows for unit in units], Kind.PERCENT),
        Column("That shrink it", [unit.shrinks for unit in units], Kind.PERCENT),
        Column("Rival models", [verdict(unit.overturned_by) for unit in units]),
    ]
    return table("Moves", columns, " ".join(without_plan(stress)))


def stress_section(results: Results) -> Section | None:
    stress = results.stress
    if stress is None:
        return None
    [summary], cases = stress.rows(StressSummaryRow), stress.rows(StressCaseRow)
    measured = [case for case in cases if case.kind != "sample" and case.current_capital is not None]
    others = [case for case in cases if case.kind not in ("sample", "base")]
    intro = f"Each case changes one assumption, and measures {BOOKS_IN_TEXT[results.final_book]} again."
    if summary.limit_is_current:
        intro += (
            " A case's own capital limit is what today's book needs in that case. "
            "The plan can keep that limit and still need more than this run's."
        )
    described = [
        Column("Case", [case.name for case in others]),
        Column("Kind", ["rival model" if case.kind == "rival" else case.kind for case in others]),
        Column("What was changed", [_description(case) for case in others]),
    ]
    return section(
        "Rival models and stresses",
        intro,
        _cases_chart(measured, results, summary.capital_limit),
        losses_table(stress),
        _cases_table(measured),
        table("The cases", described),
    )


def _with_loss(stress: Results) -> list[StressCaseRow]:
    """The stresses, the dearest first. A rival model is another view of the same insurer, and no event."""
    cases = (case for case in stress.rows(StressCaseRow) if case.kind == "stress" and case.loss is not None)
    return sorted(cases, key=lambda case: -(case.loss or 0.0))


def ruin(stress: Results | None) -> str:
    """A sentence on the stresses that take all own funds; empty if none does."""
    cases = [case for case in _with_loss(stress) if (case.own_funds_after or 0.0) < 0] if stress else []
    if not cases:
        return ""
    loss, left = cases[0].loss or 0.0, cases[0].own_funds_after or 0.0
    others = f" So would {in_prose([quoted(case.name) for case in cases[1:]])}." if cases[1:] else ""
    return (
        f"The stress {quoted(cases[0].name)} would ruin the insurer: it costs {amount(loss)}, against "
        f"own funds of {amount(loss + left)}.{others}"
    )


def losses_table(stress: Results) -> Table | None:
    cases = _with_loss(stress)
    columns = [
        Column("Stress", [case.name for case in cases]),
        Column("Loss", [case.loss for case in cases], Kind.MONEY),
        Column("Own funds after", [case.own_funds_after for case in cases], Kind.MONEY),
        Column("Solvency ratio after", [case.solvency_ratio_after for case in cases], Kind.PERCENT),
    ]
    note = "The loss is by how much the stress lowers the expected result, with any rise of the reserves."
    return table("What each stress costs", columns, note)


def _names(cases: list[StressCaseRow]) -> list[str]:
    return ["this run" if case.kind == "base" else case.name for case in cases]


def _description(case: StressCaseRow) -> str:
    outcome = {"skipped": "Skipped: ", "no_model": "It gives no model: "}.get(case.status, "")
    remark = f"{outcome}{sentence(case.message)}" if case.message else ""
    return f"{case.description} {remark}".strip()


def _cases_chart(cases: list[StressCaseRow], results: Results, limit: float | None) -> Bars:
    series, scale = [], max(abs(case.current_capital or 0.0) for case in cases)
    for book in results.books:
        capitals = [capital_in(case, book) for case in cases]
        labels = ["" if capital is None else amount(capital, scale) for capital in capitals]
        series.append(Series(BOOKS[book], book, capitals, labels))
    marks = [] if limit is None else [Mark("This run's capital limit", "alert", limit)]
    return Bars("Capital needed in each case", _names(cases), series, marks)


def _cases_table(cases: list[StressCaseRow]) -> Table | None:
    columns = [
        Column("Case", _names(cases)),
        Column("Capital, today", [case.current_capital for case in cases], Kind.MONEY),
        Column("Capital, plan", [case.plan_capital for case in cases], Kind.MONEY),
        Column("Profit, today", [case.current_profit for case in cases], Kind.MONEY),
        Column("Profit, plan", [case.plan_profit for case in cases], Kind.MONEY),
        Column("Profit lost by keeping the plan", [case.profit_lost for case in cases], Kind.MONEY),
        Column("Over this run's limit", [case.over_run_limit for case in cases]),
        Column("Over the case's own", [case.breaks_limit for case in cases]),
    ]
    note = (
        "Profit lost is against the case's own best plan. It is below 0 where the plan earns more by "
        "breaking a limit, or where the objective is not profit. An excess of up to 0.5% does not count as "
        "over a limit."
    )
    return table("Stresses", columns, note if any(case.profit_lost is not None for case in cases) else "")


def backtest_section(results: Results) -> Section | None:
    if results.stress is None:
        return None
    rows = results.stress.rows(BacktestRow)
    totals = sorted((row for row in rows if row.unit is None), key=lambda row: row.year)
    columns = [
        Column("Year", [row.year for row in totals], Kind.YEAR),
        Column("Actual loss", [row.loss for row in totals], Kind.MONEY),
        Column("Expected", [row.expected_loss for row in totals], Kind.MONEY),
        Column("5% quantile", [row.low for row in totals], Kind.MONEY),
        Column("95% quantile", [row.high for row in totals], Kind.MONEY),
        Column("Percentile", [row.percentile for row in totals], Kind.PERCENT),
        Column("Remark", [row.message for row in totals]),
    ]
    note = "Gross losses of the fitted units, at the plan year's level and under the claim limit."
    return section(
        "Back-test",
        backtest_verdict(rows),
        _backtest_chart(totals),
        table("Back-test", columns, note),
        percentiles_table(rows),
    )


def backtest_verdict(rows: list[BacktestRow]) -> str:
    placed = [row.percentile for row in rows if row.unit is not None and row.percentile is not None]
    below, above = sum(each < 0.05 for each in placed), sum(each > 0.95 for each in placed)
    found = (
        f" Of {counted(len(placed), 'unit-year')}, {below} fell below the model's 5% and {above} above its "
        f"95%; a right model expects {len(placed) / 20:.1f} of each."
    )
    return "Each past year is held against the model fitted without it." + (found if placed else "")


def _backtest_chart(rows: list[BacktestRow]) -> Curves | None:
    points = [
        (row.year, row.low, row.median, row.high, row.loss) for row in rows if row.percentile is not None
    ]
    if len(points) < 2:
        return None
    years, low, median, high, loss = zip(*points, strict=True)
    lines = [
        Line("The model's 5% to 95%", "optimal", years, high, "band", low),
        Line("Its median", "optimal", years, median, "dashed"),
        Line("Actual loss", "ink", years, loss, "points"),
    ]
    return Curves("Past years against the model", "", "Annual loss", lines, x_scale="year")


def percentiles_table(rows: list[BacktestRow]) -> Table | None:
    cells, years = {(row.unit, row.year): row.percentile for row in rows}, sorted({row.year for row in rows})
    units = list(dict.fromkeys(row.unit for row in rows if row.unit is not None))
    columns = [Column("Unit", units, total="Total")]
    for year in years[-_MOST_YEARS:]:
        placed = [cells.get((unit, year)) for unit in units]
        columns.append(Column(str(year), placed, Kind.PERCENT, cells.get((None, year))))
    note = "The percentile of each unit's loss: near 100%, the year was worse than the model thought likely."
    if len(years) > _MOST_YEARS:
        note += f" The last {_MOST_YEARS} years are shown."
    return table("Back-test by unit", columns, note)
