"""Catastrophe model output with alternatives, lost digits or no rates is never misread in silence."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from further import quick

from rorac.inputs.starter import starter_settings
from rorac.text.errors import InputError

YEARS = "period,event,unit,loss\n1,1,a,{}\n2,2,a,{}\n"


def mean(result):
    return sum(result.column("loss", "scenarios")) / result.summary.periods


def write(folder, *names):
    for number, name in enumerate(names, 1):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(YEARS.format(10 * number, 30 * number))
    return {"path": list(names), "periods": 2}


@pytest.mark.parametrize(
    "names",
    [
        ("gul_S1_splt.csv", "il_S1_splt.csv"),
        ("il_S1_splt.csv", "ri_S1_splt.csv"),
        ("il_S1_splt.csv", "rl_IP1_S1_splt.csv"),
        ("ri_IP1_S1_splt.csv", "ri_IP2_S1_splt.csv"),
        ("gul_S1_splt.csv", "gul_S2_splt.csv"),
        ("YLT_GU.csv", "YLT_GR.csv"),
        ("gross/wind.csv", "net/wind.csv"),
        ("WindGroundUp.csv", "WindGross.csv"),
        ("wind stochastic.csv", "wind historical.csv"),
    ],
)
def test_files_that_are_alternatives_are_not_added_up(read, stops, tmp_path, names):
    keys = write(tmp_path, *names)
    assert stops(scenarios=keys) == {"data.scenarios.path": "totals_added"}
    assert mean(read(scenarios={**keys, "path": names[0]})) == 20
    assert mean(read(scenarios={**keys, "columns": {"perspective": ""}})) == 60


@pytest.mark.parametrize(
    "names",
    [
        ("ylt_IL.csv", "ylt_RI.csv"),
        ("wind_gross.csv", "quake_net.csv"),
        ("a/il_S1_splt.csv", "b/il_S1_splt.csv"),
    ],
)
def test_files_of_different_perils_or_places_add_up(read, tmp_path, names):
    keys = write(tmp_path, *names)
    # Here they have the same events and unit, as two versions of one file would.
    assert read(scenarios=keys).stops == {"data.scenarios.columns.perspective": "totals_added"}
    (tmp_path / names[1]).write_text(YEARS.format(20, 60).replace(",a,", ",b,"))
    result = read(scenarios=keys)
    assert (mean(result), result.stops) == (60, {})


WHEN = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId"
OUTPUT = {
    "splt": f"{WHEN},SampleId,Loss\n1,0.250000,7,1,1,1,0,0,1,1,{{0}}\n1,0.250000,7,1,1,1,0,0,1,2,{{0}}.5\n",
    "mplt": f"{WHEN},SampleType,MeanLoss,SDLoss\n1,0.250000,7,1,1,1,0,0,1,2,{{0}}.25,0.35\n",
    "qplt": f"{WHEN},Quantile,Loss\n1,0.250000,7,1,1,1,0,0,1,0.50,{{0}}.25\n",
    "selt": "EventId,SummaryId,SampleId,Loss\n7,1,1,{0}\n7,1,2,{0}.5\n",
    "melt": "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss\n7,1,2,0.250000,{0}.25,0.35\n",
    "qelt": "EventId,SummaryId,Quantile,Loss\n7,1,0.500000,{0}.25\n",
    "ept": "SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n1,2,3,4.000000,{0}\n",
    "palt": "SummaryId,SampleType,MeanLoss,SDLoss\n1,2,{0},3\n",
}


def oasis_output(folder, kinds, **views):
    for view, loss in views.items():
        for kind in kinds:
            (folder / f"{view}_{kind}.csv").write_text(OUTPUT[kind].format(loss))


def after_init(shaped, folder):
    data = tomllib.loads(starter_settings(folder, [Path("*.csv")]).text)["data"]
    assert list(data) == ["scenarios"]
    return shaped(**data)


@pytest.mark.parametrize("fullest", quick(1, ["splt", "mplt", "melt"]))
def test_only_the_fullest_table_of_a_run_is_read(read, shaped, tmp_path, fullest):
    kinds = [
        kind for kind in list(OUTPUT)[list(OUTPUT).index(fullest) :] if kind != "selt" or fullest == "splt"
    ]
    oasis_output(tmp_path, kinds, il_S1=100)
    bare = read(scenarios={"path": "*.csv"})
    assert [load["file"] for load in bare.summary.loads if load["rows_kept"]] == [f"il_S1_{fullest}.csv"]
    assert (mean(bare), bare.stops) == (pytest.approx(100.25 / 4, rel=1e-5), {})
    oasis_output(tmp_path, kinds, gul_S1=300, il_S2=101, ri_S1=60, ri_IP1_S1=80, rl_IP1_S1=20)
    written = after_init(shaped, tmp_path)
    assert (mean(written), written.stops) == (pytest.approx(100.25 / 4, rel=1e-5), {})


def test_the_table_of_another_peril_is_no_summary(refusal, tmp_path):
    (tmp_path / "splt_wind.csv").write_text(OUTPUT["splt"].format(5))
    (tmp_path / "melt_quake.csv").write_text(OUTPUT["melt"].format(7))
    assert "different kinds" in refusal(scenarios={"path": "*.csv"})


@pytest.mark.parametrize("kind", ["qplt", "qelt", "selt", "ept", "palt"])
def test_a_summary_alone_is_refused(refusal, kind):
    assert "loss table" in refusal(scenarios=OUTPUT[kind].format(5))


def test_piwind_is_read_alike_when_named_and_after_init(read, shaped, shared, tmp_path):
    for path in (shared / "data/piwind").glob("*.csv"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    for load in (lambda: read(scenarios={"path": "*.csv"}), lambda: after_init(shaped, tmp_path)):
        result = load()
        assert (mean(result), result.stops) == (pytest.approx(231_395.02, abs=0.005), {})


@pytest.mark.parametrize(
    ("text", "events"),
    [
        (
            f"{WHEN},Loss\n" + "".join(f"1,0.5,7,1,{m},1,0,0,{s},{s}\n" for s in (1, 2) for m in (2, 9)),
            [3, 3],
        ),
        (f"{WHEN},Loss\n" + "".join(f"1,0.5,7,1,1,1,0,0,{s},{s}\n" for s in (1, 1, 2, 2)), [3, 3]),
        ("Period,PeriodWeight,EventId,SummaryId,Loss\n1,0.5,7,1,5\n1,0.5,7,1,6\n", [5, 6]),
        ("YearId,EventId,Day,Loss\n1,7,30,5\n1,7,200,6\n", [5, 6]),
        ("period,event,site,loss\n1,7,x,5\n1,7,y,6\n1,8,x,1\n", [1, 11]),
    ],
    ids=["two months", "one day", "no dates", "two days", "two sites"],
)
def test_an_event_that_occurs_twice_in_a_period_is_two_events(read, text, events):
    result = read(scenarios=(text, {"periods": 2}))
    assert (result.column("sum(loss)", "scenarios GROUP BY occurrence ORDER BY 1"), result.stops) == (
        events,
        {},
    )


@pytest.mark.slow
def test_unequal_rounded_weights_ask_for_the_file_that_has_them_in_full(read, shaped, tmp_path):
    """The periods with the large losses are sampled often, and so each weighs little."""
    weights = np.r_[np.full(1000, 1.45e-6), np.full(1000, 1e-3 - 1.45e-6)]
    losses = np.r_[np.arange(1, 1001) * 1e5, np.arange(1000) % 2 * 10]
    rows = "".join(f"{at + 1},{weights[at]:.6f},{at},1,{losses[at]}\n" for at in np.flatnonzero(losses))
    text = f"Period,PeriodWeight,EventId,SummaryId,Loss\n{rows}"
    for keys in ({}, {"periods": 2000}):
        assert read(scenarios=(text, keys)).stops == {"data.scenarios.path": "ambiguous_value"}
    assert not read(scenarios=(text, {"columns": {"weight": "PeriodWeight"}})).stops
    full = "period_no,weighting\n" + "".join(f"{at + 1},{weight:.9f}\n" for at, weight in enumerate(weights))
    (tmp_path / "periods.csv").write_text(full)
    for load in (lambda: read(scenarios={"path": "*.csv"}), lambda: after_init(shaped, tmp_path)):
        result = load()
        assert (result.summary.periods, result.stops) == (2000, {})
        assert result.column("sum(loss * weight)", "scenarios") == pytest.approx([weights @ losses])
    (tmp_path / "periods.csv").write_text(full.replace("0.000001450", "0.000003"))
    with pytest.raises(InputError, match="same run"):
        read(scenarios={"path": "*.csv"})


def test_unequal_weights_with_enough_digits_need_no_number_of_periods(read):
    result = read(scenarios="Period,PeriodWeight,SummaryId,Loss\n1,0.001500,1,1000\n2,0.000500,1,4000\n")
    assert (result.column("sum(loss * weight)", "scenarios"), result.stops) == (pytest.approx([3.5]), {})
    assert result.summary.periods > 2


@pytest.mark.parametrize(("name", "expected"), [("gul", 232_122.91), ("il", 35_850.13), ("ri", 34_670.57)])
def test_the_three_perspectives_of_piwind(read, stops, shared, name, expected):
    folder = shared / "inputs/cases/oasis_three_perspectives"
    assert stops(scenarios={"path": f"{folder}/*_splt.csv"}) == {"data.scenarios.path": "totals_added"}
    assert mean(read(scenarios={"path": f"{folder}/{name}_S1_splt.csv"})) == pytest.approx(
        expected, abs=0.005
    )


def catalogues(header, usual, other):
    rows = f"{usual},1,1,100\n{usual},2,2,100\n{usual},3,5,100\n{other},1,1,9000\n"
    return f"{header},EventID,YearID,Loss\n{rows}"


@pytest.mark.parametrize(
    "words",
    [
        ("CatalogTypeCode", "STC", "RDS"),
        ("EventType", "Stochastic", "Historical"),
        ("LossType", "Gross", "Net"),
    ],
)
def test_a_column_of_alternatives_asks_for_only(read, refusal, words):
    header, usual, _ = words
    bare = catalogues(*words), {"periods": 5}
    if usual == "STC":
        assert mean(read(scenarios=bare)) == 60
    else:
        assert f'data.scenarios.only = {{ {header} = "{usual}" }}' in refusal(scenarios=bare)
    for kept, expected in (([usual], 60), (list(words[1:]), 1860)):
        result = read(scenarios=(catalogues(*words), {"periods": 5, "only": {header: kept}}))
        assert mean(result) == expected


def test_a_column_of_perils_adds_up_and_one_of_event_sets_stops(read):
    perils = read(scenarios=(catalogues("EventType", "Wind", "Quake"), {"periods": 5, "unit": "a"}))
    assert (mean(perils), perils.warnings) == (1860, {})
    sets = read(scenarios=(catalogues("EventSetId", "1", "2"), {"periods": 5}))
    assert sets.stops == {"data.scenarios.only": "totals_added"}


def printed(periods, count):
    drawn = np.random.default_rng(1).choice(periods, count, replace=False) + 1
    rows = "".join(f"{period},{1 / periods:.6f},1,{periods}\n" for period in drawn)
    return f"Period,PeriodWeight,SummaryId,Loss\n{rows}"


@pytest.mark.parametrize("periods", [800_000, 1_500_000, 450_000, 96_000, 300_000, 3_000_000])
def test_a_rounded_weight_asks_for_the_periods(read, stops, periods):
    text = printed(periods, 2000)
    assert stops(scenarios=text) == {"data.scenarios.periods": "periods_assumed"}
    result = read(scenarios=(text, {"periods": periods}))
    assert (mean(result), set(result.column("weight", "scenarios"))) == (2000, {None})


@pytest.mark.parametrize(
    ("periods", "count", "is_doubted"),
    [(10_000, 5, False), (100_000, 2000, False), (1_000_000, 2000, False), (1_000_000, 5, True)],
)
def test_a_round_weight_is_trusted_as_far_as_the_periods_bear_it_out(read, periods, count, is_doubted):
    result = read(scenarios=printed(periods, count))
    assert result.stops == ({"data.scenarios.periods": "periods_assumed"} if is_doubted else {})
    assert is_doubted or result.summary.periods == periods


@pytest.mark.parametrize(
    ("headers", "cells", "correlation"),
    [
        ("SDLoss,SDLossInd,SDLossCor", "80,79,1", 0),
        ("Independent SD,Correlated SD", "79,1", 0),
        ("SDLoss,SDLossCor", "80,1", 0),
        ("SDLoss,SDLossInd", "80,0.01", 1),
        ("SDLoss,SDLossInd,SDLossCor", "80,,", 1),
        ("SDLoss,SDLossInd,SDLossCor", "80,0,0", 1),
    ],
)
def test_the_parts_of_a_standard_deviation(read, headers, cells, correlation):
    text = f"EventId,SummaryId,EventRate,MeanLoss,{headers}\n1,1,0.5,100,{cells}\n1,2,0.5,100,{cells}\n"
    result = read(scenarios=(text, {"periods": 20_000}))
    losses = np.array(result.rows("SELECT list(loss ORDER BY unit) FROM scenarios GROUP BY occurrence"))[:, 0]
    assert np.corrcoef(losses.T)[0, 1] == pytest.approx(correlation, abs=0.03)
    assert losses.std(axis=0) == pytest.approx([80, 80], rel=0.04)


@pytest.mark.parametrize("rate", ["nan", "-nan", "", "NA", "0.000000"])
def test_events_without_rates_point_to_the_period_table(refusal, rate):
    message = refusal(scenarios=f"EventId,SummaryId,EventRate,MeanLoss\n1,1,{rate},5\n2,1,{rate},7\n")
    assert "period loss table" in message
    assert "remove" not in message


def test_events_without_a_column_of_rates_point_there_too(refusal):
    assert "period loss table" in refusal(scenarios="summary_id,type,event_id,mean\n1,1,1,5\n")


@pytest.mark.parametrize(("rate", "is_open"), [("0.000003", True), ("0.000010", False), ("3.33e-06", False)])
def test_rates_that_have_lost_their_digits(read, rate, is_open):
    text, keys = f"EventId,SummaryId,EventRate,MeanLoss\n1,1,{rate},5\n", {"periods": 1000}
    assert read(scenarios=(text, keys)).stops == (
        {"data.scenarios.path": "ambiguous_value"} if is_open else {}
    )
    assert not read(scenarios=(text, keys | {"columns": {"rate": "EventRate"}})).stops
