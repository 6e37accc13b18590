"""The first page's sentences: what to grow, shrink and cede, and what that earns."""

from collections.abc import Iterator, Sequence

from ..sql.results import Results
from ..sql.rows.books import PortfolioRow
from ..sql.rows.plans import LimitRow, PlanRow, SolveRow
from ..sql.rows.runs import BridgeRow
from ..sql.rows.tracking import TrackingRow
from ..text.bridge import last_bridge, main_cause
from ..text.codes import Code
from ..text.numbers import compact, contracts, percent
from ..text.toml import overrides
from ..text.words import capitalised, counted, in_prose, sentence
from .assumptions import unit_settings
from .business_plan import outlook_sentences
from .certainty import Amounts, why_no_return
from .confidence import how_sure
from .document import KeyFigure, Statement
from .layers import layers_headline, layers_in_words
from .plan_sections import proposal
from .prices import best_programme
from .standard_formula import scr_sentences
from .stress_sections import ruin
from .tracking import against_plan
from .treaties import cession, changes_treaties
from .words import BOOKS_IN_TEXT, limit_name, move, named, names, quoted


def headline(results: Results) -> str:
    if results.run.status == "failed":
        return "No plan was found" if results.solve else "The run failed"
    if not results.books:
        return layers_headline(results)
    today, show = results.books["current"], Amounts(results)
    if not results.has_plan:
        return f"Today's book {show.outlook(today)}"
    if _keeps_today(results):
        loses = ", though it is expected to lose money" if show.loses(today) else ""
        return f"The plan is to keep today's book{loses}"
    plan = results.books["optimal"]
    if show.loses(plan) and (gain := plan.gain_over(today)) and gain > 0:
        less = show.difference(gain)
        return f"The plan expects to lose {less} less than today's book, but still loses money"
    return f"The plan expects {show.changes(plan, today)}" + (", and loses money" if show.loses(plan) else "")


def key_figures(results: Results) -> Iterator[KeyFigure]:
    if not results.books:
        return
    show = Amounts(results)

    def figures(book: PortfolioRow) -> dict[str, str | None]:
        premium = "Net premium" if results.has_cover else "Premium"
        return {
            "Expected profit": None if book.expected_profit is None else show(book.expected_profit),
            "Capital needed": show(book.capital),
            "Return on that capital": "none" if book.rorac is None else percent(book.rorac),
            premium: None if book.premium is None else show.exact(book.premium),
            "Combined ratio": None if book.combined_ratio is None else percent(book.combined_ratio),
            "Solvency ratio": None if book.solvency_ratio is None else percent(book.solvency_ratio, 0),
            "SCR ratio": None if book.scr_ratio is None else percent(book.scr_ratio, 0),
        }

    today = figures(results.books["current"])
    for title, value in figures(results.books[results.final_book]).items():
        if value is not None:
            yield KeyFigure(
                title, value, f"today {today[title] or '–'}" if results.has_plan else "today's book"
            )


def decision(results: Results) -> list[Statement]:
    said = {
        "Against plan": " ".join(against_plan(results.rows(TrackingRow), room=80)),
        "Ruin": ruin(results.stress),
        "Why": sentence(results.run.message) if results.run.message else "",
        "What changed": main_cause(last_bridge(results.rows(BridgeRow))),
        "Experiment": " ".join(_experiment(results)),
        **_moves(results),
        "Cede": cession(results),
        "Programme": best_programme(results),
        "Layers": layers_in_words(results),
        "It earns" if results.has_plan else "Today": " ".join(_earnings(results)),
        "The years ahead": " ".join(outlook_sentences(results)),
        "Standard formula": " ".join(scr_sentences(results)),
        "Proposal": proposal(results.what_if) if results.what_if else "",
        **how_sure(results, _keeps_today(results)),
    }
    return [Statement(topic, text) for topic, text in said.items() if text]


def _experiment(results: Results) -> Iterator[str]:
    if earlier := results.run.parent_run:
        yield f"This run takes its settings and data from run {earlier}, not from the files."
    if given := overrides(results.run.overrides):
        yield f"This run overrides the settings with {names(given, 160)}."


def _keeps_today(results: Results) -> bool:
    return results.has_plan and not changes_treaties(results) and not any(map(move, results.rows(PlanRow)))


def _moves(results: Results) -> dict[str, str]:
    if not results.has_plan:
        if results.run.status == "failed" or not results.books:
            return {}
        if results.books["current"].expected_profit is None:
            return {"Plan": "None is made, since no unit has a premium."}
        return {"Plan": "None was asked for: the settings have no [plan]."}
    premiums = {name: unit.premium for name, unit in results.units().items() if not unit.part_of}
    units = sorted(results.rows(PlanRow), key=lambda unit: -abs(move(unit)) * (premiums[unit.unit] or 0.0))
    held = [unit.unit for unit in units if not move(unit) and premiums[unit.unit] is not None]
    unpriced = names([name for name, premium in premiums.items() if premium is None], 140)
    return {
        "Grow": _volumes([unit for unit in units if move(unit) > 0], results),
        "Shrink": _volumes([unit for unit in units if move(unit) < 0], results),
        "Hold": f"{names(held, 140)}, as today." if held else "",
        "Unplanned": f"{unpriced}: without a premium, kept as today and not in the profit."
        if unpriced
        else "",
    }


