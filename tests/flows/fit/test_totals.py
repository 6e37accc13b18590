"""Units known by their totals, from the data to the plan, the report and the stresses."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from further import quick
from scipy import stats
from triangles import (
    PAID,
    QUICK,
    codes,
    forecast,
    in_all,
    late_claims,
    of_rows,
    run,
    stops,
    totals,
    triangle_of,
)

import rorac
from rorac.flows.fit import reuse, step
from rorac.flows.load import load
from rorac.inputs.config import read_settings

PLAN = {"plan": {"change": 0.3, "frontier_points": 0}}


@pytest.fixture(scope="module")
def two_lines():
    return pd.concat([totals("motor"), totals("liability", 1.1, seed=1, noise=0.06)])


@pytest.fixture(scope="module")
def planned(two_lines):
    return run(PLAN, totals=two_lines)


def test_the_views_hold_the_published_figures(shared):
    cases = json.loads((shared / "reference/reserves.json").read_text())["triangles"]
    frames, units = [], {}
    for case in cases:
        inputs, name = case["inputs"], case["name"]
        premiums = inputs.get("premium", [2 * inputs["triangle"][0][-1]] * len(inputs["triangle"]))
        frames.append(of_rows(inputs["triangle"], name, premiums))
        units[name] = {"tail": inputs.get("tail", 1.0), "method": "chain_ladder"}
        if "premium" in inputs:
            prior = {"mean": inputs["prior_loss_ratio"], "sd": 0.1}
            for method in ("cape_cod", "bornhuetter_ferguson"):
                frames.append(of_rows(inputs["triangle"], f"{name} {method}", inputs["premium"]))
                units[f"{name} {method}"] = {"method": method, "tail": 1, "expected_loss_ratio": prior}
    result = run({"units": units}, totals=pd.concat(frames))
    for case in cases:
        name, expected = case["name"], case["expected"]
        links, rows = (view[view.unit == name] for view in (result.development, result.reserves))
        assert list(links.factor) == pytest.approx(expected["factors"], rel=1e-9)
        assert list(links.sigma) == pytest.approx(expected["sigmas"], rel=1e-9)
        tail = case["inputs"].get("tail", {"factor": 1, "standard_error": 0})
        in_tail = rows.ultimate * tail["standard_error"] / tail["factor"]
        for ours, key in (
            (rows.reserve, "reserve"),
            (rows.mack_se, "mack_error"),
            (np.sqrt(np.abs(rows.one_year_se**2 - in_tail**2)), "one_year_error"),
        ):
            published = [*expected[f"{key}s"], expected[f"total_{key}"]]
            assert list(ours) == pytest.approx(published, rel=1e-9, abs=1e-3)
        for method in ("cape_cod", "bornhuetter_ferguson") if "cape_cod_ultimates" in expected else ():
            rows = result.reserves[result.reserves.unit == f"{name} {method}"]
            assert list(rows.ultimate)[:-1] == pytest.approx(expected[f"{method}_ultimates"], rel=1e-9)
            assert rows.mack_se.isna().all()
    assert {"negative_amount", "triangle_gap"} <= codes(result)


def test_lines_are_planned_in_percent_of_todays_volume(planned):
    units = planned.units.set_index("unit")
    assert list(units.contracts) == [100, 100]
    assert list(units.premium) == [1e4, 1e4]
    assert 1.1 > units.loss_ratio.liability > 0.9 > 0.75 > units.loss_ratio.motor > 0.65
    contracts = planned.allocation.query("book == 'optimal' and method == 'es'").set_index("unit").contracts
    assert contracts.motor > 100 > contracts.liability
    assert (units.margin_se > 0).all()


def test_kept_fits_serve_until_a_count_is_stated(tmp_path, two_lines, monkeypatch):
    two_lines.to_csv(tmp_path / "totals.csv", index=False)
    (tmp_path / "rorac.toml").write_text('[data.totals]\npath = "totals.csv"\n')

    def warns(*overrides):
        settings = read_settings(tmp_path, overrides)
        notices = reuse.fit_or_reuse(tmp_path, settings, load(tmp_path, settings)).findings.notices
        return any(notice.code == "reading_assumed" for notice in notices)

    assert warns()
    assert not warns("units.motor.contracts=500", "units.liability.contracts=80")
    monkeypatch.setattr(step, "fit", lambda *_: pytest.fail("fitted again"))
    assert warns()


def test_the_reserve_is_the_ultimate_less_what_is_paid(planned, two_lines):
    paid = two_lines.groupby(["unit", "year"]).paid.last().groupby("unit").sum()
    assert list(in_all(planned, "reserve")) == pytest.approx(list(in_all(planned, "ultimate") - paid))
    truth = 650_000 * sum(1 - share for share in PAID)
    assert in_all(planned, "reserve").motor == pytest.approx(truth, rel=0.15)


def test_the_capital_holds_the_law_that_the_forecast_shows(planned):
    change = forecast(planned, "reserve_change", "motor")
    scale = change[0.95] / stats.t.ppf(0.95, 4)
    assert list(change) == pytest.approx(stats.t.ppf(change.index, 4) * scale, abs=1e-6)
    assert scale >= 1.2 * in_all(planned, "one_year_se").motor
    parts = planned.capital_parts.query("book == 'current' and part == 'reserves'").set_index("unit")
    shortfall = scale * stats.t(4).expect(lb=change[0.99] / scale, conditional=True)
    assert parts.standalone.motor == pytest.approx(shortfall, rel=0.01)
    each = [forecast(planned, "reserve_change", unit)[0.99] for unit in ("motor", "liability")]
    assert max(each) < forecast(planned, "reserve_change")[0.99] < sum(each)


def test_a_closed_unit_keeps_its_reserves(planned):
    parts = planned.what_if({"liability": 0}).capital_parts.query(
        "unit == 'liability' and part == 'reserves'"
    )
    alone = parts.set_index("book").standalone
    assert alone.proposal == pytest.approx(alone.current, rel=0.01)


def test_a_line_in_run_off_has_reserves_and_no_contracts():
    old = totals("old", seed=2)
    unpriced = totals().assign(premium=lambda rows: rows.premium.where(rows.year < 2023))
    result = run(totals=pd.concat([unpriced, old[old.year < 2022]]))
    assert result.units.set_index("unit").contracts.to_dict() == {"motor": 100, "old": 0}
    assert in_all(result, "reserve").old > 0


def test_the_method_none_develops_nothing():
    result = run({"reserves": {"method": "none"}}, totals=totals())
    assert result.reserves.empty
    assert result.units.loss_ratio[0] < 0.55


def test_yearly_totals_need_no_triangle_and_take_levels_and_counts():
    years = np.arange(2014, 2024)
    frame = pd.DataFrame(
        {"unit": "a", "year": years, "premium": 1e6, "incurred": 6e5 * 1.03 ** (years - 2024)}
    )
    frame.loc[9, "incurred"] /= 1.5
    fit = {"claim_inflation": 0.03, "development": {2023: 1.5}, "rate_changes": {2024: 0.2}}
    result = rorac.run(settings=QUICK | {"fit": fit}, totals=frame.assign(contracts=400))
    [unit] = result.units.itertuples()
    assert (unit.contracts, unit.premium, unit.expected_loss) == pytest.approx((400, 3000, 1500))
    assert not {"young_years_low", "setting_unused"} & codes(result)


@pytest.mark.slow
def test_a_stated_count_divides_todays_volume():
    [unit] = run({"units": {"motor": {"contracts": 2500}}}, totals=totals()).units.itertuples()
    assert (unit.contracts, unit.premium) == (2500, 400)


def test_pricings_belief_counts_by_its_precision():
    lines = pd.concat([totals(name) for name in ("none", "sure", "vague")])
    beliefs = {
        name: {"expected_loss_ratio": {"mean": 0.9, "sd": sd}} for name, sd in (("sure", 0.005), ("vague", 1))
    }
    units = run({"units": beliefs}, totals=lines).units.set_index("unit")
    assert units.loss_ratio.sure == pytest.approx(0.9, abs=0.005)
    assert units.loss_ratio.vague == pytest.approx(units.loss_ratio.none, abs=0.01)
    assert units.credibility.sure < 0.05 < 0.95 < units.credibility.vague


def test_doubtful_young_years_widen_the_margin():
    sure = of_rows([[50, 100, 100, 100][: 6 - year] for year in range(6)], "sure", [150] * 6)
    firsts = [20, 80, 30, 70, 50, 50]
    shaky = of_rows([[firsts[year], 100, 100, 100][: 6 - year] for year in range(6)], "shaky", [150] * 6)
    units = run(totals=pd.concat([sure, shaky])).units.set_index("unit")
    assert units.expected_loss.shaky == pytest.approx(units.expected_loss.sure)
    assert units.margin_se.shaky > 1.2 * units.margin_se.sure


@pytest.mark.slow
def test_discounting_lowers_the_loss_and_leaves_the_loss_ratio():
    frame = totals(noise=0.0)
    plain, discounted = (run({"reserves": {"discount_rate": rate}}, totals=frame) for rate in (0, 0.04))
    factor = np.diff(PAID, prepend=0) @ 1.04 ** -(np.arange(5) + 0.5)
    assert discounted.portfolio.expected_profit[0] == pytest.approx(1e6 - 650_000 * factor)
    assert list(forecast(discounted, "loss_ratio", "motor")) == pytest.approx(
        list(forecast(plain, "loss_ratio", "motor"))
    )


@pytest.mark.slow
def test_a_stop_loss_attaches_before_the_discount():
    treaty = {"kind": "stop_loss", "retention": 7e5, "price": 1e4}
    settings = [{"treaties": [treaty], "reserves": {"discount_rate": rate}} for rate in (0, 0.04)]
    plain, discounted = (
        run(each, totals=totals(noise=0.0)).treaties.expected_recovery[0] for each in settings
    )
    assert discounted == pytest.approx(plain * (np.diff(PAID, prepend=0) @ 1.04 ** -(np.arange(5) + 0.5)))


@pytest.mark.slow
def test_a_treaty_on_single_claims_is_refused_by_name_and_a_stop_loss_is_not():
    excess = {"name": "XL", "kind": "excess", "retention": 1e5, "price": 1e4}
    with pytest.raises(rorac.InputError, match=r'"XL".*motor.*totals'):
        run({"treaties": [excess]}, totals=totals())
    stop_loss = run({"treaties": [excess | {"kind": "stop_loss", "retention": 7e5}]}, totals=totals())
    assert 0 < stop_loss.treaties.expected_recovery[0] < 5e4


@pytest.mark.slow
def test_totals_stand_beside_fitted_units_and_a_table():
    policies, claims, _ = late_claims(a_year=40)
    policies["premium"] = 400.0
    table = pd.DataFrame({"period": range(1, 201), "unit": "storm", "loss": np.arange(200) * 100.0})
    settings = PLAN | {"fit": {"severity": "gamma"}, "units": {"storm": {"premium": 15_000}}}
    result = run(settings, totals=totals("home"), policies=policies, claims=claims, scenarios=table)
    assert dict(zip(result.units.unit, result.units.source, strict=True)) == {
        "home": "totals",
        "motor": "fitted",
        "storm": "table",
    }
    assert set(result.reserves.unit) == {"home", "motor"}


def paid_by(months):
    """The share of an origin month's losses that is paid so many months after it began."""
    return 1 - np.exp(-np.maximum(months - 0.5, 0) / 6)


