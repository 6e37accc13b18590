"""What is loaded from files, how it reconciles, and that one reading lists all its stops."""

import duckdb
import pytest
from further import quick, slow
from shaped_files import counts, lines

from rorac.inputs import files
from rorac.inputs.config import read_settings
from rorac.inputs.files import data_files, fingerprint
from rorac.inputs.reader import read_data
from rorac.inputs.settings.data import DataSettings
from rorac.text.errors import InputError
from rorac.text.notices import Stopped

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


def test_identical_rows_are_two_claims_but_loading_again_adds_none(read):
    twice = "year,unit,amount\n2010,a,5\n2010,a,5\n"
    assert read(claims=twice).column("amount") == [5, 5]
    assert read(claims=twice).column("amount") == [5, 5]
    assert read(claims=twice.replace("5", "6", 1)).column("amount") == [6, 5]


@pytest.mark.slow
def test_rows_keep_their_order_across_threads(read):
    count = 250_000
    result = read(
        claims="year,unit,amount\n" + "".join(f"{2000 + i % 7},u{i % 5},{i}\n" for i in range(count))
    )
    assert result.column("amount") == list(range(count))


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
        assert list(result.warnings) == ["rows_left_out"]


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


def test_each_entry_has_its_own_headers_unit_and_year(shaped):
    result = shaped(
        claims=[
            (
                lines("When,Cost", "2020-03-01,5"),
                {"unit": "Travel", "columns": {"date": "When", "amount": "Cost"}},
            ),
            (lines("amount", "7", "8"), {"unit": "Motor", "year": 2019}),
        ]
    )
    assert result.rows("SELECT unit, year, amount FROM claims") == [
        ("Travel", 2020, 5),
        ("Motor", 2019, 7),
        ("Motor", 2019, 8),
    ]
    with pytest.raises(InputError, match=r"data\.claims\.1\.columns\.amount"):
        shaped(claims=[(lines("year,amount", "2020,1"), {}), (lines("year,Kind", "2020,x"), {})])


def test_scenario_entries_are_filtered_scaled_and_joined(shaped):
    wind = lines("Catalog,period,Building,Contents", "STC,1,1,2", "HIST,1,900,0", "STC,4,,5")
    keys = {
        "unit": "wind",
        "only": {"Catalog": "STC"},
        "scale": 1000,
        "columns": {"loss": ["Building", "Contents"]},
    }
    quake = lines("Year,Gross", "2,7"), {"unit": "quake", "periods": 5, "columns": {"loss": "Gross"}}
    result = shaped(scenarios=[(wind, keys), quake])
    assert result.rows("SELECT period, unit, loss FROM scenarios") == [
        (1, "wind", 3000),
        (2, "quake", 7),
        (4, "wind", 5000),
    ]
    assert (result.summary.periods, counts(result)[0]) == (5, (3, 2, 1, 0, 0))
    with pytest.raises(InputError, match="`periods` as 5, 6"):
        shaped(scenarios=[(wind, keys | {"periods": 6}), quake])


def test_one_reading_lists_the_stops_of_all_files(shaped):
    quotes = lines("year,unit,Status,premium", "2020,a,Bound,5", "2020,a,Quoted,5")
    mixed = lines("year,unit,amount,Ccy", "2020,a,5,EUR", "2020,a,500,JPY")
    assert shaped(policies=quotes, claims=mixed).stops == {
        "data.policies.only": "rows_to_choose",
        "data.claims.only": "mixed_currencies",
    }
    with pytest.raises(Stopped) as caught:
        shaped(
            policies=quotes,
            claims=[lines("year,unit,amount", "2020,a,x"), lines("year,unit,amount", "20x0,a,5")],
        )
    assert {stop.setting: stop.code for stop in caught.value.stops} == {
        "data.claims.0.path": "unreadable_file",
        "data.claims.1.path": "unreadable_file",
        "data.policies.only": "rows_to_choose",
    }


def test_files_of_one_entry_are_each_read_by_their_own_headers_and_names(shaped, tmp_path):
    (tmp_path / "Motor claims.csv").write_text(lines("Loss Date,Incurred", "2020-03-14,5"))
    (tmp_path / "Home claims.csv").write_text(lines("Schadenjahr;Schadenaufwand", "2020;7,5"))
    result = shaped(claims={"path": "*claims.csv"})
    assert result.rows("SELECT unit, year, amount FROM claims") == [("Home", 2020, 7.5), ("Motor", 2020, 5)]
    assert "amount = Schadenaufwand; all of unit Home" in result.reading


