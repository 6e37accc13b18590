"""How sure the decision is, in a few sentences."""

import json
from collections.abc import Iterator, Sequence

from ..sql.results import Results, Row
from ..text.numbers import amount, level, percent, rounded
from ..text.words import counted, in_prose
from .certainty import allows_for_doubt, certainty, chances_of_profit, profit_doubt
from .treaty_choices import firm_choices
from .words import BOOKS_IN_TEXT, named, names, quoted

FIRM = 0.8  # of the samples
_NOISY = 0.01  # a standard error above this share of the capital
_OBJECTIVES = {"return": "", "rorac": " on return", "value": " on profit after the cost of capital"}


def how_sure(results: Results, keeps_today: bool, changes_treaties: bool) -> dict[str, str]:
    """Sentences by topic."""
    stress, book = results.stress, results.final_book
    doubt = profit_doubt(results)
    said = list(_samples(stress, book, keeps_today, doubt)) if stress else []
    said = said or [*_margins(results), *_noise(results)]
    if results.books:
        said = [*certainty(results, book), *chances_of_profit(results), *said]
    if not stress and results.books and results.run.status == "succeeded":
        said.append(f"No stress study has been made: run `rorac stress --run {results.id}`.")
    return {
        "How sure": " ".join([*said, *(_moves(stress, changes_treaties) if stress else ())]),
        "Under stress": _other_models(stress, book, doubt) if stress else "",
        "Caveats": " ".join([*_search(results), *_blind_spot(results), *_warnings(results)]),
    }


def agreement(unit: Row) -> float | None:
    """How often a sample's own best plan makes the move that the plan makes."""
    if unit["grows"] is None:
        return None
    holds = max(1 - unit["grows"] - unit["shrinks"], 0.0)
    return {"grow": unit["grows"], "shrink": unit["shrinks"], "hold": holds}[unit["move"]]


def beats_today(settings: Row) -> str:
    """A plan may beat today's book on its objective and still expect less profit."""
    return "beats today's book" + _OBJECTIVES[settings["plan"]["objective"]]


def without_plan(summary: Row, cases: Sequence[Row]) -> Iterator[str]:
    """The rivals and samples that had no say on the moves. They are often the worst ones."""
    missing = [
        f"{count} of {counted(among, noun)}"
        for count, among, noun in (
            (*_unplanned_rivals(cases), "rival model"),
            (summary["samples"] - summary["samples_planned"], summary["samples"], "sample"),
        )
        if count
    ]
    if missing:
        yield f"The test of the moves leaves out {' and '.join(missing)}, which gave no plan."


def every_rival(cases: Sequence[Row]) -> str:
    unplanned, _ = _unplanned_rivals(cases)
    return "every rival model" + " that has a plan" * bool(unplanned)


def _unplanned_rivals(cases: Sequence[Row]) -> tuple[int, int]:
    """How many rivals gave no plan, and how many were tried."""
    rivals = [case for case in cases if case["kind"] == "rival" and case["status"] != "skipped"]
    return sum(case["best_profit"] is None for case in rivals), len(rivals)


def _margins(results: Results) -> Iterator[str]:
    units = results.dicts("units")
    if not units and results.dicts("layers"):
        yield "The loss and the prices are stated in the settings, and taken as right."
    estimated = [
        unit
        for unit in units
        if unit["margin_se"] and unit["margin"] is not None and not allows_for_doubt(results.books)
    ]
    doubtful = [unit["unit"] for unit in estimated if abs(unit["margin"]) < 2 * unit["margin_se"]]
    if doubtful:
        who, whose = f"{names(doubtful)} make", "their margins are"
        if len(doubtful) == 1:
            who, whose = f"{names(doubtful)} makes", "its margin is"
        elif len(doubtful) == len(units):
            who, whose = "any unit makes", "every margin is"
        yield f"The data cannot tell whether {who} money: {whose} within two standard errors of 0."
    elif estimated:
        yield "Every margin that comes from data is two standard errors or more from 0."
    if stated := [unit["unit"] for unit in units if unit["source"] == "stated"]:
        whose = "" if len(stated) == len(units) else f" of {names(stated)}"
        yield f"The losses{whose} are stated in the settings, and taken as right."


def _noise(results: Results) -> Iterator[str]:
    book = results.books.get(results.final_book)
    if book and (book["capital_se"] or 0) > _NOISY * abs(book["capital"]) > 0:
        yield f"The capital has a standard error of {amount(book['capital_se'], book['capital'])}."


def _samples(stress: Results, book: str, keeps_today: bool, doubt: float | None) -> Iterator[str]:
    """With a `doubt` the run is predictive, and has given the gain's range itself."""
    [summary], intervals = stress.dicts("stress_summary"), stress.by("figure", "stress_intervals", book=book)
    if not intervals:
        return
    count = summary["samples_measured"]
    opening = f"The model was rebuilt on {counted(count, 'bootstrap sample')} of the data"
    if doubt is not None:
        opening = f"The plan was tried on {counted(count, 'draw')} of the true parameters"
    if count < summary["samples"]:
        opening += f" ({summary['samples'] - count} more gave no model)"
    figure, called = "expected_profit", "expected profit"
    if summary["beats_current"] is None or keeps_today:
        yield f"{opening}."
    else:
        beats, over = (round(count * summary[key]) or "none" for key in ("beats_current", "over_run_limit"))
        wins = beats_today(stress.settings)
        yield f"{opening}. The plan {wins} in {beats}, and is over the capital limit in {over}."
        if stress.settings["plan"]["risk_limits"]:
            broken = round(count * summary["breaks_limit"]) or "none"
            yield f"Counting every limit on risk, it breaks one of a sample's own in {broken}."
        figure, called = "gain", "the gain in profit"
    ranges = [
        " to ".join(amount(rounded(intervals[key][end], doubt)) for end in ("low", "high")) + f" for {name}"
        for key, name in ((figure, called), ("capital", "capital"))
        if key in intervals and (doubt is None or key != "gain")
    ]
    yield f"The {level(intervals['capital']['level'])} interval is {', and '.join(ranges)}."
    if stress.row("warnings", code="few_samples"):
        yield "With so few samples, it is rough."
    if stress.row("warnings", code="stated_units_certain"):
        yield "It takes stated losses as certain."


