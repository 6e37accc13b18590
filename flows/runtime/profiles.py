"""The server that Prefect's files of settings name, found in Prefect's order but without importing it."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any


def address_in_files() -> str | None:
    """Like Prefect, it looks in the working directory. PREFECT_API_URL comes first, even if it is empty."""
    if "PREFECT_API_URL" in os.environ:
        return None
    dotenv = _dotenv()
    tables = [_toml(Path("prefect.toml")), _within(_toml(Path("pyproject.toml")), "tool", "prefect")]
    addresses = [
        dotenv.get("PREFECT_API_URL"),
        *(_within(table, "api", "url") for table in tables),
        _within(_active_profile(dotenv, tables), "PREFECT_API_URL"),
    ]
    found = next((address for address in addresses if isinstance(address, str)), "")
    return found.strip().rstrip("/") or None


def _active_profile(dotenv: dict[str, str | None], tables: list[Any]) -> Any:
    paths = [
        os.environ.get("PREFECT_PROFILES_PATH"),
        dotenv.get("PREFECT_PROFILES_PATH"),
        *(_within(table, "profiles_path") for table in tables),
        os.path.join(os.environ.get("PREFECT_HOME") or os.path.expanduser("~/.prefect"), "profiles.toml"),
    ]
    profiles = _toml(Path(str(next(filter(None, paths)))))
    return _within(profiles, "profiles", str(os.environ.get("PREFECT_PROFILE") or profiles.get("active")))


def _dotenv() -> dict[str, str | None]:
    with suppress(OSError, ValueError):
        if Path(".env").is_file():
            from dotenv import dotenv_values

            return {name.upper(): value for name, value in dotenv_values(".env").items()}
    return {}


def _toml(path: Path) -> dict[str, Any]:
    """A file that is no concern of ours must not stop a run."""
    with suppress(OSError, ValueError, RecursionError):
        return tomllib.loads(path.read_text(encoding="utf-8"))
    return {}


def _within(table: Any, *keys: str) -> Any:
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table
