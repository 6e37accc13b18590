"""How sure a run is: draws of each unit's true mean loss and of a plan's true profit."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from ...models.arrays import Matrix, Vector
from ...models.capital.engine import Assessment, Engine
from ...models.capital.model import CapitalModel
from ...models.loss.uncertainty import DRAWS, RANGE, has_uncertainty, true_mean_loss, without_uncertainty
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaty import total_of
from ...models.risk import tail_figures
from ...sql.rows.books import PROBABILITIES, ForecastRow, PortfolioRow
from ...sql.rows.plans import PlanRow
from ...text.notices import ModelError
from ..assemble.model import BookModel

_MORE_CONTRACTS = 1.1  # to see how much of a dearer unit the annual treaties pass on


class Certainty:
    """A unit whose model holds no uncertainty gets that of its standard error. A stated one has none."""

    def __init__(self, model: BookModel) -> None:
        self.model, self.engine, self.units = model, model.engine, model.engine.book.units

    @cached_property
    def _errors(self) -> Matrix:
        """Draws of the true mean over the stated one, less 1, where the model holds no uncertainty."""
        rng, book = np.random.default_rng(0), self.engine.book
        errors, evenly = np.zeros((len(self.units), DRAWS)), (np.arange(DRAWS) + 0.5) / DRAWS
        for index in sorted(range(len(self.units)), key=book.names.__getitem__):
            source, unit = self.model.sources[index], self.units[index]
            if source.claims_fit and unit.mean_loss > 0 and not has_uncertainty(unit):
                normals = special.ndtri(rng.permutation(evenly))
                errors[index] = source.claims_fit.loss_se / unit.mean_loss * normals
        if tables := {index: table for index in book.table_units if (table := self.units[index].table)}:
            # The units of a table share its periods, and so their errors.
            parts = np.array([t.weights * (t.annual - t.mean) / (t.mean or 1.0) for t in tables.values()])
            variances, axes = np.linalg.eigh(parts @ parts.T)
            normals = special.ndtri([rng.permutation(evenly) for _ in tables])
            errors[list(tables)] = (axes * np.sqrt(np.maximum(variances, 0.0))) @ normals
        return errors

    def true_loss(self, index: int) -> Vector:
        """Of one contract, before treaties."""
        return true_mean_loss(self.units[index]) * (1 + self._errors[index])

    def true_margin(self, index: int) -> Vector:
        unit = self.units[index]
        losses = (ratio * self.true_loss(each) for each, ratio in self.engine.book.with_parts(index).items())
        return unit.premium * (1 - unit.expense_ratio) - sum(losses, np.zeros(DRAWS))

    def true_profit(self, assessed: Assessment, index: int) -> Vector:
        """Of the unit's underwriting, net of treaties and fixed costs."""
        return assessed.net.profit[list(self.engine.book.with_parts(index))].sum() - self._of_line(
            assessed.plan, index
        )

    def gain(self, assessed: Assessment) -> Vector:
        """The book's true expected profit less that of today's."""
        plan, today = assessed.plan, self.engine.today
        expected = np.mean([CapitalModel(ledger).profit(today) for ledger in self.engine.fresh()])
        surprises = (self._surprise(today, i) - self._surprise(plan, i) for i in range(len(self.units)))
        return sum(surprises, np.full(DRAWS, 0.0 if plan == today else assessed.net.book_profit - expected))

    def move_probability(self, plan: Plan, index: int, gain: float) -> float | None:
        """That the plan is truly better than with this unit as it is today, where it expects this `gain`."""
        unmoved = plan.with_count(index, self.units[index].contracts)
        surprise = self._of_line(unmoved, index) - self._of_line(plan, index)
        return float(np.mean(gain + surprise > 0)) if np.ptp(surprise) else None

    def lasting_variance(self, plan: Plan, growth: Vector) -> float:
        """Of the book's true mean loss, with each unit's times its `growth`."""
        uncertain = (i for i, unit in enumerate(self.units) if has_uncertainty(unit))
        return float(np.var(sum((growth[i] * self._surprise(plan, i) for i in uncertain), np.zeros(DRAWS))))

    def capital_from_doubt(self, assessed: Assessment) -> float | None:
        """The mean loss stays as it is, so this is a part of the unexpected loss."""
        engine, measure = self.engine, self.engine.measures[0]
        if not any(map(has_uncertainty, self.units)):
            return None
        book = replace(engine.book, units=tuple(map(without_uncertainty, self.units)))
        try:
            certain = Engine(book, engine.measures, engine.programme.treaties, engine.seed, engine.size)
            unexpected = certain.planning.unexpected(assessed.plan, measure)
        except ModelError:  # as when a quoted treaty would never pay
            return None
        return assessed.net.capital + measure.credit * assessed.net.book_profit - unexpected

    def _of_line(self, plan: Plan, line: int) -> Vector:
        plan = self.engine.programme.tied(plan)
        return sum(
            (self._surprise(plan, index) for index in self.engine.book.with_parts(line)), np.zeros(DRAWS)
        )

    def _surprise(self, plan: Plan, index: int) -> Vector:
        """By how much the unit's true mean loss, net of treaties, exceeds the expected one."""
        chain, count = self.engine.programme.chain(index, plan.options), plan.counts[index]
        kept, gross = chain.kept, replace(chain.kept, share=chain.kept.discount)
        true = true_mean_loss(kept)
        for terms in chain.claim_terms.values():
            true -= true_mean_loss(gross.with_sources(each.on_each_claim(terms) for each in gross.sources))
        mean = float(true.mean()) if np.ptp(true) else float(true[0])
        surprise = count * (true * (1 + self._errors[index]) - mean)
        if not chain.annual or not np.ptp(surprise) or mean <= 0:
            return surprise
        more = plan.with_count(index, math.ceil(_MORE_CONTRACTS * count))
        ledger = self.engine.planning.ledger
        before, after = (sum(account.loss for account in ledger.accounts(each)) for each in (plan, more))
        return surprise * (after - before) / ((more.counts[index] - count) * mean)


