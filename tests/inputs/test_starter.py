"""The shapes that `rorac init` recognises, judged by the settings that it writes."""

import re
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import replicas
import xlsxwriter
from further import quick
from hypothesis import given, settings
from hypothesis import strategies as st
from replicas import Draw, frame

from rorac.inputs import tables
from rorac.inputs.config import read_settings
from rorac.inputs.headers import meaning_of, scale_in
from rorac.inputs.settings import Settings
from rorac.inputs.starter import starter_settings
from rorac.text.errors import InputError


def start(folder, files, unit=None):
    """The settings that are written, and the notes on what is left to do."""
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    starter = starter_settings(folder, [Path(f"{name}.csv") for name in files], unit)
    Settings.model_validate(written := tomllib.loads(starter.text))
    return written, " ".join(starter.to_do)


def named(entry):
    """The columns in use, as "role=header" with a plus between headers that are added up."""
    used = {role: header for role, header in entry["columns"].items() if header}
    return {f"{role}={h if isinstance(h, str) else '+'.join(h)}" for role, h in used.items()}


# For each replica its table, its columns, and a note that it must have.
PUBLIC = {
    "data_car": ("policies", "exposure=exposure,claims=numclaims,amount=claimcst0", "area (3), veh_body (2)"),
    "ohlsson": ("policies", "contracts=duration,claims=antskad,amount=skadkost", "counts the contract-years"),
    "motorins": ("policies", "contracts=Insured,claims=Claims,amount=Payment", "Zone (7)"),
    "norauto": ("policies", "exposure=Expo,claims=NbClaim,amount=ClaimAmount", "may be the average"),
    "bemtpl97": ("policies", "exposure=expo,claims=nclaims,amount=amount", "coverage (2)"),
    "brvehins": (
        "policies",
        "premium=PremTotal,contracts=ExposTotal,claims=ClaimNbRob+ClaimNbPartColl+ClaimNbTotColl,"
        "amount=ClaimAmountRob+ClaimAmountPartColl+ClaimAmountTotColl",
        "are parts of one amount",
    ),
    "singapore": ("policies", "exposure=Exp_weights", "no file has the amounts"),
    "spanish_motor": (
        "policies",
        "premium=Premium,start=Date_last_renewal,end=Date_next_renewal,claims=N_claims_year,"
        "amount=Cost_claims_year",
        "Type_risk (4)",
    ),
    "frempl": ("policies", "date=RecordBeg,exposure=Exposure,amount=ClaimAmount", "VehUsage (2)"),
    "pricing_game": (
        "policies",
        "policy=PolNum,year=CalYear,exposure=Exppdays,claims=Numtppd+Numtpbi,amount=Indtppd+Indtpbi",
        "only their values suggest it",
    ),
    "ethiopian": ("policies", "premium=PREMIUM,start=INSR_BEGIN,end=INSR_END,amount=CLAIM_PAID", "USAGE (2)"),
    "auto_claims": ("claims", "unit=CLASS,amount=PAID", "no year or date"),
    "auto_bi": ("claims", "amount=LOSS", "no year or date"),
    "ausauto_bi": ("claims", "date=AccDate,amount=AggClaim,valued=FinDate,reported=ReportDate", "Legal (2)"),
    "norfire": ("claims", "year=Year,amount=Loss", "no premium"),
    "group_medical": ("claims", "year=CLAIMYR,amount=TOTPDCHG", "RELATION (3)"),
    "nfip": (
        "claims",
        "date=dateOfLoss,amount=amountPaidOnBuildingClaim+amountPaidOnContentsClaim,claim=id",
        'could also be "netBuildingPaymentAmount"',
    ),
    "kaggle_fraud": (
        "claims",
        "policy=policy_number,date=incident_date,amount=total_claim_amount,deductible=policy_deductable",
        '"policy_annual_premium" is not used',
    ),
    "workers_compensation": (
        "claims",
        "date=DateTimeOfAccident,amount=UltimateIncurredClaimCost,claim=ClaimNumber,reported=DateReported",
        "no premium",
    ),
    "loss_reserving": (
        "totals",
        "year=AccidentYear,valued=DevelopmentYear,premium=EarnedPremNet_B,incurred=IncurLoss_B,"
        "paid=CumPaidLoss_B",
        'could also be "EarnedPremDIR_B"',
    ),
    "raa": ("totals", "year=origin,valued=development,incurred=values", "paid or incurred"),
    "raa_wide": ("totals", "year=origin", "paid or incurred"),
}


