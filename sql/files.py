"""Where a workspace keeps its state, who can read it, how writers take turns, and how it is replaced."""

import errno
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..text.progress import log
from .connections import StoreError
from .rights import Rights, narrow

# Enough to outlast a short query, a virus scanner or an indexer.
RETRY_SECONDS = (0.1, 0.2, 0.4, 0.8, 1.5)
_KEPT = ("data/*", "fits/*", "waiting/*", "logs/*", "*.wal")


def store_path(workspace: Path) -> Path:
    return Path(workspace).absolute() / "rorac.duckdb"


def private_path(workspace: Path, *parts: str) -> Path:
    return Path(workspace).absolute().joinpath(".rorac", *parts)


def lock_path(workspace: Path, name: str) -> Path:
    return private_path(workspace, "locks", name)


def keep_as_private_as(files: Sequence[Path], workspace: Path) -> None:
    """Closes the store and `.rorac/` to all who cannot read each of the files.

    Nothing opens them again, since they hold what came of earlier data too.
    """
    if sys.platform == "win32":
        return
    store, folder = store_path(workspace), private_path(workspace)
    folder.mkdir(exist_ok=True)
    # A closed folder that holds the workspace too keeps people from both alike.
    around = set(Path(workspace).resolve().joinpath(store.name).parents) & set(folder.resolve().parents)
    paths = {path for file in files for path in (file.resolve(), *file.resolve().parents)}
    gates = set(map(Rights.of, paths - around))
    with suppress(OSError):  # a colleague's store is closed as it is replaced
        if narrow(store, gates):
            log.warning(f"{store.name} is now closed to those who cannot read the data files.")
    # The folder shields what is in it. A file's own rights count once it is copied or moved.
    for path in (folder, *(kept for pattern in _KEPT for kept in folder.glob(pattern))):
        with suppress(OSError):
            narrow(path, gates)
    if (rights := Rights.of(folder)) != rights.within(gates):
        raise StoreError(
            f"{folder} is open to people who cannot read the data files, and you cannot close it. Have its "
            "owner run `rorac load`, or move the workspace to a drive that keeps the rights of files."
        )


def keep_private(workspace: Path, draft: Path, target: Path) -> None:
    """Puts a file in `.rorac/`, open to nobody who cannot enter that folder."""
    narrow(draft, [Rights.of(private_path(workspace))])
    put_in_place(draft, target)


@contextmanager
def locked(path: Path, on_wait: Callable[[], None] | None = None) -> Iterator[None]:
    """Hold a lock that the operating system frees when this process ends, however it ends."""
    from filelock import FileLock, Timeout

    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    try:
        # Long enough to outlast `is_locked` in another process.
        lock.acquire(timeout=0.3)
    except Timeout:
        if on_wait:
            on_wait()
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def is_locked(path: Path) -> bool:
    from filelock import FileLock, Timeout

    if not path.exists():
        return False
    try:
        with FileLock(path, timeout=0.1):
            return False
    except Timeout:
        return True


@contextmanager
def draft_folder(workspace: Path, name: str, on_wait: Callable[[], None] | None = None) -> Iterator[Path]:
    """An empty, closed folder that one process at a time works in. What a killed one left is dropped."""
    folder = private_path(workspace, "drafts", name)
    with locked(lock_path(workspace, name), on_wait):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)  # a colleague's draft may be out of our reach
        try:
            yield Path(tempfile.mkdtemp(dir=folder))
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def put_in_place(draft: Path, target: Path) -> None:
    retried(lambda: replace_whole(draft, target))


def inherit_rights(draft: Path, target: Path) -> None:
    """Gives a draft the mode, group and access list of the file that it will replace, if there is one."""
    with suppress(FileNotFoundError):
        Rights.of(target).give_to(draft)


def retried(renaming: Callable[[], None]) -> None:
    for pause in RETRY_SECONDS:
        try:
            return renaming()
        except OSError as error:
            if not is_in_use(error):
                raise
        time.sleep(pause)
    renaming()


def is_in_use(error: OSError) -> bool:
    """How Windows, and a drive shared from it, refuse to replace a file that a program holds open."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def replace_whole(draft: Path, target: Path) -> None:
    """Replace `target` in one step: a reader, or the disk after a power cut, has the old file or the new."""
    target.parent.mkdir(parents=True, exist_ok=True)
    _flush(draft, os.O_RDWR)
    os.replace(draft, target)
    with suppress(OSError):  # not every file system can flush a folder
        _flush(target.parent, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
