"""The sections on a stress study: bootstrap samples, other models, and the back-test."""

import json

from ..sql.results import Results, Row
from ..text.numbers import amount, level, percent
from ..text.words import capitalised, counted, sentence
from .certainty import allows_for_doubt
from .confidence import agreement, without_plan
from .document import Bars, Curves, Line, Mark, Section, Series, section
from .tables import Column, Kind, Table, table
from .treaty_choices import choices_table
from .words import BOOKS, BOOKS_IN_TEXT

_FIGURES = {"capital": "Capital", "expected_profit": "Expected profit", "gain": "Gain over today"}
_MOST_YEARS = 10


def bootstrap_section(results: Results) -> Section | None:
    stress = results.stress
    if stress is None:
        return None
    [summary], units = stress.dicts("stress_summary"), stress.dicts("stress_units")
    shares = [agreement(unit) for unit in units]
    labels = [f"{unit['move']}: {percent(share, 0)}" for unit, share in zip(units, shares, strict=True)]
    chart = Bars(
        "How often a sample's own best plan makes the same move",
        [unit["unit"] for unit in units],
        [Series("Same move", "optimal", shares, labels)],
        is_percent=True,
    )
    intro = (
        f"The stress study (run {stress.id}) drew {counted(summary['samples'], 'bootstrap sample')} of "
        "the data and "
        "rebuilt the model on each. They show how much of the result may be the luck of the years observed."
    )
    if allows_for_doubt(results.books):
        intro = (
            f"The stress study (run {stress.id}) made {counted(summary['samples'], 'draw')} of the "
            "parameters, and took each as true. They show what the figures would be if the truth were known."
        )
    return section(
        "How firm the figures are",
        intro * bool(summary["samples"]),
        _intervals_table(stress),
        _outcomes_table(summary),
        chart if summary["samples_planned"] and units else None,
        _moves_table(units, " ".join(without_plan(summary, stress.dicts("stress_cases")))),
        choices_table(stress),
    )


def _intervals_table(stress: Results) -> Table | None:
    rows = [row for row in stress.dicts("stress_intervals") if row["book"] in BOOKS]
    columns = [
        Column("Figure", lambda row: f"{_FIGURES[row['figure']]}, {BOOKS[row['book']].lower()}"),
        Column("This run", "estimate", Kind.MONEY),
        Column("Low", "low", Kind.MONEY),
        Column("Median", "median", Kind.MONEY),
        Column("High", "high", Kind.MONEY),
    ]
    note = f"Low and high are the ends of a {level(rows[0]['level'])} interval." if rows else ""
    return table("Intervals", rows, columns, note)


def _outcomes_table(summary: Row) -> Table | None:
    outcomes = {
        "beats_current": "beats today's book on its objective",
        "over_run_limit": "is over this run's capital limit",
        "breaks_limit": "is over one of the sample's own limits on risk",
    }
    rows = [
        {"outcome": text, "share": summary[key]} for key, text in outcomes.items() if summary[key] is not None
    ]
    columns = [Column("The plan", "outcome"), Column("Share of samples", "share", Kind.PERCENT)]
    note = "A sample's own capital limit is what today's book needs in that sample."
    return table("The plan in the samples", rows, columns, note * bool(summary["limit_is_current"]))


def _moves_table(units: list[Row], note: str) -> Table | None:
    def rivals(unit: Row) -> str | None:
        if unit["survives_rivals"] is None:
            return None
        return (
            "agree" if unit["survives_rivals"] else f"differ: {', '.join(json.loads(unit['overturned_by']))}"
        )

    columns = [
        Column("Unit", "unit"),
        Column("The plan's move", "move"),
        Column("Samples that grow it", "grows", Kind.PERCENT),
        Column("Samples that shrink it", "shrinks", Kind.PERCENT),
        Column("Rival models", rivals),
    ]
    is_tested = any(unit["grows"] is not None or rivals(unit) for unit in units)
    return table("Moves", units, columns, note) if is_tested else None


def stress_section(results: Results) -> Section | None:
    stress = results.stress
    if stress is None:
        return None
    cases = [case for case in stress.dicts("stress_cases") if case["kind"] != "sample"]
    cases = [{**case, "name": "this run"} if case["kind"] == "base" else case for case in cases]
    [summary] = stress.dicts("stress_summary")
    moving_limit = (
        "A case's own capital limit is what today's book needs in that case. "
        "The plan can keep that limit and "
        "still need more than this run's."
    )
    described = [Column("Case", "name"), Column("Kind", _kind), Column("What was changed", _description)]
    return section(
        "Rival models and stresses",
        f"Each case changes one assumption, and measures {BOOKS_IN_TEXT[results.final_book]} again. "
        + moving_limit * bool(summary["limit_is_current"] and results.has_plan),
        _cases_chart([case for case in cases if case["current_capital"] is not None], results, summary),
        _cases_table([case for case in cases if case["current_capital"] is not None]),
        table("The cases", [case for case in cases if case["kind"] != "base"], described),
    )


