import math
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from fit_books import Book, chosen, expected_loss, rows, simulated, warning, with_claims
from former import FIT
from further import examples
from hypothesis import given
from hypothesis import strategies as st

from rorac.flows.assemble.fitted import Fitted
from rorac.flows.fit import fit_experience
from rorac.flows.fit.settings import fit_key
from rorac.flows.fit.step import fit
from rorac.flows.load import load
from rorac.inputs.config import read_settings
from rorac.inputs.settings import Settings
from rorac.models.distributions import Lognormal, Pareto
from rorac.text.errors import InputError
from rorac.text.notices import ModelError

CERTAIN = Settings.model_validate({"fit": FIT})


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def lognormal(rng, mu=7.0, sigma=1.0):
    return lambda count: rng.lognormal(mu, sigma, count)


def spread_evenly(distribution, count):
    return distribution.quantile((np.arange(count) + 0.5) / count)


@pytest.fixture(scope="module")
def wisconsin(shared, tmp_path_factory):
    workspace = tmp_path_factory.mktemp("wisconsin")
    for file in (shared / "data" / "wisconsin").iterdir():
        shutil.copyfile(file, workspace / file.name)
    given = read_settings(workspace, {f"fit.{key}": value for key, value in FIT.items()})
    return fit(given, load(workspace, given))


def test_wisconsin_matches_its_published_experience(wisconsin):
    assert {unit.name: (unit.contracts, round(unit.observed_loss)) for unit in wisconsin.units} == {
        "City": (156, 20_273),
        "County": (71, 60_612),
        "Misc": (123, 4_610),
        "School": (311, 24_814),
        "Town": (185, 1_586),
        "Village": (264, 3_548),
    }
    for unit in wisconsin.units:
        assert expected_loss(unit) == pytest.approx(unit.observed_loss, rel=1e-9)
        assert unit.severity.high == pytest.approx(25e6)
        assert unit.frequency.family == "negative_binomial"
        assert math.isfinite(chosen(wisconsin, unit=unit.name)["tail_index"])
    experience = pd.DataFrame(rows(wisconsin, "experience"))
    assert experience[["contracts", "premium", "loss"]].sum().round().tolist() == [
        5639,
        83_434_812,
        84_691_249,
    ]
    assert (wisconsin.years, wisconsin.dependence) == ((2006, 2007, 2008, 2009, 2010), None)


def test_wisconsins_ground_up_claims_of_2010(shared):
    claims = pd.read_csv(shared / "data" / "wisconsin" / "CLAIMLEVEL.csv")
    book = with_claims(claims.Claim[claims.Year == 2010])
    fitted = book.fit(severity="lognormal")
    assert chosen(fitted)["parameters"] == pytest.approx({"mu": 7.80422, "sigma": 1.68269}, abs=5e-6)
    [pareto] = rows(fitted, "fits", family="pareto")
    assert pareto["parameters"] == pytest.approx({"alpha": 0.99909, "scale": 2282.1}, rel=2e-5)
    with pytest.raises(ModelError, match=r"no mean.*`claim_limit`"):
        book.fit(severity="pareto")


def test_a_lognormal_to_three_claims():
    fitted = with_claims([100, 1000, 10000]).fit(severity="lognormal")
    assert chosen(fitted)["parameters"] == pytest.approx({"mu": 6.90776, "sigma": 1.88005}, abs=5e-6)
    assert "3 claims" in warning(fitted, "few_claims")


@pytest.mark.parametrize("factor", [1, 1e9])
def test_a_gamma_to_five_claims(factor):
    fitted = with_claims(np.array([1, 2, 4, 8, 35]) * factor).fit(severity="gamma")
    assert chosen(fitted)["parameters"]["shape"] == pytest.approx(0.783356, abs=5e-7)


def test_zero_claims_are_not_counted_and_negative_ones_are_recoveries():
    fitted = with_claims([0, 0, 0, 100, 200, 700, -50, -150]).fit()
    [unit] = fitted.units
    assert (unit.frequency.mean, unit.observed_loss, expected_loss(unit)) == pytest.approx((0.03, 8, 8))
    assert "3 claims of zero" in warning(fitted, "rows_left_out")


