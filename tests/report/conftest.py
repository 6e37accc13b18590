"""Workspaces of each kind, planned once for all the tests of the report."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from further import quick
from workspaces import small_workspace

from rorac.flows.errors import NoPlanError
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.stress import run_stress
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.report.output import write_report
from rorac.text.errors import InputError

EXAMPLES = Path(__file__).parents[2] / "examples"
BY_RESULT = '[risk]\nbasis = "result"\n[dependence]\ncopula = "independent"\n'
FEWEST = "[simulation]\nscenarios = 1024\nscrambles = 2\n"
TREATIES = """
[[treaties]]
name = "large claims"
kind = "excess"
retention = [5000, 10000]
limit = 50000
optional = true
in_force = true
price = { principle = "expected_value", loading = 0.05 }

[[treaties]]
name = "dear share"
kind = "quota_share"
units = ["motor"]
share = 0.3
optional = true
in_force = true
"""
ODD_NAMES = [
    "=1+1",
    "<script>alert(1)</script>",
    "$5 to $10 \\frac",
    "東京海上の火災保険",
    "تأمين السيارات",
    "Страхование грузов",
    '<r>R&D "x"</r>',
    "Kraftfahrzeughaftpflichtversicherungsgesellschaftsbestandsübertragung" * 2,
    *(f"Commercial property, large industrial risks, northern region, branch {n}" for n in (1, 2)),
]


def stated(name, premium, sd=2.0, contracts=100):
    loss = f'{{ family = "normal", mean = 1.0, sd = {sd} }}'
    return f"[units.'{name}']\npremium = {premium}\ncontracts = {contracts}\ncontract_loss = {loss}\n"


def plan(folder, settings=None, *overrides, label=None):
    if settings is not None:
        (folder / "rorac.toml").write_text(settings, encoding="utf-8")
    with suppress(NoPlanError, InputError):
        run_plan(RunRequest(folder, list(overrides), label))
    return folder


def fitted(folder):
    """Run 1 plans, 2 stresses it, and 3 is a what-if."""
    settings = (small_workspace(folder, TREATIES) / "rorac.toml").read_text()
    plan(folder, settings.replace("frontier_points = 0", "frontier_points = 2"), label="Budget")
    run_stress(folder, samples=3)
    what_if(folder, Proposal(["motor=100"]))


def normal(folder):
    """Run 1 plans, 2 has less capital, 3 is infeasible, 4 fails at once, and 5 repeats 1."""
    units = stated("good", 1.2) + stated("bad", 0.9) + stated("steady", 1.1) + "min = 100\nmax = 100\n"
    plan(folder, units + BY_RESULT + FEWEST + "[plan]\nchange = 0.5\nfrontier_points = 2\n")
    for overrides in (["plan.capital=62"], ["plan.capital=1"], ["risk.levle=0.9"], []):
        plan(folder, None, *overrides)


def fifty(folder):
    names = [*ODD_NAMES, *(f"Unit {number}" for number in range(50 - len(ODD_NAMES)))]
    units = [
        stated(name, (0.9, 1.03)[n % 2] + n / 5000, 8 + n % 5, 2000 - 35 * n) for n, name in enumerate(names)
    ]
    rest = FEWEST + "[plan]\nchange = 0.3\nfrontier_points = 0\ngap = 0.01\n"
    plan(folder, "".join(units) + rest, label="<b>$x$</b>")


def table(folder):
    random = np.random.default_rng(1)
    rows = [
        f"{period},{unit},{random.lognormal(5, 1):.2f}"
        for period in range(1, 150)
        for unit in ("wind", "flood")
    ]
    (folder / "years.csv").write_text("period,unit,loss\n" + "\n".join(rows))
    units = "[units.wind]\npremium = 250\n[units.flood]\npremium = 150\n"
    plan(folder, '[data.scenarios]\npath = "years.csv"\nperiods = 200\n' + units)


def heavy(folder):
    """No variance, and a measure without cuts."""
    claims = 'frequency = { family = "poisson", mean = 0.1 }\n'
    claims += 'severity = { family = "pareto", alpha = 1.8, scale = 10 }\n'
    units = "".join(f"[units.{name}]\npremium = 1.5\ncontracts = 200\n{claims}" for name in ("fire", "storm"))
    rest = '[dependence]\ncopula = "t"\ncorrelation = 0.3\ndf = 4\n[risk]\nmeasure = "var"\n'
    plan(folder, units + rest + FEWEST + "[plan]\nchange = 0.5\nfrontier_points = 0\ngap = 0.05\n")


def rich(folder):
    """The premium covers even the bad years."""
    plan(folder, stated("gold", 5.0) + BY_RESULT + "[plan]\ncapital = 100\nchange = 0\nfrontier_points = 2\n")


def example(name):
    return lambda folder: plan(folder, (EXAMPLES / name / "rorac.toml").read_text())


BUILDERS = {build.__name__: build for build in (fitted, normal, rich, table, fifty, heavy)}
BUILDERS |= {name: example(name) for name in ("reinsurers", "group")}


@pytest.fixture(scope="session")
def workspace(tmp_path_factory, worker_id):
    """Gives a workspace by the name of its builder. All workers share it, so tests that add runs copy it."""
    own = tmp_path_factory.getbasetemp()
    common = own if worker_id == "master" else own.parent

    def get(name):
        folder = common / f"report-{name}"
        with FileLock(f"{folder}.lock"):
            if not folder.exists():
                folder.mkdir()
                BUILDERS[name](folder)
        return folder

    return get


@pytest.fixture(scope="session")
def report_of():
    """Gives the path of a shared workspace's report, which is written once."""

    def get(folder):
        path = folder.with_suffix(".html")
        with FileLock(f"{path}.lock"):
            return path if path.exists() else write_report(folder, path=path).path

    return get


@pytest.fixture(params=quick(4, BUILDERS))
def any_workspace(request, workspace):
    return workspace(request.param)


@pytest.fixture
def odd_names():
    return ODD_NAMES
