"""Towers, annual terms and rates, from the settings to the views."""

import math
from dataclasses import replace

import numpy as np
import pytest
from claim_by_claim import copula_scores, in_order_of
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import Results, run
from scipy import stats
from small_books import lognormal, model_of, poisson
from workspaces import rows, small_workspace

from rorac.flows.stress import run_stress
from rorac.models import ModelError
from rorac.models.capital.engine import Engine
from rorac.models.distributions import Gamma, Lognormal
from rorac.models.distributions.counts import NegativeBinomial
from rorac.models.loss.book import Book, PeriodLosses, Unit
from rorac.models.loss.mixture import Component, MixedLoss
from rorac.models.reinsurance.plan import Decision, Plan
from rorac.models.reinsurance.principles import make_principle
from rorac.models.reinsurance.treaties import Cover, Treaty
from rorac.text.errors import InputError

LOADED = {"principle": "expected_value", "loading": 0.3}
UNITS = {
    "a": {"premium": 9, "contracts": 40, "frequency": poisson(0.3), "severity": lognormal(25, 60)},
    "b": {"premium": 9, "contracts": 20, "contract_loss": lognormal(4, 9), "shock": lognormal(3, 2)},
}
FEW = {"scenarios": 4096, "scrambles": 2}
LOWER = {"name": "lower", "kind": "excess", "retention": 10, "limit": 20, "price": LOADED}
UPPER = {"name": "upper", "kind": "excess", "retention": 30, "limit": 70, "price": LOADED}
AFTER = {"after": "lower"}
BESIDE = {"beside": "lower"}
SLIDING = {"kind": "quota_share", "share": 0.3, "sliding_commission": [[0.5, 0.4], [0.9, 0.1]]}


def measured(*treaties, units=UNITS, **more):
    return Results({"units": units, "treaties": list(treaties), "simulation": FEW} | more)


@pytest.mark.slow
def test_a_tower_is_one_wide_layer_unless_a_layer_comes_after_the_other():
    tower, in_turn = measured(LOWER, UPPER), measured(LOWER, UPPER | AFTER)
    wide = measured(LOWER | {"limit": 90})
    assert tower.one("portfolio")["capital"] == pytest.approx(wide.one("portfolio")["capital"], rel=1e-9)
    assert tower.column("treaties", "beside") == [None, "lower"]
    assert measured(LOWER, UPPER | BESIDE).view("treaties") == tower.view("treaties")
    assert (
        in_turn.column("treaties", "expected_recovery")[1]
        < 0.8 * tower.column("treaties", "expected_recovery")[1]
    )
    assert measured(LOWER, UPPER | {"retention": 10}).column("treaties", "beside") == [None, None]


STOP = {"kind": "stop_loss", "retention": 400, "price": LOADED}


@pytest.mark.parametrize(
    ("treaties", "message"),
    [
        ([LOWER, UPPER | BESIDE | {"retention": 25}], "overlap above 25"),
        ([LOWER | {"limit": [20, 21]}, UPPER | BESIDE], "overlap above 30.*in every option"),
        ([LOWER | {"share": 0.6}, LOWER | BESIDE | {"name": "twin", "share": 0.5}], "overlap above 10"),
        ([LOWER, {"kind": "quota_share", "share": 0.1} | BESIDE], "overlap"),
        ([LOWER, STOP | BESIDE], "count in different losses"),
        ([LOWER, SLIDING, UPPER | BESIDE], "comes between them"),
        ([LOWER | {"reinstatements": [1]}, UPPER | AFTER], 'order of the claims.*beside = "lower"'),
        ([UPPER | BESIDE, LOWER], 'no earlier treaty is named "lower"'),
        ([LOWER | {"reinstatements": [100]}], "write 1.0 for 100%"),
        ([LOWER | {"reinstatements": [[1], [1, 1]]}], "offers no options"),
        ([LOWER | {"reinstatements": [1], "annual_limit": 30}], "not both"),
        ([STOP | {"kind": "excess", "reinstatements": []}], "needs `limit`"),
        ([STOP | {"price": {"rate_on_line": 0.1}}], "needs `limit`"),
        ([STOP | {"annual_limit": 10}], "`annual_limit` is not modelled for"),
        ([LOWER | {"price": {"rate": [0.1, 0.2]}}], "one for each of the 1 options"),
        ([LOWER | {"aad": 5}], "write `annual_deductible`"),
        ([LOWER | {"index_clause": 0.05}], "`index_clause` is not modelled"),
        ([SLIDING | {"commission": 0.2}], "not both"),
        ([SLIDING | {"sliding_commission": [[0.2, 0.5], [0.4, 0.8]]}], "no more for a higher"),
        ([SLIDING | {"loss_corridor": {"low": 0.9, "high": 0.8}}], "high above low"),
    ],
)
def test_programmes_that_make_no_sense_are_refused(tmp_path, treaties, message):
    with pytest.raises((InputError, ModelError), match=message):
        run(tmp_path, {"units": UNITS, "treaties": treaties})