@pytest.mark.parametrize("policy", [7, None])
@pytest.mark.parametrize("own_limit", [False, True])
def test_a_reversed_claim_changes_nothing(rng, policy, own_limit):
    book = simulated(rng, lognormal(rng))
    terms = {"deductible": 500, "claim_limit": 1e5 if own_limit else np.nan}
    reversal = Book(book.policies[:0], {"policy": policy, "amount": [9e5, -9e5], **terms})
    asked = {"severity": "lognormal", "claim_limit": None if own_limit else 1e5, "diagnostics": False}
    fitted = (book + reversal).fit(**asked)
    assert rows(fitted, "fits") == rows(book.fit(**asked), "fits")
    assert fitted.units[0].observed_loss == pytest.approx(book.claims.amount.sum() / 1000)


@pytest.mark.parametrize(
    ("amounts", "policies", "paid"),
    [
        ([900, -400], [1, 1], 100),
        ([900, -850], [1, 1], 50),
        ([900, 900, -900], [1, 1, 1], 100),
        ([900, -30], [1, 2], 70),
        ([900, -400], [1, 2], 0),
    ],
)
def test_no_more_comes_back_than_was_paid_under_the_limit(amounts, policies, paid):
    claims = {"policy": [*policies, 3, 4], "amount": [*amounts, 20, 60]}
    [unit] = Book({"policy": range(10)}, claims).fit(claim_limit=100, severity="empirical").units
    assert unit.observed_loss == pytest.approx((paid + 80) / 10)


def test_recoveries_never_make_a_loss_negative():
    assert with_claims([100, 200, -900]).fit().units[0].observed_loss == pytest.approx(3)


@pytest.mark.parametrize("amounts", [[500] * 60, [500]])
def test_claims_without_a_shape_get_a_fallback(amounts):
    fitted = with_claims(amounts).fit()
    assert expected_loss(fitted.units[0]) == pytest.approx(sum(amounts) / 100)
    assert warning(fitted, "few_claims")


def test_a_unit_without_claims_is_not_free_of_risk():
    fitted = (with_claims([100, 300]) + with_claims([], unit="B")).fit()
    empty = fitted.units[1]
    assert (empty.observed_loss, expected_loss(empty)) == pytest.approx((0, 0.5 * 200 / 100))
    assert empty.loss_se > expected_loss(empty)
    assert "B: It has no claims" in warning(fitted, "few_claims")


def test_a_stated_severity_does_not_free_a_unit_without_claims_of_risk():
    stated = {"B": {"severity": {"family": "constant", "value": 1e6}}}
    fitted = (with_claims([100, 300]) + with_claims([], unit="B")).fit(stated)
    assert fitted.units[1].frequency.mean == pytest.approx(0.5 / 100)
    assert "half a claim" in warning(fitted, "few_claims")


def test_a_book_without_claims_or_without_policies():
    fitted = with_claims([]).fit()
    assert expected_loss(fitted.units[0]) == 0
    assert "lose nothing" in warning(fitted, "few_claims")
    assert Book({"policy": []}, {"amount": [5.0]}).fit().units == ()


@pytest.mark.parametrize("asked", ["auto", "negative_binomial", "zero_inflated_negative_binomial"])
def test_counts_that_vary_less_than_their_mean_are_poisson(rng, asked):
    fitted = with_claims(rng.gamma(2, 100, 150)).fit(frequency=asked, severity="gamma")
    assert chosen(fitted, "frequency")["family"] == "poisson"
    assert bool(warning(fitted, "setting_unused")) == (asked != "auto")


def test_auto_does_not_hide_a_tail_without_a_mean():
    book = with_claims(spread_evenly(Pareto(0.7, 1000), 300))
    with pytest.raises(ModelError, match=r"Unit A: .*no mean.*`claim_limit`"):
        book.fit()
    assert book.fit(units={" a": {"claim_limit": 1e7}}).units[0].severity.high == pytest.approx(1e7)


def test_a_tail_without_a_variance_is_flagged():
    assert warning(with_claims(spread_evenly(Pareto(1.5, 1000), 500)).fit(), "claim_limit_assumed")


@pytest.mark.parametrize(
    "stated",
    [
        {"contract_loss": {"family": "constant", "value": 1}},
        {"severity": {"family": "constant", "value": 1}},
    ],
)
def test_a_stated_loss_is_not_fitted(stated):
    fitted = with_claims(spread_evenly(Pareto(0.7, 1000), 300)).fit(units={"A": stated})
    assert (fitted.units[0].premium, fitted.units[0].contracts) == (100, 100)
    assert not rows(fitted, "fits", part="severity")


