"""The problem of several years: each year's limits, and how far a count may move from one to the next."""

from dataclasses import dataclass, replace
from typing import cast

from ..models.business_plan.years import Year, Years
from ..models.capital.model import CapitalModel, Cut
from ..models.capital.variance import Term
from ..models.reinsurance.ledger import Account
from ..models.reinsurance.plan import Decision, Plan
from .constraints import Constraint, RiskLimit, ScrLimit


@dataclass(frozen=True)
class YearLimit(Constraint):
    """A limit of one year, kept in this one. Its room grows by `per_funds` of what own funds have gained."""

    year: int
    own: Constraint
    per_funds: float

    @staticmethod
    def of(own: Constraint, year: int, limit: float, per_funds: float) -> "YearLimit":
        kind = (
            YearCapital if isinstance(own, RiskLimit) else YearScr if isinstance(own, ScrLimit) else YearLimit
        )
        return kind(f"{own.name} in year {year + 1}", limit, year, own, per_funds)

    def value(self, model: CapitalModel, plan: Plan) -> float:
        return self.own.value(*self._in_year(model, plan)) - self.room_gained(model, plan)

    def room_gained(self, model: CapitalModel, plan: Plan) -> float:
        opening = cast(Years, model).projection(plan).funds.opening
        return self.per_funds * float(opening[self.year] - opening[0])

    def cut(self, model: CapitalModel, plan: Plan) -> Cut:
        years = cast(Years, model)
        used, funds = self.term(years, plan), years.funds_term(self.year, plan)
        term = (lambda own: used(own) - self.per_funds * funds(own)) if self.per_funds else used
        so_far = range((self.year + 1) * len(years.book.units))
        return Cut.through(term, plan, self.value(model, plan), so_far)

    def term(self, years: Years, plan: Plan) -> Term:
        return years.term(self.year, self.own.cut(*self._in_year(years, plan)).term, lambda *_: 0.0)

    def has_cuts(self, model: CapitalModel) -> bool:
        return self.own.has_cuts(cast(Years, model).models[0])

    def is_exact(self, model: CapitalModel) -> bool:
        return self.own.is_exact(cast(Years, model).models[0])

    def convex(self, model: CapitalModel, plan: Plan) -> Constraint:
        return replace(self, own=self.own.convex(*self._in_year(model, plan)))

    def bears_on(self, unit: int, model: CapitalModel) -> set[int]:
        years = cast(Years, model)
        return self.own.bears_on(unit % len(years.book.units), years.models[0])

    @property
    def is_separable(self) -> bool:
        return self.own.is_separable and not self.per_funds

    def scale(self, money: float) -> float:
        return self.own.scale(money)

    def _in_year(self, model: CapitalModel, plan: Plan) -> tuple[Year, Plan]:
        projection = cast(Years, model).projection(plan)
        return projection.years[self.year], projection.plans[self.year]


@dataclass(frozen=True)
class YearCapital(YearLimit):
    """Earlier years' claims that are still unpaid add to a year's reserve risk."""

    def term(self, years: Years, plan: Plan) -> Term:
        return years.capital_term(self.year, plan, cast(RiskLimit, self.own).measure)


@dataclass(frozen=True)
class YearScr(YearLimit):
    """Earlier years add to the reserves, and the last two to the premium volume and operational risk."""

    def term(self, years: Years, plan: Plan) -> Term:
        formula, (model, own) = cast(ScrLimit, self.own).formula, self._in_year(years, plan)
        slopes = formula.slopes(formula.volumes(model, own))

        def earlier(lag: int, decision: Decision, account: Account) -> float:
            segment = formula.segments[decision.unit]
            reserves = years.claims(decision, account) * years.added_reserves.held[lag, decision.unit]
            total = (slopes.reserves[segment] + slopes.gross_reserves) * reserves
            if lag == 1:
                total += (
                    formula.factor(segment, decision.cover)
                    * slopes.last_premium[segment]
                    * account.net_premium
                )
            return total + {1: slopes.earned, 2: slopes.earned_before}.get(lag, 0.0) * account.gross_premium

        fixed = None if self.year else formula.past(model).premium
        return years.term(self.year, formula.term(model, own, slopes, fixed), earlier)


@dataclass(frozen=True)
class ChangeLimit(Constraint):
    """sign × (the count of unit `later` − factor × that of unit `earlier`) ≤ 0, for a unit of this `size`."""

    earlier: int
    later: int
    factor: float
    sign: int
    size: float

    def value(self, model: CapitalModel, plan: Plan) -> float:
        return self.sign * (plan.counts[self.later] - self.factor * plan.counts[self.earlier])

    def cut(self, model: CapitalModel, plan: Plan) -> Cut:
        weights = {self.later: self.sign, self.earlier: -self.sign * self.factor}
        return Cut(lambda own: weights.get(own.unit, 0.0) * own.contracts, 0.0, weights)

    @property
    def is_separable(self) -> bool:
        return True

    def scale(self, money: float) -> float:
        return self.size
