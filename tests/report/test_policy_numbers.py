"""A report and a workbook name no policy."""

import re
from datetime import UTC, datetime
from zipfile import ZipFile

import pytest
from workspaces import column, small_workspace

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.report.output import without_policy_numbers, write_report, write_workbook
from rorac.sql.query import open_results
from rorac.sql.results import read_results
from rorac.sql.store import add_run, editing

# As stores of each format have them. The brackets hold what must go.
STORED = [
    "One claim[ of policy 7] in 2010 cost 12,922,218, 64% of its whole loss. It is kept.",
    "home has 2 claims (70 in all) without a policy row for that unit and year[: policy St. Mary 7 in 2024, "
    "among others]. Such claims are kept.",
    '12 claims miss their policy only by zeros, letter case or punctuation[, as "7" does "007"]. These are '
    "read as different policies.",
    "home has 1 claim (70 in all) on a day when their policy was not in force[, such as policy 7 on "
    "2024-01-31]. They are kept. Check the dates.",
    "home has 1 policy-year with more than one row[, such as policy 7 in 2024]. Each row counts.",
    "home has 1 policy-year with more than one row[, such as policy 7 in 2024]. All rows are kept.",
    "c.csv: 3 claims (70 in all) are of policies that are in several units at once[, such as 7]. Each went "
    "to the unit with the largest premium.",
    "c.csv has no unit, and no policy gives one to 3 claims (70 in all)[, such as that of policy 7, where "
    "policy numbers look like 8]. Name the policy number in the `columns` of both files.",
    "c.csv: in 1 case a claim has different amounts at one valuation[, such as claim 7/1]. Only the last row "
    "counts.",
    "c.csv: 1 claim have payments with different years of loss[, such as 7/1]. Each is one claim.",
    "c.csv: 4 rows share 2 claim numbers[, such as 7/1], and each row counts as a claim.",
    'c.csv, line 9: ["7" in ]column "amount" is not a number.',
    "No policy row of that unit and year stands behind 1 claim in 2024[, as with policy 7 in 2024].",
    "b.csv: 3 claims are also in a.csv[, such as 7/1]. Set data.claims.rows.",
    "2 things need settling:\n- They are in several units at once[, such as 7].\n- Name the unit.",
    "Write a rate as a fraction, such as 0.3. Each row counts.",
]


def stored(workspace, messages, **cells):
    now = datetime.now(UTC)
    run = {"status": "failed", "cause": "manual", "kind": "plan", "version": "1", "message": messages[0]}
    warnings = [{"code": "any", "message": message, "weight": "note"} for message in messages]
    run |= {"started_at": now, "finished_at": now, **cells}
    run_id = add_run(workspace, run, {"warnings": warnings}, None)
    with open_results(workspace) as con:
        return without_policy_numbers(con, read_results(con, run_id))


def test_the_examples_of_an_old_run_go_without_its_data(tmp_path):
    results = stored(tmp_path, [re.sub(r"[\[\]]", "", message) for message in STORED])
    expected = [re.sub(r"\[.*\]", "", message) for message in STORED]
    assert [warning.message for warning in results.warnings] == expected
    assert results.run.message == expected[0]


def test_a_loaded_number_goes_from_any_wording_and_from_filters_and_figures_stay(tmp_path):
    with editing(tmp_path) as con:
        con.execute("INSERT INTO policies (policy) VALUES ('MOT-1'), ('AB 12 34'), ('150000'), ('2024')")
    settings = {"data": {"claims": {"only": {"No": ["MOT-1", 150000, "open"]}}}, "plan": {"capital": 150000}}
    overrides = ["data.claims.only.No=MOT-1", "plan.capital=150000"]
    message = 'See "MOT-1", AB 12 34 and 150000. They cost 150,000 in 2024.'
    results = stored(tmp_path, [message], settings=settings, overrides=overrides)
    gone = "(number withheld)"
    assert results.run.message == f'See "{gone}", {gone} and {gone}. They cost 150,000 in 2024.'
    assert results.settings == settings | {"data": {"claims": {"only": {"No": [gone, gone, "open"]}}}}
    assert results.run.overrides == [f"data.claims.only.No={gone}", "plan.capital=150000"]


@pytest.mark.slow
@pytest.mark.parametrize("are_loaded", [True, False])
def test_neither_file_has_a_policy_that_the_store_names(tmp_path, are_loaded):
    workspace = small_workspace(tmp_path)
    with (workspace / "claims.csv").open("a") as claims:
        claims.write("motor17,2024,motor,900000\nhome977,2024,home,500\n")
    run_plan(RunRequest(workspace))
    number = re.compile(r"(motor|home)\d+")
    assert number.search(" ".join(column(workspace, "SELECT message FROM warnings")))
    assert "motor17" in column(workspace, "SELECT policy FROM outliers")
    if not are_loaded:
        with editing(workspace) as con:
            con.execute("TRUNCATE policies; TRUNCATE claims")

    archive = ZipFile(write_workbook(workspace).path)
    texts = [archive.read(name).decode() for name in archive.namelist()]
    assert not number.search(" ".join([*texts, write_report(workspace).path.read_text("utf-8")]))
