"""The return on capital, where there is capital to earn it on."""

from ...models.capital.measures import Measure

# Of the capital that the book would need without the credit for its profit.
_NEAR_ZERO = 0.1


def is_near_zero(capital: float, profit: float, measure: Measure) -> bool:
    """Whether the profit all but cancels the capital, which leaves their ratio to chance."""
    return bool(measure.credit and profit > 0 and capital < _NEAR_ZERO * (capital + profit))


def rorac(profit: float, capital: float, scale: float = 0.0) -> float | None:
    """`scale` is an amount beside which a capital of mere rounding counts as none."""
    return profit / capital if capital > 1e-10 * max(abs(profit), scale) else None
