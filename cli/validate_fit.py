"""The output of `rorac validate --fit`."""

import math
from collections.abc import Iterable, Iterator

from ..flows.validation.known_books import KINDS
from ..flows.validation.scores import MOVE, Comparison, validate_fit
from ..flows.validation.targets import FitCheck, checks
from ..text.words import counted
from .progress import long_work
from .tables import print_table

_COLUMNS = ("Figure", "likelihood", "predictive", "±", "Target", "Result")


def comparisons(units: int, seed: int) -> Iterator[Comparison]:
    """Kind by kind, so that each table is printed as soon as it is known."""
    for kind in KINDS:
        with long_work():
            comparison = validate_fit(kind, units, seed)
        yield comparison


def print_comparisons(compared: Iterable[Comparison]) -> bool:
    """Returns whether all targets are met, as far as so many books can tell."""
    passed = True
    for comparison in compared:
        kind, books, found = comparison.kind, len(comparison.predictive), list(checks(comparison))
        print(f"{counted(books, 'book')} of {counted(kind.units, 'unit')}: {kind.name}")
        print_table(_COLUMNS, [_row(check) for check in found], figures=(1, 2, 3))
        print(flush=True)
        passed &= all(check.passed for check in found)
    print(
        "An error is the root mean square of the log of stated over true. True gain is over the "
        "likelihood's, moving each "
        f"unit {MOVE:.0%} by the sign of its stated margin.\n"
        "± is a standard error; a target is missed beyond two."
    )
    return passed


def _row(check: FitCheck) -> tuple[str, ...]:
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
