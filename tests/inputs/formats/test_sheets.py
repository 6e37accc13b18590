"""Sheets as people lay them out: merged cells, headers of several rows, formulas and stray cells."""

import zipfile

import pytest
import xlsxwriter
from archives import zipped

from rorac.inputs import formats
from rorac.inputs.formats import workbook as sheets

TERMS = ["year", "unit", "amount", "deductible", "claim_limit", "note"]


@pytest.fixture
def sheet(tmp_path):
    """Writes rows from A1, and then further cells and merged ranges by their names."""

    def sheet(rows, options=None, **cells):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx", options) as book:
            page = book.add_worksheet()
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
            for name, value in cells.items():
                if "_" in name:
                    page.merge_range(name.replace("_", ":"), value)
                else:
                    page.write(name, value)
        return {"path": "book.xlsx"}

    return sheet


def test_merged_terms_hold_for_every_row(read, sheet):
    rows = [TERMS, [2021, None, 5000], [2022, None, 8000], [2023, None, 400_000], [2023, "Home", 3000, 500]]
    result = read(claims=sheet(rows, B2_B4="Motor", D2_D4=1000, E2_E4=50_000))
    assert result.column("net_amount") == [4000, 7000, 50_000, 2500]
    assert result.column("unit") == ["Motor"] * 3 + ["Home"]


def test_a_claim_that_takes_two_rows_is_one_claim(read, sheet):
    rows = [TERMS, [None] * 5 + ["Hail"], [None] * 5 + ["on the roof"], [2022, "a", 7]]
    assert read(claims=sheet(rows, A2_A3=2021, B2_B3="a", C2_C3=5)).column("amount") == [5, 7]


def test_merged_keys_do_not_make_a_claim_of_a_subtotal(read, sheet):
    rows = [TERMS, [None, None, 5], [None, None, 7], [None, None, 12, None, None, "Subtotal"]]
    result = read(claims=sheet(rows, A2_A4=2021, B2_B4="a"))
    assert (result.column("amount"), list(result.warnings)) == ([5, 7], ["rows_left_out"])


DATA = [[2021, "Motor", 1000, 4000, 5000], [2022, "Motor", 2000, 6000, 8000], [2023, "Home", 0, 3000, 3000]]
PARTS = ["Paid", "Reserve", "Incurred"]
HEADERS = {
    "keys above": ([["Year", "Unit", "Amount", "", ""], ["", "", *PARTS]], "Incurred"),
    "keys below": ([["", "", "Amount", "", ""], ["Year", "Unit", *PARTS]], "Incurred"),
    "by both names": ([["Year", "Unit", "Amount", "", ""], ["", "", *PARTS]], "Amount Incurred"),
    "repeated above": ([["Year", "Unit", *["Amount"] * 3], ["Year", "Unit", *PARTS]], "Incurred"),
    "repeated below": ([["", "", "Net", "Gross", ""], ["Year", "Unit", "Sum", "Paid", "Sum"]], "Gross Sum"),
    "wrapped": (
        [["Year", "Unit", "Paid", "Case", "Incurred"], ["", "", "loss", "reserve", "loss"]],
        "Incurred loss",
    ),
    "three rows": (
        [["Claims"], [], ["Year", "Unit", "Amount", "", ""], ["", "", "Net", "Gross", ""], ["", "", *PARTS]],
        "Gross Incurred",
    ),
}


@pytest.mark.parametrize("layout", HEADERS)
def test_a_header_of_several_rows(read, sheet, layout):
    top, amount = HEADERS[layout]
    keys = {"columns": {"amount": amount}}
    text = "".join(",".join(map(str, row)) + "\n" for row in [*top, *DATA])
    for claims in ((text, keys), {**sheet([*top, *DATA]), **keys}):
        result = read(claims=claims)
        assert result.rows("SELECT year, unit, amount FROM claims") == [(y, u, a) for y, u, *_, a in DATA]
        assert not result.warnings


def test_a_heading_over_several_amounts_is_none_of_them(read, sheet):
    keys = sheet([[], [None, None, *PARTS], *DATA], A1_A2="Year", B1_B2="Unit", C1_E1="Amount")
    assert sum(read(claims=keys).column("amount")) == 16_000


def test_merged_headers_may_stand_over_years(read, sheet):
    keys = sheet([[], [None, None, 2022, 2023, 2024], *DATA], A1_A2="Year", B1_B2="Unit", C1_E1="Paid")
    assert sum(read(claims={**keys, "columns": {"amount": "Paid 2024"}}).column("amount")) == 16_000


@pytest.mark.parametrize("title", ["Deductible,3", "Deductible:,none"])
def test_a_title_lends_no_column_its_name(read, title):
    for first in ("", "number"):
        assert read(claims=f"{title}\n{first},year,unit,amount\n1,2021,a,5\n").column("net_amount") == [5]


def test_a_first_row_with_gaps_is_still_data(read):
    assert read(claims=",year,unit,amount,deductible,\nx,2021,a,5,,y\n").column("amount") == [5]


