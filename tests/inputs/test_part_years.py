"""A year that has not ended counts for its part, from the files to the loss ratio."""

import shutil

import pytest

import rorac

pytestmark = pytest.mark.slow


@pytest.fixture
def case(shared, tmp_path):
    def case(name):
        for path in (shared / "inputs/cases" / name).iterdir():
            shutil.copyfile(path, tmp_path / path.name)
        return tmp_path

    return case


def test_a_quarter_of_claims_stands_against_a_quarter_of_the_premium(case):
    """150,000 of claims on 110,000 and 91 days' worth of as much. Trends would carry that to next year."""
    level = dict.fromkeys(("fit.claim_inflation", "fit.frequency_trend", "fit.premium_trend"), 0)
    unit = rorac.run(case("part_year"), overrides=level).units.iloc[0]
    assert unit.observed_loss / unit.premium == pytest.approx(150_000 / (110_000 * (1 + 91 / 366)))
    assert unit.loss_ratio == pytest.approx(1.09, abs=0.015)


def test_valuations_at_mid_year_give_half_an_ultimate_for_half_a_premium(case):
    """The chain ladder has 42,058 on a premium of 55,000, and 81% and 90% in the last two years."""
    folder = case("mid_year_valuations")
    (folder / "rorac.toml").write_text('[data.totals]\npath = "motor.csv"\n[simulation]\nscenarios = 4096\n')
    unit = rorac.run(folder).units.iloc[0]
    assert unit.observed_loss / unit.premium == pytest.approx(42_058 / 55_000, abs=1e-5)
    assert unit.observed_loss / unit.premium < unit.loss_ratio < 0.85
