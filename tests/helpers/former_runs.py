"""Keeps a workspace whose runs rest on defaults that have changed since, as an earlier rorac made it.

Give that version's format, and the folder that holds its package `rorac`:

    python tests/helpers/former_runs.py 2 FOLDER
"""

import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from plans import as_toml
from workspaces import rorac, small_workspace

FEW = {"simulation": {"scenarios": 4096, "scrambles": 2}}
FITTED = {"policies": {"path": "policies.csv"}, "claims": {"path": "claims.csv"}}
TABLE = {"scenarios": {"path": "years.csv", "periods": 2000}}
PLAN = {"change": 0.2, "frontier_points": 0}
PRICE = {"principle": "expected_value", "loading": 0.3}
CLAIMS = {
    "premium": 14,
    "contracts": 100,
    "frequency": {"family": "poisson", "mean": 1},
    "severity": {"family": "lognormal", "mean": 10, "sd": 30},
}
SHOCK = {"premium": 12, "contracts": 100, "shock": {"family": "gamma", "shape": 9, "scale": 1}}
FIT = {"severity": "lognormal", "claim_limit": 1e5}
RUNS = {
    "likelihood": {"data": FITTED, "fit": FIT, "plan": PLAN},
    "no change": {
        "units": {"a": CLAIMS | {"max": 300}, "b": SHOCK, "new": SHOCK | {"contracts": 0}},
        "plan": {"frontier_points": 0},
        "stress": {"named": {"joined": {"set": {"dependence.correlation": 0.5}}}},
    },
    "shocks": {
        "units": {"a": CLAIMS | {"shock": SHOCK["shock"], "premium": 22}, "b": SHOCK | {"contracts": 0}},
        "dependence": {"correlation": 0.5},
        "plan": PLAN,
    },
    "tower": {
        "units": {"a": CLAIMS | {"expense_ratio": 0.1}, "b": SHOCK},
        "treaties": [
            {"kind": "excess", "units": ["a"], "retention": 50, "limit": 100, "price": PRICE},
            {"kind": "quota_share", "units": ["b"], "share": 0.1},
            {"kind": "excess", "units": ["a"], "retention": 150, "price": PRICE, "optional": True},
            {"kind": "quota_share", "share": 0.2},
        ],
        "plan": PLAN,
    },
    "table": {"data": TABLE},
    "table beside a unit": {"data": TABLE, "units": {"a": SHOCK}, "plan": PLAN},
    "no best return": {
        "units": {"a": SHOCK | {"premium": 8}},
        "plan": PLAN | {"objective": "rorac", "change": 0.5},
    },
    "matrix": {
        "data": FITTED,
        "fit": FIT,
        "units": {"a": SHOCK},
        "dependence": {"correlation": [[1, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 1]]},
    },
}
SINCE_FORMAT_2 = {
    "predictive": {"data": FITTED, "fit": FIT | {"method": "predictive"}, "plan": PLAN},
    "solvency": {
        "units": {"a": CLAIMS | {"reserve": {"mean": 900, "sd": 100}}, "b": SHOCK, "c": SHOCK},
        "other_risks": [{"name": "market", "loss": SHOCK["shock"], "correlation": 0.9}],
        "solvency": {"own_funds": 2000, "min_ratio": 1.5},
        "plan": PLAN,
    },
}

if __name__ == "__main__":
    number, package = int(sys.argv[1]), sys.argv[2]
    kept = Path(__file__).parents[1] / "sql" / "workspaces" / f"format{number}.tar.xz"
    with tempfile.TemporaryDirectory() as name:
        folder, losses = small_workspace(Path(name)), np.random.default_rng(1).lognormal(4, 1, 300)
        lines = [f"{period},wind,{loss:.0f}" for period, loss in enumerate(losses, 1)]
        (folder / "years.csv").write_text("\n".join(["period,unit,loss", *lines]))
        for label, tables in (RUNS | SINCE_FORMAT_2 if number > 1 else RUNS).items():
            (folder / "rorac.toml").write_text(as_toml(FEW | tables))
            rorac(folder, "run", "--direct", "--label", label, PYTHONPATH=package)
        with tarfile.open(kept, "w:xz") as archive:
            for path in sorted(
                [*folder.glob("*.csv"), *folder.glob("rorac.*"), *folder.glob(".rorac/data/*")]
            ):
                archive.add(path, path.relative_to(folder))
    print(f"Wrote {kept}")
