"""Small books on bare settings: the right figure, or a stop that names the setting."""

import json
import shutil
import tomllib

import pytest
from further import quick
from plans import Stored, as_toml, run
from scipy.stats import norm
from workspaces import rows

from rorac.cli.stress import print_stress
from rorac.flows.stress import run_stress
from rorac.text.notices import Stopped

SHORTFALL = norm.pdf(norm.ppf(0.99)) / 0.01


@pytest.fixture
def case(shared, tmp_path):
    def copied(name, *overrides):
        shutil.copytree(shared / "inputs" / "cases" / name, tmp_path, dirs_exist_ok=True)
        return run(tmp_path, overrides=list(overrides) or None)

    return copied


def bare(workspace, **settings):
    (workspace / "rorac.toml").write_text(
        as_toml({"simulation": {"scenarios": 4096, "scrambles": 2}} | settings)
    )
    return run(workspace)


def unit(mean=100, sd=10, **keys):
    return {"premium": 110, "contracts": 100, "shock": {"family": "normal", "mean": mean, "sd": sd}} | keys


@pytest.mark.parametrize(
    ("name", "view", "column", "right", "within"),
    [
        ("basis_result", "portfolio", "solvency_ratio", 2 / SHORTFALL, 1e-9),
        ("independent_stated", "portfolio", "capital", 1000 * 7**0.5 * SHORTFALL, 1e-9),
        ("between_shocks", "portfolio", "capital", 1000 * 14.8**0.5 * SHORTFALL, 1e-3),
        ("year_effect_rule", "portfolio", "capital", 7.6e6, 0.01),
        ("ceding_commission", "portfolio", "combined_ratio", 0.9, 1e-9),
        ("ceding_commission", "portfolio", "premium", 5e7, 1e-9),
        ("ruinous_stress", "portfolio", "expected_loss", 6e7, 1e-9),
        ("inflation", "units", "loss_ratio", 0.97, 0.1),
        ("frequency_trend", "units", "loss_ratio", 1.25, 0.15),
    ],
)
def test_the_figure_is_right(case, name, view, column, right, within):
    assert case(name).column(view, column)[0] == pytest.approx(right, rel=within)


def test_a_plan_keeps_the_default_bounds(case):
    assert case("no_change").one("plan", unit="small")["optimal_contracts"] == 65


def test_a_stated_least_ratio_limits_the_plan(case):
    assert case("solvency_ignored").one("portfolio", book="optimal")["solvency_ratio"] >= 1.5


@pytest.mark.slow
def test_layers_that_do_not_overlap_see_the_same_claim(case):
    assert case("tower").column("treaties", "expected_recovery") == pytest.approx([20, 30])
    assert case("tower", "treaties.1.after=first").column("treaties", "expected_recovery") == pytest.approx(
        [20, 10]
    )


def test_an_unknown_premium_is_not_zero(case):
    assert case("table_no_premium").one("portfolio")["expected_profit"] is None


@pytest.mark.parametrize(
    ("name", "code", "setting", "remedy"),
    [
        ("offer_in_force", "setting_needed", "treaties.0.in_force", "false"),
        ("no_commission", "setting_needed", "treaties.0.commission", "0"),
        ("no_expenses", "setting_needed", "units.broker.expense_ratio", "0"),
        ("change_percent", "setting_implausible", "plan.change", "0.3"),
        ("stop_loss_ratio", "setting_implausible", "treaties.0.retention", "8e5"),
    ],
)
def test_the_run_stops_until_the_setting_is_stated(case, name, code, setting, remedy):
    with pytest.raises(Stopped) as stopped:
        case(name)
    assert [(stop.code, stop.setting) for stop in stopped.value.stops] == [(code, setting)]
    assert case(name, f"{setting}={remedy}").failure is None


@pytest.mark.slow
def test_a_large_unit_without_claims_stops_until_its_loss_ratio_is_stated(case):
    with pytest.raises(Stopped) as stopped:
        case("unit_without_claims")
    assert [(stop.code, stop.unit) for stop in stopped.value.stops] == [("year_without_claims", "marine")]
    believed = case("unit_without_claims", "units.marine.expected_loss_ratio={mean=0.6,sd=0.1}")
    assert believed.one("units", unit="marine")["loss_ratio"] == pytest.approx(0.6, abs=0.03)


def test_one_run_lists_all_its_stops(tmp_path):
    layers = [
        {"kind": "stop_loss", "retention": 2e4, "limit": [1e3, 3e3], "price": 10},
        {"kind": "stop_loss", "retention": 2.1e4, "price": 10},
    ]
    market = {"name": "market", "loss": unit()["shock"], "correlation": 0.9}
    units = {"a": unit(expense_ratio=0.05), "b": unit()}
    with pytest.raises(Stopped) as stopped:
        bare(tmp_path, units=units, treaties=layers, other_risks=[market], plan={"change": 30})
    codes = ["setting_implausible"] * 2 + ["setting_needed"] * 2
    assert sorted(stop.code for stop in stopped.value.stops) == codes


