"""From triangles of losses to ultimates, reserves and their errors: one method a module."""
