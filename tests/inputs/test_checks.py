"""What is asked of every table: its scale and currency, its filters, rows that count twice, and idle keys."""

import pytest
from shaped_files import counts, lines

from rorac.text.errors import InputError


def test_only_keeps_rows_and_counts_the_others(shaped):
    text = lines(
        "Company,Status,year,unit,amount",
        "43.0,open,2020,a,1",
        "43,Closed,2020,a,2",
        "43,Void,2020,a,4",
        "7,Open,,a,junk",
    )
    result = shaped(claims=(text, {"only": {"company": 43, "Status": ["Open", "Closed", "Reopned"]}}))
    assert result.column("amount") == [1, 2]
    assert counts(result) == [(4, 2, 2, 0, 0)]
    assert result.stops == {"data.claims.only": "rows_to_choose"}
    with pytest.raises(InputError, match=r"no 44 in column \"Company\", only 43, 43.0, 7"):
        shaped(claims=(text, {"only": {"Company": 44}}))
    with pytest.raises(InputError, match='Did you mean "Company"'):
        shaped(claims=(text, {"only": {"Compny": 43}}))


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Incurred (EUR 000s)", 1e3),
        ("paid_000s", 1e3),
        ("Loss kEUR", 1e3),
        ("Loss (€m)", 1e6),
        ("amount_k", 1e3),
        ("Loss in cents", 0.01),
    ],
)
def test_a_scale_in_the_header_holds_unless_another_is_stated(shaped, header, scale):
    text = lines(f"year,unit,{header}", "2020,a,1.5")
    assert shaped(claims=text).column("amount") == [1.5 * scale]
    assert shaped(claims=(text, {"scale": 1})).column("amount") == [1.5]


def test_a_scale_in_the_title_stops(read):
    text = lines("year,unit,amount", "2020,a,5")
    for title in ("Claims in thousands", "Claims (£000)", "Schäden in TEUR", "USD '000", "in €m"):
        assert read(claims=f"{title}\n{text}").stops == {"data.claims.scale": "ambiguous_value"}
    assert not read(claims=(f"in thousands\n{text}", {"scale": 1000})).warnings
    for title in ("Claims of 2000", "Claims above $1,000", "Claims above CHF 1'000", "The 2000s"):
        assert not read(claims=f"{title}\n{text}").warnings


def test_a_deductible_beside_amounts_in_thousands(shaped):
    text = lines("year,unit,Loss (000s),Deductible", "2020,a,1.5,500", "2020,a,2.5,500")
    assert shaped(claims=text).column("net_amount") == [1000, 2000]
    assert shaped(claims=text.replace("500", "0.5")).stops["data.claims.scale"] == "ambiguous_value"
    assert shaped(claims=(text.replace("500", "0.5"), {"scale": 1000})).column("net_amount") == [1000, 2000]


def test_a_second_currency_stops_until_it_has_its_rate(shaped):
    text = lines("year,unit,amount,Ccy", "2010,a,5,EUR", "2010,a,5,eur")
    assert not shaped(claims=text).warnings
    text += "2010,a,500,JPY\n"
    assert shaped(claims=text).stops == {"data.claims.only": "mixed_currencies"}
    each = shaped(claims=[(text, {"only": {"Ccy": "EUR"}}), (text, {"only": {"Ccy": "JPY"}, "scale": 0.01})])
    assert (each.column("amount"), each.stops) == ([5, 5, 5], {})
    assert not shaped(claims=(text, {"only": {"Ccy": ["EUR", "JPY"]}})).stops


def test_files_in_different_currencies_stop(shaped):
    policies, claims = lines("year,unit,Premium EUR", "2020,a,9"), lines("year,unit,Loss (USD)", "2020,a,5")
    assert shaped(policies=policies, claims=claims).stops == {"data.claims.scale": "mixed_currencies"}
    assert not shaped(policies=policies, claims=(claims, {"scale": 0.9})).stops


@pytest.mark.parametrize(("rejected", "stops"), [(900, True), (0, False)])
def test_rejected_claims_stop_if_they_have_an_amount(shaped, rejected, stops):
    text = lines("year,unit,Status,amount", "2020,a,Open,500", f"2020,a,Rejected,{rejected}")
    assert shaped(claims=text).stops == ({"data.claims.only": "rows_to_choose"} if stops else {})
    for kept in (["Open"], ["Open", "Rejected"]):
        assert not shaped(claims=(text, {"only": {"Status": kept}})).stops


def test_an_old_version_beside_the_new_one_stops(read, tmp_path):
    old = lines("policy,year,unit,amount", "1,2010,a,50", "1,2011,a,70")
    (tmp_path / "v1.csv").write_text(old)
    (tmp_path / "v2.csv").write_text(old + "1,2011,a,8\n")
    assert read(claims={"path": "v*.csv"}).stops == {"data.claims.path": "overlapping_files"}
    assert not read(claims={"path": "v*.csv", "rows": "claims"}).stops


@pytest.mark.parametrize(
    ("section", "header"),
    [("policies", "year,unit,premium"), ("claims", "year,unit,amount"), ("scenarios", "period,unit,loss")],
)
def test_a_total_under_any_name_is_left_out(read, section, header):
    text = f"{header}\n1,a,5\n1,b,6.5\n1,Group,11.5\n2,a,1\n2,b,2\n2,Group,3\n"
    assert set(read(**{section: text}).column("unit", section)) == {"a", "b"}
    for kept in (text.replace("Group,3", "Group,4"), (text, {"units": {"Group": "Group"}})):
        assert "Group" in read(**{section: kept}).column("unit", section)


