"""Warnings about databases, day numbers, and about the output of catastrophe models."""

ACT = {"rounded_rates", "several_catalogues"}
CHECK = {"database_assumed", "dates_not_used"}
