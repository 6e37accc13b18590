"""Fitting counts and severities to experience."""
