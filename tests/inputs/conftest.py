import tomllib
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pytest

from rorac.inputs.reader import DataSummary, read_data
from rorac.inputs.settings.data import DataSettings
from rorac.inputs.starter import starter_settings
from rorac.text.errors import InputError
from rorac.text.notices import Stopped, refuse, stops_among


@dataclass
class Read:
    con: duckdb.DuckDBPyConnection
    summary: DataSummary

    def rows(self, query):
        return self.con.execute(query).fetchall()

    def column(self, name, table="claims"):
        return [value for (value,) in self.rows(f"SELECT {name} FROM {table}")]

    @property
    def warnings(self):
        return {notice.code: notice.message for notice in self.summary.notices}

    @property
    def stops(self):
        """The code of each stop, by its setting."""
        return {stop.setting: stop.code for stop in stops_among(self.summary.notices)}

    @property
    def reading(self):
        return " ".join(load["reading"] for load in self.summary.loads)


@pytest.fixture(scope="session")
def connection():
    with duckdb.connect() as con:
        yield con


@pytest.fixture
def read(tmp_path, connection):
    """Reads sections given as a file's contents, as settings, or as both in a pair."""

    def read(**sections):
        tables = {}
        for section, given in sections.items():
            pair = (
                given
                if isinstance(given, tuple)
                else (None, given)
                if isinstance(given, dict)
                else (given, {})
            )
            contents, keys = pair
            tables[section] = {"path": f"{section}.csv", **keys}
            if contents is not None:
                raw = contents if isinstance(contents, bytes) else contents.encode()
                (tmp_path / tables[section]["path"]).write_bytes(raw)
        return Read(connection, read_data(connection, tmp_path, DataSettings.model_validate(tables)))

    return read


@pytest.fixture
def refusal(read):
    """The message with which reading is refused."""

    def refusal(**sections):
        with pytest.raises(InputError) as caught:
            refuse(read(**sections).summary.notices)
        assert all("\n" not in stop.message for stop in getattr(caught.value, "stops", ()))
        return str(caught.value)

    return refusal


@pytest.fixture
def stops(read):
    """The code of each stop, by its setting, whether or not the files could be read to their ends."""

    def stops(**sections):
        with pytest.raises(Stopped) as caught:
            refuse(read(**sections).summary.notices)
        assert all("\n" not in stop.message for stop in caught.value.stops)
        return {stop.setting: stop.code for stop in caught.value.stops}

    return stops


@pytest.fixture
def shaped(tmp_path, connection):
    """Like `read`, for tables that may be lists of entries, and with a valuation date."""

    def entry(name, given):
        if isinstance(given, dict):
            return given
        contents, keys = given if isinstance(given, tuple) else (given, {})
        (tmp_path / f"{name}.csv").write_text(contents, encoding="utf-8")
        return {"path": f"{name}.csv", **keys}

    def shaped(valuation_date=None, **sections):
        tables = {
            name: [entry(f"{name}{at}", each) for at, each in enumerate(given)]
            if isinstance(given, list)
            else entry(name, given)
            for name, given in sections.items()
        }
        data = DataSettings.model_validate({**tables, "valuation_date": valuation_date})
        return Read(connection, read_data(connection, tmp_path, data))

    return shaped


def _figures(con):
    tables = {
        "policies": "policy, year, unit, round(premium, 6), round(exposure, 9), round(contracts, 9)",
        "claims": "policy, year, unit, round(net_amount, 6), loss_date, round(paid_amount, 6)",
        "claim_history": "unit, year, valued, round(incurred, 6), round(paid, 6)",
        "claim_years": "*",
        "totals": "*",
        "valuation": "*",
    }
    return {
        name: con.execute(f"SELECT {own} FROM {name} ORDER BY ALL").fetchall() for name, own in tables.items()
    }


@pytest.fixture
def same_after_init(connection):
    """Reads settings that only name files, and checks that those of `init` give the same tables and stops."""

    def same_after_init(folder, **paths):
        found = []
        files = [Path(name) for own in paths.values() for name in ([own] if isinstance(own, str) else own)]
        written = tomllib.loads(starter_settings(folder, files).text)["data"]
        for data in (written, {section: {"path": path} for section, path in paths.items()}):
            result = Read(connection, read_data(connection, folder, DataSettings.model_validate(data)))
            found.append(
                (_figures(connection), sorted(result.stops.values()), result.summary.implied.get("fit"))
            )
            assert "setting_unused" not in result.warnings
        assert found[0] == found[1]
        return result

    return same_after_init
