"""Tables as databases and data lakes keep them: split over folders, or behind a view."""

import json
import lzma
from pathlib import Path

import duckdb
import pytest
from archives import zipped
from further import quick

CLAIMS = [(2021, "Fire & theft/EU", 5000), (2022, "Motor", 8000), (2023, "Motor", 3000)]
TABLE = f"(FROM (VALUES {', '.join(map(str, CLAIMS))}) AS _(year, unit, amount))"
QUERY = "SELECT year, unit, amount FROM claims ORDER BY year"


@pytest.mark.parametrize("kind", ["parquet", "csv"])
@pytest.mark.parametrize("keys", quick(1, ["year", "unit, year"]))
def test_columns_in_the_names_of_folders(read, tmp_path, kind, keys):
    duckdb.execute(f"COPY {TABLE} TO '{tmp_path}/lake' (FORMAT {kind}, PARTITION_BY ({keys}))")
    assert read(claims={"path": f"lake/**/*.{kind}"}).rows(QUERY) == CLAIMS
    files = {str(path.relative_to(tmp_path)): path.read_bytes() for path in tmp_path.rglob(f"*.{kind}")}
    assert read(claims=(zipped(files), {"table": "*"})).rows(QUERY) == CLAIMS


def test_the_same_rows_in_two_folders_are_no_copy(read, tmp_path):
    for year in (2021, 2022):
        (tmp_path / f"year={year}").mkdir()
        (tmp_path / f"year={year}/c.csv").write_text("unit,amount\na,5\n")
    assert read(claims={"path": "*/c.csv"}).rows(QUERY) == [(2021, "a", 5), (2022, "a", 5)]


@pytest.mark.parametrize("text", ["year,unit,amount\n2019,a,5\n,,\n", "date,amount\n2019-03-04,5\n,\n"])
def test_a_file_knows_its_year_better_than_its_folder(read, tmp_path, text):
    (tmp_path / "unit=a/year=2024").mkdir(parents=True)
    assert read(claims=(text, {"path": "unit=a/year=2024/c.csv"})).rows(QUERY) == [(2019, "a", 5)]


@pytest.mark.parametrize(("name", "warnings"), [("my book", []), ("copy", ["rows_left_out"])])
@pytest.mark.parametrize("keys", [{}, {"table": "claims"}])
def test_a_view_that_names_its_own_catalogue(read, name, warnings, keys):
    """DuckDB 1.5 wrote the file. Its view `claims` reads "my book".named, and that "my book".main.raw."""
    contents = lzma.decompress(Path(__file__).with_name("views_1_5.duckdb.xz").read_bytes())
    result = read(claims=(contents, {"path": f"{name}.duckdb", **keys}))
    assert (result.rows(QUERY), list(result.warnings)) == (CLAIMS, warnings)


def test_a_folder_is_answered_with_the_pattern_for_its_files(refusal, tmp_path):
    duckdb.execute(f"COPY {TABLE} TO '{tmp_path}/lake' (FORMAT parquet, PARTITION_BY (year))")
    assert '"lake/**/*.parquet"' in refusal(claims={"path": "lake"})


# What pyarrow notes of a column `date` in the zone Australia/Sydney.
SYDNEY = (
    "/////5gAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAEAAAAUAAAAEAAUAAgABgAHAAwAAAAQ"
    "ABAAAAAAAAEKEAAAACAAAAAEAAAAAAAAAAQAAABkYXRlAAAAAAgADAAGAAgACAAAAAAAAgAEAAAAEAAAAEF1c3RyYWxpYS9TeWRu"
    "ZXkAAAAAAAAAAA=="
)


def noted_by_pandas(zone):
    return {"pandas": json.dumps({"columns": [{"name": "date", "metadata": {"timezone": zone}}]})}


@pytest.mark.parametrize(
    ("notes", "years"),
    [
        ({"ARROW:schema": SYDNEY}, [2021, 2021]),
        (noted_by_pandas("America/New_York"), [2020, 2020]),
        (noted_by_pandas("+05:30"), [2021, 2021]),
        (noted_by_pandas("-03:30"), [2020, 2020]),
        ({"writer": "no zone"}, [2020, 2021]),
    ],
)
def test_a_zoned_time_keeps_its_local_year(read, tmp_path, notes, years):
    times = "unnest(['2020-12-31 18:45:00Z', '2021-01-01 03:15:00Z'])::TIMESTAMPTZ AS date"
    duckdb.execute(f"COPY (SELECT {times}, 1 AS amount) TO '{tmp_path}/c.parquet' (KV_METADATA {notes})")
    assert read(claims={"path": "c.parquet"}).column("year") == years
