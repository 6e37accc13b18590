"""Leaves the further cases of a costly test to `make test-all`."""

import pytest


def quick(count, cases):
    """The cases, with all but the first few marked as slow."""
    return [
        case if number < count else pytest.param(*_arguments(case), marks=pytest.mark.slow)
        for number, case in enumerate(cases)
    ]


def _arguments(case):
    return case if isinstance(case, tuple) else (case,)
