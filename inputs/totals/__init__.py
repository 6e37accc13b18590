"""Yearly totals and triangles."""
