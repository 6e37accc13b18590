"""Period, year and event loss tables."""

import numpy as np
import pytest
from scipy import stats

OASIS = "Period,PeriodWeight,EventId,Year,SummaryId,SampleId,Loss\n"


def annual(result, unit=None):
    rows = np.array(
        result.rows("SELECT period, loss FROM scenarios" + (f" WHERE unit = '{unit}'" if unit else ""))
    )
    return np.bincount(rows[:, 0].astype(int) - 1, rows[:, 1], result.summary.periods)


@pytest.mark.parametrize("keys", [{}, {"sample": 1, "periods": 1000}])
def test_piwind(read, shared, keys):
    result = read(
        scenarios={"path": str(shared / "data/piwind/gul_S1_splt.csv"), "units": {"1": "wind"}, **keys}
    )
    losses = np.sort(annual(result, "wind"))
    assert len(losses) == 1000
    assert (losses.mean(), losses[994], losses[995:].mean()) == pytest.approx(
        (231_395.02, 3_435_367.13, 4_731_353.91), abs=0.01
    )
    assert set(result.column("weight", "scenarios")) == {None}
    assert result.summary.loads[0]["rows_left_out"] == 378


def test_an_exceedance_table_is_not_taken_for_losses(refusal, shared):
    assert "exceedance" in refusal(scenarios={"path": str(shared / "data/piwind/gul_S1_ept.csv")})


def test_samples_become_further_periods(read, refusal):
    text = OASIS + "".join(f"2,0.25,7,1,1,{s},{loss}\n" for s, loss in [(-5, 99), (-1, 15), (1, 10), (2, 20)])
    assert list(annual(read(scenarios=text))) == [0, 10, 0, 0, 0, 20, 0, 0]
    assert list(annual(read(scenarios=(text, {"sample": 2})))) == [0, 20, 0, 0]
    assert read(scenarios=(text, {"samples": 10})).summary.periods == 40
    means = read(scenarios=(text, {"sample": -1}))
    assert list(annual(means)) == [0, 15, 0, 0]
    assert "mean_losses" in means.warnings
    assert "no sample 3" in refusal(scenarios=(text, {"sample": 3}))


def test_unequal_weights_are_shared_among_samples(read):
    text = OASIS + "1,0.1,7,1,1,1,10\n1,0.1,7,1,1,2,30\n2,0.3,8,1,1,2,5\n"
    result = read(scenarios=(text, {"periods": 3}))
    assert result.rows("SELECT period, loss, weight FROM scenarios") == [
        (1, 10, 0.05),
        (4, 30, 0.05),
        (5, 5, 0.15),
    ]


def test_a_table_of_moments_counts_each_event_once(read):
    text = "Period,PeriodWeight,EventId,SummaryId,SampleType,MeanLoss,SDLoss\n"
    text += "1,0.5,1,1,1,10,0\n1,0.5,1,1,2,12,3\n"
    means = read(scenarios=(text, {"columns": {"sd": ""}}))
    assert (list(annual(means)), "mean_losses" in means.warnings) == ([12, 0], True)


@pytest.mark.parametrize(("weights", "mean"), [((0.25, 0.25), 6), ((0.1, 0.3), 3.2)])
def test_a_table_of_moments_has_its_losses_drawn(read, weights, mean):
    text = "Period,PeriodWeight,EventId,SummaryId,SampleType,MeanLoss,SDLoss,MaxLoss\n"
    text += "1,{},1,1,2,20,10,100\n3,{},2,1,2,4,0,100\n".format(*weights)
    result = read(scenarios=(text, {"periods": 4, "seed": 2}))
    assert (result.summary.periods, list(result.warnings)) == (100_000, ["events_simulated"])
    assert result.column("sum(loss * coalesce(weight, 1e-5))", "scenarios") == pytest.approx([mean])
    drawn = result.column("loss", "scenarios WHERE period % 4 = 1")
    assert stats.kstest(drawn, stats.beta(3, 12, scale=100).cdf).statistic < 0.001
    assert read(scenarios=(text, {"periods": 4, "samples": 10})).summary.periods == 40


def test_rounded_weights_give_the_periods_only_where_they_can(read, refusal, stops):
    assert read(scenarios=OASIS + "1,0.003333,1,1,1,1,5\n").summary.periods == 300
    coarse = OASIS + "1,0.000033,1,1,1,1,5\n"
    assert stops(scenarios=coarse) == {"data.scenarios.periods": "periods_assumed"}
    assert read(scenarios=(coarse, {"periods": 30_000})).column("weight", "scenarios") == [None]
    assert "not 1,000" in refusal(scenarios=(coarse, {"periods": 1000}))


def test_one_row_in_a_thousand_periods(read, stops):
    text = "period,unit,loss\n17,a,500\n"
    assert annual(read(scenarios=(text, {"periods": 1000}))).mean() == 0.5
    assert stops(scenarios=text) == {"data.scenarios.periods": "periods_assumed"}


