"""Plans of several years: their accounts, their best counts, their paths, and the stresses on them."""

import json
import re
from itertools import product

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import Results, as_toml
from scipy import stats
from small_books import FEWEST, lognormal, model_of, normal, poisson

import rorac
from rorac.flows.assemble.business_plan import outlook_of
from rorac.flows.assemble.problem import build_problem
from rorac.flows.choose import solve_years
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.results.projection import yearly_figures, years_on
from rorac.flows.studies.live_model import LiveModel
from rorac.flows.studies.proposal import Proposal
from rorac.models.business_plan.accounts import Accounting, Event
from rorac.models.capital.model import CapitalModel
from rorac.models.reinsurance.plan import Plan
from rorac.optimise.planner import Planner, Status
from rorac.optimise.problem import Clock, Evaluator

MOTOR = {
    "premium": 100,
    "contracts": 1000,
    "shock": normal(90, 10),
    "payment_pattern": [0.5, 0.3, 0.2],
    "reserve": {"mean": 60_000, "sd": 4000},
}
HOME = {"premium": 50, "contracts": 1000, "shock": normal(44, 9)}
BOOK = {
    "units": {"motor": MOTOR, "home": HOME},
    "solvency": {"own_funds": 70_000, "min_ratio": 1.3},
    "business_plan": {"years": 3, "investment_return": 0.03, "tax_rate": 0.25, "payout": 0.8},
}


def test_the_reference_book(shared):
    reference = json.loads((shared / "reference/business-plan.json").read_text())["three_years"]
    reference["settings"]["plan"]["frontier_points"] = 0
    results = Results(FEWEST | reference["settings"])
    for found, expected in zip(
        results.rows("projection", book="current"), reference["current"]["accounts"], strict=True
    ):
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-7)
    values = results.column("plan_years", "value_of_a_contract")
    assert values == pytest.approx(np.ravel(reference["value_of_a_contract"]), rel=1e-6)
    value, solve = sum(results.column("projection", "value", book="optimal")), results.one("solve")
    assert (
        value == pytest.approx(solve["objective"]) == pytest.approx(reference["optimal"]["value"], rel=5e-4)
    )
    assert solve["bound"] >= reference["optimal"]["value"] * (1 - 1e-4)
    assert min(results.column("projection", "solvency_ratio", book="optimal")) >= 1.5 - 1e-9


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 6))
def test_the_accounts_balance_in_every_year_and_on_every_path(seed, years):
    """The assets, followed by their cash flows alone, are always the provisions and the own funds."""
    rng = np.random.default_rng(seed)
    rate, tax, payout, discount, margin = rng.uniform(0, [0.08, 0.4, 1, 0.05, 0.1])
    books = Accounting(
        rng.dirichlet(np.ones(4), 2), rng.uniform(0, 50, (2, 4)), 100, rate, tax, payout, discount, margin
    )
    cash, claims, losses = (
        rng.uniform(50, 90, (years, 2)),
        rng.uniform(40, 100, (years, 2)),
        rng.normal(0, 40, (5, years)),
    )
    reserving = books.reserving(
        claims, Event(int(rng.integers(years)), rng.uniform(1, 1.5, 2), rng.uniform(0, 0.1))
    )
    funds = books.funds(books.interest_and_result(cash, reserving)[1].sum(axis=1) - losses)
    provisions = (1 + margin) * reserving.held.sum(axis=1)
    assets = np.full(5, 100 + provisions[0])
    for t in range(years):
        assets = (assets + cash[t].sum()) * (1 + rate) - reserving.paid[t].sum() * (1 + rate) ** 0.5
        assets -= losses[:, t] + funds.tax[:, t] + funds.dividend[:, t]
        assert assets == pytest.approx(provisions[t + 1] + funds.closing[:, t], abs=1e-9)
    assert (
        funds.tax.cumsum(axis=1)
        <= tax * np.maximum.accumulate(np.maximum(funds.profit.cumsum(axis=1), 0), axis=1) + 1e-9
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["return", "value"])
def test_one_year_without_interest_or_reserves_is_the_one_year_plan(objective):
    units = {
        "motor": {key: MOTOR[key] for key in ("premium", "contracts", "shock")} | {"price_elasticity": 9},
        "home": HOME,
    }
    plan = {
        "capital": "solvency",
        "objective": objective,
        "cost_of_capital": 0.2,
        "gap": 0,
        "frontier_points": 0,
    }
    book = {"units": units, "solvency": {"own_funds": 27_000}, "plan": plan}
    assert Results(book | {"business_plan": {"years": 1}}).counts == Results(book).counts


