"""Solvency: the balance sheet, and the standard formula of Solvency II."""
