"""Where a run of the Python interface lives, and its errors in the words of a program."""

import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..flows.errors import BAD_INPUT, NoPlanError
from ..sql.files import private_path, store_path
from ..text.errors import InputError
from ..text.interruptions import interruptible
from ..text.notices import Stopped

_WORDS = {
    r"^rorac\.toml with --set: stress\.samples": "samples",
    r"(rorac\.toml|the stored settings) with --set|--set(?=:)": "overrides",
    r"^--set ": "overrides: ",
    r", or name the workspace with `rorac -C DIR`": ", or give `settings`",
    r"`rorac sql \"from runs\"`": 'run.sql("FROM runs")',
    r"`rorac sql (\".*?\")`": r"run.sql(\1)",
    r"`rorac sql`": "run.sql()",
    r"\brun (?=`rorac (stress|run)\b)": "call ",
    r"`rorac stress( --run \d+)?`": "run.stress()",
    r"`rorac approve`": "run.approve()",
    r"`rorac run`": "rorac.run()",
    r"give (\d+) as RUN": r"give run_id=\1",
    r"--from-plan": "from_plan",
    r"--force": "force=True",
    r" with -o\b": "",
}


def reworded(message: str, temporary: Path | None = None) -> str:
    """`temporary` is the folder that stands in for a workspace, and of which the caller knows nothing."""
    for pattern, words in _WORDS.items():
        message = re.sub(pattern, words, message)
    if temporary is None:
        return message
    message = message.replace(f" Paths start from {temporary}.", "").replace(f"{temporary}/", "")
    return re.sub(r"(?<![/\\])rorac\.toml", "settings", message)


@contextmanager
def in_python_words(temporary: Path | None = None) -> Iterator[None]:
    try:
        yield
    except Stopped as error:
        stops = [replace(stop, message=reworded(stop.message, temporary)) for stop in error.stops]
        raise Stopped(stops) from None
    except BAD_INPUT as error:
        raise InputError(reworded(str(error), temporary)) from None
    except NoPlanError as error:
        raise NoPlanError(reworded(str(error), temporary), error.run_id) from None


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
