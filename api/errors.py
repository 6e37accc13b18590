"""Puts the command line's errors in the words of a program: arguments, not flags and files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..flows.errors import BAD_INPUT, NoPlanError
from ..text.errors import InputError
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
