"""The sections that close a report: the data, the settings, the warnings, and how to reproduce the run."""

from collections.abc import Iterable, Iterator

from ..sql.results import Results, StoredSettings
from ..sql.rows.fits import ExperienceRow, ReserveRow
from ..sql.rows.runs import ApprovalRow, LoadRow
from ..sql.rows.treaties import LayerRow
from ..text.toml import is_set, key, overrides, pairs
from ..text.warnings import by_weight
from ..text.words import counted, listed, sentence
from .document import Section, section
from .tables import Column, Kind, Table, known_sum, ratio, table

# What the stored settings write out for every unit, though it changes nothing.
_NEUTRAL = {"lot": 1, "count": "fixed", "renewals": 0, "expense_ratio": 0, "fixed_cost": 0}


def data_section(results: Results) -> Section | None:
    loads = results.rows(LoadRow)
    read = [load for load in loads if load.reading]
    columns = [
        Column("File", [load.file for load in read]),
        Column("Read as", [load.reading for load in read]),
    ]
    note = "As the settings state it, and otherwise as it was recognised."
    return section("The data", table("Files", columns, note), loads_table(loads), _years_table(results))


def reading_lines(loads: list[LoadRow]) -> list[str]:
    """How each file was read. Files that were read alike share a line."""
    files: dict[str, list[str]] = {}
    for load in loads:
        if load.reading:
            files.setdefault(load.reading, []).append(load.file)
    return [f"{listed(names, 3)}: {reading}." for reading, names in files.items()]


def loads_table(loads: list[LoadRow]) -> Table | None:
    reasons = {
        "Filtered": [load.rows_filtered for load in loads],
        "After valuation": [load.rows_after_valuation for load in loads],
        "Merged": [load.rows_merged for load in loads],
    }
    columns = [
        Column("File", [load.file for load in loads]),
        Column("Rows read", [load.rows_read for load in loads], Kind.COUNT),
        Column("Kept", [load.rows_kept for load in loads], Kind.COUNT),
        Column("Left out", [load.rows_left_out for load in loads], Kind.COUNT),
        *(Column(title, counts, Kind.COUNT) for title, counts in reasons.items() if any(counts)),
        Column("Amount", [load.amount for load in loads], Kind.MONEY),
        Column("Net amount", [load.net_amount for load in loads], Kind.MONEY),
    ]
    note = (
        "The amount is the sum of premiums, claims, latest totals or scenario losses over the rows kept. The "
        "net amount is after the file's own deductibles and claim limits."
    )
    return table("Reconciliation", columns, note)


def _years_table(results: Results) -> Table | None:
    # A unit from a scenario table has past premiums, and no past losses to set against them.
    rows = [row for row in results.rows(ExperienceRow) if row.unit not in results.units("table")]
    years = sorted({row.year for row in rows})
    groups = [*([row for row in rows if row.year == year] for year in years), rows]
    # Some units' premium is no measure for the losses of all.
    premiums = [known_sum(row.premium for row in group) for group in groups]
    losses = [sum(row.loss for row in group) for group in groups]
    sums = (
        ("Contracts", Kind.COUNT, [_counted(row.contracts for row in group) for group in groups]),
        ("Premium", Kind.MONEY, premiums),
        ("Claims", Kind.COUNT, [_counted(row.claims for row in group) for group in groups]),
        ("Net loss", Kind.MONEY, losses),
        ("Loss ratio", Kind.PERCENT, list(map(ratio, losses, premiums))),
    )
    columns = [Column("Year", years, Kind.YEAR, "Total")]
    columns += [Column(title, by_year, kind, total) for title, kind, (*by_year, total) in sums]
    note = "The fitted years as recorded, without scenario tables. Only claims that cost something count."
    return table("Past years", columns, note)


def _counted(counts: Iterable[int | None]) -> int | None:
    """A unit that is read from totals has no counts."""
    known = [count for count in counts if count is not None]
    return sum(known) if known else None


def settings_section(results: Results) -> Section | None:
    tables = {name: pairs(values) for name, values in _tables(results) if is_set(values)}
    columns = [Column("Table", list(tables)), Column("Values", list(tables.values()))]
    note = "As in rorac.toml, with defaults and overrides."
    return section("All assumptions", table("Settings", columns, note))


def _tables(results: Results) -> Iterator[tuple[str, StoredSettings]]:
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
    if results.books or not results.rows(LayerRow):
        yield from ((name, settings[name]) for name in ("fit", "risk", "plan", "dependence", "simulation"))
    if results.rows(ReserveRow):
        yield "reserves", settings["reserves"]
    if settings.get("solvency"):
        yield "solvency", settings["solvency"]
    yield from ((f"other_risks.{at}", risk) for at, risk in enumerate(settings.get("other_risks", ())))
    for name, own in settings["units"].items():
        yield f"units.{key(name)}", {k: v for k, v in own.items() if k not in _NEUTRAL or v != _NEUTRAL[k]}
    yield from ((f"treaties.{number}", treaty) for number, treaty in enumerate(settings["treaties"]))
    if transfer := settings["transfer"]:
        sizes = {name: len(transfer[name] or ()) for name in ("sample", "weights")}
        long = {name: counted(size, "value") for name, size in sizes.items() if size > 20}
        yield "transfer", transfer | long | {"parties": None}
        yield from ((f"transfer.parties.{number}", party) for number, party in enumerate(transfer["parties"]))


def warning_section(results: Results) -> Section | None:
    runs = results.warnings
    warnings = by_weight(runs)
    texts = [
        sentence(warning.message.removeprefix(f"{warning.unit}: "))
        + ("" if runs[warning] == results.id else f" (From the study in run {runs[warning]}.)")
        for warning in warnings
    ]
    columns = [
        Column("Weight", [warning.weight.capitalize() for warning in warnings]),
        Column("About", [warning.unit or "General" for warning in warnings]),
        Column("Warning", texts),
    ]
    note = "Act: figures may be wrong until you do. Check: confirm an assumption. Note: asks for nothing."
    return section("Warnings", table("Warnings", columns, note))


def run_section(results: Results) -> Section | None:
    run, solve, book = results.run, results.solve, results.books.get("current")
    approved = max((row.approved_at for row in results.rows(ApprovalRow)), default=None)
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
        "Approved": approved and f"{approved:%Y-%m-%d %H:%M:%S} UTC",
        "Repeats run": run.parent_run,
        "Version of rorac": run.version,
        "Seed": run.seed,
        "Hash of the data": run.data_hash,
        "Overrides": "; ".join(overrides(run.overrides)) or None,
        "Capital measured": book and methods[book.method].format(book.scenarios),
        "Search": solve and solve.status.replace("_", " "),
        "Stress study": results.stress and f"run {results.stress.id}",
        "What-if": results.what_if and f"run {results.what_if.id}: {results.what_if.run.label}",
    }
    known = {item: str(value) for item, value in facts.items() if value is not None}
    repeat = (
        f"In the same workspace and with the same version, `rorac run --from-run {results.id}` repeats this "
        "run from its stored settings, seed and data."
    )
    return section(
        "To reproduce this run",
        repeat if results.books or results.rows(LayerRow) else None,
        table("Run", [Column("Item", list(known)), Column("Value", list(known.values()))]),
    )
