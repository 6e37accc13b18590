"""Treaties from the settings to the views. test_engine_against_claims.py checks net losses."""

import math
from pathlib import Path

import numpy as np
import pytest
from further import quick
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import A, Results, copy_of, run
from scipy import stats
from small_books import lognormal, model_of, poisson, problem_of, random_book
from workspaces import rows, small_workspace

from rorac.models import ModelError
from rorac.models.loss.book import PeriodLosses
from rorac.optimise.planner import Planner, one_after_the_other, solve_jointly
from rorac.text.errors import InputError

LOADED = {"principle": "expected_value", "loading": 0.3}
UNITS = {
    "a": {"premium": 9, "contracts": 40, "frequency": poisson(0.3), "severity": lognormal(25, 60)},
    "b": {"premium": 9, "contracts": 20, "contract_loss": lognormal(4, 9), "shock": lognormal(3, 2)},
}
EXPONENTIAL = {"premium": 1500, "contracts": 1, "contract_loss": {"family": "exponential", "mean": 1000}}
FEW = {"scenarios": 4096, "scrambles": 2}

covered = st.lists(st.sampled_from(["a", "b", "cat"]), min_size=1, unique=True)
shares = st.floats(0.05, 1)
layers = {"units": covered, "retention": st.floats(0, 400), "price": st.just(LOADED)}
optional = {"limit": st.floats(1, 400), "share": shares}
quota = st.fixed_dictionaries({"kind": st.just("quota_share"), "units": covered, "share": shares})
excess, stop_loss = (
    st.fixed_dictionaries({"kind": st.just(kind), **layers}, optional=optional)
    for kind in ("excess", "stop_loss")
)


def table():
    rng = np.random.default_rng(1)
    return {"cat": PeriodLosses(rng.integers(64, size=90), rng.lognormal(4, 1.2, 90), np.full(64, 1 / 64))}


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(quota | excess, max_size=3), st.lists(quota | stop_loss, max_size=2))
def test_retained_plus_ceded_is_gross(on_claims, on_years):
    book = {"units": UNITS, "treaties": on_claims + on_years, "simulation": FEW}
    engine = model_of(book, table()).engine
    plan, ledger = engine.today, engine.planning.ledger
    gross, net = (
        sum(ledger.losses(plan.with_options(options).decisions).values())
        for options in (engine.programme.gross, plan.options)
    )
    ceded = sum(ledger.recovery(treaty, plan.decisions) for treaty in range(len(plan.options)))
    assert net.mean() + np.mean(ceded) == pytest.approx(gross.mean(), rel=2e-4)
    assert sum(account.loss for account in ledger.accounts(plan)) == pytest.approx(
        net.mean(), abs=2e-4 * gross.mean()
    )
    if all(treaty["kind"] != "excess" or treaty["units"] == ["cat"] for treaty in on_claims):
        assert net + ceded == pytest.approx(gross)
    # An excess cover splits each claim, and the year's sums are then made apart.
    for index, unit in enumerate(engine.book.units[1:], 1):
        chain = engine.programme.chain(index, plan.options)
        assert sum(map(each_claim, [chain.kept, *chain.ceded.values()])) == pytest.approx(each_claim(unit))


def each_claim(unit):
    return unit.share * unit.contract.severity.quantile(np.linspace(0.01, 0.9999, 50))


def integral(distortion, retention=2000, limit=3000):
    amounts = retention + limit * (np.arange(10**5) + 0.5) / 10**5
    return limit * distortion(np.exp(-amounts / 1000)).mean()


RECOVERY = 1000 * (math.exp(-2) - math.exp(-5))
DEVIATION = math.sqrt(2e6 * (math.exp(-2) - 4 * math.exp(-5)) - RECOVERY**2)


