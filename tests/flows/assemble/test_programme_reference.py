"""Treaties with annual terms against the reference values: worked years, exact premiums, and whole books."""

import json

import numpy as np
import pytest
from small_books import model_of, poisson

from rorac.models.reinsurance.ceding import KnownYear, cede_year
from rorac.models.reinsurance.plan import Plan

SCENARIOS = {"scenarios": 2**17, "scrambles": 4}


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference" / "programmes.json").read_text("utf-8"))


def loaded(loading):
    return {"principle": "expected_value", "loading": loading}


def as_settings(number, treaty):
    asked = {key: value for key, value in treaty.items() if key not in ("initial_premium", "same_base")}
    if "sliding_scale" in asked:
        asked["sliding_commission"] = asked.pop("sliding_scale")
    if corridor := asked.get("loss_corridor"):
        asked["loss_corridor"] = {"low": corridor["from"], "high": corridor["to"], "share": corridor["share"]}
    price = {"price": treaty["initial_premium"]} if "initial_premium" in treaty else {}
    return (
        asked | price | {"name": str(number)} | ({"beside": str(number - 1)} if "same_base" in treaty else {})
    )


def test_each_worked_year_is_ceded_exactly(reference):
    for case in reference["years"]:
        inputs, expected = case["inputs"], case["expected"]
        names = sorted({claim["unit"] for claim in inputs["claims"]})
        unit = {"premium": 1, "contracts": 1, "contract_loss": {"family": "exponential", "mean": 100}}
        asked = [as_settings(*each) for each in enumerate(inputs["treaties"])]
        programme = model_of({"units": dict.fromkeys(names, unit), "treaties": asked}).engine.programme
        names, premium, year = programme.book.names, inputs.get("premium", 0), {}
        for index, name in enumerate(names):
            claims = np.array([claim["amount"] for claim in inputs["claims"] if claim["unit"] == name], float)
            year[index] = KnownYear(claims.sum(), claims, np.ones(claims.size), {0: premium})
        cessions = cede_year(programme.treaties, programme.today, year)
        recovered = paid = 0.0
        for t, (treaty, wanted) in enumerate(zip(programme.treaties, expected["treaties"], strict=True)):
            recovery, multiple, commission = (
                sum(column.item() for column in columns.values())
                for columns in (cessions[t].recoveries, cessions[t].reinstated, cessions[t].commissions)
            )
            initial = treaty.quotes[0] if treaty.quotes else treaty.covers[0].share * premium
            commission += treaty.commission * initial
            assert recovery == pytest.approx(wanted["recovery"], rel=1e-12), case["name"]
            assert initial * multiple == pytest.approx(wanted.get("reinstatement_premium", 0), rel=1e-12)
            assert commission == pytest.approx(
                wanted.get("commission", 0) + wanted.get("profit_commission", 0)
            )
            for name, amount in wanted.get("recovery_by_unit", {}).items():
                assert cessions[t].recoveries[names.index(name)].item() == pytest.approx(amount, rel=1e-11)
            recovered, paid = recovered + recovery, paid + initial * (1 + multiple) - commission
        assert expected["gross_loss"] - recovered == pytest.approx(expected["net_loss"], rel=1e-12)
        assert paid == pytest.approx(expected["paid_to_reinsurers"], rel=1e-12)


def one_layer(inputs):
    """A unit of one contract, and the layer's retention in its claims."""
    distribution, retention = inputs["severity"], inputs["retention"]
    if distribution["family"] == "single_parameter_pareto":
        distribution, retention = (
            {"family": "pareto", "alpha": distribution["alpha"], "scale": distribution["minimum"]},
            retention - distribution["minimum"],
        )
    elif distribution["family"] == "lognormal":
        distribution = {
            "family": "lognormal",
            "mu": np.log(distribution["median"]),
            "sigma": distribution["sigma"],
        }
    count = poisson(inputs["claims"])
    if "size" in inputs:
        count |= {"family": "negative_binomial", "size": inputs["size"]}
    return {"premium": 1, "contracts": 1, "frequency": count, "severity": distribution}, retention


@pytest.mark.parametrize(
    "rows", [slice(2, None, 12), slice(0, 1), pytest.param(slice(None), marks=pytest.mark.slow)]
)
def test_premiums_with_reinstatements_are_within_half_a_percent(reference, rows):
    for case in reference["premiums"]:
        unit, retention = one_layer(case["inputs"])
        for row in case["rows"][rows]:
            terms = dict(row["terms"])
            layer = {"kind": "excess", "retention": retention, "limit": case["inputs"]["limit"]}
            layer |= {"price": loaded(terms.pop("loading", 0))} | terms
            engine = model_of({"units": {"a": unit}, "treaties": [layer], "simulation": SCENARIOS}).engine
            accounts = [ledger.accounts(engine.today)[0] for ledger in engine.fresh()]
            found = np.mean(
                [(a.recoveries[0], a.prices[0], a.reinstatement_premiums[0]) for a in accounts], 0
            )
            assert found == pytest.approx(list(row["expected"].values()), rel=0.005), (case["name"], terms)


def book_of(inputs):
    units = {}
    for number, unit in enumerate(inputs["units"]):
        count = poisson(unit["frequency"]) | (
            {"family": "negative_binomial", "size": unit["size"]} if unit["size"] else {}
        )
        distribution = {"family": "pareto", "alpha": unit["shape"], "scale": unit["scale"]}
        if unit["family"] == "lognormal":
            distribution = {"family": "lognormal", "mu": np.log(unit["scale"]), "sigma": unit["shape"]}
        stated = {key: unit[key] for key in ("contracts", "year_variance", "claim_limit")}
        units[f"unit {number}"] = stated | {"premium": 1, "frequency": count, "severity": distribution}
    treaties = [
        {key: value for key, value in layer.items() if key != "loading"}
        | {"kind": "excess", "price": loaded(layer["loading"])}
        | ({"beside": "excess 1"} if number else {})
        for number, layer in enumerate(inputs["layers"])
    ]
    dependence = {"correlation": inputs["gaussian_correlation"]}
    return {"units": units, "treaties": treaties, "dependence": dependence, "risk": {"level": 0.99}}


@pytest.mark.slow
@pytest.mark.parametrize("case", [0, 1])
def test_net_shortfall_is_within_one_percent_at_half_once_and_twice_the_counts(reference, case):
    case = reference["books"][case]
    engine = model_of(book_of(case["inputs"]) | {"simulation": SCENARIOS}).engine
    for row in case["rows"]:
        plan = Plan(tuple(row["contracts_times"] * n for n in engine.today.counts), engine.today.options)
        accounts = [ledger.accounts(plan) for ledger in engine.fresh()]
        prices = np.mean(
            [[sum(a.prices[t] for a in own) for t in range(len(plan.options))] for own in accounts], 0
        )
        assert prices == pytest.approx(row["initial_premiums"], rel=0.005)
        income = sum(plan.counts) - prices.sum()
        planned = engine.ranked_at(plan).planning.capital(plan, engine.measures[0])
        for capital in (engine.measure([plan])[0].capital, planned):
            assert capital + income == pytest.approx(row["net_expected_shortfall"], rel=0.01)
        if "gross_expected_shortfall" in row:
            gross = engine.measure([plan.with_options(engine.programme.gross)])[0].capital + sum(plan.counts)
            assert gross == pytest.approx(row["gross_expected_shortfall"], rel=0.01)
