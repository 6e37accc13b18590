"""Every way of saving a table gives the clean file's result, or says what is wrong and where."""

import csv
import io
import re
from datetime import date
from unittest.mock import ANY

import duckdb
import pytest
import xlsxwriter
from further import quick
from hypothesis import given
from hypothesis import strategies as st

from rorac.inputs.files import encoding_of
from rorac.inputs.formats import delimited

HEADER = ["policy", "date", "unit", "amount", "deductible"]
ROWS = [
    ["007", date(2010, 3, 4), "Zürich €", 1234.5, 500],
    ["7", date(2010, 4, 25), "Motor", 1.234, 0],
    ["8", date(2011, 1, 1), "Motor", 20.25, 0],
]
CLAIMS = "SELECT policy, year, unit, amount, deductible, claim_limit, net_amount FROM claims"
CLEAN = [
    ("007", 2010, "Zürich €", 1234.5, 500, None, 734.5),
    ("7", 2010, "Motor", 1.234, 0, None, 1.234),
    ("8", 2011, "Motor", 20.25, 0, None, 20.25),
]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
TOP, BODY = TEXT.split("\n", 1)


def quoted():
    file = io.StringIO()
    csv.writer(file, quoting=csv.QUOTE_ALL).writerows([HEADER, *ROWS])
    return file.getvalue()


