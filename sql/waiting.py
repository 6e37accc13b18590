"""Finished states of the store that could not be published: on Windows, a file in use cannot be replaced.

They wait in `.rorac/waiting/`. The newest holds all runs, and stands for the store until it is published.
"""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..text.progress import log
from .connections import refuse_if_damaged
from .files import (
    is_in_use,
    lock_path,
    locked,
    private_path,
    put_in_place,
    replace_whole,
    retried,
    store_path,
)


def newest_state(workspace: Path) -> Path:
    """The file with all the results. It is missing before the first run."""
    return [store_path(workspace), *_waiting(workspace)][-1]


def publish_or_keep(workspace: Path, draft: Path) -> None:
    """For the holder of the lock `store`, whose draft was made from the newest state."""
    # An older state that was left waiting, even by a kill, would later be published over the draft.
    state = _keep(workspace, draft) if _waiting(workspace) else draft
    try:
        retried(lambda: _publish(workspace, state))
    except OSError as error:
        if state == draft and not is_in_use(error):
            raise
        kept = _keep(workspace, draft) if state == draft else state
        _say_waiting(store_path(workspace), kept, kept.stat().st_mtime_ns)


def publish_waiting(workspace: Path) -> None:
    """One try, which never waits for a writer: that one publishes them with its own run."""

    def give_way() -> None:
        raise BlockingIOError

    if not _waiting(workspace):
        return
    store = store_path(workspace)
    with suppress(OSError), locked(lock_path(workspace, "store"), give_way):
        for kept in _waiting(workspace)[-1:]:
            refuse_if_damaged(kept)
            try:
                _publish(workspace, kept)
            except OSError:
                _say_waiting(store, kept, kept.stat().st_mtime_ns)
            else:
                log.info(f"Published the results that were waiting for {store.name}")


def _keep(workspace: Path, draft: Path) -> Path:
    """Under a new name, as a reader may hold the last one open too."""
    number = max((int(path.stem) for path in _waiting(workspace)), default=0) + 1
    kept = private_path(workspace, "waiting", f"{number}.duckdb")
    put_in_place(draft, kept)
    return kept


def _publish(workspace: Path, state: Path) -> None:
    for older in _waiting(workspace)[:-1]:
        older.unlink()
    store = store_path(workspace)
    # Someone opened the store for writing. Their log would make the new file unreadable.
    with suppress(FileNotFoundError):
        os.replace(f"{store}.wal", private_path(workspace, "set-aside.wal"))
    replace_whole(state, store)


def _waiting(workspace: Path) -> list[Path]:
    """Oldest first."""
    paths = private_path(workspace, "waiting").glob("*.duckdb")
    return sorted((path for path in paths if path.stem.isdecimal()), key=lambda path: int(path.stem))


@cache  # said once, however often a command opens the results
def _say_waiting(store: Path, kept: Path, written_at: int) -> None:
    log.warning(
        f"{store} could not be replaced: another program may have it open. The new results are kept in "
        f"{kept.parent}, where rorac reads them. Close that program, and the next command publishes them."
    )
