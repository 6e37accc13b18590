"""Prefect's settings and our servers' password. Prefect reads them once, when it is imported."""

import os
import secrets
import stat
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from ...sql.files import lock_path, locked, private_path
from ...text.progress import log
from ..errors import ServiceError


def password_path(workspace: Path) -> Path:
    return private_path(workspace, "server-password")


def random_password() -> str:
    """In Prefect's form, with a user name."""
    return f"rorac:{secrets.token_urlsafe(24)}"


def own_password(workspace: Path) -> str:
    """For a server that starts. The last one is kept while it is secret, so a browser stays logged in."""
    path = password_path(workspace)
    with locked(lock_path(workspace, "password")):
        with suppress(FileNotFoundError, UnicodeError):
            if _is_secret(path) and (kept := path.read_text(encoding="ascii").strip()):
                return kept
        path.unlink(missing_ok=True)
        password = random_password()
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="ascii") as file:
            file.write(f"{password}\n")
        if not _is_secret(path):
            log.warning(f"this drive cannot keep {path} from other users, who could then start runs as you.")
        return password


def read_password(workspace: Path) -> str:
    """For a command that calls on a running server."""
    path = password_path(workspace)
    try:
        return path.read_text(encoding="ascii", errors="replace").strip()
    except OSError as error:
        raise ServiceError(
            f"The password of `rorac serve` cannot be read from {path} ({error.strerror}). "
            "Only the user who serves can use that server; a restart of it writes the file again."
        ) from None


def _is_secret(path: Path) -> bool:
    """On Windows a file has the rights of its folder, which its mode does not show."""
    found = path.lstat()
    if sys.platform == "win32":
        return stat.S_ISREG(found.st_mode)
    return stat.S_ISREG(found.st_mode) and found.st_uid == os.geteuid() and not found.st_mode & 0o077


_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# For the server that Prefect starts by itself when a flow is called from Python and none is known.
_PREFECTS_OWN_SERVER = {
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}
# A command speaks for itself. The log of a flow run still goes to the server.
_QUIET_TERMINAL = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL",
    "DASK_LOGGING__DISTRIBUTED": "critical",
}


def set_defaults(quiet_terminal: bool = False) -> None:
    """Whatever the user has set stays."""
    defaults = _NO_TELEMETRY | _PREFECTS_OWN_SERVER | (_QUIET_TERMINAL if quiet_terminal else {})
    for name, value in defaults.items():
        os.environ.setdefault(name, value)


def protect_prefects_own_server() -> None:
    """For a flow called from Python, Prefect may start a server. Its password lasts as long."""
    if "prefect" in sys.modules:  # the program has set Prefect up as it wants it
        return
    from prefect.context import refresh_global_settings_context
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if not (settings.api.url or settings.api.auth_string or settings.server.api.auth_string):
        names = ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING")
        os.environ.update(dict.fromkeys(names, random_password()))
        refresh_global_settings_context()


def named_address() -> str:
    return os.environ.get("PREFECT_API_URL", "").strip().rstrip("/")


def use_server(api_url: str, password: str | None = None) -> None:
    """Point Prefect, in this process and its children, at a server."""
    os.environ["PREFECT_API_URL"] = api_url
    if password:
        os.environ["PREFECT_API_AUTH_STRING"] = password
    if is_loopback(api_url):
        exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        if exempt != "*":
            hosts = ",".join(filter(None, [exempt, urlsplit(api_url).hostname]))
            os.environ.update(no_proxy=hosts, NO_PROXY=hosts)


def is_loopback(url: str) -> bool:
    """Such an address is out of a proxy's reach."""
    return urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")
