"""What changed between two runs: settings, data, fits, plan and capital."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..sql.connections import Connection, StoreError
from ..sql.query import open_results
from ..sql.results import Results, last_failure, read_results
from ..sql.rows.books import UnitRow
from ..sql.rows.fits import FitRow
from ..sql.rows.plans import PlanRow
from ..sql.rows.runs import LoadRow
from ..sql.rows.treaties import LayerRow
from ..text.numbers import decimals_for, money
from ..text.toml import flattened, written
from ..text.words import printable, sentence, shortened
from .layers import parties
from .tables import Cell, Kind, count_cell
from .words import BOOKS, cover, family, span

# A run's figures on one subject, each under its name.
Facts = Iterator[tuple[str, Cell]]
_SAME = 1e-9
_LONGEST_VALUE = 70


@dataclass(frozen=True)
class Change:
    name: str
    before: str
    after: str
    difference: str = ""


@dataclass(frozen=True)
class Topic:
    """`remark` says why there are no changes, or how to read them."""

    title: str
    changes: Sequence[Change]
    remark: str = ""


@dataclass(frozen=True)
class Comparison:
    run_ids: tuple[int, int]
    remarks: Sequence[str]
    subjects: Sequence[Topic]
    is_same: bool


def compare(workspace: Path, run_ids: Sequence[int] = ()) -> Comparison:
    """Two runs, by default the last two planning runs that have results."""
    if len(run_ids) not in (0, 2):
        raise StoreError("Give two runs, as in `rorac compare 1 2`, or none for the last two.")
    with open_results(workspace) as con:
        asked = run_ids or _last_two(con)
        before, after = (read_results(con, run_id) for run_id in asked)
        failure = None if run_ids else last_failure(con)
    subjects = [
        _subject("Settings", _settings, before, after, lambda run: bool(run.settings)),
        _data_subject(before, after),
        _subject("Fits", _fits, before, after),
        _subject("Units", _units, before, after),
        _subject("Plan", _plan, before, after),
        _subject("Capital", _capital, before, after, remark=_errors(before, after)),
    ]
    remarks = [
        line for run_id, run in zip(asked, (before, after), strict=True) for line in _about(run_id, run)
    ]
    if failure not in (None, after.id):
        remarks.append(f"Run {failure} failed before it had results, and is not compared.")
    if before.run.version != after.run.version:
        remarks.append(f"rorac changed from version {before.run.version} to {after.run.version}.")
    is_same = all(map(_has_results, (before, after))) and before.run.data_hash == after.run.data_hash
    is_same = is_same and not any(subject.changes for subject in subjects)
    return Comparison((before.id, after.id), list(map(printable, remarks)), subjects, is_same)


def _last_two(con: Connection) -> list[int]:
    query = """SELECT run_id FROM runs WHERE kind = 'plan'
               AND (status = 'succeeded' OR run_id IN (SELECT run_id FROM solve))
               ORDER BY run_id DESC LIMIT 2"""
    found = sorted(run_id for (run_id,) in con.execute(query).fetchall())
    if len(found) < 2:
        have = f"Only run {found[0]} has" if found else "No run has"
        raise StoreError(f"{have} results, and a comparison needs two. Make another with `rorac run`.")
    return found


def _about(asked: int, results: Results) -> Iterator[str]:
    run = results.run
    if asked != results.id:
        yield f"Run {asked} is a study of run {results.id}, which is compared in its place."
    label = f", {run.label}" if run.label else ""
    failure = f". It failed: {sentence(run.message)}" if run.message else ""
    yield f"Run {results.id}: {run.started_at:%Y-%m-%d %H:%M} UTC{label}{failure}"


def _has_results(run: Results) -> bool:
    return bool(run.books or run.rows(LayerRow))


def _subject(
    title: str,
    facts: Callable[[Results], Facts],
    before: Results,
    after: Results,
    is_known: Callable[[Results], bool] = _has_results,
    remark: str = "",
) -> Topic:
    for run in (before, after):
        if not is_known(run):
            return Topic(title, [], f"not compared, as run {run.id} failed too early")
    old, new = dict(facts(before)), dict(facts(after))
    pairs = ((name, old.get(name, Cell(None)), new.get(name, Cell(None))) for name in {**new, **old})
    if changes := [
        _change(name, first, second) for name, first, second in pairs if not _is_same(first, second)
    ]:
        return Topic(title, changes, remark)
    return Topic(title, [], "unchanged" if old else "none in either run")


def _data_subject(before: Results, after: Results) -> Topic:
    subject = _subject("Data", _data, before, after)
    if subject.remark != "unchanged" or before.run.data_hash == after.run.data_hash:
        return subject
    return Topic("Data", [], "the files, or how they are read, changed; their rows and sums did not")


def _is_same(before: Cell, after: Cell) -> bool:
    if isinstance(before.value, int | float) and isinstance(after.value, int | float):
        return math.isclose(before.value, after.value, rel_tol=_SAME, abs_tol=1e-12)
    return before.value == after.value


def _change(name: str, before: Cell, after: Cell) -> Change:
    old, new = before.value, after.value
    if not (isinstance(old, int | float) and isinstance(new, int | float)):
        return Change(name, _alone(before), _alone(after))
    # Enough decimals for the difference to show.
    difference = (new - old) * (100 if after.is_percent else 1)
    decimals = max(min(before.decimals, after.decimals), decimals_for(difference, 1))
    decimals = max(decimals, before.decimals, after.decimals) if after.kind is Kind.COUNT else decimals
    relative = f" ({new / old - 1:+.1%})" if old > 0 and new >= 0 else ""
    shown = f"{difference:+,.{decimals}f}{' points' if after.is_percent else relative}"
    return Change(name, str(Cell(old, after.kind, decimals)), str(Cell(new, after.kind, decimals)), shown)


def _alone(cell: Cell) -> str:
    return "–" if cell.value is None else shortened(str(cell), _LONGEST_VALUE)


def _money(value: float | None) -> Cell:
    return Cell(value, Kind.MONEY, decimals_for(value or 0) if value else 9)


def _settings(run: Results) -> Facts:
    for name, value in flattened(run.settings):
        if isinstance(value, list) and len(written(value)) > _LONGEST_VALUE:
            yield from _entries(name, value)
        else:
            yield name, Cell(written(value))


def _entries(name: str, value: object) -> Facts:
    """A long list or a matrix entry by entry, so that what changed is not cut off."""
    if not isinstance(value, list):
        yield name, Cell(written(value))
        return
    for number, entry in enumerate(value):
        yield from _entries(f"{name}.{number}", entry)


def _data(run: Results) -> Facts:
    seen: Counter[str] = Counter()
    for row in run.rows(LoadRow):
        # One file may be read for several tables.
        file = row.file
        seen[file] += 1
        name = file if seen[file] == 1 else f"{file} ({seen[file]})"
        yield f"{name}: rows kept", count_cell(row.rows_kept)
        yield f"{name}: rows left out", count_cell(row.rows_left_out)
        yield f"{name}: amount", _money(row.amount)
        yield f"{name}: net amount", _money(row.net_amount)


def _fits(run: Results) -> Facts:
    for fit in (fit for fit in run.rows(FitRow) if fit.chosen):
        name = f"{fit.unit}: {fit.part}"
        yield name, Cell(family(fit.family))
        for key, value in flattened(fit.parameters):
            yield f"{name} {key}", _money(value) if isinstance(value, int | float) else Cell(written(value))
        yield f"{name} scaled by", _money(fit.calibration_factor)


def _units(run: Results) -> Facts:
    for unit in run.rows(UnitRow):
        yield f"{unit.unit}: contracts today", count_cell(unit.contracts)
        yield f"{unit.unit}: premium a contract", _money(unit.premium)
        yield f"{unit.unit}: expected loss a contract", _money(unit.expected_loss)
        yield f"{unit.unit}: margin a contract", _money(unit.margin)


def _plan(run: Results) -> Facts:
    if solve := run.solve:
        yield "status", Cell(solve.status.replace("_", " "))
        yield "capital limit", _money(solve.capital_limit)
    for unit in run.rows(PlanRow):
        yield f"{unit.unit}: contracts", count_cell(unit.optimal_contracts)
    for treaty in run.treaties("optimal").values():
        yield f"{treaty.name}: cover", Cell(cover(treaty, run))
    for number, layer in enumerate(run.rows(LayerRow), 1):
        yield f"layer {number}", Cell(f"{layer.party}: {span(layer)}")
        yield f"layer {number}: premium", _money(layer.premium)


def _capital(run: Results) -> Facts:
    for name, book in run.books.items():
        called = BOOKS[name].lower()
        yield "measure", Cell(book.measure)
        yield f"{called}: capital", _money(book.capital)
        yield f"{called}: expected profit", _money(book.expected_profit)
        yield f"{called}: return", Cell(book.rorac, Kind.PERCENT, 1)
    for book in run.books:
        for unit, row in run.allocation(book).items():
            yield f"{BOOKS[book].lower()}: capital of {unit}", _money(row.capital)
    for row in parties(run, "after"):
        yield f"after transfer: cost of {row.party}", _money(row.cost)
        yield f"after transfer: capital of {row.party}", _money(row.capital)


def _errors(before: Results, after: Results) -> str:
    books = [run.books["current"] for run in (before, after) if run.books]
    if len(books) < 2 or not any(book.capital_se for book in books):
        return ""
    first, second = (money(book.capital_se, book.capital) for book in books)
    return (
        f"Today's capital has a standard error of {first} in run {before.id}, "
        f"and of {second} in run {after.id}."
    )
