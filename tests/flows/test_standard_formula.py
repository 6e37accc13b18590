"""From settings to the SCR, the balance sheet, a plan under both limits, and reinsurers that fail."""

import math
from itertools import product
from typing import get_args

import numpy as np
import openpyxl
import pandas as pd
import pytest
from further import quick
from plans import Results
from scipy import stats
from small_books import FEWEST, lognormal, model_of, normal, poisson, problem_of

import rorac
from rorac.inputs.settings.solvency import Segment
from rorac.models.reinsurance.plan import Plan
from rorac.models.solvency.rules import SEGMENTS
from rorac.optimise.planner import Planner, Status

QUICK = {"simulation": {"scenarios": 4096, "scrambles": 4}, "risk": {"basis": "unexpected", "level": 0.95}}
MOTOR = {
    "premium": 100,
    "contracts": 1000,
    "frequency": poisson(0.1),
    "severity": lognormal(800, 1500),
    "segment": "motor_liability",
    "reserve": {"mean": 150_000, "sd": 10_000},
    "payment_pattern": [0.5, 0.25, 0.25],
}
HOME = {"premium": 50, "contracts": 1000, "shock": normal(40, 8), "segment": "property"}
LAYER = {"name": "layer", "kind": "excess", "units": ["motor"], "retention": 5000, "price": 6000}


def segment(x, y):
    return 3 * math.sqrt(x * x + x * y + y * y)


def test_the_settings_know_every_segment():
    assert get_args(get_args(Segment)[0]) == SEGMENTS


@pytest.mark.parametrize(("rules", "on_home"), [(2026, 0.8), (2027, 1.0)])
def test_the_scr_by_hand(rules, on_home):
    formula = {"rules": rules, "market": 20_000, "tax_relief": {"rate": 0.25, "cap": 10_000}}
    units = {"motor": MOTOR | {"later_premium": 0.5}, "home": HOME}
    results = Results(QUICK | {"units": units, "treaties": [LAYER], "standard_formula": formula})
    motor, home = segment(0.08 * 1.5 * 94_000, 0.09 * 150_000), segment(on_home * 0.08 * 50_000, 0)
    non_life = math.sqrt(motor**2 + home**2 + 0.5 * motor * home)
    scr = math.sqrt(non_life**2 + 20_000**2 + 0.5 * non_life * 20_000) + 0.03 * 150_000 - 10_000
    book = results.one("portfolio")
    assert (book["scr"], book["mcr"]) == pytest.approx(
        (scr, 0.085 * 150_000 + 0.094 * 94_000 + 0.075 * 50_000)
    )
    assert results.one("standard_formula", segment="property")["amount"] == pytest.approx(home)
    sources = {row["module"]: row["source"] for row in results.rows("standard_formula", segment=None)}
    assert [sources[name] for name in ("market", "lapse", "non_life")] == ["stated", "left at 0", "computed"]
    basic = results.one("standard_formula", module="bscr")["amount"]
    of_market = (20_000**2 + 0.25 * non_life * 20_000) / basic**2
    assert sum(results.column("allocation", "scr", method="es")) == pytest.approx((1 - of_market) * scr)


def test_shrinking_does_not_lower_the_premium_volume():
    losing = HOME | {"shock": normal(60, 8)}
    results = Results(
        {"units": {"home": losing}, "standard_formula": {}, "plan": {"change": 0.3, "frontier_points": 0}}
    )
    assert results.counts == [700]
    assert results.column("standard_formula", "premium_volume", segment="property") == [50_000, 50_000]


def test_the_catastrophe_is_the_tables_1_in_200_net_of_the_layer():
    losses = 100.0 * np.arange(1, 1001)
    table = pd.DataFrame({"period": np.arange(1, 1001), "unit": "wind", "loss": losses})
    layer = {"kind": "excess", "units": ["wind"], "retention": 50_000, "limit": 20_000, "price": 9000}
    settings = QUICK | {
        "data": {"scenarios": {"periods": 1000}},
        "units": {"home": HOME, "wind": {"part_of": "home"}},
        "treaties": [layer],
        "standard_formula": {},
    }
    rows = rorac.run(settings=settings, scenarios=table).standard_formula
    assert rows.query("module == 'catastrophe'").amount.item() == pytest.approx(99_500 - 20_000)
    assert rows.query("segment == 'property'").premium_sigma.item() == pytest.approx(0.064)


