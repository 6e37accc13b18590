"""The commented `rorac.toml` that `rorac init` writes."""

import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..text.notices import figure
from ..text.progress import log
from ..text.toml import key as toml_key
from ..text.words import capitalised, listed, printable
from .settings.data import SECTIONS
from .starter.entry import Guess
from .starter.guess import Guesses, guess_settings

_MOST_UNITS_LISTED = 30
_ASSUMED_CORRELATION = 0.25

_OPENING = """\
# Settings for rorac. Paths start from this folder.
# Run with `rorac run`, and try a change with `rorac run --set risk.level=0.995`.

seed = 1"""

_ROWS = {
    "policies": "One row a contract and year: policy, year (or date), unit, premium; optional exposure.",
    "claims": "One row a claim: year (or date), unit, amount before the deductible; optional policy, "
    "deductible, claim_limit.",
    "totals": "One row a unit and year: premium, and incurred or paid. With valued or lag, a triangle.",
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
    "totals": """\
[data.totals]
path = "totals.csv\"""",
    "scenarios": """\
[data.scenarios]
path = "years.csv"
periods = 10000          # including those without a loss""",
}

_FIT = """\
[fit]
method = "predictive"    # predictive: allows for doubt in the fitted parameters | likelihood | robust
# severity = "auto"      # or a family, such as "lognormal"
# The most that one claim can cost. Capital depends on it, and a very heavy tail cannot do without it.
# claim_limit = 25e6"""

_SET_LIMIT = "\n# TO DO: set claim_limit, if there is one. The largest claim so far cost {}."

_UNMATCHED = """
# TO DO: many claims fall in years in which their policy has no row, so their premium is missing. The fit
# leaves them out. If the policy file is whole, and their premium is in another year, remove this line.
unmatched_claims = "leave_out\""""

_RISK = """\
[risk]
measure = "es"           # es | var | sd | shortfall
level = 0.99
# unexpected: capital covers losses above their mean. result: the expected profit is taken off that, and a
# profitable book then seems to need little or none, which makes its return on capital meaningless.
basis = "unexpected\""""

_DEPENDENCE = """\
# An assumption: a few years of data cannot show how the units' losses move together.
[dependence]
copula = "gaussian"      # gaussian | t | clayton | gumbel | survival-clayton | survival-gumbel | independent
correlation = 0.25       # one number or a matrix"""

_SHARED_CLAIMS = """\
# One claim hits several of these units. The matrix is the correlation of their yearly losses that follows
# from the rows of the file. What else they share, such as inflation, is not in it.
[dependence]
copula = "t"             # gaussian | t | clayton | gumbel | survival-clayton | survival-gumbel | independent
df = 4                   # an assumption: a large claim makes a bad year in several units at once
units = {units}
correlation = {matrix}"""

_PLAN = """\
# Without this table, a run measures today's book and plans nothing.
[plan]
capital = "current"      # what today's book needs, or an amount
change = 0.3             # how far each unit may shrink or grow
objective = "return"     # return | rorac | value"""

_FURTHER = """\
# A unit's own terms. With a frequency and a severity, a unit needs no data files.
# [units.motor]
# premium = 500          # per contract
# contracts = 10000      # today
# min = 8000
# max = 15000
# expense_ratio = 0.25   # 0 unless stated, and then every margin is too good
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


def starter_settings(workspace: Path, files: Sequence[Path] = (), unit: str | None = None) -> str:
    """Settings with each file's shape and columns guessed. What is left to fill in is marked `# TO DO:`."""
    guesses = guess_settings(Path(workspace), files, unit) if files else Guesses()
    for line in dict.fromkeys(f"{g.table.name}: {g.section}, {g.shape}" for g in guesses.entries):
        log.info("%s", line)
    currency = f"\ncurrency = {_toml(guesses.currency)}" if guesses.currency else ""
    parts = [
        _OPENING + currency,
        *(_to_do(note) for note in (*guesses.unplaced, *guesses.trial.doubts)),
        *_valuation(guesses),
        *(table for section in SECTIONS for table in _data_tables(section, guesses)),
        _fit(guesses),
        _RISK,
        _dependence(guesses),
        _PLAN,
        *_units(guesses),
        _FURTHER,
    ]
    return "\n\n".join(parts) + "\n"


