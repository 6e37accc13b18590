"""A small book whose capital has a closed form, so that its runs are quick and have no noise."""

import pytest

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest

BOOK = """
[plan]
change = 0.3
rate_change = 0.1
frontier_points = 2

[simulation]
scenarios = 1024
scrambles = 2

[solvency]
own_funds = 3000

[units."-<img src=x onerror=alert(1)>=\\"'"]
premium = 25
contracts = 20
contract_loss = { family = "normal", mean = 20, sd = 90 }
segment = "other_motor"

[units.motor]
premium = 13
contracts = 100
price_elasticity = 6
contract_loss = { family = "normal", mean = 10, sd = 40 }
segment = "motor_liability"

[[treaties]]
name = "<b>share</b>"
programme = "Broker A"
in_force = true
kind = "quota_share"
share = [0.1, 0.3]
units = ["motor"]
commission = 0.15

[[treaties]]
name = "rival"
programme = "Broker B"
kind = "quota_share"
share = 0.2
commission = 0.1
"""


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """Gives a new workspace with one run of the book, and of these further settings."""

    def plan(more, *overrides):
        folder = tmp_path_factory.mktemp("explore")
        (folder / "rorac.toml").write_text(BOOK + more, encoding="utf-8")
        run_plan(RunRequest(folder, list(overrides)))
        return folder

    return plan
