"""A predictive run from its files to its views, words and studies."""

from dataclasses import replace

import numpy as np
import pytest
from plans import Stored, copy_of, run
from workspaces import small_workspace

from rorac.cli.summary import print_run
from rorac.cli.validate import print_comparisons
from rorac.flows.assemble.model import build_model
from rorac.flows.fit import fit_experience, read_experience
from rorac.flows.load import load
from rorac.flows.stress import run_stress
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.flows.validation.known_books import KINDS, checks, validate_fit
from rorac.inputs.config import read_settings
from rorac.report.certainty import certainty
from rorac.report.contents import compose
from rorac.report.page import render_page
from rorac.sql.results import stored_run
from rorac.text.numbers import rounded

PREDICTIVE = {"fit.method": "predictive", "fit.severity": "auto"}
QUOTA_SHARE = '[[treaties]]\nname = "half"\nkind = "quota_share"\nshare = 0.5\n'
STOP_LOSS = """[[treaties]]
name = "stop"
kind = "stop_loss"
retention = 2e4
price = { principle = "expected_value", loading = 0 }
"""


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    return run(small_workspace(tmp_path_factory.mktemp("predictive")), overrides=PREDICTIVE)


def quantiles(results, figure, unit=None):
    return {row["probability"]: row["value"] for row in results.rows("forecast", figure=figure, unit=unit)}


def test_the_forecast_agrees_with_the_other_views(planned):
    today, plan = (planned.one("portfolio", book=book) for book in ("current", "optimal"))
    gain = quantiles(planned, "gain")
    assert list(gain) == [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995]
    assert (gain[0.05], gain[0.95]) == (plan["gain_low"], plan["gain_high"])
    assert gain[0.25] < plan["expected_profit"] - today["expected_profit"] < gain[0.75]
    assert 0 < today["capital_from_doubt"] < today["capital"]
    for unit in planned.view("units"):
        margin, ratio = (quantiles(planned, figure, unit["unit"]) for figure in ("margin", "loss_ratio"))
        value_at_risk = planned.one("risk", book="current", unit=unit["unit"], measure="var", level=0.99)
        assert ratio[0.99] * 40 * unit["premium"] == pytest.approx(value_at_risk["value"])
        chance = 1 - np.interp(0, list(margin.values()), list(margin))
        assert unit["profit_probability"] == pytest.approx(chance, abs=0.05)
    assert 0 < planned.column("large_book", "rorac")[0] < 10
    assert "doubt_left_out" not in planned.warnings


def test_the_terminal_and_the_report_say_how_sure_the_run_is(planned, capsys):
    print_run(planned.workspace, planned.run["run_id"])
    printed, document = capsys.readouterr().out, compose(stored_run(planned.workspace, planned.run["run_id"]))
    [sure] = (statement.text for statement in document.decision if statement.topic == "How sure")
    for words in ("90% range", "beats today's book", "due to parameter uncertainty"):
        assert words in printed
        assert words in sure
    assert "Makes money" in printed
    assert "chance of making money" in sure
    assert "standard error" not in printed
    page = render_page(document).decode()
    assert "What the data allow" in page
    assert "Credible, as the plan uses it" in page


def test_a_move_at_even_odds_is_called_a_coin_toss(planned):
    results = stored_run(planned.workspace, planned.run["run_id"])
    for move in results.views["plan"]:
        move |= {"optimal_contracts": 48, "move_probability": 0.5 if move["unit"] == "home" else 0.9}
    assert "Growing home is a coin toss." in certainty(results, "optimal")


@pytest.mark.parametrize(
    ("value", "doubt", "shown"),
    [(1_338_656, 1.1e6, 1.3e6), (66_421_063, 9e4, 66.4e6), (-0.0312, 0.02, -0.031), (17.5, None, 17.5)],
)
def test_amounts_are_rounded_to_what_is_known(value, doubt, shown):
    assert rounded(value, doubt) == shown


