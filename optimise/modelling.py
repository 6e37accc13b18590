"""What the programmes take from Pyomo."""

# ruff: noqa: E402

import sys
from importlib import import_module
from typing import Any

# Where Pyomo finds SciPy imported, it imports all of scipy.stats at once, which takes longer than most plans.
# Where it does not, it waits until that is needed, and none of these models needs it.
_scipy = sys.modules.pop("scipy", None)
try:
    import_module("pyomo.common.dependencies")
finally:
    if _scipy is not None:
        sys.modules["scipy"] = _scipy

import pyomo.core
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.core.expr.numeric_expr import LinearExpression

pyo: Any = pyomo.core  # its components are made at run time, which defeats type checks

__all__ = ["LinearExpression", "TerminationCondition", "pyo"]
