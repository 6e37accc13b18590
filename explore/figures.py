"""What the page shows of a proposal, beside today's book and the optimum."""

import math
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from ..flows.results.evaluation import Evaluation
from ..flows.studies.proposal import Proposal
from ..models.reinsurance.treaty import Treaty
from ..report.charts import backdrop
from ..report.document import Curves, Line, Mark
from ..report.tables import Cell, Column, Kind, Table, table
from ..report.words import limit_name, named, names, quoted
from ..sql.rows.books import PortfolioRow
from ..sql.rows.plans import BreachRow, FrontierRow
from ..text.numbers import amount, level, money, percent
from ..text.words import capitalised, counted
from .controls import Controls


@dataclass(frozen=True)
class Card:
    """A figure of the proposal, with its change from today's."""

    title: str
    value: str
    change: str
    today: str
    optimum: str | None
    is_alert: bool = False


def change(fraction: float) -> str:
    return str(Cell(fraction, Kind.CHANGE, 1))


def treaty_terms(treaty: Treaty, option: int) -> str:
    """What one option pays, in plain words."""
    cover = treaty.covers[option]
    if cover.retention is None:
        return f"{level(cover.share)} of every loss"
    part = "" if cover.share == 1 else f"{level(cover.share)} of "
    layer = "all" if cover.limit == math.inf else f"up to {amount(cover.limit)}"
    loss = "a claim or event" if treaty.form.acts_on_claims else "a year"
    terms = [f"{part}{layer} above {amount(cover.retention)} {loss}"]
    if cover.annual_deductible:
        terms.append(f"annual deductible {amount(cover.annual_deductible)}")
    if cover.most_in_a_year < math.inf:
        terms.append(f"at most {amount(cover.most_in_a_year)} a year")
    return ", ".join(terms)