@pytest.mark.parametrize("name", quick(6, PUBLIC))
def test_public_data_sets(tmp_path, name):
    section, columns, note = PUBLIC[name]
    written, notes = start(tmp_path, {name: getattr(replicas, name)(Draw())})
    assert list(set(written["data"]) - {"valuation_date"}) == [section]
    assert named(written["data"][section]) == set(columns.split(","))
    assert note in notes


def test_counts_beside_a_list_of_claims_only_check_it(tmp_path):
    written, notes = start(tmp_path, replicas.fremtpl2(Draw()), "area")
    assert named(written["data"]["policies"]) == {"unit=Area", "policy=IDpol", "exposure=Exposure"}
    assert named(written["data"]["claims"]) == {"policy=IDpol", "amount=ClaimAmount"}
    assert "counts 197 claims, but the list of claims has 99" in notes
    assert list(written["units"]) == ["A", "B", "C"]


@pytest.mark.parametrize("language", [replicas.german, replicas.french, replicas.spanish])
def test_other_languages(tmp_path, language):
    files = language(Draw())
    data = start(tmp_path, files)[0]["data"]
    roles = ("policy", "year", "unit", "premium", "exposure")
    assert data["policies"]["columns"] == dict(zip(roles, files["a"].columns, strict=True))
    claim, policy, day, unit, *amount = files["b"].columns
    expected = {"claim": claim, "policy": policy, "date": day, "unit": unit, "amount": amount}
    assert data["claims"]["columns"] == expected


def test_an_unknown_unit_column_is_refused_with_the_likely_ones(tmp_path):
    with pytest.raises(InputError, match=r'Did you mean "VehGas".*Area \(3\)'):
        start(tmp_path, replicas.fremtpl2(Draw()), "VehGaz")


@pytest.mark.parametrize("name", ["premiums", "a"])
def test_a_premium_file_is_not_claims(tmp_path, name):
    d = Draw()
    policies = frame("Policy,Year,Line,Amount", d.ids(), 2020, "Motor", d.money())
    written, notes = start(tmp_path, {name: policies, "b": policies[:90].assign(Amount=d.money()[:90])})
    assert (written["data"]["policies"]["path"], written["data"]["claims"]["path"]) == (
        f"{name}.csv",
        "b.csv",
    )
    assert 'check that "Amount" is the premium' in notes


def history(d, cumulative):
    """Three rows for each claim, a year apart."""
    steps = d.rng.lognormal(6, 1, (d.rows, 3)).round()
    losses = d.dates().repeat(3)
    days = losses + pd.to_timedelta(np.tile([20, 385, 750], d.rows), "D")
    return d.ids().repeat(3), losses, days, (steps.cumsum(1) if cumulative else steps).ravel()


@pytest.mark.parametrize(
    ("headers", "cumulative", "rows"),
    quick(
        4,
        [
            ("Payment Date,Amount", False, "payments"),
            ("Trans Date,Incurred Movement", False, "payments"),
            ("Date,Amount", False, "payments"),
            ("Payment Date,Paid to Date", True, "valuations"),
            ("As at,Incurred", True, "valuations"),
            ("Date,Amount", True, "valuations"),
            ("Transaction Date,Incurred", True, "valuations"),
            ("Payment Date,Paid", True, "valuations"),
            ("Valuation Date,Paid", False, "payments"),
        ],
    ),
)
def test_repeated_claim_numbers(tmp_path, headers, cumulative, rows):
    claims = frame(f"Claim No,Loss Date,{headers}", *history(Draw(100), cumulative))
    written, notes = start(tmp_path, {"claims": claims.sample(frac=1, random_state=1)})
    entry = written["data"]["claims"]
    assert (entry["rows"], entry["columns"]["valued"]) == (rows, headers.split(",")[0])
    assert ".rows" not in notes


