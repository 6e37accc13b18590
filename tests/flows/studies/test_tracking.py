"""Actual against plan: on books of known truth, and from an approval to the report."""

import pytest
from scipy import stats
from tracked_books import CLAIMS, World
from workspaces import column, rorac, rows

import rorac as api
from rorac.flows.guards.baseline import hold_back_shrunken
from rorac.flows.load import load
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.runtime.artifact import plan_as_markdown
from rorac.flows.studies import tracking
from rorac.flows.studies.actuals import Actuals
from rorac.flows.workspace import load_workspace
from rorac.inputs.config import read_settings
from rorac.report.contents import compose
from rorac.sql.approvals import approve
from rorac.sql.results import stored_run
from rorac.sql.rows.tracking import TrackingRow
from rorac.text.codes import Code

QUICK = "[simulation]\nscenarios = 4096\nscrambles = 2\n[plan]\nfrontier_points = 0\n"


@pytest.mark.slow
def test_percentiles_are_even_at_mid_year_with_late_reports(tmp_path):
    world = World.of(tmp_path, "claims", seed=1, units=30, contracts=600, is_stated=True)
    found = world.tracked("2025-06-30").dropna(subset="unit").set_index("figure")
    for figure in ("contracts", "premium", "claims", "large_claims"):
        assert stats.kstest(found.percentile[figure].astype(float), "uniform").pvalue > 0.05, figure
    claims, known = found.loc["claims"], world.known("2025-06-30").query("year == 2025")
    assert claims.actual.sum() == pytest.approx(known.known.sum())
    # Under half of the half year's claims are known, and their sum has a standard error of about 9%.
    assert claims.known_share.mean() < 0.5
    assert claims.planned.sum() == pytest.approx(claims.actual.sum(), rel=0.2)


def test_the_rest_of_a_year_that_was_planned_in_autumn_is_no_adverse_development(tmp_path):
    world = World.of(tmp_path, "totals", seed=1, units=3, contracts=20_000)
    found = world.tracked("2025-12-31", planned_on="2024-09-30").set_index(["figure", "unit"])
    last_quarter = world.claims.query("year == 2024 and date > '2024-09-30'").groupby("unit").amount.sum()
    prior = found.loc["prior_years"].loc[last_quarter.index]
    assert prior.actual.tolist() == pytest.approx(last_quarter.tolist())
    assert prior.planned.sum() == pytest.approx(last_quarter.sum(), rel=0.2)


GROWING = """
[units."line 0"]
payment_pattern = [1]
claim_inflation = 0.2
frequency_trend = 0.05
premium_trend = 0.3
[solvency]
own_funds = 1e7
min_ratio = 1.5
[business_plan]
years = 3
"""


@pytest.mark.slow
def test_the_year_of_a_business_plan_that_the_data_have_reached_is_tracked(tmp_path):
    world = World.of(tmp_path, "claims", seed=3, units=1, plan_years=4)
    run_plan(RunRequest(world.write("2024-12-31", QUICK + GROWING)))
    approve(tmp_path)
    planned = rows(tmp_path, "FROM plan_years ORDER BY year")
    claims = column(tmp_path, "SELECT claims FROM projection WHERE book = 'optimal' ORDER BY year")
    assert len({row["contracts"] for row in planned}) == 3
    thresholds = []
    for day, year, elapsed in (("2026-06-30", 2026, 181 / 365), ("2028-03-31", 2027, 1)):
        loaded, _ = load_workspace(world.write(day, QUICK + GROWING))
        found, own = {row.figure: row for row in loaded.findings.of(TrackingRow)}, planned[year - 2025]
        assert {row.year for row in found.values()} == {year}
        for figure in ("contracts", "premium"):
            assert found[figure].planned == pytest.approx(own[figure] * elapsed)
        assert found["claims"].whole_year == pytest.approx(claims[year - 2025])
        known = world.known(day)
        assert found["claims"].actual == pytest.approx(known.known[known.year == year].sum())
        thresholds.append(found["large_claims"].threshold)
    # In both years a tenth of the claims is large, and the threshold is rounded down to two digits.
    assert thresholds[1] / thresholds[0] == pytest.approx(1.2, rel=0.06)


def test_policies_of_a_year_that_has_not_begun_do_not_move_the_tracked_year(tmp_path):
    world = World.of(tmp_path, "claims", seed=3, units=1, contracts=100, plan_years=2)
    world.write("2025-12-31")
    world.policies.to_csv(tmp_path / "policies.csv", index=False)
    (tmp_path / "rorac.toml").write_text(CLAIMS)
    settings = read_settings(tmp_path, None)
    assert Actuals.of(settings, load(tmp_path, settings)).last_begun == 2025


def test_from_the_approval_to_the_report(tmp_path, monkeypatch):
    world = World.of(tmp_path, "quarters", seed=2, units=2, contracts=3000)
    is_hit = (world.claims.unit == "line 1") & (world.claims.year == 2025)
    world.claims.loc[is_hit, ["estimate", "amount"]] *= 3
    run_plan(RunRequest(world.write("2024-12-31", QUICK)))
    assert not rows(tmp_path, "FROM tracking")

    approve(tmp_path)
    printed = rorac(world.write("2025-06-30", QUICK), "load").stdout.splitlines()
    assert "line 1 above" in printed[1]
    loaded = rows(tmp_path, "SELECT * EXCLUDE (run_id) FROM tracking WHERE run_id IS NULL")

    run_id = run_plan(RunRequest(tmp_path, cause="schedule"))
    assert rows(tmp_path, "SELECT * EXCLUDE (run_id) FROM tracking") == loaded
    found = api.open_run(tmp_path, run_id).tracking.set_index(["figure", "unit"])
    assert found.outside["claims", "line 1"] == "above"
    [written] = column(tmp_path, "SELECT optimal_written FROM plan WHERE run_id = 1 AND unit = 'line 0'")
    assert found.planned["premium", "line 0"] == pytest.approx(written / 2)
    document = compose(stored_run(tmp_path, run_id))
    assert "line 1 above" in document.decision[0].text
    assert document.tables[0].title == "Actual against plan"
    assert "line 1 above" in plan_as_markdown(tmp_path, run_id).split("\n\n")[2]

    # At the year's end the quarters are kept as years, which is no loss of data.
    monkeypatch.setattr(tracking, "Tracking", None)
    loaded, _ = load_workspace(world.write("2025-12-31", QUICK))
    assert not hold_back_shrunken(tmp_path, loaded)
    assert Code.SIDE_ANALYSIS_FAILED in [notice.code for notice in loaded.findings.notices]
