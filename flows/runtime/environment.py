"""Prefect's settings. It reads them once, when it is imported, so they go into the environment first."""

import os
from urllib.parse import urlsplit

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
    for name, value in (
        _NO_TELEMETRY | _PREFECTS_OWN_SERVER | (_QUIET_TERMINAL if quiet_terminal else {})
    ).items():
        os.environ.setdefault(name, value)


def use_server(api_url: str) -> None:
    """Point Prefect, in this process and its children, at a server."""
    os.environ["PREFECT_API_URL"] = api_url
    if is_loopback(api_url):
        exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        if exempt != "*":
            hosts = ",".join(filter(None, [exempt, urlsplit(api_url).hostname]))
            os.environ.update(no_proxy=hosts, NO_PROXY=hosts)


def is_loopback(url: str) -> bool:
    """Such an address is out of a proxy's reach."""
    return urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")
