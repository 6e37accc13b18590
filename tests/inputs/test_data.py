"""Policies and claims: what is loaded, how it reconciles, and what is warned of."""

import duckdb
import pytest

from rorac.inputs import files
from rorac.inputs.config import read_settings
from rorac.inputs.data import data_files, fingerprint, read_data
from rorac.inputs.settings.data import DataSettings

POLICIES = "policy,year,unit,premium\n1,2010,Motor,100\n2,2010,Fire,200\n1,2011,Motor,110\n"
CLAIMS = "policy,year,unit,amount\n1,2010,Motor,50\n1,2011,Motor,70\n"


def test_wisconsin(shared):
    workspace = shared / "data" / "wisconsin"
    con = duckdb.connect()
    summary = read_data(con, workspace, read_settings(workspace).data)
    policies, claims = summary.loads
    assert (policies["rows_read"], policies["rows_kept"], policies["amount"]) == (5639, 5639, 83_434_812)
    assert (claims["rows_read"], claims["rows_kept"], claims["amount"]) == (6258, 6258, 97_536_585.35)
    assert round(claims["net_amount"]) == 84_691_249
    by_unit = con.execute(
        """SELECT unit, count(*) FILTER (year = 2010), round(any_value(net) / count(*)), round(avg(premium))
            FROM policies JOIN (SELECT unit, sum(net_amount) AS net FROM claims GROUP BY unit) USING (unit)
            GROUP BY unit ORDER BY unit"""
    ).fetchall()
    assert by_unit == [
        ("City", 156, 20_273, 24_925),
        ("County", 71, 60_612, 41_105),
        ("Misc", 123, 4_610, 7_042),
        ("School", 311, 24_814, 23_997),
        ("Town", 185, 1_586, 1_070),
        ("Village", 264, 3_548, 4_874),
    ]
    (notice,) = summary.notices
    assert notice.code == "claim_without_policy"
    assert "160856 in 2008" in notice.message


def test_without_data_the_tables_are_there_and_empty(read):
    result = read()
    assert [result.rows(f"FROM {table}") for table in ("policies", "claims", "scenarios")] == [[], [], []]
    assert (result.summary.loads, result.summary.periods) == ((), None)
    assert result.rows("SELECT table_name FROM duckdb_tables() WHERE temporary") == []


def test_net_amounts(read):
    rows = ["100,30,", "20,30,", "100,30,50", "100,,unlimited", "-40,30,10"]
    result = read(claims="year,unit,amount,deductible,Claim Limit\n" + "".join(f"2010,a,{r}\n" for r in rows))
    assert result.column("net_amount") == [70, 0, 50, 100, -40]
    assert result.column("claim_limit") == [None, None, 50, None, 10]
    assert "1 row with a negative amount (line 6)" in result.warnings["negative_amount"]


def test_claims_booked_with_the_wrong_sign_are_refused(refusal):
    assert "positive" in refusal(claims="year,unit,amount\n2010,a,-5\n2010,a,-6\n")


def test_identical_rows_are_two_claims_but_loading_again_adds_none(read):
    twice = "year,unit,amount\n2010,a,5\n2010,a,5\n"
    assert read(claims=twice).column("amount") == [5, 5]
    assert read(claims=twice).column("amount") == [5, 5]
    assert read(claims=twice.replace("5", "6", 1)).column("amount") == [6, 5]


def test_rows_keep_their_order_across_threads(read):
    count = 250_000
    result = read(
        claims="year,unit,amount\n" + "".join(f"{2000 + i % 7},u{i % 5},{i}\n" for i in range(count))
    )
    assert result.column("amount") == list(range(count))


