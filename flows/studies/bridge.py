"""Why today's capital and profit differ between two runs: one cause at a time, on the same scenarios."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...inputs.settings import Settings
from ...models.capital.engine import Engine
from ...models.loss.book import Book, Unit
from ...models.reinsurance.plan import Plan
from ...sql.query import has_results, open_results
from ...sql.results import stored_run
from ...sql.rows.books import PortfolioRow
from ...sql.rows.runs import BridgeRow
from ...sql.store import add_bridge
from ...text.bridge import EXPERIENCE, PRICES, SETTINGS, VERSION, VOLUMES
from ...text.errors import InputError
from ...text.names import name_key
from ...text.notices import ModelError
from ...text.progress import log, quietly, tracked
from ..assemble.model import BookModel
from ..findings import Findings
from ..fit.reuse import fit_or_reuse
from ..load import Loaded, product_version
from ..measure import Measured, as_measured
from ..scenario import Scenario
from ..tables import read_tables
from .live_model import LiveModel

# No figure of today's book depends on these.
_WITHOUT_EFFECT = (
    "currency",
    "solvency",
    "standard_formula",
    "business_plan",
    "transfer",
    "stress",
    "schedule",
    "compute",
)


class Business(NamedTuple):
    """A unit's count, and its price if it has one."""

    contracts: float
    premium: float | None

    def applied_to(self, unit: Unit) -> Unit:
        return replace(
            unit, contracts=self.contracts, premium=unit.premium if self.premium is None else self.premium
        )


_ABSENT = Business(0.0, None)


@dataclass(frozen=True)
class End:
    """One of the two runs, with the figures that it published for today's book."""

    workspace: Path
    settings: Settings
    loaded: Loaded
    model: BookModel
    today: PortfolioRow
    version: str

    @property
    def published(self) -> np.ndarray:
        return np.array([self.today.expected_profit or 0.0, self.today.capital])

    @cached_property
    def figures(self) -> np.ndarray:
        """As this version finds them."""
        return self.published if self.version == product_version() else _figures(self.model)

    def under(self, scenario: Scenario) -> BookModel:
        """On this run's data."""
        with quietly():
            fitted = fit_or_reuse(self.workspace, scenario.settings, self.loaded)
            return scenario.model(fitted, read_tables(self.loaded))


def explain_runs(workspace: Path, from_run: int, to_run: int) -> None:
    """Stores the bridge between two planning runs, unless it is there."""
    if not any(row.from_run == from_run for row in stored_run(workspace, to_run).rows(BridgeRow)):
        rows = bridge(from_run, _stored_end(workspace, from_run), _stored_end(workspace, to_run))
        add_bridge(workspace, from_run, to_run, [vars(row) for row in rows])


def bridge_from_baseline(workspace: Path, settings: Settings, loaded: Loaded, measured: Measured) -> Findings:
    """For a run that is about to be published. Nothing where it, or the baseline, has no book."""
    if measured.model is None or not has_results(workspace):
        return Findings()
    with open_results(workspace) as con:
        baseline = con.execute("SELECT run_id FROM baseline.portfolio WHERE book = 'current'").fetchone()
    if baseline is None:
        return Findings()
    [today] = measured.findings.of(PortfolioRow)
    settings, model = as_measured(settings, measured.model, today)
    after = End(workspace, settings, loaded, model, today, product_version())
    return Findings(bridge(baseline[0], _stored_end(workspace, baseline[0]), after))


def bridge(from_run: int, before: End, after: End) -> list[BridgeRow]:
    log.info(f"Explaining the change since run {from_run}")
    steps = {name: np.zeros(2) for name in (VOLUMES, PRICES, EXPERIENCE)}
    reached = before.figures
    for name, figures in _path(before, after):
        steps[name] = steps.get(name, 0.0) + figures - reached
        reached = figures
    by_version = before.figures - before.published + after.published - reached
    if before.version != after.version or np.any(np.abs(by_version) > 1e-9 * np.abs(after.published).max()):
        steps[VERSION] = by_version
    return [
        BridgeRow(from_run=from_run, position=position, step=name, expected_profit=profit, capital=capital)
        for position, (name, (profit, capital)) in enumerate(steps.items(), 1)
    ]