def test_a_unit_without_a_count_beside_counted_ones_stops(tmp_path):
    with pytest.raises(Stopped) as stopped:
        bare(tmp_path, units={"a": unit(), "b": {"premium": 110, "shock": unit()["shock"]}})
    assert [stop.setting for stop in stopped.value.stops] == ["units.b.contracts"]


@pytest.mark.parametrize("objective", quick(1, ["return", "value", "rorac"]))
def test_any_capital_sets_no_limit(tmp_path, objective):
    found = bare(
        tmp_path, units={"a": unit(), "b": unit(90)}, plan={"capital": "any", "objective": objective}
    )
    assert found.one("solve")["capital_limit"] is None
    assert found.one("plan", unit="b")["optimal_contracts"] == 130
    assert found.view("limits") == []
    assert len(found.view("frontier")) > 2


@pytest.mark.parametrize(("plan", "opens"), [({}, True), ({"change": 0.3}, False)])
def test_a_new_unit_opens_unless_change_is_stated(tmp_path, plan, opens):
    found = bare(
        tmp_path, units={"a": unit(), "new": unit(80, contracts=0)}, plan=plan | {"frontier_points": 0}
    )
    new = found.one("plan", unit="new")
    assert (new["optimal_contracts"] > 0, new["stopped_by"] == "closed") == (opens, not opens)


def test_a_run_stores_every_default(tmp_path):
    stored = json.loads(bare(tmp_path, units={"a": unit()}, plan={}).run["settings"])
    assert (stored["dependence"]["correlation"], stored["plan"]["change"]) == (0.25, 0.3)
    assert (stored["fit"]["claim_inflation"], stored["risk"]["basis"]) == ("fitted", "unexpected")


@pytest.mark.slow
def test_a_matrix_stops_until_its_units_are_listed(tmp_path):
    (tmp_path / "years.csv").write_text("period,unit,loss\n1,a,5\n2,a,9\n")
    settings = {
        "data": {"scenarios": {"path": "years.csv", "periods": 2}},
        "units": {"a": {"premium": 9, "contracts": 1}, "b": unit(), "c": unit()},
    }
    matrix = {"correlation": [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]}
    with pytest.raises(Stopped) as stopped:
        bare(tmp_path, **settings, dependence=matrix)
    assert [(stop.code, stop.setting) for stop in stopped.value.stops] == [
        ("setting_needed", "dependence.units")
    ]
    assert bare(tmp_path, **settings, dependence=matrix | {"units": ["a", "b", "c"]}).failure is None


@pytest.mark.slow
def test_what_a_plan_leaves_unsure_is_said(tmp_path):
    claims = {
        "frequency": {"family": "poisson", "mean": 0.1},
        "severity": {"family": "exponential", "mean": 50},
    }
    layer = {"kind": "excess", "retention": [50, 100], "price": 200, "in_force": False}
    result = bare(
        tmp_path,
        units={"a": unit(**claims), "b": unit()},
        treaties=[layer | {"units": ["a"]}],
        solvency={"own_funds": 3800, "min_ratio": 1},
        plan={"frontier_points": 0},
        stress={"samples": 0, "named": {"no room": {"set": {"plan": {"capital": 1}}}}},
    )
    assert result.warnings >= {"treaty_one_price", "treaty_without_events", "current_over_limit"}
    run_stress(tmp_path)
    assert "case_without_result" in Stored(tmp_path).warnings


def test_a_plan_without_a_proof_says_so(tmp_path):
    shock = {"family": "lognormal", "mu": 4.5, "sigma": 0.2}
    units = {name: unit(contracts=1000, shock=shock) for name in "abc"}
    hurried = {"frontier_points": 0, "time_limit": 0.001}
    result = bare(tmp_path, units=units, risk={"measure": "var"}, plan=hurried)
    assert "heuristic_plan" in result.warnings


@pytest.mark.slow
def test_ruin_is_said_first(case, tmp_path, capsys):
    plan = case("ruinous_stress").one("portfolio", book="optimal")
    print_stress(tmp_path, run_stress(tmp_path))
    assert "ruin" in capsys.readouterr().out.splitlines()[0]
    [crash] = rows(tmp_path, "FROM stress_cases WHERE name = 'crash'")
    assert (crash["loss"], crash["own_funds_after"]) == pytest.approx((108e6, -58e6))
    assert crash["solvency_ratio_after"] == pytest.approx(-58e6 / plan["capital"])


@pytest.mark.parametrize("basis", ["unexpected", "result"])
def test_a_rise_of_reserves_is_a_loss_that_counts_once(tmp_path, basis):
    stress = tomllib.loads("samples = 0\nnamed.more.set.units.a.reserve.mean = 5600\n")
    units = {"a": unit(reserve={"mean": 5000, "sd": 0})}
    today = bare(tmp_path, units=units, solvency={"own_funds": 4000}, risk={"basis": basis}, stress=stress)
    capital = today.one("portfolio")["capital"]
    run_stress(tmp_path)
    found = {row["name"]: row for row in Stored(tmp_path).view("stress_cases")}
    for name, loss in (("base", 0), ("more", 600), ("reserves +10%", 500)):
        figures = [found[name][column] for column in ("loss", "own_funds_after", "solvency_ratio_after")]
        assert figures == pytest.approx([loss, 4000 - loss, (4000 - loss) / capital])
