"""Scenarios at fixed ranks, in which any unit's loss can be read at any count."""
