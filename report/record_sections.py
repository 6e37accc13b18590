"""The sections that close a report: the data, the settings, the warnings, and how to reproduce the run."""

from collections.abc import Iterator

from ..sql.results import Results, Row
from ..text.digest import by_weight
from ..text.toml import is_set, key, overrides, pairs
from ..text.words import counted, sentence
from .document import Section, section
from .tables import Column, Kind, Table, table

# What the stored settings write out for every unit, though it changes nothing.
_NEUTRAL = {"lot": 1, "count": "fixed", "renewals": 0, "expense_ratio": 0, "fixed_cost": 0, "elasticity": 0}


def data_section(results: Results) -> Section | None:
    loads = results.dicts("loads")
    reasons = {
        "rows_filtered": "Filtered",
        "rows_after_valuation": "After valuation",
        "rows_merged": "Merged",
    }
    columns = [
        Column("File", "file"),
        Column("Rows read", "rows_read", Kind.COUNT),
        Column("Kept", "rows_kept", Kind.COUNT),
        Column("Left out", "rows_left_out", Kind.COUNT),
        *(
            Column(title, name, Kind.COUNT)
            for name, title in reasons.items()
            if any(load[name] for load in loads)
        ),
        Column("Amount", "amount", Kind.MONEY),
        Column("Net amount", "net_amount", Kind.MONEY),
    ]
    note = (
        "The amount is the sum of premiums, claims, latest totals or scenario losses over the rows kept. The "
        "net amount is after the file's own deductibles and claim limits."
    )
    return section("The data", table("Reconciliation", loads, columns, note), _years_table(results))


def _years_table(results: Results) -> Table | None:
    def summed(rows: list[Row]) -> Row:
        sums = {name: sum(row[name] or 0 for row in rows) for name in ("contracts", "claims", "loss")}
        premiums = [row["premium"] for row in rows]
        # Some units' premium is no measure for the losses of all.
        return sums | {"premium": None if None in premiums else sum(premiums)}

    # A unit from a scenario table has past premiums, and no past losses to set against them.
    modelled = {row["unit"] for row in results.dicts("units", source="table")}
    rows = [row for row in results.dicts("experience") if row["unit"] not in modelled]
    years = [
        {"year": year, **summed([row for row in rows if row["year"] == year])}
        for year in sorted({row["year"] for row in rows})
    ]
    columns = [
        Column("Year", "year", Kind.YEAR),
        Column("Contracts", "contracts", Kind.COUNT),
        Column("Premium", "premium", Kind.MONEY),
        Column("Claims", "claims", Kind.COUNT),
        Column("Net loss", "loss", Kind.MONEY),
        Column(
            "Loss ratio",
            lambda year: year["loss"] / year["premium"] if year["premium"] else None,
            Kind.PERCENT,
        ),
    ]
    note = "The fitted years as recorded, without scenario tables. Only claims that cost something count."
    return table("Past years", years, columns, note, {"year": "Total", **summed(rows)})


def settings_section(results: Results) -> Section | None:
    rows = [{"table": name, "values": pairs(values)} for name, values in _tables(results) if is_set(values)]
    columns = [Column("Table", "table"), Column("Values", "values")]
    return section(
        "All assumptions", table("Settings", rows, columns, "As in rorac.toml, with defaults and overrides.")
    )


def _tables(results: Results) -> Iterator[tuple[str, Row]]:
    """The tables that bear on the run's figures."""
    settings = results.settings
    if not settings:
        return
    yield "data", {"valuation_date": settings["data"].get("valuation_date")}
    for name, values in settings["data"].items():
        if isinstance(values, list):
            yield from ((f"data.{name}.{number}", entry) for number, entry in enumerate(values))
        elif isinstance(values, dict):
            yield f"data.{name}", values
    if results.books or not results.dicts("layers"):
        yield from ((name, settings[name]) for name in ("fit", "risk", "plan", "dependence", "simulation"))
    yield from ((name, settings[name]) for name in ("reserves", "solvency") if settings.get(name))
    yield from (
        (f"other_risks.{number}", risk) for number, risk in enumerate(settings.get("other_risks", ()))
    )
    for name, own in settings["units"].items():
        yield f"units.{key(name)}", {k: v for k, v in own.items() if k not in _NEUTRAL or v != _NEUTRAL[k]}
    yield from ((f"treaties.{number}", treaty) for number, treaty in enumerate(settings["treaties"]))
    if transfer := settings["transfer"]:
        long = {
            k: counted(len(transfer[k]), "value")
            for k in ("sample", "weights")
            if len(transfer[k] or ()) > 20
        }
        yield "transfer", transfer | long | {"parties": None}
        yield from ((f"transfer.parties.{number}", party) for number, party in enumerate(transfer["parties"]))


def warning_section(results: Results) -> Section | None:
    def text(warning: Row) -> str:
        origin = "" if warning["run_id"] == results.id else f" (From the study in run {warning['run_id']}.)"
        return sentence(warning["message"].removeprefix(f"{warning['unit']}: ")) + origin

    columns = [
        Column("Weight", lambda warning: warning["weight"].capitalize()),
        Column("About", lambda warning: warning["unit"] or "General"),
        Column("Warning", text),
    ]
    note = "Act: figures may be wrong until you do. Check: confirm an assumption. Note: asks for nothing."
    return section("Warnings", table("Warnings", by_weight(results.warnings), columns, note))


def run_section(results: Results) -> Section | None:
    run, solve, book = results.run, results.row("solve"), results.books.get("current")
    scrambles = results.settings.get("simulation", {}).get("scrambles")
    methods = {
        "closed form": "in closed form",
        "scenarios": f"{scrambles} scrambles of {{:,}} scenarios",
        "table": "the scenario table's {:,} periods",
    }
    facts = {
        "Run": f"{results.id}, {run.status}",
        "Label": run.label,
        "Started": f"{run.started_at:%Y-%m-%d %H:%M:%S} UTC ({run.cause})",
        "Repeats run": run.parent_run,
        "Version of rorac": run.version,
        "Seed": run.seed,
        "Hash of the data": run.data_hash,
        "Overrides": "; ".join(overrides(run.overrides)) or None,
        "Capital measured": book and methods[book["method"]].format(book["scenarios"]),
        "Search": solve and solve["status"].replace("_", " "),
        "Stress study": results.stress and f"run {results.stress.id}",
        "What-if": results.what_if and f"run {results.what_if.id}: {results.what_if.run.label}",
    }
    rows = [{"item": item, "value": str(value)} for item, value in facts.items() if value is not None]
    repeat = (
        "In the same workspace and with the same version, "
        f"`rorac run --from-run {results.id}` repeats this run "
        "from its stored settings, seed and data."
    )
    return section(
        "To reproduce this run",
        repeat if results.books or results.dicts("layers") else None,
        table("Run", rows, [Column("Item", "item"), Column("Value", "value")]),
    )