def test_repeats_are_found_in_a_file_larger_than_the_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "SAMPLE_ROWS", 100)
    claims = frame("Claim No,Loss Date,As at,Incurred", *history(Draw(2000), True)).sort_values("As at")
    assert start(tmp_path, {"claims": claims})[0]["data"]["claims"]["rows"] == "valuations"


def test_loss_runs_in_many_files(tmp_path):
    claims = frame("Claim No,Loss Date,As at,Incurred", *history(Draw(100), True)).drop(columns="As at")
    files = {f"Motor loss run Dec {2020 + run}": claims[run::3] for run in range(3)}
    entry = start(tmp_path, files)[0]["data"]["claims"]
    assert (entry["rows"], entry["unit"], len(entry["path"])) == ("valuations", "Motor", 3)


def test_files_of_lines_are_units_and_files_of_years_are_not(tmp_path):
    d = Draw(50)
    names = ("acme_motor_2019", "acme_motor_2020", "acme_home_2020")
    files = {
        name: frame("Claim No,Date,Loss", d.ids(50 * ("19" in name)), d.dates(), d.money()) for name in names
    }
    entries = start(tmp_path, files)[0]["data"]["claims"]
    assert [(entry["unit"], entry["path"]) for entry in entries] == [
        ("motor", ["acme_motor_2019.csv", "acme_motor_2020.csv"]),
        ("home", "acme_home_2020.csv"),
    ]


def test_every_file_is_used_or_named(tmp_path):
    d = Draw(50)
    claims = frame("Year,LOB,Incurred", d.whole(2018, 2020), "Motor", d.money())
    files = {"a": claims, "b": claims[::-1], "brokers": frame("Broker,Town", d.of("X", "Y"), "Bern")}
    written, notes = start(tmp_path, files)
    assert written["data"]["claims"]["path"] == "a.csv"
    assert "b.csv is not used: it is a copy of a.csv" in notes
    assert "brokers.csv is not used" in notes


@pytest.mark.parametrize(
    ("header", "amounts", "expected"),
    [
        ("Loss", lambda loss: np.clip(loss - 500, 0, 1500), "net"),
        ("Net Loss", lambda loss: loss, "net"),
        ("Paid", lambda loss: loss, None),
        ("Incurred", lambda loss: loss + 500, "ground_up"),
        ("Loss", lambda loss: loss, None),
    ],
)
def test_amounts_that_are_net_of_the_deductible(tmp_path, header, amounts, expected):
    d = Draw()
    claims = frame(f"Year,{header},Deductible,Limit", d.whole(2018, 2020), amounts(d.money()), 500, 2000)
    assert start(tmp_path, {"claims": claims})[0]["data"]["claims"].get("amounts") == expected


def test_recoveries_come_off_what_is_paid_and_reserved(tmp_path):
    d = Draw()
    claims = frame("Year,Paid,Reserve,Recoveries", d.whole(2018, 2020), d.money(), d.money(), d.money(10))
    columns = start(tmp_path, {"claims": claims})[0]["data"]["claims"]["columns"]
    assert columns["amount"] == ["Paid", "Reserve", "-Recoveries"]


@pytest.mark.parametrize(("days", "expected"), [(1734, date(2019, 9, 30)), (1826, None)])
def test_a_last_year_that_stops_short(tmp_path, days, expected):
    d = Draw(3000)
    written, _ = start(tmp_path, {"claims": frame("Loss Date,Incurred", d.dates(days=days), d.money())})
    assert written["data"].get("valuation_date") == expected


def test_lines_side_by_side_are_units(tmp_path):
    d = Draw()
    shared = d.money()
    lines = [shared * d.part(), shared * d.part()]
    written, _ = start(tmp_path, {"fires": frame("Date,Works,Stock,Total", d.dates(), *lines, sum(lines))})
    assert [entry["unit"] for entry in written["data"]["claims"]] == ["Works", "Stock"]


