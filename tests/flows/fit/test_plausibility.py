"""Experience that is more likely incomplete or misread than true stops a run, and each remedy works."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from plans import as_toml

from rorac.flows.assemble.model import build_model
from rorac.flows.fit.step import fit
from rorac.flows.load import load
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.inputs.config import read_settings
from rorac.text.notices import Stopped, stops_among

YEARS, CONTRACTS, PREMIUM, LOSS = list(range(2018, 2024)), 200, 700.0, 500.0
SETTINGS = {
    "data": {"policies": {"path": "policies.csv"}, "claims": {"path": "claims.csv"}},
    "fit": {"claim_limit": 1e7, "severity": "lognormal"},
}
BELIEF = {"mean": 0.6, "sd": 0.01}


@pytest.fixture
def book():
    """Units a and b, where each year every other contract has a claim of 1,000 on average."""
    policies = pd.MultiIndex.from_product(
        [["a", "b"], YEARS, range(CONTRACTS)], names=["unit", "year", "number"]
    ).to_frame(index=False)
    policies["policy"] = policies.unit + policies.number.astype(str)
    claims = policies[(policies.number + policies.year) % 2 == 0].drop(columns="number")
    amounts = np.random.default_rng(1).lognormal(np.log(2 * LOSS) - 0.08, 0.4, len(claims))
    return policies.drop(columns="number").assign(premium=PREMIUM), claims.assign(amount=amounts.round(2))


def outcome(workspace, policies, claims, overrides=None):
    """The stops as (code, unit, setting), and unit a."""
    policies.to_csv(workspace / "policies.csv", index=False)
    claims.to_csv(workspace / "claims.csv", index=False)
    (workspace / "rorac.toml").write_text(as_toml(SETTINGS))
    settings = read_settings(workspace, overrides)
    loaded = load(workspace, settings)
    fitted = fit(settings, loaded)
    model = build_model(settings, fitted, {})
    stops = stops_among([*loaded.findings.notices, *fitted.findings.notices, *model.notices])
    return [(stop.code, stop.unit, stop.setting) for stop in stops], model.engine.book.units[0]


def assert_settled(found, loss=LOSS):
    stops, unit = found
    assert stops == []
    assert unit.mean_loss == pytest.approx(loss, rel=0.1)


@pytest.mark.slow
def test_a_tidy_book_has_no_stop(tmp_path, book):
    assert_settled(outcome(tmp_path, *book))


@pytest.mark.slow
def test_a_unit_without_claims(tmp_path, book):
    policies, claims = book
    run = partial(outcome, tmp_path, policies, claims[claims.unit == "b"])
    assert run()[0] == [("year_without_claims", "a", "data.claims.units")]
    with pytest.raises(Stopped):
        run_plan(RunRequest(tmp_path))
    assert_settled(run({"units.a.expected_loss_ratio": BELIEF}), 0.6 * PREMIUM)
    stated = {
        "frequency": {"family": "poisson", "mean": 0.1},
        "severity": {"family": "constant", "value": 90},
    }
    assert_settled(run({"units.a": stated}), 9)


@pytest.mark.slow
def test_claims_under_another_name_of_their_unit(tmp_path, book):
    policies, claims = book
    renamed = claims.drop(columns="policy").replace({"unit": {"a": "other"}})
    run = partial(outcome, tmp_path, policies, renamed)
    assert ("year_without_claims", "a", "data.claims.units") in run()[0]
    assert_settled(run({"data.claims.units": {"other": "a"}}))


@pytest.mark.slow
def test_a_year_that_the_claims_miss(tmp_path, book):
    policies, claims = book
    run = partial(outcome, tmp_path, policies, claims.query("unit == 'b' or year != 2020"))
    assert run()[0] == [("year_without_claims", "a", "fit.years")]
    for key in ("fit.years", "units.a.years"):
        assert_settled(run({key: [year for year in YEARS if year != 2020]}))
    stops, unit = run({"fit.years": YEARS})
    assert stops == []
    assert unit.mean_loss < LOSS


@pytest.mark.slow
def test_a_young_year_that_is_still_to_develop(tmp_path, book):
    policies, claims = book
    known = np.where((claims.unit == "a") & (claims.year == 2023), 0.5, 1)
    run = partial(outcome, tmp_path, policies, claims.assign(amount=claims.amount * known))
    assert run()[0] == [("young_years_low", "a", "fit.development")]
    assert_settled(run({"units.a.development": {"2023": 2}}))
    assert_settled(run({"fit.years": YEARS[:-1]}))


@pytest.mark.slow
def test_claims_that_fall_steadily_are_a_trend(tmp_path, book):
    policies, claims = book
    falling = claims.assign(amount=claims.amount * 0.9 ** (claims.year - 2024.0))
    assert_settled(outcome(tmp_path, policies, falling))


@pytest.mark.slow
@pytest.mark.parametrize("table", ["claims", "policies"])
def test_a_file_in_thousands(tmp_path, book, table):
    policies, claims = book
    if table == "claims":
        claims = claims.assign(amount=claims.amount / 1000)
    else:
        policies = policies.assign(premium=PREMIUM / 1000)
    run = partial(outcome, tmp_path, policies, claims)
    assert run()[0] == [("loss_ratio_odd", unit, f"data.{table}.scale") for unit in "ab"]
    assert_settled(run({f"data.{table}.scale": 1000}))


@pytest.mark.slow
def test_an_odd_loss_ratio_that_is_right(tmp_path, book):
    policies, claims = book
    run = partial(
        outcome, tmp_path, policies.assign(premium=np.where(policies.unit == "a", 25e3, 700)), claims
    )
    assert run()[0] == [("loss_ratio_odd", "a", "data.claims.scale")]
    assert_settled(run({"units.a.expected_loss_ratio": {"mean": 0.02, "sd": 0.01}}))


@pytest.mark.slow
def test_a_premium_stated_for_the_whole_unit(tmp_path, book):
    policies, claims = book
    run = partial(outcome, tmp_path, policies.drop(columns="premium"), claims)
    assert run({"units.a.premium": CONTRACTS * PREMIUM})[0] == [("loss_ratio_odd", "a", "units.a.premium")]
    assert_settled(run({"units.a.premium": PREMIUM}))


@pytest.mark.slow
def test_a_premium_that_jumps_in_the_last_year(tmp_path, book):
    policies, claims = book
    dearer = np.where((policies.unit == "a") & (policies.year == 2023), 1.6 * PREMIUM, PREMIUM)
    run = partial(outcome, tmp_path, policies.assign(premium=dearer), claims)
    assert run()[0] == [("premium_drift", "a", "units.a.rate_changes")]
    for remedy in ({"rate_changes": {"2023": 0.6}}, {"years": [2023]}, {"premium": 1.6 * PREMIUM}):
        found = run({"units.a": remedy})
        assert_settled(found)
        assert found[1].premium == pytest.approx(1.6 * PREMIUM, rel=0.05)
