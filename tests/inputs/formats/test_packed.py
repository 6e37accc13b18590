"""A packed file gives what the file itself gives."""

import bz2
import gzip
import io
import lzma
import tarfile

import duckdb
import pytest
import xlsxwriter
from archives import zipped

from rorac.inputs import formats

CLAIMS = "year,unit,amount\n2010,Zürich,5\n2011,Motor,7.5\n".encode()
LATER = b"year,unit,amount\n2012,Motor,100\n"
POLICIES = "year,unit,premium\n2010,Zürich,50\n2011,Motor,70\n".encode()
LITTER = {"book/": b"", "__MACOSX/book/._claims.csv": CLAIMS, "book/.DS_Store": b"\0\0\0\1Bud1"}


def workbook(*later):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"strings_to_numbers": True}) as book:
        for text in (CLAIMS, *later):
            sheet = book.add_worksheet()
            for number, line in enumerate(text.decode().splitlines()):
                sheet.write_row(number, 0, line.split(","))
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, contents in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(contents)
            archive.addfile(entry, io.BytesIO(contents))
    return file.getvalue()


SAME = {
    "gzip": gzip.compress(CLAIMS),
    "gzip in two pieces": gzip.compress(CLAIMS[:20]) + gzip.compress(CLAIMS[20:]),
    "gzip of utf-16": gzip.compress(CLAIMS.decode().encode("utf-16")),
    "bzip2": bz2.compress(CLAIMS),
    "xz": lzma.compress(CLAIMS),
    "zip": zipped({"claims.csv": CLAIMS}),
    "zip from a Mac": zipped({**LITTER, "book/claims.csv": CLAIMS}),
    "zip with other papers": zipped({"a.pdf": b"%PDF", "read me.txt": b"Hello", "x/claims.csv": CLAIMS}),
    "zip that points outside": zipped({"../../claims.csv": CLAIMS}),
    "zip from Windows": zipped({"book\\claims.csv": CLAIMS}),
    "zip with signs in a name": zipped({"data/claims [1].csv": CLAIMS}),
    "tar": tarred({"./book/claims.csv": CLAIMS, "./book/._claims.csv": b"x", "./notes.txt": b"Hello"}),
    "tar in a gzip": gzip.compress(tarred({"claims.csv": CLAIMS})),
    "gzip in a zip": zipped({"claims.csv.gz": gzip.compress(CLAIMS)}),
    "workbook in a zip": zipped({"claims.xlsx": workbook(), "notes.txt": b"Hello"}),
    "workbook in a gzip": gzip.compress(workbook()),
}


@pytest.mark.parametrize("variant", SAME)
def test_packed_as_unpacked(read, variant):
    result = read(claims=SAME[variant])
    assert result.rows("SELECT year, unit, amount FROM claims") == [(2010, "Zürich", 5), (2011, "Motor", 7.5)]
    assert not result.warnings


def test_a_packed_database_keeps_its_table_setting(read, tmp_path):
    with duckdb.connect(tmp_path / "source.duckdb") as con:
        for name, amount in (("a", 1), ("b", 2)):
            con.execute(f"CREATE TABLE {name} AS SELECT 2010 AS year, 'x' AS unit, {amount} AS amount")
    contents = zipped({"source.duckdb": (tmp_path / "source.duckdb").read_bytes()})
    assert read(claims=(contents, {"table": "b"})).column("amount") == [2]


def test_one_archive_holds_policies_and_claims(read):
    keys = {"path": "book.zip"}
    result = read(policies=(zipped({"p.csv": POLICIES, "c.csv": CLAIMS}), keys), claims=keys)
    assert [(load["file"], load["amount"]) for load in result.summary.loads] == [
        ("book.zip, file p.csv", 120),
        ("book.zip, file c.csv", 12.5),
    ]


def test_several_files_that_fit_are_chosen_by_name_or_pattern(read, refusal):
    contents = zipped({**LITTER, "book/2011.csv": CLAIMS, "book/2012.csv": LATER, "p.csv": POLICIES})
    assert read(claims=contents).column("amount") == [5, 7.5, 100]
    views = zipped({"gross.csv": CLAIMS, "net.csv": CLAIMS.replace(b"5", b"4")})
    assert read(claims=views).stops == {"data.claims.table": "overlapping_files"}
    assert read(claims=(contents, {"table": "2012.CSV"})).column("amount") == [100]
    for table in ("book/*", "20*.csv", ["book/2011.csv", "2012.csv", "2011.csv"]):
        assert read(claims=(contents, {"table": table})).column("amount") == [5, 7.5, 100]
    assert 'Did you mean "book/2012.csv"' in refusal(claims=(contents, {"table": "book/2012.cvs"}))


