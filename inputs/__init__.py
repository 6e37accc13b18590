"""What a user hands in: settings and data files."""
