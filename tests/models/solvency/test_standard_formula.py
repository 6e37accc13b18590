"""The reference cases, as far as they use what is built."""

import json

import numpy as np
import pytest

from rorac.flows.assemble.solvency import standard_formula
from rorac.inputs.settings.solvency import StandardFormulaSettings
from rorac.models.solvency.rules import FAILURE_PROBABILITIES, RULES, SEGMENTS, WITH_THAT_FACTOR
from rorac.models.solvency.standard_formula import Counterparty, Volumes, risk_margin

CASES = (
    "net_insurance_2024 poste_assicura_2024 intesa_protezione_2024 lloyds_template_2020 solvency2sf_default "
    "whole_book_2026 whole_book_2027 all_segments_2026 default_five_sigma default_total_and_long_tail_2027"
)


@pytest.fixture(params=CASES.split())
def case(request, shared):
    cases = json.loads((shared / "reference/standard-formula.json").read_text())["cases"]
    return next(each for each in cases if each["name"] == request.param)


def by_segment(amounts):
    return np.array([amounts.get(name, 0.0) for name in SEGMENTS])


def formula_of(inputs):
    asked = inputs.get("stated", {}) | {"mcr_floor": inputs.get("mcr", {}).get("absolute_floor", 0)}
    asked |= {
        ours: inputs[theirs]
        for ours, theirs in (("tax_relief", "tax"), ("debtors", "debtors"))
        if theirs in inputs
    }
    asked |= {"market": inputs["market"]} if "market" in inputs else {}
    return standard_formula(StandardFormulaSettings(**asked), RULES[inputs["rules"]])


def counterparty(stated, loss):
    probability = stated["probability"] if "probability" in stated else FAILURE_PROBABILITIES[stated["step"]]
    if stated.keys() & {"cash", "collateral", "encumbered"}:
        return Counterparty(probability, loss)
    return Counterparty.reinsurer(probability, stated["recoverable"], stated.get("mitigation", 0))


def volumes_of(case):
    """Regions' credit is put into the volumes, since the formula takes none."""
    inputs, segments = case["inputs"], case["figures"]["segments"]
    credit = {name: 0.75 + 0.25 * own["div"] for name, own in segments.items()}
    operational, factors = inputs.get("operational", {}), np.ones(len(SEGMENTS))
    for name in set(WITH_THAT_FACTOR) & segments.keys():
        is_protected = inputs["rules"] == 2026 or inputs["segments"][name].get("non_proportional")
        factors[SEGMENTS.index(name)] = 0.8 if is_protected else 1.0
    return Volumes(
        premium=by_segment({name: credit[name] * own["premium_volume"] for name, own in segments.items()}),
        reserves=by_segment({name: credit[name] * own["reserve_volume"] for name, own in segments.items()}),
        factors=factors,
        earned=operational.get("earned", 0),
        earned_before=operational.get("earned_before", operational.get("earned", 0)),
        gross_reserves=operational.get("best_estimate", 0),
        reinsurers=list(
            map(counterparty, inputs.get("counterparties", ()), case["figures"]["type_1"]["lgd"])
        ),
    )


def test_the_scr(case):
    found, figures = formula_of(case["inputs"]).modules(volumes_of(case)), case["figures"]
    expected = figures["modules"] | {
        name: figures[name] for name in ("bscr", "tax_relief", "scr", "nslt_health")
    }
    expected |= {
        name: figures[name]["capital"] for name in ("operational", "type_1", "non_life_premium_reserve")
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    if "scr" in case.get("published", {}):
        assert found["scr"] == pytest.approx(case["published"]["scr"], abs=case["tolerance"])


def test_the_mcr_and_the_risk_margin(case):
    inputs, figures = case["inputs"], case["figures"]
    lines = inputs.get("mcr", {}).get("segments", {})
    reserves, premiums = (by_segment({name: own[at] for name, own in lines.items()}) for at in (0, 1))
    found = formula_of(inputs).mcr(Volumes(last_premium=premiums, reserves=reserves), figures["scr"])
    expected = figures.get("mcr", {"linear": 0, "capital": 0.25 * figures["scr"]})
    assert (found["linear_mcr"], found["mcr"]) == pytest.approx(
        (expected["linear"], expected["capital"]), rel=1e-9
    )
    if stated := inputs.get("risk_margin"):
        estimates = np.array(stated["best_estimates"])
        margin = risk_margin(RULES[inputs["rules"]], stated["reference_scr"], estimates, stated["rates"])
        assert margin == pytest.approx(figures["risk_margin"]["margin"], rel=1e-9)
