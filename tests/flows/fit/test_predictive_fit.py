"""The predictive fit, against exact posteriors and what credibility must do."""

import numpy as np
import pytest
from fit_books import chosen, rows, simulated, warning, with_claims
from further import quick
from scipy import stats

from rorac.flows.assemble.fitted import Fitted
from rorac.flows.assemble.model import build_model
from rorac.inputs.settings import Settings
from rorac.models.loss.strata import strata_of

LIMIT = 1e6


def fit(book, units=None, diagnostics=False, **settings):
    return book.fit(units, diagnostics, **{"method": "predictive", "claim_limit": LIMIT, **settings})


def unit_of(seed, name="A", policies=200, rate=0.5, premium=None, sigma=1.0):
    rng = np.random.default_rng(seed)
    book = simulated(rng, lambda n: rng.lognormal(6, sigma, n), name, policies, rate)
    book.policies["premium"] = premium or rate * np.exp(6 + sigma**2 / 2) / 0.7
    return book


def like_units():
    """Five well known units with a true loss ratio of 70%."""
    return sum((unit_of(seed, f"like {seed}", 400) for seed in range(1, 5)), unit_of(0, "like 0", 400))


def loss_ratio(unit):
    return unit.mixture.mean / unit.premium


def shortfall(mixture, contracts):
    strata = strata_of(2**16)
    return mixture.annual_loss(strata).means(contracts).take(strata.block_of_rank)[-655:].mean()


