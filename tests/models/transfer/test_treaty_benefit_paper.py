"""Every case of reference/treaties.json (Limani, Bettinger and Dacorogna), in general and by formula."""

import json
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy import optimize

from rorac.models.distributions import Uniform, make_distribution
from rorac.models.transfer import treaty_formulas as formulas
from rorac.models.transfer.independent_risks import IndependentRisks
from rorac.models.transfer.treaty_benefit import (
    ExcessLayer,
    Portfolio,
    TreatyComparison,
    compare_diversification,
    equal_cover,
)

NAMES = ("VaR", "ES", "xVaR", "xES")
COUNTS = {
    "quota_share_against_excess_of_loss": 87,
    "closed_form": 83,
    "stated_claim": 13,
    "cover_and_break_levels": 1,
}
UNIFORM = make_distribution("uniform", low=1, high=10)
MEAN_3, MEAN_2 = (make_distribution("exponential", mean=mean) for mean in (3, 2))
SIZES, SHARES, HIGH_LEVELS = (2, 4, 8, 16, 32), (0.25, 0.35, 0.5), (0.99, 0.995)


def flat(value, path=""):
    if not isinstance(value, dict | list):
        return {path: math.nan if value is None else value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: x for name, inner in items for key, x in flat(inner, f"{path}/{name}").items()}


def assert_agrees(found, case):
    expected = pytest.approx(flat(case["recomputed"]), rel=1e-6, abs=1e-6, nan_ok=True)
    assert flat(found) == expected, case["id"]


@cache
def in_general(distribution, count, level, share, retention=None):
    retentions = None if retention is None else [retention] * count
    return compare_diversification(IndependentRisks([distribution] * count), level, share, retentions)


@cache
def by_formula(distribution, count, level, share, retention=None):
    if isinstance(distribution, Uniform):
        cover = ExcessLayer(formulas.uniform_retention(distribution.low, distribution.high, share))
        whole, ceded = (
            [
                form(distribution.low, distribution.high, level, start)
                for form in (formulas.one_uniform, formulas.two_uniforms)
            ]
            for start in (0.0, cover.retention)
        )
    else:
        mean = distribution.mean
        whole = formulas.one_exponential(mean, level), formulas.exponential_sum(count, mean, level)
        if retention is None:
            cover = ExcessLayer(formulas.exponential_retention(mean, share))
            total = formulas.exponential_sum(count, mean, level, cover.retention)
        else:
            cover = ExcessLayer(retention, formulas.exponential_limit(mean, share, retention))
            total = formulas.two_limited_exponentials(mean, level, retention, cover.limit)
        ceded = formulas.one_exponential(mean, level, cover.retention, cover.limit), total
    quota_share = Portfolio((whole[0].scaled(share),) * count, whole[1].scaled(share))
    return TreatyComparison(quota_share, Portfolio((ceded[0],) * count, ceded[1]), (cover,) * count)


def distribution_of(inputs):
    distribution = inputs["loss"]
    if distribution["family"] == "uniform":
        return make_distribution("uniform", low=distribution["low"], high=distribution["high"])
    return make_distribution("exponential", mean=round(1 / distribution["rate"], 6))


def compared(compare, inputs):
    distribution, retention = distribution_of(inputs), inputs.get("deductible")
    limited = distribution == MEAN_2 and retention is not None
    share = inputs.get("quota_share")
    if share is None:
        share = 0.25 if limited else round(math.exp(-retention / distribution.mean), 8)
    return compare(distribution, inputs["treaties"], inputs["level"], share, retention if limited else None)


def each_measure(figure):
    return {name: figure(name.lower()) for name in NAMES}


def described(comparison):
    def portfolio(one):
        return {
            "treaty_mean": one.treaties[0].mean,
            "treaty": each_measure(one.treaties[0].measure),
            "portfolio": each_measure(one.combined.measure),
            "DB": each_measure(one.benefit),
        }

    cover = comparison.covers[0]
    return {
        "deductible": cover.retention,
        "cover": cover.limit if math.isfinite(cover.limit) else None,
        "quota_share": portfolio(comparison.quota_share),
        "excess_of_loss": portfolio(comparison.excess),
        "delta_DB": each_measure(comparison.advantage),
    }


