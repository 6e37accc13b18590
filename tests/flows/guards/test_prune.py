"""`rorac prune` frees old kept data, and nothing that is still needed."""

import shutil

import pytest
from further import quick
from workspaces import add_claim, column, rorac, small_workspace

from rorac.cli.workspace import print_pruned
from rorac.flows.findings import Findings
from rorac.flows.guards.prune import Pruned, prune
from rorac.flows.load import load, recall
from rorac.flows.publish import RunRequest, publish
from rorac.flows.workspace import load_workspace
from rorac.inputs.config import read_settings
from rorac.sql.approvals import approve
from rorac.sql.connections import StoreError
from rorac.text.errors import InputError
from rorac.text.notices import Notice


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Runs 1 to 3 are baselines, 4 to 6 experiments. 1 and 5 share their data. A later load has no run."""
    workspace = small_workspace(tmp_path_factory.mktemp("history"))
    first, settings = (workspace / "claims.csv").read_text(), read_settings(workspace)
    for run_id in range(1, 7):
        (workspace / "claims.csv").write_text(first)
        add_claim(workspace, 1 if run_id == 5 else run_id)
        loaded = load(workspace, settings)
        publish(RunRequest(workspace, ["seed=1"] * (run_id > 3)), settings, loaded, loaded.findings, None)
    add_claim(workspace)
    load_workspace(workspace)
    return workspace


@pytest.fixture
def workspace(history, tmp_path):
    return shutil.copytree(history, tmp_path / "workspace")


def kept(workspace):
    return {path: path.stat().st_size for path in (workspace / ".rorac" / "data").iterdir()}


def can_be_repeated(workspace, run_id):
    try:
        return bool(recall(workspace, run_id))
    except InputError as error:
        return "rorac prune" not in str(error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keep", "lost"), quick(1, [(2, [1, 4, 5]), (0, [1, 2, 4, 5]), (3, [4]), (10**30, [4])])
)
def test_just_the_runs_that_it_names_cannot_be_repeated(workspace, keep, lost):
    before, store = kept(workspace), (workspace / "rorac.duckdb").read_bytes()
    foreseen = prune(workspace, keep, dry_run=True)
    assert kept(workspace) == before
    pruned = prune(workspace, keep)

    assert pruned == foreseen
    assert pruned.unrepeatable == lost == [run for run in range(1, 7) if not can_be_repeated(workspace, run)]
    assert pruned.freed_bytes == sum(before.values()) - sum(kept(workspace).values())
    assert column(workspace, "SELECT kept_as FROM store.loaded")[0] in {path.name for path in kept(workspace)}
    assert (workspace / "rorac.duckdb").read_bytes() == store
    assert prune(workspace, keep).files == 0


def test_a_second_reading_of_the_same_data_is_freed(workspace):
    [name] = column(workspace, "SELECT data_hash || '-' || version FROM baseline.runs")
    own = workspace / ".rorac" / "data" / f"{name}.duckdb"
    shutil.copy(own, own.with_name(f"{name.partition('-')[0]}-0.0.1+old.duckdb"))
    pruned = prune(workspace, 99)
    assert (pruned.files, pruned.unrepeatable, own.exists()) == (2, [4], True)


@pytest.mark.slow
def test_only_plans_count_and_labelled_and_approved_runs_are_spared(tmp_path):
    workspace = small_workspace(tmp_path)
    settings = read_settings(workspace)

    def run(failure=None, notices=(), **request):
        add_claim(workspace)
        loaded = load(workspace, settings)
        findings = Findings(notices=notices)
        return publish(RunRequest(workspace, **request), settings, loaded, findings, failure)

    old, _labelled, approved, _last_but_one = run(), run(label="board"), run(overrides=["seed=2"]), run()
    approve(workspace, approved)
    run()
    others = [run("no plan"), run(overrides=["seed=1"]), run(parent_run=old)]
    others.append(run(notices=[Notice("data_shrank", "")]))
    run(overrides=["seed=3"])  # the latest
    assert prune(workspace, 2).unrepeatable == [old, *others]


@pytest.mark.parametrize("spoil", [lambda store: store.unlink(), lambda store: store.write_text("x")])
def test_without_a_store_to_say_what_is_needed_nothing_is_freed(workspace, spoil):
    before = kept(workspace)
    spoil(workspace / "rorac.duckdb")
    with pytest.raises(StoreError):
        prune(workspace, 1)
    assert kept(workspace) == before


def test_the_command_names_the_runs(workspace, capsys):
    assert "Runs 1, 4, 5 can no longer be repeated" in rorac(workspace, "prune", "--keep", 2).stdout
    print_pruned(Pruned(9, 6e9, 2e7, [1, 2, *range(4, 300)]), dry_run=True)
    assert capsys.readouterr().out.startswith(
        "Would free 6.0 GB in 9 files, leaving 20 MB of kept data.\nRuns 1, 2, 4 to 299 could no longer"
    )
