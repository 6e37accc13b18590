"""The output of `rorac validate`."""

from collections.abc import Sequence

from ..flows.validation.exact_sums import LEVEL, MONTE_CARLO_RUNS, TOLERANCES, Check
from .tables import print_table

_COLUMNS = (
    "model",
    "risks",
    "measure",
    "exact",
    "engine",
    "error",
    "Monte Carlo",
    "draws",
    "method",
    "result",
)


def print_checks(checks: Sequence[Check]) -> None:
    print_table(_COLUMNS, [_row(check) for check in checks])
    print(
        f"\nThe level is {LEVEL:.1%}. Monte Carlo is the root-mean-square error of "
        f"{MONTE_CARLO_RUNS} plain runs with as many draws."
    )
    for measure, name in (("var", "Value at risk"), ("es", "Expected shortfall")):
        own = [check for check in checks if check.measure == measure]
        worst, missed = max(abs(check.error) for check in own), sum(not check.passed for check in own)
        verdict = f"{missed} of {len(own)} MISSED" if missed else f"all {len(own)} passed"
        print(f"{name}: worst error {worst:.3%}, tolerance {TOLERANCES[measure]:.1%}; {verdict}.")


def _row(check: Check) -> tuple[object, ...]:
    return (
        *(check.model, check.risks, check.measure, check.exact, check.engine),
        *(f"{check.error:+8.3%}", f"{check.monte_carlo_error:11.3%}"),
        *(check.draws, check.method, "ok" if check.passed else "MISSED"),
    )
