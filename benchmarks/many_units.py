"""Units like fitted ones, whose losses are not linear in their counts, within ±30% at 2^17 scenarios."""

from functools import partial

from .books import best_plan, compound_book
from .measuring import at_most, peak_gigabytes, timed


def main() -> None:
    for units in (50, 200):
        solution, seconds = timed(partial(best_plan, compound_book(units), change=0.3, capital_share=0.9))
        assert solution.gap is not None
        print(f"{units} units: {solution.status} in {seconds:.1f} s")
        at_most("Gap in %", 100 * solution.gap, 0.1)
        at_most("Peak memory in GB", peak_gigabytes(), 4)
