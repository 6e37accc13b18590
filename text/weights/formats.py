"""Warnings about databases, and about the output of catastrophe models."""

ACT = {"rounded_rates", "several_catalogues"}
CHECK = {"database_assumed"}
