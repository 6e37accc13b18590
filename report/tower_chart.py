"""Draws a tower: the loss upward, in bands between the layers' ends, and each layer as wide as its share."""

import math
from collections.abc import Sequence
from itertools import accumulate

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..text.numbers import compact
from ..text.words import shortened
from .document import Slab, Tower

# In inches.
_LEFT, _WIDE, _HEADING, _FOOT = 0.65, 1.3, 0.32, 0.12
_LINE, _KEPT_BAND = 0.145, 0.26
_KEPT, _LETTERS = "#eef1f4", 88


def tower_figure(tower: Tower, colour: str, width: float) -> Figure:
    ends = sorted({0.0, math.inf, *(_even(end) for slab in tower.slabs for end in (slab.start, slab.end))})
    starting = [[slab for slab in tower.slabs if _even(slab.start) == end] for end in ends[:-1]]
    heights = [sum(_LINE * (len(slab.lines) + 1.8) for slab in slabs) or _KEPT_BAND for slabs in starting]
    levels = dict(zip(ends, accumulate(heights, initial=_FOOT), strict=True))
    top = levels[math.inf]
    figure = Figure((width, top + _HEADING))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, top + _HEADING))
    axes.set_axis_off()
    axes.text(0.05, top + 0.12, shortened(tower.title, 110), fontweight="bold")
    axes.add_patch(Rectangle((_LEFT, _FOOT), _WIDE, top - _FOOT, color=_KEPT, linewidth=0))
    for end in ends[:-1]:
        axes.text(_LEFT - 0.08, levels[end], compact(end), ha="right", va="center")
    for end, slabs, height in zip(ends, starting, heights, strict=False):
        if not any(_even(slab.start) <= end < _even(slab.end) for slab in tower.slabs):
            axes.text(_LEFT + _WIDE / 2, levels[end] + height / 2, "kept", ha="center", va="center")
        y = levels[end] + height - 0.9 * _LINE
        for slab in slabs:
            for at, line in enumerate([slab.name, *slab.lines]):
                weight = "normal" if at else "bold"
                axes.text(
                    _LEFT + _WIDE + 0.15,
                    y - at * _LINE,
                    shortened(line, _LETTERS),
                    va="center",
                    fontweight=weight,
                )
            y -= _LINE * (len(slab.lines) + 1.8)
    lefts = _lefts(tower.slabs)
    scale = _WIDE / max(1.0, *(left + slab.share for left, slab in zip(lefts, tower.slabs, strict=True)))
    for left, slab in zip(lefts, tower.slabs, strict=True):
        low, high = levels[_even(slab.start)], levels[_even(slab.end)]
        corner = (_LEFT + scale * left, low)
        axes.add_patch(Rectangle(corner, scale * slab.share, high - low, facecolor=colour, edgecolor="white"))
    return figure


def _lefts(slabs: Sequence[Slab]) -> list[float]:
    """Each layer stands to the right of earlier ones that cover some of the same amounts."""
    lefts: list[float] = []
    for slab in slabs:
        rights = (
            left + other.share
            for left, other in zip(lefts, slabs, strict=False)
            if _even(other.start) < _even(slab.end) and _even(slab.start) < _even(other.end)
        )
        lefts.append(max(rights, default=0.0))
    return lefts


def _even(amount: float) -> float:
    """So that the top of one layer is the start of the next, whatever the rounding of its sum."""
    return float(f"{amount:.12g}")
