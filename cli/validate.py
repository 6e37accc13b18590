"""What `rorac validate` prints."""

import math
from collections.abc import Iterable, Iterator, Sequence

from ..flows.validation.exact_sums import LEVEL, MONTE_CARLO_RUNS, TOLERANCES, Check
from ..flows.validation.known_books import KINDS, MOVE, FitCheck, MethodComparison, checks, validate_fit
from ..text.words import counted
from .progress import long_work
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


_COLUMNS = ("Figure", "likelihood", "predictive", "±", "Target", "Result")


def comparisons(units: int, seed: int) -> Iterator[MethodComparison]:
    """Kind by kind, so that each table is printed as soon as it is known."""
    for kind in KINDS:
        with long_work():
            comparison = validate_fit(kind, units, seed)
        yield comparison


def print_comparisons(compared: Iterable[MethodComparison]) -> bool:
    """Returns whether all targets are met, as far as so many books can tell."""
    passed = True
    for comparison in compared:
        kind, books, found = comparison.kind, len(comparison.predictive), list(checks(comparison))
        print(f"{counted(books, 'book')} of {counted(kind.units, 'unit')}: {kind.name}")
        print_table(_COLUMNS, [_fit_row(check) for check in found], figures=(1, 2, 3))
        print(flush=True)
        passed &= all(check.passed for check in found)
    print(
        "An error is the root mean square of the log of stated over true. True gain is over the "
        "likelihood's, moving each "
        f"unit {MOVE:.0%} by the sign of its stated margin.\n"
        "± is a standard error; a target is missed beyond two."
    )
    return passed


def _fit_row(check: FitCheck) -> tuple[str, ...]:
    target = check.target

    def show(value: float) -> str:
        if not math.isfinite(value):
            return "–"
        return f"{value:.{2 if target.high < 0.1 else 1}%}" if target.is_share else f"{value:.3f}"

    figures = (target.name, show(check.likelihood), show(check.predictive), show(check.error))
    if not check.is_binding:
        return (*figures, "", "")
    wanted = f"{show(target.low)} to {show(target.high)}"
    if not target.is_share:
        wanted = f"at most {show(target.high)}" if math.isinf(target.low) else f"at least {show(target.low)}"
    return (
        *figures,
        wanted,
        "MISSED" if not check.passed else "ok" if check.shortfall == 0 else "within noise",
    )
