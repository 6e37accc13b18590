"""The one call of the solver."""

import threading
from typing import Any

# Pyomo redirects the whole process's output during a solve, so threads must take turns.
_ONE_SOLVE = threading.Lock()


def solve(model: Any, **options: Any) -> Any:
    """HiGHS's results, whatever its status. The caller loads the solution."""
    with _ONE_SOLVE:
        from pyomo.contrib.solver.solvers.highs import Highs

        return Highs().solve(
            model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
        )
