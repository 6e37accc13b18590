"""Plans under value at risk and shortfall, on books too large to be searched in full, against all plans."""

from rorac.optimise.planner import Planner, Status
from tests.helpers.small_books import best_by_trying_all, problem_of, random_book

from .measuring import at_most

SEEDS, UNITS = range(50), 3
# Scenarios, and each unit's most contracts. Few scenarios allow more plans, and make capital rougher.
SIZES = ((2**17, 19), (2**12, 39))


def shortfall_of(book: dict) -> float:
    """How far the plan's profit is below the best, as a share of it."""
    model, problem = problem_of(book)
    solution, best = Planner(model).solve(problem), best_by_trying_all(model, problem)
    assert solution.status is Status.HEURISTIC
    return (best - solution.objective) / abs(best)


def main() -> None:
    for scenarios, most in SIZES:
        for measure in ("var", "shortfall"):
            shortfalls = [shortfall_of(random_book(seed, measure, UNITS, most, scenarios)) for seed in SEEDS]
            print(
                f"{measure}, {(most + 1) ** UNITS:,} plans on {scenarios:,} scenarios: "
                f"the best plan in {sum(each < 1e-9 for each in shortfalls)} of {len(SEEDS)} books"
            )
            at_most("Worst shortfall in %", 100 * max(shortfalls), 0.5)
