"""Rates as a decision, rival programmes, parts of a line, and break-even prices."""

import json
import math
from copy import deepcopy
from itertools import product

import numpy as np
import pandas as pd
import pytest
from further import quick
from plans import Results
from scipy import stats
from small_books import FEWEST, lognormal, model_of, normal, poisson, problem_of
from workspaces import small_workspace

import rorac
from rorac.models.reinsurance.plan import Plan
from rorac.models.reinsurance.treaty import NO_COVER
from rorac.optimise.planner import Planner, Status

QUICK = {"simulation": {"scenarios": 4096, "scrambles": 4}, "risk": {"basis": "unexpected", "level": 0.95}}
CLAIMS = {"premium": 130, "contracts": 40, "frequency": poisson(0.5), "severity": lognormal(180, 400)}


def test_the_reference_book(shared):
    reference = json.loads((shared / "reference/business-plan.json").read_text())["prices"]
    reference["settings"]["plan"]["frontier_points"] = 0
    results = Results(FEWEST | reference["settings"])
    profit = results.one("portfolio", book="optimal")["expected_profit"]
    assert profit == pytest.approx(reference["expected_profit"], rel=2e-4)
    assert results.one("solve")["bound"] >= reference["expected_profit"] * (1 - 1e-5)
    assert results.column("plan", "rate_change") == pytest.approx(reference["rate_change"], abs=0.002)
    assert results.column("prices", "break_even_rate") == pytest.approx(
        reference["break_even_rate"], abs=1e-6
    )
    for row in results.view("prices"):
        parts = row["claims"] + row["reinsurance"] + row["expenses"] + row["capital_cost"]
        assert parts == pytest.approx(row["premium"] * (1 + row["break_even_rate"]))


@pytest.mark.parametrize("seed", quick(3, range(6)))
def test_no_count_rate_and_programme_is_better(seed):
    """Each count is tried at a grid of rates, wherever the market takes it. Some revenues are not concave."""
    rng = np.random.default_rng([seed, 22])
    units = {
        name: {
            "premium": 100 * rng.uniform(1.05, 1.5),
            "contracts": 8,
            "frequency": poisson(1.0),
            "severity": lognormal(100, 100 * rng.uniform(1, 3)),
            "price_elasticity": float(rng.choice([0.5, 2, 6])),
        }
        for name in "ab"
    }

    def offer(programme, unit, retention):
        price = {"principle": "expected_value", "loading": rng.uniform(0.05, 0.6)}
        return {
            "programme": programme,
            "kind": "excess",
            "units": [unit],
            "retention": retention,
            "price": price,
        }

    treaties = [offer("x", "a", 150), offer("x", "b", 300), offer("y", "a", 400), offer("y", "b", 100)]
    plan = {"change": 0.5, "rate_change": [-0.1, 0.2], "capital": rng.uniform(900, 1800)}
    model, problem = problem_of(QUICK | {"units": units, "treaties": treaties, "plan": plan})
    solution = Planner(model).solve(problem)

    def decisions(unit):
        for count in range(4, 13):
            highest = (count / 8) ** (-1 / unit["price_elasticity"]) - 1
            rates = [rate for rate in (-0.1, 0.0, 0.2, highest) if -0.1 <= rate <= min(highest, 0.2)]
            yield from ((float(count), rate) for rate in rates)

    programmes = [(0, 0, NO_COVER, NO_COVER), (NO_COVER, NO_COVER, 0, 0), (NO_COVER,) * 4]
    plans = [
        Plan((a[0], b[0]), options, (a[1], b[1]))
        for a, b, options in product(decisions(units["a"]), decisions(units["b"]), programmes)
    ]
    plans.sort(key=model.profit, reverse=True)
    best = next(each for each in plans if model.capital(each, problem.measure) <= plan["capital"])
    assert solution.status is Status.OPTIMAL
    assert solution.objective == pytest.approx(model.profit(best), rel=1e-9)
    assert solution.plan.options in programmes


