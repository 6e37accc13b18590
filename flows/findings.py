"""What each step hands on for publishing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..sql.rows import Row, SomeRow
from ..text.codes import Code
from ..text.interruptions import interruptible
from ..text.notices import Notice
from ..text.words import shortened

# Applies a picklable function to each item, in order: a plain loop, or mapped Prefect tasks.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def map_directly(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


@dataclass(frozen=True)
class Findings:
    """Rows for the result views, and the warnings that go with them."""

    rows: Sequence[Row] = ()
    notices: Sequence[Notice] = ()

    def of(self, kind: type[SomeRow]) -> list[SomeRow]:
        return [row for row in self.rows if isinstance(row, kind)]

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """By view and column, for storing."""
        tables: dict[str, list[dict[str, Any]]] = {}
        for row in self.rows:
            tables.setdefault(row.view, []).append(dict(vars(row)))
        return tables

    @staticmethod
    def merge(parts: Sequence["Findings"]) -> "Findings":
        notices = dict.fromkeys(notice for part in parts for notice in part.notices)
        return Findings(tuple(row for part in parts for row in part.rows), tuple(notices))


def side_analysis(view: str, work: Callable[[], Findings]) -> Findings:
    """For a view on which no other figure rests: its failure is a warning."""
    try:
        with interruptible():
            return work()
    except Exception as error:
        reason = shortened(str(error) or type(error).__name__, 200).rstrip(".")
        message = f"The view {view}, on which no other figure rests, could not be computed: {reason}."
        return Findings(notices=[Notice(Code.SIDE_ANALYSIS_FAILED, message)])
