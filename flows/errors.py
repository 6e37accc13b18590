"""The ways in which a run fails, and how each is put to a person."""

import errno

import duckdb

from ..sql.connections import StoreError
from ..text.errors import InputError
from ..text.notices import ModelError

# What the user can put right, and a second try cannot.
BAD_INPUT = (InputError, ModelError, StoreError)


class NoPlanError(Exception):
    """The limits leave no plan, or no best one. The run is stored, with its row in `solve`.

    Attributes
    ----------
    run_id
        The failed run, for `rorac.open_run` if it was made in a workspace.

    Examples
    --------
    >>> try:
    ...     rorac.run("my/workspace", overrides={"plan.capital": 1000})
    ... except rorac.NoPlanError as error:
    ...     print(rorac.open_run("my/workspace", error.run_id).solve.status[0])
    infeasible
    """

    def __init__(self, message: str, run_id: int) -> None:
        super().__init__(message, run_id)
        self.run_id = run_id

    def __str__(self) -> str:
        return self.args[0]


class ServiceError(RuntimeError):
    """A Prefect server or a Dask cluster does not answer, or would not start."""


def explain(error: BaseException) -> str:
    """The reason for a failure, as it is printed and as it is kept in `runs.message`."""
    if isinstance(error, (*BAD_INPUT, NoPlanError, ServiceError)):
        return str(error)
    if _is_full_disk(error):
        return "The disk is full. The last results are as they were; make room and run again."
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return (
            "There is not enough memory for this run. Lower simulation.scenarios, or run where there is more."
        )
    if isinstance(error, OSError | duckdb.IOException):
        return f"A file could not be read or written: {error}"
    detail = str(error).strip().partition("\n")[0][:300]
    return f"Unexpected {type(error).__name__}: {detail} (set RORAC_DEBUG=1 to see where it arose)"


def _is_full_disk(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return isinstance(error, duckdb.Error) and any(
        words in str(error) for words in ("No space left", "quota exceeded")
    )