def test_the_headroom_is_the_cut_that_cancels_the_move():
    unit = {"premium": 100, "contracts": 1000, "expense_ratio": 0.2, "shock": normal(70, 10)}
    plan = {"change": 0.3, "capital": "any", "frontier_points": 0}
    row = Results({"units": {"a": unit}, "plan": plan, "risk": {"basis": "unexpected"}}).one("plan")
    assert row["rate_headroom"] == pytest.approx(300 * 10 / (1300 * 80))
    assert (row["current_written"], row["optimal_written"], row["rate_change"]) == (100_000, 130_000, 0)


@pytest.mark.parametrize("basis", ["unexpected", "result"])
def test_at_its_break_even_price_a_treaty_adds_no_value(basis):
    """It has paid reinstatements, and a quota share follows it."""
    layer = {"name": "layer", "kind": "excess", "retention": 500, "limit": 1500, "reinstatements": [1.0]}
    share = {"kind": "quota_share", "share": 0.3, "commission": 0.1}
    book = QUICK | {"units": {"a": CLAIMS}, "risk": {"basis": basis, "level": 0.95}}

    def results(*treaties):
        return Results(book | {"treaties": [*treaties, share]})

    def value(results):
        row = results.one("portfolio")
        return row["expected_profit"] - 0.06 * row["capital"]

    price = results(layer | {"price": 900}).one("treaties", name="layer")["break_even_price"]
    offered = results(layer | {"price": 300, "optional": True, "in_force": False}).one(
        "treaties", name="layer"
    )
    assert (offered["quote"], offered["break_even_price"]) == pytest.approx((300, price), rel=5e-3)
    assert value(results(layer | {"price": price})) == pytest.approx(value(results()), abs=0.005 * price)


def test_a_plain_layer_breaks_even_at_its_recovery_and_the_cost_of_the_capital_saved():
    layer = {"kind": "excess", "retention": 500, "price": 900}
    row = Results(QUICK | {"units": {"a": CLAIMS}, "treaties": [layer]}).one("treaties")
    assert row["break_even_price"] == pytest.approx(row["expected_recovery"] + 0.06 * row["capital_saved"])
    assert 0 < row["capital_saved_se"] < 0.05 * row["capital_saved"]


def test_rival_quotes_are_priced_and_stacked_apart():
    """Each is worth what it would be worth alone, and a common top layer stands beside either."""
    layer = {"kind": "excess", "up_to": 1000}
    rivals = [
        layer | {"name": "a", "programme": "A", "retention": 300, "price": 700, "in_force": True},
        layer | {"name": "b", "programme": "B", "retention": 500, "price": 200},
    ]
    top = {"name": "top", "kind": "excess", "retention": 1000, "price": 400}
    plan = {"objective": "value", "change": 0, "capital": "any", "frontier_points": 0}
    book = QUICK | {"units": {"u": CLAIMS}, "plan": plan}
    ranked = Results(book | {"treaties": [*rivals, top]}).view("programmes")
    assert [row["rank"] for row in ranked] == [1, 2, 3]
    assert [row["value"] for row in ranked] == sorted((row["value"] for row in ranked), reverse=True)
    for row in ranked:
        own = [
            each | {"programme": None, "in_force": True}
            for each in rivals
            if each["programme"] == row["programme"]
        ]
        alone = Results(book | {"treaties": [*own, top]}).one("portfolio", book="current")
        assert (row["expected_profit"], row["capital"]) == pytest.approx(
            (alone["expected_profit"], alone["capital"])
        )


HOME = {"premium": 100, "contracts": 1000, "shock": normal(50, 9)}
MOTOR = {"premium": 100, "contracts": 1000, "shock": normal(90, 8)}


def test_a_part_plans_as_if_its_loss_were_the_lines():
    """Independent normal losses of 9 and 12 make one of 15."""
    share = {"kind": "quota_share", "share": 0.2, "units": ["home"]}
    book = FEWEST | {
        "plan": {"change": 0.3, "frontier_points": 0},
        "risk": {"basis": "unexpected"},
        "treaties": [share],
    }
    wind = {"part_of": "Home", "shock": normal(20, 12)}
    apart = Results(book | {"units": {"home": HOME, "wind": wind, "motor": MOTOR}})
    whole = Results(book | {"units": {"home": HOME | {"shock": normal(70, 15)}, "motor": MOTOR}})
    assert apart.counts == whole.counts != [1000, 1000]
    for view, columns in {
        "allocation": ("unit", "premium", "expected_loss", "capital", "rorac"),
        "prices": ("claims", "break_even_rate"),
        "portfolio": ("contracts", "capital", "expected_profit"),
        "plan": ("marginal_capital", "rate_headroom"),
    }.items():
        for column in columns:
            assert apart.column(view, column) == pytest.approx(whole.column(view, column)), (view, column)
    assert apart.column("large_book", "share") == pytest.approx(whole.column("large_book", "share"), abs=1e-4)
    assert apart.one("units", unit="home")["margin"] == 30