def test_layers_may_share_a_band_or_cover_other_units():
    half = LOWER | {"share": 0.5}
    halves, whole = measured(half, half | BESIDE | {"name": "twin"}), measured(LOWER)
    apart = measured(LOWER | {"units": ["a"]}, LOWER | BESIDE | {"name": "twin", "units": ["b"]})
    for results in (halves, apart):
        assert results.one("portfolio")["capital"] == pytest.approx(whole.one("portfolio")["capital"])


def table():
    rng = np.random.default_rng(1)
    return {"cat": PeriodLosses(rng.integers(64, size=90), rng.lognormal(4, 1.2, 90), np.full(64, 1 / 64))}


covered = st.lists(st.sampled_from(["a", "b", "cat"]), min_size=1, unique=True)
shares, widths = st.floats(0.05, 1), st.floats(1, 150)
annual_terms = st.one_of(
    st.fixed_dictionaries({}, optional={"annual_deductible": widths, "annual_limit": widths}),
    st.fixed_dictionaries({"reinstatements": st.lists(st.floats(0, 1.5), max_size=3)}),
)
quotas = st.lists(
    st.fixed_dictionaries(
        {"kind": st.just("quota_share"), "units": covered, "share": shares},
        optional={
            "sliding_commission": st.just([[0.5, 0.4], [0.9, 0.1]]),
            "loss_corridor": st.just({"low": 0.7, "high": 1.1, "share": 0.5}),
        },
    ),
    max_size=1,
)


@st.composite
def towers(draw):
    layers, start = [], draw(st.floats(0, 100))
    for number in range(draw(st.integers(1, 3))):
        layer = {"kind": "excess", "name": str(number), "retention": start, "limit": draw(widths)}
        layer |= {"units": draw(covered), "share": draw(shares), "price": LOADED} | draw(annual_terms)
        layers.append(layer | ({"beside": "0"} if number else {}))
        start += layer["limit"]
    return layers


@pytest.mark.slow
@settings(max_examples=15)
@given(quotas, towers(), quotas, st.sampled_from([0.5, 1, 1.35]))
def test_kept_plus_ceded_is_gross_in_every_year(before, tower, after, growth):
    # An annual term on each unit, so that all have whole years.
    top = tower[-1]["retention"] + tower[-1]["limit"]
    tower = [*tower, {"kind": "excess", "beside": "0", "retention": top, "annual_limit": 90, "price": LOADED}]
    book = {"units": UNITS, "treaties": [*before, *tower, *after, STOP], "simulation": FEW}
    engine = model_of(book | {"dependence": {"correlation": 0.3}}, table()).engine
    counts, options = {i: growth * n for i, n in enumerate(engine.today.counts)}, engine.today.options
    for ledger in (engine.planning.ledger, next(engine.fresh())):
        gross, net = (
            ledger.losses(Plan(tuple(counts.values()), each).decisions)
            for each in (engine.programme.gross, options)
        )
        ceded = [
            ledger.recovery(t, Plan(tuple(counts.values()), options).decisions) for t in range(len(options))
        ]
        assert sum(net.values()) + sum(ceded) == pytest.approx(sum(gross.values()), rel=1e-9, abs=1e-9)
        assert all(paid.min() >= -1e-9 for paid in ceded)
        assert all(net[i].min() >= -1e-5 * gross[i].max() for i in counts)
        for deviation, loss in zip(
            ledger.deviations(Plan(tuple(counts.values()), options).decisions).values(),
            gross.values(),
            strict=True,
        ):
            assert abs(deviation.mean()) <= 0.01 * loss.mean()


def test_kept_and_ceded_losses_have_the_rank_correlation_of_real_years():
    layer = LOWER | {"retention": 50, "limit": 200, "annual_limit": 1e9}
    engine = model_of(
        {"units": {"a": UNITS["a"]}, "treaties": [layer], "simulation": {"scenarios": 2**15}}
    ).engine
    ledger, rng = engine.planning.ledger, np.random.default_rng(0)
    found = stats.spearmanr(
        ledger.losses([Decision(0, 40, (0,))])[0], ledger.recovery(0, [Decision(0, 40, (0,))])
    ).statistic
    year = np.repeat(np.arange(100_000), rng.poisson(12, 100_000))
    claims = Lognormal(math.log(25) - math.log(6.76) / 2, math.log(6.76) ** 0.5).quantile(
        rng.random(year.size)
    )
    ceded = np.clip(claims - 50, 0, 200)
    assert found == pytest.approx(
        stats.spearmanr(np.bincount(year, claims - ceded), np.bincount(year, ceded)).statistic, abs=0.01
    )


