"""Fitted trends on books whose trends are known, and what must never move an expected loss."""

import numpy as np
import pytest
from fit_books import Book, rows
from further import examples, quick
from hypothesis import given
from hypothesis import strategies as st

from rorac.flows.fit import fit_experience, read_experience
from rorac.flows.validation.known_books import KINDS, experience_of, known_book
from rorac.inputs.settings import Settings

YEARS = np.arange(2018, 2025)


def book(seed=0, unit="A", claims=400, inflation=0.0, counts=1.0, premiums=1.0, deductible=0.0, limit=np.nan):
    """Lognormal claims with a median of 1,000 in 2025. Those under the deductible are never reported."""
    rng = np.random.default_rng(seed)
    year = np.repeat(YEARS, rng.poisson(claims * counts * np.ones(YEARS.size)))
    amounts = rng.lognormal(np.log(1000), 1.0, year.size) * (1 + inflation) ** (year - 2025.0)
    kept = amounts > deductible
    policies = {"policy": 1, "year": YEARS, "unit": unit, "exposure": 1000.0}
    recorded = np.fmin(amounts[kept], deductible + limit)
    return Book(
        policies | {"premium": 2500 * claims * premiums * np.ones(YEARS.size)},
        {
            "year": year[kept],
            "unit": unit,
            "amount": recorded,
            "deductible": deductible,
            "claim_limit": limit,
        },
    )


def fitted(data, units=None, diagnostics=False, **fit):
    asked = Settings.model_validate({"fit": {"claim_limit": 1e6} | fit, "units": units or {}})
    return fit_experience(asked, read_experience(asked, data), diagnostics=diagnostics)


def trend(found, kind, unit="A"):
    [row] = rows(found, "trends", unit=unit, kind=kind)
    return row


def loss(found, unit="A"):
    return next(each.mixture.mean for each in found.units if each.name == unit)


@pytest.mark.parametrize(
    ("deductible", "limit"), quick(2, [(0, np.nan), (600, np.nan), (0, 1500), (400, 3000)])
)
def test_inflation_is_found_behind_deductibles_and_limits(deductible, limit):
    found = fitted(book(claims=15000, inflation=0.08, deductible=deductible, limit=limit), diagnostics=True)
    assert trend(found, "inflation")["rate"] == pytest.approx(0.08, abs=0.015)
    assert trend(found, "frequency")["rate"] == pytest.approx(0, abs=0.015)
    amounts = np.random.default_rng(1).lognormal(np.log(1000), 1.0, 10**6)
    true = 15 * np.fmin(np.maximum(amounts - deductible, 0), limit).mean()
    assert loss(found) == pytest.approx(true, rel=0.05)


def test_a_plain_trend_of_a_quarter_a_year_is_believed():
    found = fitted(book(counts=1.25 ** (YEARS - 2025.0)), diagnostics=True)
    assert trend(found, "frequency")["rate"] == pytest.approx(0.25, abs=0.03)


def test_a_shift_of_level_is_followed_and_not_extrapolated():
    found = fitted(book(claims=1000, counts=np.where(YEARS < 2022, 0.6, 1.0)))
    assert loss(found) == pytest.approx(1000 * np.exp(0.5), rel=0.06)


def test_flat_premiums_and_rising_claims_worsen_the_loss_ratio_and_rising_premiums_keep_it():
    flat, rising = (
        fitted(book(inflation=0.08, premiums=p), diagnostics=True) for p in (1.0, 1.08 ** (YEARS - 2025.0))
    )
    assert trend(flat, "premium")["rate"] == pytest.approx(0, abs=0.003)
    assert rising.units[0].premium == pytest.approx(1000, rel=0.003)


def test_one_year_keeps_its_loss_ratio():
    data = book()
    data = Book(data.policies[data.policies.year == 2024], data.claims[data.claims.year == 2024])
    [unit] = fitted(data).units
    assert unit.observed_loss == pytest.approx(data.claims.amount.sum() / 1000)
    assert unit.trended_loss / unit.premium == pytest.approx(unit.observed_loss / 1000, rel=0.002)


def test_a_rate_change_of_the_plan_year_replaces_the_trend_of_the_premium():
    found = fitted(book(premiums=1.08 ** (YEARS - 2024.0)), rate_changes={2025: 0.02})
    assert found.units[0].premium == pytest.approx(1020)


def test_stated_trends_are_applied_as_they_are_and_are_certain():
    data = book()
    found = fitted(data, diagnostics=True, claim_inflation=0.05, frequency_trend=0.1, premium_trend=0.03)
    claims = (data.claims.amount * 1.05 ** (2025 - data.claims.year)).sum()
    assert found.units[0].observed_loss == pytest.approx(claims / (1000 * 1.1 ** (YEARS - 2025.0)).sum())
    assert found.units[0].premium == pytest.approx(1030)
    assert {(row["source"], row["se"]) for row in rows(found, "trends")} == {("stated", None)}


def test_the_uncertainty_of_the_trends_stays_however_large_the_unit():
    data = book(claims=3000) + book(1, "B", claims=3000)
    free, stated = fitted(data), fitted(data, claim_inflation=0, frequency_trend=0)
    assert free.units[0].mixture.true_means().std() > 1.5 * stated.units[0].mixture.true_means().std()
    assert free.units[0].mixture.variances(1)[1] > stated.units[0].mixture.variances(1)[1]
    assert np.corrcoef([unit.mixture.true_means() for unit in free.units])[0, 1] > 0.3


@pytest.fixture(scope="module")
def three_units():
    data = book(claims=20) + book(1, "B", claims=50) + book(2, "C", claims=50)
    return data, fitted(data)


@pytest.mark.parametrize(
    "assumed", [{"expense_ratio": 0.4}, {"premium": 5000}, {"rate_changes": {2025: 0.5}}]
)
def test_what_is_assumed_of_next_year_changes_no_expected_loss(three_units, assumed):
    data, before = three_units
    after = fitted(data, {"A": assumed})
    assert [loss(after, name) for name in "ABC"] == pytest.approx(
        [loss(before, name) for name in "ABC"], rel=1e-9
    )


@pytest.mark.slow
@examples(3, 6)
@given(st.integers(0, 1000), st.sampled_from([0.1, 0.4, 2, 10]), st.sampled_from([0.0, 1.0]))
def test_each_claim_raises_a_thin_units_expected_loss(seed, due, sigma):
    rng, others, thin = (
        np.random.default_rng(seed),
        book(1, "B", claims=40) + book(2, "C", claims=40),
        book(claims=due),
    )
    claims = {"year": rng.choice(YEARS, 12), "amount": rng.lognormal(np.log(1000), sigma, 12)}
    losses = [
        loss(fitted(others + Book(thin.policies, {name: column[:count] for name, column in claims.items()})))
        for count in (0, 1, 2, 3, 5, 8, 12)
    ]
    assert losses == sorted(losses)


def test_late_reports_are_no_trend_and_leave_no_bias():
    kind = next(kind for kind in KINDS if any(kind.past.delay))
    known = known_book(kind, np.random.default_rng(3))
    units = zip(experience_of(known).units, known.truth.units, strict=True)
    ratios = [unit.claim_count / unit.exposure / true.own.frequency.mean for unit, true in units]
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)
