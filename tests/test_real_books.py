"""Real books, and the faulty inputs, go from their untouched files through `init` to their known figures."""

import shutil
import tomllib

import pytest
from typer.testing import CliRunner

import rorac
from rorac.cli.main import app
from rorac.flows.workspace import load_workspace
from rorac.sql.query import run_query

QUICK = {"simulation.scenarios": 4096, "simulation.scrambles": 2, "plan.frontier_points": 0}


@pytest.fixture
def init(shared, tmp_path, monkeypatch):
    """Copies a folder, runs `rorac init` on all its files, and returns what that printed."""

    def run(folder, *options):
        shutil.copytree(shared / folder, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
        tmp_path.chmod(0o700)
        (tmp_path / "rorac.toml").unlink(missing_ok=True)
        monkeypatch.chdir(tmp_path)
        done = CliRunner().invoke(app, ["init", *sorted(path.name for path in tmp_path.iterdir()), *options])
        assert done.exit_code == 0, done.output
        return " ".join(done.output.split())

    return run


def fill_in(folder, comment, *lines):
    """Puts each line in the place of the next that starts with the comment."""
    text = (folder / "rorac.toml").read_text(encoding="utf-8")
    for line in lines:
        start = text.index(f"\n# {comment}") + 1
        text = text[:start] + line + text[text.index("\n", start) :]
    (folder / "rorac.toml").write_text(text, encoding="utf-8")


def loaded(folder, query):
    load_workspace(folder)
    return [tuple(row) for row in run_query(folder, query)[1]]


def to_the_cent(rows):
    return [pytest.approx(row, abs=0.006) for row in rows]


@pytest.mark.slow
def test_french_motor(init, tmp_path):
    init("data/french-motor", "--unit", "Channel")
    totals = """FROM (SELECT count(*), round(sum(premium)) FROM policies),
        (SELECT count(*), sum(amount) FROM claims)"""
    assert loaded(tmp_path, totals) == [(51_949, 22_269_898, 9_246, 11_102_932)]
    matched = (
        "SELECT unit, sum(amount) FROM claims SEMI JOIN policies USING (policy, year) GROUP BY 1 ORDER BY 1"
    )
    assert loaded(tmp_path, matched) == [("A", 5_603_669), ("B", 966_211), ("L", 2_781_660)]


@pytest.mark.slow
def test_australian_motor(init, tmp_path):
    assert "no premium for old cars, oldest cars" in init("data/australian-motor", "--unit", "VehAge")
    totals = """FROM (SELECT count(*), sum(exposure) FROM policies),
        (SELECT count(*), sum(amount) FROM claims)"""
    assert loaded(tmp_path, totals) == to_the_cent([(67_856, 31_800.82, 4_937, 9_314_604.44)])
    text = (tmp_path / "rorac.toml").read_text()
    assert all(f"has lost {loss}" in text for loss in ("284.87", "284", "313.77", "291.3"))


@pytest.mark.slow
def test_danish_fire(init, tmp_path):
    init("data/danish-fire")
    assert loaded(tmp_path, "SELECT unit, sum(amount) FROM claims GROUP BY 1 ORDER BY 1") == to_the_cent(
        [("Building", 3_953.49), ("Contents", 2_857.29), ("Profits", 524.71)]
    )
    # Without a premium there is capital, and no plan.
    run = rorac.run(tmp_path, overrides=QUICK)
    assert run.portfolio.book.tolist() == ["current"]
    assert run.allocation.capital.min() > 0
    # One fire hits several covers, which ties their years more than the usual correlation does.
    usual = rorac.run(tmp_path, overrides=QUICK | {"dependence.correlation": 0.25})
    assert run.portfolio.capital[0] > 1.03 * usual.portfolio.capital[0]


@pytest.mark.slow
def test_anu(init, tmp_path):
    # The last loss is of 20 July, and the last report of 3 August.
    assert "up to 2022-08-03" in init("data/anu")
    assert loaded(
        tmp_path, "SELECT unit, count(*), sum(net_amount) FROM claims GROUP BY 1 ORDER BY 1"
    ) == to_the_cent(
        [
            ("Group Personal Accident", 148, 218_485.78),
            ("Motor", 318, 1_748_602.89),
            ("Travel", 2_107, 3_177_191.67),
        ]
    )


@pytest.mark.slow
def test_prism(init, tmp_path):
    init("data/prism")
    query = "SELECT count(*), sum(net_amount), sum(net_amount) FILTER (unit = 'Auto') FROM claims"
    assert loaded(tmp_path, query) == to_the_cent([(34_244, 1_208_755_401.97, 172_109_751.93)])
    assert "reserves" not in tomllib.loads((tmp_path / "rorac.toml").read_text())


@pytest.mark.slow
def test_schedule_p_asks_for_a_company_and_a_date(init, tmp_path):
    printed = init("data/schedule-p")
    assert "choose one company with `only`" in printed
    assert "set valuation_date" in printed
    fill_in(tmp_path, "only =", "only = { GRCODE = 5185 }")
    fill_in(tmp_path, "valuation_date =", "valuation_date = 2007")
    query = """SELECT count(DISTINCT unit), sum(premium), sum(incurred), sum(paid)
        FROM totals WHERE year + lag = 2008"""
    assert loaded(tmp_path, query) == [(5, 1_405_707, 829_885, 665_262)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("book", "options", "comment", "lines"),
    [
        ("french-motor", ["--unit", "Channel"], "", []),
        ("australian-motor", ["--unit", "VehAge"], "premium = ", ["premium = 400"] * 4),
        ("danish-fire", [], "premium = ", ["premium = 5", "premium = 3.6", "premium = 0.7"]),
        ("anu", [], "premium = ", ["premium = 250", "premium = 2500", "premium = 3000"]),
        ("prism", [], "premium = ", ["premium = 300000", "premium = 1800000"]),
        ("wisconsin", [], "claim_limit =", ["claim_limit = 25e6"]),
    ],
)
def test_each_book_is_planned_with_five_lines_at_most(init, tmp_path, book, options, comment, lines):
    init(f"data/{book}", *options)
    fill_in(tmp_path, comment, *lines)
    books = rorac.run(tmp_path, overrides=QUICK).portfolio.set_index("book")
    assert 0 < books.capital["optimal"] <= 1.05 * books.capital["current"]
    assert books.expected_profit["optimal"] >= books.expected_profit["current"]


CLAIMS = "SELECT count(*), sum(net_amount) FROM claims"
CONTRACTS = "SELECT sum(coalesce(contracts, 1)), sum(premium) FROM policies WHERE year = 2023"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "query", "expected"),
    [
        ("claim_snapshots", CLAIMS, (141, 323_544)),
        ("claim_transactions", CLAIMS, (141, 255_216)),
        (
            "term_spans_years",
            "SELECT sum(amount) / (SELECT sum(exposure) FROM policies) FROM claims",
            (539.24,),
        ),
        ("premium_transactions", CONTRACTS, (200, 180_000)),
        ("policy_count_column", CONTRACTS, (200, 180_000)),
        ("float_policy_ids", "SELECT count(*) FROM claims SEMI JOIN policies USING (policy, year)", (321,)),
        ("r_missing_values", CLAIMS, (3, 106_500)),
        ("thousands_in_header", CLAIMS, (3, 4_550)),
        ("merged_terms", CLAIMS, (4, 63_500)),
        ("two_row_header", CLAIMS, (3, 16_000)),
        (
            "excel_1904_numbers",
            "SELECT list(year ORDER BY amount)::VARCHAR FROM claims",
            ("[2021, 2022, 2023]",),
        ),
        ("partitioned_year", CLAIMS, (3, 16_000)),
    ],
)
def test_cases_that_the_files_settle(init, tmp_path, case, query, expected):
    init(f"inputs/cases/{case}")
    assert loaded(tmp_path, query) == to_the_cent([expected])


@pytest.mark.parametrize(
    ("case", "note"),
    [
        ("fraction_deductible", "share"),
        ("uncalculated_formula", "formula"),
        ("empty_claims", "no rows"),
        ("oasis_three_perspectives", "gul_S1_splt.csv is not used"),
        ("oasis_rounded_weight", "periods"),
        ("oasis_melt_without_rates", "period loss table"),
        ("several_catalogues", "several catalogues"),
    ],
)
def test_cases_that_they_do_not_are_named(init, case, note):
    assert note in init(f"inputs/cases/{case}").partition("Marked TO DO")[2]