class Figures:
    """Of one run. Amounts have the digits of the report's tables."""

    def __init__(self, controls: Controls) -> None:
        self.controls, live = controls, controls.live
        self.today = live.evaluate(Proposal())
        self.optimum = live.evaluate(Proposal(from_plan=True)) if live.plan else None
        self.scale = max(abs(self.today.capital), abs(self.today.expected_profit or 0.0)) or None
        self.cost_of_capital = live.model.cost_of_capital
        returns = [unit.rorac for book in (self.today, self.optimum) if book for unit in book.units]
        sizes = sorted(abs(each - self.cost_of_capital) for each in returns if each is not None)
        # The length of a full bar. A unit with hardly any capital must not dwarf the others.
        self.return_reach = max(sizes[int(0.8 * len(sizes))] if sizes else 0.0, 0.05)
        self._backdrop = cache(lambda widening: backdrop(self._frontier_chart(), widening))

    def money(self, value: float | None) -> str:
        return money(value, self.scale)

    def main(self, book: Evaluation | PortfolioRow) -> dict[str, str]:
        return {
            title: percent(value) if is_ratio else self.money(value)
            for title, value, is_ratio in self._main(book)
        }

    def cards(self, own: Evaluation) -> Iterator[Card]:
        shown, today = self.main(own), self.main(self.today)
        optimum = self.main(self.optimum) if self.optimum else {}
        for (title, value, is_ratio), (_, before, _) in zip(
            self._main(own), self._main(self.today), strict=True
        ):
            moved = ""
            if value is not None and before is not None and shown[title] != today[title]:
                size = (
                    f"{100 * abs(value - before):,.1f} points"
                    if is_ratio
                    else self.money(abs(value - before))
                )
                moved = f"{size} {'more' if value > before else 'less'}"
            yield Card(title, shown[title], moved, today[title], optimum.get(title))
        if self.controls.live.problem:
            now, then = (str(len(book.breaches) or "none") for book in (own, self.today))
            best = self.optimum and str(len(self.optimum.breaches) or "none")
            yield Card("Limits broken", now, "", then, best, is_alert=bool(own.breaches))

    def _main(self, book: Evaluation | PortfolioRow) -> Iterator[tuple[str, float | None, bool]]:
        """Titles and values, and whether each is a ratio. What the run cannot have is left out."""
        model = self.controls.live.model
        if model.is_priced.any():
            yield "Expected profit", book.expected_profit, False
        yield "Capital needed", book.capital, False
        if model.is_priced.all():
            yield "Return on capital", book.rorac, True
        if model.solvency:
            yield "Solvency ratio", book.solvency_ratio, True
        if model.formula:
            yield ("SCR ratio", book.scr_ratio, True) if model.solvency else ("SCR", book.scr, False)

    def covered(self, treaty: Treaty) -> str:
        units = self.controls.programme.book.names
        return "all units" if len(treaty.units) == len(units) > 1 else names([units[i] for i in treaty.units])

    def breach(self, row: BreachRow) -> str:
        used, allowed = row.used or 0.0, row.allowed
        if row.kind == "treaty":
            return f"{quoted(row.subject or '')} is dropped, and is not optional."
        own = next((each for each in self.controls.units if each.unit.name == row.unit), None)
        if own is None:
            show = percent if row.kind == "max_share" else self.money
            name = "Premium" if row.name.endswith("_premium") else capitalised(limit_name(row))
            side = "above" if used > allowed else "below"
            return f"{name}: {show(used)} is {side} the limit of {show(allowed)}."
        name = named(own.unit.name)
        if row.kind == "rate_change":
            return f"{name}: rates move by {change(used)}, and may move by {change(allowed)}."
        if row.kind == "demand":
            most = allowed if own.unit.poisson else math.floor(allowed)
            return f"{name}: at this rate the market takes {own.shown(most)}, not {own.shown(used)}."
        how = {"min": "below the least allowed,", "max": "above the most allowed,", "lot": "no multiple of"}
        return f"{name}: a volume of {own.shown(used)} is {how[row.kind]} {own.shown(allowed)}."

    def years(self, own: Evaluation) -> Table | None:
        """The solvency ratios at the start of each year of the business plan."""
        books = {"Proposal": own, "Today": self.today, "Optimum": self.optimum}
        lines = {name: [row.solvency_ratio for row in book.years] for name, book in books.items() if book}
        if any(row.scr for row in own.years):
            lines |= {
                f"{name}, SCR ratio": [row.scr_ratio for row in book.years]
                for name, book in books.items()
                if book
            }
        columns = [
            Column(
                f"Year {row.year}", [Cell(each[at], Kind.PERCENT, 0) for each in lines.values()], Kind.PERCENT
            )
            for at, row in enumerate(own.years)
        ]
        return table("Solvency ratio by year", [Column("", list(lines)), *columns]) if columns else None

    def frontier(self, own: Evaluation) -> tuple[str, tuple[float, float]] | None:
        """The picture, and the proposal's place in it. A far one is shown on a wider picture."""
        if own.expected_profit is None:
            return None
        point, widening = (own.capital, own.expected_profit), 1.0
        while not self._backdrop(1.0).would_hold(*point, widening):
            widening *= 2
        return self._backdrop(widening).svg, self._backdrop(widening).place(*point)

    def _frontier_chart(self) -> Curves:
        live = self.controls.live
        best = sorted((row.capital, row.expected_profit) for row in live.stored.rows(FrontierRow))
        lines = (
            [Line("Best plans", "ink", [x for x, _ in best], [y for _, y in best], "joined")] if best else []
        )
        for name, tone, book in (("Today", "current", self.today), ("Optimum", "optimal", self.optimum)):
            if book and book.expected_profit is not None:
                lines.append(Line(name, tone, [book.capital], [book.expected_profit], "points"))
        lines.append(Line("Proposal", "proposal", [], [], "points"))
        marks = [] if live.capital_limit is None else [Mark("Limit", "alert", live.capital_limit)]
        return Curves("Profit against capital", "Capital needed", "Expected profit", lines, marks)

    def cost_of_locks(self, own: Evaluation) -> str:
        """Against the free optimum, in what the run maximises."""
        best, problem = self.optimum, self.controls.live.problem
        if best is None or problem is None:
            return "This is the best plan with these locks. The run has no optimum to set beside it."
        if own.plan == best.plan:
            return "The locks cost nothing: the free optimum keeps them."
        (profit, capital), (free_profit, free_capital) = self._whole(own), self._whole(best)
        lost, what = free_profit - profit, "of expected profit"
        if problem.objective == "value":
            lost, what = (
                lost + problem.cost_of_capital * (capital - free_capital),
                f"{what}, after the cost of capital",
            )
        size = self.money(abs(lost))
        if problem.objective == "rorac" and min(capital, free_capital) > 0:
            lost, what = free_profit / free_capital - profit / capital, "points of return"
            size = f"{100 * abs(lost):,.2f}"
        what += (
            f" over {counted(len(own.years), 'year')}, with the later ones planned anew"
            if own.years[1:]
            else ""
        )
        if lost >= 0:
            return f"Against the free optimum, the locks cost {size} {what}."
        why = "They go beyond what it may choose, or the gain is within the search's tolerance."
        return f"Against the free optimum, the locks gain {size} {what}. {why}"

    def _whole(self, book: Evaluation) -> tuple[float, float]:
        """Profit and capital. Of a business plan, their present values over its years."""
        if (outlook := self.controls.live.outlook) is None:
            return book.expected_profit or 0.0, book.capital
        capital = sum(outlook.discount ** (row.year - 1) * row.capital for row in book.years)
        return sum(row.value for row in book.years), capital

    def command(self, proposal: Proposal) -> list[str]:
        """Its words, quoted for a shell."""
        options = [*replace(proposal, counts=()).arguments, "--run", str(self.controls.live.run_id)]
        words = [*proposal.counts, *options]
        if any(count.startswith("-") for count in proposal.counts):
            words = [*options, "--", *proposal.counts]
        return ["rorac", "what-if", *map(shlex.quote, words)]
