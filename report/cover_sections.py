"""The sections on what is ceded: the treaties, and the cheapest layers."""

import json

from ..sql.results import Results, Row
from .document import Bars, Section, Series, section
from .tables import Column, Kind, Table, table
from .towers import towers_chart
from .words import BOOKS, cover, span

_OPEN_END = 1.25  # how far past the last attachment a layer without limit is drawn


def treaty_section(results: Results) -> Section | None:
    order = list(results.by("name", "treaties"))
    treaties = sorted(results.dicts("treaties"), key=lambda treaty: order.index(treaty["name"]))

    def units(treaty: Row) -> str:
        covered = json.loads(treaty["units"])
        return "all" if len(covered) == len(results.dicts("units")) else ", ".join(covered)

    which = [Column("Treaty", "name"), Column("Book", lambda treaty: BOOKS[treaty["book"]])]
    used_up = Column(
        "Chance of being used up", lambda treaty: treaty["exhaustion_probability"] or None, Kind.CHANCE
    )
    terms = [
        Column("Cover", lambda treaty: cover(treaty, results)),
        Column("Units", units),
        Column("Beside", "beside"),
    ]
    effects = [
        Column("Price", "price", Kind.MONEY),
        Column("Reinstatement premium", lambda treaty: treaty["reinstatement_premium"] or None, Kind.MONEY),
        Column("Expected recovery", "expected_recovery", Kind.MONEY),
        Column("Past recovery a year", "past_recovery", Kind.MONEY),
        Column("Expected cost", "cost", Kind.MONEY),
        Column("Capital saved", "capital_saved", Kind.MONEY),
        Column("Cost of capital saved", "cost_per_capital_saved", Kind.PERCENT),
    ]
    note = (
        "The cost is the price and any expected reinstatement premium, less the expected recovery. "
        "Capital saved is against the same book without this "
        "one treaty, so the savings do not add up. Past recoveries are at past volumes."
    )
    return section(
        "Treaties",
        towers_chart(results, results.final_book),
        table("Treaty terms", treaties, [*which, *terms, used_up]),
        table("Treaty costs", [treaty for treaty in treaties if treaty["bought"]], [*which, *effects], note),
    )


def layer_section(results: Results) -> Section | None:
    layers = results.dicts("layers")
    if not layers:
        return None
    columns = [
        Column("Party", "party"),
        Column("From", "attachment", Kind.MONEY),
        Column(
            "To", lambda layer: "no limit" if layer["exhaustion"] is None else layer["exhaustion"], Kind.MONEY
        ),
        Column("Share", "share", Kind.PERCENT),
        Column("Chance of being reached", "attachment_probability", Kind.CHANCE),
        Column("Expected loss", "expected_loss", Kind.MONEY),
        Column("Premium", "premium", Kind.MONEY),
    ]
    return section(
        "The layers",
        "This split of the loss has the lowest total cost to the parties, within any limits that were set.",
        _layers_chart(layers),
        table("Layers", layers, columns),
        _parties_table(results),
    )


def _layers_chart(layers: list[Row]) -> Bars | None:
    top = max(layer["exhaustion"] or _OPEN_END * layer["attachment"] for layer in layers)
    ends, starts = [layer["exhaustion"] or top for layer in layers], [layer["attachment"] for layer in layers]
    series = Series("Layer", "optimal", ends, [span(layer) for layer in layers], starts=starts)
    return (
        Bars("Who pays which part of the loss", [layer["party"] for layer in layers], [series])
        if top
        else None
    )


def _parties_table(results: Results) -> Table | None:
    figures = {"cost": "Cost", "capital": "Capital", "deficit": "Deficit"}
    parties: dict[str, Row] = {}
    for row in results.dicts("transfer"):
        party = parties.setdefault(row["party"], {"party": row["party"]})
        party |= {f"{key} {row['stage']}": row[key] for key in figures}
    columns = [
        Column(f"{title} {stage}", f"{key} {stage}", Kind.MONEY)
        for key, title in figures.items()
        for stage in ("before", "after")
    ]
    # A reinsurer has no capital or deficit. The holder's is missing only where the tail is too heavy for one.
    holder = next(iter(parties.values()))
    total = {
        key: sum(party[key] or 0 for party in parties.values())
        for key, value in holder.items()
        if key != "party" and value is not None
    }
    note = (
        "A party's cost is its premium, its measure of risk or its risk-adjusted value. The deficit is the "
        "policyholders' expected loss beyond capital."
    )
    return table(
        "Parties", parties.values(), [Column("Party", "party"), *columns], note, {"party": "Total", **total}
    )
