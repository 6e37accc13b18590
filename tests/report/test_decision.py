"""The first page says what the views say."""

import re

from workspaces import rows

from rorac.report.contents import compose
from rorac.report.results import read_results
from rorac.sql.query import open_results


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
    assert text["Grow"] == "good from 100 to 150 contracts."
    assert text["Shrink"] == "bad from 100 to 50 contracts."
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
        "Contracts: today and in the plan",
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
