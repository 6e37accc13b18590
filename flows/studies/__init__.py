"""Work on stored runs: building one again, a what-if, and the bridge between two."""
