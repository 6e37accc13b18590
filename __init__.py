"""Plans how many contracts each business unit writes, and what to cede, to earn the most on capital."""

from .api.moved import keep_old_paths

keep_old_paths()
