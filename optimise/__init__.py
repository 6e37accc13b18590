"""Pyomo models: contract counts, the large-book mix and risk transfer."""