@pytest.mark.parametrize("formula", [{"standard_formula": {}}, {}])
def test_a_rise_of_the_reserves_costs_that_and_its_risk_margin(formula):
    def sheet(factor):
        motor = MOTOR | {"reserve": {"mean": factor * 150_000, "sd": factor * 10_000}}
        book = {"units": {"motor": motor}, "solvency": {"assets": 400_000, "other_liabilities": 20_000}}
        results = Results(QUICK | book | formula)
        items = {row["item"]: row["amount"] for row in results.view("balance_sheet")}
        assert results.one("portfolio")["own_funds"] == items["own_funds"]
        return items

    before, after = sheet(1.0), sheet(1.2)
    # Two thirds of a steady book's reserves are paid in the first year.
    scr = (3 * 0.09 + 0.03) * 150_000 if formula else 3 * 10_000 + 0.03 * 150_000
    assert before["risk_margin"] == pytest.approx(0.0475 * scr * (1 + 0.96 / 3))
    assert before["own_funds"] - after["own_funds"] == pytest.approx(30_000 + 0.2 * before["risk_margin"])


def small_book(seed, credit_step=None):
    rng = np.random.default_rng([seed, 23])
    segments = ["motor_liability", "motor_liability", "marine"]
    units = {
        name: {
            "premium": 100 * rng.uniform(1.1, 1.5),
            "contracts": 6,
            "frequency": poisson(1.0),
            "severity": lognormal(100, 100 * rng.uniform(0.5, 2)),
            "segment": own,
            "reserve": {"mean": rng.uniform(100, 900), "sd": 30},
            "later_premium": rng.choice([0, 0.4]),
        }
        for name, own in zip("abc", segments, strict=True)
    }
    offer = {"optional": True, "in_force": False, "credit_step": credit_step}
    price = {"principle": "expected_value", "loading": rng.uniform(0.1, 0.8)}
    treaties = [
        offer | {"kind": "excess", "units": ["a"], "retention": 400, "price": price},
        offer | {"kind": "quota_share", "units": ["c"], "share": 0.4, "commission": 0.1},
    ]
    book = QUICK | {"units": units, "treaties": treaties, "standard_formula": {"market": 200}}
    model = model_of(book)
    scr = model.formula.scr(model.engine.planning, model.engine.today) * rng.uniform(0.97, 1.15)
    capital = model.engine.planning.capital(model.engine.today, model.engine.measures[0]) * rng.uniform(
        1, 1.25
    )
    return book | {
        "standard_formula": {"market": 200, "min_ratio": 1.5},
        "solvency": {"own_funds": 1.5 * scr},
        "plan": {"change": 0.5, "capital": capital},
    }


@pytest.mark.parametrize(("seed", "credit_step"), quick(2, [*product(range(5), [None]), (0, 4), (1, 5)]))
def test_no_plan_within_both_limits_is_better(seed, credit_step):
    settings = small_book(seed, credit_step)
    (model, problem), formula = problem_of(settings), model_of(settings).formula
    solution = Planner(model).solve(problem)
    plans = [
        Plan(counts, options)
        for counts in product(range(3, 10), repeat=3)
        for options in product((0, -1), repeat=2)
    ]
    plans.sort(key=model.profit, reverse=True)
    best = next(
        plan
        for plan in plans
        if formula.scr(model, plan) <= settings["solvency"]["own_funds"] / 1.5
        and model.capital(plan, problem.measure) <= settings["plan"]["capital"]
    )
    assert solution.status is Status.OPTIMAL
    assert solution.objective == pytest.approx(model.profit(best), rel=1e-9)
    if credit_step is None:
        cut = problem.limits[1].cut(model, solution.plan)
        slack = [
            formula.scr(model, plan) - cut.constant - sum(map(cut.term, plan.decisions))
            for plan in plans[::23]
        ]
        assert min(slack) > -1e-4


