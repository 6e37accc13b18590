"""Files, sheets and units that are read together: none counts twice, and none is watered down."""

import duckdb
import numpy as np
import pytest
import xlsxwriter

HEADER = "period,sample,unit,loss\n"


@pytest.fixture
def folder(tmp_path):
    """Writes files with one header, and returns the settings that read them all."""

    def folder(header, *files, **keys):
        for number, rows in enumerate(files):
            (tmp_path / f"f{number}.csv").write_text(header + "".join(rows))
        return {"path": [f"f{number}.csv" for number in range(len(files))], **keys}

    return folder


def losses(unit, periods, samples=(1,), size=1):
    return [f"{p},{s},{unit},{size * (100 * p + s)}\n" for s in samples for p in periods]


EVERY_THIRD, TENTH = range(1, 301, 3), range(1, 31, 3)


@pytest.mark.parametrize("unit", ["quake", "wind"])
def test_a_file_with_fewer_samples_stops(read, folder, unit):
    files = losses(unit, EVERY_THIRD, size=7), losses("wind", EVERY_THIRD, range(1, 5))
    keys = folder(HEADER, *files, periods=300)
    assert read(scenarios=keys).stops == {"data.scenarios.samples": "periods_assumed"}
    for remedy in ({"sample": 1}, {"samples": 4}):
        assert list(read(scenarios=keys | remedy).warnings) == ["rows_left_out"]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ([losses("quake", TENTH), losses("wind", EVERY_THIRD)], "only in periods 1 to 28"),
        ([losses("a", TENTH, size=7), losses("a", EVERY_THIRD)], "f0.csv: "),
        ([losses("quake", TENTH) + losses("wind", EVERY_THIRD)], "for quake only"),
        ([losses("quake", range(250, 301)), losses("wind", EVERY_THIRD)], "periods 250 to 300"),
        ([losses("wind", range(1, 100, 3))], "32%"),
        (
            [losses("a", range(1, 100), size=7), losses("a", range(1, 100)), losses("a", range(100, 301))],
            "33%",
        ),
    ],
)
def test_a_file_or_unit_with_fewer_periods_stops(read, folder, files, words):
    result = read(scenarios=folder(HEADER, *files, periods=300))
    assert result.stops == {"data.scenarios.periods": "periods_assumed"}
    assert words in result.warnings["periods_assumed"]
    units = [{row.split(",")[2] for row in rows} for rows in files]
    ends = [[row for unit in own for row in losses(unit, (1, 300), size=0)] for own in units]
    assert not read(scenarios=folder(HEADER, *map(list.__add__, files, ends), periods=300)).stops


def test_a_table_written_by_hand_may_keep_each_unit_to_its_own_periods(read, folder):
    rows = losses("a", range(1, 11)) + losses("b", range(91, 101))
    assert not read(scenarios=folder(HEADER, rows, periods=100)).stops


WHOLE = losses("a", EVERY_THIRD, (1, 2)) + losses("b", EVERY_THIRD, (1, 2))


@pytest.mark.parametrize(
    "files",
    [
        [losses("rare", (20, 90)), losses("wind", EVERY_THIRD, (1, 2))],
        [losses("a", range(start, start + 100, 3), (1, 2)) for start in (201, 1, 101)],
        [losses("a", EVERY_THIRD, (sample,)) for sample in (1, 2, 3)],
        [WHOLE[start : start + 70] for start in range(0, 400, 70)],
        [losses("sorted", range(1, 60))],
    ],
    ids=["sparse", "by period", "by sample", "by rows", "unbroken"],
)
def test_sparse_and_split_tables_get_no_warning(read, folder, files):
    assert not read(scenarios=folder(HEADER, *files, periods=300)).warnings


def test_an_old_catastrophe_file_beside_the_new_one(read, folder):
    rows = losses("wind", EVERY_THIRD)
    warnings = read(scenarios=folder(HEADER, rows, rows[:-1], periods=300)).warnings
    assert "99 rows in common with f0.csv" in warnings["overlapping_files"]
    quiet = [[f"{p},1,a,{p * size if p % 10 == 0 else 0}\n" for p in range(1, 301)] for size in (1, 2)]
    assert not read(scenarios=folder(HEADER, *quiet, periods=300)).warnings


def test_policies_without_numbers_overlap_as_multisets(read, folder):
    def policies(count, date="2010-01-05"):
        return [f"{date},a,{400 + 100 * (number % 3)}\n" for number in range(count)]

    def warning(*files):
        return read(policies=folder("date,unit,premium\n", *files)).warnings.get("overlapping_files")

    assert "299 rows in common with f0.csv" in warning(policies(300), policies(30), policies(299))
    assert not warning(policies(300), policies(150))
    assert not warning(policies(300), policies(299, "2010-02-05"))


def test_files_of_round_amounts_do_not_overlap(read, folder):
    amounts = np.random.default_rng(1).lognormal(7, 1, (2, 1000)).round(-1)
    files = ([f"2010,a,{amount}\n" for amount in each] for each in amounts)
    assert not read(claims=folder("year,unit,amount\n", *files)).warnings


def test_a_list_of_sheets_is_read_and_each_is_named(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, header, amount in (("P", "premium", 9), ("Closed", "amount", 5), ("Open", "amount", 7)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["year", "unit", header])
            sheet.write_row(1, 0, [2010, "a", amount])
    (tmp_path / "more.csv").write_text("year,unit,amount\n2010,a,1\n")

    def loads(**sections):
        return [(load["file"], load["amount"]) for load in read(**sections).summary.loads]

    listed = {"path": ["book.xlsx", "more.csv"], "sheet": ["Closed", "Open", "open"]}
    assert loads(claims=listed) == [
        ("book.xlsx, sheet Closed", 5),
        ("book.xlsx, sheet Open", 7),
        ("more.csv", 1),
    ]
    one = {"path": "book.xlsx", "sheet": "Open"}
    assert loads(claims=one) == [("book.xlsx", 7)]
    assert loads(policies={"path": "book.xlsx"}, claims=one) == [
        ("book.xlsx, sheet P", 9),
        ("book.xlsx, sheet Open", 7),
    ]


def test_a_list_of_tables_may_overlap(read, tmp_path):
    with duckdb.connect(tmp_path / "c.duckdb") as con:
        con.execute("CREATE TABLE old AS SELECT 2010 AS year, 'a' AS unit, range + 1 AS amount FROM range(5)")
        con.execute("CREATE VIEW new AS FROM old WHERE amount > 1")
    result = read(claims={"path": "c.duckdb", "table": ["old", "new"]})
    assert sum(result.column("amount")) == 29
    assert "narrow data.claims.table" in result.warnings["overlapping_files"]
