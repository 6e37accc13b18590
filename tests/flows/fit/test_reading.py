"""What is recognised is stored and said, holds for the fit, and must not change while nobody is watching."""

import json
from datetime import date

import pytest
from further import quick
from shaped_files import every_day, lines
from workspaces import column, rorac, small_workspace

from rorac.flows.fit import read_experience
from rorac.flows.load import load
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.inputs.settings import Settings
from rorac.text.notices import Stopped, stops_among

DATA = {"policies": {"path": "policies.csv"}, "claims": {"path": "claims.csv"}}


def rewrite(path, old, new):
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.slow
def test_an_unattended_run_stops_for_another_reading_until_a_run_by_hand_accepts_it(tmp_path):
    workspace = small_workspace(tmp_path)
    done = rorac(workspace, "run")
    assert "claims.csv: claims, one row a claim" in done.stdout + done.stderr
    assert (
        json.loads(column(workspace, "SELECT settings FROM latest.loads")[1])["columns"]["amount"] == "amount"
    )
    rorac(workspace, "report", "-o", "report.html")
    assert "policies, one row a policy and year" in (workspace / "report.html").read_text(encoding="utf-8")

    rewrite(workspace / "claims.csv", "amount", "AMOUNT")
    assert run_plan(RunRequest(workspace, cause="schedule")) == 2
    rewrite(workspace / "claims.csv", "AMOUNT", "Paid")
    with pytest.raises(Stopped) as caught:
        run_plan(RunRequest(workspace, cause="schedule"))
    assert [(stop.code, stop.setting) for stop in caught.value.stops] == [
        ("read_otherwise", "data.claims.columns.amount")
    ]
    assert column(workspace, "SELECT run_id FROM baseline.runs") == [2]
    run_plan(RunRequest(workspace))
    assert run_plan(RunRequest(workspace, cause="schedule")) == 5


@pytest.fixture
def read(tmp_path):
    """The experience of a book, and the settings of its stops."""

    def read(policies, claims, data=None, **tables):
        (tmp_path / "policies.csv").write_text(lines("policy,year,unit,premium", *policies))
        (tmp_path / "claims.csv").write_text(lines("policy,date,amount", *claims))
        settings = Settings.model_validate({"data": DATA | (data or {}), **tables})
        loaded = load(tmp_path, settings)
        experience = read_experience(settings, loaded)
        return experience, [
            stop.setting for stop in stops_among([*loaded.findings.notices, *experience.notices])
        ]

    return read


def written(counts, unit="a"):
    return [f"{unit}{number},{year},{unit},100" for year, count in counts.items() for number in range(count)]


CLAIMS = [f"a0,{day},10" for day in every_day(date(2021, 1, 1), date(2023, 12, 31), 5)]
STEADY = {2021: 60, 2022: 60, 2023: 60}


@pytest.mark.parametrize(
    ("policies", "setting", "remedy", "contracts"),
    quick(
        2,
        [
            (written(STEADY | {2042: 1}), "data.valuation_date", {"data": {"valuation_date": 2023}}, 60),
            (written(STEADY | {2023: 30}), "units.a.contracts", {"units": {"a": {"contracts": 30}}}, 30),
            (
                written(STEADY) + written({2021: 60}, "b"),
                "units.b.contracts",
                {"units": {"b": {"contracts": 0}}},
                60,
            ),
            (written(STEADY | {2024: 70}), "fit.years", {"fit": {"years": [2021, 2022, 2023]}}, 70),
        ],
    ),
)
def test_a_last_year_that_is_not_todays_book_stops(read, policies, setting, remedy, contracts):
    assert read(policies, CLAIMS)[1] == [setting]
    experience, stops = read(policies, CLAIMS, **remedy)
    assert (experience.units[0].contracts, stops) == (contracts, [])


def test_claims_whose_policies_lack_a_row_are_left_out_unless_they_are_to_be_kept(read):
    claims = [*CLAIMS, *(f"a59,{day},10" for day in every_day(date(2023, 1, 1), date(2023, 12, 31), 19))]
    for fit, count in (({}, len(CLAIMS)), ({"unmatched_claims": "keep"}, len(claims))):
        experience, stops = read(written(STEADY | {2023: 59}), claims, fit=fit)
        assert (experience.units[0].claim_count, stops) == (count, [])


@pytest.mark.parametrize("rule", ["keep", "leave_out"])
def test_a_setting_of_the_fit_answers_the_stop_for_unknown_policies(read, rule):
    claims = [*CLAIMS, *(f"x{number},2022-05-17,10" for number in range(20))]
    assert read(written(STEADY), claims)[1] == ["fit.unmatched_claims"]
    assert read(written(STEADY), claims, fit={"unmatched_claims": rule})[1] == []


def test_the_fit_reads_the_valuation_date_that_was_found(tmp_path, read):
    read(written(STEADY), [claim for claim in CLAIMS if claim < "a0,2023-07"])
    settings = Settings.model_validate({"data": DATA})
    assert load(tmp_path, settings).completed(settings).data.valuation_date == date(2023, 6, 30)
