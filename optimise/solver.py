"""The one call of the solver."""

import threading
from typing import Any

import pyomo.core
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.core.expr.numeric_expr import LinearExpression

from ..text.interruptions import interruptible

__all__ = ["LinearExpression", "TerminationCondition", "pyo", "solve"]

pyo: Any = pyomo.core  # its components are made at run time, which defeats type checks

# Pyomo redirects the whole process's output during a solve, so threads must take turns.
_ONE_SOLVE = threading.Lock()
# Left to itself HiGHS takes its threads from the cores, and with only one its search goes another way.
_THREADS = 2


def solve(model: Any, **options: Any) -> Any:
    """HiGHS's results, whatever its status. The caller loads the solution."""
    # A signal lands in a callback of HiGHS, which then stops as if the solve had failed.
    with _ONE_SOLVE, interruptible():
        import highspy
        from pyomo.contrib.solver.solvers.highs import Highs

        highspy.Highs.resetGlobalScheduler(True)  # it fails if the caller has used it with other threads
        return Highs().solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            threads=_THREADS,
            **options,
        )
