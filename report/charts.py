"""Draws a chart as SVG. Text stays text, so that the browser's fonts can draw any script."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any
from xml.etree import ElementTree

import matplotlib
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from matplotlib.transforms import Transform

from ..text.numbers import compact
from ..text.words import shortened, width
from .document import Bars, Chart, Curves, Line, Mark, Panels, Series, Slab, Tower, Towers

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


_COLOURS = {
    "current": "#9aa7b4",
    "optimal": "#14558f",
    "proposal": "#2e8b72",
    "second": "#e09a3c",
    "alert": "#b5382f",
    "ink": "#1d2733",
}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8,
    "text.color": _COLOURS["ink"],
    "axes.labelcolor": "#55616e",
    "axes.edgecolor": "#b9c2cb",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6eaee",
    "xtick.color": "#55616e",
    "ytick.color": "#55616e",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
}
_LINES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.7},
    "dashed": {"linewidth": 1.2, "linestyle": (0, (4, 2))},
    "joined": {"linewidth": 1.1, "marker": "o", "markersize": 2.5},
    "dots": {"linestyle": "", "marker": "o", "markersize": 2.2, "markeredgewidth": 0, "zorder": 3},
    "points": {"linestyle": "", "marker": "o", "markersize": 9, "markeredgecolor": "white", "zorder": 3},
}
# In inches. The width is that of the text on an A4 page.
_WIDTH, _LEGEND, _LETTER = 7.0, 0.3, 0.068
_COLUMN = 4.6
_MOST_BARS = 25  # names in one picture, so that it fits on a page
_PANELS_ACROSS = 3


def draw(chart: Chart, salt: str) -> list[str]:
    """One SVG element, or several where a page may break. `salt` keeps their ids apart from other charts'."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Matplotlib's font only measures the text, and no layout here rests on that measure of a name.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return [_svg(figure, chart.title, f"{salt}-{at}") for at, figure in enumerate(_figures(chart))]


@dataclass(frozen=True)
class Backdrop:
    """A picture on which a point can move without a new drawing. `across` and `up` are its axes' ends."""

    svg: str
    across: tuple[float, float]
    up: tuple[float, float]
    to_picture: Transform

    def place(self, x: float, y: float) -> tuple[float, float]:
        """As shares of the picture's width and height, from its top left."""
        right, high = self.to_picture.transform((x, y))
        return float(right), float(1 - high)

    def would_hold(self, x: float, y: float, widening: float) -> bool:
        (left, right), (low, high) = _widened(self.across, widening), _widened(self.up, widening)
        return not (x < left or x > right or y < low or y > high)


def backdrop(chart: Curves, widening: float = 1.0) -> Backdrop:
    """For a column of a screen. Its axes are `widening` times as long as the chart's lines need."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = _curves(chart, _COLUMN, 1.65)
        [axes] = figure.axes
        axes.margins(0.08, 0.15)
        across, up = _widened(axes.get_xlim(), widening), _widened(axes.get_ylim(), widening)
        axes.set(xlim=across, ylim=up)
        axes.locator_params(nbins=6)
        svg = _svg(figure, chart.title, "backdrop")
        return Backdrop(svg, across, up, axes.transData + figure.transFigure.inverted())


def _widened(ends: tuple[float, float], factor: float) -> tuple[float, float]:
    more = (factor - 1) * (ends[1] - ends[0]) / 2
    return ends[0] - more, ends[1] + more


def _figures(chart: Chart) -> Iterator[Figure]:
    if isinstance(chart, Curves):
        yield _curves(chart)
    elif isinstance(chart, Towers):
        yield from (tower_figure(tower, _COLOURS[chart.tone], _WIDTH) for tower in chart.towers)
    elif isinstance(chart, Panels):
        for start in range(0, len(chart.panels), _PANELS_ACROSS):
            yield _panels(chart, start)
    else:
        count = len(chart.names)
        size = math.ceil(count / math.ceil(count / _MOST_BARS))
        for start in range(0, count, size):
            yield _bars(chart, range(start, min(start + size, count)))


def _axes(figure: Figure, left: float, bottom: float, wide: float, high: float) -> Axes:
    """Placed in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, wide / across, high / up))


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        order = sorted(range(len(labels)), key=lambda at: not isinstance(handles[at], tuple))  # bars first
        shown = [handles[at] for at in order], [labels[at] for at in order]
        figure.legend(*shown, loc="upper left", ncols=len(labels), borderaxespad=0.1, columnspacing=1.4)