def monthly_book(months, valuations, first=2016):
    """Each month loses 700 on a premium of 1,000. The origins have so many months."""
    cells = [
        (
            f"{first + start // 12}-{start % 12 + 1:02}-01",
            day,
            paid_by(end - start - np.arange(months)).sum() * 700,
            1000 * months,
        )
        for end in valuations
        for day in [pd.Timestamp(first + end // 12, end % 12 + 1, 1) - pd.Timedelta(days=1)]
        for start in range(0, end, months)
    ]
    return pd.DataFrame(cells, columns=["origin", "valued", "paid", "premium"]).assign(unit="a")


@pytest.mark.parametrize(
    ("months", "valuations", "within"),
    quick(
        2,
        [
            (1, range(1, 41), 0.02),
            (3, range(3, 67, 3), 0.01),
            (3, range(1, 66), 0.03),
            (12, range(6, 91, 12), 0.08),
            (12, [*range(12, 85, 12), 93], 0.03),
            (12, [*range(6, 79, 12), 84], 0.03),
        ],
    ),
)
def test_a_latest_diagonal_within_a_year_is_kept(months, valuations, within):
    result, last = run(totals=monthly_book(months, valuations)), valuations[-1]
    paid = 700 * paid_by(np.arange(last) + 1).sum()
    assert in_all(result, "latest").a == pytest.approx(paid)
    assert in_all(result, "reserve").a == pytest.approx(700 * last - paid, rel=within)
    [unit] = result.units.itertuples()
    assert (unit.premium * unit.contracts, unit.loss_ratio) == pytest.approx(
        (12_000, 0.7), rel=min(within, 0.03)
    )


def test_totals_by_quarter_that_stop_within_a_year_count_for_its_part():
    quarters = [f"{2020 + at // 4}Q{at % 4 + 1}" for at in range(14)]
    [unit] = run(totals=pd.DataFrame({"year": quarters, "premium": 100, "incurred": 60})).units.itertuples()
    assert (unit.premium * unit.contracts, unit.loss_ratio) == pytest.approx((400, 0.6))


@pytest.mark.parametrize(("number", "is_across"), quick(2, [(0, False), (1, True), (0, True), (1, False)]))
def test_a_bare_triangle_gives_the_published_reserve_and_error(shared, number, is_across):
    case = json.loads((shared / "reference/reserves.json").read_text())["triangles"][number]
    square = pd.DataFrame(triangle_of(case["inputs"]["triangle"]).amounts, range(1981, 1991), range(1, 11))
    frame = square.T.rename_axis("dev") if is_across else square.rename_axis("origin")
    result = run(totals=frame.reset_index().rename(columns=str))
    assert in_all(result, "reserve").item() == pytest.approx(case["expected"]["total_reserve"])
    assert in_all(result, "mack_se").item() == pytest.approx(case["expected"]["total_mack_error"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "column", "expected"),
    [
        ("origins_across", "reserve", 10_270),
        ("calendar_year_premium", "reserve", 10_270),
        ("growing_no_premium", "reserve", 15_080),
        ("cumulative_start_late", "reserve", 11_118),
        ("cumulative_start_late", "mack_se", 556),
        ("increments_start_late", "reserve", 11_010),
        ("paid_and_outstanding", "ultimate", 45_805),
        ("total_sheet", "reserve", 17_348),
        ("mid_year_valuations", "latest", 36_243),
        ("quarterly_to_september", "latest", 38_327),
        ("quarter_origin_wide", "reserve", 5_520),
        ("month_origins_yyyymm", "reserve", 2_880),
        ("cell_equals_header", "reserve", 4.6),
    ],
)
def test_triangles_that_were_misread(shared, case, column, expected):
    paths = [str(path) for path in (shared / "inputs/cases" / case).iterdir() if path.suffix != ".toml"]
    result = run({"data": {"totals": {"path": paths}}, "reserves": {"tail": 1}})
    assert in_all(result, column).sum() == pytest.approx(expected, abs=min(0.5, expected / 100))


@pytest.mark.parametrize(
    ("reserves", "words"),
    [
        ({"basis": "paid"}, 'motor.*only incurred.*basis = "incurred"'),
        ({"method": "bornhuetter_ferguson"}, "motor.*expected_loss_ratio"),
    ],
)
def test_what_the_data_cannot_give_is_refused(reserves, words):
    with pytest.raises(rorac.InputError, match=words):
        run({"reserves": reserves}, totals=totals().drop(columns="paid"))


def test_the_stress_back_tests_and_resamples_these_units(planned):
    study = planned.stress(samples=4)
    tested = study.backtest.query("unit == 'motor'")
    assert list(tested.year) == list(range(2016, 2024))
    assert tested.percentile.between(0.01, 0.99).all()
    # The lines learn from each other. That keeps their sum, and lifts motor most where least is known of it.
    assert tested.expected_loss.between(650_000, 1e6 * planned.units.set_index("unit").loss_ratio.motor).all()
    of_book = study.backtest.expected_loss[study.backtest.unit.isna()]
    assert list(of_book) == pytest.approx([1_750_000] * 8, rel=0.07)
    cases = study.stress_cases.set_index("name")
    assert cases.status["reserves +10%"] != "skipped"
    assert "no_model" not in set(cases.status)


def test_the_report_shows_the_development(planned, tmp_path):
    planned.report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "Development factors" in page
    assert f"{in_all(planned, 'reserve').motor:,.0f}" in page
    assert "chain ladder on incurred amounts" in page


def test_company_5185_plans_from_the_untouched_file(shared):
    columns = {"unit": "LOB", "year": "AccidentYear", "valued": "DevelopmentYear", "premium": "EarnedPremNet"}
    file = {
        "path": str(shared / "data/schedule-p/schedule_p.csv"),
        "only": {"GRCODE": 5185},
        "columns": columns | {"incurred": "IncurredLosses", "paid": "CumPaidLoss"},
    }
    result = run(PLAN | {"data": {"valuation_date": 2007, "totals": file}})
    assert in_all(result, "latest").sum() == 829_885
    assert (in_all(result, "ultimate") - in_all(result, "reserve")).sum() == pytest.approx(665_262)
    assert list(result.solve.status) == ["optimal"]
    longer = run({"data": {"valuation_date": 2007, "totals": file}, "units": {"wkcomp": {"tail": 1.05}}})
    assert in_all(longer, "reserve").wkcomp - in_all(result, "reserve").wkcomp == pytest.approx(8000, rel=0.1)
    rises = [forecast(each, "reserve_change", "wkcomp")[0.995] for each in (result, longer)]
    assert rises[0] < rises[1]


def yearly(basis, losses, premiums=1000):
    return pd.DataFrame({"unit": "a", "year": range(2020, 2024), "premium": premiums, basis: losses})


def bare(rows):
    return of_rows(rows).drop(columns="premium")


STEADY = [[100, 150, 160, 160], [110, 160, 172], [90, 140], [105]]
BELIEF = {"units": {"a": {"expected_loss_ratio": {"mean": 0.01, "sd": 0.01}}}}
COMPLETE = {"fit": {"development": {"2023": 1}}}


@pytest.mark.parametrize(
    ("frame", "settings", "code", "setting", "remedy"),
    quick(
        2,
        [
            (yearly("paid", [700, 690, 710, 520]), {}, "young_years_low", "fit.development", COMPLETE),
            (yearly("incurred", [700, 690, 600, 460]), {}, "young_years_low", "fit.development", COMPLETE),
            (yearly("incurred", [7, 6, 8, 7]), {}, "loss_ratio_odd", "data.totals.scale", BELIEF),
            (
                yearly("incurred", [700, 690, 710, 350], [1000, 1000, 1000, 500]),
                {},
                "contracts_fell",
                "data.valuation_date",
                {"data": {"valuation_date": 2023}},
            ),
            (
                bare([[100, 120, 144], [100, 120], [100]]),
                {},
                "tail_missing",
                "reserves.tail",
                {"reserves": {"tail": 1}},
            ),
            (bare(STEADY), {"reserves": {"method": "cape_cod"}}, "setting_needed", "reserves.method", {}),
            (
                bare([[10, 150, 160, 160], [11, 160, 172], [9, 140], [0]]),
                {},
                "setting_needed",
                "reserves.method",
                {"reserves": {"method": "chain_ladder"}},
            ),
            (
                bare(STEADY).assign(incurred=lambda rows: 180 - rows.paid),
                {},
                "bases_disagree",
                "reserves.basis",
                {"reserves": {"basis": "paid"}},
            ),
        ],
    ),
)
def test_what_the_totals_leave_open_stops_the_run_until_it_is_stated(frame, settings, code, setting, remedy):
    assert stops(settings, totals=frame) == {code: setting}
    assert run(remedy, totals=frame).units.expected_loss[0] > 0


def test_what_is_assumed_of_odd_totals_is_said_of_its_unit():
    units = {
        "slow": of_rows([[4e5, 56e4, 67e4, 74e4], [4e5, 55e4, 66e4], [4e5, 57e4], [4e5]]).assign(
            year=lambda rows: rows.year + 20
        ),
        "closed": yearly("paid", [700, 690, 710, 0], [1000, 1000, 1000, 0]),
        "unpriced": yearly("paid", [700, 690, 710, 700], [1000, 0, 1000, 1000]),
        "lucky": yearly("paid", [0, 0, 0, 0]),
    }
    frame = pd.concat(rows.assign(unit=name) for name, rows in units.items()).fillna({"lag": 1})
    warnings = run({"reserves": {"discount_rate": 0.02}}, totals=frame).warnings
    assert set(zip(warnings.code, warnings.unit.fillna(""), strict=True)) >= {
        ("few_years", "slow"),
        ("tail_missing", "slow"),
        ("unit_not_written", "closed"),
        ("years_left_out", "unpriced"),
        ("unit_without_claims", "lucky"),
        ("not_discounted", ""),
    }


def test_a_reserve_without_an_error_is_given_one():
    result = run({"reserves": {"tail": 1}}, totals=of_rows([[5e5, 6e5], [5e5]]))
    assert "reserve_error_assumed" in codes(result)


def test_one_good_year_stops_nothing():
    assert "young_years_low" not in codes(run(totals=yearly("incurred", [700, 690, 710, 460])))


@pytest.mark.parametrize(
    ("case", "least", "most"),
    quick(
        2,
        [
            ("undeveloped", 2_250_000, 3_200_000),
            ("no_tail", 1_400_000, 2_059_278),
            ("tail_factor_near_one", 15_435_863, 15_435_865),
            ("zero_latest", 1_833_749, 1_833_751),  # 945,000, and 99% of 3,591,000 / 4 for the last year
        ],
    ),
)
def test_the_reserves_of_triangles_that_went_wrong(shared, tmp_path, case, least, most):
    shutil.copytree(shared / "inputs/cases" / case, tmp_path / case, copy_function=shutil.copyfile).chmod(
        0o700
    )
    result = rorac.run(tmp_path / case)
    assert least < in_all(result, "reserve").item() < most
    assert case != "undeveloped" or 0.9 < result.units.loss_ratio[0] < 1.05


@pytest.mark.slow
def test_lines_learn_from_each_others_past_and_from_nothing_that_is_assumed_of_next_year(two_lines):
    def losses(method="predictive", **motor):
        own = {"motor": {"expense_ratio": 0} | motor, "liability": {"expense_ratio": 0}}
        units = run({"fit": {"method": method}, "units": own}, totals=two_lines).units
        return list(units.expected_loss)

    apart, pooled = losses("likelihood"), losses()
    assert apart[1] < pooled[1] < pooled[0] < apart[0]
    assert losses(expense_ratio=0.4, premium=2e4, rate_changes={"2024": 0.3}) == pytest.approx(pooled)
    assert losses(expected_loss_ratio={"mean": 0.65, "sd": 5})[0] == pytest.approx(apart[0])
