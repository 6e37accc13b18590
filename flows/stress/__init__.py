"""`rorac stress`: how sure a run's plan is."""

from .steps import launch_stress, run_stress

__all__ = ["launch_stress", "run_stress"]
