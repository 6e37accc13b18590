"""What `rorac stress` and `rorac what-if` print, read back from the SQL views."""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..report.certainty import allows_for_doubt
from ..report.confidence import FIRM, beats_today, every_rival, without_plan
from ..report.treaty_choices import choices_table, firm_choices
from ..sql.results import Results, Row, stored_run
from ..text.numbers import contracts, money, percent
from .summary import print_run, print_warnings
from .tables import print_table

_MOST_BACKTEST_COLUMNS = 10


def print_stress(workspace: Path, run_id: int) -> None:
    stress = stored_run(workspace, run_id)
    read = stress.dicts
    [summary], units = read("stress_summary"), read("stress_units")
    [run], cases = read("runs"), [case for case in read("stress_cases") if case["kind"] != "sample"]
    settings = json.loads(run["settings"])
    print(f"Run {run_id}: stress of run {summary['parent_run']}")
    _print_moves(units)
    _print_choices(stress)
    is_drawn = allows_for_doubt(stored_run(workspace, summary["parent_run"]).books)
    called = "draws of the true parameters" if is_drawn else "bootstrap samples"
    sampled = _sample_lines(summary, read("stress_intervals"), settings, called)
    _print_lines(
        [*_verdict(summary, units, cases), *firm_choices(stress, FIRM, every_rival(cases)), *sampled]
    )
    _print_cases(cases, bool(units))
    _print_lines(list(_case_lines(summary, cases, settings)))
    _print_backtest(read("backtest"))
    sys.stdout.flush()
    print_warnings(read("warnings"))


def print_what_if(workspace: Path, run_id: int) -> None:
    print_run(workspace, run_id)
    read = stored_run(workspace, run_id).dicts
    [run], books = read("runs"), {row["book"]: row for row in read("portfolio")}
    others = {"current": "today's book", "optimal": f"the plan of run {run['parent_run']}"}
    lines = [_against(books["proposal"], books[book], others[book]) for book in others if book in books]
    breaches = [_breach(row) for row in read("breaches")]
    has_limits = json.loads(run["settings"])["plan"] is not None
    _print_lines([*lines, *(breaches or ["It keeps every bound and limit."] * has_limits)])


def _print_lines(lines: Sequence[str]) -> None:
    if lines:
        print("", *lines, sep="\n")


def _print_moves(units: Sequence[Row]) -> None:
    if not units:
        return
    rows = [
        [
            unit["unit"],
            contracts(unit["current_contracts"]),
            contracts(unit["optimal_contracts"]),
            unit["move"],
            percent(unit["grows"], 0),
            percent(unit["shrinks"], 0),
            {True: "agree", None: "–"}.get(unit["survives_rivals"])
            or f"differ: {', '.join(json.loads(unit['overturned_by']))}",
        ]
        for unit in units
    ]
    print()
    header = ["Unit", "Today", "Plan", "Move", "Samples: grow", "shrink", "Rival models"]
    print_table(header, rows, figures=(1, 2, 4, 5))


def _print_choices(stress: Results) -> None:
    if choices := choices_table(stress):
        print()
        print_table([column.title for column in choices.columns], [[*map(str, row)] for row in choices.rows])


def _verdict(summary: Row, units: Sequence[Row], cases: Sequence[Row]) -> Iterator[str]:
    moved = [unit for unit in units if unit["move"] != "hold"]
    if units and not moved:
        yield "The plan keeps today's counts."
    if any(unit["survives_rivals"] is not None for unit in moved):
        surviving = [unit for unit in moved if unit["survives_rivals"]]
        yield f"Moves that survive {every_rival(cases)}: {_named(surviving)}."
    if any(unit["grows"] is not None for unit in moved):
        sure = [unit for unit in moved if unit[f"{unit['move']}s"] >= FIRM]
        yield f"Moves that {FIRM:.0%} of the samples or more make too: {_named(sure)}."
    if moved:
        yield from without_plan(summary, cases)


def _named(units: Sequence[Row]) -> str:
    return ", ".join(f"{unit['move']} {unit['unit']}" for unit in units) or "none"


def _sample_lines(summary: Row, intervals: Sequence[Row], settings: Row, called: str) -> Iterator[str]:
    has_plan = summary["capital_limit"] is not None
    if not summary["samples"]:
        yield "No bootstrap samples: they need fitted units or a scenario table, and stress.samples above 0."
    if not intervals:
        return
    book, whose = ("optimal", "the plan") if has_plan else ("current", "today's book")
    level = 100 * intervals[0]["level"]
    yield f"Over {summary['samples_measured']} {called}, {level:g}% intervals for {whose}:"
    titles = {"capital": "Capital", "expected_profit": "Expected profit", "gain": "Gain over today"}
    for row in (row for row in intervals if row["book"] == book):
        scale = max(abs(row["low"]), abs(row["high"]))
        estimate, low, high = (money(row[key], scale) for key in ("estimate", "low", "high"))
        yield f"  {titles[row['figure']]} {estimate}: from {low} to {high}"
    if has_plan:
        beats, breaks, over = (
            percent(summary[key], 0) for key in ("beats_current", "breaks_limit", "over_run_limit")
        )
        limit = "a limit on risk" if settings["plan"]["risk_limits"] else "its limit"
        gains = (row for row in intervals if (row["book"], row["figure"]) == (book, "gain"))
        if any(row["estimate"] or row["low"] or row["high"] for row in gains) or summary["beats_current"]:
            wins = beats_today(settings)
            yield f"The plan {wins} in {beats} of the samples, and breaks {limit} in {breaks}."
        else:
            yield f"The plan earns what today's book earns, and breaks {limit} in {breaks} of the samples."
        if summary["limit_is_current"]:
            yield (
                "The capital limit is what today's book needs in the same sample. Held at "
                f"{money(summary['capital_limit'])}, it is broken in {over}."
            )


