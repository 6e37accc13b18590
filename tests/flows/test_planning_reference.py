"""Every value of reference/planning.json: Solcà's examples, and best plans by exhaustive search."""

import json
from pathlib import Path

import pytest
from further import slow
from plans import Results, run
from small_books import FEWEST

REFERENCE = Path(__file__).resolve().parents[3] / "shared" / "reference" / "planning.json"
CASES = json.loads(REFERENCE.read_text()) if REFERENCE.exists() else [{"name": "../shared is absent"}]
BY_NAME = {case["name"]: case for case in CASES}


@pytest.mark.parametrize(
    ("name", "through"),
    [
        *((name, "functions") for name in BY_NAME),
        *(
            slow(name, "settings file") if at % 4 else (name, "settings file")
            for at, name in enumerate(BY_NAME)
        ),
    ],
)
def test_reference_value(shared, tmp_path, name, through):
    case = BY_NAME[name]
    settings = FEWEST | case["settings"]
    if "plan" in settings:
        settings = settings | {"plan": settings["plan"] | {"frontier_points": 0}}
    results = Results(settings) if through == "functions" else run(tmp_path, settings)
    expected = {key: value for key, value in case.items() if key not in ("name", "settings")}
    found = {key: READINGS[key](results, value) for key, value in expected.items()}
    assert found == dict.fromkeys(expected, True)


def _close(found, expected, **tolerance):
    assert found == pytest.approx(expected, **(tolerance or {"rel": 1e-7}))
    return True


def _today(column):
    def check(results, value):
        today = results.one("portfolio", book="current")
        assert (today["method"], today["capital_se"]) == ("closed form", 0)
        return _close(today[column], value)

    return check


def _large_book(results, value):
    _close(results.column("large_book", "share"), value["share"])
    return _close(results.column("large_book", "rorac"), [value["rorac"]] * len(value["share"]))


def _profit(results, value):
    solve = results.one("solve")
    assert solve["status"] == "optimal"
    assert solve["bound"] >= value - 5e-5
    return _close(results.one("portfolio", book="optimal")["expected_profit"], value, abs=5e-5)


def _allocation(method):
    return lambda results, value: _close(results.column("allocation", "capital", method=method), value)


READINGS = {
    "capital": _today("capital"),
    "rorac": _today("rorac"),
    "large_book": _large_book,
    "expected_profit": _profit,
    "best_plans": lambda results, plans: results.counts in plans,
    "capital_of_each": lambda results, capitals: any(
        results.one("portfolio", book="optimal")["capital"] == pytest.approx(each, rel=1e-7)
        for each in capitals
    ),
    "poisson_means": lambda results, means: _close(
        [
            count - row["min_contracts"]
            for count, row in zip(results.counts, results.rows("plan"), strict=True)
        ],
        means,
        abs=5e-4,
    ),
    "status": lambda results, status: results.one("solve")["status"] == status and status in results.failure,
    "min_capital": lambda results, value: _close(results.one("solve")["min_capital"], value, abs=5e-5),
    "at": lambda results, counts: "(with a {}, b {})".format(*counts) in results.failure,
    "covariance": _allocation("covariance"),
    "es": _allocation("es"),
}
