"""Missing values and dates as R, SAS, Stata, pandas and Excel write them."""

from datetime import date

import pytest
import xlsxwriter
from further import quick

DAYS = [date(2021, 3, 4), date(2022, 12, 31), date(2023, 1, 1)]


@pytest.mark.parametrize("missing", quick(3, ["NA", "NaN", "nan", "NULL", "\\N", ".", "<NA>", "None", "n/a"]))
def test_a_missing_value_is_an_empty_cell_but_for_a_unit(read, refusal, missing):
    text = (
        "policy,year,unit,amount,deductible,claim_limit\n"
        "P0,2021,NA,5000,500,?\n?,2022,None,1e+05,?,?\n?,?,?,?,?,?\nP1,2023,null,3000,?,2000\n"
    )
    assert read(claims=text.replace("?", missing)).rows("SELECT policy, unit, net_amount FROM claims") == [
        ("P0", "NA", 4500),
        (None, "None", 100_000),
        ("P1", "null", 2000),
    ]
    assert "is not a number" in refusal(claims=f"year,unit,amount\n2021,a,{missing}\n")


def test_a_failed_formula_is_no_missing_value(refusal):
    assert "#N/A" in refusal(claims="year,unit,amount,deductible\n2021,a,5,#N/A\n")


def counted(origin, per_day=1, days=DAYS):
    return "date,unit,amount\n" + "".join(f"{(day - origin).days * per_day},a,1\n" for day in days)


@pytest.mark.parametrize(
    ("name", "origin", "per_day"),
    quick(
        3,
        [
            ("sas", date(1960, 1, 1), 1),
            ("sas", date(1960, 1, 1), 86_400),
            ("stata", date(1960, 1, 1), 86_400_000),
            ("r", date(1970, 1, 1), 1),
            ("unix", date(1970, 1, 1), 86_400),
            ("unix", date(1970, 1, 1), 86_400_000),
            ("unix", date(1970, 1, 1), 86_400 * 10**9),
            ("spss", date(1582, 10, 14), 86_400),
        ],
    ),
)
def test_the_counts_of_other_programs_ask_for_their_origin(read, refusal, name, origin, per_day):
    text = counted(origin, per_day)
    message = refusal(claims=text)
    assert all(part in message for part in ("data.claims.date_origin", f'"{name}"', "(2023-01-01)"))
    assert read(claims=(text, {"date_origin": name})).column("loss_date") == DAYS


def test_early_days_are_no_years_once_the_origin_is_known(read):
    days = [date(1969, 12, 1), date(1975, 7, 1), date(2001, 1, 1)]
    text = counted(date(1970, 1, 1), days=days)
    assert read(claims=(text, {"date_origin": "R"})).column("loss_date") == days


@pytest.mark.parametrize("origin", [date(1899, 12, 30), date(1904, 1, 1)])
def test_a_workbook_says_from_which_day_it_counts(read, tmp_path, origin):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"date_1904": origin.year == 1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "unit", "amount"])
        for number, day in enumerate(DAYS, 1):
            sheet.write_row(number, 0, [(day - origin).days + 0.75, "a", 1])
        sheet.write_datetime("A3", DAYS[1], book.add_format({"num_format": "dd/mm/yyyy"}))
    assert read(claims={"path": "book.xlsx"}).column("loss_date") == DAYS


def test_day_numbers_count_from_the_origin_that_agrees_with_the_years(read):
    assert read(claims="year,date,unit,amount\n2021,22343,a,1\n").column("loss_date") == DAYS[:1]
    assert read(claims="year,date,unit,amount\n1999,22343,a,1\n").column("loss_date") == [None]
