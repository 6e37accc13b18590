"""What the fit and the plan make of books that lack policies, years, premiums or single claims."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from former import FIT

import rorac
from rorac.flows.fit import fit_experience, read_experience
from rorac.flows.load import load
from rorac.inputs.settings import Settings
from rorac.text.notices import Stopped

QUICK = {
    "simulation": {"scenarios": 4096, "scrambles": 2},
    "fit": FIT | {"severity": "gamma"},
}
PLAN = {"capital": "current", "change": 0.2, "frontier_points": 0}


def experience(folder, settings, **frames):
    data = settings.setdefault("data", {})
    for name, frame in frames.items():
        pd.DataFrame(frame).to_csv(folder / f"{name}.csv", index=False)
        data[name] = {"path": f"{name}.csv", **data.get(name, {})}
    settings = Settings.model_validate(settings | {"fit": FIT | settings.get("fit", {})})
    return settings, read_experience(settings, load(folder, settings))


def pooled_policies(rate, count):
    rng = np.random.default_rng(1)
    claims = rng.poisson(rate, count)
    return {"claims": claims, "amount": [rng.lognormal(7, 0.8, each).sum() for each in claims], "unit": "a"}


@pytest.mark.parametrize(("rate", "count"), [(1.5, 4000), (12, 1500)])
def test_totals_of_several_claims_are_not_fitted_as_one(tmp_path, rate, count):
    policies = pooled_policies(rate, count)
    settings, book = experience(tmp_path, {"fit": {"severity": "lognormal"}}, policies=policies)
    [unit] = fit_experience(settings, book, diagnostics=False).units
    assert unit.frequency.mean == pytest.approx(policies["claims"].mean())
    assert unit.frequency.mean * unit.severity.mean == pytest.approx(np.mean(policies["amount"]))
    assert np.sqrt(unit.severity.variance) / unit.severity.mean == pytest.approx(
        np.sqrt(np.expm1(0.64)), rel=0.06
    )
    assert "pooled_claims" in {notice.code for notice in book.notices}


def test_without_years_todays_book_is_the_exposure(tmp_path):
    _, book = experience(tmp_path, {}, policies={"exposure": [0.25] * 40, "premium": 25, "unit": "a"})
    assert [(unit.contracts, unit.premium) for unit in book.units] == [(10, 100)]


@pytest.mark.parametrize(("days", "contracts"), [(365, 365), (10, 10)])
def test_todays_book_has_the_terms_that_are_still_to_be_renewed(tmp_path, days, contracts):
    starts = [date(2021, 1, 1) + timedelta(day) for day in range(730)]
    policies = {"start": starts, "end": [start + timedelta(days - 1) for start in starts], "premium": days}
    _, book = experience(tmp_path, {"data": {"valuation_date": "2022-04-30"}}, policies=policies)
    assert [(unit.contracts, unit.premium) for unit in book.units] == [(contracts, pytest.approx(365))]


CLAIMS = {"year": np.repeat([2020, 2021, 2022], [20, 30, 40]), "amount": 10.0, "unit": "a"}


def test_without_policies_a_contract_is_a_share_of_todays_volume(tmp_path):
    def figures(settings, **frames):
        [unit] = experience(tmp_path, settings, claims=CLAIMS, **frames)[1].units
        return unit.contracts, unit.years.exposure.tolist(), unit.premium

    assert figures({})[:2] == (100, [100, 100, 100])
    assert figures({"units": {"a": {"contracts": 8}}})[:2] == (8, [8, 8, 8])
    premiums = {"year": [2020, 2021, 2022], "premium": [300, 450, 600], "unit": "a"}
    assert figures({}, totals=premiums) == (100, [50, 75, 100], 6)


def test_claims_of_policies_without_a_row_can_be_left_out(tmp_path):
    policies = {"policy": [1, 2, 2], "year": [2020, 2020, 2021], "premium": 5, "unit": "a"}
    claims = {"policy": [1, 1, 2], "year": [2020, 2021, 2021], "amount": [1, 2, 4]}
    for choice, losses in (("keep", [1, 6]), ("leave_out", [1, 4])):
        _, book = experience(
            tmp_path, {"fit": {"unmatched_claims": choice}}, policies=policies, claims=claims
        )
        assert book.units[0].yearly_loss(np.inf).tolist() == losses


@pytest.fixture(scope="module")
def two_lines():
    rng = np.random.default_rng(2)
    return pd.DataFrame(
        {"year": rng.integers(2019, 2023, 800), "unit": ["a", "b"] * 400, "amount": rng.gamma(2, 50, 800)}
    )


def test_without_any_premium_there_are_losses_and_capital_and_no_plan(two_lines, tmp_path):
    run = rorac.run(settings={**QUICK, "plan": PLAN}, claims=two_lines)
    [book] = run.portfolio.itertuples()
    assert book.expected_loss == pytest.approx(two_lines.amount.sum() / 4)
    shortfall = run.risk.query("unit.isna() and measure == 'es' and level == 0.99").value.item()
    assert book.capital == pytest.approx(shortfall - book.expected_loss)
    assert run.portfolio[["premium", "expected_profit", "rorac"]].isna().all(axis=None)
    assert run.plan.empty
    assert "no_premium" in set(run.warnings.code)
    run.what_if({"a": 120}).report(tmp_path / "plan.html")
    assert "None is made, since no unit has a premium" in (tmp_path / "plan.html").read_text("utf-8")


def test_a_unit_without_a_premium_is_held_while_the_others_are_planned(two_lines):
    settings = {**QUICK, "plan": PLAN | {"capital": 1e6}, "units": {"a": {"premium": 150}}}
    run = rorac.run(settings=settings, claims=two_lines)
    assert run.plan.optimal_contracts.tolist() == [120, 100]
    margin = 150 - two_lines.query("unit == 'a'").amount.sum() / 400
    assert run.portfolio.expected_profit.tolist() == pytest.approx([100 * margin, 120 * margin])
    assert run.portfolio.premium.tolist() == [15_000, 18_000]
    assert run.allocation.query("unit == 'b'")[["premium", "expected_profit", "rorac"]].isna().all(axis=None)


def test_a_whole_years_premium_given_for_one_contract_stops_the_run(two_lines):
    units = {"a": {"premium": 15_000}, "b": {"premium": 150}}
    with pytest.raises(Stopped) as stopped:
        rorac.run(settings={**QUICK, "units": units}, claims=two_lines)
    assert [(stop.code, stop.setting) for stop in stopped.value.stops] == [
        ("loss_ratio_odd", "units.a.premium")
    ]


@pytest.mark.parametrize(("basis", "has_return"), [("result", False), ("unexpected", True)])
def test_capital_near_zero_gives_no_return(basis, has_return):
    # The shortfall at 99% is 2.665 standard deviations, of which the profit cancels 2.6.
    unit = {"premium": 12.6, "contracts": 1, "contract_loss": {"family": "normal", "mean": 10, "sd": 1}}
    run = rorac.run(settings={"units": {"a": unit}, "risk": {"basis": basis}})
    assert run.portfolio.capital.item() == pytest.approx(2.6652 - 2.6 * (not has_return), abs=1e-3)
    assert run.portfolio.rorac.notna().item() == run.allocation.rorac.notna().any() == has_return
    assert any('risk.basis = "unexpected"' in message for message in run.warnings.message) != has_return


def test_a_matrix_answers_for_shared_claims_but_not_for_a_treaty_that_splits_them():
    parts = [
        (unit, claim, date(2020 + claim % 4, 1 + claim % 12, 15), 100 + 7 * claim)
        for claim in range(48)
        for unit in "ab"
    ]
    settings = QUICK | {
        "dependence": {"correlation": [[1, 0.9], [0.9, 1]]},
        "treaties": [{"kind": "excess", "retention": 300, "price": 100}],
    }
    run = rorac.run(
        settings=settings, claims=pd.DataFrame(parts, columns=["unit", "claim", "date", "amount"])
    )
    assert {"treaty_without_events", "shared_claims"} & set(run.warnings.code) == {"treaty_without_events"}
