"""One triangle gives the same totals however it is laid out, on settings that only name its files."""

import tempfile
import tomllib
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from further import examples, quick, slow
from hypothesis import given
from hypothesis import strategies as st

from rorac.inputs.reader import read_data
from rorac.inputs.settings.data import DataSettings
from rorac.inputs.starter import starter_settings
from rorac.text.notices import Stopped, stops_among

NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
QUERY = "SELECT year, origin_month, origin_months, lag, age, round(paid, 6) FROM totals ORDER BY ALL"


def last_day(end):
    return pd.Timestamp(end // 12, end % 12 + 1, 1) - pd.Timedelta(days=1)


def spellings(start, months):
    """Of the period of so many months that starts at this one."""
    year, month, day = start // 12, start % 12, last_day(start + months)
    part = month // months + 1
    own = {
        12: [year, f"AY {year}", f"{year}.0", f"{year}-01-01"],
        6: [f"{year}H{part}", f"H{part} {year}", f"{year}-S{part}", f"{part}H{year % 100}"],
        3: [f"{year}Q{part}", f"Q{part} {year}", f"{year}-Q{part}", f"{part}Q{year % 100}"],
        1: [f"{year}{part:02}", f"{NAMES[month]}-{year % 100}", f"{year}M{part:02}", f"{year}-{part:02}"],
    }
    return [*own[months], f"{day:%Y-%m-%d}", f"{day:%d/%m/%Y}", f"{year}-{month + 1:02}-01"]


@dataclass(frozen=True)
class Layout:
    seed: int
    months: int  # of an origin
    step: int  # between valuations
    periods: int
    form: str
    age: str
    origin_spelling: int
    age_spelling: int
    is_cumulative: bool
    filler: str
    is_shuffled: bool

    @property
    def cells(self):
        """The start, the valuation, the amount to date and the increment."""
        rng, length = np.random.default_rng(self.seed), max(self.months, self.step)
        first, last = 12 * 2015, 12 * 2015 + self.periods * length
        found = []
        for start in range(first, last, self.months):
            ends = [end for end in range(first + self.step, last + 1, self.step) if end > start]
            paid = [round(1e5 * (1 - 0.4 ** ((end - start) / length))) for end in ends]
            steps = (np.diff(paid, prepend=0) * rng.uniform(0.8, 1.2, len(ends))).round() + 1
            found += zip([start] * len(ends), ends, accumulate(steps), steps, strict=True)
        return found

    def age_label(self, start, end):
        if self.age == "valued":
            return spellings(end - self.step, self.step)[self.age_spelling]
        number = (
            end - start if self.age == "months" else -((start - end) // self.step) - (self.age == "from 0")
        )
        return ["{}", "{}.0", "Dev {}", "lag_{}", "{}", "{}", "{}"][self.age_spelling].format(number)

    def frame(self):
        rows = [
            (
                str(spellings(start, self.months)[self.origin_spelling]),
                str(self.age_label(start, end)),
                amounts[not self.is_cumulative],
            )
            for start, end, *amounts in self.cells
        ]
        age = "Valuation" if self.age == "valued" else "Development"
        long = pd.DataFrame(rows, columns=["Origin", age, "Paid"])
        if self.is_shuffled:
            long = long.sample(frac=1, random_state=self.seed)
        if self.form == "long":
            return long
        down, across = ("Origin", age) if self.form == "down" else (age, "Origin")
        wide = long.pivot_table("Paid", down, across, sort=self.is_shuffled)
        return wide.reset_index()


layouts = st.builds(
    Layout,
    seed=st.integers(0, 10**6),
    months=st.sampled_from([12, 6, 3, 1]),
    step=st.sampled_from([12, 6, 3, 1]),
    periods=st.integers(4, 7),
    form=st.sampled_from(["long", "down", "across"]),
    age=st.sampled_from(["valued", "months", "from 1", "from 0"]),
    origin_spelling=st.integers(0, 6),
    age_spelling=st.integers(0, 6),
    is_cumulative=st.booleans(),
    filler=st.sampled_from(["", "0", "NA", "-"]),
    is_shuffled=st.booleans(),
)


def totals_of(connection, folder, data):
    summary = read_data(connection, folder, DataSettings.model_validate(data))
    assert not stops_among(summary.notices)
    return connection.execute(QUERY).fetchall()


@examples(4, 25)
@given(layouts)
def test_a_triangle_in_any_layout_is_its_clean_form(connection, layout):
    length = max(layout.months, layout.step)
    clean = pd.DataFrame(layout.cells, columns=["start", "end", "paid", "step"]).query(f"end % {length} == 0")
    clean = clean.groupby([clean.start // length * length, "end"]).paid.sum()
    expected = [
        (start // 12, start % 12 + 1, length, (end - start) // length, end - start, paid)
        for (start, end), paid in clean.items()
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        layout.frame().to_csv(folder / "paid.csv", index=False, na_rep=layout.filler)
        found = totals_of(connection, folder, {"totals": {"path": "paid.csv"}})
        if found[0][2] == 12 > length:  # Whole years that have settled are added up.
            yearly = clean[clean.index.get_level_values("end") % 12 == 0]
            yearly = yearly.groupby([yearly.index.get_level_values(0) // 12, "end"]).sum()
            expected = [(y, 1, 12, end // 12 - y, end - 12 * y, paid) for (y, end), paid in yearly.items()]
        assert found == expected
        written = tomllib.loads(starter_settings(folder, [Path("paid.csv")]).text)
        assert totals_of(connection, folder, written["data"]) == expected


PAID = {
    2019: [100, 160, 180, 185, 186],
    2020: [110, 170, 200, 204],
    2021: [90, 150, 170],
    2022: [120, 185],
    2023: [105],
}
CELLS = [(year, lag, paid) for year, row in PAID.items() for lag, paid in enumerate(row, 1)]
TRIANGLE = "SELECT year, lag, paid FROM totals"


def long(header, row):
    return "\n".join([header, *(row(*cell) for cell in CELLS)])


def wide(header="AY,12,24,36,48,60", cell=lambda year, lag, paid: paid, before=""):
    rows = (
        [cell(year, lag, paid) for lag, paid in enumerate(row, 1)] + [""] * (5 - len(row))
        for year, row in PAID.items()
    )
    return "\n".join(
        [
            header,
            *(f"{before}{year}," + ",".join(map(str, row)) for year, row in zip(PAID, rows, strict=True)),
        ]
    )


@pytest.fixture
def files(tmp_path, connection):
    """Reads files that the settings only name, and again as `init` writes them down."""

    def read(texts, valuation_date=None, after_init=True, **keys):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text + "\n")
        paths = [f"{name}.csv" for name in texts]
        data = {"totals": {"path": paths, **keys}, "valuation_date": valuation_date}
        stops = stops_among(read_data(connection, tmp_path, DataSettings.model_validate(data)).notices)
        if after_init and not keys:
            bare = connection.execute("FROM totals").fetchall()
            data = tomllib.loads(starter_settings(tmp_path, list(map(Path, paths))).text)["data"]
            again = read_data(
                connection, tmp_path, DataSettings.model_validate(data | {"valuation_date": valuation_date})
            )
            assert connection.execute("FROM totals").fetchall() == bare
            assert len(stops_among(again.notices)) == len(stops)
        return {stop.code: stop.setting for stop in stops}

    return read


def rows(connection, query=TRIANGLE):
    return connection.execute(query).fetchall()


@pytest.mark.parametrize(
    "text",
    [
        long("UW Year,Dev,Paid", lambda y, lag, p: f"{y}/{y % 100 + 1},{lag},{p}"),
        long("Year,Valued,Paid", lambda y, lag, p: f"{y}-{y + 1},30/06/{y + lag},{p}"),
        long("Fiscal Year,As At,Paid", lambda y, lag, p: f"FY{y % 100},{y + lag - 1}-03-31,{p}"),
        long("Origin,As Of,Paid", lambda y, lag, p: f"{y}-07-01,{y + lag}-06-30,{p}"),
        long("AY,Age,Paid", lambda y, lag, p: f"{y},{12 * lag} months,{p}"),
        long("AY,Lag,Paid", lambda y, lag, p: f"{y},{lag}E+00,{p}"),
        long("AY,Valuation Year,Valuation Quarter,Paid", lambda y, lag, p: f"{y},{y + lag - 1},4,{p}"),
        long("Anfalljahr,Abwicklungsjahr,Zahlungen", lambda y, lag, p: f"{y},{lag - 1},{p}"),
        long("origin,dev,tri", lambda y, lag, p: f"{y},{lag},{p}"),
        long("LOB,AY,Lag,Paid", lambda y, lag, p: f"{'Motor.' if p == 150 else 'Motor'},{y},{lag},{p}"),
        long("LOB,Region,AY,Lag,Paid", lambda y, lag, p: f"a,N,{y},{lag},{p - 7}\na,S,{y},{lag},7"),
        wide("Accident Year,12m,24m,36m,48m,60m"),
        wide("AY,Year 0,Year 1,Year 2,Year 3,Year 4") + "\nTotal,525,665,550,389,186",
        long("Cohort,Months,Paid", lambda y, lag, p: f"{y},{12 * lag - 12}-{12 * lag},{p}"),
        long("Report Year,Valuation,Paid", lambda y, lag, p: f"{y},{y + lag - 1}12,{p}"),
        wide("Survenance,N,N+1,N+2,N+3,N+4") + "\nLDF,1.58,1.14,1.02,1.0,",
        wide("AY,1.2E+01,24,36,48,60"),
        wide("Line,AY,1,2,3,4,5", before="Motor,"),
        "Paid claims\n\n" + wide(",1,2,3,4,5"),
    ],
    ids=lambda text: text.split("\n")[0],
)
@pytest.mark.parametrize("after_init", [False, slow(True)])
def test_labels_as_actuaries_write_them(files, connection, text, after_init):
    assert not files({"paid": text}, after_init=after_init)
    assert rows(connection) == CELLS
    assert rows(connection, "SELECT DISTINCT age - 12 * lag FROM totals") == [(0,)]


@pytest.mark.parametrize("is_across", [False, True])
@pytest.mark.parametrize("corner", ["", "Paid"])
def test_counted_origins_run_the_way_in_which_the_amounts_do_not_rise(files, connection, corner, is_across):
    square = pd.DataFrame(map(pd.Series, PAID.values()), index=range(1, 6)).set_axis(range(1, 6), axis=1)
    assert not files({"paid": (square.T if is_across else square).to_csv(index_label=corner)})
    assert rows(connection) == [(year - 2018, lag, paid) for year, lag, paid in CELLS]


@pytest.mark.parametrize(
    "parts", [("Accident Quarter", "1234"), ("Qtr", ["Q1", "Q2", "Q3", "Q4"]), ("Half", "12")]
)
def test_year_and_quarter_in_two_columns(files, connection, parts):
    header, labels = parts
    origins = [(year, label) for year in (2022, 2023) for label in labels]
    cells = (
        f"{y},{q},{lag},{100 - 0.5**lag}"
        for at, (y, q) in enumerate(origins)
        for lag in range(1, len(origins) - at + 1)
    )
    assert not files({"paid": "\n".join([f"Accident Year,{header},Dev,Paid", *cells])})
    months = 12 // len(labels)
    query = "SELECT year, origin_month, origin_months FROM totals WHERE valued = '2023-12-31'"
    assert rows(connection, query) == [
        (y, month, months) for y in (2022, 2023) for month in range(1, 13, months)
    ]


@pytest.mark.parametrize(
    "texts",
    quick(
        2,
        [
            {
                "motor paid": wide(),
                "motor case reserves": wide(cell=lambda y, lag, p: 50 - 10 * lag),
                "motor claim counts": wide(cell=lambda y, lag, p: 9 + lag),
                "motor LDFs": wide(cell=lambda *_: 1.5),
            },
            {
                "motor": long(
                    "AY,Lag,Paid,Outstanding,Claim Count",
                    lambda y, lag, p: f"{y},{lag},{p},{50 - 10 * lag},{9 + lag}",
                )
            },
            {
                "motor": long(
                    "AY,Lag,Paid,OS,Claim Count",
                    lambda y, lag, p: (
                        f"{y},{lag},{p - [0, *PAID[y]][lag - 1]},{50 - 10 * lag},{1 if lag > 1 else 10}"
                    ),
                )
            },
            {
                "motor": long(
                    "AY,Lag,Measure,Value",
                    lambda y, lag, p: (
                        f"{y},{lag},Paid,{p}\n{y},{lag},Outstanding,{50 - 10 * lag}\n"
                        f"{y},{lag},Claim count,{9 + lag}"
                    ),
                )
            },
        ],
    ),
)
def test_paid_beside_outstanding_and_counts(files, connection, texts):
    assert not files(texts)
    found = rows(connection, "SELECT unit, year, lag, paid, incurred, claims FROM totals")
    assert found == [("motor", y, lag, p, p + 50 - 10 * lag, 9 + lag) for y, lag, p in CELLS]


def by_valuation(cell):
    return "\n".join(
        f"{year}," + ",".join([""] * (5 - len(row)) + list(map(cell, row))) for year, row in PAID.items()
    )


@pytest.mark.parametrize(
    "texts",
    quick(
        2,
        [
            {
                "paid": long(
                    "AY,Calendar Year,Paid,Earned Premium",
                    lambda y, lag, p: f"{y},{y + lag - 1},{p},{y + lag - 1}0",
                )
            },
            {
                "paid": long(
                    "AY,CY,Paid,Earned Premium",
                    lambda y, lag, p: f"{y},{y + lag - 1},{p},{10 * y * (lag == 1)}",
                )
            },
            {
                "paid": wide(),
                "premium": "\n".join(["Calendar Year,Earned Premium", *(f"{y},{y}0" for y in PAID)]),
            },
            {
                "paid": f"AY,2019,2020,2021,2022,2023\n{by_valuation(str)}\n"
                "Earned premium,20190,20200,20210,20220,20230"
            },
        ],
    ),
)
def test_the_premium_of_calendar_years(files, connection, texts):
    assert not files(texts)
    assert rows(connection, "SELECT year, lag, paid, premium FROM totals") == [
        (*cell, 10 * cell[0]) for cell in CELLS
    ]


def test_a_unit_that_is_the_sum_of_the_others_is_left_out(files, connection):
    texts = {
        "fire paid": wide(),
        "marine paid": wide(cell=lambda y, lag, p: 7 * lag),
        "group paid": wide(cell=lambda y, lag, p: p + 7 * lag),
    }
    assert not files(texts)
    assert rows(connection, "SELECT DISTINCT unit FROM totals ORDER BY 1") == [("fire",), ("marine",)]


def test_zeros_before_the_history_starts_are_unknown(files, connection):
    assert not files({"paid": wide(cell=lambda year, lag, paid: paid * (year + lag > 2021))})
    assert rows(connection) == [cell for cell in CELLS if cell[0] + cell[1] > 2021]


def half_paid(year, lag, paid):
    return paid if year + lag < 2024 else (paid + [0, *PAID[year]][lag - 1]) / 2


@pytest.mark.parametrize(("cell", "earlier"), [(half_paid, 12), (lambda year, lag, paid: paid, 6)])
def test_a_valuation_date_in_mid_year_dates_the_last_diagonal(files, connection, cell, earlier):
    assert not files({"paid": wide("AY,1,2,3,4,5", cell)}, "2023-06-30")
    assert rows(connection, "SELECT age FROM totals WHERE year = 2022") == [(earlier,), (18,)]


def test_a_last_diagonal_that_falls_short_stops_the_run(files):
    steps = np.random.default_rng(0).normal([100, 60, 30, 10, 4, 2, 1], 1, (7, 7))
    cells = [
        f"{2017 + at},{lag},{steps[at, :lag].sum() - steps[at, lag - 1] / 2 * (at + lag == 7)}"
        for at in range(7)
        for lag in range(1, 8 - at)
    ]
    texts = {"paid": "\n".join(["AY,Lag,Paid", *cells])}
    assert files(texts) == {"contracts_fell": "data.valuation_date"}
    assert not files(texts, "2023-06-30")


@pytest.mark.parametrize(
    ("texts", "keys", "code", "key", "remedy"),
    [
        (
            {"a": long("AY,Lag,Basis,Paid", lambda y, lag, p: f"{y},{lag},Gross,{p + 9}\n{y},{lag},Net,{p}")},
            {},
            "rows_to_choose",
            "only",
            {"only": {"Basis": "Net"}},
        ),
        (
            {"a": long("AY,Lag,Run,Paid", lambda y, lag, p: f"{y},{lag},1.5,{p + 9}\n{y},{lag},2.5,{p}")},
            {},
            "totals_added",
            "only",
            {"only": {"Run": "2.5"}},
        ),
        ({"paid": wide()}, {"cumulative": False}, "setting_implausible", "cumulative", {"cumulative": True}),
    ],
)
def test_what_a_file_leaves_open_stops_the_run_until_it_is_stated(
    files, connection, texts, keys, code, key, remedy
):
    assert files(texts, **keys) == {code: f"data.totals.{key}"}
    assert not files(texts, **remedy)
    assert rows(connection) == CELLS


def test_a_triangle_without_a_name_is_not_added_to_another(files):
    texts = {"motor": wide(), "motor incurred": wide(cell=lambda *_: 200)}
    assert files(texts) == {"column_unclear": "data.totals.triangle"}


@pytest.mark.parametrize("lag", ["#DIV/0!", "-1", "#N/A"])
def test_a_lag_that_is_none_is_refused(files, lag):
    with pytest.raises(Stopped) as stopped:
        files({"a": long("Line,AY,Lag,Paid", lambda y, own, p: f"a,{y},{lag if p == 150 else own},{p}")})
    assert [stop.code for stop in stopped.value.stops] == ["unreadable_file"]