def test_undated_policies_that_are_alike_each_year_are_no_copies(shaped, tmp_path):
    for year in (2020, 2021):
        (tmp_path / f"policies {year}.csv").write_text(lines("policy,unit,premium", "1,a,5"))
    assert shaped(policies={"path": "policies*"}).column("year", "policies") == [2020, 2021]


CLAIM_SUM, POLICY_SUM = "count(*), sum(net_amount) FROM claims", "sum(exposure), sum(premium) FROM policies"


@pytest.mark.parametrize(
    ("case", "query", "expected"),
    quick(
        4,
        [
            ("claim_snapshots", CLAIM_SUM, (141, 323_544)),
            ("claim_transactions", CLAIM_SUM, (141, 255_216)),
            ("loss_runs", CLAIM_SUM, (180, 180_000)),
            ("thousands", CLAIM_SUM, (300, 300_000)),
            ("thousands_in_header", CLAIM_SUM, (3, 4550)),
            ("r_missing_values", CLAIM_SUM, (3, 106_500)),
            ("term_spans_years", "max(year), sum(amount) FROM claims", (2023, 323_544)),
            (
                "claims_with_term_dates",
                "(SELECT sum(amount) FROM claims) / sum(exposure) FROM policies",
                (658.98,),
            ),
            ("premium_transactions", POLICY_SUM, (600, 540_000)),
            ("policy_count_column", POLICY_SUM, (600, 540_000)),
            ("part_year", "150000 / sum(premium) FROM policies", (1.09,)),
            ("half_year_terms", "sum(contracts) FROM policies WHERE year = 2024", (100,)),
        ],
    ),
)
def test_cases_that_the_files_settle(shared, same_after_init, case, query, expected):
    result = same_after_init(shared / "inputs/cases" / case, policies="policies.csv", claims="claims.csv")
    assert (result.rows(f"SELECT {query}")[0], result.stops) == (pytest.approx(expected, abs=0.005), {})


@pytest.mark.parametrize(
    ("case", "setting", "remedy", "loss_ratio"),
    quick(
        2,
        [
            ("quotes_as_policies", "data.policies.only", {"status": "Bound"}, 1.2),
            ("misspelt_unit", "data.claims.units", {"Motor TPL": "motor"}, 0.6),
            ("net_claims", "data.claims.amounts", "net", 0.6),
            ("currencies", "data.claims.only", None, None),
            ("short_of_total", "data.claims.path", None, None),
            ("fraction_deductible", "data.claims.columns.deductible", None, None),
        ],
    ),
)
def test_cases_that_they_leave_open(shared, same_after_init, shaped, case, setting, remedy, loss_ratio):
    folder = shared / "inputs/cases" / case
    assert list(same_after_init(folder, policies="policies.csv", claims="claims.csv").stops) == [setting]
    if remedy:
        data, (_, section, key) = (
            {name: {"path": str(folder / f"{name}.csv")} for name in ("policies", "claims")},
            setting.split("."),
        )
        result = shaped(**data | {section: data[section] | {key: remedy}})
        ratio = "SELECT sum(net_amount) / (SELECT sum(premium) FROM policies) FROM claims"
        assert (result.rows(ratio), result.stops) == ([(pytest.approx(loss_ratio),)], {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("book", "paths"),
    [
        ("wisconsin", {"policies": "WiscPropFund.csv", "claims": "CLAIMLEVEL.csv"}),
        slow("french-motor", {"policies": "fremotor1prem0304a.csv.gz", "claims": "fremotor1sev0304a.csv.gz"}),
        slow("australian-motor", {"policies": "ausprivauto0405.csv.gz"}),
        ("danish-fire", {"claims": "danishmulti.csv"}),
        ("anu", {"claims": "*.csv"}),
        slow("prism", {"claims": "prism.csv.gz"}),
    ],
)
def test_real_books_need_only_their_paths(shared, same_after_init, book, paths):
    assert same_after_init(shared / "data" / book, **paths).stops == {}