@pytest.mark.slow
def test_a_table_grows_with_its_line(tmp_path):
    losses = stats.lognorm(1.0, scale=10_000).ppf((np.arange(1000) + 0.5) / 1000)
    table = pd.DataFrame({"period": np.arange(1, 1001), "unit": "wind", "loss": losses})
    settings = QUICK | {
        "data": {"scenarios": {"periods": 1000}},
        "units": {"home": HOME, "wind": {"part_of": "home"}},
        "plan": {"capital": "any", "frontier_points": 0},
    }
    run = rorac.run(settings=settings, scenarios=table)
    assert run.plan[["unit", "optimal_contracts"]].to_numpy().tolist() == [["home", 1300]]
    assert run.portfolio.expected_loss.tolist() == pytest.approx(
        np.multiply([1, 1.3], 50_000 + losses.mean())
    )
    assert run.portfolio.capital[1] == pytest.approx(1.3 * run.portfolio.capital[0])
    assert "wind" in run.report(tmp_path / "plan.html").read_text()
    with pytest.raises(rorac.InputError, match="part of home"):
        run.evaluate({"wind": 3})


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({"a": {"price_elasticity": 0}}, "price_elasticity: must be above 0"),
        ({"a": {"price_elasticity": -2}}, "price_elasticity: must be above 0"),
        ({"a": {"elasticity": 0.25}}, "price_elasticity = 4 "),
        ({"a": {"price_elasticity": 2, "rate_change": [-1, 0.1]}}, "cannot fall by 100%"),
        ({"a": {"price_elasticity": 2, "rate_change": 0.01, "min": 1200}}, "market takes 1,020"),
        ({"a": {"price_elasticity": 0.5, "rate_change": "any", "min": 0}}, "at any price"),
        ({"b": {"part_of": "c"}, "c": {"part_of": "b"}}, "b is part of c is part of b"),
        ({"b": {"part_of": "aa"}}, 'no unit "aa"'),
        ({"b": {"part_of": "a", "premium": 3}}, "Move `premium` to a"),
    ],
)
def test_bad_settings_are_refused(units, message):
    stated = {name: {"shock": normal(1, 1)} | own for name, own in units.items()}
    with pytest.raises(rorac.InputError, match=message):
        rorac.run(settings=FEWEST | {"units": stated | {"a": HOME | units.get("a", {})}, "plan": {}})


def test_two_programmes_cannot_both_be_in_force():
    treaties = [{"kind": "quota_share", "share": 0.1, "programme": name, "in_force": True} for name in "AB"]
    with pytest.raises(rorac.InputError, match="one programme"):
        model_of({"units": {"a": HOME}, "treaties": treaties})


@pytest.fixture(scope="module")
def run():
    layer = {"kind": "excess", "units": ["a"], "limit": 1500, "reinstatements": [1.0], "price": 500}
    treaties = [
        layer | {"name": "low", "programme": "A", "retention": 400, "in_force": True},
        layer | {"name": "high", "programme": "B", "retention": [600, 900], "price": [400, 300]},
    ]
    units = {"a": CLAIMS | {"price_elasticity": 2}, "b": deepcopy(CLAIMS)}
    plan = {"frontier_points": 0}
    return rorac.run(
        settings=QUICK | {"units": units, "treaties": treaties, "plan": plan, "solvency": {"own_funds": 9000}}
    )