SAME = {
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "tabs": TEXT.replace(",", "\t"),
    "pipes": TEXT.replace(",", "|"),
    "spaces around fields": TEXT.replace(",", " , "),
    "quoted": quoted(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "mixed line ends": TEXT.replace("\n", "\r\n", 1).replace("500\n", "500\r"),
    "no last line end": TEXT.rstrip(),
    "ctrl-z": TEXT + "\x1a",
    "titles": f'sep=,\nClaims by unit, 2010,,,\n5" pipes\n\n{TEXT}',
    "blank rows": TEXT.replace("500\n", "500\n\n,,,,\n  \n") + "\n\n",
    "trailing separators": f"{TOP}\n" + BODY.replace("\n", ",\n"),
    "empty columns": TEXT.replace("\n", ",,\n"),
    "header case and spacing": ' POLICY,Date ,"Unit\n",Amount ($),De ductible\n' + BODY,
    "text over two lines": f"{TOP},note\n" + BODY.replace("\n", ',"a, b\nc"\n'),
}


@pytest.mark.parametrize("variant", quick(8, SAME))
def test_csv_as_saved(read, variant):
    result = read(claims=SAME[variant])
    assert result.rows(CLAIMS) == CLEAN
    assert result.summary.loads == (
        {
            "kind": "claims",
            "reading": ANY,
            "settings": ANY,
            "file": "claims.csv",
            "rows_read": 3,
            "rows_kept": 3,
            "rows_left_out": 0,
            "rows_filtered": 0,
            "rows_after_valuation": 0,
            "rows_merged": 0,
            "amount": 1255.984,
            "net_amount": 755.984,
        },
    )
    assert not result.warnings


def test_encodings_that_must_be_assumed_or_named(read, refusal):
    windows = read(claims=TEXT.encode("cp1252"))
    assert windows.rows(CLAIMS) == CLEAN
    assert "data.claims.encoding" in windows.warnings["rows_left_out"]
    polish = "year,unit,amount\n2010,Łódź,1\n".encode("cp1250")
    assert read(claims=(polish, {"encoding": "cp1250"})).column("unit") == ["Łódź"]
    assert "data.claims.encoding" in refusal(claims=(polish, {"encoding": "utf-8"}))


NAMES = ["Bâtiment", "Schäden", "Incêndio", "Daños", "Søfart", "Città", "Große Risiken", "Motor – €"]


@given(
    st.lists(st.sampled_from([*NAMES, "Łódź", "Каско", "火災保険", "🔥"]), min_size=1, max_size=20),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
)
def test_a_short_table_keeps_its_names(names, encoding):
    rows = "".join(f"{2010 + number};{name};{917 * number}\n" for number, name in enumerate(names))
    raw = f"Année;Branche;Coût\n{rows}".encode(encoding, "replace")
    assert raw.decode(encoding_of(raw)).lstrip("\ufeff") == raw.decode(encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_first_accent_may_come_late(read, monkeypatch, encoding):
    monkeypatch.setattr(delimited, "_BLOCK", 41)  # the third block ends within the ü of UTF-8
    text = "year,unit,amount\n" + "2010,a,1\n" * 11 + "2010,Zürich,2\n"
    for padding in ("", " "):
        assert read(claims=(padding + text).encode(encoding)).column("unit")[-1] == "Zürich"


def test_a_file_in_two_encodings_does_not_make_two_units_of_one(refusal):
    assert "data.claims.encoding" in refusal(claims=TEXT.encode() + BODY.encode("cp1252"))


def test_decimal_commas_between_a_title_and_a_note_with_commas(read):
    text = "Claims, 2010\nyear;unit;amount\n" + "2010;a;1,5\n" * 5 + "Source: the fund, audited\n"
    assert read(claims=text).column("amount") == [1.5] * 5


def test_the_rows_of_a_triangle_may_end_at_its_diagonal(read):
    keys = {"triangle": "paid", "unit": "a", "cumulative": True}
    full = "year,1,2,3\n2010,5,8,9\n2011,6,9,\n2012,7,,\n"
    expected = read(totals=(full, keys)).rows("FROM totals")
    assert read(totals=(re.sub(",+\n", "\n", full), keys)).rows("FROM totals") == expected != []


@pytest.mark.parametrize(
    "row",
    [
        "Total,,,1255.98,500",
        "Total,1255.98",
        ",,Grand total:,1255.98,",
        ",2010-12-31,Total,1255.98,",
        ",,Motor Total,1255.98,",
        ",,,1255.984,",
        "Source: claims system",
        "# checked, and signed,,,",
        TOP,
    ],
)
def test_rows_that_are_not_data_are_left_out_with_a_warning(read, row):
    result = read(claims=f"{TEXT}\n{row}\n")
    assert result.rows(CLAIMS) == CLEAN
    assert list(result.warnings) == ["rows_left_out"]
    assert result.warnings["rows_left_out"].endswith("(line 6).")
    load = result.summary.loads[0]
    assert (load["rows_read"], load["rows_kept"], load["rows_left_out"]) == (4, 3, 1)


def test_a_total_that_the_rows_miss_stops(read):
    assert read(claims=TEXT + "Total,,,9000,\n").stops == {"data.claims.path": "totals_row"}
    assert not read(claims=TEXT + "Total,,,1258,\n").stops


def test_totals_do_not_hide_in_columns_that_are_not_used(read):
    assert read(claims="id,year,unit,amount\n1,2010,a,5\nTotal,2010,a,5\n").column("amount") == [5]
    one_unit = read(claims=("year,unit,amount\n2010,a,5\n2010,Total,5\n", {"unit": "b"}))
    assert one_unit.rows("SELECT unit, amount FROM claims") == [("b", 5)]


def test_a_unit_may_be_called_total(read, refusal):
    assert read(claims="year,unit,amount\n2010,Total loss,5\n").column("unit") == ["Total loss"]
    text = "year,unit,amount\n2010,Total,5\n"
    assert "data.claims.units" in refusal(claims=text)
    assert read(claims=(text, {"units": {"Total": "Total"}})).column("unit") == ["Total"]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("9,2011-01-01,Mot", "3 fields, not 5"),
        ("9", "1 field, not 5"),
        ("9,2011-01-01,Motor,1,234,5", "6 fields, not 5"),
        ("9,2011-01-01,Motor,1,234,", "6 fields, not 5"),
        ('9,2011-01-01,"Motor,1,0', "quotation mark"),
        ('9,2011-01-01,"Motor,1,0\n9,2011-01-01,Motor",1,0', "quotation mark"),
        ("9,2011-01-01,Motor,,0", '"amount" is empty'),
        ("9,,Motor,5,0", '"date" is empty'),
        ("9,,Total loss,5,0", '"date" is empty'),
        ("9,2011-01-01,,5,0", '"unit" is empty'),
        ("9,,Motor third party,,", '"date" is empty'),
        (",,,77,", "not the sum"),
        ("9,2011-01-01,Motor,5,-1", "negative"),
        ("9,2011-01-01,Mo\0tor,5,1", "damaged"),
    ],
)
def test_a_faulty_row_is_refused_with_its_line(refusal, row, problem):
    message = refusal(claims=f"Title\n{TEXT}\n{row}")
    assert message.startswith("claims.csv, line 7: ")
    assert problem in message


def test_lines_are_counted_through_text_that_spans_them(refusal):
    assert "line 5" in refusal(claims='year,unit,amount,note\n2010,a,1,"x\ny\nz"\n2010,a,oops,\n')


