import tomllib

import pandas as pd
import pytest
from workspaces import SETTINGS, small_workspace

import rorac


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """A workspace whose run 1 is of its settings as they stand."""
    workspace = small_workspace(tmp_path_factory.mktemp("api") / "my" / "workspace")
    rorac.run(workspace)
    return workspace


@pytest.fixture(scope="session")
def book(folder):
    """The same book as arguments of `rorac.run`."""
    settings = tomllib.loads(SETTINGS)
    del settings["data"]
    return {"settings": settings} | {
        name: pd.read_csv(folder / f"{name}.csv") for name in ("policies", "claims")
    }


@pytest.fixture(scope="session")
def held(book):
    return rorac.run(**book)
