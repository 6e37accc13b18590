"""What every file format gives: tables with headers, whose rows are read once, as text."""

import csv
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from uuid import uuid4

from ...text.errors import InputError
from ...text.names import header_key, name_key, nearest, tidy
from ...text.words import listed
from ..database import Connection, literal, one_column, one_row
from ..headers import AMOUNT_SCORE, header_scorer, matching_headers
from ..settings.data import FileSettings

MAX_FILTER_VALUES = 200_000
Cells = Sequence[str]


class NoTableError(InputError):
    """An empty sheet, or a letter about the data. Beside a table it is passed over."""


@dataclass(frozen=True)
class Request:
    """A file to open, for the entry of the settings that has the key `entry`."""

    con: Connection
    path: Path
    label: str
    section: str
    entry: str
    settings: FileSettings
    scratch: Path
    # How many layers of packing were taken off to reach `path`.
    layers: int = 0
    # The columns and values that the names of its folders state.
    folders: tuple[tuple[str, str], ...] = ()

    @cached_property
    def score(self) -> Callable[[Cells], int]:
        """Says how much a row looks like the header that is wanted."""
        return header_scorer(self.settings)

    def new_file(self) -> Path:
        return self.scratch / uuid4().hex


class Part(ABC):
    """A file, or one sheet, table or packed file of it. The temporary table `stored` has its cells.

    They are the texts c0, c1 and so on. A format finds the headers, and then calls `store`.
    """

    # The settings for opening a file that this format reads.
    takes: Sequence[str] = ()
    title_rows: Sequence[Cells] = ()
    guessed_encoding = False
    # Whether 1.234 has a decimal point where nothing else shows it, and the columns that surely have one.
    expects_point = False
    typed: Collection[int] = ()
    # The day from which the file says that it counts its dates, as the setting `date_origin` names it.
    date_origin: str | None = None
    # Sentences on what was assumed in opening it.
    assumptions: Sequence[str] = ()

    def __init__(self, request: Request, choice: tuple[str, str] | None = None) -> None:
        """`choice` is the sheet or table, as a key and value of the settings."""
        self.request, self.choice = request, choice
        self.full_label = f"{request.label}, {' '.join(choice)}" if choice else request.label
        self.stored, self.count = f"part_{uuid4().hex}", 0
        # What is wrong with a column, or under None with all, which matters only if that is used.
        self.faults: dict[int | None, InputError] = {}
        # By column, a merged cell whose value several rows share.
        self.shared: dict[int, str] = {}
        # The values under each header of `only`.
        self.seen: dict[str, list[str]] = {}

    @property
    def label(self) -> str:
        return self.request.label

    @property
    def titles(self) -> str:
        return tidy(" ".join(cell for row in self.title_rows for cell in row))

    @property
    def name(self) -> str:
        return f"{self.label}, {' '.join(self.choice)}" if self.choice else self.label

    @property
    def own_name(self) -> str:
        """That of the sheet or table, or else of the file without its folder."""
        return self.choice[1] if self.choice else self.label.rpartition("/")[2]

    def place(self, record: int) -> str:
        """Where the user finds the row that was loaded as number `record`, counted from 1."""
        return f"row {record}"

    @abstractmethod
    def _read(self) -> None:
        """Hands the rows under the header to `_fill`."""

    def store(self, headers: Cells) -> None:
        """Where the rows cannot be read, the headers are still recognised, and `rows` says why.

        What the file itself says comes before its folders: its column of that name, and its dates before a
        year. DuckDB's `hive_partitioning` replaces a file's own year column with its folder's.
        """
        own, named = set(map(header_key, headers)), self.request.settings.columns.model_dump()
        if ("date" in own or named.get("date")) and not named.get("year"):
            own |= {"year"} - set(map(header_key, self.request.settings.filters))
        self._folders = {key: value for key, value in self.request.folders if header_key(key) not in own}
        self.width, self.written_headers = len(headers), [*headers, *self._folders]
        self.headers = list(map(tidy, self.written_headers))
        columns = ", ".join(f"c{at} VARCHAR" for at in range(len(self.headers)))
        self.request.con.execute(f"CREATE TEMP TABLE {self.stored} ({columns})")
        try:
            self._read()
        except InputError as error:
            self.faults[None] = error

    def rows(self, used: Collection[int], numeric: Collection[int]) -> str:
        """The SQL relation of its cells, if nothing is wrong in the columns `used`. Some are `numeric`."""
        for column, fault in self.faults.items():
            if column is None or column in used:
                raise fault
        return self.stored

    def text(self, column: int) -> str:
        """The SQL of a cell that is not to be converted to a number."""
        return f"c{column}"

    def kept(self, filters: Mapping[str, Sequence[str]]) -> str:
        """The SQL condition of the rows that have the values of `only`, under those headers that exist."""
        conditions = ["true"]
        for header, values in filters.items():
            for at in matching_headers(self.headers, header)[:1]:
                cell, wanted = f"coalesce(trim({self.text(at)}), '')", set(map(filter_key, values))
                if header not in self.seen:
                    query = f"SELECT DISTINCT {cell} FROM {self.stored} LIMIT {MAX_FILTER_VALUES + 1}"
                    self.seen[header] = one_column(self.request.con, query)
                matches = [literal(value) for value in self.seen[header] if filter_key(value) in wanted]
                conditions.append(f"{cell} IN ({', '.join(matches)})" if matches else "false")
        return " AND ".join(conditions)

    def _fill(self, relation: str) -> None:
        query = f"CREATE OR REPLACE TEMP TABLE {self.stored} AS FROM {self._with_folders(relation)}"
        (self.count,) = one_row(self.request.con, query)

    def _with_folders(self, relation: str) -> str:
        is_blank = f"trim(concat({', '.join(f'c{at}' for at in range(self.width))})) = ''"
        values = enumerate(self._folders.values(), self.width)
        added = "".join(f", if({is_blank}, '', {literal(value)}) AS c{at}" for at, value in values)
        return f"(SELECT *{added} FROM {relation})"

    def _csv(self, path: Path, separator: str) -> str:
        """Nothing is guessed. No text stands for NULL, or DuckDB would let an extra empty field pass."""
        columns = ", ".join(f"c{at}: 'VARCHAR'" for at in range(self.width))
        return (
            f"read_csv({literal(path)}, columns = {{{columns}}}, delim = {literal(separator)}, "
            "auto_detect = false, header = false, quote = '\"', escape = '\"', new_line = '\\n', "
            "nullstr = chr(1), hive_partitioning = false)"
        )

    def _relation(self, rows: Iterable[Cells]) -> str:
        """By way of a file, which DuckDB reads far faster than Python's objects."""
        path = self.request.scratch / "rows.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(rows)
        return self._csv(path, ",")


