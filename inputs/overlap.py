"""Finds an old version of a file that is read beside the new one."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from ..text.notices import Notice
from ..text.words import counted
from .database import Connection
from .rows import Rows
from .summary import Load

# Each section's table, its amount, and what else makes two rows the same.
_ROWS = {
    "policies": ("policy_rows", "premium", "policy, year, unit"),
    "claims": ("claim_rows", "amount", "policy, year, unit, valued"),
    "scenarios": ("losses", "loss", "unit, period, sample, event, rate"),
}
_FEWEST = 3
# Two versions of a file repeat a row about equally often: the rarer at least this share of the other.
_ALIKE = 0.8


@dataclass(frozen=True)
class _File:
    name: str
    rows: int
    # The setting that brought it in, beside others from the same path.
    key: str
    path: str
    is_numbered: bool
    dates: frozenset[str]
    entry: str
    # A loss run lists the claims of the one before it.
    repeats_others: bool


class Overlap:
    """The files of one section, in the order in which their rows were added to its table."""

    def __init__(self, con: Connection, section: str) -> None:
        self.con, self.section = con, section
        self._files: list[_File] = []

    def add(self, rows: Rows, load: Load) -> None:
        if not load["rows_kept"] or self.section not in _ROWS:
            return
        is_numbered = "policy" in rows.columns or self.section == "scenarios"
        is_dated = "date" in rows.columns and not is_numbered
        cells = self.con.execute("SELECT cell FROM years").fetchall() if is_dated else ()
        key = rows.source.choice[0] if rows.source.choice else "path"
        is_loss_run = getattr(rows.request.settings, "rows", None) == "valuations"
        dates = frozenset(cell for (cell,) in cells)
        self._files.append(
            _File(
                load["file"],
                load["rows_kept"],
                key,
                rows.request.label,
                is_numbered,
                dates,
                rows.request.key(""),
                is_loss_run,
            )
        )

    def notices(self) -> Iterator[Notice]:
        if len(self._files) < 2:
            return
        warned = set()
        for first, second, smaller, common, distinct, alike in self._pairs():
            earlier, later = self._files[first], self._files[second]
            if earlier.repeats_others and later.repeats_others:
                continue
            enough = max(min(_FEWEST, earlier.rows, later.rows), smaller / 2)
            # Rows that repeat within a file, such as a tariff's few premiums, also do between files.
            is_plain = distinct >= enough
            if second in warned or not (is_plain or (alike >= enough and _share_dates(earlier, later))):
                continue
            warned.add(second)
            key = later.key if earlier.path == later.path else "path"
            message = (
                f"{earlier.name} and {later.name} have {counted(common, 'row')} in common, which count "
                f"twice. If one replaces the other, narrow {later.entry}{key}."
            )
            if not (is_plain or later.is_numbered):
                message += f" If they only look alike, {later.entry}columns.policy tells them apart."
            if self.section == "claims":
                message += f' If they are loss runs of different dates, set {later.entry}rows = "valuations".'
            yield Notice("overlapping_files", message)

    def _pairs(self) -> list[tuple[int, int, int, int, int, int]]:
        """Two files, the smaller's rows, and those in common: all, distinct, and repeated about as often.

        Amounts of 0 are alike in any files, and do no harm twice. For each row, a file is compared only
        with those that have it most nearly as often, so that the work does not grow with the pairs of files.
        """
        table, amount, keys = _ROWS[self.section]
        ends = enumerate(accumulate(file.rows for file in self._files))
        return self.con.execute(
            f"""WITH files AS (FROM (VALUES {", ".join(map(str, ends))}) AS _(file, last_row)),
                numbered AS (
                    SELECT row_number() OVER () AS row, hash({keys}, {amount}) AS content, {amount} AS amount
                    FROM {table}),
                placed AS MATERIALIZED (
                    SELECT file, content FROM numbered ASOF JOIN files ON row <= last_row WHERE amount <> 0),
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


def _share_dates(first: _File, second: _File) -> bool:
    """Files for different months have the same years. Without dates, nothing tells them apart."""
    return 2 * len(first.dates & second.dates) >= min(len(first.dates), len(second.dates))