def _print_cases(cases: Sequence[Row], has_plan: bool) -> None:
    columns = {"Capital today": "current_capital", "Profit today": "current_profit"}
    if has_plan:
        columns = {
            "Plan's capital": "plan_capital",
            "Limit": "capital_limit",
            "Plan's profit": "plan_profit",
            "Lost by keeping it": "profit_lost",
        }
    scale = max(abs(cases[0][key] or 0.0) for key in columns.values())
    rows = [
        [case["name"], case["kind"], *(money(case[key], scale) for key in columns.values()), _remark(case)]
        for case in cases
        if case["status"] != "skipped"
    ]
    print()
    print_table(["Case", "Kind", *columns, ""], rows, figures=range(2, 2 + len(columns)))


def _remark(case: Row) -> str:
    remarks = []
    if case["breaks_limit"]:
        remarks.append(
            "over the limit" if case["plan_capital"] > case["capital_limit"] else "over a further limit"
        )
    if case["status"] not in ("measured", "optimal", "heuristic"):
        remarks.append(case["status"].replace("_", " "))
    return "; ".join(remarks)


def _case_lines(summary: Row, cases: Sequence[Row], settings: Row) -> Iterator[str]:
    if summary["rivals"]:
        low, high = (money(summary[f"rival_capital_{end}"]) for end in ("low", "high"))
        yield f"Over the rival models, capital runs from {low} to {high}."
    if summary["limit_is_current"]:
        yield "The limit is what today's book needs in the same case."
    if any((case["profit_lost"] or 0) < 0 for case in cases):
        how = "breaking a limit" + " or using more capital" * (settings["plan"]["objective"] != "return")
        yield f"Profit lost is below 0 where the plan earns more than the case's best plan, by {how}."
    for case in cases:
        if case["status"] == "skipped":
            yield f"Skipped {case['name']}: {case['message']}"


def _print_backtest(rows: Sequence[Row]) -> None:
    if not rows:
        _print_lines(["No back-test: it needs fitted units with three years of data."])
        return
    years = sorted({row["year"] for row in rows})[-_MOST_BACKTEST_COLUMNS:]
    cells = {(row["unit"], row["year"]): row["percentile"] for row in rows}
    units = [*dict.fromkeys(row["unit"] for row in rows if row["unit"] is not None), None]
    table = [[unit or "Total", *(percent(cells.get((unit, year))) for year in years)] for unit in units]
    _print_lines(
        ["Back-test: the percentile of each year's loss, in the model fitted without that year.", ""]
    )
    print_table(["Unit", *map(str, years)], table, figures=range(1, len(years) + 1))
    placed = [row["percentile"] for row in rows if row["unit"] is not None and row["percentile"] is not None]
    below, above = sum(each < 0.05 for each in placed), sum(each > 0.95 for each in placed)
    count = f"Of {len(placed)} unit-years, {below} fell below 5% and {above} above 95%"
    remarks = [f"{row['year']}: {row['message']}" for row in rows if row["unit"] is None and row["message"]]
    _print_lines([f"{count}; a right model expects {len(placed) / 20:.1f} of each.", *remarks])


def _against(proposal: Row, other: Row, called: str) -> str:
    key, noun = (
        ("expected_loss", "loss") if other["expected_profit"] is None else ("expected_profit", "profit")
    )
    scale = max(abs(book[each]) for book in (proposal, other) for each in ("capital", key))
    result, capital = (
        f"{money(abs(change), scale)} {'less' if change < 0 else 'more'}" if change else "the same"
        for change in (proposal[each] - other[each] for each in (key, "capital"))
    )
    return f"Beside {called}, the proposal expects {result} {noun} and needs {capital} capital."


def _breach(row: Row) -> str:
    if row["unit"] is not None:
        allowed, used = contracts(row["allowed"]), contracts(row["used"])
        how = {"min": "below its min", "max": "above its max", "lot": "no multiple of its lot"}[row["kind"]]
        return f"It breaks a bound: {row['unit']} has {used} contracts, {how} of {allowed}."
    show = percent if row["kind"] == "max_share" else money
    return f"It breaks the limit on {row['name']}: {show(row['used'])} against {show(row['allowed'])}."