def _marks(axes: Axes, marks: Sequence[Mark]) -> None:
    for mark in marks:
        axes.axvline(
            mark.value, color=_COLOURS[mark.tone], label=mark.label, linewidth=1.1, linestyle=(0, (3, 2))
        )


def _money_ticks() -> FuncFormatter:
    return FuncFormatter(lambda value, _: compact(value))


def _bars(chart: Bars, rows: range) -> Figure:
    names = [shortened(name, 32) for name in chart.names]
    left = 0.2 + _LETTER * max(
        width(name) + sum(c.isupper() or c in "mw" for c in name) / 2 for name in names
    )
    high = len(rows) * (0.1 + 0.125 * len(chart.series)) * (0.85 if len(names) > 12 else 1.1)
    has_legend = len(chart.series) + len(chart.marks) > 1
    figure = Figure((_WIDTH, high + 0.3 + (_LEGEND if has_legend else 0)))
    wide = _WIDTH - left - 0.2
    axes, thickness = _axes(figure, left, 0.25, wide, high), 0.76 / len(chart.series)
    for number, series in enumerate(chart.series):
        offset = (number + 0.5) * thickness - 0.38
        _series(axes, series, rows, offset, thickness)
    _marks(axes, chart.marks)
    axes.set_xlim(_bar_limits(chart, wide))
    axes.set_ylim(rows.stop - 0.5, rows.start - 0.5)
    axes.set_yticks(list(rows), [names[row] for row in rows], color=_COLOURS["ink"])
    axes.axvline(0, color="#55616e", linewidth=0.7)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    _bar_ticks(axes, chart)
    _legend(figure, axes)
    return figure


def _series(axes: Axes, series: Series, rows: range, offset: float, thickness: float) -> None:
    places = [row + offset for row in rows]
    ends = [series.values[row] or 0.0 for row in rows]
    starts = [series.starts[row] if series.starts else 0.0 for row in rows]
    lengths = [end - start for start, end in zip(starts, ends, strict=True)]
    axes.barh(places, lengths, 0.92 * thickness, starts, color=_COLOURS[series.tone], label=series.label)
    if series.points:
        points = [series.points[row] for row in rows]
        axes.plot(points, places, "o", color="white", markeredgecolor=_COLOURS["ink"], markersize=4.5)
    if any(series.errors):
        errors = [series.errors[row] for row in rows]
        axes.errorbar(
            ends, places, xerr=errors, fmt="none", ecolor=_COLOURS["ink"], elinewidth=0.8, capsize=1.8
        )
    for row, place, *tips in zip(rows, places, starts, ends, strict=True) if series.labels else ():
        end = max(tips) if min(tips) >= 0 else min(tips)
        side = -1 if end < 0 else 1
        axes.annotate(
            series.labels[row],
            (end, place),
            (3 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center_baseline",
            fontsize=7,
        )


def _bar_limits(chart: Bars, wide: float) -> tuple[float, float]:
    """With room for the labels at the bars' ends. All pictures of a chart share them."""
    reach = [0.0, *(mark.value for mark in chart.marks)]
    for series in chart.series:
        errors = series.errors or [0.0] * len(series.values)
        reach += [
            (v or 0.0) + sign * e for v, e in zip(series.values, errors, strict=True) for sign in (-1, 1)
        ]
        reach += series.points
    low, high = min(reach), max(reach)
    longest = max((len(label) for series in chart.series for label in series.labels), default=0)
    share = min((0.1 + 0.058 * longest) / wide, 0.35)
    room = ((high - low) or 1.0) * share / (1 - share * (2 if low < 0 else 1))
    return (low - room if low < 0 else low), high + room


def _bar_ticks(axes: Axes, chart: Bars) -> None:
    values = [value for series in chart.series for value in series.values if value]
    is_whole = not chart.is_percent and all(float(value).is_integer() for value in values)
    low, high = axes.get_xlim()
    ticks = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10], integer=is_whole).tick_values(low, high)
    # The room for the labels needs no scale, and a share must not seem to pass 100%.
    top = min(high, max(1.0, *values, *(m.value for m in chart.marks), 0.0)) if chart.is_percent else high
    axes.set_xticks([tick for tick in ticks if low <= tick <= top + 1e-9])
    percent = FuncFormatter(lambda value, _: f"{100 * value:z,.6g}%")
    axes.xaxis.set_major_formatter(percent if chart.is_percent else _money_ticks())


