"""Where a run of the Python interface lives: in a folder, or in memory."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from ..sql.files import private_path, store_path
from ..text.interruptions import interruptible
from .errors import in_python_words


@dataclass(frozen=True)
class Folder:
    path: Path

    @contextmanager
    def opened(self, store_only: bool = False) -> Iterator[Path]:
        with interruptible(), in_python_words():
            yield self.path


@dataclass
class InMemory:
    """The files of a workspace. They are on disk, in a temporary folder, only while a call needs them."""

    files: dict[Path, bytes] = field(default_factory=dict, repr=False)
    _changing: threading.Lock = field(default_factory=threading.Lock, repr=False)

    def __reduce__(self) -> tuple[type["InMemory"], tuple[dict[Path, bytes]]]:
        return InMemory, (self.files,)

    @contextmanager
    def opened(self, store_only: bool = False) -> Iterator[Path]:
        """With `store_only`, the block reads the results and changes nothing."""
        turn = nullcontext() if store_only else self._changing
        with turn, tempfile.TemporaryDirectory(prefix="rorac-") as name:
            folder = Path(name).resolve()
            self.write(folder, store_only)
            with interruptible(), in_python_words(folder):
                yield folder
            if not store_only:
                paths = (path for path in folder.rglob("*") if path.is_file())
                self.files = {path.relative_to(folder): path.read_bytes() for path in paths}

    def write(self, folder: Path, store_only: bool = False) -> None:
        """For this user alone, as data frames were nobody else's to read."""
        folder.mkdir(parents=True, exist_ok=True)
        if not store_only:
            private_path(folder).mkdir(mode=0o700)
        for name, content in self.files.items():
            if not store_only or folder / name == store_path(folder):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).touch(mode=0o600)
                (folder / name).write_bytes(content)


Workspace = Folder | InMemory