def test_yearly_totals_of_lines_side_by_side(tmp_path):
    d = Draw(8)
    headers = "Year,Motor Premium,Motor Losses,Home Premium,Home Losses"
    entries = start(tmp_path, {"book": frame(headers, d.ids(2010), *(d.money() for _ in range(4)))})[0][
        "data"
    ]
    assert [(entry["unit"], named(entry)) for entry in entries["totals"]] == [
        (unit, {"year=Year", f"premium={unit} Premium", f"incurred={unit} Losses"})
        for unit in ("Motor", "Home")
    ]


@pytest.mark.parametrize("split", ["Quarter", "Region"])
def test_totals_of_parts_of_a_year_or_a_unit_are_no_policies(tmp_path, split):
    d = Draw(32)
    book = frame(
        f"Year,{split},Premium,Incurred", 2010 + d.ids(0) // 4, 1 + d.ids(0) % 4, d.money(), d.money()
    )
    written, _ = start(tmp_path, {"book": book})
    assert named(written["data"]["totals"]) - {"period=Quarter"} == {
        "year=Year",
        "premium=Premium",
        "incurred=Incurred",
    }


@pytest.mark.parametrize("is_wide", [True, False])
def test_a_column_that_says_what_each_amount_is(tmp_path, is_wide):
    year, lag, paid = replicas.cells()
    kinds = {"Paid": paid, "Incurred": paid + 100}
    long = pd.concat(frame("AY,Lag,Basis,Value", year, lag, kind, values) for kind, values in kinds.items())
    table = long.pivot_table("Value", ["Basis", "AY"], "Lag").reset_index() if is_wide else long
    written, notes = start(tmp_path, {"motor": table})
    for entry, role in zip(written["data"]["totals"], ("incurred", "paid"), strict=True):
        assert (entry["only"], entry["unit"]) == ({"Basis": role.title()}, "motor")
        assert entry.get("triangle") == role or entry["columns"][role] == "Value"
    assert "triangle" not in notes


def test_rows_that_may_not_be_claims_are_pointed_out(tmp_path):
    d = Draw(36)
    months = frame("Date,Loss", pd.date_range("2018-01-31", periods=36, freq="ME"), d.money())
    assert "each month or quarter has one row" in start(tmp_path, {"a": months})[1]
    ledger = frame("Loss Date,Type,Amount", d.dates(), d.of("Premium", "Payment", "Reserve"), d.money())
    written, _notes = start(tmp_path, {"a": ledger})
    assert sorted(written["data"]["claims"]["only"]["Type"]) == ["Payment", "Reserve"]


def test_files_that_are_named_for_their_years(tmp_path):
    d = Draw(50)
    files = {
        f"{name}_{year}": frame(f"Policy,{header}", d.ids(), d.money())
        for name, header in (("policies", "Premium"), ("claims", "Loss"))
        for year in (2019, 2020)
    }
    written, notes = start(tmp_path, files)
    assert [[entry["year"] for entry in table] for table in written["data"].values()] == [[2019, 2020]] * 2
    assert "several rows" not in notes


@pytest.mark.parametrize("cumulative", [True, False])
@pytest.mark.parametrize("is_wide", [True, False])
def test_triangles_are_cumulative_or_not_by_their_values(tmp_path, cumulative, is_wide):
    triangle = frame("AY,Lag,Amount", *replicas.cells())
    if not cumulative:
        triangle["Amount"] -= triangle.groupby("AY")["Amount"].shift(fill_value=0)
    if is_wide:
        triangle = triangle.assign(Lag=12 * triangle.Lag).pivot_table("Amount", "AY", "Lag").reset_index()
    premiums = frame("Year,Earned Premium", np.arange(2010, 2018), 1500)
    written, notes = start(tmp_path, {"motor paid": triangle, "premiums": premiums})
    losses, premium = written["data"]["totals"]
    assert losses["cumulative"] == cumulative
    assert losses.get("triangle") == "paid" or losses["columns"]["paid"] == "Amount"
    assert (premium["unit"], premium["columns"]["premium"]) == (losses["unit"], "Earned Premium")
    assert not notes


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Paid (EUR 000s)", 1e3),
        ("Paid $'000", 1e3),
        ("Aufwand_TEUR", 1e3),
        ("Loss (£m)", 1e6),
        ("Loss2000", None),
    ],
)
def test_multiples_in_headers(header, scale):
    assert scale_in(header) == scale
    assert not meaning_of(header).qualifier or scale is None


