"""Small inputs that other tools get wrong, from the settings file to the views."""

import itertools

import numpy as np
import pytest
from further import quick
from plans import Results, copy_of, run
from small_books import FEWEST, constant, lognormal, model_of, normal, poisson, random_book

FEW = {"scenarios": 2**14, "scrambles": 2}


def with_table(workspace, lines, periods, **settings):
    (workspace / "years.csv").write_text("\n".join(["period,unit,loss", *lines]))
    return run(workspace, {"data": {"scenarios": {"path": "years.csv", "periods": periods}}, **settings})


@pytest.mark.parametrize("lines", quick(2, map(list, itertools.permutations(["1,A,10", "2,B,10", "3,A,0"]))))
def test_a_tie_at_the_value_at_risk_is_shared_in_any_order_of_rows(tmp_path, lines):
    results = with_table(
        tmp_path, lines, 4, risk={"level": 0.75}, units={name: {"premium": 0} for name in "AB"}
    )
    assert results.one("portfolio")["capital"] == pytest.approx(10)
    assert results.column("allocation", "capital", method="es") == pytest.approx([5, 5])


def test_periods_without_a_row_lost_nothing(tmp_path):
    results = with_table(tmp_path, ["17,A,500"], 1000)
    assert results.one("risk", unit=None, measure="mean")["value"] == pytest.approx(0.5)
    assert results.one("risk", unit=None, measure="var", level=0.995)["value"] == 0
    assert results.one("risk", unit=None, measure="es", level=0.995)["value"] == pytest.approx(100)
    assert "no_premium" in results.warnings


def test_a_thousand_claims_of_size_one(tmp_path):
    unit = {"premium": 0, "contracts": 1, "frequency": poisson(1000), "severity": constant(1)}
    results = run(tmp_path, {"units": {"a": unit}})
    assert results.one("risk", unit=None, measure="var", level=0.995)["value"] == pytest.approx(
        1082, abs=1e-6
    )


def test_the_whole_optimum_is_not_the_rounded_real_one(tmp_path):
    units = {
        "first": {"premium": 20, "contracts": 0, "shock": normal(13, 13 / 3)},
        "second": {"premium": 20, "contracts": 0, "shock": normal(15, 10 / 3)},
    }
    settings = {"risk": {"measure": "sd"}, "dependence": {"correlation": 1}, "plan": {"capital": 10}}
    results = run(tmp_path, FEWEST | {"units": units, **settings})
    assert results.counts == [0, 2]
    assert results.one("portfolio", book="optimal")["expected_profit"] == pytest.approx(10)


@pytest.mark.slow
def test_where_every_unit_loses_each_is_at_its_least_count(tmp_path):
    unit = {"premium": 4, "contracts": 50, "frequency": poisson(0.5), "severity": lognormal(10, 20)}
    results = run(tmp_path, {"units": {"a": unit | {"min": 7}, "b": unit}, "plan": {}, "simulation": FEW})
    assert results.counts == [7, 0]
    assert results.column("units", "margin") == pytest.approx([-1, -1])


def test_the_same_seed_gives_the_same_numbers_and_another_does_not():
    settings = random_book(3, "es")
    first, again, other = (Results(settings | {"seed": seed}) for seed in (5, 5, 6))
    for view in ("portfolio", "plan", "risk", "allocation"):
        assert first.rows(view) == again.rows(view)
    assert first.rows("portfolio") != other.rows("portfolio")


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["es", "var"])
def test_across_seeds_figures_vary_as_their_standard_errors_say(measure):
    settings = random_book(1, measure, units=4, most=300) | {"simulation": {"scenarios": 4096}}
    engine = model_of(settings).engine
    # A batch is what another seed would give, without the transforms being made again.
    assessed = [engine.assess(engine.today, batch) for batch in range(60)]
    for figure in ("capitals", "by_shortfall", "by_covariance"):
        spread = np.std([getattr(each.net, figure) for each in assessed], axis=0, ddof=1)
        stated = np.sqrt(np.mean([getattr(each.se, figure) ** 2 for each in assessed], axis=0))
        # The spread of 60 values is itself uncertain by 9%.
        assert spread / stated == pytest.approx(1, abs=0.3)


