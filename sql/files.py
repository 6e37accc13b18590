"""Where a workspace keeps its state, how writers take turns, and how a file is replaced whole."""

import errno
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Enough to outlast a short query, a virus scanner or an indexer.
RETRY_SECONDS = (0.1, 0.2, 0.4, 0.8, 1.5)


def store_path(workspace: Path) -> Path:
    return Path(workspace).absolute() / "rorac.duckdb"


def private_path(workspace: Path, *parts: str) -> Path:
    return Path(workspace).absolute().joinpath(".rorac", *parts)


def lock_path(workspace: Path, name: str) -> Path:
    return private_path(workspace, "locks", name)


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
    """An empty folder that one process at a time works in. What a killed process left there is dropped."""
    folder = private_path(workspace, "drafts", name)
    with locked(lock_path(workspace, name), on_wait):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def put_in_place(draft: Path, target: Path) -> None:
    retried(lambda: replace_whole(draft, target))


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
    with suppress(FileNotFoundError):
        shutil.copymode(target, draft)
    os.replace(draft, target)
    with suppress(OSError):  # not every file system can flush a folder
        _flush(target.parent, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
