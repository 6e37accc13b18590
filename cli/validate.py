"""The output of `rorac validate`."""

from collections.abc import Sequence

from ..flows.validation.exact_sums import LEVEL, MONTE_CARLO_RUNS, TOLERANCES, Check
from .tables import print_table


def print_checks(checks: Sequence[Check]) -> None:
    rows = [_row(check) for check in checks]
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    print(
        f"\nThe level is {LEVEL:.1%}. Monte Carlo is the root-mean-square error of "
        f"{MONTE_CARLO_RUNS} plain runs with as many draws."
    )
    for measure, name in (("var", "Value at risk"), ("es", "Expected shortfall")):
        own = [check for check in checks if check.measure == measure]
        worst, missed = max(abs(check.error) for check in own), sum(not check.passed for check in own)
        verdict = f"{missed} of {len(own)} MISSED" if missed else f"all {len(own)} passed"
        print(f"{name}: worst error {worst:.3%}, tolerance {TOLERANCES[measure]:.1%}; {verdict}.")


def _row(check: Check) -> dict[str, object]:
    return {
        "model": check.model,
        "risks": check.risks,
        "measure": check.measure,
        "exact": check.exact,
        "engine": check.engine,
        "error": f"{check.error:+8.3%}",
        "Monte Carlo": f"{check.monte_carlo_error:11.3%}",
        "draws": check.draws,
        "method": check.method,
        "result": "ok" if check.passed else "MISSED",
    }