@pytest.mark.parametrize(
    ("row", "code", "words"),
    [
        ("9,2010,Motor,5", "claim_without_policy", "policy 9 in 2010"),
        ("2,2010,Motor,5", "claim_without_policy", "policy 2 in 2010"),
        (",2010,Motor,5", "claim_without_policy", "no policy number"),
        ("1,2009,Motor,5", "claims_without_policy_year", "2009"),
        ("1,2010,Motors,5", "claims_without_policy_unit", '"Motors" = "Motor"'),
    ],
)
def test_stray_claims_are_kept_with_a_warning(read, row, code, words):
    result = read(policies=POLICIES, claims=CLAIMS + row)
    assert result.column("amount") == [50, 70, 5]
    assert list(result.warnings) == [code]
    assert words in result.warnings[code]


@pytest.mark.parametrize(
    ("row", "codes"),
    [
        ("", set()),
        ("1,2010,Motor,100", {"repeated_policy"}),
        ("3,2010,Motor,-5", {"negative_premium"}),
        ("3,2012,Motor,5", {"year_without_claims"}),
        ("3,2101,Motor,5", {"year_without_claims", "missing_years"}),
    ],
)
def test_warnings_about_policies(read, row, codes):
    assert set(read(policies=POLICIES + row, claims=CLAIMS).warnings) == codes


def test_files_with_nothing_in_common_are_refused(refusal):
    coded = POLICIES.replace("Motor", "1").replace("Fire", "2")
    assert "data.policies.units" in refusal(policies=coded, claims=CLAIMS)
    assert "1910, 1911" in refusal(policies=POLICIES, claims=CLAIMS.replace("20", "19"))


def test_exposure(read, refusal):
    header = "policy;year;unit;premium;exposure\n"
    result = read(policies=header + "1;2010;a;5;0,25\n1;2010;a;5;75%\n2;2010;a;5;1,000\n")
    assert result.column("exposure", "policies") == [0.25, 0.75, 1]
    assert not result.warnings
    sums_insured = header + "1;2010;a;5;250000\n"
    assert 'data.policies.columns.exposure = ""' in refusal(policies=sums_insured)
    assert read(policies=(sums_insured, {"columns": {"exposure": ""}})).column("exposure", "policies") == [1]


def test_columns(read, refusal):
    text = "Yr,Paid,amount,Deduct\n2010,5,9,2\n"
    keys = {"unit": "Motor", "columns": {"year": "yr", "amount": "PAID"}}
    result = read(claims=(text, keys))
    assert result.rows("SELECT year, unit, net_amount FROM claims") == [(2010, "Motor", 5)]
    assert 'data.claims.columns.deductible = "Deduct"' in result.warnings["column_not_used"]
    assert 'no column "Payd"' in refusal(claims=(text, {"columns": {"amount": "Payd"}}))
    assert read(claims=(text, {"columns": keys["columns"]})).column("unit") == ["claims"]
    assert "set data.claims.unit" in refusal(claims="year,LOB,amount\n2010,a,5\n")


def test_globs_lists_and_copies(read, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/b.csv").write_text("amount;unit;year\n2,5;motor;2011\n")
    for name in ("a.csv", "copy of a.csv", "~$a.csv"):
        (tmp_path / "in" / name).write_text(CLAIMS)
    for path in ("in/*.csv", "in\\*.csv", ["in/a.csv", "in/*.csv"]):
        result = read(claims={"path": path})
        assert result.rows("SELECT unit, amount FROM claims") == [
            ("Motor", 50),
            ("Motor", 70),
            ("Motor", 2.5),
        ]
        loads = [(load["file"], load["rows_kept"], load["rows_left_out"]) for load in result.summary.loads]
        assert loads == [("in/a.csv", 2, 0), ("in/b.csv", 1, 0), ("in/copy of a.csv", 0, 2)]
        assert list(result.warnings) == ["copied_file"]


def test_an_old_version_beside_the_new_one_gets_a_warning(read, tmp_path):
    (tmp_path / "v1.csv").write_text(CLAIMS)
    (tmp_path / "v2.csv").write_text(CLAIMS + "1,2011,Motor,8\n")
    assert "v1.csv and v2.csv have 2 rows" in read(claims={"path": "v*.csv"}).warnings["overlapping_files"]


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("claim.csv", "Did you mean claims.csv?"),
        ("no/such.csv", "there is no file no/such.csv"),
        ("*.xlsx", "no file matches"),
        (".", "is a folder"),
        ("x" * 5000, "there is no file"),
    ],
    ids=range(5),
)
def test_a_missing_file(refusal, tmp_path, path, words):
    (tmp_path / "claims.csv").write_text(CLAIMS)
    message = refusal(claims={"path": path})
    assert message.startswith("data.claims.path: ")
    assert words in message