def left_to_do(settings: str) -> list[str]:
    """The notes that are marked `# TO DO:`, those on a data table with its first file."""
    notes = []
    for table in settings.split("\n\n"):
        path = re.search(r'(?m)^path = \[?"([^"]*)', table)
        for note in re.findall(r"(?m)^# TO DO: (.*(?:\n# (?!TO DO).*)*)", table):
            notes.append((f"{path[1]}: " if path else "") + note.replace("\n#", ""))
    return notes


def _fit(guesses: Guesses) -> str:
    table = _commented(_FIT) if {guess.section for guess in guesses.entries} == {"scenarios"} else _FIT
    # No limit is made up: it would cut the tail, and with it the capital, unnoticed.
    if largest := guesses.trial.largest_claim:
        table += _SET_LIMIT.format(figure(largest))
    return table + _UNMATCHED if guesses.trial.has_unmatched_claims else table


def _valuation(guesses: Guesses) -> Iterator[str]:
    valuation = guesses.valuation
    if valuation.day:
        line = f"{'' if valuation.is_set else '# '}valuation_date = {valuation.day}"
        yield f"[data]\n{line}\n{_to_do(valuation.doubt)}"
    elif valuation.doubt:
        yield _to_do(valuation.doubt)


def _data_tables(section: str, guesses: Guesses) -> Iterator[str]:
    entries = guesses.of(section)
    for guess in entries:
        yield _guessed_table(guess, is_listed=len(entries) > 1)
    if not entries:
        is_wanted = section in ("policies", "claims") and not guesses.entries
        example = _EXAMPLES[section] if is_wanted else _commented(_EXAMPLES[section])
        yield f"{_comment(_ROWS[section])}\n{example}"


def _guessed_table(guess: Guess, is_listed: bool) -> str:
    lines = [
        _comment(f"{capitalised(guess.shape)}."),
        f"[[data.{guess.section}]]" if is_listed else f"[data.{guess.section}]",
        *(f"{key} = {_toml(value)}" for key, value in guess.settings().items() if value != {}),
        *(f"# {key} = {_toml(value)}" for key, value in guess.offers.items()),
        *map(_comment, dict.fromkeys(guess.remarks)),
        *map(_to_do, dict.fromkeys((*guess.to_do, *guess.doubts))),
    ]
    return "\n".join(lines)


def _dependence(guesses: Guesses) -> str:
    if guesses.shared_claims:
        units, matrix = guesses.shared_claims
        if any(_ASSUMED_CORRELATION < entry < 1 for row in matrix for entry in row):
            return _SHARED_CLAIMS.format(units=_toml(units), matrix=_toml(matrix))
    return _commented(_DEPENDENCE) if guesses.trial.has_one_member else _DEPENDENCE


def _units(guesses: Guesses) -> Iterator[str]:
    unpriced = guesses.trial.unpriced
    if unpriced:
        yield _to_do(
            f"the files have no premium for {listed(unpriced)}. A run measures their losses and capital, and "
            "plans a unit once it has a premium under [units.NAME]."
        )
    for unit, (basis, loss) in list(unpriced.items())[:_MOST_UNITS_LISTED]:
        lost = f", which has lost {loss:,.5g}" if loss else ""
        yield f"[units.{toml_key(unit)}]\n# premium =            # for {basis}{lost}"


def _commented(settings: str) -> str:
    return re.sub("(?m)^(?!#)", "# ", settings)


def _to_do(text: str) -> str:
    return _comment(f"TO DO: {text}")


def _comment(text: str) -> str:
    lines = textwrap.wrap(printable(text), 108, break_on_hyphens=False, break_long_words=False)
    return "\n".join(f"# {line}" for line in lines)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{toml_key(key)} = {_toml(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
