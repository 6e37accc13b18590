from dataclasses import dataclass

import duckdb
import pytest

from rorac.inputs.data import DataSummary, read_data
from rorac.inputs.settings.data import DataSettings
from rorac.text.errors import InputError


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
            read(**sections)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal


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