@pytest.mark.parametrize("seed", range(1, 4))
def test_no_plan_of_two_years_is_better(seed):
    """With trends, a treaty, rates and both solvency ratios."""
    rng = np.random.default_rng([seed, 24])
    units = {
        name: {
            "premium": 100 * rng.uniform(1.1, 1.4),
            "contracts": 4,
            "frequency": poisson(1.0),
            "severity": lognormal(100, 100 * rng.uniform(0.5, 2)),
            "claim_inflation": 0.04,
            "premium_trend": 0.02,
            "segment": segment,
            "reserve": {"mean": 300, "sd": 60},
            "payment_pattern": pattern,
        }
        for name, segment, pattern in (("a", "liability", [0.2, 0.4, 0.4]), ("b", "marine", [0.7, 0.3]))
    }
    units["b"] |= {"price_elasticity": 8}
    price = {"principle": "expected_value", "loading": 0.3}
    model = model_of(
        {
            "units": units,
            "simulation": {"scenarios": 1024},
            "risk": {"basis": "unexpected", "level": 0.95},
            "treaties": [
                {"kind": "excess", "units": ["a"], "retention": 300, "price": price, "optional": True}
            ],
            "solvency": {"own_funds": rng.uniform(1300, 1700), "min_ratio": 1.2},
            "standard_formula": {"min_ratio": rng.uniform(2.3, 2.7)},
            "business_plan": {"years": 2, "investment_return": 0.04, "tax_rate": 0.3, "payout": 0.7},
            "plan": {"change": 0.3, "capital": "solvency"},
        }
    )
    planner, solution = solve_years(
        model, outlook_of(model), build_problem(model.settings.plan, model, np.ones(1))
    )
    years, ratio = planner.model, model.settings.standard_formula.min_ratio

    def is_solvent(plan):
        own = years.projection(plan)
        return all(
            funds
            >= max(1.2 * year.capital(each, model.engine.measures[0]), ratio * model.formula.scr(year, each))
            for funds, year, each in zip(own.funds.opening, own.years, own.plans, strict=True)
        )

    steps = [
        (first, later) for first in (3, 4, 5) for later in range(9) if 0.7 * first <= later <= 1.3 * first
    ]
    plans = [Plan((a[0], b[0], a[1], b[1]), (option,)) for a, b, option in product(steps, steps, (0, -1))]
    plans.sort(key=years.profit, reverse=True)
    best = next(filter(is_solvent, plans))
    assert best is not plans[0], "no limit binds"
    assert (solution.status, solution.objective) == (
        Status.OPTIMAL,
        pytest.approx(years.profit(best), rel=1e-9),
    )
    for limit in solution.problem.limits:
        cut = limit.cut(years, best)
        assert (
            min(
                limit.value(years, each) - cut.constant - sum(map(cut.term, each.decisions))
                for each in plans[::7]
            )
            > -1e-3
        )


