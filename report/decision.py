"""The first page's sentences: what to grow, shrink and cede, and what that earns."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..sql.results import Results, Row
from ..text.bridge import last_bridge, main_cause
from ..text.numbers import SAME_COUNT, amount, contracts, percent, rounded
from ..text.toml import overrides
from ..text.words import capitalised, counted, in_prose, sentence
from .certainty import gain_doubt, profit_doubt
from .confidence import how_sure
from .document import KeyFigure, Statement
from .returns import why_no_return
from .settings import unit_settings
from .words import BOOKS_IN_TEXT, cover, limit_name, named, names, quoted, span


def headline(results: Results) -> str:
    if results.run.status == "failed":
        return "No plan was found" if results.dicts("solve") else "The run failed"
    if not results.books:
        return _transfer_headline(results)
    today, show = results.books["current"], _Amounts(results)
    if not results.has_plan:
        return f"Today's book expects {show.result(today)} and {show.need(today)}"
    if _keeps_today(results):
        loses = ", though it is expected to lose money" if show.loses(today) else ""
        return f"The plan is to keep today's book{loses}"
    plan = results.books["optimal"]
    gain = plan["expected_profit"] - today["expected_profit"]
    if show.loses(plan) and gain > 0:
        return (
            f"The plan expects to lose {show.difference(gain)} less than today's book, but still loses money"
        )
    profit, capital = show.change(gain), show.capital_change(plan, today)
    loses = ", and loses money" if show.loses(plan) else ""
    return f"The plan expects {profit} profit on {capital} capital{loses}"


def key_figures(results: Results) -> Iterator[KeyFigure]:
    if not results.books:
        return
    show, today, final = _Amounts(results), results.books["current"], results.books[results.final_book]
    for title, column, written in (
        ("Expected profit", "expected_profit", show),
        ("Capital needed", "capital", show),
        ("Return on that capital", "rorac", lambda rate: "none" if rate is None else percent(rate)),
        ("Net premium" if results.has_cover else "Premium", "premium", show.exact),
        ("Combined ratio", "combined_ratio", percent),
        ("Solvency ratio", "solvency_ratio", partial(percent, decimals=0)),
    ):
        if column != "rorac" and final.get(column) is None:
            continue
        beside = f"today {written(today[column])}" if results.has_plan else "today's book"
        yield KeyFigure(title, written(final[column]), beside)


def decision(results: Results) -> list[Statement]:
    said = {
        "Why": sentence(results.run.message) if results.run.message else "",
        "What changed": main_cause(last_bridge(results.dicts("bridge"))),
        "Experiment": _experiment(results),
        **_moves(results),
        "Cede": _treaties(results),
        "Layers": _layers(results),
        "It earns" if results.has_plan else "Today": _earnings(results),
        "Proposal": proposal(results.what_if) if results.what_if else "",
        **how_sure(results, _keeps_today(results), _changes_treaties(results)),
    }
    return [Statement(topic, text) for topic, text in said.items() if text]


def proposal(what_if: Results) -> str:
    books, show = what_if.books, _Amounts(what_if)
    mine = books["proposal"]
    beside = [
        f"Beside {BOOKS_IN_TEXT[book]}, that is {show.changes(mine, other)}."
        for book, other in books.items()
        if book != "proposal"
    ]
    broken = len(what_if.dicts("breaches"))
    breaks = [f"It breaks {broken} of the bounds and limits."] if broken else []
    opening = f"The what-if of run {what_if.id} expects {show.result(mine)} and {show.need(mine)}."
    return " ".join([opening, *_proposed_treaties(what_if), *beside, *breaks])


def _proposed_treaties(what_if: Results) -> Iterator[str]:
    today, plan, mine = (_terms(what_if, book) for book in ("current", "optimal", "proposal"))
    if what_if.has_plan and today != plan:
        yield "It has today's treaties, not the plan's." if mine == today else "It has the plan's treaties."


def _terms(results: Results, book: str) -> dict[str, tuple[float | None, ...]]:
    rows = results.dicts("treaties", book=book, bought=True)
    terms = ("retention", "cover_limit", "share", "annual_deductible", "annual_limit")
    return {row["name"]: tuple(row[key] for key in terms) for row in rows}


def _changes_treaties(results: Results) -> bool:
    return results.has_plan and _terms(results, "current") != _terms(results, "optimal")


class _Amounts:
    """Writes the books' amounts to the same precision, and to no more than is known of them."""

    def __init__(self, results: Results) -> None:
        books, self.doubt = results.books, profit_doubt(results)
        # A difference between two books is known better than either.
        self.doubt_of_change = self.doubt and (gain_doubt(books.get("optimal", {})) or self.doubt / 100)
        self.scale = max(
            abs(book[key] or 0.0) for book in books.values() for key in ("capital", "expected_profit")
        )

    def __call__(self, value: float) -> str:
        return self.exact(rounded(value, self.doubt))

    def exact(self, value: float) -> str:
        return amount(value, self.scale)

    def change(self, value: float) -> str:
        size = self.difference(value)
        return "the same" if size == self(0) else f"{size} {'more' if value > 0 else 'less'}"

    def capital_change(self, book: Row, other: Row) -> str:
        is_same = self.doubt and self(book["capital"]) == self(other["capital"])
        return self.change(0.0 if is_same else book["capital"] - other["capital"])

    def changes(self, book: Row, other: Row) -> str:
        capital = f"{self.capital_change(book, other)} capital"
        if book["expected_profit"] is None:
            return capital
        return f"{self.change(book['expected_profit'] - other['expected_profit'])} profit on {capital}"

    def difference(self, value: float) -> str:
        return amount(rounded(abs(value), self.doubt_of_change), self.scale)

    def loses(self, book: Row) -> bool:
        return self(book["expected_profit"]).startswith("-")

    def result(self, book: Row) -> str:
        if book["expected_profit"] is None:
            return f"losses of {self(book['expected_loss'])}"
        return f"{'to lose' if self.loses(book) else 'a profit of'} {self(abs(book['expected_profit']))}"

    def need(self, book: Row) -> str:
        capital = self(book["capital"])
        return f"needs {capital} of capital" if book["capital"] > 0 and capital != "0" else "needs no capital"


