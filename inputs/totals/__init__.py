"""Totals and triangles: their labels, what their columns are, their cells, and one row an origin and lag."""
