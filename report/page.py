"""A report as one HTML page that needs no other file."""

import re
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from ..text.words import width
from .charts import draw
from .document import Chart, Document
from .tables import Cell, Table


def render_page(document: Document) -> bytes:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"prose": _prose, "pictures": _pictures}
    templates.tests |= {"table": lambda block: isinstance(block, Table), "long": _is_long}
    return templates.get_template("page.html").render(document=document).encode(errors="replace")


def _is_long(cell: Cell) -> bool:
    """Whether its text may wrap."""
    return width(str(cell)) > 21


def _prose(text: str) -> Markup:
    """With rorac's commands set as code."""
    return Markup(re.sub(r"`(rorac [-\w ]+)`", r"<code>\1</code>", str(escape(text))))


def _pictures(chart: Chart, salt: str) -> list[Markup]:
    return [Markup(svg) for svg in draw(chart, salt)]
