import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from plans import A, Results
from workspaces import column, rorac, rows

from rorac.flows.results.transfer import transfer
from rorac.inputs.config import read_settings
from rorac.models import ModelError
from rorac.models.loss.book import PeriodLosses
from rorac.text.errors import InputError

EXAMPLES = Path(__file__).parents[3] / "examples"
US = '{ name = "us", measure = "var", level = 0.995 }'
US_ES = '{ name = "us", measure = "TVaR", level = 0.99 }'
RE = '{ name = "re", price = { principle = "expected_value", loading = 1 } }'
LOSS = 'loss = { family = "exponential", mean = 1000 }'


def run(folder, keys, *parties, book=None):
    (folder / "rorac.toml").write_text(f"[transfer]\n{keys}\nparties = [{', '.join(parties)}]\n")
    return transfer(read_settings(folder, None), lambda: book)


def total(findings, figure, stage="after"):
    return sum(row[figure] or 0 for row in findings.tables["transfer"] if row["stage"] == stage)


def example(name, folder, uncomment=None):
    text = (EXAMPLES / name / "rorac.toml").read_text()
    (folder / "rorac.toml").write_text(text.replace(f"# {uncomment} =", f"{uncomment} ="))
    return transfer(read_settings(folder, None), lambda: None)


def test_the_reinsurers_example_runs(tmp_path):
    shutil.copy(EXAMPLES / "reinsurers" / "rorac.toml", tmp_path)
    assert "working re" in rorac(tmp_path, "run", "--direct").stdout
    layers = rows(tmp_path, "FROM latest.layers ORDER BY attachment")
    assert [layer["party"] for layer in layers] == ["working re", "flat re", "insurer"]
    assert [layer["attachment"] for layer in layers] == pytest.approx([0, 1386.294361, 5298.317367])
    assert [layer["premium"] for layer in layers[:2]] == pytest.approx([1000, 490])
    assert layers[2]["exhaustion"] is None
    assert column(tmp_path, "SELECT min(cost) FROM latest.transfer_frontier") == pytest.approx([1490])


def test_the_group_example_runs(tmp_path):
    shutil.copy(EXAMPLES / "group" / "rorac.toml", tmp_path)
    assert "subsidiary" in rorac(tmp_path, "run", "--direct").stdout
    query = "SELECT sum(capital), sum(cost) - 1000, sum(deficit) FROM latest.transfer WHERE stage = ?"
    before, after = (list(rows(tmp_path, query, stage)[0].values()) for stage in ("before", "after"))
    assert before == pytest.approx([1665.587401, 93.18223608, 0.4019735661])
    assert after == pytest.approx([1617.025233, 62.66846298, 0.6294044022])


def test_the_options_in_the_examples_comments_work(tmp_path):
    assert total(example("group", tmp_path, "recovery_rate"), "cost") == pytest.approx(1070.24419033)
    assert total(example("group", tmp_path, "max_deficit"), "deficit") == pytest.approx(0.402)
    layers = example("reinsurers", tmp_path, "premium_budget").tables["layers"]
    assert sum(layer["premium"] or 0 for layer in layers) == pytest.approx(1000)
    layers = example("reinsurers", tmp_path, "capacity").tables["layers"]
    widths = [one["exhaustion"] - one["attachment"] for one in layers if one["party"] == "working re"]
    assert widths == pytest.approx([1000])
    assert total(example("reinsurers", tmp_path, "cost_of_capital"), "cost") == pytest.approx(1234.289527)


def test_a_scenario_table_is_the_books_own_loss(tmp_path):
    lines = [f"{period},{unit},{period}" for period in range(1, 1001) for unit in ("wind", "flood")]
    (tmp_path / "years.csv").write_text("\n".join(["period,unit,loss", *lines]))
    settings = f'[data.scenarios]\npath = "years.csv"\nperiods = 1000\n[transfer]\nparties = [{US}, {RE}]'
    (tmp_path / "rorac.toml").write_text(settings)
    rorac(tmp_path, "run", "--direct")
    (layer,) = rows(tmp_path, "FROM latest.layers WHERE party = 're'")
    assert (layer["attachment"], layer["exhaustion"]) == (1002, 1990)


def test_gains_in_the_books_loss_stay_with_the_holder(tmp_path):
    values = np.linspace(-1000, 3000, 2**17)
    found = run(tmp_path, "", US, RE, book=(values, np.full(values.size, 1 / values.size)))
    assert [layer["attachment"] for layer in found.tables["layers"]] == pytest.approx(
        [0, 1000, 2980], rel=1e-4
    )
    assert total(found, "expected_loss") == pytest.approx(1000)
    assert not found.notices


def test_an_inline_sample_with_weights(tmp_path):
    found = run(tmp_path, "sample = [0, 100, 1000]\nweights = [70, 29, 1]", US_ES, RE)
    assert (total(found, "cost", "before"), total(found, "cost")) == pytest.approx((1000, 78))
    assert [notice.code for notice in found.notices] == ["thin_tail"]