def test_data_above_the_header_is_not_taken_for_a_title(read, refusal):
    text = f"9,2011-01-01,Motor,5,0\n{TEXT}"
    assert "data.claims.header_row = 2" in refusal(claims=text)
    assert read(claims=(text, {"header_row": 2})).rows(CLAIMS) == CLEAN


@pytest.mark.parametrize(
    ("contents", "problem"),
    [
        (b"", "is empty"),
        (bytes(range(256)) * 4, "not a CSV"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"PAR1 cut short", "whole"),
        (BODY, "header_row"),
        (TEXT.replace("deductible", "Amount ").replace("amount", "AMOUNT"), "could each be the amount"),
    ],
)
def test_a_faulty_file(refusal, contents, problem):
    message = refusal(claims=contents)
    assert message.startswith(("claims.csv ", "claims.csv: "))
    assert problem in message


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, 1):
                for column, cell in enumerate(row, 1):
                    if isinstance(cell, tuple):
                        sheet.write_formula(number, column, cell[0], None, cell[1])
                    else:
                        sheet.write(number, column, cell)
    return {"path": path.name}


def test_excel_finds_its_sheet_and_header(read, tmp_path):
    rows = [
        ["Claims"],
        [],
        HEADER,
        *ROWS[:2],
        [],
        [8, *ROWS[2][1:3], "20,25", 0],
        ["Total", "", "", 1255.984],
    ]
    result = read(claims=workbook(tmp_path / "book.xlsx", Notes=[["Read me"]], Empty=[], Claims=rows))
    assert result.rows(CLAIMS) == CLEAN
    assert result.warnings == {"rows_left_out": "book.xlsx, sheet Claims: left out 1 totals row (row 9)."}


def test_excel_asks_which_sheet(read, refusal, tmp_path):
    keys = workbook(tmp_path / "book.xlsx", Old=[HEADER[:4], ROWS[0][:4]], New=[HEADER, *ROWS])
    assert read(claims=keys).stops == {"data.claims.sheet": "overlapping_files"}
    assert 'Did you mean "New"' in refusal(claims={**keys, "sheet": "News"})
    assert read(claims={**keys, "sheet": "new "}).rows(CLAIMS) == CLEAN


@pytest.mark.parametrize(("result", "problem"), [("#N/A", "#N/A"), ("", "never calculated")])
def test_a_formula_without_a_result_is_not_a_deductible_of_nothing(read, refusal, tmp_path, result, problem):
    sound = [*ROWS[0][:4], ("=250*2", 500)]
    assert read(claims=workbook(tmp_path / "a.xlsx", S=[HEADER, sound])).rows(CLAIMS) == CLEAN[:1]
    message = refusal(
        claims=workbook(tmp_path / "b.xlsx", S=[HEADER, sound, [*ROWS[1][:4], ("=NA()", result)]])
    )
    assert 'row 4: "deductible"' in message
    assert problem in message


@pytest.fixture
def database(tmp_path):
    with duckdb.connect(tmp_path / "source.duckdb") as con:
        con.execute("CREATE SCHEMA raw; CREATE TABLE other (x INTEGER)")
        con.execute(
            'CREATE TABLE raw."my claims" '
            "(policy TEXT, date DATE, unit TEXT, amount DOUBLE, deductible DECIMAL)"
        )
        con.executemany('INSERT INTO raw."my claims" VALUES (?, ?, ?, ?, ?)', ROWS)
        con.execute(f"""COPY raw."my claims" TO '{tmp_path}/claims [1].parquet'""")
        con.execute(
            f"COPY (SELECT 7.0::DOUBLE AS policy, 2010.0 AS year, 1.0 AS unit, 5 AS amount) "
            f"TO '{tmp_path}/floats.parquet'"
        )


@pytest.mark.usefixtures("database")
def test_parquet_and_duckdb(read, refusal):
    for keys in ({"path": "claims [1].parquet"}, {"path": "source.duckdb"}):
        assert read(claims=keys).rows(CLAIMS) == CLEAN
    assert read(claims={"path": "source.duckdb", "table": "RAW.my claims"}).rows(CLAIMS) == CLEAN
    assert "other, raw.my claims" in refusal(claims={"path": "source.duckdb", "table": "x; DROP TABLE other"})
    assert read(claims={"path": "floats.parquet"}).rows(CLAIMS) == [("7", 2010, "1", 5, 0, None, 5)]
