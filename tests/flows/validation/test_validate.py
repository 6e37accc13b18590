import pytest
from typer.testing import CliRunner
from workspaces import rows

from rorac.cli.main import app
from rorac.flows.runtime.launch import launch_plan
from rorac.flows.validation import exact_sums as validate
from rorac.models.exact import ParetoClaytonSum


@pytest.mark.parametrize(
    ("n", "alpha"),
    [
        pytest.param(n, alpha, marks=[pytest.mark.slow] if n == 100 or (n == 10 and alpha > 1.1) else [])
        for n in (2, 10, 100)
        for alpha in (1.1, 2, 3)
    ],
)
def test_a_run_with_default_options_matches_the_exact_pareto_clayton_sum(tmp_path, n, alpha):
    unit = f'premium = 0\ncontracts = 1\nshock = {{ family = "pareto", alpha = {alpha}, scale = 1 }}\n'
    tables = [f'[risk]\nlevel = 0.995\n[dependence]\ncopula = "survival-clayton"\ntheta = {1 / alpha}\n']
    (tmp_path / "rorac.toml").write_text("".join(tables + [f"[units.u{i}]\n{unit}" for i in range(n)]))
    launch_plan(tmp_path, prefect=False)
    query = "SELECT measure, value FROM latest.risk WHERE unit IS NULL AND (level = 0.995 OR measure = 'sd')"
    found, exact = {row["measure"]: row["value"] for row in rows(tmp_path, query)}, ParetoClaytonSum(n, alpha)
    assert found["es"] == pytest.approx(exact.expected_shortfall(0.995), rel=0.003)
    assert found["var"] == pytest.approx(exact.value_at_risk(0.995), rel=0.02)
    assert ("sd" in found) == (alpha > 2)
    query = "SELECT benefit FROM latest.diversification WHERE measure = 'es' AND level = 0.995 AND basis = ?"
    for basis in ("loss", "unexpected"):
        benefit = exact.diversification_benefit(0.995, "es", basis)
        assert rows(tmp_path, query, basis)[0]["benefit"] == pytest.approx(benefit, abs=0.003)


@pytest.mark.slow
def test_the_command_prints_each_error_beside_that_of_monte_carlo():
    done = CliRunner().invoke(app, ["validate", "--risks", "2"])
    assert done.exit_code == 0
    lines = [line.split() for line in done.stdout.splitlines() if line.endswith(" ok")]
    assert len(lines) == 10
    model, _, measure, exact, _, error, monte_carlo = lines[1][:7]
    assert (model, measure, exact) == ("Pareto(1.1)-Clayton", "es", "2,666.39")
    assert 100 * abs(float(error.rstrip("%"))) < float(monte_carlo.rstrip("%"))


def test_a_miss_is_named_and_has_exit_status_1(monkeypatch):
    pareto = {"family": "pareto", "alpha": 2, "scale": 1}
    wrong = validate.Benchmark("wrong copula", ParetoClaytonSum(2, 2), pareto, {"copula": "independent"})
    monkeypatch.setattr(validate, "benchmarks", lambda sizes: [wrong])
    done = CliRunner().invoke(app, ["validate"])
    assert done.exit_code == 1
    assert "1 of 1 MISSED" in done.stdout