def with_gain(
    portfolio: PortfolioRow, model: BookModel, assessed: Assessment
) -> tuple[PortfolioRow, list[ForecastRow]]:
    """Also the quantiles of the gain, if the book is the plan."""
    if portfolio.book == "current":
        return portfolio, []
    gain = Certainty(model).gain(assessed)
    if np.ptp(gain):
        low, high = np.quantile(gain, RANGE)
        portfolio = replace(portfolio, gain_probability=np.mean(gain > 0), gain_low=low, gain_high=high)
    return portfolio, [*quantile_rows(None, "gain", gain)] if portfolio.book == "optimal" else []


def with_move_probabilities(
    rows: Iterable[PlanRow], model: BookModel, plan: Plan, gains: Mapping[int, float], is_limited: bool
) -> Iterator[PlanRow]:
    certainty = Certainty(model)
    for index, row in zip(model.engine.book.lines, rows, strict=True):
        # The unit that takes up the last of the capital sets its price, and would always be at even odds.
        if is_limited and row.min_contracts < row.optimal_contracts < (row.max_contracts or math.inf):
            yield row
        else:
            yield replace(row, move_probability=certainty.move_probability(plan, index, gains[index]))


def quantile_rows(unit: str | None, figure: str, draws: Vector) -> Iterator[ForecastRow]:
    return forecast_rows(unit, figure, np.quantile(draws, PROBABILITIES))


def forecast_rows(unit: str | None, figure: str, quantiles: Iterable[float]) -> Iterator[ForecastRow]:
    for probability, value in zip(PROBABILITIES, quantiles, strict=True):
        yield ForecastRow(unit=unit, figure=figure, probability=probability, value=value)


def loss_ratio_rows(model: BookModel) -> Iterator[ForecastRow]:
    """Of today's book, and each of its units that has a premium."""
    engine = model.engine
    priced = [(index, engine.book.units[index]) for index in engine.book.lines if model.is_priced[index]]
    scenarios = next(engine.fresh()).scenarios

    def rows(name: str | None, losses: Vector, premium: float) -> Iterator[ForecastRow]:
        if premium > 0:
            found = tail_figures(losses, PROBABILITIES, scenarios.probabilities)
            yield from forecast_rows(name, "loss_ratio", (loss / premium for loss, _ in found))

    total = np.zeros(scenarios.size)
    for index, unit in priced:
        parts = {each: engine.book.units[each] for each in engine.book.with_parts(index)}
        losses = total_of(
            {i: scenarios.loss(i, each, each.contracts) / each.discount for i, each in parts.items()}
        )
        total += losses
        yield from rows(unit.name, losses, unit.income(unit.contracts))
    yield from rows(None, total, sum(unit.income(unit.contracts) for _, unit in priced))