def closed_form(compare, title, inputs):
    distribution = distribution_of(inputs)
    if "Proposition 3.1" in title:
        return formulas.uniform_sum_cdf(
            inputs["s"], distribution.low, distribution.high, inputs["deductibles"]
        )
    if "portfolio df" in title:
        terms = inputs["deductible"], inputs["cover"]
        return 1 - formulas.two_limited_exponentials_sf(inputs["s"], distribution.mean, *terms)
    if "deductible" in title:
        return compare(distribution, 2, 0.99, inputs["quota_share"]).covers[0].retention
    comparison = compared(compare, inputs)
    portfolio = comparison.quota_share if "quota share" in title else comparison.excess
    what, measure = title.split(", ")[1].lower().split()[:2]
    figure = {
        "db": portfolio.benefit,
        "portfolio": portfolio.combined.measure,
        "treaty": portfolio.treaties[0].measure,
    }
    return figure[what](measure)


@pytest.fixture(scope="module")
def cases(shared):
    grouped = {}
    for case in json.loads((shared / "reference" / "treaties.json").read_text()):
        grouped.setdefault(case["quantity"], []).append(case)
    return grouped


def test_no_case_is_left_out(cases):
    assert Counter({quantity: len(group) for quantity, group in cases.items()}) == COUNTS


@pytest.mark.parametrize("compare", [in_general, by_formula])
def test_the_figures(cases, compare):
    for case in cases["quota_share_against_excess_of_loss"]:
        assert_agrees(described(compared(compare, case["inputs"])), case)


@pytest.mark.parametrize("compare", [in_general, by_formula])
def test_the_equations(cases, compare):
    for case in cases["closed_form"]:
        assert_agrees(closed_form(compare, case["source"]["table"], case["inputs"]), case)


def limited_cdf(total):
    return 1 - formulas.two_limited_exponentials_sf(total, 2, 2.2, equal_cover(MEAN_2, 0.25, 2.2).limit)


def test_the_break_levels(cases):
    limit = equal_cover(MEAN_2, 0.25, 2.2).limit
    totals = {"at_0": 0, "below_C": limit - 1e-9, "at_C": limit, "below_2C": 2 * limit - 1e-9, "at_2D": 4.4}
    found = {f"F_{name}": limited_cdf(total) for name, total in totals.items()}
    found |= {"cover": limit, "w0": MEAN_2.cdf(2.2), "wC": MEAN_2.sf(2.2 + limit)}
    assert_agrees(found, cases["cover_and_break_levels"][0])


def advantages(pick, comparisons, names=NAMES):
    return {name: pick(one.advantage(name.lower()) for one in comparisons) for name in names}


def by_size(measure, shares):
    return {
        f"share {share}, level {level}": [
            by_formula(MEAN_3, n, level, share).advantage(measure) for n in SIZES
        ]
        for share in shares
        for level in HIGH_LEVELS
    }


def limited(levels):
    return [by_formula(MEAN_2, 2, level, 0.25, 2.2) for level in levels]


def test_the_claims_of_the_text(cases):
    limit = formulas.exponential_limit(2, 0.25, 2.2)
    uniforms = [by_formula(UNIFORM, 2, 0.99, share) for share in (0.001, 0.005, *np.arange(1, 100) / 100)]
    exponentials = [by_formula(MEAN_3, n, level, s) for n in SIZES for level in HIGH_LEVELS for s in SHARES]
    at_the_limit = limited(np.linspace(limited_cdf(limit - 1e-9), limited_cdf(limit), 50))
    claims = {
        53: {"least_delta_DB": advantages(min, uniforms)},
        116: {"least_delta_DB": advantages(min, exponentials)},
        117: by_size("var", [0.5]),
        118: by_size("es", SHARES),
        119: by_size("xvar", [0.5]),
        120: by_size("xes", [0.5]),
        121: {f"n {n}": [by_formula(MEAN_3, n, 0.99, s).advantage("es") for s in SHARES] for n in SIZES},
        177: [one.quota_share.benefit("var") for one in limited([0.7, 0.95])],
        178: optimize.brentq(lambda level: limited([level])[0].quota_share.standalone("xvar"), 0.5, 0.7),
        179: {"least_delta_DB": advantages(min, at_the_limit, ("ES", "xES"))},
        180: {
            "greatest_delta_DB": advantages(
                max, limited(np.linspace(0.01, limited_cdf(0), 50)), ("ES", "xES")
            )
        },
        181: each_measure(limited([0.995])[0].advantage),
        182: {"F_at_2D": limited_cdf(4.4), "w0_squared": limited_cdf(0)},
    }
    assert len(claims) == len(cases["stated_claim"])
    for case in cases["stated_claim"]:
        assert_agrees(claims[int(case["id"][-3:])], case)