def _volumes(units: Sequence[PlanRow], results: Results) -> str:
    """The moves that shift the most premium come first."""

    def said(unit: PlanRow) -> str:
        counts = f"from {contracts(unit.current_contracts)} to {contracts(unit.optimal_contracts)} contracts"
        if results.units()[unit.unit].has_counts is False and unit.current_contracts:
            counts = f"by {percent(abs(move(unit)) / unit.current_contracts, 0)}"
        rates = f", at rates of {unit.rate_change:+.1%}" if round(unit.rate_change or 0, 3) else ""
        premium = (
            ""
            if unit.optimal_written is None
            else f" (a premium of {compact(float(f'{unit.optimal_written:.3g}'))}{rates})"
        )
        return f"{named(unit.unit)} {counts}{premium}"

    if not units:
        return ""
    return (
        f"{counted(len(units), 'unit')}: " if len(units) > 3 else ""
    ) + f"{in_prose(list(map(said, units)), 330)}."


def _earnings(results: Results) -> Iterator[str]:
    if not results.books:
        return
    show = Amounts(results)
    for book in [results.books["optimal"]] if _keeps_today(results) else reversed(results.books.values()):
        rate = f"a return of {percent(book.rorac)}"
        if book.rorac is None:
            rate = "so it has no return" if book.capital <= 0 else "and has no return"
        yield f"{capitalised(BOOKS_IN_TEXT[book.book])} {show.outlook(book)}, {rate}."
    yield from why_no_return(results)
    if results.has_plan and (solve := results.solve):
        asked = results.settings["plan"]
        is_stated = asked["capital"] != "current"
        other = asked["other_capital"] if is_stated else 0
        after = f", after {show.exact(other)} for other risks" if other else ""
        if solve.capital_limit is None:
            yield "There is no limit on capital."
        else:
            yield f"The capital limit is {(show.exact if is_stated else show)(solve.capital_limit)}{after}."
        yield from _why_not_most_profit(results, solve)


def _why_not_most_profit(results: Results, solve: SolveRow) -> Iterator[str]:
    if changed := results.warning(Code.OBJECTIVE_CHANGED):
        yield changed
    elif results.settings.get("business_plan"):
        yield "These are its first year's figures. It is chosen for the value of all its years."
    elif solve.goal == "rorac":
        yield "The plan seeks the highest return, not the most profit."
    elif solve.goal == "value":
        rate = percent(results.settings["plan"]["cost_of_capital"])
        yield f"The plan seeks the most profit after a charge of {rate} on its capital."
    gain = results.books["optimal"].gain_over(results.books["current"])
    if results.warning(Code.CURRENT_OVER_LIMIT):
        yield "Today's book is over a limit on risk."
    elif any(map(_is_out_of_bounds, results.rows(PlanRow))):
        yield "Today's counts are outside the bounds that the plan must keep."
    elif broken := _broken_today(results):
        yield f"Today's book does not keep {in_prose(broken, 120)}, as the plan must."
    elif (
        solve.goal == "return"
        and not results.settings.get("business_plan")
        and gain
        and Amounts(results).change(gain).endswith("less")
    ):
        yield "Today's book expects more profit than the plan, and is within the limits on risk too."


def _is_out_of_bounds(unit: PlanRow) -> bool:
    today, most = unit.current_contracts, unit.max_contracts
    return today < unit.min_contracts or (most is not None and today > most)


def _broken_today(results: Results) -> list[str]:
    """The lots, limits on premium and compulsory treaties that rule today's book out as a plan."""
    limits = [limit for limit in results.rows(LimitRow) if _premium_excess(limit) > 1e-9]
    lots, units = {name: own.get("lot", 1) for name, own in unit_settings(results).items()}, results.units()
    treaties = zip(results.settings["treaties"], results.treaties("current").values(), strict=True)
    return [
        *(f"the limit on {named(limit_name(limit))}" for limit in limits),
        *(
            f"the lot of {named(name)}"
            for name, lot in lots.items()
            if lot > 1 and units[name].contracts % lot
        ),
        *(
            quoted(row.name)
            for asked, row in treaties
            if not (asked["optional"] or row.bought or row.programme)
        ),
    ]


def _premium_excess(limit: LimitRow) -> float:
    """By how much today's book breaks a limit on premium, as a share of its premium."""
    if limit.kind in ("capital", "risk", "scr") or limit.used_today is None:
        return 0.0
    over = (limit.used_today - limit.allowed) * (-1 if limit.kind == "min_premium" else 1)
    return over if limit.kind == "max_share" else over / (limit.used_today or 1.0)
