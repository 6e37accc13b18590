"""Numbers as people read them."""

import math


def money(amount: float | None, scale: float | None = None) -> str:
    """With the decimals that show five digits of `scale`, so that amounts in one table line up."""
    if amount is None:
        return "–"
    size = abs(scale if scale is not None else amount)
    decimals = min(max(4 - math.floor(math.log10(size)), 0), 9) if size else 0
    return f"{amount:z,.{decimals}f}"


def contracts(count: float | None) -> str:
    if count is None:
        return "–"
    return f"{count:,.0f}" if float(count).is_integer() else f"{count:,.2f}"


def percent(fraction: float | None, decimals: int = 1) -> str:
    return "–" if fraction is None else f"{fraction:z,.{decimals}%}"
