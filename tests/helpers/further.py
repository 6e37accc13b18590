"""Leaves the further cases of a costly test to `make test-all`."""

import pytest
from hypothesis import HealthCheck, settings


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def quick(count, cases):
    """The cases, with all but the first few marked as slow."""
    return [
        case if number < count else slow(*case) if isinstance(case, tuple) else slow(case)
        for number, case in enumerate(cases)
    ]


def examples(few, many):
    """Hypothesis's settings for a costly property: it is tried on `few` where the slow cases are left out."""
    is_quick = settings.get_current_profile_name() == "quick"
    return settings(max_examples=few if is_quick else many, suppress_health_check=list(HealthCheck))