def test_a_sum_in_a_title_is_no_scale():
    sums = ("Above CHF 10'000", "Large losses from 250 000 EUR", "Losses xs EUR 2.5 Mio", "Loss run MN")
    assert not any(map(scale_in, sums))
    assert scale_in("Paid in 1 000 EUR") == scale_in("Claims over 1 million, in thousands") == 1000


@pytest.mark.parametrize(
    ("title", "scale"), [("Claims above CHF 1'000", None), ("Amounts in thousands", 1000)]
)
def test_a_scale_from_a_title_is_pointed_out(tmp_path, title, scale):
    (tmp_path / "a.csv").write_text(f"{title}\nYear,LOB,Incurred\n2020,a,1500\n2020,a,2500\n")
    text = starter_settings(tmp_path, [Path("a.csv")]).text
    assert tomllib.loads(text)["data"]["claims"].get("scale") is None
    assert ("\n# scale = 1000\n" in text) == bool(scale)


HEADERS = (
    "Year Date Claim ClaimNb ClaimNo Policy LOB Amount Paid Premium Exposure Deductible Limit Lag Start End "
    "1 2 3"
)
CELLS = ("", "0", "1", "-3", "2020", "2021", "1,5", "2020-03-01", "x", "NA", "1e400", "Total")


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(HEADERS.split()), min_size=1, max_size=7), st.integers(0, 6), st.data())
def test_any_file_gives_valid_settings_or_a_message(tmp_path_factory, headers, rows, data):
    cells = [[data.draw(st.sampled_from(CELLS)) for _ in headers] for _ in range(rows)]
    written, notes = start(tmp_path_factory.mktemp("any"), {"file": pd.DataFrame(cells, columns=headers)})
    assert "file.csv" in str(written.get("data")) or "file.csv is not used" in notes


@pytest.mark.parametrize(
    ("losses", "incurred", "note"),
    [
        (["Paid", "Case reserves"], ["Paid", "Case reserves", "IBNR"], "it is added to them"),
        (["Incurred"], "Incurred", '"IBNR" is not used'),
        (["Ultimate"], "Ultimate", ""),
    ],
)
def test_ibnr_in_yearly_totals_is_never_dropped_in_silence(tmp_path, losses, incurred, note):
    table = pd.DataFrame({"Year": range(2019, 2024), "Earned premium": 1000, "IBNR": range(0, 250, 50)})
    table = table.assign(**{header: 400 - 250 * at for at, header in enumerate(losses)})
    written, notes = start(tmp_path, {"results": table})
    assert written["data"]["totals"]["columns"]["incurred"] == incurred
    assert note in notes if note else "IBNR" not in notes


def test_doubts_about_the_premium_stay_when_a_list_takes_over_the_claims(tmp_path):
    d = Draw()
    policies = frame("Policy,Year,premium_amount,net_premium,Loss", d.ids(), 2020, d.money(), d.money(), 0.0)
    policies.loc[:19, "Loss"] = d.money()[:20]
    _, notes = start(
        tmp_path, {"policies": policies, "claims": policies.loc[:19, ["Policy", "Year", "Loss"]]}
    )
    assert 'check that premium is "premium_amount". It could also be "net_premium"' in notes


POLICIES = "Policy No;Inception Date;LOB;GWP\n1;1.1.2010;M;100,5\n2;1.2.2010;F;50\n"
CLAIMS = "Policy No,Date of Loss,Line of Business,Incurred\n1,2010-05-06,Motor,70\n"


def start_texts(workspace, **files):
    for name, text in files.items():
        (workspace / f"{name}.csv").write_text(text)
    return write(workspace, [Path(f"{name}.csv") for name in files])


def write(workspace, paths):
    text = starter_settings(workspace, paths).text
    (workspace / "rorac.toml").write_text(text, encoding="utf-8")
    return text.replace("\n# ", " "), read_settings(workspace)


