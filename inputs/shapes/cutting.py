"""Cuts the data at the valuation date: later rows go, and policies count for the time up to it."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import counted
from ..database import Connection, lookup_table, one_row
from ..years import FIRST_YEAR
from .calendars import Calendar
from .policy_files import years_between
from .selecting import Selection

_TABLES = {
    "policies": ("policy_rows", ["start_date"]),
    "claims": ("claim_rows", ["loss_date", "reported", "valued"]),
    "totals": ("total_rows", ["valued"]),
}
# An exposure this close to the time that has passed was earned by the file's maker.
_SLACK = 0.01


def cut_rows(con: Connection, selection: Selection, day: date) -> Iterator[Notice]:
    for section, (table, dates) in _TABLES.items():
        is_dated = f"{dates[0]} IS NOT NULL"
        later = " OR ".join(
            [*(f"{name} > DATE '{day}'" for name in dates), f"year > {day.year} AND NOT {is_dated}"]
        )
        # A row of a sheet with a column for each lag is left out only if all its cells are.
        earlier = f"ANTI JOIN (FROM {table} WHERE NOT coalesce({later}, false)) USING (position)"
        counts = con.execute(
            f"""SELECT file, count(DISTINCT position) FROM (FROM {table} WHERE {later})
                {earlier if section == "totals" else ""}
                GROUP BY file ORDER BY file"""
        ).fetchall()
        con.execute(f"DELETE FROM {table} WHERE {later}")
        for number, count in counts:
            load = selection.files[number].load
            load["rows_after_valuation"] = count
            load["rows_kept"] -= count
            load["rows_left_out"] += count
        label = selection.data.label(section)
        if counts and not one_row(con, f"SELECT count(*) FROM {table}")[0]:
            raise InputError(f"Every row of {label} is after data.valuation_date, {day}. Check that date.")
        if counts:
            rows = counted(sum(count for _, count in counts), "row")
            yield Notice("after_valuation", f"{label}: left out {rows} after the valuation date, {day}.")


def earn(con: Connection, calendars: Mapping[str, Calendar], day: date) -> Iterator[Notice]:
    """Lowers exposures and premiums to the part that was earned by the day."""
    count, undated, exposure, premium = find_unearned(con, calendars, day)
    if count:
        con.execute(
            """UPDATE policy_rows SET exposure = exposure * share, premium = premium * share
                FROM earned WHERE earned.position = policy_rows.position"""
        )
        unearned = f" and a premium of {premium:,.0f}" if premium else ""
        assumed = (
            " Rows without a start are taken as a whole year's contracts. If they are those written so far, "
            "name `start` in their `columns`."
        )
        yield Notice(
            "part_earned",
            f"{counted(count, 'policy row')} count only for the time up to {day}. That leaves out "
            f"{exposure:,.1f} years of exposure{unearned}, which are not yet "
            f"earned.{assumed if undated else ''}",
        )


def find_unearned(con: Connection, calendars: Mapping[str, Calendar], day: date) -> tuple[Any, ...]:
    """Fills `earned` for these units' rows that run beyond the day.

    Returns their count, that of those without a start, and the exposure and premium that lie after it.
    """
    years = con.execute(
        f"""SELECT unit, year, max(exposure / nullif(coalesce(contracts, 1), 0)) FROM policy_rows
            WHERE start_date IS NULL AND year >= {FIRST_YEAR} GROUP BY ALL"""
    ).fetchall()
    parts = {
        f"{year} {unit}": part
        for unit, year, longest in years
        if unit in calendars
        and (part := calendars[unit].elapsed(year, day)) < min((longest or 0) - _SLACK, 1)
    }
    lookup_table(con, "year_parts", parts, "DOUBLE")
    passed = years_between("start_date", f"DATE '{day}'")
    con.execute(
        f"""CREATE OR REPLACE TEMP TABLE earned AS
            SELECT position, meaning AS share FROM policy_rows JOIN year_parts ON cell = year || ' ' || unit
            WHERE start_date IS NULL
            UNION ALL
            SELECT position, greatest(coalesce(contracts, 1) * {passed} / exposure, 0) AS share
                FROM policy_rows
            WHERE end_date > DATE '{day}' AND exposure > 0 AND share < 1 AND unit IN (SELECT unnest(?))""",
        [list(calendars)],
    )
    sums = "count(*), count_if(start_date IS NULL), fsum(exposure * (1 - share)), fsum(premium * (1 - share))"
    return one_row(con, f"SELECT {sums} FROM policy_rows JOIN earned USING (position)")