def test_a_stored_zero_in_a_workbook_that_asks_to_be_calculated(read, refusal, sheet, tmp_path):
    keys = sheet([TERMS, [2021, "a", 5, 0, None, "=1+1"], [2021, "a", "=100*2"]])
    assert '"amount" in cell C3 holds a formula that was never calculated' in refusal(claims=keys)
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book:
        parts = {name: book.read(name).replace(b' fullCalcOnLoad="1"', b"") for name in book.namelist()}
    assert read(claims=zipped(parts)).column("amount") == [5, 0]


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["AZ1048576", "XFD1048576"])
def test_a_far_cell_is_read_like_a_near_one(read, refusal, sheet, cell):
    rows = [[], [None, *TERMS], [None, 2021, "a", 5], [], [None, 2022, "a", 7]]
    assert 'row 1048576: column "year" is empty' in refusal(claims=sheet(rows, **{cell: "x"}))
    result = read(claims=sheet(rows, E3_E5=2, **{cell: "Source: the claims system"}))
    assert result.column("net_amount") == [3, 5]
    assert "row 1048576" in result.warnings["rows_left_out"]


def test_limits_on_a_workbook(refusal, sheet, monkeypatch):
    keys = sheet([TERMS, *([2021, "a", 5] for _ in range(20))])
    monkeypatch.setattr(sheets, "MAX_CELLS", 100)
    assert "the limit is 100 cells" in refusal(claims=keys)
    monkeypatch.setattr(formats, "ANY_SWELLING_BYTES", 2**20)
    assert "200 times its size" in refusal(claims=zipped({"xl/workbook.xml": b" " * 2**21}))


def opendocument(*rows):
    def cell(value, more=""):
        kind = "string" if isinstance(value, str) else "float"
        typed = f'office:value-type="{kind}" office:{"string-" * (kind == "string")}value="{value}"'
        return f"<table:table-cell {typed} {more}/>"

    def written(value):
        return cell(*value) if isinstance(value, tuple) else value if "<" in str(value) else cell(value)

    body = "".join(
        row if isinstance(row, str) else f"<table:table-row>{''.join(map(written, row))}</table:table-row>"
        for row in rows
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<sheets><table:table table:name="S">{body}</table:table></sheets>',
    }
    return zipped(parts)


def test_opendocument_sheets(read, refusal):
    rows = [TERMS[:4], [2021, "a", 5, (2, 'table:number-rows-spanned="2"')], [2022, "a", 7]]
    assert read(claims=opendocument(*rows)).column("net_amount") == [3, 5]
    assert "cell D4 holds an error" in refusal(
        claims=opendocument(*rows, [2022, "a", 7, ("", 'calcext:value-type="error"')])
    )
    gap = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
    far = ['<table:table-cell table:number-columns-repeated="51"/>', "x"]
    assert "cell AZ1000004 lies far outside" in refusal(claims=opendocument(*rows, gap, far))


@pytest.mark.parametrize(
    ("attributes", "text", "fault"),
    [
        ('office:value-type="float" office:value="0"', "<text:p>#DIV/0!</text:p>", "#DIV/0!"),  # by Excel
        ('office:value-type="float" office:value="0"', "<text:p>Err:502</text:p>", "Err:502"),
        ('office:value-type="string" calcext:value-type="error"', "<text:p>#N/A</text:p>", "error"),
        ("", "<text:p>#WERT!</text:p>", "#WERT!"),
        ("", "", "never calculated"),
        ("", "<text:p/>", None),
        ('office:value-type="float" office:value="0"', "<text:p>0.00</text:p>", None),
    ],
)
def test_an_error_in_an_opendocument_cell_is_no_zero(read, refusal, attributes, text, fault):
    cell = f'<table:table-cell table:formula="of:=x" {attributes}>{text}</table:table-cell>'
    assert read(claims=opendocument(TERMS, [2021, "a", 5, 1, 9, cell])).column("net_amount") == [4]
    contents = opendocument(TERMS[:4], [2021, "a", 5, cell])
    if fault:
        assert all(part in refusal(claims=contents) for part in ("cell D2", fault))
    else:
        assert read(claims=contents).column("net_amount") == [5]


def test_an_amount_is_not_counted_for_each_row_that_it_is_merged_over(refusal, sheet):
    message = refusal(claims=sheet([TERMS, [2021, "a"], [2022, "a"]], C2_C3=5))
    assert '"amount" is merged over several rows in cells C2:C3' in message


def test_a_fraction_is_read_as_its_column_needs_it(read, sheet):
    rows = [["policy", "date", "unit", "amount", "share", "note"], [1.5, 44259.75, 2.5, 1.234, 0.25, "=NA()"]]
    rows += [["a", 44260, "b", "20,25", 0.25], ["c", 44261, "b", 7, 0.5]]
    result = read(claims={**sheet(rows), "only": {"share": 0.25}})
    assert result.rows("SELECT policy, loss_date::VARCHAR, unit, amount FROM claims") == [
        ("1.5", "2021-03-04", "2.5", 1.234),
        ("a", "2021-03-05", "b", 20.25),
    ]


def test_a_total_loss_keeps_its_merged_deductible(read, sheet):
    rows = [TERMS, [2021, "a", 5000], [2022, "a", 8000, None, None, "Total loss"]]
    assert read(claims=sheet(rows, D2_D3=1000)).column("net_amount") == [4000, 7000]
