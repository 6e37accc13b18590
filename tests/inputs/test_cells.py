"""Amounts, dates and names as people write them."""

from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rorac.inputs.cells import span_by_order
from rorac.inputs.tables import _number
from rorac.text.names import name_key


def amounts(*cells, separator=";"):
    rows = [("year", "unit", "amount"), *(("2010", "a", f'"{cell}"') for cell in cells)]
    return "".join(separator.join(row) + "\n" for row in rows)


def dates(*cells):
    return "date,unit,amount\n" + "".join(f'"{cell}",a,1\n' for cell in cells)


def test_late_decimals_are_not_rounded(read):
    result = read(claims="year,unit,amount\n" + "2010,a,100\n" * 30_000 + "2010,a,0.4\n" * 10)
    assert result.summary.loads[0]["amount"] == 3_000_004
    assert result.column("amount")[-1] == 0.4


@pytest.mark.parametrize(
    ("cell", "separator"), [("1.234,56", ";"), ("1,234.56", ","), ("$1,234.56", ","), ("1.23456E+03", ",")]
)
def test_an_amount_alone(read, cell, separator):
    assert read(claims=amounts(cell, separator=separator)).column("amount") == [1234.56]


@pytest.mark.parametrize(
    "cases",
    [
        {"1'234.56": 1234.56, "CHF 1’234.50": 1234.5, "Fr. 100.-": 100, "Fr. 1'000.–": 1000, "-Fr. 7": -7},
        {"1 234,56 €": 1234.56, "1\u202f234\u00a0567,8": 1234567.8, "EUR 5": 5, "-1,5e-2": -0.015, ",5": 0.5},
        {
            "(1,234.50)": -1234.5,
            "$(12)": -12,
            "($ 12)": -12,
            "$3": 3,
            "-$3": -3,
            "$-3": -3,
            "12.5-": -12.5,
            " $ - ": 0,
        },
        {"−7": -7, "+7": 7, "12,34,567.5": 1234567.5, "'12": 12, "１２．５": 12.5, "5.": 5, "1,234": 1234},
        {"1.234": 1234, "12,5": 12.5, "1,234": 1.234},
        {"1.234": 1.234, "0.125": 0.125},
        {"1.234": 1234, "1.234.567": 1234567},
    ],
)
def test_signs_currencies_and_marks(read, cases):
    assert read(claims=amounts(*cases)).column("amount") == list(cases.values())


@pytest.mark.slow
@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    cents=st.lists(st.integers(-(10**13), 10**13), max_size=20),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]),
    negative=st.sampled_from(["-{}", "({})", "{}-"]),
    currency=st.sampled_from(["{}", "€{}", "{} EUR"]),
)
def test_any_way_of_printing_reads_back(read, cents, marks, negative, currency):
    def printed(value):
        digits = f"{abs(value) // 100:,}.{abs(value) % 100:02}".translate(str.maketrans(",.", marks))
        return currency.format(negative.format(digits) if value < 0 else digits)

    cents = [100, *cents]
    assert read(claims=amounts(*map(printed, cents))).column("amount") == [value / 100 for value in cents]


@pytest.mark.parametrize(
    "cells", [("1.234", "12.500"), ("1,234",), ("1.234", "1,5", "2.5"), ("1.234",) * 30 + ("12.5",)]
)
def test_thousands_or_decimals_is_asked(refusal, cells):
    message = refusal(claims=amounts(*cells))
    assert "claims.csv, line 2" in message
    assert "thousands or decimals" in message
    assert "data.claims.decimal" in message


def test_the_decimal_mark_is_settled_by_setting_separator_or_another_column(read, refusal):
    assert read(claims=(amounts("1.234"), {"decimal": ","})).column("amount") == [1234]
    assert read(claims=(amounts("1.234"), {"decimal": "."})).column("amount") == [1.234]
    assert read(claims=amounts("1.234", separator=",")).column("amount") == [1.234]
    assert read(claims="year;unit;amount;deductible\n2010;a;1.234;0,5\n").column("net_amount") == [1233.5]
    assert "line 3" in refusal(claims=(amounts("1,5", "2.5"), {"decimal": ","}))


def test_thousands_with_points_in_a_file_with_commas_are_asked_about(read, stops):
    for cells in (("1.234", "500", "12.000"), ("1.230 €", "87 €")):
        assert stops(claims=amounts(*cells, separator=",")) == {"data.claims.decimal": "ambiguous_value"}
    for cells in (("1.234", "500.000", "12.000", "0"), ("1.234", "500", "12"), ("1.230", "500", "0.125")):
        assert read(claims=amounts(*cells, separator=",")).column("amount") == list(map(float, cells))


def test_mixed_marks_are_read_where_each_is_certain(read):
    result = read(claims=amounts("1.234,56", "1,234.56"))
    assert result.column("amount") == [1234.56, 1234.56]
    assert not result.warnings


