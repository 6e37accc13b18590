"""The settings that `rorac init` writes."""

import re
from pathlib import Path

import pytest
import xlsxwriter

from rorac.inputs.config import read_settings
from rorac.inputs.template import starter_settings
from rorac.text.errors import InputError

POLICIES = "Policy No;Inception Date;LOB;GWP\n1;1.1.2010;M;100,5\n2;1.2.2010;F;50\n"
CLAIMS = "Policy No,Date of Loss,Line of Business,Incurred\n1,2010-05-06,Motor,70\n"


def start(workspace, **files):
    for name, text in files.items():
        (workspace / f"{name}.csv").write_text(text)
    return written(workspace, [Path(f"{name}.csv") for name in files])


def written(workspace, paths):
    text = starter_settings(workspace, paths)
    (workspace / "rorac.toml").write_text(text, encoding="utf-8")
    return text.replace("\n# ", " "), read_settings(workspace)


def test_wisconsin_needs_only_its_claim_limit(shared, tmp_path):
    folder = shared / "data" / "wisconsin"
    text, settings = written(tmp_path, [folder / "CLAIMLEVEL.csv", folder / "WiscPropFund.csv"])
    expected = read_settings(folder).data
    for guessed, known in (
        (settings.data.policies, expected.policies),
        (settings.data.claims, expected.claims),
    ):
        assert (Path(guessed.path).name, guessed.columns, guessed.units) == (
            known.path,
            known.columns,
            known.units,
        )
    assert re.findall(r"TO DO: (\w+ \w+)", text) == ["set claim_limit"]


def test_without_files_the_template_and_all_its_examples_are_valid(tmp_path):
    _, settings = written(tmp_path, [])
    assert (settings.dependence.copula, settings.dependence.correlation) == ("gaussian", 0.25)
    assert settings.data.claims.path == "claims.csv"
    (tmp_path / "rorac.toml").write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", starter_settings(tmp_path, [])))
    uncommented = read_settings(tmp_path)
    assert all((uncommented.units, uncommented.treaties, uncommented.schedule, uncommented.data.scenarios))


def test_roles_columns_and_codes_are_guessed(tmp_path):
    text, settings = start(tmp_path, a=CLAIMS, b=POLICIES, c=CLAIMS.replace("70", "80"))
    policies, claims = settings.data.policies, settings.data.claims
    assert (policies.path, claims.path) == ("b.csv", ["a.csv", "c.csv"])
    assert (policies.columns.premium, claims.columns.date) == ("GWP", "Date of Loss")
    assert policies.units == {"M": "Motor"}
    assert "TO DO: name the units F" in text


@pytest.mark.parametrize(
    ("contents", "note"),
    [
        (CLAIMS.replace("Incurred", "Xyz"), "TO DO: add amount to `columns`"),
        (CLAIMS, "TO DO: the files have no premium for Motor"),
        (CLAIMS.replace("70", "lots"), "TO DO: claims.csv, line 2"),
    ],
)
def test_what_is_left_to_do_is_said(tmp_path, contents, note):
    assert note in start(tmp_path, claims=contents)[0]


@pytest.mark.parametrize(
    "contents",
    ["period,unit,loss\n7,a,5\n", "Year,EventId,Loss\n1,4,5\n", "EventId,Rate,MeanLoss\n1,0.1,5\n"],
)
def test_loss_tables_are_recognised(tmp_path, contents):
    data = start(tmp_path, model=contents)[1].data
    assert (data.scenarios.path, data.claims, data.policies) == ("model.csv", None, None)


def test_one_workbook_may_hold_both(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, amount in (('A "1"', "premium"), ("B", "amount")):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["policy", "year", "unit", amount])
            sheet.write_row(1, 0, [1, 2010, "Motor", 5])
    text, settings = written(tmp_path, [Path("book.xlsx")])
    assert (settings.data.policies.sheet, settings.data.claims.sheet) == ('A "1"', "B")
    assert re.findall(r"TO DO: (\w+ \w+)", text) == ["set claim_limit"]


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no file nothing\.csv"):
        starter_settings(tmp_path, [Path("nothing.csv")])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Claim #", (1001, 5070, 90)),
        ("Claim", (1001, 1002, 1003)),
        ("Claim", ("C-17", "C-90", "C-4")),
        ("Claim", ("0017", "0420", "0999")),
        ("Claim", (20100192, 20080726, 20081656, 20100007, 20091311)),
    ],
)
def test_claim_numbers_are_not_amounts(tmp_path, header, cells):
    rows = "".join(f"{cell},2010,a,70\n" for cell in cells)
    text, settings = start(tmp_path, claims=f"{header},Year,LOB,Paid\n{rows}")
    assert settings.data.claims.columns.amount == "Paid"
    assert "open claims are understated" in text
    assert "could also be" not in text


def test_rival_amounts_are_named_and_units_still_matched(tmp_path):
    claims = "Claim #,Policy #,Loss Date,LOB,Paid,Gross Incurred,Date Paid\n9,1,2010-05-06,Motor,20,70,\n"
    text, settings = start(tmp_path, a=claims, b=POLICIES)
    assert 'TO DO: check that amount is "Gross Incurred". It could also be: Paid.' in text
    assert settings.data.policies.units == {"M": "Motor"}
    assert 'underwriting year ("Inception Date") and the claims by accident year' in text


def test_an_earned_premium_goes_with_an_exposure(tmp_path):
    policies = "Year,LOB,Annual Premium,Exposure,Earned\n2010,a,500,0.5,250\n"
    text, settings = start(tmp_path, policies=policies)
    assert settings.data.policies.columns.premium == "Earned"
    assert '"Earned" is divided by "Exposure"' in text
    assert "annualised twice" in start(tmp_path, policies=policies.replace("Earned", "Other"))[0]


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (["UW Year"], ["Accident Year", "UW Year"], ("UW Year", "UW Year")),
        (["Policy Year"], ["Year", "UW Year"], ("Policy Year", "UW Year")),
        (["UW Year", "Calendar Year"], ["Accident Year"], ("Calendar Year", "Accident Year")),
    ],
)
def test_both_files_count_years_alike(tmp_path, ours, theirs, expected):
    policies, claims = (
        f"LOB,{amount},{','.join(years)}\na,5{',2010' * len(years)}\n"
        for amount, years in (("Premium", ours), ("Incurred", theirs))
    )
    text, settings = start(tmp_path, policies=policies, claims=claims)
    assert (settings.data.policies.columns.year, settings.data.claims.columns.year) == expected
    assert "by accident year" not in text


@pytest.mark.parametrize("year", ["year", "unheard of"])
def test_no_sheet_that_fits_is_passed_over(tmp_path, year):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for amount, (name, more) in enumerate((("2010", []), ("2011", []), ("Open", ["reserve"]))):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, [year, "unit", "amount", *more])
            sheet.write_row(1, 0, [2010, "Motor", amount + 5])
        book.add_worksheet("Notes").write(0, 0, "From the claims system")
    text, settings = written(tmp_path, [Path("book.xlsx")])
    assert settings.data.claims.sheet == ["2010", "2011"]
    assert "which are not read: Open." in text
