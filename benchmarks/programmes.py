"""Plans with a treaty that ties units, where no bound exists, against all plans."""

from collections.abc import Callable

from rorac.optimise.problem import MOST_PROFIT, Evaluator
from tests.helpers.small_books import best_of_all, problem_of, searched, stop_loss_book, tied_book, tower_book

from .measuring import at_most

SEEDS = range(40)


def main() -> None:
    for book in (tied_book, stop_loss_book, tower_book):
        print(book.__doc__)
        _compare(book)


def _compare(book: Callable[[int], dict]) -> None:
    misses, bought = [], 0
    for seed in SEEDS:
        evaluator = Evaluator(*problem_of(book(seed)), MOST_PROFIT)
        if (best := best_of_all(evaluator)) is None:
            continue
        misses.append(
            (evaluator.value(best) - evaluator.value(searched(evaluator))) / evaluator.gap_base(best)
        )
        bought += best.options[-1] >= 0
    hits = sum(miss < 1e-9 for miss in misses)
    print(f"The best plan in {hits} of {len(misses)} feasible books; {bought} buy the last treaty")
    at_most("Worst miss in %", 100 * max(misses), 0.5)