def test_the_plan_says_which_limit_binds_and_at_what_price():
    """One more contract earns 10, and adds 3 × 8% of its premium of 50 to the SCR."""
    formula = {"min_ratio": 2, "operational": 0}
    plan = {"capital": "any", "change": 0.3, "frontier_points": 0}
    results = Results(
        {
            "units": {"home": HOME},
            "standard_formula": formula,
            "solvency": {"own_funds": 26_400},
            "plan": plan,
        }
    )
    limit = results.one("limits", kind="scr")
    assert (results.counts, limit["used"], limit["price"]) == (
        [1100],
        pytest.approx(13_200),
        pytest.approx(10 / 12),
    )
    assert results.one("solve")["gap"] == 0


def test_a_reinsurer_fails_as_often_as_its_step_says_and_mostly_in_bad_years():
    book = {
        "units": {"motor": MOTOR},
        "treaties": [LAYER | {"credit_step": 4}],
        "simulation": {"scenarios": 2**15},
    }
    scenarios = (engine := model_of(book).engine).planning.ledger.scenarios
    failed, loss = scenarios.failures("layer"), scenarios.loss(0, engine.book.units[0], 1000)
    assert failed.mean() == pytest.approx(0.012, abs=1e-4)
    together = stats.multivariate_normal.cdf(stats.norm.ppf([0.012, 0.05]), cov=[[1, 0.5], [0.5, 1]])
    assert failed[loss > np.quantile(loss, 0.95)].mean() == pytest.approx(together / 0.05, rel=0.02)


def test_a_cheap_quote_from_a_weak_reinsurer_can_lose():
    def ranked(step):
        offers = [
            LAYER | {"name": "cheap", "programme": "cheap", "price": 5900, "credit_step": step},
            LAYER | {"name": "dear", "programme": "dear", "credit_step": 1},
        ]
        plan = {"objective": "value", "change": 0, "capital": "any", "frontier_points": 0}
        results = Results(QUICK | {"units": {"motor": MOTOR}, "treaties": offers, "plan": plan})
        return [name for name in results.column("programmes", "programme") if name]

    assert (ranked(1), ranked(5)) == (["cheap", "dear"], ["dear", "cheap"])


def test_a_reinsurer_enters_the_default_module():
    book = QUICK | {"units": {"motor": MOTOR}, "standard_formula": {"rules": 2027}}
    results = Results(book | {"treaties": [LAYER | {"reinsurer": "Alpine Re", "credit_step": 3}]})
    relief = segment(0.1 * 100_000, 13_500) - segment(0.08 * 94_000, 13_500)
    loss = 0.5 * (results.one("treaties")["expected_recovery"] + 0.5 * relief)
    default = results.one("standard_formula", module="default")["amount"]
    assert default == pytest.approx(3 * math.sqrt(0.0024 * 0.9976) * loss, rel=1e-3)


def test_a_unit_without_a_segment_stops_the_run():
    with pytest.raises(rorac.InputError) as stopped:
        rorac.run(
            settings={"units": {"home": HOME | {"segment": None}}, "standard_formula": {"min_ratio": 1.2}}
        )
    assert [stop.setting for stop in stopped.value.stops] == ["units.home.segment", "solvency.own_funds"]


def test_what_ifs_stresses_and_the_workbook_have_it(tmp_path):
    motor = {key: value for key, value in MOTOR.items() if key not in ("frequency", "severity")} | {
        "shock": normal(80, 9)
    }
    settings = {
        "units": {"motor": motor, "home": HOME},
        "solvency": {"assets": 400_000},
        "standard_formula": {},
    }
    run = rorac.run(settings=FEWEST | settings)
    proposal = run.what_if({"home": "+20%"}).portfolio.set_index("book")
    assert (
        proposal.scr["current"] < proposal.scr["proposal"] == pytest.approx(run.evaluate({"home": 1200}).scr)
    )
    margin = run.balance_sheet.set_index("item").amount["risk_margin"]
    case = run.stress(0).stress_cases.set_index("name").loc["reserves +10%"]
    assert case.own_funds_after == pytest.approx(run.portfolio.own_funds[0] - 15_000 - 0.1 * margin)
    sheets = openpyxl.load_workbook(run.export(tmp_path / "plan.xlsx")).sheetnames
    assert [name[:7] for name in sheets if name.startswith("S.")] == ["S.25.01", "S.26.05", "S.28.01"]
    assert "From the modules to the SCR" in run.report(tmp_path / "plan.html").read_text()
