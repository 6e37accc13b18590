"""The steps that follow the selecting of rows, in their order."""

from collections.abc import Iterator

from ...text.notices import Notice
from ..database import Connection
from .calendars import read_calendars
from .combining import combine_claims
from .cutting import cut_rows, earn
from .part_years import cover_years
from .policy_cover import take_cover
from .policy_files import count_in_years
from .repeated_rows import repeated_claims
from .selecting import Selection
from .tables import add_up, fill_tables, list_pooled_claims, reconcile
from .terms import find_terms, tie_to_terms
from .totals import combine_totals
from .transactions import combine_policies
from .tying import settle_years, share_years, take_units


def shape_tables(con: Connection, selection: Selection) -> Iterator[Notice]:
    """Fills the tables of policies, claims and totals from the selected rows."""
    day = selection.data.valuation_date
    con.execute("DROP TABLE IF EXISTS temp.cells")  # The largest table, whose memory the steps need.
    con.execute("INSERT INTO valuation VALUES (?)", [day])
    yield from share_years(con, selection)
    yield from find_terms(con, selection)
    if day:
        yield from cut_rows(con, selection, day)
    yield from _combine(con, selection)
    yield from settle_years(con, selection)
    yield from take_units(con, selection)
    yield from tie_to_terms(con)
    list_pooled_claims(con, selection)
    yield from take_cover(con, selection)
    reconcile(con, selection)
    calendars = read_calendars(con, selection)
    if day:
        yield from earn(con, calendars, day)
    yield from cover_years(con, selection, calendars)
    if selection.data.policies:
        count_in_years(con, selection)
    fill_tables(con)


def _combine(con: Connection, selection: Selection) -> Iterator[Notice]:
    loss_runs = [file for file in selection.of("claims") if file.settings.rows == "valuations"]
    add_up(con, "policy_rows", "premium", selection.of("policies"))
    add_up(con, "claim_rows", "amount", selection.of("claims"))
    yield from repeated_claims(con, selection)
    combine_policies(con, selection)
    yield from combine_claims(con, selection)
    add_up(con, "claim_rows", "amount", loss_runs)
    yield from combine_totals(con, selection)
