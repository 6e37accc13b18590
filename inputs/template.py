"""The commented `rorac.toml` that `rorac init` writes."""

import json
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .guess import Guesses, guess_settings
from .guess_file import Guess

_OPENING = """\
# Settings for rorac. Paths start from this folder.
# Run with `rorac run`, and try a change with `rorac run --set risk.level=0.995`.

seed = 1"""

_ROWS = {
    "policies": "One row a contract and year: policy, year (or date), unit, premium; optional exposure.",
    "claims": "One row a claim: year (or date), unit, amount before the deductible; optional policy, "
    "deductible, claim_limit.",
    "scenarios": "One row a loss: period, unit, loss; optional weight. Or a catastrophe model's loss table.",
}

_EXAMPLES = {
    "policies": """\
[data.policies]
path = "policies.csv"    # CSV, Excel, Parquet or DuckDB; a glob reads several files
# columns = { policy = "PolicyNum", premium = "Gross Premium" }    # where the headers differ
# units = { 1 = "motor", 2 = "property" }                          # codes to names""",
    "claims": """\
[data.claims]
path = "claims.csv\"""",
    "scenarios": """\
[data.scenarios]
path = "years.csv"
periods = 10000          # including those without a loss""",
}

_FIT = """\
[fit]
severity = "auto"        # or a family, such as "lognormal"
mean = "observed"        # observed: each unit's mean loss equals its experience | fitted
# The most that one claim can cost. Capital depends on it, and a very heavy tail cannot do without it.
{largest}# claim_limit = 25e6"""

_SET_LIMIT = "# TO DO: set claim_limit, if there is one. The largest claim so far cost {:,.0f}.\n"

_MODEL = """\
[risk]
measure = "es"           # es | var | sd | shortfall
level = 0.99

# An assumption: a few years of data cannot show how the units' losses move together.
[dependence]
copula = "gaussian"      # gaussian | t | clayton | gumbel | survival-clayton | survival-gumbel | independent
correlation = 0.25       # one number or a matrix
between = "shocks"       # shocks: each unit's shock, or its whole loss if it has none | totals
count_correlation = 0.0  # between Poisson counts

# Without this table, a run measures today's book and plans nothing.
[plan]
capital = "current"      # what today's book needs, or an amount
change = 0.3             # how far each unit may shrink or grow
objective = "return"     # return | rorac | value

# A unit's own terms. With a frequency and a severity, a unit needs no data files.
# [units.motor]
# premium = 500          # per contract
# contracts = 10000      # today
# min = 8000
# max = 15000
# expense_ratio = 0.25
# frequency = { family = "poisson", mean = 0.08 }
# severity = { family = "lognormal", mu = 7.5, sigma = 1.2 }

# [[treaties]]
# name = "large claims"
# kind = "excess"        # excess | stop_loss | quota_share
# retention = 1e6
# limit = 5e6
# price = { principle = "expected_value", loading = 0.3 }

# For `rorac serve`.
# [schedule]
# cron = "0 6 * * MON"
# timezone = "Europe/Zurich\""""


def starter_settings(workspace: Path, files: Sequence[Path] = ()) -> str:
    """Settings with each file's role and columns guessed. What is left to fill in is marked `# TO DO:`."""
    guesses = guess_settings(Path(workspace), files) if files else Guesses()
    parts = [_OPENING, *(_comment(f"TO DO: {note}") for note in guesses.unplaced)]
    parts += [f"{_comment(rows)}\n{_data_table(section, guesses)}" for section, rows in _ROWS.items()]
    # No limit is made up: it would cut the tail, and with it the capital, unnoticed.
    largest = _SET_LIMIT.format(guesses.largest_claim) if guesses.largest_claim else ""
    return "\n\n".join([*parts, _FIT.format(largest=largest), _MODEL]) + "\n"


def _data_table(section: str, guesses: Guesses) -> str:
    if section in guesses.sections:
        return _guessed_table(guesses.sections[section])
    example = _EXAMPLES[section]
    if section != "scenarios" and not guesses.sections:
        return example
    example = re.sub("(?m)^(?!#)", "# ", example)
    if section != "scenarios" and {"policies", "claims"} & set(guesses.sections):
        return f"# TO DO: fitting needs both policies and claims. Name the file of {section} here.\n{example}"
    return example


def _guessed_table(guess: Guess) -> str:
    paths = guess.keys["path"]
    keys = {**guess.keys, "path": paths[0] if len(paths) == 1 else paths}
    lines = [f"[data.{guess.section}]", *(f"{key} = {_toml(value)}" for key, value in keys.items())]
    if guess.keys.get("units"):
        lines.append("# The units' codes and names were matched through the policy numbers.")
    if guess.section == "scenarios":
        lines.append("# Give each of its units a premium under [units.NAME].")
    notes = [*guess.remarks, *(f"TO DO: {note}" for note in (*guess.to_do, *guess.doubts))]
    return "\n".join([*lines, *map(_comment, notes)])


def _comment(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.fill(printable, 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch("[A-Za-z0-9_-]+", key) else _toml(key) for key in value)
        pairs = ", ".join(f"{key} = {_toml(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {pairs} }}" if pairs else "{}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
