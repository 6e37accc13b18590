"""Catastrophe model output with alternatives, lost digits or no rates is never misread in silence."""

import numpy as np
import pytest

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
        ("gul_S1_splt.csv", "gul_S2_splt.csv"),
        ("YLT_GU.csv", "YLT_GR.csv"),
        ("gross/wind.csv", "net/wind.csv"),
        ("WindGroundUp.csv", "WindGross.csv"),
        ("wind stochastic.csv", "wind historical.csv"),
    ],
)
def test_files_that_are_alternatives_are_not_added_up(read, refusal, tmp_path, names):
    keys = write(tmp_path, *names)
    assert "Narrow data.scenarios.path" in refusal(scenarios=keys)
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
    assert mean(read(scenarios=write(tmp_path, *names))) == 60


@pytest.mark.parametrize(("name", "expected"), [("gul", 232_122.91), ("il", 35_850.13), ("ri", 34_670.57)])
def test_the_three_perspectives_of_piwind(read, refusal, shared, name, expected):
    folder = shared / "inputs/cases/oasis_three_perspectives"
    assert "perspectives" in refusal(scenarios={"path": f"{folder}/*_splt.csv"})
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


def test_a_column_of_perils_adds_up_and_one_of_event_sets_is_doubted(read):
    perils = read(scenarios=(catalogues("EventType", "Wind", "Quake"), {"periods": 5, "unit": "a"}))
    assert (mean(perils), perils.warnings) == (1860, {})
    sets = read(scenarios=(catalogues("EventSetId", "1", "2"), {"periods": 5}))
    assert "data.scenarios.only" in sets.warnings["several_catalogues"]


def printed(periods, count):
    drawn = np.random.default_rng(1).choice(periods, count, replace=False) + 1
    rows = "".join(f"{period},{1 / periods:.6f},1,{periods}\n" for period in drawn)
    return f"Period,PeriodWeight,SummaryId,Loss\n{rows}"


@pytest.mark.parametrize("periods", [800_000, 1_500_000, 450_000, 96_000, 300_000, 3_000_000])
def test_a_rounded_weight_asks_for_the_periods(read, refusal, periods):
    text = printed(periods, 2000)
    assert "Set data.scenarios.periods" in refusal(scenarios=text)
    result = read(scenarios=(text, {"periods": periods}))
    assert (mean(result), set(result.column("weight", "scenarios"))) == (2000, {None})


@pytest.mark.parametrize(
    ("periods", "count", "is_doubted"),
    [(10_000, 5, False), (100_000, 2000, False), (1_000_000, 2000, False), (1_000_000, 5, True)],
)
def test_a_round_weight_is_trusted_as_far_as_the_periods_bear_it_out(read, periods, count, is_doubted):
    result = read(scenarios=printed(periods, count))
    assert (result.summary.periods, "periods_assumed" in result.warnings) == (periods, is_doubted)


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


@pytest.mark.parametrize(("rate", "is_doubted"), [("0.000001", True), ("0.001000", False), ("1e-06", False)])
def test_rates_that_have_lost_their_digits(read, rate, is_doubted):
    result = read(scenarios=f"EventId,SummaryId,EventRate,MeanLoss\n1,1,{rate},5\n")
    assert ("rounded_rates" in result.warnings) == is_doubted