def test_a_price_on_risk_takes_the_true_dependence_of_the_units_recoveries():
    unit = UNITS["a"] | {"contracts": 200, "severity": {"family": "exponential", "mean": 25}}
    layer = LOWER | {"retention": 100, "price": {"principle": "standard_deviation", "loading": 1.0}}
    dependence = {"correlation": 0.8}
    row = measured(layer, units={"a": unit, "b": unit}, dependence=dependence).one("treaties")
    rng, years, total = np.random.default_rng(0), 40_000, 0
    for scores in copula_scores(dependence, 2, years, rng):
        year = np.repeat(np.arange(years), rng.poisson(60, years))
        claims = rng.exponential(25, year.size)
        total += np.bincount(year, np.clip(claims - 100, 0, 20))[
            in_order_of(scores, np.bincount(year, claims))
        ]
    assert row["price"] - row["expected_recovery"] == pytest.approx(total.std(), rel=0.02)


@pytest.mark.slow
def test_events_share_one_annual_limit_over_the_units_of_a_table():
    """The layer takes 100 + 50 in the first period, 20 in the second, and nothing in the other two."""
    weights = np.full(4, 0.25)
    tables = {
        "east": PeriodLosses(np.array([0, 0, 1]), np.array([150.0, 150, 120]), weights, np.array([0, 1, 2])),
        "west": PeriodLosses(np.array([0, 2]), np.array([150.0, 60]), weights, np.array([0, 3])),
    }
    layer = LOWER | {"retention": 100, "limit": 100, "annual_deductible": 10, "reinstatements": [0.5]}
    units = {name: {"premium": 100} for name in tables}
    book = {"units": units, "risk": {"level": 0.75}}
    results = Results(book | {"treaties": [layer | {"price": {"rate_on_line": 0.4}}]}, tables)
    row = results.one("treaties")
    assert (row["price"], row["expected_recovery"]) == pytest.approx((40, (140 + 10) / 4))
    assert row["reinstatement_premium"] == pytest.approx(40 * 0.5 * (1 + 0.1) / 4)
    assert (row["exhaustion_probability"], row["annual_limit"]) == (0, 200)
    assert results.one("portfolio")["capital"] == pytest.approx(450 - 140 + 40 + 20 - 200)
    single = Results(book | {"treaties": [layer | {"reinstatements": []}]}, tables).one("treaties")
    assert (single["expected_recovery"], single["exhaustion_probability"]) == pytest.approx((110 / 4, 0.25))


def test_a_rate_follows_the_premium_and_a_rate_on_line_the_expected_recovery():
    layers = [
        LOWER | {"share": 0.5, "price": {"rate": 0.2}},
        UPPER | BESIDE | {"price": {"rate_on_line": 0.9}},
    ]
    plan = {"capital": 1e9, "change": 0.5, "frontier_points": 0}
    unit = UNITS["a"] | {"premium": 20, "price_elasticity": 10}
    results = measured({"kind": "quota_share", "share": 0.25}, *layers, units={"a": unit}, plan=plan)
    assert results.counts == [60]
    today = 0.2 * 0.5 * 0.75 * 800
    assert results.column("treaties", "price", name="lower") == pytest.approx([today, today * 1.5**0.9])
    assert results.column("treaties", "price", name="upper") == pytest.approx([63, 94.5])


def test_annual_terms_on_one_unit_are_chosen_with_a_bound():
    layer = LOWER | {"units": ["a"], "retention": [40, 80], "up_to": 900, "annual_deductible": [0, 60]}
    layer |= {"reinstatements": [1], "optional": True, "in_force": False}
    plan = {"capital": 800, "change": 0.1, "frontier_points": 0}
    results = measured(layer | {"limit": None}, SLIDING | {"units": ["b"], "optional": True}, plan=plan)
    assert results.one("solve")["status"] == "optimal"
    row = results.one("treaties", name="lower", book="optimal")
    assert row["retention"] + row["cover_limit"] == 900


def test_a_mixture_keeps_its_law_when_simulated_claim_by_claim():
    severities = (Lognormal(2.0, 1.2), Gamma(0.5, 60.0))
    parts = [
        Component(0.25, distribution, level, 0.05, 0.02)
        for distribution in severities
        for level in (0.7, 1.4)
    ]
    book = Book((Unit("a", 10, 30, other_sources=(MixedLoss(NegativeBinomial(0.4, 0.1), tuple(parts)),)),))
    figures = []
    for most in (math.inf, 1e12):
        layer = Treaty(
            "a",
            "excess",
            (0,),
            (Cover(40, 100, annual_limit=most),),
            make_principle("expected_value", loading=0),
        )
        engine = Engine(book, treaties=[layer], scenarios=2**16, scrambles=4)
        assessed = engine.assess(engine.today)
        figures.append(
            [assessed.net.capital, assessed.gross.capital, *assessed.net.recoveries, *assessed.net.sd]
        )
    assert figures[1] == pytest.approx(figures[0], rel=0.01)