def test_a_stop_loss_that_the_first_year_needs_is_bought_for_all():
    treaty = {"kind": "stop_loss", "retention": 140_000, "optional": True, "in_force": False}
    model = model_of(
        {
            "units": {"motor": {key: MOTOR[key] for key in ("premium", "contracts", "shock")}, "home": HOME},
            "simulation": {"scenarios": 1024},
            "treaties": [treaty | {"price": {"principle": "expected_value", "loading": 0.3}}],
            "solvency": {"own_funds": 15_000, "min_ratio": 1.5},
            "plan": {"capital": "solvency", "change": 0.1},
            "business_plan": {"years": 2, "payout": 0.9},
        }
    )
    first = build_problem(model.settings.plan, model, model.engine.measure([model.engine.today])[0].capitals)
    alone = Planner(model.engine.planning)
    assert alone.needed_treaties(first, Clock()) == [0]
    assert alone.needed_treaties(first.with_capital(1e6), Clock()) == []
    planner, solution = solve_years(model, outlook_of(model), first)
    assert solution.plan.options == (0,)
    assert solution.problem.choices == first.choices
    evaluator = Evaluator(planner.model, solution.problem, solution.goal)
    assert not evaluator.violation(solution.plan)
    assert solution.objective >= evaluator.value(planner.model.joined([alone.solve(first).plan] * 2))


def test_trends_go_on():
    book = BOOK | FEWEST | {"units": {"motor": MOTOR | {"claim_inflation": 0.05, "premium_trend": 0.02}}}
    results = Results(book)
    assert results.column("projection", "claims") == pytest.approx(90_000 * 1.05 ** np.arange(3))
    assert results.column("projection", "premium") == pytest.approx(100_000 * 1.02 ** np.arange(3))


def test_the_chance_of_a_breach_is_that_of_a_plain_simulation():
    book = BOOK | {"solvency": {"own_funds": 55_000}, "risk": {"basis": "unexpected"}}
    rows, rng = Results(book).view("projection"), np.random.default_rng(1)
    funds, carried = np.full(400_000, 55_000.0), 0.0
    for row in rows:
        assert row["breach_probability"] == pytest.approx((funds < row["capital"]).mean(), abs=0.004)
        # The result is normal, and its 99% expected shortfall 2.665 deviations.
        profit = (
            row["profit"]
            + 0.03 * (funds - row["opening_funds"])
            + rng.normal(0, row["capital"] / 2.66521, funds.size)
        )
        tax, carried = 0.25 * np.maximum(profit - carried, 0), np.maximum(carried - profit, 0)
        funds = funds + profit - tax - 0.8 * np.maximum(profit - tax, 0)
    assert rows[-1]["breach_probability"] > 0.01


def test_without_a_plan_it_names_the_year_and_the_funds_that_would_do():
    losing = (
        BOOK | FEWEST | {"units": {"home": HOME | {"shock": normal(58, 9)}}, "risk": {"basis": "unexpected"}}
    )
    plan = {"plan": {"capital": "solvency", "change": 0.05, "frontier_points": 0}}
    failure = Results(losing | plan | {"solvency": {"own_funds": 30_000}}).failure
    needed = float(re.search(r"in year 3\. Own funds of ([\d,]+)", failure)[1].replace(",", ""))
    outcomes = [
        Results(losing | plan | {"solvency": {"own_funds": share * needed}}).failure for share in (1, 0.98)
    ]
    assert [each is None for each in outcomes] == [True, False]


def test_reserves_without_a_pattern_stop_the_run():
    with pytest.raises(rorac.InputError) as stopped:
        rorac.run(settings=BOOK | {"units": {"motor": MOTOR | {"payment_pattern": None}}})
    assert [stop.setting for stop in stopped.value.stops] == ["units.motor.payment_pattern"]


NAMED = {
    "fall": {"year": 2, "loss": 10_000},
    "bad": {"losses": {"motor": 1.1}, "reserves": 1.2},
    "dear": {"year": 3, "inflation": 0.05},
    "gone": {"reinsurer_fails": "alpine re"},
}
SHARE = {"kind": "quota_share", "share": 0.2, "units": ["home"], "reinsurer": "Alpine Re"}
PLANNED = BOOK | {"treaties": [SHARE], "simulation": {"scenarios": 4096, "scrambles": 2}}
PLANNED |= {
    "plan": {"capital": 48_000, "frontier_points": 2},
    "solvency": {"own_funds": 80_000, "min_ratio": 1.3},
}


