"""How sure the decision is, in a few sentences."""

from collections.abc import Iterator

from ..sql.results import Results
from ..sql.rows.books import UnitRow
from ..sql.rows.plans import LimitRow, is_over
from ..sql.rows.stress import (
    StressCaseRow,
    StressIntervalRow,
    StressSummaryRow,
    StressTreatyRow,
    StressUnitRow,
)
from ..sql.rows.treaties import LayerRow
from ..text.numbers import amount, level, percent, rounded
from ..text.words import counted, in_prose
from .certainty import allows_for_uncertainty, certainty, chances_of_profit, profit_error
from .treaties import changes_treaties
from .treaty_choices import FIRM, firm_choices, rivals_tried, tests_made
from .words import BOOKS_IN_TEXT, among_plans, named, names, quoted

_NOISY = 0.01  # a standard error above this share of the capital
_SAMPLES_OUTSIDE = 4  # of an interval, for its ends to be firm
_OBJECTIVES = {"return": "", "rorac": " on return", "value": " on profit after the cost of capital"}


def how_sure(results: Results, keeps_today: bool) -> dict[str, str]:
    """Sentences by topic."""
    stress, book = results.stress, results.final_book
    error = profit_error(results)
    said = list(_samples(stress, book, keeps_today, error)) if stress else []
    said = said or [*_margins(results), *_noise(results)]
    if results.books:
        said = [*certainty(results, book), *chances_of_profit(results), *said]
    if not stress and results.books and results.run.status == "succeeded":
        said.append(f"No stress study has been made: run `rorac stress --run {results.id}`.")
    if stress:
        said += [*firm_moves(stress), *firm_choices(stress)]
        if changes_treaties(results) and not stress.rows(StressTreatyRow):  # a study of format 1
            said.append("The study does not count how often other models choose the same treaties.")
    return {
        "How sure": " ".join(said),
        "Under stress": _other_models(stress, book, error) if stress else "",
        "Caveats": " ".join([*_search(results), *_blind_spot(results), *_warnings(results)]),
    }


def agreement(unit: StressUnitRow) -> float | None:
    """How often a sample's own best plan makes the move that the plan makes."""
    if unit.grows is None or unit.shrinks is None:
        return None
    holds = max(1 - unit.grows - unit.shrinks, 0.0)
    return {"grow": unit.grows, "shrink": unit.shrinks, "hold": holds}[unit.move]


def without_plan(stress: Results) -> Iterator[str]:
    """The rivals and samples that had no say on the moves. They are often the worst ones."""
    [summary], rivals, missing = stress.rows(StressSummaryRow), rivals_tried(stress), []
    if count := sum(case.best_profit is None for case in rivals):
        missing.append(f"{count} of {counted(len(rivals), 'rival model')}")
    if count := summary.samples - summary.samples_planned:
        missing.append(f"{count} of {counted(summary.samples, 'sample')}")
    if missing:
        yield f"The test of the moves leaves out {' and '.join(missing)}, which gave no plan."


def capital_in(case: StressCaseRow, book: str) -> float | None:
    return case.plan_capital if book == "optimal" else case.current_capital


def _margins(results: Results) -> Iterator[str]:
    units = results.rows(UnitRow)
    if not units and results.rows(LayerRow):
        yield "The loss and the prices are stated in the settings, and taken as right."
    margins = {
        unit.unit: (unit.margin, unit.margin_se) for unit in units if not allows_for_uncertainty(results)
    }
    sizes = {name: abs(margin) / se for name, (margin, se) in margins.items() if se and margin is not None}
    unsure = [name for name, errors in sizes.items() if errors < 2]
    if unsure:
        who, whose = f"{names(unsure)} make", "their margins are"
        if len(unsure) == 1:
            who, whose = f"{names(unsure)} makes", "its margin is"
        elif len(unsure) == len(units):
            who, whose = "any unit makes", "every margin is"
        yield f"The data cannot tell whether {who} money: {whose} within two standard errors of 0."
    elif sizes:
        yield "Every margin that comes from data is two standard errors or more from 0."
    if stated := [unit.unit for unit in units if unit.source == "stated"]:
        whose = "" if len(stated) == len(units) else f" of {names(stated)}"
        yield f"The losses{whose} are stated in the settings, and taken as right."


def _noise(results: Results) -> Iterator[str]:
    book = results.books.get(results.final_book)
    if book and book.capital_se and book.capital_se > _NOISY * abs(book.capital) > 0:
        yield f"The capital has a standard error of {amount(book.capital_se, book.capital)}."