@pytest.fixture
def piwind(shared, tmp_path):
    copy_of(shared / "data" / "piwind", tmp_path)
    return {"path": "gul_S1_splt.csv", "sample": 1, "unit": "wind"}


@pytest.mark.slow
def test_piwind_has_its_published_figures(tmp_path, piwind):
    results = run(tmp_path, {"data": {"scenarios": piwind}, "risk": {"level": 0.995}})
    assert results.one("risk", unit=None, measure="mean")["value"] == pytest.approx(231_395.02, abs=0.01)
    var, es = (results.one("risk", unit=None, measure=name, level=0.995) for name in ("var", "es"))
    assert (var["value"], es["value"]) == pytest.approx((3_435_367.13, 4_731_353.91), abs=0.01)
    assert es["se"] / es["value"] == pytest.approx(0.14, abs=0.03)
    assert {"thin_tail", "capital_uncertain"} <= results.warnings


@pytest.mark.slow
def test_piwind_keeps_its_figures_beside_a_fitted_book(shared, tmp_path, piwind):
    copy_of(shared / "data" / "wisconsin", tmp_path)
    wind = {"premium": 1500, "contracts": 200}
    overrides = {"data.scenarios": piwind, "units.wind": wind, "plan.frontier_points": 0}
    results = run(tmp_path, overrides=overrides | {"simulation.scrambles": 2})
    es = results.one("risk", book="current", unit="wind", measure="es", level=0.995)
    assert es["value"] == pytest.approx(4_731_353.91, rel=1e-3)
    assert results.one("plan", unit="wind")["optimal_contracts"] == 260
    assert set(results.column("units", "source")) == {"fitted", "table"}


@pytest.mark.slow
def test_units_that_share_periods_keep_their_dependence_beside_others(tmp_path):
    losses = np.random.default_rng(1).lognormal(0, 1.5, 500)
    lines = [f"{period},{unit},{loss}" for period, loss in enumerate(losses, 1) for unit in "AB"]
    certain = {"premium": 0, "contracts": 1, "shock": lognormal(1e-6, 1e-6)}
    results = with_table(tmp_path, lines, 500, units={"other": certain}, simulation=FEW)
    combined = results.one("risk", unit=None, measure="es", level=0.99)["value"]
    assert combined == pytest.approx(2 * np.sort(losses)[-5:].mean(), rel=2e-3)


def two_alike(unit, **dependence):
    return Results({"units": {"a": unit, "b": unit}, "dependence": dependence, "simulation": FEW})


def test_joining_totals_at_no_correlation_keeps_the_risk_of_a_random_count():
    unit = {"premium": 100, "contracts": 10, "count": "poisson", "shock": normal(90, 11)}
    joined, apart = (two_alike(unit, correlation=0, between=what) for what in ("totals", "shocks"))
    assert joined.one("portfolio")["capital"] == pytest.approx(apart.one("portfolio")["capital"], rel=0.05)


def test_fully_correlated_totals_of_random_counts_do_not_diversify():
    unit = {"premium": 100, "contracts": 200, "count": "poisson", "contract_loss": lognormal(90, 90)}
    results = two_alike(unit, correlation=1, between="totals")
    *alone, together = results.column("risk", "value", measure="es", level=0.99)
    assert together == pytest.approx(sum(alone))


@pytest.mark.parametrize(("alpha", "is_doubted"), [(2.1, True), (5, False)])
def test_a_variance_that_lies_beyond_the_scenarios_is_flagged_under_tail_dependence(alpha, is_doubted):
    unit = {"premium": 100, "contracts": 100, "shock": {"family": "pareto", "alpha": alpha, "scale": 80}}
    assert ("capital_uncertain" in two_alike(unit, correlation=1).warnings) == is_doubted
