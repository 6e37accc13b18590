"""Measures of capital, its allocation, and the engine that reports on a plan."""
