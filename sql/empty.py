"""A store without runs. Its views take a while to make, so a process makes them once."""

import tempfile
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from .connections import writing
from .files import store_path
from .schema import migrate, migrations

_MAKING = threading.Lock()


def empty_store() -> bytes:
    with _MAKING:
        return _made_by(tuple(migrations()))


def prepare_empty_store() -> None:
    """Makes it in a thread, while the run that will need it works."""

    def prepare() -> None:
        with suppress(Exception):  # the run meets the same error, and reports it
            empty_store()

    threading.Thread(target=prepare, name="rorac-empty-store").start()


@lru_cache(maxsize=1)
def _made_by(steps: tuple[tuple[int, Path], ...]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="rorac-") as folder:
        with writing(path := store_path(Path(folder))) as con:
            con.execute("SET threads = 1; PRAGMA disable_optimizer")  # the statements are many, and trivial
            migrate(con, 0)
        return path.read_bytes()
