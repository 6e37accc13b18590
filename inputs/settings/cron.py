"""Checks a cron line with Prefect's own parser, loaded by itself, as Prefect takes seconds to import."""

import importlib.util
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

_FORM = 'write minute, hour, day, month and weekday, such as "0 6 * * MON"'


def checked_cron(cron: str) -> str:
    """The line with single spaces. Raises ValueError if Prefect would refuse it, or never find a time."""
    fields = cron.split()
    cron, parser = " ".join(fields), _prefects_parser()
    if len(fields) < 5 and not cron.startswith("@"):
        raise ValueError(f"needs five fields: {_FORM}")
    if parser is None:
        return cron  # Prefect says so itself, once it is given the schedule
    if not parser.croniter.is_valid(cron) or {"r", "h"} & set(cron.casefold().split()):
        raise ValueError(f"is no cron schedule that Prefect takes: {_FORM}")
    try:
        parser.croniter(cron, datetime.now()).get_next()
    except ValueError:
        raise ValueError(f"names no time that will come: {_FORM}") from None
    return cron


@cache
def _prefects_parser() -> Any:
    """None if this version of Prefect keeps it elsewhere."""
    prefect = importlib.util.find_spec("prefect")
    path = Path(str(prefect and prefect.origin)).parent / "_vendor" / "croniter" / "croniter.py"
    spec = importlib.util.spec_from_file_location("croniter", path)
    if not (path.is_file() and spec and spec.loader):
        return None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
