"""Finds an old version of a file that is read beside the new one."""

from collections.abc import Iterator

from ..text.notices import Notice
from ..text.words import counted
from .database import Connection
from .rows import Rows

# Each section's table, its amount, and what else makes two rows the same.
_ROWS = {
    "policies": ("policy_rows", "premium", "policy, year, unit"),
    "claims": ("claim_rows", "amount", "policy, year, unit, valued"),
    "scenarios": ("losses", "loss", "unit, period, sample, event, rate"),
}
_FEWEST = 3
# Two versions of a file repeat a row about equally often: the rarer at least this share of the other.
_ALIKE = 0.8


def overlapping_files(con: Connection, section: str, filled: list[Rows]) -> Iterator[Notice]:
    if len(filled) < 2 or section not in _ROWS:
        return
    files, warned = {rows.number: rows for rows in filled}, set()
    for first, second, smaller, common, distinct, alike in _pairs(con, *_ROWS[section]):
        earlier, later = files[first], files[second]
        # A loss run lists the claims of the one before it.
        if section == "claims" and earlier.settings.rows == later.settings.rows == "valuations":
            continue
        enough = max(min(_FEWEST, earlier.load["rows_kept"], later.load["rows_kept"]), smaller / 2)
        # Rows that repeat within a file, such as a tariff's few premiums, also do between files.
        is_plain = distinct >= enough
        if second in warned or not (is_plain or (alike >= enough and _share_dates(earlier, later))):
            continue
        warned.add(second)
        choice = later.source.choice if earlier.request.label == later.request.label else None
        message = (
            f"{earlier.load['file']} and {later.load['file']} have {counted(common, 'row')} in common, which "
            f"count twice. If one replaces the other, narrow {later.entry}.{choice[0] if choice else 'path'}."
        )
        if not (is_plain or later.has("policy") or section == "scenarios"):
            message += f" If they only look alike, {later.entry}.columns.policy tells them apart."
        if section == "claims":
            message += f' If they are loss runs of different dates, set {later.entry}.rows = "valuations".'
        yield Notice("overlapping_files", message)


def _pairs(con: Connection, table: str, amount: str, keys: str) -> list[tuple[int, ...]]:
    """Two files, the smaller's rows, and those in common: all, distinct, and repeated about as often.

    Amounts of 0 are alike in any files, and do no harm twice. For each row, a file is compared only
    with those that have it most nearly as often, so that the work does not grow with the pairs of files.
    """
    return con.execute(
        f"""WITH placed AS MATERIALIZED (
                SELECT file, hash({keys}, {amount}) AS content FROM {table} WHERE {amount} <> 0),
            sizes AS (SELECT file, count(*) AS size FROM placed GROUP BY file),
            shared AS (SELECT content FROM placed GROUP BY content HAVING min(file) < max(file)),
            neighbours AS (
                SELECT file, count(*) AS times, lag(file) OVER alike AS other,
                    lag(count(*)) OVER alike AS common
                FROM placed SEMI JOIN shared USING (content) GROUP BY content, file
                WINDOW alike AS (PARTITION BY content ORDER BY count(*), file))
            SELECT least(n.file, other) AS earlier, greatest(n.file, other) AS later,
                min(least(a.size, b.size)), sum(common) AS total, count(*),
                sum(if(common >= {_ALIKE} * times, common, 0))
            FROM neighbours AS n JOIN sizes AS a USING (file) JOIN sizes AS b ON b.file = other
            GROUP BY earlier, later ORDER BY later, total DESC, earlier"""
    ).fetchall()


def _share_dates(first: Rows, second: Rows) -> bool:
    """Files for different months have the same years. Without dates, nothing tells them apart."""
    return 2 * len(first.dates & second.dates) >= min(len(first.dates), len(second.dates))
