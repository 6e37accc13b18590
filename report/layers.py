"""The cheapest split of a loss into layers: the first page's sentences, and the section."""

from ..sql.results import Results
from ..sql.rows.treaties import LayerRow, TransferRow
from ..text.numbers import amount
from ..text.words import in_prose
from .document import Bars, Section, Series, section
from .tables import Column, Kind, Table, known_sum, table
from .words import named, span

_OPEN_END = 1.25  # how far past the last attachment a layer without limit is drawn


def parties(results: Results, stage: str) -> list[TransferRow]:
    """Before or after the transfer. The holder of the loss comes first."""
    return [row for row in results.rows(TransferRow) if row.stage == stage]


def layers_headline(results: Results) -> str:
    before, after = (known_sum(row.cost for row in parties(results, stage)) for stage in ("before", "after"))
    if before is None or after is None:
        return "The cheapest split of the loss"
    if amount(before) == amount(after):
        return f"No transfer lowers the cost of the risk, which is {amount(after)}"
    verb = "lowers" if after < before else "raises"
    return f"Splitting the loss {verb} the cost of the risk from {amount(before)} to {amount(after)}"


def layers_in_words(results: Results) -> str:
    layers = results.rows(LayerRow)
    if not layers:
        return ""
    holder = parties(results, "after")[0].party
    parts = [
        f"{named(layer.party)} {'keeps' if layer.party == holder else 'takes'} {span(layer)}"
        + ("" if layer.premium is None else f" for a premium of {amount(layer.premium)}")
        for layer in layers
    ]
    stated = any(results.settings["transfer"][key] is not None for key in ("loss", "sample"))
    whose = "the stated" if stated else "today's annual"
    advice = " This is advice only: the book's figures do not count these layers." if results.books else ""
    return f"Of {whose} loss, {in_prose(parts, 260)}.{advice}"


def layer_section(results: Results) -> Section | None:
    layers = results.rows(LayerRow)
    if not layers:
        return None
    top = max(layer.exhaustion or _OPEN_END * layer.attachment for layer in layers)
    ends, starts = [layer.exhaustion or top for layer in layers], [layer.attachment for layer in layers]
    series = Series("Layer", "optimal", ends, [span(layer) for layer in layers], starts=starts)
    return section(
        "The layers",
        "This split of the loss has the lowest total cost to the parties, within any limits that were set.",
        Bars("Who pays which part of the loss", [layer.party for layer in layers], [series]) if top else None,
        layers_table(layers),
        _parties_table(results),
    )


def layers_table(rows: list[LayerRow]) -> Table | None:
    columns = [
        Column("Party", [row.party for row in rows]),
        Column("From", [row.attachment for row in rows], Kind.MONEY),
        Column("To", ["no limit" if row.exhaustion is None else row.exhaustion for row in rows], Kind.MONEY),
        Column("Share", [row.share for row in rows], Kind.PERCENT),
        Column("Chance of being reached", [row.attachment_probability for row in rows], Kind.CHANCE),
        Column("Expected loss", [row.expected_loss for row in rows], Kind.MONEY),
        Column("Premium", [row.premium for row in rows], Kind.MONEY),
        Column("Same cost with", [", ".join(row.tied_with or ()) or None for row in rows]),
    ]
    return table("Layers", columns)


def _parties_table(results: Results) -> Table | None:
    def summed(title: str, values: list[float | None]) -> Column:
        # A reinsurer has no capital or deficit. The holder's is missing only where the tail is too heavy.
        return Column(title, values, Kind.MONEY, None if values[0] is None else sum(filter(None, values)))

    stages = {stage: parties(results, stage) for stage in ("before", "after")}
    columns = [
        Column("Party", [row.party for row in stages["after"]], total="Total"),
        *(summed(f"Cost {stage}", [row.cost for row in rows]) for stage, rows in stages.items()),
        *(summed(f"Capital {stage}", [row.capital for row in rows]) for stage, rows in stages.items()),
        *(summed(f"Deficit {stage}", [row.deficit for row in rows]) for stage, rows in stages.items()),
    ]
    note = (
        "A party's cost is its premium, its measure of risk or its risk-adjusted value. The deficit is the "
        "policyholders' expected loss beyond capital."
    )
    return table("Parties", columns, note)