def test_a_unit_with_scenarios_needs_no_claims():
    fitted = Book({"policy": range(7)}, {"amount": []}, scenario_units=["A"]).fit()
    assert (fitted.units[0].contracts, fitted.findings.notices) == (7, ())


def test_a_unit_chooses_its_own_families(rng):
    book = simulated(rng, lognormal(rng), size=0.5) + simulated(rng, lognormal(rng), unit="B", size=0.5)
    fitted = book.fit(units={"b": {"severity": "Log-Logistic", "frequency": "Poisson"}}, diagnostics=False)
    families = [row["family"] for row in rows(fitted, "fits", chosen=True)]
    assert families == ["negative_binomial", "lognormal", "poisson", "log_logistic"]
    with pytest.raises(ValueError, match="lognormal"):
        book.fit(units={"B": {"severity": "gama"}})


def test_a_close_rival_without_a_mean_is_flagged():
    fitted = with_claims(spread_evenly(Lognormal(7, 2.5), 40)).fit(credibility_claims=0)
    assert chosen(fitted)["family"] == "lognormal"
    assert "`claim_limit`" in warning(fitted, "claim_limit_assumed")


def test_the_mean_is_observed_unless_the_fitted_one_is_asked_for():
    amounts = spread_evenly(Pareto(0.8, 1000), 400)
    book = with_claims(amounts)
    scaled, plain = (book.fit(severity="lognormal", mean=mean) for mean in ("observed", "fitted"))
    own = math.exp(np.log(amounts).mean() + np.log(amounts).var() / 2)
    assert (scaled.units[0].severity.mean, plain.units[0].severity.mean) == pytest.approx(
        (amounts.mean(), own)
    )
    assert chosen(scaled)["calibration_factor"] == pytest.approx(amounts.mean() / own)


def test_claims_above_the_claim_limit_are_capped_in_the_mean_but_not_in_the_shape():
    amounts = spread_evenly(Lognormal(7, 1), 200)
    fitted = with_claims(amounts).fit(severity="lognormal", claim_limit=4000)
    assert expected_loss(fitted.units[0]) == pytest.approx(np.minimum(amounts, 4000).sum() / 100)
    assert chosen(fitted)["parameters"]["sigma"] == pytest.approx(np.log(amounts).std())
    assert f"{(amounts > 4000).sum()} claims above" in warning(fitted, "claims_above_limit")


def test_claims_recorded_at_the_claim_limit_are_censored():
    fitted = with_claims(np.minimum(spread_evenly(Lognormal(7, 1), 500), 2000)).fit(claim_limit=2000)
    assert chosen(fitted)["parameters"] == pytest.approx({"mu": 7, "sigma": 1}, rel=0.01)


def test_claims_that_all_reach_their_limits():
    fitted = with_claims([500, 900, 700], claim_limit=[100, 200, 200]).fit()
    assert fitted.units[0].severity.mean == pytest.approx(500 / 3)


@pytest.mark.parametrize("count", [4000, 30_000])
def test_deductibles_and_limits_carry_over_to_the_plan_year(rng, count):
    amounts = rng.lognormal(7, 1.4, count)
    deductible, limit = rng.choice([250, 1000], count), rng.choice([3000, 20_000], count)
    seen = amounts > deductible
    book = with_claims(amounts[seen], deductible=deductible[seen], claim_limit=limit[seen])
    fitted = book.fit(deductibles="truncated", severity="lognormal", mean="fitted", diagnostics=False)
    for name, truth in {"mu": 7, "sigma": 1.4}.items():
        assert abs(chosen(fitted)["parameters"][name] - truth) < 3 * chosen(fitted)["standard_errors"][name]
    paid, severity = np.minimum(amounts - deductible, limit)[seen], fitted.units[0].severity
    assert severity.high == 20_000
    assert severity.mean == pytest.approx(paid.mean(), rel=0.03)
    assert severity.sf([500, 2999, 3000]) == pytest.approx(
        [(paid > x).mean() for x in (500, 2999, 3000)], abs=0.02
    )


@pytest.mark.slow
def test_many_different_covers_make_a_small_mixture(rng):
    deductible, limit = rng.uniform(0, 500, 1500), rng.uniform(2000, 50_000, 1500)
    book = with_claims(rng.lognormal(7, 1.4, 1500), deductible=deductible, claim_limit=limit)
    [unit] = book.fit(deductibles="truncated", severity="lognormal", diagnostics=False).units
    assert len(unit.severity.parts) <= 60
    assert expected_loss(unit) == pytest.approx(unit.observed_loss)