def test_wisconsin_needs_only_its_claim_limit(shared, tmp_path):
    folder = shared / "data" / "wisconsin"
    text, settings = write(tmp_path, [folder / "CLAIMLEVEL.csv", folder / "WiscPropFund.csv"])
    expected = read_settings(folder).data
    for guessed, known in (
        (settings.data.policies, expected.policies),
        (settings.data.claims, expected.claims),
    ):
        assert (
            Path(guessed.path).name,
            guessed.columns.model_copy(update={"claim": None}),
            guessed.units,
        ) == (
            known.path,
            known.columns,
            known.units,
        )
    assert re.findall(r"TO DO: (\w+ \w+)", text) == ["set claim_limit"]


def test_without_files_the_template_and_all_its_examples_are_valid(tmp_path):
    _, settings = write(tmp_path, [])
    assert settings.data.claims.path == "claims.csv"
    (tmp_path / "rorac.toml").write_text(
        re.sub(r"(?m)^# (?=\[|\w+ = )", "", starter_settings(tmp_path, []).text)
    )
    uncommented = read_settings(tmp_path)
    assert all((uncommented.units, uncommented.treaties, uncommented.schedule, uncommented.data.scenarios))


def test_roles_columns_and_codes_are_guessed(tmp_path):
    _text, settings = start_texts(tmp_path, a=CLAIMS, b=POLICIES, c=CLAIMS.replace("70", "80"))
    policies, claims = settings.data.policies, settings.data.claims
    assert (policies.path, claims.path) == ("b.csv", ["a.csv", "c.csv"])
    assert (policies.columns.premium, claims.columns.date) == ("GWP", "Date of Loss")
    assert policies.units == {"M": "Motor"}


@pytest.mark.parametrize(
    ("contents", "note"),
    [
        (CLAIMS.replace("Incurred", "Xyz"), 'TO DO: claims.csv has no column "amount"'),
        (CLAIMS, "TO DO: the files have no premium for Motor"),
        (CLAIMS.replace("70", "lots"), "TO DO: claims.csv, line 2"),
    ],
)
def test_what_is_left_to_do_is_said(tmp_path, contents, note):
    assert note in start_texts(tmp_path, claims=contents)[0]


@pytest.mark.parametrize(
    "contents",
    ["period,unit,loss\n7,a,5\n", "Year,EventId,Loss\n1,4,5\n", "EventId,Rate,MeanLoss\n1,0.1,5\n"],
)
def test_loss_tables_are_recognised(tmp_path, contents):
    data = start_texts(tmp_path, model=contents)[1].data
    assert (data.scenarios.path, data.claims, data.policies) == ("model.csv", None, None)


def test_one_workbook_may_hold_both(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, amount in (('A "1"', "premium"), ("B", "amount")):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["policy", "year", "unit", amount])
            sheet.write_row(1, 0, [1, 2010, "Motor", 5])
    text, settings = write(tmp_path, [Path("book.xlsx")])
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
    text, settings = start_texts(tmp_path, claims=f"{header},Year,LOB,Paid\n{rows}")
    assert settings.data.claims.columns.amount == "Paid"
    assert "open claims are understated" in text
    assert "could also be" not in text


def test_rival_amounts_are_named_and_units_still_matched(tmp_path):
    claims = "Claim #,Policy #,Loss Date,LOB,Paid,Gross Incurred,Date Paid\n9,1,2010-05-06,Motor,20,70,\n"
    text, settings = start_texts(tmp_path, a=claims, b=POLICIES)
    assert 'check that amount is "Gross Incurred". It could also be "Paid".' in text
    assert settings.data.policies.units == {"M": "Motor"}


def test_an_earned_premium_goes_with_an_exposure(tmp_path):
    policies = "Year,LOB,Annual Premium,Exposure,Earned\n2010,a,500,0.5,250\n"
    _text, settings = start_texts(tmp_path, policies=policies)
    assert settings.data.policies.columns.premium == "Earned"
    assert (
        start_texts(tmp_path, policies=policies.replace("Earned", "Other"))[1].data.policies.premium_for
        == "year"
    )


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
    text, settings = start_texts(tmp_path, policies=policies, claims=claims)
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
    text, settings = write(tmp_path, [Path("book.xlsx")])
    assert [entry.sheet for entry in settings.data.claims] == [["2010", "2011"], "Open"]
    assert "several sheets that could hold the claims" in text
