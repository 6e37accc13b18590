"""Reserves and other risks in the capital model, against closed forms and exhaustive search."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from further import quick
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rorac.models.capital.engine import Engine
from rorac.models.capital.measures import Measure
from rorac.models.capital.model import standalone_capitals
from rorac.models.distributions import Lognormal, Normal, Uniform
from rorac.models.distributions.copulas import Archimedean, Elliptical, equicorrelation
from rorac.models.distributions.counts import Poisson
from rorac.models.loss.aggregate import ContractLoss
from rorac.models.loss.book import Book, Dependence, Unit
from rorac.models.loss.other_risks import RESERVES, Links, OtherRisk
from rorac.models.loss.sources import PeriodLosses, Shock
from rorac.models.reinsurance.plan import Plan
from rorac.optimise.constraints import CAPITAL, RiskLimit
from rorac.optimise.planner import Planner
from rorac.optimise.problem import Problem, Range

# Of a, b, the reserves of a and of b, and the market.
CORRELATION = np.array(
    [
        [1, 0.4, 0.5, 0.2, 0.25],
        [0.4, 1, 0.2, 0.5, 0.25],
        [0.5, 0.2, 1, 0.4, 0.25],
        [0.2, 0.5, 0.4, 1, 0.25],
        [0.25, 0.25, 0.25, 0.25, 1],
    ]
)
DEVIATIONS = np.array([200.0, 150, 300, 100, 250])
PROFITS = np.array([200.0, 50, 0, 0, 80])


def normal_book(copula=None):
    units = (Unit("a", 12, 100, shock=Normal(10, 2)), Unit("b", 21, 50, shock=Normal(20, 3)))
    other_risks = (
        OtherRisk(RESERVES, Shock(Normal(0, 300)), 0.5, "a"),
        OtherRisk(RESERVES, Shock(Normal(0, 100)), 0.5, "b"),
        OtherRisk("market", Shock(Normal(-80, 250)), 0.25),
    )
    return Book(units, Dependence(copula or Elliptical(equicorrelation(0.4, 2))), other_risks)


@pytest.mark.parametrize("on_scenarios", [False, True])
@pytest.mark.parametrize(("name", "factor"), [("es", 2.665214220), ("var", 2.326347874), ("sd", 3)])
def test_a_normal_book_has_its_closed_form(name, factor, on_scenarios):
    book = normal_book()
    if on_scenarios:
        book = replace(
            book, other_risks=(*book.other_risks, OtherRisk("dust", Shock(Uniform(-1e-9, 1e-9)), 0.1))
        )
    engine = Engine(book, [Measure(name)], scenarios=2**15, scrambles=4)
    assert engine.method == ("scenarios" if on_scenarios else "closed form")
    net, close = engine.assess(engine.today).net, 0.01 if on_scenarios else 1e-9
    covariances = DEVIATIONS * (CORRELATION @ DEVIATIONS)
    deviation = covariances.sum() ** 0.5
    capital = factor * deviation - PROFITS.sum()
    assert (net.capital, net.sd[-1], net.book_profit) == pytest.approx((capital, deviation, 330), rel=close)
    by_shortfall = np.append(net.by_shortfall, net.other_by_shortfall)[:5]
    assert by_shortfall == pytest.approx(factor * covariances / deviation - PROFITS, abs=close * capital)
    by_covariance = np.append(net.by_covariance, net.other_by_covariance)[:5]
    assert by_covariance == pytest.approx(capital * covariances / deviation**2, abs=close * capital)
    alone = standalone_capitals(engine.planning, engine.today, engine.measures[0])[:5]
    assert alone == pytest.approx(factor * DEVIATIONS - PROFITS, rel=close)


@pytest.mark.parametrize(
    "copula",
    [Elliptical(equicorrelation(0.4, 2), 4), Archimedean.from_tau("gumbel", 0.262)],
    ids=["t", "gumbel"],
)
def test_other_copulas_keep_the_correlations(copula):
    engine = Engine(normal_book(copula), scenarios=2**14)
    ledger = engine.planning.ledger
    units = ledger.deviations(Plan((100.0, 50.0)).decisions).values()
    columns = np.array([*units, *ledger.scenarios.other_risks()])
    assert np.corrcoef(columns) == pytest.approx(CORRELATION, abs=0.025)


def test_a_t_copula_joins_one_unit_with_its_reserves_in_the_tail():
    book = normal_book()
    book = Book(book.units[:1], Dependence(Elliptical(np.eye(1), 3)), book.other_risks[:1])
    ledger = Engine(book, scenarios=2**16).planning.ledger
    pair = np.array([ledger.deviations(Plan((100.0,)).decisions)[0], *ledger.scenarios.other_risks()])
    both = (pair > np.quantile(pair, 0.99, axis=1, keepdims=True)).all(axis=0).mean()
    distribution = stats.multivariate_t(shape=equicorrelation(0.5, 2), df=3)
    assert both == pytest.approx(
        distribution.cdf([stats.t.ppf(0.01, 3)] * 2, maxpts=10**5, random_state=1), rel=0.08
    )


@given(st.integers(1, 30), st.floats(0, 1), st.floats(-1, 1), st.floats(-1, 1))
def test_any_stated_correlations_give_a_valid_matrix(size, between, of_reserves, of_market):
    stated = (*[of_reserves] * size, of_market, of_market)
    links = Links(equicorrelation(between, size), (*range(size), None, None), stated)
    assert np.linalg.eigvalsh(links.correlation).min() > -1e-7
    if abs(of_market) <= links.most_correlation and of_reserves > -0.999:
        assert links.correlation[-1, :-2] == pytest.approx(of_market, abs=1e-3)


def test_a_table_can_have_reserves_and_a_closed_unit_keeps_them():
    table = PeriodLosses(np.arange(4), np.array([1.0, 2, 3, 10]), np.full(4, 0.25))
    book = Book(
        (Unit("cat", 5, 1, table=table),), other_risks=(OtherRisk(RESERVES, Shock(Normal(0, 7)), 0.5, "cat"),)
    )
    engine = Engine(book, scenarios=2**14, scrambles=2)
    closed = engine.assess(Plan((0.0,))).net
    assert closed.capital == pytest.approx(7 * 2.665214, rel=1e-3)
    assert closed.other_by_shortfall == pytest.approx([closed.capital])


@pytest.mark.parametrize("objective", ["return", "value"])
@pytest.mark.parametrize("seed", quick(2, range(6)))
def test_plans_equal_exhaustive_search(seed, objective):
    rng = np.random.default_rng(seed)
    book = normal_book()
    units = tuple(
        Unit(name, rng.uniform(8.5, 11), 6, ContractLoss(Lognormal(1.5, 1), Poisson(1.0)))
        if seed % 3
        else Unit(name, rng.uniform(8.5, 11), 6, ContractLoss(Normal(7.4, 8)))
        for name in "ab"
    )
    distributions = (
        Lognormal(2, 0.6) if seed % 3 else Normal(1, 5),
        Normal(0, rng.uniform(3, 9)),
        Normal(-4, 6),
    )
    other_risks = tuple(
        replace(risk, source=Shock(distribution))
        for risk, distribution in zip(book.other_risks, distributions, strict=True)
    )
    measure = Measure(("es", "sd")[seed % 2], basis=("result", "unexpected")[seed // 3])
    engine = Engine(Book(units, book.dependence, other_risks), [measure], scenarios=2048, scrambles=2)
    model = engine.planning
    limit, cost = model.capital(engine.today, measure), 0.2 * (objective == "value")
    problem = Problem(
        (Range(0, 12),) * 2, measure, (RiskLimit(CAPITAL, limit, measure),), (), objective, cost
    )
    solution = Planner(model).solve(problem)
    plans = [Plan(counts) for counts in product(map(float, range(13)), repeat=2)]
    allowed = [plan for plan in plans if model.capital(plan, measure) <= limit * (1 + 1e-9)]
    best = max(model.profit(plan) - cost * model.capital(plan, measure) for plan in allowed)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(best, rel=1e-9))
    assert solution.bound == pytest.approx(best, rel=1e-6)
    cut = model.cut(engine.today, measure)
    under = [cut.constant + sum(map(cut.term, plan.decisions)) for plan in plans]
    slack = np.array([model.capital(plan, measure) for plan in plans]) - under
    assert slack.min() == pytest.approx(0, abs=1e-7)
    net = engine.assess(solution.plan).net
    assert net.by_shortfall.sum() + net.other_by_shortfall.sum() == pytest.approx(net.capital)
    assert net.by_covariance.sum() + net.other_by_covariance.sum() == pytest.approx(net.capital)