def test_a_year_loss_table(read):
    result = read(scenarios="Year,Event ID,Loss\n2001,1,5\n2001,2,6\n2002,1,0\n2003,4,7\n")
    assert list(annual(result, "scenarios")) == [11, 0, 7]
    assert not result.warnings


@pytest.mark.parametrize(("count", "stops"), [(49, {"data.scenarios.periods": "periods_assumed"}), (50, {})])
def test_a_short_list_may_lack_a_last_period_without_loss(read, count, stops):
    text = "period,loss\n" + "".join(f"{period + 1},{period + 5}\n" for period in range(count))
    assert read(scenarios=text).stops == stops
    assert not read(scenarios=(text, {"periods": count})).warnings


def test_periods_may_count_from_zero(read):
    assert list(annual(read(scenarios=("period,unit,loss\n0,a,1\n2,a,3\n", {"periods": 4})))) == [1, 0, 3, 0]


def test_weights(read):
    def weights(first, second, **keys):
        text = f"period,unit,loss,weight\n1,a,5,{first}\n1,b,6,{first}\n2,a,7,{second}\n"
        return read(scenarios=(text, keys)).column("weight", "scenarios")[1:]

    assert weights(0.25, 0.75) == weights("25%", "75%") == weights(1, 3) == [0.25, 0.75]
    assert weights(0.1, 0.2, periods=5) == [0.1, 0.2]
    assert weights(0.5, 0.5) == [None, None]


@pytest.mark.parametrize(
    ("rows", "periods", "words"),
    [
        ("1,a,5,0.1\n1,b,5,0.2", 5, "different weights"),
        ("1,a,5,0.7\n2,a,5,0.6", 5, "more than 1"),
        ("1,a,5,0.1\n2,a,5,0.6", 2, "not 1"),
        ("1,a,5,0.1\n2,a,5,", 5, "line 3"),
        ("1,a,5,-0.1", 5, "line 2"),
        ("1.5,a,5,0.1", 5, "whole number"),
        ("3,a,5,0.1\n6,a,5,0.1", 5, "from 3 to 6"),
        ("1,a,5,0.5\n99999999,a,5,0.5", None, "the limit is 10,000,000"),
    ],
)
def test_faulty_tables(refusal, rows, periods, words):
    assert words in refusal(scenarios=(f"period,unit,loss,weight\n{rows}\n", {"periods": periods}))


def test_events_occur_as_poisson_counts(read):
    result = read(scenarios="EventId,Rate,Loss,unit\n1,0.5,1,a\n2,1.5,1,a\n")
    shares = np.bincount(annual(result).astype(int))[:7] / 100_000
    assert shares == pytest.approx(stats.poisson(2).pmf(range(7)), abs=0.004)
    assert "100,000 periods were simulated" in result.warnings["events_simulated"]


def test_the_mean_of_many_rare_events_is_kept(read):
    rng = np.random.default_rng(1)
    rates, means = rng.uniform(0, 1e-4, 5000), rng.lognormal(12, 1.5, 5000)
    rows = "".join(f"{i},{r},{m},{m},{20 * m}\n" for i, (r, m) in enumerate(zip(rates, means, strict=True)))
    text = "EVENTID,RATE,PERSPVALUE,STDDEV,EXPVALUE\n" + rows
    tables = [annual(read(scenarios=(text, {"seed": seed}))) for seed in (1, 2, 1)]
    # Drawing the counts and the losses would have a standard error of 2.6%.
    assert [table.mean() for table in tables] == pytest.approx([rates @ means] * 3, rel=0.01)
    assert np.array_equal(tables[0], tables[2])
    assert not np.array_equal(tables[0], tables[1])


@pytest.mark.parametrize(
    ("exposure", "distribution"),
    [(100, stats.beta(3, 12, scale=100)), ("", stats.gamma(4, scale=5))],
    ids=["beta", "gamma"],
)
def test_secondary_uncertainty(read, exposure, distribution):
    result = read(scenarios=f"event,unit,rate,loss,sd,exposure\n1,a,0.1,20,10,{exposure}\n")
    assert (distribution.mean(), distribution.std()) == pytest.approx((20, 10))
    assert stats.kstest(result.column("loss", "scenarios"), distribution.cdf).statistic < 0.001


def test_units_that_share_events_keep_their_dependence(read):
    rows = "1,a,0.2,10\n1,b,0.2,30\n2,a,0.1,20\n3,b,0.3,5\n"
    result = read(scenarios="event,unit,rate,loss\n" + rows)
    # Of compound Poisson sums, the covariance is the sum over events of rate × loss × loss.
    assert np.cov(annual(result, "a"), annual(result, "b")) == pytest.approx(
        np.array([[60, 60], [60, 187.5]]), rel=0.03
    )


@pytest.mark.parametrize(("independent", "correlated", "expected"), [(0, 10, 1), (10, 0, 0), (5, 5, 0.25)])
def test_the_correlated_part_of_the_standard_deviation(read, independent, correlated, expected):
    rows = "".join(f"1,{unit},0.2,50,{independent},{correlated},100\n" for unit in "ab")
    result = read(scenarios="event,unit,rate,loss,STDDEVI,STDDEVC,EXPVALUE\n" + rows)
    a, b = np.reshape(result.column("loss", "scenarios"), (-1, 2)).T
    assert (a.std(), np.corrcoef(a, b)[0, 1]) == pytest.approx((10, expected), rel=0.02, abs=0.02)