def filter_key(value: str) -> str:
    """A spreadsheet may have turned 43 into 43.0, and 1 January into midnight."""
    return re.sub(r"^(-?\d+)[.,]0+$|^(\d{4}-\d\d-\d\d)t?00:00:00$", r"\1\2", name_key(value))


def chosen_parts(
    request: Request, key: str, names: Sequence[str], parts_of: Callable[[str], list[Part]]
) -> list[Part]:
    """Opens the sheets or tables that the setting `key` names, or else each that has a header."""
    if wanted := request.settings.parts(key):
        matches = dict.fromkeys(name for each in wanted for name in _matches(request, key, each, names))
        return [part for name in matches for part in parts_of(name)]
    parts, errors = [], []
    for name in sorted(names):
        try:
            parts += parts_of(name)
        except NoTableError as error:
            errors.append(error)
    if not parts:
        problem = f"{request.label} has no {key} with anything in it. Check {request.entry}.path."
        raise errors[0] if errors else NoTableError(problem)
    return [part for part in parts if request.score(part.headers) > AMOUNT_SCORE] or parts[:1]


def _matches(request: Request, key: str, wanted: str, names: Sequence[str]) -> list[str]:
    """A packed file goes by its path, by its name alone, or by a pattern such as claims/*.csv."""
    if wanted in names:
        return [wanted]
    pattern = name_key(wanted.replace("\\", "/"))
    matches = [name for name in names if fnmatchcase(f"/{name_key(name)}", f"*/{pattern}")]
    if len(matches) == 1 or (matches and "*" in pattern):
        return matches
    close = nearest(wanted, names)
    raise NoTableError(
        f'{request.label} has no {key} "{wanted}". '
        + (f'Did you mean "{close}"? ' if close else "")
        + f"Set {request.entry}.{key} to one of: {listed(names)}."
    )