def test_only_claims_of_years_and_units_with_policies_count():
    claims = {"policy": [1, 999, 1, 1], "year": [2020, 2020, 2019, 2020], "unit": list("AAAB"), "amount": 100}
    [unit] = Book({"policy": range(10)}, claims).fit().units
    assert (unit.frequency.mean, unit.observed_loss) == pytest.approx((0.2, 20))


@pytest.mark.slow
def test_years_that_the_claims_do_not_cover_do_not_dilute_them(rng):
    book = simulated(rng, lognormal(rng))
    longer = book + Book({"policy": range(300), "year": 2021, "premium": 120}, {"amount": []})
    fitted = longer.fit(diagnostics=False)
    [unit], [before] = fitted.units, book.fit(diagnostics=False).units
    assert (unit.observed_loss, unit.contracts, unit.premium) == (before.observed_loss, 300, 120)
    assert "2021" in warning(fitted, "year_without_claims")
    [diluted] = longer.fit(years=list(range(2016, 2022)), diagnostics=False).units
    assert diluted.observed_loss == pytest.approx(before.observed_loss * 1000 / 1300)
    with pytest.raises(InputError, match="1999"):
        longer.fit(years=[1999])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gone", "kept"), [([2020], 0), ([2016, 2017, 2018], 0), ([2018], 0), ([2020], 0.25)]
)
def test_years_that_one_units_claims_miss_are_named_and_can_be_left_out(rng, gone, kept):
    whole, other = simulated(rng, lognormal(rng)), simulated(rng, lognormal(rng), unit="B")
    claims = whole.claims[~whole.claims.year.isin(gone) | (rng.random(len(whole.claims)) < kept)]
    book, asked = Book(whole.policies, claims) + other, {"severity": "lognormal"}
    assert not warning((whole + other).fit(**asked), "year_without_claims")
    [stop] = (each for each in book.fit(**asked).findings.notices if each.code == "year_without_claims")
    assert (stop.unit, stop.setting) == ("A", "fit.years")
    assert f"in {', '.join(map(str, gone))}," in stop.message

    years = [year for year in range(2016, 2021) if year not in gone]
    mended = book.fit({"A": {"years": years}}, **asked)
    losses = (
        claims.amount[claims.year.isin(years)].sum() / (200 * len(years)),
        other.claims.amount.sum() / 1000,
    )
    assert [unit.observed_loss for unit in mended.units] == pytest.approx(losses)
    assert not warning(mended, "year_without_claims")
    with pytest.raises(InputError, match=r"units\.A\.years has 1999"):
        book.fit({"A": {"years": [1999]}})


def test_a_new_unit_outside_the_fitted_years_keeps_its_policies_once_its_loss_is_stated():
    book = with_claims([1, 5]) + Book({"policy": range(7), "year": 2021, "unit": "B"}, {"amount": []})
    assert [unit.name for unit in book.fit(years=[2020]).units] == ["A", "B"]
    fitted = book.fit({"B": {"contract_loss": {"family": "constant", "value": 1}}}, years=[2020])
    assert (fitted.units[1].contracts, fitted.units[1].premium) == (7, 100)


@pytest.mark.parametrize(("last", "is_doubted"), [(25, True), (80, False)])
def test_a_last_year_that_may_be_incomplete(last, is_doubted):
    book = with_claims([1, 5]) + Book({"policy": range(last), "year": 2021}, {"amount": []})
    assert (f"{last} contracts in 2021, after 100" in warning(book.fit(), "contracts_fell")) == is_doubted


@pytest.mark.parametrize("larger", [1, 100])
def test_limits_that_go_with_the_size_of_claims_stop_a_fit_that_cannot_follow_them(rng, larger):
    is_high = rng.random(2000) < 0.05
    amounts = rng.lognormal(8, 1.5, 2000) * np.where(is_high, larger, 1)
    book = with_claims(amounts, claim_limit=np.where(is_high, 5e6, 5e4))
    assert bool(warning(book.fit(severity="lognormal"), "limits_go_with_size")) == (larger > 1)
    for remedy in ({"method": "predictive"}, {"severity": "empirical"}):
        fitted = book.fit(**remedy)
        [unit] = fitted.units
        assert not warning(fitted, "limits_go_with_size")
        severity = unit.mixture.severity if unit.mixture else unit.severity
        assert severity.sf(5.001e4) == pytest.approx(np.mean(is_high & (amounts > 5e4)), rel=0.2, abs=0.005)


