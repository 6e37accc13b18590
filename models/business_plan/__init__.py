"""A plan of several years: its accounts, its capital and value, and the paths that it may take."""