@pytest.mark.parametrize("terms", [{}, {"annual_deductible": 15, "reinstatements": []}])
def test_terms_in_money_meet_losses_before_their_discount(terms):
    engine = model_of(
        {"units": {"a": UNITS["a"]}, "treaties": [LOWER | terms, STOP], "simulation": FEW}
    ).engine
    later = Book((replace(engine.book.units[0], share=0.8, discount=0.8),))
    discounted = Engine(later, treaties=engine.programme.treaties, scenarios=engine.size)
    [nominal], [present] = (
        each.planning.ledger.accounts(Plan((40,), (0, 0))) for each in (engine, discounted)
    )
    assert list(present.recoveries.values()) == pytest.approx(
        [0.8 * paid for paid in nominal.recoveries.values()]
    )


def test_larger_claims_meet_the_same_retention():
    layer = LOWER | {"retention": 60, "annual_deductible": 5}
    simulation = {"scenarios": 2**15}
    doubled = {"a": UNITS["a"] | {"severity": lognormal(50, 120)}}
    stated, engine = (
        model_of({"units": units, "treaties": [layer], "simulation": simulation}).engine
        for units in (doubled, {"a": UNITS["a"]})
    )
    book = Book((replace(engine.book.units[0], share=2.0),))
    scaled = Engine(book, treaties=engine.programme.treaties, scenarios=engine.size)
    [wanted], [found] = (each.planning.ledger.accounts(each.today) for each in (stated, scaled))
    assert found.recoveries[0] == pytest.approx(wanted.recoveries[0], rel=1e-3)


def test_a_corridor_meets_each_past_year_at_its_own_premium(tmp_path):
    quota = {"kind": "quota_share", "share": 0.5, "loss_corridor": {"low": 0.3, "high": 9}}
    results = run(small_workspace(tmp_path), overrides={"treaties": [quota], "plan": None})
    premiums = rows(tmp_path, "SELECT sum(premium) AS premium FROM policies GROUP BY year ORDER BY year")
    assert results.column("treaty_years", "recovery") == pytest.approx(
        [0.15 * row["premium"] for row in premiums]
    )


@pytest.mark.slow
def test_past_years_meet_the_same_annual_terms(tmp_path):
    lower = LOWER | {"retention": 2000, "limit": 1000, "annual_deductible": 500, "reinstatements": [0, 0, 1]}
    upper = UPPER | BESIDE | {"retention": 3000, "limit": 4000, "annual_limit": 9000}
    results = run(small_workspace(tmp_path), overrides={"treaties": [lower, upper], "plan": None})
    query = """SELECT least(greatest(sum(least(greatest(amount - 2000, 0), 1000)) - 500, 0), 4000) AS lower,
                      least(sum(least(greatest(amount - 3000, 0), 4000)), 9000) AS upper
               FROM claims GROUP BY year ORDER BY year"""
    by_year = rows(tmp_path, query)
    for name, most in (("lower", 4000), ("upper", 9000)):
        paid = [row[name] for row in by_year]
        assert results.column("treaty_years", "recovery", name=name) == pytest.approx(paid)
        assert results.column("treaty_years", "used_up", name=name) == [each == most for each in paid]
    price = results.one("treaties", name="lower")["price"]
    reinstated = [price * np.clip(row["lower"] / 1000 - 2, 0, 1) for row in by_year]
    assert any(reinstated)
    assert results.column("treaty_years", "reinstatement_premium", name="lower") == pytest.approx(reinstated)


@pytest.mark.slow
def test_a_stress_study_counts_who_takes_each_option(tmp_path):
    layer = LOWER | {"retention": [2000, 6000], "limit": 50_000, "reinstatements": [1], "optional": True}
    dear = {"name": "dear", "kind": "quota_share", "share": 0.5, "price": LOADED | {"loading": 9}}
    treaties = [layer | {"units": ["home"], "in_force": True}, dear | {"optional": True, "in_force": False}]
    run(
        small_workspace(tmp_path, "[stress]\nsamples = 3\n"),
        overrides={"treaties": treaties, "simulation": FEW},
    )
    run_stress(tmp_path)
    options = rows(tmp_path, "FROM latest.stress_treaties")
    assert [row["option"] for row in options] == [0, 1, None, 0, None]
    chosen = rows(tmp_path, "FROM latest.treaties WHERE book = 'optimal'")
    assert [row["option"] for row in options if row["chosen"]] == [row["option"] for row in chosen]
    assert sum(row["sample_share"] for row in options[:3]) == pytest.approx(1)
    assert [row["sample_share"] for row in options[3:]] == [0, 1]