def test_claims_and_policies_without_numbers(rng):
    book = simulated(rng, lognormal(rng), year_variance=0.2)
    fitted = Book(book.policies.assign(policy=None), book.claims.assign(policy=None)).fit()
    [unit] = fitted.units
    assert (unit.contracts, unit.frequency.mean) == pytest.approx((200, len(book.claims) / 1000))
    counts = book.claims.year.value_counts()
    assert unit.year_variance == pytest.approx((counts.var() - counts.mean()) / counts.mean() ** 2)
    assert unit.frequency.family == "poisson"


def test_history_is_brought_to_the_plan_year():
    policies = {"policy": [1, 2, 1, 2], "year": [2019, 2019, 2020, 2020], "exposure": [1, 1, 1, 0.5]}
    claims = {"policy": 1, "year": [2019, 2019, 2020], "amount": [1000, 90, 500], "deductible": 100}
    fitted = Book(policies, claims).fit(
        claim_inflation=0.1, development={"2020": 1.5}, rate_changes={"2020": 0.2, "2021": 0.05}
    )
    losses = [1210 - 100 + 108.9 - 100, 1.5 * (550 - 100)]
    [unit], years = fitted.units, pd.DataFrame(rows(fitted, "experience"))
    assert (unit.observed_loss, unit.premium) == pytest.approx((sum(losses) / 3.5, 200 / 1.5 * 1.05))
    assert (years.claims.tolist(), years.plan_year_claims.tolist()) == ([1, 1], [2, 1])
    assert years.loss.tolist() == pytest.approx([900, 400])
    assert years.plan_year_loss.tolist() == pytest.approx(losses)
    assert years.plan_year_premium.tolist() == pytest.approx([252, 210])
    assert [past.loss for past in unit.history] == pytest.approx(losses)
    assert unit.history[0].claims == pytest.approx((8.9, 1110))


def test_a_unit_that_is_no_longer_written():
    fitted = (with_claims([1, 5]) + Book({"policy": [1], "year": 2019, "unit": "B"}, {"amount": []})).fit()
    assert fitted.units[1].contracts == 0
    assert warning(fitted, "reading_assumed")


def test_a_unit_with_few_claims_borrows_its_shape():
    book = with_claims(spread_evenly(Lognormal(7, 2), 500)) + with_claims([10, 11, 12, 13, 14], unit="B")
    fitted = book.fit()
    row, weight = chosen(fitted, unit="B"), 5 / 55
    own, lent = np.log([10, 11, 12, 13, 14]).var(), np.log(spread_evenly(Lognormal(7, 2), 500)).var()
    blend = weight * own + (1 - weight) * (500 * lent + 5 * own) / 505
    assert (row["method"], row["credibility"]) == ("credibility", pytest.approx(weight))
    assert row["parameters"]["sigma"] ** 2 == pytest.approx(blend)
    assert fitted.units[1].severity.mean == pytest.approx(12)
    assert "5 claims" in warning(fitted, "few_claims")
    assert chosen(book.fit(units={"b": {"credibility_claims": 0}}), unit="B")["credibility"] == 1


def test_an_outlier_is_flagged_and_kept():
    amounts = np.append(spread_evenly(Lognormal(7, 0.5), 99), 1e7)
    fitted = with_claims(amounts).fit(method="robust", severity="lognormal")
    assert chosen(fitted)["parameters"] == pytest.approx({"mu": 7, "sigma": 0.5}, rel=0.03)
    assert fitted.units[0].observed_loss == pytest.approx(amounts.sum() / 100)
    assert [row["amount"] for row in rows(fitted, "outliers", policy="99")] == [1e7]
    assert "10,000,000" in warning(fitted, "outlier")


