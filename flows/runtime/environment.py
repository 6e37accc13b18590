"""Prefect's settings. It reads them once, when it is imported, so they go into the environment first."""

import os
import sys
from urllib.parse import urlsplit

from .password import random_password
from .profiles import address_in_files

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
    names = ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING")
    is_settled = "prefect" in sys.modules or any(name in os.environ for name in names)
    if not (is_settled or named_address() or address_in_files()):
        os.environ.update(dict.fromkeys(names, random_password()))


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
