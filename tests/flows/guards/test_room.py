"""Work that cannot fit in memory is refused before it starts, and work that can is not."""

import re
import sys
import tracemalloc

import pytest
from further import quick
from workspaces import column, small_workspace

from rorac.flows import pipeline
from rorac.flows.assemble.fitted import Fitted
from rorac.flows.assemble.model import build_model
from rorac.flows.guards import room
from rorac.flows.publish import RunRequest
from rorac.flows.runtime import memory
from rorac.inputs.config import read_settings
from rorac.models.capital import engine as engines
from rorac.models.capital import model as models
from rorac.models.capital.engine import Workload
from rorac.models.simulation import scenarios
from rorac.models.simulation import years as ranked_years
from rorac.text.errors import InputError

GAMMA = 'contract_loss = { family = "gamma", shape = 0.5, scale = 180 }\n'
CLAIMS = (
    'frequency = { family = "poisson", mean = 0.1 }\nseverity = { family = "lognormal", mu = 6, sigma = 1 }\n'
)
COPULA = "[dependence]\ncorrelation = 0.2\n"
TREATY = '[[treaties]]\nname = "t"\nprice = { principle = "expected_value", loading = 0.3 }\n'
OTHER = (
    '[[other_risks]]\nname = "r{}"\nloss = {{ family = "normal", mean = 0, sd = 900 }}\ncorrelation = 0.1\n'
)


def stated(folder, units, size, unit=GAMMA, more=COPULA):
    simulation = f"[simulation]\nscrambles = 3\n{f'scenarios = {size}' if size else ''}\n"
    tables = "".join(f"[units.u{n}]\npremium = 110\ncontracts = 100\n{unit}" for n in range(units))
    (folder / "rorac.toml").write_text(simulation + tables + more)
    return folder


def engine_of(workspace):
    return build_model(read_settings(workspace), Fitted(), {}).engine


@pytest.mark.slow
@pytest.mark.parametrize(
    ("units", "unit", "more"),
    [
        (16, GAMMA, COPULA),
        (16, GAMMA, TREATY + 'kind = "stop_loss"\nretention = 160000'),
        (8, GAMMA, COPULA + "".join(map(OTHER.format, range(8)))),
        (16, GAMMA, ""),
        (16, GAMMA + 'shock = { family = "gamma", shape = 2, scale = 3 }\n', COPULA),
        (16, GAMMA + 'count = "poisson"\n', COPULA),
        (4, CLAIMS, TREATY + 'kind = "excess"\nretention = 3000\nlimit = 5e4\nannual_deductible = 1000'),
    ],
    ids=["copula", "stop loss", "other risks", "independent", "shocks", "random counts", "claim by claim"],
)
def test_the_estimate_grows_as_the_memory_does(tmp_path, monkeypatch, units, unit, more):
    """The caches are shrunk, as they are to a book that is large enough to be refused."""
    for module, name in ((engines, "_KEPT_RANKS"), (models, "_KEPT_VALUES"), (scenarios, "_KEPT_ORDERS")):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(ranked_years, "_KEPT_BYTES", 2**21)
    monkeypatch.setattr(engines, "_VALUES_AT_ONCE", 0)

    def traced_and_estimated(size):
        engine = engine_of(stated(tmp_path, units, size, unit, more))
        tracemalloc.start()
        try:
            engine.planning.capital(engine.today, engine.measures[0])
            engine.assess(engine.today)
            return tracemalloc.get_traced_memory()[1], Workload.of(engine).peak_bytes(size)
        finally:
            tracemalloc.stop()

    traced_and_estimated(1024)  # what is made once a process
    small, large = traced_and_estimated(2**14), traced_and_estimated(2**16)
    assert 0.7 < (large[1] - small[1]) / (large[0] - small[0]) < 1.1


@pytest.mark.parametrize(("units", "size"), quick(1, [(100, 2**22), (1000, None)]))
def test_too_large_a_book_is_refused_with_a_size_that_fits(tmp_path, monkeypatch, units, size):
    monkeypatch.setattr(room, "free_memory", lambda: 8e9)
    monkeypatch.setattr(scenarios, "draw_ranks", lambda *_: pytest.fail("the work has begun"))
    with pytest.raises(InputError, match=r"8\.0 GB is free") as refusal:
        pipeline.run_plan(RunRequest(stated(tmp_path, units, size)))
    assert column(tmp_path, "SELECT message FROM runs") == [str(refusal.value)]
    advised = int(re.search(r"simulation\.scenarios to (\d+)", str(refusal.value))[1])
    assert advised >= 2**17
    room.check_room(engine_of(stated(tmp_path, units, advised)))


@pytest.mark.parametrize(("spare", "warns"), [(1.2, True), (2, False)])
def test_a_run_that_only_just_fits_is_warned(tmp_path, monkeypatch, caplog, spare, warns):
    engine = engine_of(stated(tmp_path, 3, 2**16))
    monkeypatch.setattr(room, "free_memory", lambda: spare * Workload.of(engine).peak_bytes(2**16))
    room.check_room(engine)
    assert ("If it dies, lower simulation.scenarios" in caplog.text) == warns


def test_a_book_with_closed_forms_needs_no_room_for_scenarios(tmp_path, monkeypatch):
    monkeypatch.setattr(room, "free_memory", lambda: 1e8)
    normal = 'contract_loss = { family = "normal", mean = 90, sd = 50 }\n'
    engine = engine_of(stated(tmp_path, 100, 2**22, normal))
    assert Workload.of(engine) is None
    room.check_room(engine)


def test_units_in_the_data_are_refused_before_they_are_fitted(tmp_path, monkeypatch):
    monkeypatch.setattr(room, "free_memory", lambda: 1e8)
    monkeypatch.setattr(pipeline, "fit_or_reuse", lambda *_: pytest.fail("the work has begun"))
    with pytest.raises(InputError, match="2 units on 4,194,304 scenarios"):
        pipeline.run_plan(RunRequest(small_workspace(tmp_path), {"simulation.scenarios": 2**22}))


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "5000", "memory.stat": "anon 1000\nfile 3500"}),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "4000", "memory.max": "9000"}),
        (
            "5:cpu:/other\n4:memory:/docker/abc\n0::/",
            {"memory/memory.limit_in_bytes": "6000", "memory/memory.stat": "rss 1\ntotal_rss 2000"},
        ),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    assert memory.free_memory() == 4000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_a_limit_on_the_address_space_counts(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (1000, 1000))
    assert memory.free_memory() == 0
