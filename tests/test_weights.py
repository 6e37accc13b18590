"""Every code of warning has a weight, and a reader gets the weightiest first."""

import ast
import re
from collections import Counter
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from rorac.rows.runs import WarningRow
from rorac.text.warnings import CODES, WEIGHTS, digest, weight_of

ROOT = Path(__file__).parents[1]
WEIGHED = Counter(code for codes in CODES.values() for code in codes)
SOURCES = [
    ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("api", "flows", "inputs", "models", "optimise", "rows")
    for path in (ROOT / folder).rglob("*.py")
]


def names_in(node):
    if isinstance(node, ast.IfExp):
        return names_in(node.body) + names_in(node.orelse)
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return [node.value] if is_text and re.fullmatch("[a-z][a-z0-9_]+", node.value) else []


def codes_made(node):
    """A code is the first name given to what makes a notice, or is paired with a message."""
    if isinstance(node, ast.Call) and re.search(r"(notice|warn|warn_of)$", ast.unparse(node.func), re.I):
        return next(filter(None, map(names_in, node.args)), [])
    if isinstance(node, ast.Tuple) and len(node.elts) == 2:
        codes, text = names_in(node.elts[0]), ast.unparse(node.elts[1])
        is_sentence = re.fullmatch(r"f?['\"].* .*\.['\"]", text)
        return [code for code in codes if text == "message" or (is_sentence and "_" in code)]
    return []


def test_every_code_has_a_weight():
    made = {code for tree in SOURCES for node in ast.walk(tree) for code in codes_made(node)}
    assert {"outlier", "negative_amount", "few_claims", "heuristic_plan"} <= made
    assert sorted(made - WEIGHED.keys()) == [], "list these in text/warnings.py"


def test_every_weight_is_given_once_and_to_a_code_in_use():
    used = {name for tree in SOURCES for node in ast.walk(tree) for name in names_in(node)}
    assert [code for code, count in WEIGHED.items() if count > 1 or code not in used] == []


def warning(code, message, unit=None):
    return WarningRow(code=code, message=message, unit=unit, weight=weight_of(code))


def test_a_codes_units_share_a_line_and_the_weightiest_comes_first():
    rows = [
        warning("rows_left_out", "Left out a total."),
        warning("pooled", "a: It rests on 1 claim.", "a"),
        warning("no_premium", "It has no premium.", "a"),
        warning("pooled", "b: It rests on 1,200 claims.", "b"),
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
@given(st.lists(st.tuples(st.sampled_from(sorted(WEIGHED)[::9]), st.sampled_from("PQR{"), st.text("xy1"))))
def test_no_unit_is_lost_in_joining(made):
    lines = digest([warning(code, message, unit) for code, unit, message in made])
    assert len(lines) == len({code for code, _, _ in made})
    assert [line.weight for line in lines] == sorted((line.weight for line in lines), key=WEIGHTS.index)
    for code, unit, _ in made:
        assert any(unit in line.text for line in lines if line.weight == weight_of(code))