def test_evaluate_gives_the_figures_of_a_stored_what_if(run):
    proposal = {"counts": {"b": "+50%"}, "rates": {"a": 0.05}, "buy": ["high=1"]}
    answer, stored = run.evaluate(**proposal), run.what_if(**proposal)
    book = stored.portfolio.set_index("book").loc["proposal"]
    figures = ["expected_profit", "capital", "rorac", "solvency_ratio"]
    assert [getattr(answer, name) for name in figures] == pytest.approx(book[figures].tolist(), rel=1e-12)
    units = stored.allocation.query("book == 'proposal' and method == 'es'")
    for name in ("contracts", "rate_change", "expected_profit", "capital"):
        assert answer.units[name].tolist() == pytest.approx(units[name].tolist(), rel=1e-12)
    assert answer.units.contracts.tolist() == [math.floor(40 / 1.05**2), 60]
    assert answer.breaches.name.tolist() == stored.breaches.name.tolist() == ["max", "capital"]
    assert stored.treaties.query("book == 'proposal'").bought.tolist() == [False, True]


def test_an_empty_proposal_is_the_book_that_it_starts_from(run):
    answers = [run.evaluate(), run.evaluate(from_plan=True)]
    assert [each.capital for each in answers] == pytest.approx(run.portfolio.capital.tolist(), rel=1e-12)
    assert all(each.breaches.empty for each in answers)


def test_a_rate_that_the_market_or_the_bounds_do_not_allow_is_a_breach(run):
    assert run.evaluate({"a": 40}, rates={"a": "+20%"}).breaches.name.tolist() == ["rate_change", "demand"]


def test_a_what_if_may_change_the_settings(run):
    changed = run.what_if(drop="A", overrides={"units.b.premium": 140}).portfolio.set_index("book")
    assert changed.expected_profit["current"] == pytest.approx(run.portfolio.expected_profit[0] + 400)
    assert changed.capital["proposal"] == pytest.approx(changed.gross_capital["current"])


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ({"rates": {"a": "-100%"}}, "above -100%"),
        ({"rates": {"a": 5}}, "as a percentage"),
        ({"counts": {"a": "-120%"}}, "100% at most"),
        ({"buy": "hgh"}, 'Did you mean "high"'),
        ({"buy": "high=2"}, "from 0 to 1"),
        ({"buy": ["A", "B"]}, "one programme"),
        ({"buy": "low", "drop": "LOW"}, "both bought and dropped"),
    ],
)
def test_a_faulty_proposal_is_refused(run, proposal, message):
    with pytest.raises(rorac.InputError, match=message):
        run.evaluate(**proposal)


def test_a_noisy_saving_gets_more_scrambles_and_the_capital_stays():
    layer = {"kind": "excess", "units": ["a"], "retention": 500, "limit": 500, "price": 90}
    few = {"simulation": {"scenarios": 1024}, "risk": {"level": 0.995}, "units": dict.fromkeys("abc", CLAIMS)}
    engine = model_of(QUICK | few | {"treaties": [layer]}).engine
    noisy, settled = (engine.assess(engine.today, settles=settles) for settles in (False, True))
    assert settled.net.capital == noisy.net.capital
    assert settled.se.capital_saved[0] < 0.75 * noisy.se.capital_saved[0]
    finer = engine.on_scenarios(2**14).assess(engine.today)
    assert settled.net.capital_saved == pytest.approx(
        finer.net.capital_saved, abs=4 * settled.se.capital_saved[0]
    )


@pytest.mark.parametrize(("a_year", "fitted"), [(2, [2022, 2023, 2024]), (9, [2023])])
def test_large_claims_count_the_quiet_years_of_their_line(tmp_path, a_year, fitted):
    small_workspace(tmp_path, '[units.large]\npart_of = "home"\n')
    (tmp_path / "large.csv").write_text(
        "year,amount\n" + "".join(f"2023,{20_000 + 999 * n}\n" for n in range(a_year))
    )
    entries = [{"path": "claims.csv"}, {"path": "large.csv", "unit": "large"}]
    run = rorac.run(tmp_path, overrides={"data.claims": entries, "plan": None})
    own = run.experience.query("unit == 'large'")
    assert (own.year.tolist(), set(own.exposure)) == (fitted, {40})
    expected = run.units.set_index("unit").expected_loss["large"]
    assert 40 * expected == pytest.approx((20_000 + 999 * (a_year - 1) / 2) * a_year / len(fitted), rel=0.01)