@pytest.mark.slow
def test_treaties_take_their_share_of_the_doubt(planned, tmp_path):
    def range_of_proposal(treaty, folder):
        run(small_workspace(tmp_path / folder, treaty), overrides=PREDICTIVE)
        what_if(tmp_path / folder, Proposal(["home=48"]))
        proposal = Stored(tmp_path / folder).one("portfolio", book="proposal")
        return proposal["gain_high"] - proposal["gain_low"]

    margin = quantiles(planned, "margin", "home")
    gross = 8 * (margin[0.95] - margin[0.05])
    assert range_of_proposal(QUOTA_SHARE, "shared") == pytest.approx(gross / 2)
    assert range_of_proposal(STOP_LOSS, "stopped") < gross / 100


@pytest.mark.slow
def test_a_stress_does_not_count_the_doubt_twice(tmp_path):
    settings = {**PREDICTIVE, "risk.basis": "unexpected"}
    workspace = small_workspace(tmp_path, "[stress]\nsamples = 20\n")
    today = run(workspace, overrides=settings).one("portfolio", book="current")
    run_stress(workspace)
    stress = Stored(workspace)
    typical = stress.one("stress_intervals", book="current", figure="capital")["median"]
    assert typical == pytest.approx(today["capital"] - today["capital_from_doubt"], rel=0.15)
    assert stress.one("stress_cases", name="runner-up fit")["status"] == "skipped"
    assert stress.one("stress_cases", name="heavier tail")["current_capital"] > today["capital"]


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["sd", "var", "shortfall"])
def test_every_measure_plans_and_both_allocations_add_up(tmp_path, measure):
    results = run(small_workspace(tmp_path), overrides={**PREDICTIVE, "risk.measure": measure})
    for method in ("es", "covariance"):
        allocated = sum(results.column("allocation", "capital", book="optimal", method=method))
        assert allocated == pytest.approx(results.one("portfolio", book="optimal")["capital"])


@pytest.mark.slow
def test_known_books_are_scored_beside_the_likelihood(capsys):
    comparison = validate_fit(KINDS[0], 16, seed=1)
    predictive, likelihood = comparison.scores([0, 1])
    assert predictive.mean_error < likelihood.mean_error
    print_comparisons([comparison])
    assert "2 books of 8 units" in capsys.readouterr().out


@pytest.mark.slow
def test_the_targets_hold_on_known_books():
    comparison = validate_fit(KINDS[0], 160, seed=2)
    assert [check.target.name for check in checks(comparison) if not check.passed] == []


FRENCH = """
[data.policies]
path = "*prem*"
columns = { policy = "IDpol", unit = "Channel", premium = "PremTot" }
[data.claims]
path = "*sev*"
columns = { policy = "IDpol", date = "OccurDate", amount = "Payment", claim = "IDclaim" }
[fit]
claim_limit = 1e7
unmatched_claims = "leave_out"
"""


@pytest.mark.slow
@pytest.mark.parametrize("book", ["wisconsin", "french-motor"])
def test_capital_on_a_real_book_rises_with_inflation_and_ignores_small_claims(shared, tmp_path, book):
    workspace = copy_of(shared / "data" / book, tmp_path)
    if book == "french-motor":
        (workspace / "rorac.toml").write_text(FRENCH)

    def capital(inflation, keep=None):
        settings = read_settings(workspace, {**PREDICTIVE, "fit.claim_inflation": inflation})
        past = read_experience(settings, load(workspace, settings))
        if keep:
            units = (replace(unit, claims=unit.claims.where(keep(unit.claims.amount))) for unit in past.units)
            past = replace(past, units=tuple(units))
        engine = build_model(settings, fit_experience(settings, past, diagnostics=False), {}).engine
        return engine.planning.unexpected(engine.today, engine.measures[0])

    capitals = [capital(step / 100) for step in range(7)]
    assert np.diff(capitals).min() > 0
    rng = np.random.default_rng(1)
    fewer = capital(0.0, lambda amounts: (amounts > np.median(amounts)) | (rng.random(amounts.size) > 0.02))
    assert fewer == pytest.approx(capitals[0], rel=0.02)
