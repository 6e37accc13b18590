"""A stress or a what-if agrees with the run that it studies, and says what it leaves out."""

import pytest
from plans import A, B, Stored, as_toml, run
from workspaces import add_claim, small_workspace

from rorac.cli.stress import print_stress
from rorac.flows.stress import run_stress
from rorac.flows.stress.views import _move
from rorac.flows.studies.live_model import LiveModel
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.text.errors import InputError
from rorac.text.progress import reporting_to

SKEWED = {"premium": 13, "contracts": 1000, "shock": {"family": "lognormal", "mean": 10, "sd": 8}}
FEW = {"scenarios": 1024, "scrambles": 2}


@pytest.fixture(scope="module")
def sent_back(tmp_path_factory):
    """So few scenarios misjudge the first plan, and the second is reported on other scrambles."""
    settings = {
        "units": {"a": SKEWED, "b": SKEWED | {"premium": 14}},
        "dependence": {"correlation": 0.5},
        "simulation": FEW,
        "plan": {"capital": 60_000, "frontier_points": 0},
    }
    planned = run(tmp_path_factory.mktemp("sent-back"), settings)
    assert LiveModel.open(planned.workspace, 1).batch == 1
    return planned


def test_the_studies_show_the_capital_that_the_run_showed(sent_back):
    today, plan = sent_back.column("portfolio", "capital")
    what_if(sent_back.workspace, Proposal([f"a={sent_back.counts[0]:.0f}"], from_plan=True))
    proposed = Stored(sent_back.workspace)
    assert proposed.column("portfolio", "capital") == pytest.approx([today, plan, plan], rel=1e-9)
    assert not proposed.rows("breaches")
    run_stress(sent_back.workspace)
    base = Stored(sent_back.workspace).one("stress_cases", kind="base")
    assert (base["current_capital"], base["plan_capital"]) == pytest.approx((today, plan), rel=1e-9)


@pytest.mark.slow
def test_a_proposal_just_over_the_limit_breaks_it(tmp_path):
    run(tmp_path, {"units": {"a": SKEWED}, "simulation": FEW, "plan": {"frontier_points": 0}})
    what_if(tmp_path, Proposal(["a=1004"]))
    breach = Stored(tmp_path).one("breaches", name="capital")
    assert breach["used"] == pytest.approx(1.004 * breach["allowed"])


@pytest.mark.slow
def test_a_study_says_how_its_run_differs_from_the_workspace(tmp_path):
    def said():
        lines = []
        with reporting_to(lines.append):
            LiveModel.open(tmp_path, None)
        return [line for line in lines if not line.startswith("Reusing")]

    run(small_workspace(tmp_path), overrides=["plan=null"])
    kept = "The study keeps the overrides of run 1: plan=null"
    assert said() == [kept]
    add_claim(small_workspace(tmp_path, "[risk]\nlevel = 0.95\n"))
    with pytest.raises(InputError):
        run(tmp_path, overrides=["risk.levle=1"])
    assert said() == [
        "Run 2 failed. This is a study of run 1",
        kept,
        "rorac.toml differs from the settings of run 1, which is studied as it was",
        "The data files differ from those of run 1, which is studied as it was",
    ]


@pytest.mark.slow
def test_idle_stresses_and_further_limits_are_named(tmp_path, capsys):
    further = {"measure": "sd", "basis": "unexpected", "capital": 450}
    settings = {
        "units": {"a": A | {"contracts": 100}, "b": B | {"contracts": 100}},
        "risk": {"measure": "sd"},
        "simulation": FEW,
        "plan": {"capital": 1000, "risk_limits": [further], "change": 0.1, "frontier_points": 0},
    }
    run(tmp_path, settings)
    named = {"inflation": {"fit.claim_inflation": 0.1}, "room": {"plan.change": 0.2}}
    stress = {"named": {name: {"set": changes} for name, changes in named.items()}}
    (tmp_path / "rorac.toml").write_text(as_toml(settings | {"stress": stress}))
    print_stress(tmp_path, run_stress(tmp_path))
    [idle] = Stored(tmp_path).column("warnings", "message", code="setting_unused")
    assert idle.startswith('The stress "inflation" changes no figure.')
    printed = capsys.readouterr().out
    assert "over a further limit" in printed
    assert "over the limit" not in printed


def test_a_count_that_reads_as_todays_is_no_move():
    assert [_move(40, count) for count in (40.0014, 40.01, 39)] == ["hold", "grow", "shrink"]
