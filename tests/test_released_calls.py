"""All that a release had in `rorac.models` and `rorac.optimise` still imports, and takes its arguments."""

import pickle
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from released_calls import arguments


def _fault(line):
    path, *then = line.split()
    module, _, name = path.partition(":")
    try:
        now = arguments(reduce(getattr, name.split("."), import_module(module)))
    except (ImportError, AttributeError) as error:
        return f"{path}: {error}"
    kept = len(now) >= len(then) and all(new in (old, f"{old}=") for old, new in zip(then, now, strict=False))
    return None if kept and all(new.endswith("=") for new in now[len(then) :]) else f"{path}: {then} is {now}"


def test_every_released_call_can_be_made():
    lines = Path(__file__).with_name("released_calls.txt").read_text().splitlines()
    assert len(lines) > 500
    assert list(filter(None, map(_fault, lines))) == []


def test_an_old_path_gives_the_same_objects():
    import rorac.models.engine
    from rorac.models.capital import Measure, measures

    assert Measure is measures.Measure
    assert pickle.loads(b"crorac.models.engine\nEngine\n.") is rorac.models.engine.Engine
    with pytest.raises(ImportError):
        from rorac.models.book import Ledger  # noqa: F401


def test_a_measure_is_named_in_any_case_and_a_wrong_name_is_refused():
    from rorac.models.capital import Measure

    assert str(Measure("VaR")) == "value at risk at 99%"
    with pytest.raises(ValueError, match="Choose from es, var, sd, shortfall"):
        Measure("ess")