def test_rival_severities(rng):
    amounts = rng.lognormal(7, 1, 400)
    book = with_claims(amounts)
    ranked = sorted(rows(book.fit(), "fits", part="severity"), key=lambda row: row["bic"])
    assert len(ranked) == 7
    assert chosen(book.fit(severity="runner_up"))["family"] == ranked[1]["family"]
    assert book.fit(severity="empirical").units[0].severity.values.tolist() == sorted(amounts)
    spliced = (
        book.fit(severity="spliced", body="empirical", splice_point=3000, mean="fitted").units[0].severity
    )
    assert spliced.sf([1000, 3000]) == pytest.approx([(amounts > 1000).mean(), (amounts > 3000).mean()])
    assert spliced.high == math.inf


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"severity": "spliced"}, "25 claims on each side"),
        ({"severity": "spliced", "splice_point": 1e9}, "`splice_point`"),
        ({"severity": "burr", "method": "robust"}, "no robust burr"),
        ({"deductibles": "truncated", "method": "robust"}, "needs a likelihood"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(asked, words):
    with pytest.raises(ModelError, match=words):
        with_claims([1, 2, 4, 8, 35]).fit(**asked)


def test_the_plots_hold_the_claims_and_the_fit():
    amounts = spread_evenly(Lognormal(7, 1), 3000)
    plots = pd.DataFrame(rows(with_claims(amounts).fit(), "severity_plots"))
    assert len(plots) <= 200
    assert plots.amount.max() == amounts.max()
    assert plots.fitted_quantile.to_numpy() == pytest.approx(plots.amount.to_numpy(), rel=0.01)
    middle = plots.iloc[50]
    larger = amounts[amounts > middle.amount]
    assert middle.observed_survival == pytest.approx(len(larger) / 3000)
    assert middle.observed_mean_excess == pytest.approx(larger.mean() - middle.amount)


@pytest.mark.parametrize("rate", [0.5, 12])
def test_the_order_of_rows_and_the_unit_of_money_change_nothing(rng, rate):
    book = simulated(rng, lambda count: rng.lognormal(7, 1, count).round(), rate=rate, size=1)
    book.policies["premium"] = rng.uniform(50, 150, 1000)
    fitted = book.fit()
    assert (
        Book(book.policies.sample(frac=1, random_state=1), book.claims.sample(frac=1, random_state=2)).fit()
        == fitted
    )
    [unit], [small] = fitted.units, Book(book.policies, book.claims.eval("amount = amount / 1e6")).fit().units
    assert unit.observed_loss == pytest.approx(book.claims.amount.sum() / 1000, rel=1e-12)
    assert small.loss_se * 1e6 == pytest.approx(unit.loss_se, rel=1e-6)
    assert small.severity.isf([0.5, 1e-4]) * 1e6 == pytest.approx(unit.severity.isf([0.5, 1e-4]), rel=1e-6)


def many_units(rng, count, sizes, **kind):
    books = [simulated(rng, sizes, unit=f"U{number}", **kind) for number in range(count)]
    return Book(pd.concat([book.policies for book in books]), pd.concat([book.claims for book in books]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{"year_variance": 0.1}, {}, {"size": 0.3}], ids=str)
def test_the_standard_error_matches_the_spread_of_observed_losses(rng, kind):
    units = many_units(rng, 120, lognormal(rng), **kind).fit(severity="lognormal", diagnostics=False).units
    spread = np.std([unit.observed_loss for unit in units])
    assert np.sqrt(np.mean([unit.loss_se**2 for unit in units])) == pytest.approx(spread, rel=0.2)
    assert units[0].year_variance == pytest.approx(kind.get("year_variance", 0), abs=0.015)


@pytest.mark.slow
def test_the_standard_error_allows_for_large_claims_not_yet_seen(rng):
    distribution = Pareto(1.1, 3000)
    book = many_units(rng, 120, lambda count: distribution.isf(rng.random(count)))
    units = book.fit(severity="pareto", claim_limit=25e6, diagnostics=False).units
    truth = 0.5 * distribution.limited_moment(25e6)
    assert np.mean([abs(unit.observed_loss - truth) < 2 * unit.loss_se for unit in units]) > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{"size": 0.5}, {"year_variance": 0.1}, {"rate": 8, "size": 2}], ids=str)
def test_the_bootstrap_varies_as_the_standard_error_says(rng, kind):
    book = simulated(rng, lognormal(rng), **kind)
    experience, [unit] = book.experience(), book.fit(diagnostics=False).units
    drawn = [experience.resampled(rng).units[0] for _ in range(300)]
    losses = [one.yearly_loss(math.inf).sum() / one.exposure for one in drawn]
    assert np.mean(losses) == pytest.approx(unit.observed_loss, abs=0.2 * unit.loss_se)
    assert np.std(losses) == pytest.approx(unit.loss_se, rel=0.2)