def _plot(axes: Axes, lines: Sequence[Line]) -> None:
    for line in lines:
        colour = _COLOURS[line.tone]
        if line.style == "band":
            axes.fill_between(
                line.x, line.low, line.y, color=colour, alpha=0.14, linewidth=0, label=line.label
            )
        else:
            axes.plot(line.x, line.y, color=colour, label=line.label, **_LINES[line.style])
    axes.grid()


def _curves(chart: Curves, wide: float = _WIDTH, high: float = 2.2) -> Figure:
    figure = Figure((wide, high + 0.5 + _LEGEND))
    axes = _axes(figure, 0.8, 0.45, wide - 1.0, high)
    _plot(axes, chart.lines)
    _marks(axes, chart.marks)
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title)
    axes.margins(0.04, 0.09)
    places = sorted({x for line in chart.lines for x in line.x})
    if chart.x_scale == "return period":
        axes.set_xscale("log")
        ticks = [x for x in places if f"{x:g}".rstrip("0") in ("1", "2", "5")]
        axes.set_xticks(ticks, [f"{x:,g}" for x in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    elif chart.x_scale == "year":
        ticks = places[:: math.ceil(len(places) / 12)]
        axes.set_xticks(ticks, [f"{x:g}" for x in ticks])
    else:
        axes.xaxis.set_major_formatter(_money_ticks())
    axes.yaxis.set_major_formatter("{x:.0%}" if chart.is_percent else _money_ticks())
    _legend(figure, axes)
    return figure


def _panels(chart: Panels, start: int) -> Figure:
    figure = Figure((_WIDTH, 1.85 + (0 if start else _LEGEND)))
    step = _WIDTH / min(max(len(chart.panels), 2), _PANELS_ACROSS)
    for number, (name, lines) in enumerate(chart.panels[start : start + _PANELS_ACROSS]):
        axes = _axes(figure, number * step + 0.5, 0.25, step - 0.65, 1.33)
        _plot(axes, lines)
        if chart.scale == "survival":
            _survival_axes(axes, lines[0])
        elif chart.scale == "rate":
            axes.margins(0.06, 0.12)
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.xaxis.set_major_formatter(lambda rate, _: f"{100 * rate:+.3g}%" if round(rate, 9) else "0")
            axes.yaxis.set_major_formatter(_money_ticks())
            axes.tick_params(labelsize=7)
        else:
            axes.set_ylim(0, 1.15 * max(y for line in lines for y in line.y) or 1.0)
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
            axes.xaxis.set_major_formatter("{x:.0f}")
            axes.yaxis.set_major_formatter(_money_ticks())
            axes.tick_params(labelsize=7)
        title = shortened(name, int((step - 0.65) / _LETTER) - 1)
        axes.set_title(title, loc="left", fontsize=8, fontweight="bold", y=1.0)
        if start == number == 0:
            _legend(figure, axes)
    return figure


def _survival_axes(axes: Axes, data: Line) -> None:
    axes.set(xscale="log", yscale="log")
    axes.set(xlim=(min(data.x) / 1.5, max(data.x) * 1.5), ylim=(min(data.y) / 3, 1.4))
    axes.minorticks_off()
    across, up = _decades(*axes.get_xlim()), _decades(*axes.get_ylim())
    axes.set_xticks(across, [compact(x) for x in across], fontsize=7)
    axes.set_yticks(up, [f"{100 * y:.6f}".rstrip("0").rstrip(".") + "%" for y in up], fontsize=7)


def _decades(low: float, high: float) -> list[float]:
    """At most five powers of ten, with steps between them where the range holds fewer than two."""
    powers = range(math.floor(math.log10(high)), math.ceil(math.log10(low)) - 1, -1)
    if len(powers) < 2:
        steps = (step * 10.0**power for power in range(powers.stop, powers.start + 1) for step in (1, 2, 5))
        return [step for step in steps if low <= step <= high]
    return [10.0**power for power in powers[:: math.ceil(len(powers) / 5)]]


def _svg(figure: Figure, title: str, salt: str) -> str:
    """As an element of an HTML page: no namespaces, no styles of its own, and the page's font."""
    file = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": salt}):
        figure.savefig(file, format="svg", transparent=True)
    root = ElementTree.fromstring(file.getvalue())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        if element.tag == "g":
            element.attrib.pop("id", None)
        elif element.tag == "text":
            rules = element.get("style", "").split("; ")
            element.set("style", "; ".join(rule for rule in rules if not rule.startswith("font-family")))
    root[:] = [part for part in root if part.tag != "metadata" and part.find("style") is None]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return " ".join(ElementTree.tostring(root, encoding="unicode").split())
