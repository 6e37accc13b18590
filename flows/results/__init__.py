"""A measured book becomes typed rows and warnings."""
