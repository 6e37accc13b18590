"""Numbers as people read them."""

import math

SAME_COUNT = 0.005  # the mean of a Poisson count is a real number, shown with two decimals


def money(value: float | None, scale: float | None = None) -> str:
    """With the decimals that show five digits of `scale`, so that amounts in one table line up."""
    if value is None:
        return "–"
    return f"{value:z,.{decimals_for(scale if scale is not None else value)}f}"


def decimals_for(scale: float, digits: int = 5) -> int:
    """The decimals that show this many digits of `scale`."""
    return min(max(digits - 1 - math.floor(math.log10(abs(scale))), 0), 9) if scale else 0


def amount(value: float, scale: float | None = None) -> str:
    """For a sentence: without trailing zeros, as 15.000 reads like thousands."""
    text = money(value, scale)
    return text.rstrip("0").rstrip(".") if "." in text else text


def compact(value: float) -> str:
    """For an axis: 2.5m, 300k."""
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:,.6g}{suffix}"
    return f"{value:z.6g}"


def in_bytes(size: float) -> str:
    if size < 1e9:
        return f"{size / 1e6:,.{1 if size < 1e7 else 0}f} MB"
    return f"{size / 1e9:,.{1 if size < 1e11 else 0}f} GB"


def contracts(count: float | None) -> str:
    if count is None:
        return "–"
    return f"{count:,.0f}" if float(count).is_integer() else f"{count:,.2f}"


def percent(fraction: float | None, decimals: int = 1) -> str:
    return "–" if fraction is None else f"{fraction:z,.{decimals}%}"


def level(fraction: float) -> str:
    """A stated fraction with all its digits: 99.5%."""
    return f"{100 * fraction:.10g}%"


def chance(probability: float | None) -> str:
    """Nothing that is estimated is certain."""
    if probability is None or 0.01 <= probability <= 0.99:
        return percent(probability, 0)
    return "under 1%" if probability < 0.01 else "over 99%"


def rounded(value: float, error: float | None) -> float:
    """To the second digit of its standard `error`, and three digits at most. None keeps all."""
    if not error or not value:
        return value
    place = max(math.floor(math.log10(error)) - 1, math.floor(math.log10(abs(value))) - 2)
    return round(value, -place) + 0.0
