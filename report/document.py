"""What a report holds, apart from how it is drawn or written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

from ..text.numbers import amount
from ..text.words import capitalised
from .tables import Table

# A colour, by its role: the name of a book, "second", "alert" or "ink".
Tone = str
Style = Literal["solid", "dashed", "joined", "dots", "points", "band"]


@dataclass(frozen=True)
class Series:
    """One bar for each name. `starts` lifts the bars off 0; `labels` are at their ends, `points` on them."""

    label: str
    tone: Tone
    values: Sequence[float | None]
    labels: Sequence[str] = ()
    errors: Sequence[float] = ()
    starts: Sequence[float] = ()
    points: Sequence[float] = ()


@dataclass(frozen=True)
class Mark:
    """A line across a chart, at one value of its horizontal axis."""

    label: str
    tone: Tone
    value: float


@dataclass(frozen=True)
class Bars:
    title: str
    names: Sequence[str]
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    is_percent: bool = False


def waterfall(
    title: str, steps: Mapping[str, float], total: str = "Total", is_signed: bool = True
) -> Bars | None:
    """Each step starts where the last one ends."""
    changes = list(steps.values())
    if not any(changes):
        return None
    ends, scale = list(accumulate(changes)), max(map(abs, changes))
    labels = [("+" if each > 0 and is_signed else "") + amount(each, scale) for each in (*changes, ends[-1])]
    series = Series("Change", "optimal", [*ends, ends[-1]], labels, starts=[0.0, *ends[:-1], 0.0])
    return Bars(title, [*map(capitalised, steps), total], [series])


@dataclass(frozen=True)
class Line:
    """A band reaches from `low` up to `y`."""

    label: str
    tone: Tone
    x: Sequence[float]
    y: Sequence[float]
    style: Style = "solid"
    low: Sequence[float] = ()


@dataclass(frozen=True)
class Curves:
    title: str
    x_title: str
    y_title: str
    lines: Sequence[Line]
    marks: Sequence[Mark] = ()
    x_scale: Literal["money", "return period", "year"] = "money"
    is_percent: bool = False


@dataclass(frozen=True)
class Panels:
    """A small plot for each name: of the chance of exceeding an amount, or of an amount by year or rate."""

    title: str
    panels: Sequence[tuple[str, Sequence[Line]]]
    scale: Literal["survival", "year", "rate"] = "survival"


@dataclass(frozen=True)
class Slab:
    """One layer of a tower, and the lines that stand beside it."""

    name: str
    start: float
    end: float
    share: float
    lines: Sequence[str]


@dataclass(frozen=True)
class Tower:
    title: str
    slabs: Sequence[Slab]


@dataclass(frozen=True)
class Towers:
    title: str
    tone: Tone
    towers: Sequence[Tower]


Chart = Bars | Curves | Panels | Towers
Block = str | Chart | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def section(title: str, *blocks: Block | None) -> Section | None:
    """None if there is nothing to show but words."""
    shown = [block for block in blocks if block]
    return None if all(isinstance(block, str) for block in shown) else Section(title, shown)


@dataclass(frozen=True)
class Statement:
    topic: str
    text: str


@dataclass(frozen=True)
class KeyFigure:
    title: str
    value: str
    beside: str = ""


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    headline: str
    key_figures: Sequence[KeyFigure]
    decision: Sequence[Statement]
    assumptions: Sequence[Statement]
    sections: Sequence[Section]

    @property
    def tables(self) -> list[Table]:
        return [block for each in self.sections for block in each.blocks if isinstance(block, Table)]