@pytest.fixture(scope="module")
def run():
    return rorac.run(settings=PLANNED | {"stress": {"named": NAMED}})


def test_named_stresses_are_carried_through_the_years(run):
    study, plan = run.stress(only=list(NAMED)), run.projection.query("book == 'optimal'")
    cases, years = study.stress_cases.set_index("name"), study.stress_years.set_index(["case", "year"])
    assert cases.index.tolist() == ["base", *NAMED]
    assert years.own_funds["base"].tolist() == pytest.approx(plan.own_funds.tolist())
    assert years.solvency_ratio["base"].tolist() == pytest.approx(plan.solvency_ratio.tolist())
    lost = (years.own_funds["base"] - years.own_funds["fall"]).tolist()
    assert lost == pytest.approx([0, 1500, 1500 * (1 + 0.03 * 0.15)], abs=1e-6)
    assert cases.own_funds_after["fall"] == pytest.approx(plan.opening_funds.iloc[1] - 10_000)
    motor, home = run.plan.optimal_contracts
    assert cases.loss[["bad", "gone"]].tolist() == pytest.approx(
        [9 * motor + 12_000, 0.5 * 0.2 * 44 * home], rel=1e-4
    )
    assert years.capital["bad", 2] > years.capital["base", 2]
    assert years.own_funds["dear", 2] == pytest.approx(years.own_funds["base", 2])
    assert (
        years.solvency_ratio["dear", 3]
        == cases.solvency_ratio_after["dear"]
        < years.solvency_ratio["base", 3]
    )
    with pytest.raises(rorac.InputError, match='Did you mean "fall"'):
        run.stress(only="fal")


def test_a_reverse_stress_put_back_lands_on_the_minimum_ratio(run, tmp_path):
    rows, named = run.stress(reverse=True).reverse_stress, {}
    for driver, unit, size in rows[["driver", "unit", "size"]].itertuples(index=False):
        name, key = ("joint", driver[6:]) if driver.startswith("joint") else (f"{driver} {unit}", driver)
        own = named.setdefault(name, {})
        if key in ("losses", "reserves"):
            own.setdefault(key, {})[unit] = size
        else:
            own["loss" if key == "assets" else key] = size
    assert len(named) == 6
    planned = rorac.run(
        settings=PLANNED | {"stress": {"named": named}}, overrides={"plan.frontier_points": 0}
    )
    again = planned.stress(only=list(named))
    assert again.stress_cases.solvency_ratio_after[1:].tolist() == pytest.approx([1.3] * 6, abs=1e-3)
    motor = rows.query("driver == 'losses' and unit == 'motor'").iloc[0]
    assert motor.return_period == pytest.approx(1 / stats.norm.sf((motor["size"] - 1) * 9), rel=0.03)
    assert (rows.size_to_breach > rows["size"]).all()
    assert "Reverse stress" in openpyxl.load_workbook(run.export(tmp_path / "plan.xlsx")).sheetnames


def test_a_proposal_breaks_the_limits_of_later_years(tmp_path):
    limits = {"capital": "current", "max_premium": 170_000, "max_share": 0.7, "frontier_points": 0}
    units = {"motor": MOTOR | {"premium_trend": 0.1, "claim_inflation": 0.1}, "home": HOME}
    (tmp_path / "rorac.toml").write_text(as_toml(BOOK | FEWEST | {"units": units, "plan": limits}))
    live = LiveModel.of(tmp_path, run_plan(RunRequest(tmp_path)))
    assert not live.evaluate(Proposal(from_plan=True)).breaches
    found = {row.name: (row.allowed, row.used) for row in live.evaluate(Proposal()).breaches}
    assert found == {
        "max_premium in year 3": pytest.approx((170_000, 171_000)),
        "max_share of motor in year 3": pytest.approx((0.7, 121 / 171)),
    }
    today = live.model.engine.today
    later = [today.with_count(1, 600.0), today.with_count(1, 1100.0)]
    found = {row.name: (row.allowed, row.used) for row in live.evaluate(Proposal(), later).breaches}
    assert found["fall of home in year 2"] == pytest.approx((700, 600))
    assert found["growth of home in year 3"] == pytest.approx((780, 1100))
    assert [name for name in found if name.startswith("capital")] == ["capital in year 3"]


