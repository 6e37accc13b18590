"""Counts and treaty options chosen together, beside choosing one after the other."""

import tempfile
from pathlib import Path

import numpy as np

from rorac.flows.assemble.model import build_model
from rorac.flows.assemble.problem import build_problem
from rorac.flows.fit.step import fit
from rorac.flows.load import load
from rorac.inputs.config import read_settings
from rorac.optimise.planner import Planner, one_after_the_other, solve_jointly

from .books import copy_wisconsin
from .measuring import at_least

OFFER = """
[[treaties]]
kind = "excess"
retention = {retentions}
optional = true
in_force = false
price = {{ principle = "expected_value", loading = {loading} }}
"""


def compare(name: str, workspace: Path, offer: str, capital_shares: tuple[float, ...]) -> None:
    with (workspace / "rorac.toml").open("a") as file:
        file.write(offer)
    settings = read_settings(workspace)
    model = build_model(settings, fit(settings, load(workspace, settings)), {})
    assert model is not None
    assert settings.plan is not None
    planning = model.engine.planning
    today = planning.capital(model.engine.today, model.engine.measures[0])
    for share in capital_shares:
        problem = build_problem(settings.plan, model, np.array([today])).with_capital(share * today)
        joint = solve_jointly(Planner(planning), problem).objective
        assert joint is not None
        profits = [plan and planning.profit(plan) for plan in one_after_the_other(planning, problem)]
        counts_first, treaties_first = ("no plan" if each is None else f"{each:,.0f}" for each in profits)
        print(
            f"{name} at {share:.0%} of today's capital: profit {joint:,.0f} together, "
            f"{counts_first} with counts first, {treaties_first} with treaties first"
        )
        if found := [each for each in profits if each is not None]:
            at_least("Gain over the better of the two, in %", 100 * (joint - max(found)) / abs(max(found)), 0)


def main() -> None:
    with tempfile.TemporaryDirectory() as wisconsin:
        if copy_wisconsin(Path(wisconsin)):
            offer = OFFER.format(retentions=[1e7, 5e6, 2e6], loading=0.3)
            compare("Wisconsin", Path(wisconsin), offer, (1, 0.9, 0.7))
