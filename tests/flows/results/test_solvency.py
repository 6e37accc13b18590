"""Stated reserves, other risks and solvency, from the settings to the views, the terminal and the report."""

import math

import pytest
from typer.testing import CliRunner
from workspaces import column, rows

from rorac.cli.main import app
from rorac.flows.errors import NoPlanError
from rorac.text.errors import InputError

SETTINGS = """\
currency = "EUR"
[risk]
basis = "unexpected"
[plan]
capital = "solvency"
frontier_points = 0
[solvency]
own_funds = 3e7
min_ratio = 1.5
[units.liability]
premium = 5000
contracts = 4000
max = 20000
expense_ratio = 0.1
shock = { family = "normal", mean = 4200, sd = 500 }
reserve = { mean = 4e7, sd = 3e6 }
[[other_risks]]
name = "market"
loss = { family = "normal", mean = -2e6, sd = 4e6 }
"""
SHORTFALL = 2.6652142203


def capital(contracts, reserves=3e6):
    own, market = 500 * contracts, 4e6
    variance = own**2 + reserves**2 + market**2 + own * reserves + 0.5 * market * (own + reserves)
    return SHORTFALL * math.sqrt(variance)


def command(folder, *arguments):
    return CliRunner().invoke(app, ["-C", str(folder), *arguments])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rorac.toml").write_text(SETTINGS)
    return tmp_path


@pytest.mark.parametrize("other", [0, 1e6])
def test_the_plan_grows_to_the_least_solvency_ratio(folder, other):
    done = command(folder, "run", "--direct", "--set", f"plan.other_capital={other}")
    most = max(count for count in range(20001) if capital(count) + other <= 2e7)
    today, plan = rows(folder, "FROM portfolio ORDER BY book")
    assert plan["contracts"] == most
    assert today["capital"] == pytest.approx(capital(4000))
    assert today["solvency_ratio"] == pytest.approx(3e7 / (capital(4000) + other))
    assert (today["combined_ratio"], today["expected_profit"]) == pytest.approx((0.94, 4000 * 300 + 2e6))
    assert "150.0% in the plan, on own funds of 30,000,000" in done.stdout
    assert "a year's change in the reserves and the other risk market" in done.stdout
    assert ("other_capital_twice" in column(folder, "SELECT code FROM warnings")) == bool(other)


@pytest.mark.slow
def test_the_parts_add_up_and_a_closed_unit_keeps_its_reserves(folder):
    command(folder, "run", "--direct")
    assert command(folder, "what-if", "liability=0").exit_code == 0
    for book, whole in [
        (row["book"], row["capital"]) for row in rows(folder, "FROM portfolio WHERE run_id = 2")
    ]:
        parts = rows(folder, f"FROM capital_parts WHERE run_id = 2 AND book = '{book}'")
        assert [part["part"] for part in parts] == ["underwriting", "reserves", "market"]
        assert [part["standalone"] for part in parts[1:]] == pytest.approx([SHORTFALL * 3e6, SHORTFALL * 4e6])
        sums = column(
            folder,
            f"SELECT sum(capital) FROM allocation WHERE run_id = 2 AND book = '{book}' GROUP BY method",
        )
        sums += [sum(part[key] for part in parts) for key in ("capital", "by_covariance")]
        assert sums == pytest.approx([whole] * 4)
    assert column(folder, "SELECT capital FROM portfolio WHERE book = 'proposal'") == pytest.approx(
        [capital(0)]
    )
    [alone] = column(
        folder,
        """SELECT standalone FROM latest.diversification
           WHERE book = 'current' AND measure = 'es' AND level = 0.99 AND basis = 'unexpected'""",
    )
    assert alone == pytest.approx(SHORTFALL * 9e6, rel=1e-4)


@pytest.mark.slow
def test_the_stress_and_the_report_have_them(folder):
    command(folder, "run", "--direct")
    assert command(folder, "stress", "--direct").exit_code == 0
    [case] = rows(folder, "FROM stress_cases WHERE name = 'reserves +10%'")
    assert (case["current_capital"], case["current_profit"]) == pytest.approx(
        (capital(4000, 3.3e6), 3.2e6 - 4e6)
    )
    assert command(folder, "report", "-o", "plan.html").exit_code == command(folder, "export").exit_code == 0
    page = (folder / "plan.html").read_text()
    for words in ("Solvency ratio", "Combined ratio", "Amounts in EUR", "Before diversification"):
        assert words in page


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("solvency=null", "needs own_funds"),
        ("other_risks.0.name=Liability", "Choose another name"),
        ("solvency.min_ratio=150", "min_ratio"),
        ("solvency.own_funds=1e6", "[solvency]"),
    ],
)
def test_what_cannot_be_planned_is_named(folder, change, words):
    done = command(folder, "run", "--direct", "--set", change)
    assert isinstance(done.exception, InputError | NoPlanError)
    assert words in str(done.exception)