def test_years_without_loss_do_not_hide_a_thin_tail(tmp_path):
    (notice,) = run(tmp_path, f"sample = {[0] * 995 + [100, 200, 300, 400, 5000]}", US_ES, RE).notices
    assert "rests on 5 of" in notice.message


def test_a_layer_that_ends_with_the_sample_is_a_warning(tmp_path):
    other = '{ name = "re", price = { principle = "proportional_hazard", beta = 0.2 } }'
    values = np.arange(1.0, 2001)
    (notice,) = run(tmp_path, "", US_ES, other, book=(values, None)).notices
    assert notice.code == "thin_tail"
    assert "from 2,000, which only 1 of" in notice.message
    assert not run(tmp_path, "", US_ES, other, book=(np.minimum(values, 1900), None)).notices


@pytest.mark.parametrize("keys", ["", "premium_budget = 1e9"])
def test_a_tie_is_marked(tmp_path, keys):
    other = '{ name = "re", price = { principle = "expected_shortfall", level = 0.4 } }'
    found = run(tmp_path, f"{LOSS}\n{keys}", US, other)
    assert not found.notices
    first = found.tables["layers"][0]
    assert (first["party"], first["tied_with"]) == ("us", ["re"])
    dearer = '{ name = "re", price = { principle = "expected_value", loading = 0.5 } }'
    assert {row["tied_with"] for row in run(tmp_path, LOSS, US, dearer).tables["layers"]} == {None}


def test_a_tail_probability_for_a_level_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"transfer\.parties.*level.*0\.995"):
        run(tmp_path, LOSS, US, '{ name = "sister", measure = "var", level = 0.005 }')


def test_figures_that_do_not_exist_are_left_out_with_a_warning(tmp_path):
    found = run(tmp_path, 'loss = { family = "pareto", alpha = 0.9, scale = 100 }', US, RE)
    assert [row["deficit"] for row in found.tables["transfer"]] == [None] * 4
    assert {notice.code for notice in found.notices} == {"no_variance"}
    numbers = [x for table in found.tables.values() for row in table for x in row.values()]
    assert all(math.isfinite(x) for x in numbers if isinstance(x, float))


@pytest.mark.parametrize(
    ("keys", "parties", "message"),
    [
        (LOSS, [US, RE.replace("expected_value", "standard_deviation")], '"re".*does not add up over layers'),
        (LOSS, [US, RE.replace("loading", "load")], '"re".*`loading`, not `load`'),
        (LOSS, [US, '{ name = "re", price = 100 }'], "must be a principle"),
        (LOSS, [US.replace("var", "sd"), RE], "does not add up over layers"),
        (LOSS, [US.replace("0.995", "99.5"), RE], "write 0.995"),
        (LOSS, [US.replace("var", "truncated_tvar"), RE], "upper_level"),
        (LOSS, [RE, US], "list the holder first"),
        (LOSS, [US], "two"),
        (LOSS, [US, RE, RE], "two parties are named"),
        (LOSS, [US, '{ name = "b" }'], "a `price`, or a company a `measure`"),
        (LOSS, [US, '{ name = "b", measure = "es", recovery_rate = 0 }'], 'needs measure = "var"'),
        (f"{LOSS}\nsample = [1]", [US, RE], "not both"),
        ("sample = [1, 2]\nweights = [1]", [US, RE], "one number for each"),
        ('loss = { family = "exponential", rate = 2 }', [US, RE], "transfer.loss.*mean"),
        ('loss = { family = "pareto", alpha = 1, scale = 1 }', [US_ES, RE], "too heavy"),
        (f"{LOSS}\npremium_budget = 0\nmax_deficit = 1", [US, RE], "the least is about 5"),
    ],
)
def test_bad_settings_get_a_clear_error(tmp_path, keys, parties, message):
    with pytest.raises((InputError, ModelError), match=message):
        run(tmp_path, keys, *parties)


def test_the_manuals_python_runs(capsys):
    manual = (EXAMPLES.parent / "docs" / "transfer.md").read_text()
    exec(manual.split("```python")[1].split("```")[0], {})
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(0.1105732412, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("level", "is_thin"), [(0.95, False), (0.995, True)])
def test_a_table_beside_other_units_counts_by_its_periods(level, is_thin):
    losses = np.random.default_rng(1).exponential(100, 400)
    tables = {"cat": PeriodLosses(np.arange(400), losses, np.full(400, 1 / 400))}
    parties = [
        {"name": "insurer", "measure": "var", "level": level},
        {"name": "re", "price": {"principle": "expected_value", "loading": 1.0}},
    ]
    settings = {
        "units": {"cat": {"premium": 150, "contracts": 1}, "a": A | {"contracts": 10}},
        "risk": {"level": 0.9},
        "simulation": {"scenarios": 2**14, "scrambles": 2},
        "transfer": {"parties": parties},
    }
    assert ("thin_tail" in Results(settings, tables).warnings) == is_thin
