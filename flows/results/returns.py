"""The return on capital, where there is capital to earn it on."""


def rorac(profit: float, capital: float, scale: float = 0.0) -> float | None:
    """`scale` is an amount beside which a capital of mere rounding counts as none."""
    return profit / capital if capital > 1e-10 * max(abs(profit), scale) else None
