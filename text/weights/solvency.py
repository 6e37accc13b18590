"""The weights of the warnings about reserves and other risks in the capital, and about solvency."""

ACT = {"other_capital_twice", "solvency_below_minimum"}
CHECK = {"correlation_lowered"}
