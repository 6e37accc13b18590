"""Plans under value at risk and shortfall, on books too large to be searched in full, against all plans."""

from rorac.optimise.planner import Planner, Status
from tests.small_books import best_by_trying_all, problem_of, random_book

from .measuring import at_most

SEEDS, MOST_CONTRACTS = range(50), 39  # three units make 64,000 plans


def shortfall_of(measure: str, seed: int) -> float:
    """How far the plan's profit is below the best, as a share of it."""
    model, problem = problem_of(random_book(seed, measure, most=MOST_CONTRACTS))
    solution, best = Planner(model).solve(problem), best_by_trying_all(model, problem)
    assert solution.status is Status.HEURISTIC
    return (best - solution.objective) / abs(best)


def main() -> None:
    for measure in ("var", "shortfall"):
        shortfalls = [shortfall_of(measure, seed) for seed in SEEDS]
        print(f"{measure}: the best plan in {sum(each < 1e-9 for each in shortfalls)} of {len(SEEDS)} books")
        at_most("Worst shortfall in %", 100 * max(shortfalls), 0.5)