def _path(before: End, after: End) -> Iterator[tuple[str, np.ndarray]]:
    """Each cause, and the figures once it has changed too. Units that are new count last, as volume."""
    old, new = _written(before.model), _written(after.model)
    kept = {key: each for key, each in new.items() if key in old}
    volumes = {key: Business(each.contracts, old[key].premium) for key, each in kept.items()}
    prices = dict(kept)
    for key, growth in _growth_in_percent(before, after).items():
        contracts, premium = kept[key]
        volumes[key] = Business(contracts * growth, old[key].premium)
        prices[key] = Business(contracts * growth, premium and premium / growth)
    earlier, figures = old, before.figures
    for name, written in ((VOLUMES, volumes), (PRICES, prices)):
        figures = figures if written == earlier else _figures(before.model, written)
        earlier = written
        yield name, figures
    changes, waiting = list(_changes(before, after)), []
    for scenario in tracked("Explaining", changes):
        name, settings = scenario.name, scenario.settings
        waiting.append(name)
        if name.removeprefix(SETTINGS) not in _WITHOUT_EFFECT:
            if _bearing(settings) == _bearing(after.settings) and len(kept) == len(new):
                figures = after.figures
            else:
                try:
                    figures = _figures(after.under(scenario), kept)
                except (InputError, ModelError):
                    continue  # such as a treaty on a unit that is not there yet: it goes with the next change
        elif len(waiting) > 1:
            continue
        yield " + ".join(waiting), figures
        waiting = []
    if len(kept) < len(new):
        yield VOLUMES, after.figures


def _growth_in_percent(before: End, after: End) -> dict[str, float]:
    """Data that count no contracts cannot tell price from volume, so a change in their premium is volume."""
    with after.loaded.connect() as con:
        counted = con.execute("SELECT unit FROM policies UNION SELECT unit FROM totals WHERE contracts > 0")
        keys = {name_key(s.name) for s in before.model.sources if s.kind in ("fitted", "totals")}
        keys -= {name_key(unit) for (unit,) in counted.fetchall()}
    keys &= _written(after.model).keys()
    if not keys or before.loaded.data_hash == after.loaded.data_hash:
        return {}
    model = after.model
    with suppress(InputError, ModelError):  # A price that the new settings state is no volume.
        model = after.under(next(_changes(before, after)))
    old, new = _written(before.model), _written(model)
    premiums = {key: (old[key].premium, new[key].premium) for key in keys & new.keys()}
    return {key: later / earlier for key, (earlier, later) in premiums.items() if earlier and later}


def _changes(before: End, after: End) -> Iterator[Scenario]:
    """The settings after the new data have come, and then after each changed table."""
    settings = before.settings.model_copy(update={"data": after.settings.data})
    if before.loaded.data_hash != after.loaded.data_hash:
        yield Scenario(EXPERIENCE, "The later run's data.", settings)
    for table in Settings.model_fields:
        if getattr(settings, table) != getattr(after.settings, table):
            settings = settings.model_copy(update={table: getattr(after.settings, table)})
            yield Scenario(f"{SETTINGS}{table}", f"The later run's [{table}].", settings)


def _bearing(settings: Settings) -> dict[str, object]:
    return settings.model_dump(exclude=set(_WITHOUT_EFFECT))


def _written(model: BookModel) -> dict[str, Business]:
    pairs = zip(model.engine.book.units, model.is_priced, strict=True)
    return {
        name_key(unit.name): Business(unit.contracts, unit.premium if known else None)
        for unit, known in pairs
    }


def _figures(model: BookModel, written: dict[str, Business] | None = None) -> np.ndarray:
    """Expected profit and capital. With `written`, at those units' counts and prices, and without others."""
    engine, counts = model.engine, model.engine.today.counts
    if written is not None:
        engine = engine.on_book(_book_of(engine, written), engine.size, engine.scrambles)
        counts = tuple(written.get(name_key(name), _ABSENT).contracts for name in engine.book.names)
    [measured] = engine.measure([Plan(counts, engine.today.options)])
    return np.array([measured.profit, measured.capital])


def _book_of(engine: Engine, written: dict[str, Business]) -> Book:
    """A unit that is absent takes its reserves along, and leaves a treaty's quoted price to the others."""
    book = engine.book
    absent = {index for index, name in enumerate(book.names) if name_key(name) not in written}
    # A quoted price is scaled from today's counts, so a treaty that has no other unit needs them.
    needed = {i for treaty in engine.programme.treaties if absent >= set(treaty.units) for i in treaty.units}
    units = (
        unit if index in needed else written.get(name_key(unit.name), _ABSENT).applied_to(unit)
        for index, unit in enumerate(book.units)
    )
    other_risks = (risk for risk in book.other_risks if risk.unit is None or name_key(risk.unit) in written)
    return replace(book, units=tuple(units), other_risks=tuple(other_risks))


def _stored_end(workspace: Path, run_id: int) -> End:
    stored = stored_run(workspace, run_id)
    if (today := stored.books.get("current")) is None or stored.run.kind != "plan":
        raise InputError(f"Run {run_id} has no book of its own, so there is no change in capital to explain.")
    with quietly():
        live = LiveModel.of(workspace, run_id)
    return End(workspace, live.settings, live.loaded, live.model, today, stored.run.version)
