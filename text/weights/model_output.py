"""Warnings about the output of catastrophe models."""

ACT = {"several_catalogues", "rounded_rates"}