@pytest.mark.parametrize("cell", ["n/a", "nan", "inf", "1_000", "5k", "1.2.3", "12 34", "5%", "--5", "1e400"])
def test_text_among_the_amounts(refusal, cell):
    assert f'claims.csv, line 3: "{cell}" in column "amount"' in refusal(claims=amounts("1", cell, "2"))


def test_two_currencies_are_refused(refusal):
    assert 'line 4: "$7"' in refusal(claims=amounts("€5", "6 EUR", "$7"))


def test_spellings_of_dates(read):
    cells = [
        *("2010-03-04", "2010/3/4", "4.3.2010", "03/04/2010", "12/25/2010", "20100304", "25122010"),
        *("4 March 2010", "March 4th, 2010", "04-Mar-10", "04MAR2010", "4. März 2010", "1er août 2010"),
        *("Thursday, 4 March 2010", "2010-03-04T23:59:59Z", "3/4/2010 1:05 PM", "40241", "40241.75"),
        *("2010-03", "Mar 2010", "2010Q1", "2010年3月4日"),
    ]
    assert read(claims=dates(*cells)).column("year") == [2010] * len(cells)


def test_spellings_of_years(read):
    cells = ["2010", "2010.0", "2,010", "FY2010", "2010/11", "2010-12-31", " 2010 "]
    assert set(read(claims=dates(*cells).replace("date", "year")).column("year")) == {2010}


@pytest.mark.parametrize("cells", [("03/04/2010",), ("03/04/2010", "25/04/2010"), ("03/04/10", "04/25/10")])
def test_the_year_is_certain_whatever_the_order(read, cells):
    assert set(read(claims=dates(*cells)).column("year")) == {2010}


def test_two_digit_years_need_their_order(read, stops):
    assert stops(claims=dates("03/04/10")) == {"data.claims.date_order": "ambiguous_value"}
    assert read(claims=(dates("03/04/10"), {"date_order": "DMY"})).column("year") == [2010]
    assert read(claims=(dates("03/04/10"), {"date_order": "ymd"})).column("year") == [2003]


@pytest.mark.parametrize("cell", ["31/02/2010", "soon", "0001-01-01", "9999-12-31", "201"])
def test_what_is_no_date(refusal, cell):
    assert f'line 3: "{cell}"' in refusal(claims=dates("2010-01-01", cell))


@given(
    st.dates(date(1950, 1, 1), date(2049, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %B %Y", "%b %d, %Y", "%d-%b-%y", "%Y%m%d"]),
)
def test_printed_dates_have_one_year(day, form):
    assert {first.year for first, _ in span_by_order(day.strftime(form)).values()} == {day.year}


def test_names_that_look_like_nothing_or_like_sql(read):
    names = ["NA", "None", "null", "#1", "x'); DROP TABLE claims; --"]
    result = read(claims="year,unit,amount\n" + "".join(f"2010,{name},1\n" for name in names))
    assert result.column("unit") == names


def test_policy_numbers_are_text(read):
    result = read(policies="policy,year,unit,premium\n007,2010,a,1\n7,2010,a,1\n")
    assert result.column("policy", "policies") == ["007", "7"]
    assert not result.warnings


def test_spellings_of_a_unit_are_one_unit_across_files(read):
    result = read(
        policies="policy,year,unit,premium\n1,2010,motor,1\n2,2010,Motor,1\n3,2010,Motor,1\n",
        claims="policy,year,unit,amount\n1,2010,motor,5\n2,2010,Motor ,5\n3,2010,MOTOR\u00a0,5\n",
    )
    assert set(result.column("unit")) == set(result.column("unit", "policies")) == {"Motor"}
    assert not result.warnings


def test_markup_around_a_name_makes_no_other_unit(read):
    units = ["Motor", "Motor", "<b>Motor</b>&nbsp;", "**Motor**", "Fleet <a>", "Fleet <b>"]
    result = read(
        claims="year,unit,amount\n" + "".join(f"2010,{unit},{at + 5}\n" for at, unit in enumerate(units))
    )
    assert set(result.column("unit")) == {"Motor", "Fleet <a>", "Fleet <b>"}


def test_a_sample_keeps_the_exponent_after_a_decimal_comma():
    assert [_number(text, ",") for text in ("1,5e3", "-2,5E-1", "1.234,5 EUR")] == [1500, -0.25, 1234.5]


def test_name_key():
    assert name_key("Zu\u0308rich  Re\u200b") == name_key("ZÜRICH RE") != name_key("Zurich Re")


def test_unit_codes(read):
    text = "year,unit,amount\n2010,01,1\n2010,1.0,1\n2010,m,1\n2010,9,1\n"
    result = read(claims=(text, {"units": {"1": "Fire", "M": "Motor"}}))
    assert result.column("unit") == ["Fire", "Fire", "Motor", "9"]
    assert "no name for 9" in result.warnings["rows_left_out"]
