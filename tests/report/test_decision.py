"""The first page says what the views say."""

import json
import re
from dataclasses import replace

import pytest
from plans import A, B, run
from workspaces import rows

from rorac.flows.stress import run_stress
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.report.contents import compose
from rorac.report.stress_sections import outcomes_table
from rorac.report.words import cover
from rorac.sql.query import open_results
from rorac.sql.results import read_results
from rorac.sql.rows.treaties import TreatyRow


def document(workspace, run_id=None):
    with open_results(workspace) as con:
        return compose(read_results(con, run_id))


def said(workspace, run_id=None):
    page = document(workspace, run_id)
    return {"Headline": page.headline} | {
        each.topic: each.text for each in (*page.decision, *page.assumptions)
    }


def titles(workspace, run_id=None):
    return [section.title for section in document(workspace, run_id).sections]


def test_the_moves_and_what_they_earn(workspace):
    folder = workspace("normal")
    text = said(folder, 1)
    # Margins of 0.2, −0.1 and 0.1: today earns 20, and 150, 50 and 100 contracts earn 35.
    assert text["Grow"] == "good from 100 to 150 contracts (a premium of 180)."
    assert text["Shrink"] == "bad from 100 to 50 contracts (a premium of 45)."
    assert text["Hold"] == "steady, as today."
    assert text["Headline"] == "The plan expects 15 more profit on 15 less capital"
    # Both books have 300 contracts of sd 2, so expected shortfall is 2.6652 × 34.641 less the profit.
    assert (
        "The plan expects a profit of 35 and needs 57.326 of capital, a return of 61.1%." in text["It earns"]
    )
    assert "Today's book expects a profit of 20 and needs 72.326 of capital" in text["It earns"]
    assert "The plan is optimal" in text["Caveats"]


def test_the_assumptions_stand_on_the_first_page(workspace):
    text = said(workspace("fitted"))
    assert text["Claim limit"].startswith("One claim costs at most 100,000.")
    assert "fitted curves (lognormal)" in text["Tail"]
    assert "taken as independent" in text["Dependence"]
    assert "next year's underwriting alone" in text["Capital"]


def test_what_to_cede_and_how_sure_we_are(workspace):
    folder = workspace("fitted")
    text = said(folder)
    for treaty in rows(folder, "FROM latest.treaties WHERE book = 'optimal'"):
        verbs = "keep|buy|change" if treaty["bought"] else "drop|do not buy"
        assert re.search(f"({verbs}) “{treaty['name']}”", text["Cede"], re.IGNORECASE)
    [summary] = rows(folder, "FROM latest.stress_summary")
    assert "3 bootstrap samples" in text["How sure"]
    assert f"beats today's book in {round(3 * summary['beats_current']) or 'none'}," in text["How sure"]


@pytest.mark.slow
def test_a_heuristic_plan_and_a_heavy_tail_are_owned_up_to(workspace):
    text = said(workspace("heavy"))
    assert "nothing proves that none is better" in text["Caveats"]
    assert text["Claim limit"] == "None is set."
    assert "Pareto tail has index 1.8" in text["Tail"]
    assert "t copula with correlation 0.3 and 4 degrees of freedom" in text["Dependence"]
    assert "No stress study has been made" in text["How sure"]


def test_a_run_without_a_plan_says_why(workspace):
    folder = workspace("normal")
    assert said(folder, 3)["Headline"] == "No plan was found"
    assert "plan.capital=1" in said(folder, 3)["Experiment"]
    assert said(folder, 4)["Headline"] == "The run failed"
    assert "levle" in said(folder, 4)["Why"]
    assert said(workspace("table"))["Plan"].startswith("None was asked for")


def test_a_book_that_needs_no_capital_gets_no_return(workspace):
    page = document(workspace("rich"))
    assert page.headline == "The plan is to keep today's book"
    assert [figure.value for figure in page.key_figures if figure.title.startswith("Return")] == ["none"]