@pytest.mark.parametrize("kind", ["excess", "stop_loss"])
@pytest.mark.parametrize(
    ("price", "expected"),
    quick(
        3,
        [
            (LOADED, 1.3 * RECOVERY),
            ({"principle": "standard_deviation", "loading": 0.2}, RECOVERY + 0.2 * DEVIATION),
            ({"principle": "proportional_hazard", "beta": 0.5}, integral(np.sqrt)),
            (
                {"principle": "wang", "lambda": 0.4},
                integral(lambda t: stats.norm.cdf(stats.norm.ppf(t) + 0.4)),
            ),
            ({"principle": "dual_power", "beta": 3}, integral(lambda t: 1 - (1 - t) ** 3)),
            ({"principle": "gini", "beta": 0.6}, integral(lambda t: 1.6 * t - 0.6 * t**2)),
            ({"principle": "expected_shortfall", "level": 0.9}, integral(lambda t: np.minimum(10 * t, 1))),
            (250, 250),
        ],
    ),
)
def test_a_layer_of_an_exponential_loss_has_its_exact_price_and_saving(kind, price, expected):
    treaty = {"kind": kind, "retention": 2000, "limit": 3000, "price": price}
    results = Results({"units": {"a": EXPONENTIAL}, "treaties": [treaty], "simulation": {"scrambles": 2}})
    row, book = results.one("treaties"), results.one("portfolio")
    gross = 1000 * (1 + math.log(100)) - 1500
    in_tail = 1000 * (math.log(100) - 2) + 1e5 * (0.01 - math.exp(-5))
    assert (row["expected_recovery"], row["price"]) == pytest.approx((RECOVERY, expected), rel=2e-4)
    assert (book["gross_capital"], book["capital"]) == pytest.approx(
        (gross, gross - in_tail + expected), rel=2e-4
    )
    assert row["capital_saved"] == pytest.approx(in_tail - expected, rel=2e-4)
    assert row["cost_per_capital_saved"] == pytest.approx(
        (expected - RECOVERY) / (in_tail - expected), rel=2e-3
    )
    assert book["expected_profit"] == pytest.approx(500 + RECOVERY - expected, abs=0.3)


def test_a_quota_share_cedes_premium_less_commission_and_keeps_a_book_normal():
    treaty = {"kind": "quota_share", "share": 0.4, "commission": 0.25}
    results = Results(
        {"units": {"a": A | {"contracts": 100}}, "treaties": [treaty], "risk": {"measure": "sd"}}
    )
    book = results.one("portfolio")
    assert results.one("treaties")["price"] == pytest.approx(0.4 * 500 * 0.75)
    assert book["method"] == "closed form"
    assert book["capital"] == pytest.approx(3 * 0.6 * math.sqrt(400 + 100**2) - (500 - 150 - 180))


def test_a_quoted_price_grows_with_the_expected_recovery():
    treaty = {"kind": "excess", "retention": 50, "price": 70}
    plan = {"capital": 1e9, "change": 0.5, "frontier_points": 0}
    results = Results({"units": {"a": UNITS["a"]}, "treaties": [treaty], "plan": plan, "simulation": FEW})
    assert results.counts == [60]
    assert results.column("treaties", "price") == pytest.approx([70, 105])