def _kind(case: Row) -> str:
    return "rival model" if case["kind"] == "rival" else case["kind"]


def _description(case: Row) -> str:
    outcome = {"skipped": "Skipped: ", "no_model": "It gives no model: "}.get(case["status"], "")
    remark = f"{outcome}{sentence(case['message'])}" if case["message"] else ""
    return f"{case['description'] or ''} {remark}".strip()


def _cases_chart(cases: list[Row], results: Results, summary: Row) -> Bars:
    series, scale = [], max(abs(case["current_capital"]) for case in cases)
    for book in results.books:
        capitals = [case["plan_capital" if book == "optimal" else "current_capital"] for case in cases]
        series.append(
            Series(BOOKS[book], book, capitals, ["" if c is None else amount(c, scale) for c in capitals])
        )
    limit = summary["capital_limit"]
    marks = [] if limit is None else [Mark("This run's capital limit", "alert", limit)]
    return Bars("Capital needed in each case", [case["name"] for case in cases], series, marks)


def _cases_table(cases: list[Row]) -> Table | None:
    columns = [
        Column("Case", "name"),
        Column("Capital, today", "current_capital", Kind.MONEY),
        Column("Capital, plan", "plan_capital", Kind.MONEY),
        Column("Profit, today", "current_profit", Kind.MONEY),
        Column("Profit, plan", "plan_profit", Kind.MONEY),
        Column("Profit lost by keeping the plan", "profit_lost", Kind.MONEY),
        Column("Over this run's limit", "over_run_limit"),
        Column("Over the case's own", "breaks_limit"),
    ]
    note = (
        "Profit lost is against the case's own best plan. "
        "It is below 0 where the plan earns more by breaking a "
        "limit, or where the objective is not profit. An excess of up to 0.5% does not count as over a limit."
    )
    return table("Stresses", cases, columns, note * any(case["profit_lost"] is not None for case in cases))


def backtest_section(results: Results) -> Section | None:
    if results.stress is None:
        return None
    totals = sorted(results.stress.dicts("backtest", unit=None), key=lambda row: row["year"])
    by_unit = [row for row in results.stress.dicts("backtest") if row["unit"] is not None]
    columns = [
        Column("Year", "year", Kind.YEAR),
        Column("Actual loss", "loss", Kind.MONEY),
        Column("Expected", "expected_loss", Kind.MONEY),
        Column("5% quantile", "low", Kind.MONEY),
        Column("95% quantile", "high", Kind.MONEY),
        Column("Percentile", "percentile", Kind.PERCENT),
        Column("Remark", "message"),
    ]
    note = "Gross losses of the fitted units, at the plan year's level and under the claim limit."
    return section(
        "Back-test",
        "Each past year is held against the model fitted without it. " + _outside(by_unit),
        _backtest_chart([row for row in totals if row["percentile"] is not None]),
        table("Back-test", totals, columns, note),
        _percentiles_table(by_unit),
    )


def _outside(rows: list[Row]) -> str:
    placed = [row["percentile"] for row in rows if row["percentile"] is not None]
    below, above = sum(each < 0.05 for each in placed), sum(each > 0.95 for each in placed)
    found = (
        f"of {counted(len(placed), 'unit-year')}, {below} fell below the model's 5% and {above} above its 95%"
    )
    return f"{capitalised(found)}; a right model expects {len(placed) / 20:.1f} of each." if placed else ""


def _backtest_chart(rows: list[Row]) -> Curves | None:
    years, low, median, high, loss = (
        [row[k] for row in rows] for k in ("year", "low", "median", "high", "loss")
    )
    lines = [
        Line("The model's 5% to 95%", "optimal", years, high, "band", low),
        Line("Its median", "optimal", years, median, "dashed"),
        Line("Actual loss", "ink", years, loss, "points"),
    ]
    return (
        Curves("Past years against the model", "", "Annual loss", lines, x_scale="year") if rows[1:] else None
    )


def _percentiles_table(rows: list[Row]) -> Table | None:
    units: dict[str, Row] = {}
    for row in rows:
        units.setdefault(row["unit"], {"unit": row["unit"]})[str(row["year"])] = row["percentile"]
    years = sorted({row["year"] for row in rows})
    columns = [Column("Unit", "unit"), *(Column(str(y), str(y), Kind.PERCENT) for y in years[-_MOST_YEARS:])]
    note = "The percentile of each unit's loss: near 100%, the year was worse than the model thought likely."
    note += f" The last {_MOST_YEARS} years are shown." * (len(years) > _MOST_YEARS)
    return table("Back-test by unit", units.values(), columns, note)
