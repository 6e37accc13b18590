"""Recognises a catastrophe model's output, whose standard headers the reader finds by itself."""

import re
from collections.abc import Iterator

from ..text.names import header_key
from ..text.words import listed
from . import columns as roles
from .columns import claim_number, losses_in
from .entries import Entry
from .scenarios import HEADERS
from .tables import Column, Table

# Headers that only a model writes.
_MARKS = re.compile("summaryid|sampleid|sidx|periodweight|returnperiod|perspvalue|yearid|eventrate")
_PERSPECTIVES = {"il": "insured", "gul": "ground-up", "ri": "net of reinsurance"}
_PERSPECTIVE = re.compile(r"(?i)(?<![a-z])(gul|il|ri)(?![a-z])(?=[^/]*$)")


def _standard(table: Table, role: str) -> Column | None:
    return next(filter(None, map(table.column, (role, *HEADERS[role]))), None)


def is_model_output(table: Table) -> bool:
    if any(_MARKS.fullmatch(header_key(header)) for header in table.headers):
        return True
    if claim_number(table) or roles.POLICY.first(table) or roles.PREMIUM.first(table):
        return False
    period, event = _standard(table, "period"), _standard(table, "event")
    if not (_standard(table, "loss") or losses_in(table)):
        return False
    if period is None:
        return bool(_standard(table, "rate") and (event or not roles.EXPOSURE.first(table)))
    is_calendar = not period.is_empty and period.is_calendar_year
    is_simulated = header_key(period.header) != "year" or event or _standard(table, "weight")
    is_long = period.is_whole and period.known.max(initial=0) > 100
    return not is_calendar and bool(is_simulated or is_long) and not roles.LOSS_DATE.first(table)


def recognise_scenarios(entries: list[Entry]) -> list[Entry]:
    for entry in entries:
        table = entry.table
        is_events = _standard(table, "rate") and not _standard(table, "period")
        entry.shape = f"a model's {'event' if is_events else 'period'} loss table"
        if not _standard(table, "loss"):
            entry.take("loss", losses_in(table))
        for column in table.columns:
            simulated = [text for text in column.texts[:20] if re.match("(?i)stc|stoch|sim", text)]
            is_mixed = re.search("catalog", header_key(column.header)) and len(column.texts) > 1
            if is_mixed and simulated and not entry.filters_by(column):
                entry.keys["only"] = {**entry.keys.get("only", {}), column.header: simulated[0]}
                entry.assume(
                    f'"{column.header}" has several catalogues, {listed(column.texts)}. The simulated one '
                    "is read."
                )
    return entries


def summaries(tables: list[Table]) -> Iterator[tuple[Table, str]]:
    """A model writes curves and means beside its table of losses."""
    models = [table for table in tables if is_model_output(table)]
    by_period = [table for table in models if _standard(table, "period")]
    lists = by_period or [table for table in models if _standard(table, "rate")]
    runs = {_run(table): table for table in lists}
    for table in models:
        is_list = bool(_standard(table, "rate"))
        if lists and table not in lists and (not is_list or _run(table) in runs):
            source = runs.get(_run(table), lists[0])
            yield table, f"it sums up a model's run, whose losses are in {source.name}"


def _run(table: Table) -> str:
    return table.name.rpartition("_")[0] or table.name


def other_perspectives(tables: list[Table]) -> Iterator[tuple[Table, str]]:
    """Oasis writes the same events before and after the policies' terms. Only the insured losses are read."""
    views: dict[str, dict[str, Table]] = {}
    for table in tables:
        if (match := _PERSPECTIVE.search(table.name)) and is_model_output(table):
            views.setdefault(_PERSPECTIVE.sub("", table.name), {})[match[1].lower()] = table
    for found in views.values():
        kept, *others = (code for code in _PERSPECTIVES if code in found)
        for code in others:
            yield (
                found[code],
                f"it has the events of {found[kept].name} again, {_PERSPECTIVES[code]} where that is "
                f"{_PERSPECTIVES[kept]}. Name it in `path` if it is the one to plan on",
            )