def _experiment(results: Results) -> str:
    given, earlier = overrides(results.run.overrides), results.run.parent_run
    said = [f"This run takes its settings and data from run {earlier}, not from the files."] * bool(earlier)
    return " ".join(said + [f"This run overrides the settings with {names(given, 160)}."] * bool(given))


def _change(unit: Row) -> float:
    change = unit["optimal_contracts"] - unit["current_contracts"]
    return change if abs(change) >= SAME_COUNT else 0.0


def _keeps_today(results: Results) -> bool:
    is_moved = _changes_treaties(results) or any(map(_change, results.dicts("plan")))
    return results.has_plan and not is_moved


def _moves(results: Results) -> dict[str, str]:
    if not results.has_plan:
        if results.run.status == "failed" or not results.books:
            return {}
        if results.books["current"]["expected_profit"] is None:
            return {"Plan": "None is made, since no unit has a premium."}
        return {"Plan": "None was asked for: the settings have no [plan]."}
    premiums = {row["unit"]: row["premium"] for row in results.dicts("units")}
    units = sorted(
        results.dicts("plan"), key=lambda unit: -abs(_change(unit)) * (premiums[unit["unit"]] or 0.0)
    )
    held = [unit["unit"] for unit in units if not _change(unit) and premiums[unit["unit"]] is not None]
    unpriced = [name for name, premium in premiums.items() if premium is None]
    return {
        "Grow": _counts([unit for unit in units if _change(unit) > 0]),
        "Shrink": _counts([unit for unit in units if _change(unit) < 0]),
        "Hold": f"{names(held, 140)}, as today." if held else "",
        "Unplanned": f"{names(unpriced, 140)}: without a premium, kept as today and not in the profit."
        if unpriced
        else "",
    }


def _counts(units: Sequence[Row]) -> str:
    """The moves that shift the most premium come first."""
    moves = [
        f"{named(unit['unit'])} from {contracts(unit['current_contracts'])} to "
        f"{contracts(unit['optimal_contracts'])}"
        for unit in units
    ]
    if not moves:
        return ""
    moves[0] += " contracts"
    return (f"{counted(len(units), 'unit')}: " if len(units) > 4 else "") + f"{in_prose(moves)}."


def _treaties(results: Results) -> str:
    today, final = (results.by("name", "treaties", book=book) for book in ("current", results.final_book))
    if not final:
        return "No treaty was stated, so all figures are before reinsurance." if results.books else ""
    bought = [treaty for treaty in final.values() if treaty["bought"]]
    if results.has_plan:
        ordered = sorted(final, key=lambda name: cover(today[name], results) == cover(final[name], results))
        moves = [_treaty_move(today[name], final[name], results) for name in ordered]
        terms = capitalised(in_prose(moves, 420))
    else:
        held = [f"{quoted(treaty['name'])} ({cover(treaty, results)})" for treaty in bought]
        terms = f"Today's book has {in_prose(held, 300) or 'no treaty in force'}"
    if not bought:
        return f"{terms}."
    book, show = results.books[results.final_book], _Amounts(results)
    capital = show.change(book["capital"] - book["gross_capital"])
    if book["expected_profit"] is None:
        return f"{terms}. Against no cover, that means {capital} capital."
    profit = show.change(book["expected_profit"] - book["gross_expected_profit"])
    return f"{terms}. Against no cover, that means {profit} expected profit and {capital} capital."


def _treaty_move(today: Row, plan: Row, results: Results) -> str:
    name, before, after = quoted(plan["name"]), cover(today, results), cover(plan, results)
    if not plan["bought"]:
        return f"drop {name}" if today["bought"] else f"do not buy {name}"
    if not today["bought"] or before == after:
        return f"{'keep' if today['bought'] else 'buy'} {name} ({after})"
    # Annual terms that stay are said once.
    first, *terms = before.split(", ")
    before = ", ".join([first, *(term for term in terms if term not in after.split(", "))])
    return f"change {name} to {after} (today {before})"


