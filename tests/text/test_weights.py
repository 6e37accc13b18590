"""Every code of warning is in use and tested, and a reader gets the weightiest first."""

from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from rorac.sql.rows.runs import WarningRow
from rorac.text.codes import WEIGHTS, Code
from rorac.text.warnings import digest

ROOT = Path(__file__).parents[2]


def text_of(*folders):
    return " ".join(
        path.read_text(encoding="utf-8") for each in folders for path in (ROOT / each).rglob("*.py")
    )


def test_every_code_is_in_use():
    source = text_of("flows", "inputs", "models", "optimise")
    assert [code for code in Code if f"Code.{code.name}" not in source] == []


def test_every_code_is_named_in_a_test_of_what_raises_it():
    tests = text_of("tests/flows", "tests/inputs", "tests/models", "tests/deployments")
    assert [code for code in Code if f'"{code}"' not in tests and f"Code.{code.name}" not in tests] == []


def warning(code, message, unit=None):
    return WarningRow(code=code, message=message, unit=unit, weight=Code(code).weight)


def test_a_codes_units_share_a_line_and_the_weightiest_comes_first():
    rows = [
        warning("rows_left_out", "Left out a total."),
        warning("triangle_gap", "a: It rests on 1 claim.", "a"),
        warning("no_premium", "It has no premium.", "a"),
        warning("triangle_gap", "b: It rests on 1,200 claims.", "b"),
        warning("no_premium", "It has no premium.", "c"),
    ]
    assert digest(rows) == [
        ("act", "a, c: It has no premium."),
        ("check", "a: It rests on 1 claim. Likewise for b."),
        ("note", "Left out a total."),
    ]
    assert [text[:2] for _, text in digest(rows, in_full=True)] == ["a:", "c:", "a:", "b:", "Le"]


def test_one_example_never_stands_for_a_different_complaint():
    rows = [warning("setting_unused", f"`{key}` has no effect.", unit) for unit, key in ("ax", "by", "cx")]
    assert digest(rows) == [("check", "a, c: `x` has no effect. b: `y` has no effect.")]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(sorted(Code)[::9]), st.sampled_from("PQR{"), st.text("xy1"))))
def test_no_unit_is_lost_in_joining(made):
    lines = digest([warning(code, message, unit) for code, unit, message in made])
    assert len(lines) == len({code for code, _, _ in made})
    assert [line.weight for line in lines] == sorted((line.weight for line in lines), key=WEIGHTS.index)
    for code, unit, _ in made:
        assert any(unit in line.text for line in lines if line.weight == Code(code).weight)
