"""A new source of risk, measure or kind of treaty is one class, and the engine and the search take it."""

from dataclasses import dataclass

import numpy as np
import pytest

from rorac.models import risk
from rorac.models.capital.engine import Engine
from rorac.models.capital.measures import MEASURE_KINDS, Measure, MeasureKind
from rorac.models.capital.model import Cut
from rorac.models.distributions import Uniform
from rorac.models.loss.book import Book, Unit
from rorac.models.loss.sources import InProportion, Shock
from rorac.models.reinsurance.principles import make_principle
from rorac.models.reinsurance.treaties import Treaty
from rorac.models.reinsurance.treaty import KINDS, Cession, Cover, TreatyKind, total_of
from rorac.optimise.constraints import CAPITAL, Constraint, RiskLimit
from rorac.optimise.margins import margins_of
from rorac.optimise.planner import Planner
from rorac.optimise.problem import Problem, Range


@dataclass(frozen=True)
class Levy(Shock):
    """Twice a distribution."""

    @property
    def mean(self):
        return 2 * self.distribution.mean

    def variances(self, share):
        return super().variances(2 * share)

    def annual_loss(self, strata):
        return InProportion(2 * strata.of_distribution(self.distribution))


class WorseHalf(MeasureKind):
    reads, has_cuts = (), True

    def words(self):
        return "the mean of the worse half"

    def plane(self, profit, deviation):
        return (2 / np.pi) ** 0.5, 0.0

    def tail(self, deviations, profit, probabilities):
        return risk.worst_tail(deviations, 0.5, probabilities)


class Franchise(TreatyKind):
    """Pays the whole year's loss once that passes the retention."""

    name = "franchise"

    def cede(self, cover, subject):
        is_reached = total_of(subject.losses) > cover.retention
        return Cession({index: loss * is_reached for index, loss in subject.losses.items()})

    def ties_units(self, cover):
        return True


UNIT = Unit("a", 1.5, 100, other_sources=(Levy(Uniform(0, 1)),))


def test_a_source_and_a_measure_are_planned_with_a_bound(monkeypatch):
    monkeypatch.setitem(MEASURE_KINDS, "half", WorseHalf)
    measure = Measure("half", basis="unexpected")
    engine = Engine(Book((UNIT,)), [measure], scenarios=4096, scrambles=2)
    assert engine.assess(engine.today).net.capital == pytest.approx(50, rel=1e-4)
    solution = Planner(engine.planning).solve(
        Problem((Range(0, 500),), measure, (RiskLimit(CAPITAL, 80.2, measure),))
    )
    assert (solution.status, solution.plan.counts) == ("optimal", (160,))


def test_a_kind_of_treaty_is_priced_and_measured(monkeypatch):
    monkeypatch.setitem(KINDS, "franchise", Franchise())
    treaty = Treaty("f", "franchise", (0,), (Cover(150.0),), make_principle("expected_value", loading=0.2))
    net = (engine := Engine(Book((UNIT,)), treaties=[treaty], scenarios=2**14)).assess(engine.today).net
    assert (net.recoveries[0], net.prices[0]) == pytest.approx((175 / 4, 1.2 * 175 / 4), rel=0.01)
    assert net.expected_shortfall[-1, 2] == pytest.approx(149, rel=0.01)


@dataclass(frozen=True)
class LossLimit(Constraint):
    def value(self, model, plan):
        return sum(account.loss for account in model.accounts(plan))

    def cut(self, model, plan):
        return Cut(lambda decision: model.account(decision).loss, 0.0)


def test_a_limit_is_one_class():
    engine = Engine(Book((Unit("a", 1.5, 100, shock=Uniform(0, 2)),)), scenarios=1024, scrambles=2)
    problem = Problem((Range(0, 500),), Measure(), (LossLimit("max_loss", 120.5),))
    solution = Planner(engine.planning).solve(problem)
    assert (solution.status, solution.plan.counts) == ("optimal", (120,))
    assert margins_of(engine.planning, problem, solution.goal, solution.plan).prices == {
        "max_loss": pytest.approx(0.5)
    }