def test_a_unit_that_is_the_sum_by_round_figures_is_kept(read):
    rows = (f"{year},{unit}" for year in (2020, 2021) for unit in ("a,100", "b,100", "c,200"))
    assert len(read(policies=lines("year,unit,premium", *rows)).rows("FROM policies")) == 6


def test_units_that_are_nearly_the_same_stop(read):
    text = lines("year,unit,amount", "2020,Motor TPL,500", "2020,Motor-TPL,400")
    assert read(claims=text).stops == {"data.claims.units": "similar_units"}
    for name in ("Motor TPL", "Motor-TPL"):
        assert not read(claims=(text, {"units": {"Motor TPL": "Motor TPL", "Motor-TPL": name}})).stops
    assert not read(claims=text.replace("400", "4")).stops
    assert len(set(read(claims=text.replace("Motor-TPL", "Motor TPL.")).column("unit"))) == 1


PERIODS = "period,unit,loss\n1,wind,5\n2,wind,7\n"


@pytest.mark.parametrize("given", [{"seed": 5}, {"samples": 3}, {"sheet": "losses"}, {"table": "losses"}])
def test_a_key_that_changes_nothing_is_named(read, given):
    plain = read(scenarios=(PERIODS, {"periods": 2, "separator": ","}))
    assert "setting_unused" not in plain.warnings
    expected, [key] = plain.rows("FROM scenarios"), given
    found = read(scenarios=(PERIODS, {"periods": 2, **given}))
    assert f"data.scenarios.{key} has no effect" in found.warnings["setting_unused"]
    assert found.rows("FROM scenarios") == expected


def test_an_entry_of_a_units_map_that_meets_no_row_is_named(read):
    found = read(scenarios=(PERIODS, {"periods": 2, "units": {"WIND": "storm", "wnid": "storm"}}))
    assert found.warnings["setting_unused"].startswith("data.scenarios.units.wnid has no effect")


CLAIMS = "date,unit,amount\n2020-03-04,a,5\n2021-05-06,a,7\n"
POLICIES = "year,unit,premium\n2020,a,5\n2021,a,7\n"
TOTALS = "year,unit,paid\n2020,a,5\n2021,a,7\n"
EVENTS = "event,rate,unit,loss\n1,0.5,wind,5\n"
TRIANGLE = "year,lag,unit,paid\n2020,1,a,5\n2020,2,a,7\n2021,1,a,6\n"


@pytest.mark.parametrize(
    ("section", "key", "value", "idle", "at_work"),
    [
        ("claims", "date_order", "dmy", CLAIMS, CLAIMS.replace("2020-03-04", "04/03/20")),
        ("claims", "date_origin", "sas", CLAIMS, CLAIMS.replace("2020-03-04", "22000")),
        ("claims", "decimal", ",", CLAIMS, CLAIMS.replace(",5\n", ",5.000\n")),
        ("claims", "amounts", "net", CLAIMS, "year,unit,amount,deductible\n2020,a,5,1\n"),
        ("policies", "exposure_in", "days", POLICIES, POLICIES.replace("premium", "exposure")),
        ("policies", "scale", 1000, POLICIES.replace("premium", "contracts"), POLICIES),
        ("totals", "cumulative", True, TOTALS, TRIANGLE),
        ("scenarios", "seed", 2, PERIODS, EVENTS),
        ("scenarios", "samples", 2, EVENTS, "period,sample,unit,loss\n1,1,wind,5\n"),
    ],
)
def test_a_key_is_named_only_where_the_file_has_no_use_for_it(read, section, key, value, idle, at_work):
    warnings = read(**{section: (idle, {key: value})}).warnings
    assert warnings["setting_unused"].startswith(f"data.{section}.{key} has no effect")
    assert "setting_unused" not in read(**{section: (at_work, {key: value})}).warnings


@pytest.mark.parametrize(("key", "value"), [("unit", "b"), ("year", 2019)])
def test_a_column_whose_place_a_key_takes_is_named(read, key, value):
    warnings = read(policies=(POLICIES, {key: value, "columns": {key: key, "premium": "premium"}})).warnings
    assert warnings["setting_unused"].startswith(f"data.policies.columns.{key} has no effect")


def test_a_key_that_one_of_the_files_needs_is_not_named(read, tmp_path):
    (tmp_path / "a.csv").write_text(CLAIMS)
    (tmp_path / "b.csv").write_text("date,unit,amount\n04/03/20,a,9\n")
    assert "setting_unused" not in read(claims={"path": "*.csv", "date_order": "dmy"}).warnings


def test_entries_of_which_only_some_pick_a_sample_are_refused(shaped):
    table = "period,sample,unit,loss\n1,1,{0},5\n1,2,{0},7\n"
    with pytest.raises(InputError, match="only some pick a `sample`"):
        shaped(scenarios=[(table.format("wind"), {"sample": 1}), table.format("quake")])


@pytest.mark.parametrize(
    ("header", "real", "unreal"), [("Status", "Live", "Offer"), ("Bound", "Y", "N"), ("is_quote", 0, 1)]
)
def test_quotes_stop_by_their_status_or_their_flag(shaped, header, real, unreal):
    text = lines(f"year,unit,premium,{header}", f"2020,a,5,{real}", f"2020,a,5,{unreal}")
    assert shaped(policies=text).stops == {"data.policies.only": "rows_to_choose"}
    assert not shaped(policies=(text, {"only": {header: real}})).warnings


def test_currencies_are_known_by_their_codes_under_any_header(shaped):
    text = lines("year,unit,amount,ISO", "2020,a,5,EUR", "2020,a,5,PLN")
    assert shaped(claims=text).stops == {"data.claims.only": "mixed_currencies"}
    assert not shaped(claims=text.replace("amount", "Amount EUR")).stops