def test_a_packed_workbook_asks_for_its_sheets(read, refusal):
    contents = zipped({"claims.xlsx": workbook(LATER), "notes.txt": b"Hello"})
    assert "Sheet1, Sheet2. Set data.claims.sheet" in refusal(claims=contents)
    assert read(claims=(contents, {"sheet": ["Sheet1", "Sheet2"]})).column("amount") == [5, 7.5, 100]


def test_a_damaged_file_beside_a_sound_one_is_not_passed_over(refusal):
    assert "file b.parquet cannot be read" in refusal(
        claims=zipped({"a.csv": CLAIMS, "b.parquet": b"PAR1 cut"})
    )


OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
UNOPENED = {
    "without its sheets.xlsx": zipped({"[Content_Types].xml": b"<Types/>", "xl/workbook.xml": b"<work"}),
    "without an extension": zipped({"xl/workbook.xml": b"<work"}),
    "cut short.xls": OFFICE,
    "with its start wiped.xlsx": bytes(100) + workbook()[100:],
    "wiped.csv": bytes(100),
}


@pytest.mark.parametrize("name", UNOPENED)
def test_a_workbook_that_cannot_be_opened_is_not_passed_over(refusal, tmp_path, name):
    files = {"a.csv": LATER, name: UNOPENED[name]}
    assert f"file {name} " in refusal(claims=zipped(files))
    (tmp_path / "book").mkdir()
    for each, contents in files.items():
        (tmp_path / "book" / each).write_bytes(contents)
    assert f"book/{name} " in refusal(claims={"path": "book/*"})


def test_letters_and_pictures_beside_the_data_are_passed_over(read):
    letter = zipped({"[Content_Types].xml": b"<Types/>", "word/document.xml": b"<document/>"})
    papers = {"letter.docx": letter, "letter.doc": OFFICE, "logo.png": b"\x89PNG" + bytes(100)}
    assert read(claims=zipped({"a.csv": LATER, **papers})).column("amount") == [100]


def test_an_error_names_the_packed_file_and_its_line(refusal):
    contents = zipped({"c.csv": CLAIMS + b"2011,Motor,oops\n", "notes.txt": b"Hello"})
    assert refusal(claims=contents).startswith("claims.csv, file c.csv, line 4: ")


FAULTY = {
    "gzip cut short": (SAME["gzip"][:-6], "cut short"),
    "gzip with a wrong sum": (SAME["gzip"][:-8] + bytes(8), "damaged"),
    "xz cut short": (SAME["xz"][:-20], "cut short"),
    "zip cut short": (SAME["zip"][:-30], "whole"),
    "zip damaged": (SAME["zip"][:45] + bytes(8) + SAME["zip"][53:], "damaged"),
    "zip of nothing": (zipped(LITTER), "without files"),
    "zip with a full path": (zipped({"/data/claims.csv": CLAIMS}), "Unpack it"),
    "tar with a full path": (tarred({"a.csv": CLAIMS, "/data/b.csv": LATER}), "Unpack it"),
    "tar cut short": (tarred({"c.csv": CLAIMS * 99})[:1000], "cut short"),
    "zip with a password": (SAME["zip"].replace(b"\x14\0\0\0\x08", b"\x14\0\1\0\x08"), "password"),
    "layers": (gzip.compress(gzip.compress(gzip.compress(SAME["gzip"]))), "3 times over"),
}


@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_archive(refusal, fault):
    contents, problem = FAULTY[fault]
    assert problem in refusal(claims=contents)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda text: zipped({"c.csv": text})])
def test_a_file_that_swells_past_the_limit_is_refused(refusal, monkeypatch, pack):
    monkeypatch.setattr(formats, "ANY_SWELLING_BYTES", 2**20)
    assert "200 times its size" in refusal(claims=pack(CLAIMS + b"\n" * 2**21))
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 10)
    assert "more than the limit" in refusal(claims=pack(CLAIMS))