def _samples(stress: Results, book: str, keeps_today: bool, error: float | None) -> Iterator[str]:
    """With a standard `error` the run is predictive, and has given the gain's range itself."""
    [summary] = stress.rows(StressSummaryRow)
    intervals = {row.figure: row for row in stress.rows(StressIntervalRow) if row.book == book}
    if not intervals:
        return
    count = summary.samples_measured
    opening = f"The model was rebuilt on {counted(count, 'bootstrap sample')} of the data"
    if error is not None:
        opening = f"The plan was tried on {counted(count, 'draw')} of the true parameters"
    if count < summary.samples:
        opening += f" ({summary.samples - count} more gave no model)"
    figure, called = "expected_profit", "expected profit"
    if summary.beats_current is None or keeps_today:
        yield f"{opening}."
    else:
        beats, over, broken = (
            round(count * (share or 0)) or "none"
            for share in (summary.beats_current, summary.over_run_limit, summary.breaks_limit)
        )
        # A plan may beat today's book on its objective and still expect less profit.
        wins = "beats today's book" + _OBJECTIVES[stress.settings["plan"]["objective"]]
        yield f"{opening}. The plan {wins} in {beats}, and is over the capital limit in {over}."
        if stress.settings["plan"]["risk_limits"]:
            yield f"Counting every limit on risk, it breaks one of a sample's own in {broken}."
        figure, called = "gain", "the gain in profit"
    ranges = [
        f"{amount(rounded(row.low, error))} to {amount(rounded(row.high, error))} for {name}"
        for key, name in ((figure, called), ("capital", "capital"))
        if (row := intervals.get(key)) and (error is None or key != "gain")
    ]
    yield f"The {level(intervals['capital'].level)} interval is {', and '.join(ranges)}."
    if count * (1 - intervals["capital"].level) < _SAMPLES_OUTSIDE - 1e-9:
        yield "With so few samples, it is rough."


def firm_moves(stress: Results) -> Iterator[str]:
    moved = [unit for unit in stress.rows(StressUnitRow) if unit.move != "hold"]
    if not moved:
        return
    unsure = [f"{unit.move} {named(unit.unit)}" for unit in moved if not _is_firm(unit)]
    firm, where = len(moved) - len(unsure), tests_made(stress)
    if unsure and firm:
        hold = "holds" if firm == 1 else "hold"
        yield f"Of the {len(moved)} moves, {firm} {hold} {where}. Less sure: {in_prose(unsure, 90)}."
    elif where:
        yield f"{'Every' if firm else 'No'} move holds {where}."
    yield from without_plan(stress)


def _is_firm(unit: StressUnitRow) -> bool:
    share = agreement(unit)
    return unit.survives_rivals is not False and (share is None or share >= FIRM)


def _other_models(stress: Results, book: str, error: float | None) -> str:
    cases = [case for case in stress.rows(StressCaseRow) if case.kind in ("rival", "stress")]
    measured = [(case, capital) for case in cases if (capital := capital_in(case, book)) is not None]
    if not measured:
        return ""
    worst, most = max(measured, key=lambda pair: pair[1])
    need = f"then needs {amount(rounded(most, error))}" if most > 0 else "needs none even then"
    text = (
        f"Of {counted(len(measured), 'case')} with other assumptions, "
        f"{quoted(worst.name)} is the worst for capital: {BOOKS_IN_TEXT[book]} {need}."
    )
    if book == "optimal":
        # A limit of "current" moves with each case. A board holds the amount, so that is what is counted.
        over = sum(bool(case.over_run_limit) for case, _ in measured)
        text += f" It is over the capital limit in {over or 'none'} of them."
        if stress.settings["plan"]["risk_limits"]:
            broken = sum(bool(case.breaks_limit) for case, _ in measured)
            text += f" Counting every limit on risk, it breaks one of a case's own in {broken or 'none'}."
    if failed := sum(case.status == "no_model" for case in cases):
        text += f" That leaves out {counted(failed, 'case')} that gave no model."
    return text


def _search(results: Results) -> Iterator[str]:
    solve = results.solve
    if not solve or not results.has_plan:
        return
    gap = solve.gap
    if solve.status == "heuristic":
        yield "The plan is the best that a search found; nothing proves that none is better."
    elif solve.status == "time_limit":
        short = "an unknown amount" if gap is None else f"up to {percent(gap, 2)}"
        yield f"The search ran out of time, so the plan may fall short of the best by {short}."
    else:
        within = f", to within {percent(gap, 2)}," if gap and gap >= 5e-5 else ""
        yield f"The plan is optimal{among_plans(solve)}{within} for this model and these limits."
    on_risk = (row for row in results.rows(LimitRow) if row.kind in ("capital", "risk"))
    rounding = 1e-9 * (results.books["optimal"].expected_loss or 0.0)
    if any(is_over((row.used or 0.0) - rounding, row.allowed) for row in on_risk):
        yield "On fresh scenarios the plan is over a limit on risk."


def _blind_spot(results: Results) -> Iterator[str]:
    for top in (layer.party for layer in results.rows(LayerRow) if layer.exhaustion is None):
        if any(
            (each["name"], each["measure"]) == (top, "var")
            for each in results.settings["transfer"]["parties"]
        ):
            yield (
                f"The value at risk of {named(top)} does not see losses beyond its level, "
                "so the top layer may look safer than it is."
            )
            return


def _warnings(results: Results) -> Iterator[str]:
    if count := len(results.warnings):
        to_act_on = sum(warning.weight == "act" for warning in results.warnings)
        first = f", the {to_act_on:,} to act on first" if 0 < to_act_on < count else ""
        yield f"Read the {counted(count, 'warning').removeprefix('1 ')} at the end{first}."
