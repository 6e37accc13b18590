"""`rorac stress`: how sure a run's plan is."""

from .steps import run_stress

__all__ = ["run_stress"]