def test_a_bootstrap_sample_is_refitted_on_todays_book(rng):
    book = simulated(rng, lognormal(rng)) + with_claims([5, 9], unit="B")
    experience = pickle.loads(pickle.dumps(book.experience()))
    first, again, other = (
        fit_experience(CERTAIN, experience.resampled(np.random.default_rng(seed))) for seed in (1, 1, 2)
    )
    assert first == again != other
    assert [(unit.premium, unit.contracts) for unit in first.units] == [(100, 200), (100, 100)]


def test_leaving_out_a_year_or_the_largest_claim_equals_editing_the_data(rng):
    book = simulated(rng, lognormal(rng), size=1)
    edited = [
        Book(book.policies.query("year != 2017"), book.claims.query("year != 2017")),
        Book(book.policies, book.claims.drop(book.claims.amount.idxmax())),
    ]
    changed = [book.experience().without_year(2017), book.experience().without_largest_claim()]
    for data, experience in zip(edited, changed, strict=True):
        assert fit_experience(CERTAIN, experience).units == data.fit().units


def test_the_largest_claim_leaves_a_bootstrap_sample_whole(rng):
    experience = with_claims([500], policies=2).experience()
    assert {experience.resampled(rng).without_largest_claim().units[0].claim_count for _ in range(20)} == {0}


def test_diagnostics_do_not_change_the_model(rng):
    book = simulated(rng, lognormal(rng)) + with_claims([5, 9], unit="B")
    assert book.fit(diagnostics=False).units == book.fit().units


def test_enough_years_give_a_dependence_estimate(rng):
    book = many_units(rng, 3, lognormal(rng), years=range(2000, 2015), policies=50)
    book.claims["amount"] *= np.exp(2 * np.sin(book.claims.year))
    fitted = book.fit(severity="lognormal", diagnostics=False)
    assert (fitted.dependence.units, fitted.dependence.years) == (("U0", "U1", "U2"), 15)
    assert fitted.dependence.pooled > 0.8
    assert Fitted.from_json(fitted.to_json()) == fitted


def test_the_key_changes_only_with_what_the_fit_reads():
    def key(**given):
        return fit_key(Settings.model_validate(given))

    assert key() == key(seed=5, units={"A": {"max": 10, "premium": 3}})
    stated = {"family": "constant", "value": 1}
    units = [
        {"severity": "gamma"},
        {"severity": stated},
        {"contract_loss": stated},
        {"development": {2020: 2}},
    ]
    assert len({key(), key(fit={"claim_limit": 5}), *(key(units={"A": unit}) for unit in units)}) == 6


awkward_claims = st.lists(
    st.tuples(
        st.sampled_from([-40.0, 0.0, 1e-3, 100.0, 100.01]) | st.integers(1, 10**8).map(float),
        st.sampled_from([0.0, 100.0, 5000.0]),
        st.sampled_from([np.nan, 100.0, 1e6]),
        st.sampled_from("AAB"),
        st.sampled_from([0, 1, 2, 77]),
    ),
    max_size=40,
)
choices = st.fixed_dictionaries(
    {
        "claim_limit": st.sampled_from([50.0, 1e7]),
        "credibility_claims": st.sampled_from([0, 5, 50]),
        "severity": st.sampled_from(["auto", "runner_up", "empirical"]),
    }
).flatmap(
    lambda fit: st.sampled_from([fit, {**fit, "method": "robust"}, {**fit, "deductibles": "truncated"}])
)


@pytest.mark.slow
@given(awkward_claims, choices)
@examples(15, 30)
def test_any_claims_under_a_limit_give_a_usable_model(claims, asked):
    policies = {"policy": [0, 1, 2] * 2, "unit": list("AAABBB")}
    fitted = Book(
        policies, pd.DataFrame(claims, columns=["amount", "deductible", "claim_limit", "unit", "policy"])
    ).fit(**asked)
    for unit in fitted.units:
        assert np.isfinite([unit.loss_se, unit.severity.variance, unit.frequency.variance]).all()
        assert unit.severity.high <= asked["claim_limit"] * (1 + 1e-12)
        assert unit.observed_loss == 0 or expected_loss(unit) == pytest.approx(unit.observed_loss)
    assert Fitted.from_json(fitted.to_json()) == fitted
