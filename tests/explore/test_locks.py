"""What the controls hold, and the best plan under locks, against a search of all plans."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rorac.explore.controls import BadValues, Controls, Draft
from rorac.explore.locks import Locks
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.studies.live_model import LiveModel
from rorac.flows.studies.proposal import Proposal
from rorac.models.reinsurance.plan import Plan
from rorac.text.errors import InputError

ODD, MOTOR = 0, 1
COVERS = [(-1, -1), (0, -1), (1, -1), (-1, 0)]


@pytest.fixture(scope="module")
def controls(planned):
    # On this basis, and under the SCR, a change of rates also moves what today's book would seem to need.
    more = '[risk]\nbasis = "result"\n[standard_formula]\nmin_ratio = 4\n'
    found = Controls(LiveModel.open(planned(more, "plan.frontier_points=0"), None))
    assert [own.unit.name for own in found.units].index("motor") == MOTOR
    return found


def best_of_all(live, counts, rates, covers):
    engine, problem = live.model.engine, live.problem
    ranges = [counts.get(index) or own.counts() for index, own in enumerate(problem.ranges)]
    plans = [Plan(tuple(own), cover, rates) for own in product(*ranges) for cover in covers]
    for plan in sorted(plans, key=engine.planning.profit, reverse=True):
        breaches = live.breaches(plan, engine.measure([plan])[0].capitals)
        if not any(row.kind in ("capital", "scr", "demand") for row in breaches):
            return plan
    raise AssertionError("no plan keeps the limits")


@pytest.mark.parametrize(
    ("draft", "counts", "rates", "covers"),
    [
        (Draft(fields={"volume-1": "+10%"}, locks=["volume-1"]), {MOTOR: [110]}, (), COVERS),
        (Draft(fields={"volume-0": "4"}, locks=["volume-0", "treaty-0"]), {ODD: [4]}, (), [(0, -1)]),
        (Draft(fields={"rate-1": "-2"}, locks=["rate-1", "programme-0"]), {}, (None, -0.02), COVERS[1:3]),
        (
            Draft(fields={"rate-0": "8"}, switches=[(1, 0)], locks=["rate-0", "treaty-1"]),
            {},
            (0.08, None),
            COVERS[3:],
        ),
    ],
)
def test_the_best_plan_under_locks_is_the_best_of_all_that_keep_them(controls, draft, counts, rates, covers):
    live = controls.live
    assert Locks.of(controls, draft).best_years(live) == [best_of_all(live, counts, rates, covers)]


def test_locks_that_leave_no_plan_are_refused(controls):
    draft = Draft(fields={"volume-0": "900"}, locks=["volume-0", "volume-1", "treaty-0"])
    with pytest.raises(InputError):
        Locks.of(controls, draft).best_years(controls.live)
    with pytest.raises(BadValues) as error:
        Locks.of(controls, Draft(fields={"volume-1": "+10%", "rate-1": "5"}, locks=["volume-1", "rate-1"]))
    assert list(error.value.messages) == ["volume-1"]


@given(st.integers(0, 300), st.sampled_from([None, -0.03, 0.0, 0.1]), st.sampled_from(COVERS), st.booleans())
def test_a_plan_comes_back_from_the_controls(controls, count, rate, cover, from_plan):
    plan = Plan((20, count), cover).with_rate(MOTOR, rate)
    assert controls.live.plan_of(controls.proposal(controls.draft_of(plan, from_plan))) == plan


@given(st.text("0123456789+-−.,%e x", max_size=7), st.sampled_from(["volume-1", "rate-1"]))
def test_any_text_is_a_proposal_or_a_message_for_its_field(controls, text, name):
    try:
        controls.live.plan_of(controls.proposal(Draft(fields={name: text})))
    except BadValues as error:
        assert list(error.messages) == [name]  # noqa: PT017


def test_a_percentage_is_of_today_and_a_locked_field_follows_nothing(controls):
    draft = Draft(from_plan=True, fields={"volume-0": "1,200", "volume-1": "−10 %"}, locks=["rate-1"])
    settled = controls.settled(draft)
    settled.fields["volume-1"] = "80"
    plan = controls.live.plan_of(controls.proposal(settled))
    assert plan.counts == (1200, 80)
    assert plan.rates[MOTOR] == pytest.approx(0.9 ** (-1 / 6) - 1)


def test_without_real_counts_the_volume_is_premium_and_a_part_has_no_controls(tmp_path):
    rows = [f"{year},fire,{1000},{600 + 37 * (year % 5)}" for year in range(2015, 2025)]
    (tmp_path / "totals.csv").write_text("year,unit,premium,amount\n" + "\n".join(rows))
    (tmp_path / "rorac.toml").write_text(
        '[data.totals]\npath = "totals.csv"\n[simulation]\nscenarios = 1024\nscrambles = 2\n'
        '[units.wind]\npart_of = "fire"\ncontract_loss = { family = "normal", mean = 1, sd = 1 }\n'
    )
    run_plan(RunRequest(tmp_path))
    controls = Controls(LiveModel.open(tmp_path, None))
    [fire] = controls.units
    assert fire.shown(100) == "1,000"
    assert controls.proposal(Draft(fields={fire.volume: "1,204"})) == Proposal(["fire=120"], [], [], [])


@pytest.mark.slow
def test_later_years_recover_from_a_lock_on_the_first(planned):
    live = LiveModel.open(planned("[business_plan]\nyears = 2\n", "plan.frontier_points=0"), None)
    controls, draft = Controls(live), Draft(fields={"volume-1": "60"}, locks=["volume-1"])
    first, second = Locks.of(controls, draft).best_years(live)
    assert first.counts[MOTOR] == 60 < second.counts[MOTOR] <= 1.3 * 60
    proposal = controls.proposal(controls.draft_of(first, from_plan=True))
    anew, in_proportion = (live.evaluate(proposal, later).breaches for later in ([second], []))
    assert [row.name for row in anew] == ["min"]
    assert [row.name for row in in_proportion] == ["min", "capital in year 2"]


def test_a_large_change_is_not_rounded_to_none(controls):
    programme = controls.live.model.engine.programme
    with pytest.raises(InputError):
        Proposal(["motor=+15%"]).applied_to(Plan((1.0, 1.0), programme.gross), programme)