def _earnings(results: Results) -> str:
    if not results.books:
        return ""
    show = _Amounts(results)

    def outlook(book: str) -> str:
        row = results.books[book]
        rate = f"a return of {percent(row['rorac'])}"
        if row["rorac"] is None:
            rate = "so it has no return" if row["capital"] <= 0 else "and has no return"
        return f"{capitalised(BOOKS_IN_TEXT[book])} expects {show.result(row)} and {show.need(row)}, {rate}."

    if not results.has_plan:
        return " ".join([outlook("current"), *why_no_return(results)])
    [solve] = results.dicts("solve")
    asked = results.settings["plan"]
    is_stated = asked["capital"] != "current"
    limit = f"The capital limit is {(show.exact if is_stated else show)(solve['capital_limit'])}"
    is_reduced = asked["other_capital"] and is_stated
    limit += f", after {show.exact(asked['other_capital'])} for other risks." if is_reduced else "."
    today = "" if _keeps_today(results) else outlook("current")
    return " ".join(
        filter(
            None,
            [
                outlook("optimal"),
                today,
                *why_no_return(results),
                limit,
                *_why_not_most_profit(results, solve),
            ],
        )
    )


def _why_not_most_profit(results: Results, solve: Row) -> Iterator[str]:
    if changed := results.row("warnings", code="objective_changed"):
        yield changed["message"]
    elif solve["goal"] == "rorac":
        yield "The plan seeks the highest return, not the most profit."
    elif solve["goal"] == "value":
        rate = percent(results.settings["plan"]["cost_of_capital"])
        yield f"The plan seeks the most profit after a charge of {rate} on its capital."
    today, plan = (results.books[book]["expected_profit"] for book in ("current", "optimal"))
    if results.row("warnings", code="current_over_limit"):
        yield "Today's book is over a limit on risk."
    elif any(map(_is_out_of_bounds, results.dicts("plan"))):
        yield "Today's counts are outside the bounds that the plan must keep."
    elif broken := _broken_today(results):
        yield f"Today's book does not keep {in_prose(broken, 120)}, as the plan must."
    elif solve["goal"] == "return" and _Amounts(results).change(plan - today).endswith("less"):
        yield "Today's book expects more profit than the plan, and is within the limits on risk too."


def _is_out_of_bounds(unit: Row) -> bool:
    today, most = unit["current_contracts"], unit["max_contracts"]
    return today < unit["min_contracts"] or (most is not None and today > most)


def _broken_today(results: Results) -> list[str]:
    """The lots, limits on premium and compulsory treaties that rule today's book out as a plan."""
    own, units = unit_settings(results), results.dicts("units")
    limits = [limit for limit in results.dicts("limits") if _premium_excess(limit) > 1e-9]
    lots = [
        unit["unit"]
        for unit in units
        if (lot := own[unit["unit"]].get("lot", 1)) > 1 and unit["contracts"] % lot
    ]
    treaties = zip(results.settings["treaties"], results.dicts("treaties", book="current"), strict=True)
    return [
        *(f"the limit on {named(limit_name(limit))}" for limit in limits),
        *(f"the lot of {named(name)}" for name in lots),
        *(quoted(row["name"]) for asked, row in treaties if not asked["optional"] and not row["bought"]),
    ]


def _premium_excess(limit: Row) -> float:
    """By how much today's book breaks a limit on premium, as a share of its premium."""
    if limit["kind"] in ("capital", "risk") or limit["used_today"] is None:
        return 0.0
    over = (limit["used_today"] - limit["allowed"]) * (-1 if limit["kind"] == "min_premium" else 1)
    return over if limit["kind"] == "max_share" else over / (limit["used_today"] or 1.0)


def _total_cost(results: Results, stage: str) -> float | None:
    costs = [row["cost"] for row in results.dicts("transfer", stage=stage)]
    return None if None in costs else sum(costs)


def _transfer_headline(results: Results) -> str:
    before, after = _total_cost(results, "before"), _total_cost(results, "after")
    if before is None or after is None:
        return "The cheapest split of the loss"
    if amount(before) == amount(after):
        return f"No transfer lowers the cost of the risk, which is {amount(after)}"
    verb = "lowers" if after < before else "raises"
    return f"Splitting the loss {verb} the cost of the risk from {amount(before)} to {amount(after)}"


def _layers(results: Results) -> str:
    layers = results.dicts("layers")
    if not layers:
        return ""
    holder = results.dicts("transfer")[0]["party"]
    parts = [
        f"{named(layer['party'])} {'keeps' if layer['party'] == holder else 'takes'} {span(layer)}"
        + ("" if layer["premium"] is None else f" for a premium of {amount(layer['premium'])}")
        for layer in layers
    ]
    stated = any(results.settings["transfer"][key] is not None for key in ("loss", "sample"))
    whose = "the stated" if stated else "today's annual"
    text = f"Of {whose} loss, {in_prose(parts, 260)}."
    return text + (
        " This is advice only: the book's figures do not count these layers." if results.books else ""
    )