def test_sections_come_in_order_and_empty_ones_are_left_out(workspace):
    closing = ["All assumptions", "Warnings", "To reproduce this run"]
    assert titles(workspace("fitted")) == [
        "Premium: today and in the plan",
        "Prices",
        "What more capital would buy",
        "How bad a year can be",
        "Which units need the capital",
        "What each unit earns on its capital",
        "Each fit against its data",
        "How firm the figures are",
        "Rival models and stresses",
        "Back-test",
        "Treaties",
        "The data",
        *closing,
    ]
    assert titles(workspace("fitted"), 3)[0] == "The proposal"
    assert [title for title in titles(workspace("group")) if title not in closing] == ["The layers"]


def test_no_sentence_or_cell_shows_a_missing_value(any_workspace):
    page = document(any_workspace)
    cells = [str(cell) for table in page.tables for row in table.rows for cell in row]
    sentences = [block for section in page.sections for block in section.blocks if isinstance(block, str)]
    text = " ".join([*said(any_workspace).values(), *sentences, *cells])
    assert not re.findall(r"\b(?:nan|inf|None(?! is set| was asked))\b", text)


def altered(results, settings=None, **views):
    run = replace(results.run, settings=json.dumps(results.settings | (settings or {})))
    return replace(results, run=run, views=results.views | views)


def stored(workspace, run_id=None):
    with open_results(workspace) as con:
        return read_results(con, run_id)


def topics(results):
    page = compose(results)
    return {each.topic: each.text for each in (*page.decision, *page.assumptions)}


def test_rivals_and_samples_without_a_plan_do_not_vouch_for_the_moves(workspace):
    results = stored(workspace("fitted"))
    [summary] = results.stress.views["stress_summary"]
    cases = [
        case | {"status": "infeasible", "best_profit": None} if case["name"] == "runner-up fit" else case
        for case in results.stress.views["stress_cases"]
    ]
    stress = altered(results.stress, stress_cases=cases, stress_summary=[summary | {"samples_planned": 1}])
    text = topics(replace(results, stress=stress))["How sure"]
    assert "under every rival model that has a plan" in text
    assert "leaves out 1 of 5 rival models and 2 of 3 samples, which gave no plan" in text
    assert "gave no plan" not in topics(results)["How sure"]


def test_the_samples_are_counted_on_the_objective_and_on_every_limit(workspace):
    results = stored(workspace("fitted"))
    [summary] = results.stress.views["stress_summary"]
    asked = results.settings["plan"] | {"objective": "rorac", "risk_limits": [{"measure": "sd"}]}
    summary = summary | {"beats_current": 1, "over_run_limit": 0, "breaks_limit": 2 / 3}
    stress = altered(results.stress, {"plan": asked}, stress_summary=[summary])
    text = topics(replace(results, stress=stress))["How sure"]
    assert "beats today's book on return in 3, and is over the capital limit in none" in text
    assert "it breaks one of a sample's own in 2" in text


@pytest.mark.slow
def test_a_change_of_treaties_is_not_passed_off_as_tested_or_as_proposed(tmp_path):
    settings = {
        "units": {"a": A | {"contracts": 100}},
        "risk": {"measure": "sd"},
        "simulation": {"scenarios": 1024, "scrambles": 2},
        "plan": {"capital": 1000, "change": 0, "frontier_points": 0},
        "treaties": [{"kind": "quota_share", "share": 0.5, "optional": True}],
    }
    run(tmp_path, settings)
    run_stress(tmp_path)
    text = said(tmp_path, what_if(tmp_path, Proposal(["a=90"])))
    assert text["Cede"] == "Drop “quota share 1”."
    assert "No sample or rival model tests the choice of treaties." in text["How sure"]
    assert "It has today's treaties, not the plan's." in text["Proposal"]


