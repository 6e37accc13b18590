"""Files of other shapes give the tables that one row a contract and one row a claim would."""

import tomllib
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shaped_files import counts, lines

from rorac.inputs.data import read_data
from rorac.inputs.dates import date_in_name
from rorac.inputs.settings.data import DataSettings
from rorac.text.errors import InputError

POLICIES = lines("policy,year,unit,premium", "1,2020,Motor,100", "2,2020,Fire,200", "1,2021,Motor,110")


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
    assert list(result.warnings) == ["filter_value_missing"]
    with pytest.raises(InputError, match=r"no 44 in column \"Company\", only 43, 43.0, 7"):
        shaped(claims=(text, {"only": {"Company": 44}}))
    with pytest.raises(InputError, match='Did you mean "Company"'):
        shaped(claims=(text, {"only": {"Compny": 43}}))


def test_columns_are_added_up_and_scaled(shaped):
    text = lines(
        "year,unit,Paid,Reserve,Recovered,deductible",
        "2020,a,1.5,2,,0.5",
        "2020,a,,3,1,",
        "2020,a,0.1,0.2,0.3,",
        "Total,,1.6,5.2,1.3,",
    )
    result = shaped(claims=(text, {"scale": 1000, "columns": {"amount": ["Paid", "Reserve", "-Recovered"]}}))
    assert result.rows("SELECT amount, net_amount FROM claims") == [(3500, 3000), (2000, 2000), (0, 0)]
    assert "missing" not in result.warnings["totals_row"]


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Incurred (EUR 000s)", "1000"),
        ("paid_000s", "1000"),
        ("Loss kEUR", "1000"),
        ("Loss (€m)", "1_000_000"),
    ],
)
def test_a_scale_in_the_header_asks_for_the_setting(shaped, header, scale):
    text, keys = lines(f"year,unit,{header}", "2020,a,1.5"), {"columns": {"amount": header}}
    assert f"data.claims.scale = {scale}," in shaped(claims=(text, keys)).warnings["scale_in_title"]
    assert not shaped(claims=(text, keys | {"scale": 1})).warnings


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
        shaped(claims=[(lines("year,amount", "2020,1"), {}), (lines("year,Cost", "2020,1"), {})])


def test_lines_side_by_side(shaped, tmp_path):
    (tmp_path / "fires.csv").write_text(lines("year,Building,Contents", "2020,3,4", "2020,4,0", "2021,,3"))
    entries = [
        {"path": "fires.csv", "unit": name, "columns": {"amount": name}} for name in ("Building", "Contents")
    ]
    result = shaped(claims=entries)
    assert result.rows("SELECT unit, list(amount) FROM claims GROUP BY unit ORDER BY unit") == [
        ("Building", [3, 4]),
        ("Contents", [4, 3]),
    ]
    assert counts(result) == [(3, 2, 1, 0, 0)] * 2
    assert "correlation = 0.48" in result.warnings["shared_claims"]  # 3 × 4 / (5 × 5)


def test_claims_take_the_unit_of_their_policy_in_the_nearest_year(shaped):
    policies = POLICIES + lines("3,2020,Motor,5", "3,2021,Fire,5")
    claims = lines("policy,year,amount", "1,2020,1", "2,2021,2", "3,2020,3", "3,2022,4", "9,2020,5")
    result = shaped(policies=policies, claims=claims)
    assert result.column("unit") == ["Motor", "Fire", "Motor", "Fire", None]
    assert "1 claim (5 in all)" in result.warnings["claims_without_unit"]
    with pytest.raises(InputError, match="no policy gives one"):
        shaped(policies=policies, claims=lines("year,amount", "2020,1"))


def test_policy_numbers_that_a_program_wrote_as_floats(shaped):
    policies = lines(
        "policy,year,unit,premium", *(f"{n},2020,a,1" for n in ("1000", "100000", "007", "7", "1.10"))
    )
    claims = lines(
        "policy,year,unit,amount", *(f"{n},2020,a,1" for n in ("1000.0", "1e+05", "007", "7.00", "1.10"))
    )
    result = shaped(policies=policies, claims=claims)
    assert result.column("policy") == result.column("policy", "policies")
    assert not result.warnings


def test_a_policy_row_with_its_count_and_total(shaped):
    text = lines("exposure,N,Total cost", "0.5,0,0", "1,1,700", "1,3,900", "1,,")
    result = shaped(policies=(text, {"unit": "a", "columns": {"claims": "N", "amount": "Total cost"}}))
    assert result.rows("SELECT policy, amount, pooled FROM claims") == [
        ("row 2", 700, 1),
        *[("row 3", 300, 3)] * 3,
    ]
    assert result.rows("SELECT sum(exposure), count(premium), max(year) FROM policies") == [(3.5, 0, 1)]
    assert list(result.warnings) == ["one_year"]


