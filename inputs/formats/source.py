"""What every file format offers: headers, and rows of text."""

import csv
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from ...text.errors import InputError
from ...text.names import name_key, nearest
from ...text.words import listed
from ..database import literal
from ..settings.data import FileSettings

# What the header of the amounts adds to a row's score; any other known header adds 1.
AMOUNT_SCORE = 100

Cells = Sequence[str]
# Loads a relation whose columns are the texts c0, c1, ..., given as SQL, and returns its number of rows.
Stage = Callable[[str], int]


@dataclass(frozen=True)
class Request:
    """A file to open. `score` says how much a row looks like the header that is wanted."""

    path: Path
    label: str
    section: str
    # The key of its entry in the settings, and that entry.
    entry: str
    settings: FileSettings
    score: Callable[[Cells], int]
    scratch: Path
    # Whether to take the first of several sheets or tables that fit, where reading would ask.
    guessing: bool = False
    # Which to open, where the settings list several sheets or tables.
    part: int = 0
    # How many layers of packing were taken off to reach `path`.
    layers: int = 0
    # The columns and values that the names of its folders state.
    folders: tuple[tuple[str, str], ...] = ()


class Source(ABC):
    """One table in a file."""

    label: str
    headers: Cells
    titles: Sequence[Cells] = ()
    # The settings for opening a file that this format reads.
    takes: Sequence[str] = ()
    # The sheet or table that was chosen, as settings.
    choice: tuple[str, str] | None = None
    # The other sheets or tables whose headers fit, when guessing.
    others: Sequence[str] = ()
    # Whether the settings ask for several sheets, tables or packed files from its file.
    is_listed = False
    guessed_encoding = False
    # Whether 1.234 has a decimal point where nothing else shows it.
    expects_point = False
    # The day from which the file says that it counts its dates, as the setting `date_origin` names it.
    date_origin: str | None = None
    # Once loaded: by column, a merged cell whose value several rows share.
    shared: Mapping[int, str] = MappingProxyType({})
    # Sentences on what was assumed in opening it.
    assumptions: Sequence[str] = ()

    @abstractmethod
    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        """Hands the rows under the header to `stage`. Of the columns `used`, some should be numeric."""

    @abstractmethod
    def place(self, record: int) -> str:
        """Where the user finds the row that was loaded as number `record`, counted from 1."""

    def is_typed(self, column: int) -> bool:
        """Whether the file stores the column as numbers, so that its text has a decimal point."""
        return False


def read_text_sql(path: Path, width: int, separator: str) -> str:
    """Nothing is guessed. No text stands for NULL either, or DuckDB would let an extra empty field pass."""
    columns = ", ".join(f"c{index}: 'VARCHAR'" for index in range(width))
    return (
        f"read_csv({literal(path)}, columns = {{{columns}}}, delim = {literal(separator)}, "
        "auto_detect = false, header = false, quote = '\"', escape = '\"', new_line = '\\n', "
        "nullstr = chr(1), hive_partitioning = false)"
    )


def stage_rows(stage: Stage, rows: Iterable[Cells], width: int, scratch: Path) -> int:
    """Stages rows of text by way of a file, which DuckDB reads far faster than Python's objects."""
    path = scratch / "rows.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(rows)
    count = stage(read_text_sql(path, width, ","))
    path.unlink()
    return count


def choose_part(request: Request, noun: str, names: Sequence[str], score: Callable[[str], int]) -> list[str]:
    """The sheet or table that the settings name, or else the only one whose headers fit.

    When guessing, any others that fit follow it.
    """
    named, key = request.settings.parts(noun), f"{request.entry}.{noun}"
    if not names:
        raise InputError(f"{request.label} has no {noun} with anything in it. Check {request.entry}.path.")
    if named:
        wanted = named[request.part]
        matches = [name for name in names if name_key(name) == name_key(wanted)]
        if wanted in names or len(matches) == 1:
            return [wanted] if wanted in names else matches
        close = nearest(wanted, names)
        raise InputError(
            f'{request.label} has no {noun} "{wanted}". '
            + (f'Did you mean "{close}"? ' if close else "")
            + f"Set {key} to one of: {listed(names)}."
        )
    scores = {name: score(name) for name in names}
    best = [name for name in names if scores[name] >= min(max(scores.values()), AMOUNT_SCORE + 1)]
    if len(best) > 1 and not request.guessing:
        raise InputError(
            f"{request.label} has several {noun}s that could hold the {request.section}. "
            f"Set {key} to one of: {listed(best)}. To read several, give a list."
        )
    chosen = max(best, key=scores.__getitem__)
    return [chosen, *(name for name in best if name != chosen and scores[name] > 0)]