def test_a_stated_max_holds_in_later_years(tmp_path):
    book = BOOK | FEWEST | {"units": {"motor": MOTOR, "home": HOME | {"max": 1500}}}
    (tmp_path / "rorac.toml").write_text(as_toml(book | {"plan": {"capital": 1e9, "frontier_points": 0}}))
    live = LiveModel.of(tmp_path, run_plan(RunRequest(tmp_path)))
    assert not live.evaluate(Proposal(from_plan=True)).breaches
    today = live.model.engine.today
    (row,) = live.evaluate(Proposal(), [today.with_count(1, 1500.0), today.with_count(1, 1501.0)]).breaches
    assert (row.name, row.allowed, row.used) == ("max of home in year 3", 1500, 1501)


@pytest.mark.parametrize(("sd", "scenarios", "within"), [(10, 2**15, 0.002), (80, 1024, 1e-12)])
def test_later_years_agree_with_all_scrambles_and_get_them_all_where_those_are_noisy(sd, scenarios, within):
    claims = {"premium": 14, "contracts": 100, "frequency": poisson(1), "severity": lognormal(10, sd)}
    units = {"a": claims | {"payment_pattern": [0.2, 0.5, 0.3]}, "b": claims}
    model = model_of(BOOK | {"units": units, "simulation": {"scenarios": scenarios}})
    engine, outlook = model.engine, outlook_of(model)
    plans = [engine.today.with_count(0, count) for count in (100.0, 130.0, 169.0)]
    of_all = []
    for ledger in engine.fresh():
        years = years_on(outlook, CapitalModel(ledger))
        of_all.append([years.capital_in(t, years.joined(plans), engine.measures[0]) for t in range(3)])
    assert yearly_figures(engine, outlook, plans)[1][:, 0] == pytest.approx(np.mean(of_all, 0), rel=within)


@pytest.mark.slow
def test_noise_does_not_put_todays_book_over_its_own_capital_in_later_years(tmp_path):
    claims = {"premium": 14, "contracts": 100, "frequency": poisson(1), "severity": lognormal(10, 60)}
    slow = {"payment_pattern": [0.2, 0.3, 0.3, 0.2], "reserve": {"mean": 600, "sd": 200}}
    slow |= {"severity": lognormal(10, 40), "claim_inflation": 0.15, "premium_trend": 0.15}
    book = {
        "units": {"a": claims | slow, "b": claims},
        "simulation": {"scenarios": 4096, "scrambles": 2},
        "solvency": {"own_funds": 9000, "min_ratio": 1.2},
        "plan": {"capital": "current", "frontier_points": 0, "gap": 0.02},
        "business_plan": {"years": 3},
    }
    (tmp_path / "rorac.toml").write_text("seed = 2\n" + as_toml(book))
    live = LiveModel.of(tmp_path, run_plan(RunRequest(tmp_path)))
    assert [live.evaluate(Proposal(from_plan=each)).breaches for each in (False, True)] == [[], []]


def test_a_what_if_and_the_report_have_the_years(run, tmp_path):
    plan = run.projection.query("book == 'optimal'")
    assert run.evaluate(from_plan=True).years.solvency_ratio.tolist() == pytest.approx(
        plan.solvency_ratio.tolist()
    )
    stored = run.what_if({"motor": "+10%"}).projection.query("book == 'proposal'")
    assert run.evaluate({"motor": 1100}).years.own_funds.tolist() == pytest.approx(stored.own_funds.tolist())
    assert "Solvency ratio at the start of each year" in run.report(tmp_path / "plan.html").read_text()