@pytest.mark.slow
def test_past_recoveries_are_those_of_the_loaded_claims(tmp_path):
    treaties = [
        {"name": "claims", "kind": "excess", "retention": 3000, "limit": 4000, "price": LOADED},
        {"name": "year", "kind": "stop_loss", "retention": 70_000, "price": LOADED},
    ]
    results = run(small_workspace(tmp_path), overrides={"treaties": treaties, "plan": None})
    query = """SELECT sum(least(greatest(amount - 3000, 0), 4000)) AS paid,
                   greatest(sum(amount) - paid - 70000, 0) AS stop FROM claims GROUP BY year ORDER BY year"""
    by_year = rows(tmp_path, query)
    for name, column in (("claims", "paid"), ("year", "stop")):
        paid = [row[column] for row in by_year]
        assert results.column("treaty_years", "recovery", name=name) == pytest.approx(paid)
        assert results.one("treaties", name=name)["past_recovery"] == pytest.approx(np.mean(paid))
        assert any(paid)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"reinstatements": 2}, "must list the rate of each"),
        ({"hours_clause": 72}, "`hours_clause` is not modelled"),
        ({"commission": 0.2}, "`commission` is not modelled"),
        ({"units": ["aa"]}, 'Did you mean "a"'),
        ({"price": {"principle": "wong", "lambda": 1}}, "Choose from"),
        ({"retention": [10, 20], "price": [1, 2, 3]}, "one for each of the 2 options"),
    ],
)
def test_terms_that_are_not_modelled_or_make_no_sense_are_refused(tmp_path, terms, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, {"units": UNITS, "treaties": [{"kind": "excess", "retention": 9, "price": 9} | terms]})


def test_a_cover_on_claims_cannot_follow_a_stop_loss():
    treaties = [{"kind": kind, "retention": 90, "price": LOADED} for kind in ("stop_loss", "excess")]
    with pytest.raises(ModelError, match="Put it before the stop loss"):
        Results({"units": UNITS, "treaties": treaties})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_joint_plan_is_never_worse_than_one_choice_after_the_other(seed):
    options = [
        {"kind": "excess", "retention": [20, 80], "optional": True, "in_force": False, "price": LOADED},
        {"kind": "quota_share", "share": 0.3, "commission": 0.08, "optional": True, "in_force": False},
    ]
    book = random_book(seed, "es", most=600) | {"treaties": options}
    book["risk"]["basis"] = "unexpected"
    model, problem = problem_of(book)
    joint = solve_jointly(Planner(model), problem)
    for plan in one_after_the_other(model, problem):
        assert joint.objective >= model.profit(plan) - 1e-9


@pytest.mark.slow
def test_the_example_buys_more_cover_to_write_more(tmp_path):
    example = copy_of(Path(__file__).parents[3] / "examples" / "treaties", tmp_path)
    results = run(example, overrides={"simulation": FEW, "plan.frontier_points": 0})
    today, optimal = results.rows("portfolio")
    assert results.one("solve")["status"] == "optimal"
    assert optimal["capital"] <= 4.5e6 * 1.005 < optimal["gross_capital"]
    assert optimal["expected_profit"] > today["expected_profit"]
    assert results.column("treaties", "retention", name="first layer") == [2e6, 1e6]
    assert results.column("treaties", "cover_limit", name="second layer") == [2e6, 7e6]


HEAVY = {
    "premium": 200,
    "contracts": 1000,
    "frequency": poisson(0.1),
    "severity": {"family": "pareto", "alpha": 1.6, "scale": 1000},
}
UNLIMITED = {"kind": "excess", "retention": 50_000, "price": LOADED}


def test_a_treaty_that_has_a_price_only_behind_another():
    stop = {
        "kind": "stop_loss",
        "retention": 2e5,
        "price": {"principle": "standard_deviation", "loading": 0.2},
    }
    results = Results({"units": {"a": HEAVY}, "treaties": [UNLIMITED, stop], "simulation": FEW})
    first, second = results.column("treaties", "capital_saved")
    assert (first, second > 0) == (None, True)


def test_under_the_standard_deviation_a_treaty_that_gives_the_variance_is_kept():
    book = {"units": {"a": HEAVY}, "treaties": [UNLIMITED | {"optional": True}], "simulation": FEW}
    results = Results(book | {"risk": {"measure": "sd"}, "plan": {"change": 0.3, "frontier_points": 0}})
    assert results.one("treaties", book="optimal")["bought"]
    assert "no_variance" in results.warnings


def test_options_with_the_same_terms_are_refused():
    with pytest.raises(InputError, match="same terms"):
        model_of({"units": UNITS, "treaties": [{"kind": "excess", "retention": [50, 50], "price": [9, 5]}]})
