"""Runs that were stored before reserves were held by default repeat as they were."""

import json

import duckdb
import pytest

from rorac.flows.fit.settings import reserve_options
from rorac.inputs.config import settings_from_json
from rorac.sql.schema import migrate, migrations


def migrated(settings, units=()):
    with duckdb.connect() as con:
        for _, path in (each for each in migrations() if each[0] <= 2):
            con.execute(path.read_text(encoding="utf-8"))
        con.execute(
            """INSERT INTO results.runs
                (run_id, status, cause, kind, started_at, finished_at, version, settings)
                VALUES (1, 'succeeded', 'manual', 'plan', now(), now(), '0', ?)""",
            [json.dumps(settings)],
        )
        con.execute("CREATE OR REPLACE TABLE results.units AS FROM results.units")  # without its constraints
        for unit in units:
            con.execute("INSERT INTO results.units (run_id, unit, source) VALUES (1, ?, 'totals')", [unit])
        migrate(con, 2)
        return settings_from_json(con.execute("SELECT settings FROM results.runs").fetchall()[0][0])


@pytest.mark.slow
@pytest.mark.parametrize("absent", [{}, {"reserves": None}])
def test_without_the_table_only_units_with_keys_of_their_own_were_developed(absent):
    units = {"a": {"tail": None}, "b.'": {"basis": "paid"}, "c": {"tail": 1.1, "reserve_method": "cape_cod"}}
    settings = migrated(absent | {"units": units})
    options = [reserve_options(settings, name) for name in units]
    assert [(each.method, each.tail.factor) for each in options] == [
        ("none", 1),
        ("chain_ladder", 1),
        ("cape_cod", 1.1),
    ]


def test_lines_of_totals_stay_apart():
    stored = {"fit": {"method": "predictive"}, "reserves": {"method": "chain_ladder", "tail": 1.0}}
    settings = migrated(stored | {"units": {"MOTOR": {"premium": 5}}}, ["Motor", "Home"])
    assert {name: own.method for name, own in settings.units.items()} == dict.fromkeys(
        ["MOTOR", "Home"], "likelihood"
    )
    assert (settings.units["MOTOR"].premium, settings.reserves.method) == (5, "chain_ladder")