def plain_shortfall(counts, claims):
    years = np.bincount(np.repeat(np.arange(counts.size), counts), claims, counts.size)
    return np.sort(years)[-counts.size // 100 :].mean()


def test_a_named_family_agrees_with_drawing_the_parameters_then_the_claims():
    rng, years = np.random.default_rng(1), 300_000
    logs = rng.normal(8, 1, 60)
    own = {"A": {"year_variance": 0.02, "frequency": "poisson"}}
    [unit] = fit(with_claims(np.exp(logs)), own, severity="lognormal", claim_limit=1e5).units
    sigma = np.sqrt(logs.var() * 60 / rng.chisquare(59, years))
    mu = rng.normal(logs.mean(), sigma / np.sqrt(60))
    doubt = 1 / 60 + 0.02  # of the count, and the luck of the one past year
    counts = rng.poisson(0.6 * 30 * rng.gamma(1 / doubt, doubt, years) * rng.gamma(50, 0.02, years))
    claims = np.minimum(rng.lognormal(np.repeat(mu, counts), np.repeat(sigma, counts)), 1e5)
    assert 30 * unit.mixture.mean == pytest.approx(claims.sum() / years, rel=0.01)
    assert shortfall(unit.mixture, 30) == pytest.approx(plain_shortfall(counts, claims), rel=0.02)
    assert shortfall(unit.mixture.without_uncertainty(), 30) < 0.9 * shortfall(unit.mixture, 30)


@pytest.mark.slow
def test_the_tail_agrees_with_drawing_the_parameters_then_the_claims():
    rng, years, threshold = np.random.default_rng(2), 300_000, 2000.0
    amounts = 1000 * rng.pareto(1.8, 200)
    own = {"A": {"year_variance": 0, "frequency": "poisson"}}
    [unit] = fit(with_claims(amounts), own, splice_point=threshold, claim_limit=1e5).units
    excess, body = amounts[amounts > threshold] - threshold, amounts[amounts <= threshold]
    # Alone, a unit's shape has the prior of a book's centre plus a spread, and is at least 0.
    centres = rng.normal(0.35, 0.35, 60_000)
    centres = centres[centres > -0.13]
    shapes = np.maximum(rng.normal(centres, 0.25 * np.abs(rng.normal(size=centres.size))), 0.02)
    scales = np.exp(rng.uniform(6, 9.5, shapes.size))
    logs = stats.genpareto.logpdf(excess, shapes[:, None], scale=scales[:, None]).sum(axis=1)
    year = rng.choice(shapes.size, years, p=np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum())
    counts = rng.poisson(rng.gamma(200, 10 / 100, years))
    shape, scale, share = (
        np.repeat(x, counts) for x in (shapes[year], scales[year], rng.beta(excess.size, body.size, years))
    )
    large = threshold + scale * np.expm1(shape * rng.exponential(size=shape.size)) / shape
    claims = np.minimum(np.where(rng.random(shape.size) < share, large, rng.choice(body, shape.size)), 1e5)
    assert 10 * unit.mixture.mean == pytest.approx(claims.sum() / years, rel=0.01)
    assert shortfall(unit.mixture, 10) == pytest.approx(plain_shortfall(counts, claims), rel=0.02)


@pytest.mark.slow
def test_a_small_lucky_unit_is_drawn_to_the_book_and_a_large_one_keeps_its_figure():
    cheap = 0.5 * np.exp(6.5) / 0.45
    book = like_units() + unit_of(8, "large", 4000, premium=cheap) + unit_of(9, "small", 6, premium=cheap)
    large, *_, small = fit(book).units
    assert loss_ratio(large) == pytest.approx(large.observed_loss / cheap, rel=0.03)
    assert large.credibility > 0.85
    assert small.credibility < 0.5
    assert loss_ratio(small) > (small.observed_loss / cheap + 0.7) / 2


@pytest.mark.slow
def test_a_units_expenses_do_not_move_its_expected_loss():
    book = like_units() + unit_of(9, "small", 1, rate=0.2)
    usual, dear = (fit(book, {"small": {"expense_ratio": each}}).units[-1] for each in (0.0, 0.3))
    assert loss_ratio(usual) == pytest.approx(0.7, rel=0.06)
    assert loss_ratio(dear) == loss_ratio(usual)


@pytest.mark.parametrize("sd", [0.001, 0.05, 5])
def test_an_expected_loss_ratio_is_weighed_against_the_data_by_precision(sd):
    book = unit_of(1)
    [alone], [unit] = (
        fit(book).units,
        fit(book, {"A": {"expected_loss_ratio": {"mean": 0.8, "sd": sd}}}).units,
    )
    own, stated = np.log(alone.mixture.true_means()).var(), np.log1p((sd / 0.8) ** 2)
    weight = stated / (stated + own)
    assert unit.credibility == pytest.approx(weight, abs=0.1)
    assert loss_ratio(unit) == pytest.approx(loss_ratio(alone) ** weight * 0.8 ** (1 - weight), rel=0.015)


@pytest.mark.slow
def test_assumed_inflation_and_rates_reach_the_margin_in_full():
    book = unit_of(1, "A", 20) + unit_of(2, "B", 20)
    this, later, dearer = (
        fit(book, claim_limit=1e9, claim_inflation=0.05, **more).units[0]
        for more in (
            {"plan_year": 2030},
            {"plan_year": 2032},
            {"plan_year": 2030, "rate_changes": {2030: 0.2}},
        )
    )
    assert later.mixture.mean == pytest.approx(1.05**2 * this.mixture.mean, rel=1e-3)
    assert (dearer.mixture.mean, dearer.premium) == pytest.approx((this.mixture.mean, 1.2 * this.premium))


def test_the_unit_of_money_and_the_order_of_rows_change_nothing():
    amounts = np.random.default_rng(3).lognormal(6, 1.5, 300)
    [one], [other] = (
        fit(with_claims(amounts)).units,
        fit(with_claims(1000 * amounts[::-1]), claim_limit=1e9).units,
    )
    assert shortfall(other.mixture, 100) == pytest.approx(1000 * shortfall(one.mixture, 100), rel=1e-6)


def test_small_claims_stay_as_they_are_beside_a_huge_one():
    amounts = np.append(np.random.default_rng(4).lognormal(6, 1, 200), 9e5)
    [unit] = fit(with_claims(amounts)).units
    assert unit.severity.quantile([0.1, 0.3]) == pytest.approx(np.quantile(amounts, [0.1, 0.3]), rel=0.05)


@pytest.mark.parametrize("goes_with_size", [False, True])
def test_policy_limits_are_kept(goes_with_size):
    rng = np.random.default_rng(5)
    is_high = rng.random(6000) < 0.5
    limits = np.where(is_high, 50_000.0, 3000.0)
    amounts = (
        rng.lognormal(7 + 2 * goes_with_size * (is_high - 0.5), 1.2)
        if goes_with_size
        else rng.lognormal(7, 1.2, 6000)
    )
    [unit] = fit(with_claims(amounts, claim_limit=limits)).units
    assert unit.severity.high == 50_000
    assert unit.severity.mean == pytest.approx(np.minimum(amounts, limits).mean(), rel=0.02)


def test_a_named_family_sees_through_deductibles():
    amounts = np.random.default_rng(6).lognormal(7, 1, 4000)
    book = with_claims(amounts[amounts > 1500], deductible=1500.0)
    fitted = fit(book, diagnostics=True, severity="lognormal", deductibles="truncated")
    true = stats.lognorm(1, scale=np.exp(7))
    assert (chosen(fitted)["family"], chosen(fitted)["method"]) == ("lognormal", "predictive")
    assert fitted.units[0].severity.sf(5000) == pytest.approx(true.sf(6500) / true.sf(1500), rel=0.1)


@pytest.mark.parametrize(
    "severity",
    [
        "auto",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("gamma", "empirical", "spliced", "runner_up")
        ),
    ],
)
@pytest.mark.parametrize(
    "amounts", quick(2, [[], [700], [500, 900], [800] * 4, [LIMIT] * 5, [3, 2e5, 40, -20, 0]]), ids=str
)
def test_thin_data_give_a_model(amounts, severity):
    book = with_claims(amounts) + unit_of(1, "B", 30)
    fitted = fit(book, {"A": {"severity": severity}}, diagnostics=True, severity="exponential")
    settings = Settings.model_validate({"simulation": {"scenarios": 1024}})
    engine = build_model(settings, fitted, {}).engine
    assert 0 < engine.planning.unexpected(engine.today, engine.measures[0]) < np.inf
    assert not engine.marginals.misses_moments()
    assert 0 < fitted.units[0].credibility <= 1


def test_without_a_limit_a_heavy_tail_is_stopped_with_a_warning():
    rng = np.random.default_rng(7)
    heavy, light = (
        fit(with_claims(x), claim_limit=None) for x in (rng.pareto(0.9, 300), rng.gamma(3, 1, 3000))
    )
    assert "100 times its largest" in warning(heavy, "claim_limit_assumed")
    assert not warning(light, "claim_limit_assumed")


def test_the_families_are_shown_and_the_fit_is_kept_as_json():
    fitted = fit(unit_of(1), diagnostics=True)
    assert chosen(fitted)["family"] == "predictive"
    assert rows(fitted, "fits", family="lognormal")[0]["anderson_darling"] < 2.5
    large = rows(fitted, "severity_plots")[-10]
    assert large["survival_low"] < large["observed_survival"] < large["survival_high"]
    [unit], [kept] = fitted.units, Fitted.from_json(fitted.to_json()).units
    assert shortfall(kept.mixture, 200) == shortfall(unit.mixture, 200)
    assert (kept.mixture.true_means() == unit.mixture.true_means()).all()
