"""What a notebook shows of a run: the decision, as the report opens with it."""

from html import escape
from pathlib import Path

from ..report.contents import compose
from ..report.tables import Table
from ..sql.query import open_results
from ..sql.results import read_results
from ..text.digest import digest
from .errors import reworded


def decision_html(workspace: Path, run_id: int) -> str:
    with open_results(workspace) as con:
        results = read_results(con, run_id)
    document = compose(results)
    statements = [(each.topic, each.text) for each in document.decision]
    statements += [("To act on", line.text) for line in digest(results.warnings) if line.weight == "act"]
    parts = [
        f"<h3>{escape(document.title)}</h3><p><small>{escape(document.subtitle)}</small></p>",
        f"<p><strong>{escape(document.headline)}</strong></p>",
        *map(_table, document.tables[:1]),
        *(f"<p><strong>{escape(topic)}.</strong> {escape(reworded(text))}</p>" for topic, text in statements),
    ]
    # The classes keep MathJax from reading an amount in dollars as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    sides = ["right" if column.kind.is_figure else "left" for column in table.columns]

    def row(tag: str, cells: list[str]) -> str:
        pairs = zip(sides, map(escape, cells), strict=True)
        return "".join(f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs)

    rows = [row("th", [column.title for column in table.columns])]
    rows += [row("td", list(map(str, cells))) for cells in table.rows]
    return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