def test_policies_without_a_year_are_not_set_against_several_years_of_claims(shaped):
    policies = lines("policy,unit,premium", "1,a,5")
    assert shaped(policies=policies, claims=lines("year,amount", "2020,1")).column("year", "policies") == [
        2020
    ]
    with pytest.raises(InputError, match=r"data\.policies\.year"):
        shaped(policies=policies, claims=lines("year,amount", "2020,1", "2021,1"))


PAYMENTS = st.lists(
    st.tuples(st.integers(0, 4), st.integers(0, 5), st.integers(-20_000, 90_000)), min_size=1, max_size=25
).filter(lambda rows: any(cents > 0 and month == 0 for _, month, cents in rows))


@settings(max_examples=8, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(PAYMENTS, st.integers(0, 5))
def test_payments_and_valuations_tell_the_same_history(shaped, payments, last):
    def day(month):
        return date(2020 + month // 2, 6 * (month % 2) + 1, 15)

    def gross(claim, until):
        return sum(cents for own, month, cents in payments if own == claim and month <= until) / 100

    def net(amount):
        return amount if amount < 0 else min(max(amount - 100, 0), 600)

    steps = sorted({(claim, month) for claim, month, _ in payments})
    header = "claim,year,unit,valued,amount,deductible,claim_limit"
    files = {
        "payments": [(claim, month, cents / 100) for claim, month, cents in payments],
        "valuations": [(claim, month, gross(claim, month)) for claim, month in reversed(steps)] + [(9, 5, 1)],
    }
    for kind, rows in files.items():
        text = lines(
            header, *(f"{claim},2019,a,{day(month)},{amount},100,600" for claim, month, amount in rows)
        )
        result = shaped(claims=(text, {"rows": kind}), valuation_date=min(day(last), day(4)))
        known = [(claim, month) for claim, month in steps if month <= min(last, 4)]
        history = result.rows(
            """SELECT claim::INTEGER, h.valued, round(coalesce(h.incurred, h.paid), 6)
                FROM claim_history AS h JOIN claims USING (claim_id) ORDER BY ALL"""
        )
        assert history == [(claim, day(month), round(net(gross(claim, month)), 6)) for claim, month in known]
        latest = {claim: amount for claim, _, amount in history}
        assert dict(result.rows("SELECT claim::INTEGER, round(net_amount, 6) FROM claims")) == latest
        [(read, kept, _, later, merged)] = counts(result)
        assert (read - later, kept - merged) == (kept, len(latest))


@pytest.mark.parametrize(("second", "warns"), [(40, True), (-60, False)])
def test_a_balance_among_payments_is_noticed(shaped, second, warns):
    text = lines("claim,year,unit,Paid,Reserve", "1,2020,a,0,100", f"1,2020,a,60,{second}")
    result = shaped(claims=(text, {"rows": "payments", "columns": {"amount": ["Paid", "Reserve"]}}))
    assert ("reserves_added_up" in result.warnings) == warns


def test_a_payment_and_its_reversal_leave_exactly_nothing(shaped):
    text = lines("claim,year,unit,amount", "1,2020,a,100000.1", "1,2020,a,0.2", "1,2020,a,-100000.3")
    assert shaped(claims=(text, {"rows": "payments"})).column("amount") == [0]


def test_loss_runs_in_many_files_take_their_dates_from_the_names(shaped, tmp_path):
    header = "policy,Claim No,year,unit,Incurred,Paid"
    (tmp_path / "run 31.12.2021.csv").write_text(
        lines(header, "p,1,2021,Fire,50,0", "p,2,2021,Fire,9,9", "q,1,2021,Fire,4,4")
    )
    (tmp_path / "run 30.06.2022.csv").write_text(lines(header, "p,1,2021,Motor,80,30", "q,1,2021,Fire,4,4"))
    result = shaped(
        claims={"path": "run*", "rows": "valuations", "columns": {"amount": "Incurred", "paid": "Paid"}}
    )
    assert sorted(result.rows("SELECT policy, claim, unit, amount, paid_amount FROM claims")) == [
        ("p", "1", "Motor", 80, 30),
        ("p", "2", "Fire", 9, 9),
        ("q", "1", "Fire", 4, 4),
    ]
    assert result.rows("SELECT valued, incurred, paid FROM claim_history WHERE unit = 'Motor'") == [
        (date(2021, 12, 31), 50, 0),
        (date(2022, 6, 30), 80, 30),
    ]
    assert sum(load["amount"] for load in result.summary.loads) == 93
    assert not result.warnings


@pytest.mark.parametrize(
    "name",
    [
        "lr_2022_06_30.csv",
        "2021/Q2 2022.csv",
        "run Jun2022.xlsx",
        "June 30, 2022",
        "6/30/2022",
        "202206.csv",
        "30JUN2022",
    ],
)
def test_the_day_in_a_name(name):
    assert date_in_name(name) == date(2022, 6, 30)


def test_valuations_without_claim_numbers_are_not_summed_in_silence(shaped):
    rows = (f"{policy},2020,a,{year}-12-31,5" for policy in range(3) for year in (2020, 2021))
    assert "triangle_as_claims" in shaped(claims=lines("policy,year,unit,As at,amount", *rows)).warnings


def test_claim_numbers_that_begin_again_each_year(shaped):
    text = lines("No,year,unit,amount", "1,2020,a,5", "1,2020,a,6", "1,2021,a,7")
    keys = {"rows": "payments", "columns": {"claim": "No"}}
    assert "claim_in_several_years" in shaped(claims=(text, keys)).warnings
    assert shaped(claims=(text, keys | {"columns": {"claim": ["year", "No"]}})).column("amount") == [11, 7]


def test_claim_numbers_that_repeat_ask_for_rows(shaped):
    text = lines("Claim Ref,year,unit,amount", "A,2020,a,5", "A,2020,a,6")
    assert 'data.claims.rows = "payments"' in shaped(claims=text).warnings["repeated_claims"]
    assert not shaped(claims=(text, {"rows": "claims"})).warnings


@pytest.mark.parametrize("header", ["Development Lag", "Eval Date", "k"])
def test_a_triangle_is_never_summed_in_silence(shaped, header):
    def step(year, lag):
        return f"{year + lag}-12-31" if "Date" in header else lag + 1

    cells = [
        f"{year},a,{step(year, lag)},{100 + 20 * lag}"
        for year in range(2018, 2022)
        for lag in range(2022 - year)
    ]
    text = lines(f"year,unit,{header},amount", *cells)
    try:
        said = shaped(claims=text).warnings["triangle_as_claims"]
    except InputError as error:
        said = str(error)
    assert "[data.totals]" in said
    assert not shaped(claims=(text, {"rows": "claims"})).warnings


def test_net_amounts_keep_their_value_and_are_noticed(shaped):
    text = lines(
        "year,unit,amount,deductible,claim_limit", *["2020,a,7000,1000,8000"] * 3, "2020,a,300,1000,8000"
    )
    assert "limit less the deductible" in shaped(claims=text).warnings["amounts_look_net"]
    assert not shaped(claims=(text, {"amounts": "ground_up"})).warnings
    result = shaped(claims=(text, {"amounts": "net"}))
    assert result.rows("SELECT DISTINCT amount, claim_limit, net_amount FROM claims ORDER BY 1") == [
        (1300, 7000, 300),
        (8000, 7000, 7000),
    ]


@pytest.mark.parametrize(
    ("amount", "deductible", "warns"),
    [(5e4, 0.02, True), (5e4, 2, True), (1.5, 0.02, False), (900, 5, False)],
)
def test_a_deductible_that_looks_like_a_share(shaped, amount, deductible, warns):
    result = shaped(claims=lines("year,unit,amount,deductible", f"2020,a,{amount},{deductible}"))
    assert ("deductible_looks_like_share" in result.warnings) == warns


def test_claims_that_are_only_a_header_are_refused(shaped):
    with pytest.raises(InputError, match="no rows of data"):
        shaped(policies=POLICIES, claims="policy,year,unit,amount\n")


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


@pytest.mark.parametrize(
    ("case", "table", "keys", "code", "query", "expected"),
    [
        (
            "claim_snapshots",
            "claims",
            {"rows": "valuations"},
            "repeated_claims",
            "count(*), sum(amount)",
            (141, 323_544),
        ),
        (
            "claim_transactions",
            "claims",
            {"rows": "payments"},
            "repeated_claims",
            "sum(net_amount)",
            (255_216,),
        ),
        ("term_spans_years", "claims", {}, "terms_assumed", "max(year), sum(amount)", (2023, 323_544)),
        (
            "premium_transactions",
            "policies",
            {"rows": "transactions"},
            "repeated_policy",
            "sum(exposure), avg(premium)",
            (600, 900),
        ),
        (
            "policy_count_column",
            "policies",
            {"columns": {"contracts": "Policy Count"}},
            "grouped_policies",
            "sum(exposure)",
            (600,),
        ),
        ("thousands_in_header", "claims", {"scale": 1000}, "scale_in_title", "sum(amount)", (4550,)),
    ],
)
def test_the_shared_cases(shared, connection, case, table, keys, code, query, expected):
    workspace = shared / "inputs" / "cases" / case
    data = tomllib.loads((workspace / "rorac.toml").read_text())["data"]
    said = {
        notice.code: notice.message
        for notice in read_data(connection, workspace, DataSettings.model_validate(data)).notices
    }
    assert all(f"data.{table}.{key}" in said[code] for key in keys)
    assert code in said
    data[table] |= keys
    read_data(connection, workspace, DataSettings.model_validate(data))
    assert connection.execute(f"SELECT {query} FROM {table}").fetchone() == expected
