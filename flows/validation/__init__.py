"""`rorac validate`: the engine against exact sums, and the fits on books whose truth is known."""
