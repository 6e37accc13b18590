import gc
import os
import shutil
from pathlib import Path

import duckdb
import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, for the same last digits
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("quick", settings.get_profile("seeded"))
# No test may find the server in the profile of whoever runs it.
os.environ["PREFECT_PROFILES_PATH"] = str(Path(__file__).with_name("no-profiles.toml"))


def pytest_configure(config):
    from rorac.flows.runtime import workers

    is_quick = config.option.markexpr == "not slow"
    settings.load_profile("quick" if is_quick else "seeded")
    gc.set_threshold(10_000)
    if is_quick:
        # Beside the other workers, a short stress seems worth processes, which would find no free core.
        workers._WORTH_SHARING *= 10
        # On small tables, starting DuckDB's threads and waiting for them is a seventh of the time.
        connect = duckdb.connect
        duckdb.connect = lambda *path, config=(), **more: connect(
            *path, config=dict(config, threads=1), **more
        )


def pytest_collection_finish():
    gc.freeze()  # so that no collection of garbage goes through all the modules and tests again


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference values, which is no part of this repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import Error, sync_playwright

    installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        try:
            started = playwright.chromium.launch(executable_path=installed)
        except Error:
            if installed:
                raise
            pytest.skip("No browser: `make browser` installs one")
        yield started
        started.close()