def test_an_excess_on_a_scenario_table_is_for_an_event(workspace):
    layer = stored(workspace("fitted")).rows(TreatyRow)[0]
    treaty = replace(layer, bought=True, share=1, cover_limit=None, annual_limit=None, retention=100)
    assert cover(replace(treaty, units=["wind"]), stored(workspace("table"))) == "all above 100 an event"
    assert cover(replace(treaty, units=["home"]), stored(workspace("fitted"))) == "all above 100 a claim"


def test_a_plan_that_earns_less_says_what_rules_todays_book_out(tmp_path):
    units = {"a": A | {"contracts": 105, "lot": 10}, "b": B | {"contracts": 100}}
    limits = {"max_premium": 700, "groups": [{"name": "first", "units": ["A"], "max_share": 0.6}]}
    asked = {"capital": 1500, "other_capital": 300, "change": 0.5, "frontier_points": 0} | limits
    share = {"name": "share", "kind": "quota_share", "share": 0.1, "in_force": False}
    run(tmp_path, {"units": units, "plan": asked, "treaties": [share]})
    assert said(tmp_path)["It earns"].endswith(
        "The capital limit is 1,200, after 300 for other risks. Today's book does not keep the limit on "
        "greatest premium, the limit on premium share of group first, the lot of a and “share”, "
        "as the plan must."
    )


def test_a_repeated_run_does_not_pass_for_one_on_todays_files(workspace):
    results = stored(workspace("normal"), 5)
    repeated = replace(results, run=replace(results.run, parent_run=2))
    assert "takes its settings and data from run 2" in topics(repeated)["Experiment"]


def test_a_correlation_that_the_copula_passes_over_is_not_reported(workspace):
    results = stored(workspace("fitted"))
    asked = results.settings["dependence"] | {"copula": "gumbel", "theta": 2, "correlation": "estimate"}
    pooled = {"unit": None, "years": 12, "correlation": 0.1, "se": 0.05}
    assert topics(altered(results, {"dependence": asked}, correlations=[pooled]))["Dependence"] == (
        "A Gumbel copula with theta 2 joins the units. This is an assumption, not an estimate."
    )


def test_a_book_whose_gross_capital_is_infinite_is_reported(tmp_path):
    claims = {"family": "pareto", "alpha": 1.8, "scale": 10}
    unit = {
        "premium": 3,
        "contracts": 100,
        "frequency": {"family": "poisson", "mean": 0.1},
        "severity": claims,
    }
    excess = {"kind": "excess", "retention": 50, "price": {"principle": "expected_value", "loading": 0.1}}
    run(
        tmp_path,
        {
            "units": {"a": unit},
            "risk": {"measure": "sd"},
            "simulation": {"scenarios": 1024, "scrambles": 2},
            "treaties": [excess],
        },
    )
    assert rows(tmp_path, "SELECT gross_capital FROM portfolio") == [{"gross_capital": None}]
    assert said(tmp_path)["Cede"].endswith("less expected profit.")


def test_years_known_by_their_totals_show_no_counts(workspace):
    results = stored(workspace("fitted"))
    years = [year | {"contracts": None, "claims": None} for year in results.views["experience"]]
    [past] = (
        each for each in compose(altered(results, experience=years)).tables if each.title == "Past years"
    )
    assert [column.title for column in past.columns] == ["Year", "Premium", "Net loss", "Loss ratio"]


def test_a_plan_that_is_todays_book_is_not_said_never_to_beat_it(workspace):
    stress = stored(workspace("fitted")).stress
    same = {"estimate": 0.0, "low": 0.0, "high": 0.0}
    kept = altered(
        stress,
        stress_intervals=[row | same for row in stress.views["stress_intervals"]],
        stress_summary=[row | {"beats_current": 0.0} for row in stress.views["stress_summary"]],
    )
    assert [len(outcomes_table(each).rows) for each in (stress, kept)] == [3, 2]