def _moves(stress: Results, changes_treaties: bool) -> Iterator[str]:
    moved = [unit for unit in stress.dicts("stress_units") if unit["move"] != "hold"]
    [summary], cases = stress.dicts("stress_summary"), stress.dicts("stress_cases")
    if moved:
        yield from _firm_moves(moved, every_rival(cases))
        yield from without_plan(summary, cases)
    yield from firm_choices(stress, FIRM, every_rival(cases))
    if changes_treaties and not stress.dicts("stress_treaties"):  # a study of format 1
        yield "The study does not count how often other models choose the same treaties."


def _firm_moves(moved: Sequence[Row], rivals: str) -> Iterator[str]:
    tests = [f"in {level(FIRM)} of the samples or more"] * any(unit["grows"] is not None for unit in moved)
    tests += [f"under {rivals}"] * any(unit["survives_rivals"] is not None for unit in moved)
    if not tests:
        return
    doubtful = [f"{unit['move']} {named(unit['unit'])}" for unit in moved if not _is_firm(unit)]
    firm, where = len(moved) - len(doubtful), " and ".join(tests)
    if not doubtful or not firm:
        yield f"{'Every' if firm else 'No'} move holds {where}."
    else:
        hold = "holds" if firm == 1 else "hold"
        yield f"Of the {len(moved)} moves, {firm} {hold} {where}. In doubt: {in_prose(doubtful, 90)}."


def _is_firm(unit: Row) -> bool:
    share = agreement(unit)
    return unit["survives_rivals"] is not False and (share is None or share >= FIRM)


def _other_models(stress: Results, book: str, doubt: float | None) -> str:
    column = "plan_capital" if book == "optimal" else "current_capital"
    cases = [case for case in stress.dicts("stress_cases") if case["kind"] in ("rival", "stress")]
    measured = [case for case in cases if case[column] is not None]
    if not measured:
        return ""
    worst = max(measured, key=lambda case: case[column])
    need = (
        f"then needs {amount(rounded(worst[column], doubt))}" if worst[column] > 0 else "needs none even then"
    )
    text = (
        f"Of {counted(len(measured), 'case')} with other assumptions, "
        f"{quoted(worst['name'])} is the worst for capital: {BOOKS_IN_TEXT[book]} {need}."
    )
    if book == "optimal":
        # A limit of "current" moves with each case. A board holds the amount, so that is what is counted.
        over = sum(bool(case["over_run_limit"]) for case in measured)
        text += f" It is over the capital limit in {over or 'none'} of them."
        if stress.settings["plan"]["risk_limits"]:
            broken = sum(bool(case["breaks_limit"]) for case in measured)
            text += f" Counting every limit on risk, it breaks one of a case's own in {broken or 'none'}."
    if failed := sum(case["status"] == "no_model" for case in cases):
        text += f" That leaves out {counted(failed, 'case')} that gave no model."
    return text


def _search(results: Results) -> Iterator[str]:
    solve = results.row("solve")
    if not solve or not results.has_plan:
        return
    gap = solve["gap"]
    if solve["status"] == "heuristic":
        yield "The plan is the best that a search found; nothing proves that none is better."
    elif solve["status"] == "time_limit":
        short = "an unknown amount" if gap is None else f"up to {percent(gap, 2)}"
        yield f"The search ran out of time, so the plan may fall short of the best by {short}."
    else:
        within = f", to within {percent(gap, 2)}," if gap and gap >= 5e-5 else ""
        searched = [quoted(name) for name in json.loads(solve.get("searched") or "[]")]
        among = f" among the plans without {in_prose(searched, 120)}" if searched else ""
        yield f"The plan is optimal{among}{within} for this model and these limits."
    if results.row("warnings", code="plan_over_limit"):
        yield "On fresh scenarios the plan is over a limit on risk."


def _blind_spot(results: Results) -> Iterator[str]:
    for top in results.dicts("layers", exhaustion=None):
        parties = results.settings["transfer"]["parties"]
        if any(party["name"] == top["party"] and party["measure"] == "var" for party in parties):
            yield (
                f"The value at risk of {named(top['party'])} does not see losses beyond its "
                "level, so the top "
                "layer may look safer than it is."
            )
            return


def _warnings(results: Results) -> Iterator[str]:
    if count := len(results.warnings):
        to_act_on = sum(warning["weight"] == "act" for warning in results.warnings)
        first = f", the {to_act_on:,} to act on first" if 0 < to_act_on < count else ""
        yield f"Read the {counted(count, 'warning').removeprefix('1 ')} at the end{first}."