def test_periods_are_doubled_until_each_mean_is_kept(read):
    text = "event,unit,rate,loss\n1,a,0.1,5\n2,b,0.0000333,1e6\n"
    result = read(scenarios=text)
    assert (result.summary.periods > 100_000, result.stops) == (True, {})
    assert annual(result, "b").mean() == pytest.approx(33.3, rel=0.01)
    rare = text.replace("0.0000333", "0.00000011")
    assert read(scenarios=rare).stops == {"data.scenarios.periods": "periods_assumed"}
    assert not read(scenarios=(rare, {"periods": 1000})).stops


def test_a_deviation_beyond_the_exposure_and_an_event_that_never_occurs(read):
    result = read(scenarios="event,unit,rate,loss,sd,exposure\n1,a,0.1,50,80,100\n2,b,1e-12,5,0,0\n")
    assert list(result.warnings) == ["events_simulated"]
    assert annual(result, "a").mean() == pytest.approx(5, rel=0.002)
    assert annual(result, "b").sum() == 0


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,a,0.1,5,9\n1,b,0.2,5,9", "different rates"),
        ("1,a,-0.1,5,9", "line 2"),
        ("1,a,0.1,50,9", "less than the mean loss"),
        ("1,a,5000,5,9", "the limit is 20,000,000"),
    ],
)
def test_faulty_event_tables(refusal, rows, words):
    assert words in refusal(scenarios=f"event,unit,rate,loss,exposure\n{rows}\n")


@pytest.mark.parametrize(("header", "cell"), [("RATE", 0.5), ("Period", 1)])
def test_perspectives_are_never_added_up(read, refusal, header, cell):
    text = f"EVENTID,PERSPCODE,unit,{header},PERSPVALUE\n1,GU,a,{cell},10\n1,GR,a,{cell},8\n"
    assert read(scenarios=(text, {"periods": 10})).stops == {"data.scenarios.perspective": "totals_added"}
    result = read(scenarios=(text, {"perspective": "gr", "periods": 10}))
    assert set(result.column("loss", "scenarios")) == {8}
    assert result.summary.loads[0]["rows_left_out"] == 1
    assert 'no perspective "RL"' in refusal(scenarios=(text, {"perspective": "RL"}))
    unknown = text.replace("PERSPCODE", "Remark")
    result = read(scenarios=(unknown, {"periods": 10}))
    assert result.stops == {"data.scenarios.columns.perspective": "totals_added"}
    assert not read(scenarios=(unknown, {"periods": 10, "columns": {"perspective": ""}})).stops


def test_files_with_different_perspectives_are_refused(read, tmp_path):
    for code in ("GU", "GR"):
        (tmp_path / f"{code}.csv").write_text(
            f"event,PerspCode,unit,rate,loss\n1,{code},a,0.5,{ord(code[1])}\n"
        )
    assert read(scenarios={"path": "G?.csv"}).stops == {"data.scenarios.path": "totals_added"}


@pytest.mark.parametrize(
    "text",
    ["event,unit,rate,loss\n1,x,0.1,5\n1,y,0.1,6\n", "period,event,loss\n1,7,5\n1,7,6\n2,7,5\n3,,0\n4,8,1\n"],
    ids=["units that are joined", "twice in a period"],
)
def test_events_may_rightly_repeat(read, text):
    assert not read(scenarios=(text, {"unit": "a", "periods": 10})).stops


@pytest.mark.parametrize("header", ["Scenario", "Year"])
def test_periods_with_rates_are_ambiguous(read, refusal, header):
    text = f"{header},Rate,Loss\n1,0.1,10\n2,0.01,100\n"

    def mean(**columns):
        return annual(read(scenarios=(text, {"columns": columns}))).mean()

    for columns in ({}, {"period": header, "rate": "Rate"}):
        message = refusal(scenarios=(text, {"columns": columns}))
        assert 'columns.period = ""' in message
        assert 'columns.rate = ""' in message
    assert (mean(period="", event=header), mean(rate="")) == pytest.approx((2, 55), rel=1e-3)
    assert "events or periods" in refusal(scenarios=f"{header},Event,Rate,Loss\n1,7,0.1,10\n2,8,0.01,100\n")


@pytest.mark.parametrize(
    "text",
    [
        "Year,EventId,Rate,Loss\n1,7,0.3,10\n2,7,0.3,10\n",
        "Year,EventId,Rate,Loss\n1,7,0.3,10\n4,8,0.1,10\n",
        "Year,Rate,Loss\n1,0.25,10\n4,0.25,10\n",
    ],
)
def test_a_period_table_may_carry_rates(read, text):
    assert annual(read(scenarios=(text, {"periods": 4}))).mean() == 5
