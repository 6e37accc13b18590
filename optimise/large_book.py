"""The book in the limit of many contracts (Solcà 2000, chapter 3).

The contracts' own losses average out, and a contract of unit i earns νᵢ − Θᵢμᵢ − Yᵢ. That is linear in
the counts, so only the mix matters. Prices are today's. Fixed costs drop out, and so do reserves, other
risks, stop losses and layers on events, whose terms do not grow with the book.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..models.arrays import Vector
from ..models.capital.model import CapitalModel, Measure
from ..models.loss.book import Unit
from ..models.reinsurance.ledger import Account, Ledger
from ..models.reinsurance.plan import Decision, Plan
from ..models.reinsurance.principles import make_principle
from ..models.reinsurance.treaties import NO_COVER, Options, Programme
from ..models.simulation.marginals import Marginals
from ..models.simulation.scenarios import Scenarios
from ..text.notices import ModelError

_SHARE_STEP = 0.02  # for the slopes of a measure without cuts, which is rough at a finer scale


@dataclass(frozen=True)
class Mix:
    """Shares of contracts, with the profit and capital of one contract of that mix."""

    shares: Vector
    profit: float
    capital: float


class LargeBook:
    def __init__(self, model: CapitalModel, options: Options) -> None:
        programme, marginals = model.programme, model.ledger.scenarios.marginals
        counts = tuple(unit.contracts or max(unit.renewals, 100.0) for unit in programme.book.units)
        counts = programme.tied(Plan(counts)).counts
        lasting = [_lasting(programme, options, unit) for unit in programme.book.units]
        ledger = _priced(model.ledger, Plan(counts, options), lasting)
        accounts = {each: ledger.accounts(Plan(counts, each)) for each in set(lasting)}
        units = (
            _in_the_limit(ledger.programme.kept_of_claims(index, each), accounts[each][index], counts[index])
            for index, each in enumerate(lasting)
        )
        book = replace(programme.book, units=tuple(units), other_risks=())
        size = marginals.strata.size // (1 if len(counts) <= 20 else 4)
        self.model = CapitalModel(Ledger(Programme(book), Scenarios(Marginals(book, max(size, 1024)), 0)))
        self.margins = np.array([unit.premium - unit.mean_loss for unit in book.units])
        # A typical amount for one contract, in which all units weigh about the same.
        spreads = np.array(
            [
                min(unit.variance(1) ** 0.5, abs(unit.mean_loss) or 1.0)
                if unit.tail_index <= 2
                else unit.variance(1) ** 0.5
                for unit in book.units
            ]
        )
        for line, parts in book.parts.items():
            for figures in (self.margins, spreads):
                figures[line] += figures[list(parts)] @ list(parts.values())
                figures[list(parts)] = 0.0
        self.sizes = np.abs(self.margins) + spreads
        self.sizes[self.sizes == 0] = self.sizes.max() or 1.0

    def best_mix(self, measure: Measure) -> Mix | None:
        """The mix with the highest return, or None if no unit makes a profit."""
        if self.margins.max() <= 1e-12 * self.sizes.max():
            return None
        measure = replace(measure, threshold=0.0)
        # The return rises with profit over unexpected loss, which in a normal book is alike for all measures.
        guide = measure if "threshold" in measure.kind.reads else replace(measure, basis="unexpected")
        guide = Measure("sd", basis="unexpected") if self.model.is_normal else guide
        counts = self._least(guide, self.margins, self.model.programme.book.lines)
        return self.mix(counts, measure)

    def cheapest_mix(self, measure: Measure, units: Sequence[int]) -> Mix:
        """The mix of these units that needs the least capital for its size."""
        measure = replace(measure, threshold=0.0)
        return self.mix(self._least(measure, self.sizes, units), measure)

    def mix(self, counts: Vector, measure: Measure) -> Mix:
        shares = counts / counts.sum()
        return Mix(
            shares, float(shares @ self.margins), self._capital(shares, replace(measure, threshold=0.0))
        )

    def slopes(self, counts: Vector, measure: Measure) -> Vector:
        """The capital of one more contract of each unit."""
        measure = replace(measure, threshold=0.0)
        if self.model.has_cuts(measure):
            term = self.model.cut(Plan(tuple(counts.tolist())), measure).term
            return np.array([term(Decision(index, 1.0)) for index in range(counts.size)])
        steps = np.diag(_SHARE_STEP * (counts @ self.sizes) / self.sizes)
        pairs = [(counts + step, np.maximum(counts - step, 0)) for step in steps]
        return np.array(
            [(self._capital(a, measure) - self._capital(b, measure)) / (a - b).sum() for a, b in pairs]
        )

    def _capital(self, counts: Vector, measure: Measure) -> float:
        return self.model.capital(Plan(tuple(counts.tolist())), measure)

    def _least(self, measure: Measure, per_contract: Vector, units: Sequence[int]) -> Vector:
        """The counts with the least capital among those whose `per_contract` sums to one typical amount."""
        units, money = list(units), float(self.sizes.min())
        weights = (per_contract / self.sizes)[units]
        weights = weights / weights.max()

        def counts(x: Vector) -> Vector:
            spread = np.zeros(self.sizes.size)
            spread[units] = np.maximum(x, 0) * money / self.sizes[units]
            return spread

        def cost(x: Vector) -> float:
            amount = float(np.maximum(x, 0) @ weights)
            return self._capital(counts(x), measure) / money / amount if amount > 1e-9 else np.inf

        start = np.maximum(weights, 0) / np.square(np.maximum(weights, 0)).sum()
        if len(units) == 1:
            return counts(start)
        if not self.model.has_cuts(measure):
            start = (self._least(Measure("es", 0.95, basis="unexpected"), per_contract, units) * self.sizes)[
                units
            ] / money
        found = optimize.minimize(
            lambda x: self._capital(counts(x), measure) / money,
            start,
            jac=lambda x: (self.slopes(counts(x), measure) / self.sizes)[units],
            method="SLSQP",
            bounds=optimize.Bounds(0, np.inf),
            constraints=[{"type": "eq", "fun": lambda x: x @ weights - 1, "jac": lambda x: weights}],
            options={
                "maxiter": 100 if self.model.has_cuts(measure) else 15,
                "ftol": 1e-16 if self.model.is_exact(measure) else 1e-6,
            },
        ).x
        return counts(min(np.where(found > 1e-9, found, 0.0), start, key=cost))


def _lasting(programme: Programme, options: Options, unit: Unit) -> Options:
    return tuple(
        NO_COVER if treaty.acts_on_sums(unit) else option
        for treaty, option in zip(programme.treaties, options, strict=True)
    )


def _priced(ledger: Ledger, today: Plan, lasting: Sequence[Options]) -> Ledger:
    """A treaty may have a price only behind one that drops out. Then prices keep today's loadings."""
    with suppress(ModelError):
        for each in set(lasting):
            ledger.accounts(today.with_options(each))
        return ledger
    accounts, treaties = ledger.accounts(today), list(ledger.programme.treaties)
    for t, treaty in enumerate(treaties):
        if treaty.is_priced_on_risk:
            price = sum(account.prices.get(t, 0.0) for account in accounts)
            recovery = sum(account.recoveries.get(t, 0.0) for account in accounts)
            loading = max(price / recovery - 1, 0.0) if recovery else 0.0
            treaties[t] = replace(treaty, principle=make_principle("expected_value", loading=loading))
    return Ledger(Programme(ledger.programme.book, tuple(treaties)), ledger.scenarios)


def _in_the_limit(unit: Unit, account: Account, contracts: float) -> Unit:
    premium = (account.premium - unit.expense_ratio * account.gross_premium) / contracts
    plain = Unit(unit.name, premium, unit.contracts, share=unit.share, part_of=unit.part_of)
    return plain.with_sources(source.in_the_limit() for source in unit.sources)
