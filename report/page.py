"""Renders a report with Jinja: as a page that needs no other file, in a notebook, and as Markdown."""

import re
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape
from markupsafe import Markup, escape

from ..text.words import width
from .document import Chart, Document
from .tables import Cell, Table


def render_page(document: Document) -> bytes:
    return _render("page.html", document=document).encode(errors="replace")


def render_decision(document: Document) -> str:
    """The headline, the first table and the decision, as HTML for a notebook."""
    return _render("notebook.html", document=document)


def render_markdown(blocks: Sequence[str | Table]) -> str:
    return _render("markdown.jinja", blocks=blocks)


def templates(*folders: Path) -> Environment:
    """The report's templates, macros and style, and those in these folders."""
    found = Environment(
        loader=FileSystemLoader([Path(__file__).parent, *folders]),
        autoescape=select_autoescape(["html", "css"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters |= {"prose": _prose, "pictures": _pictures, "markdown": _markdown}
    found.tests |= {"table": lambda block: isinstance(block, Table), "long": _is_long}
    return found


def _render(template: str, **content: object) -> str:
    return templates().get_template(template).render(content)


def _markdown(text: object) -> str:
    """A name stays text: it cannot end a cell, or become a link, a picture or HTML."""
    line = " ".join(str(text).split())
    return re.sub(r"[&<>|\\`*\[\]#~]|\b_|_\b", lambda match: f"&#{ord(match[0])};", line)


def _is_long(cell: Cell) -> bool:
    """Whether its text may wrap."""
    return width(str(cell)) > 21


def _prose(text: str) -> Markup:
    """With rorac's commands set as code."""
    return Markup(re.sub(r"`(rorac [-\w ]+)`", r"<code>\1</code>", str(escape(text))))


def _pictures(chart: Chart, salt: str) -> list[Markup]:
    from .charts import draw  # Matplotlib is slow to import, and only the page needs it

    return [Markup(svg) for svg in draw(chart, salt)]