def test_limits(refusal, monkeypatch):
    assert "limit of 1,000" in refusal(
        claims="year,unit,amount\n" + "".join(f"1,u{i},1\n" for i in range(1001))
    )
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 20)
    assert refusal(policies="not read", claims=CLAIMS).startswith("claims.csv has 0 MB; the limit is")


def test_the_fingerprint_follows_contents_and_settings_only(tmp_path):
    def mark(folder, text, **keys):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "c.csv").write_text(text)
        data = DataSettings.model_validate({"claims": {"path": "*.csv", **keys}})
        assert data_files(tmp_path / folder, data) == [tmp_path / folder / "c.csv"]
        return fingerprint(tmp_path / folder, data)

    assert mark("a", CLAIMS) == mark("b", CLAIMS)
    assert (
        len({mark("a", CLAIMS), mark("a", CLAIMS.replace("50", "51")), mark("a", CLAIMS, decimal=",")}) == 3
    )


def test_a_year_without_claims_keeps_its_policies(read):
    assert (
        "fit.years"
        in read(policies=POLICIES + "3,2012,Motor,5", claims=CLAIMS).warnings["year_without_claims"]
    )


def test_a_year_with_no_exposure_at_all_gets_a_warning(read):
    policies = (
        "year,unit,premium,exposure\n2010,Motor,100,0\n2010,Motor,30,0\n2011,Motor,0,0\n2011,Motor,9,1\n"
    )
    warnings = read(policies=policies, claims=CLAIMS).warnings
    assert list(warnings) == ["zero_exposure"]
    assert "Motor in 2010 has" in warnings["zero_exposure"]
    assert "premium of 130 and its 1 claim (50 in all)" in warnings["zero_exposure"]


@pytest.mark.parametrize(
    ("header", "part", "power", "words"),
    [
        ("Annualised Premium", 0.5, 1, "by its header"),
        ("Premium", 0.5, 0, "does not fall with the exposure in a"),
        ("Premium", 0.5, 1, None),
        ("Premium", 0.5, 0.6, None),
        ("Annual Premium", 0.997, 0, None),
    ],
)
def test_annual_premiums_beside_an_exposure(read, header, part, power, words):
    exposures = enumerate([part, 1, 1] * 30)
    rows = "".join(f"2010,a,{(400 + number % 7 * 50) * e**power},{e}\n" for number, e in exposures)
    result = read(policies=(f"year,unit,{header},exposure\n{rows}", {"columns": {"premium": header}}))
    assert words in result.warnings["annual_premium"] if words else not result.warnings


def test_numbers_are_not_taken_for_amounts(read, refusal):
    rows = "".join(f"2010,a,{1001 + number}\n" for number in range(5))
    assert 'no column "amount"' in refusal(claims="year,unit,Amount #\n" + rows)
    named = ("year,unit,Claim #\n" + rows, {"columns": {"amount": "Claim #"}})
    assert list(read(claims=named).warnings) == ["identifier_as_amount"]


def test_policies_without_a_unit_column_are_told_to_state_their_unit(refusal):
    message = refusal(policies="year,premium\n2020,5\n", claims="year,unit,amount\n2020,Motor,3\n")
    assert message.endswith("A file without a unit column needs `unit`.")
