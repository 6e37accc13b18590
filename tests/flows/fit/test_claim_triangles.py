"""Triangles from claims with dated payments or valuations, on books whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from triangles import QUICK, codes, in_all, late_claims, run, stops

import rorac

FIT = {"fit": {"severity": "gamma"}}
LEVEL = {"claim_inflation": 0, "frequency_trend": 0, "premium_trend": 0}
AS_THEY_STAND = {
    "fit": {"severity": "gamma", "method": "likelihood", "years": list(range(2016, 2024))} | LEVEL
}


def claims_a_contract_and_their_size(result):
    years = result.experience
    frequency = years.plan_year_claims.sum() / years.exposure.sum()
    return frequency, result.units.expected_loss[0] / frequency


def loss_runs(claims, days):
    """Each claim is reported at half its cost, and stands at its whole cost from a year later."""
    runs = []
    for day in map(pd.Timestamp, days):
        known = claims[claims.valued <= day]
        share = np.where((day - known.valued).dt.days < 365, 0.5, 1.0)
        runs.append(known.assign(amount=known.amount * share, valued=day))
    return pd.concat(runs)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["likelihood", "predictive"])
def test_late_reports_raise_the_frequency_and_not_the_claims(method):
    policies, known, every = late_claims()
    fit = {"fit": {"method": method, "development": {2023: 9.0}} | LEVEL}
    result = run(fit, policies=policies, claims=known)
    assert claims_a_contract_and_their_size(result) == pytest.approx((3, 1000), rel=0.03)
    assert result.severity_plots.amount.max() == pytest.approx(known.amount.max())
    assert in_all(result, "reserve").motor == pytest.approx(every.amount.sum() - known.amount.sum(), rel=0.1)
    assert result.units.observed_loss[0] * 1600 == pytest.approx(in_all(result, "ultimate").motor)
    assert list(result.experience.exposure) == [200] * 8
    assert result.warnings.message.str.contains("fit.development has no effect").any()
    assert "years_with_few_claims" not in codes(result)


@pytest.mark.slow
def test_under_the_method_none_the_claims_stand_as_they_are():
    policies, known, _ = late_claims()
    result = run(AS_THEY_STAND | {"reserves": {"method": "none"}}, policies=policies, claims=known)
    assert result.units.expected_loss[0] == pytest.approx(known.amount.sum() / 1600)


@pytest.mark.slow
def test_known_claims_grow_by_their_own_triangle():
    policies, _, every = late_claims()
    claims = loss_runs(every, [f"{year}-12-31" for year in range(2016, 2024)])
    result = run(FIT | {"data": {"claims": {"rows": "valuations"}}}, policies=policies, claims=claims)
    assert claims_a_contract_and_their_size(result) == pytest.approx((3, 1000), rel=0.04)


@pytest.mark.slow
def test_loss_runs_that_start_late_leave_the_earlier_cells_unknown():
    policies, _, every = late_claims()
    claims = loss_runs(every, [f"{year}-12-31" for year in range(2020, 2024)])
    result = run(FIT | {"data": {"claims": {"rows": "valuations"}}}, policies=policies, claims=claims)
    assert in_all(result, "ultimate").motor == pytest.approx(every.amount.sum(), rel=0.04)


@pytest.mark.slow
def test_a_loss_run_in_mid_year_is_kept_beside_those_of_years_ends():
    policies, _, every = late_claims()
    claims = loss_runs(every, [*(f"{year}-12-31" for year in range(2016, 2023)), "2023-06-30"])
    data = {"claims": {"rows": "valuations"}, "valuation_date": "2023-06-30"}
    result = run(FIT | {"data": data}, policies=policies, claims=claims)
    latest = claims[claims.valued == "2023-06-30"].amount.sum()
    assert in_all(result, "latest").motor == pytest.approx(latest)
    assert in_all(result, "ultimate").motor == pytest.approx(
        every[every.date <= "2023-06-30"].amount.sum(), rel=0.03
    )
    assert result.units.expected_loss[0] == pytest.approx(3000, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("is_stated", [True, False])
def test_payments_up_to_mid_year_reserve_only_for_what_has_happened(is_stated):
    policies, known, every = late_claims(until="2023-06-30", a_year=1500)
    data = {"data": {"valuation_date": "2023-06-30"}} if is_stated else {}
    result = run(FIT | data, policies=policies, claims=known)
    unpaid = every[every.date <= "2023-06-30"].amount.sum() - known.amount.sum()
    assert in_all(result, "reserve").motor == pytest.approx(unpaid, rel=0.1)
    assert result.units.expected_loss[0] == pytest.approx(7500, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("winter", [1, 5], ids=["level", "seasonal"])
def test_a_part_year_reserves_for_open_claims_and_for_late_reports_alone(winter):
    """A claim a day, of which one in 50 is open. Each is reported after 30 days."""
    days = pd.date_range("2019-01-01", "2023-06-30")
    every = pd.DataFrame({"loss date": days, "report date": days + pd.Timedelta(days=30), "unit": "motor"})
    every["incurred"] = (1000.0 + days.day) * np.where(days.month < 3, winter, 1)
    every["paid"] = every.incurred.where(every.index % 50 > 0, 0.0)
    known = every[every["report date"] <= days[-1]]
    result = run(FIT | {"data": {"valuation_date": "2023-06-30"}}, claims=known)
    assert in_all(result, "reserve").motor == pytest.approx(every.incurred.sum() - known.paid.sum(), rel=0.01)
    assert in_all(result, "mack_se").motor < 1000


@pytest.mark.slow
@pytest.mark.parametrize("method", ["likelihood", "predictive"])
def test_the_doubt_of_young_years_reaches_the_margin(method):
    policies, known, every = late_claims(a_year=100)
    fit = {"fit": {"method": method, "severity": "gamma"}}
    complete = rorac.run(settings=QUICK | fit, policies=policies, claims=every.drop(columns="valued"))
    assert run(fit, policies=policies, claims=known).units.margin_se[0] > 1.1 * complete.units.margin_se[0]


@pytest.mark.slow
def test_a_triangle_of_totals_develops_the_claims_beside_it():
    policies, known, _ = late_claims()
    cells = [
        (year, lag, len(own), own.amount.sum())
        for year, of_year in known.groupby(known.date.dt.year)
        for lag in range(1, 2025 - year)
        for own in [of_year[of_year.valued.dt.year < year + lag]]
    ]
    triangle = pd.DataFrame(cells, columns=["year", "lag", "claims", "paid"]).assign(unit="motor")
    frames = {"policies": policies, "claims": known.drop(columns="valued")}
    result = run(FIT, totals=triangle, **frames)
    assert claims_a_contract_and_their_size(result) == pytest.approx((3, 1000), rel=0.03)
    doubled = triangle.assign(paid=2 * triangle.paid)
    assert stops(FIT, totals=doubled, **frames) == {"claims_unlike_triangle": "data.totals"}
    assert run(
        AS_THEY_STAND | {"units": {"motor": {"reserve_method": "none"}}}, totals=doubled, **frames
    ).reserves.empty


@pytest.mark.slow
def test_prism_from_its_claim_rows(shared):
    columns = {
        "unit": "Line",
        "claim": "ClaimNo",
        "date": "AccidentDate",
        "valued": "PaymentDate",
        "amount": "Paid",
    }
    file = {"path": str(shared / "data/prism/prism.csv.gz"), "columns": columns, "amounts": "net"}
    settings = {"data": {"claims": file}, "fit": {"severity": "empirical"}}
    result = run(settings)
    assert in_all(result, "latest").Auto == pytest.approx(172_109_751.93, abs=0.01)
    assert in_all(result, "reserve").Auto == pytest.approx(32_833_978.05, abs=0.01)
    young = result.reserves.query("unit == 'Home' and year >= 2016")
    assert list(young.method) == ["cape_cod"] * 2
    assert list(young.ultimate) == pytest.approx([140e6] * 2, rel=0.07)
    assert 100 * result.units.set_index("unit").expected_loss.Home == pytest.approx(140e6, rel=0.07)
    # Auto grows by 7% a year, so its young years have more late claims than an average year would.
    auto = result.experience.query("unit == 'Auto'").plan_year_claims
    assert list(auto) == pytest.approx([auto.mean()] * 10, rel=0.06)


@pytest.mark.slow
def test_a_small_claim_does_not_lower_the_ultimate_of_a_thin_unit():
    policies, known, _ = late_claims(a_year=4)
    known = known[known.date < "2023"]
    one_more = pd.concat(
        [
            known,
            known.tail(1).assign(
                claim=-1, date=pd.Timestamp("2023-01-01"), valued=pd.Timestamp("2023-12-31"), amount=10.0
            ),
        ]
    )
    data = {"data": {"valuation_date": 2023}}
    without, with_it = (
        in_all(run(FIT | data, policies=policies, claims=each), "ultimate").motor
        for each in (known, one_more)
    )
    assert without < with_it
