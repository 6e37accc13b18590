"""Finds, starts and speaks to a Prefect server, without importing Prefect."""

import os
import shutil
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ...sql.files import is_locked, lock_path, locked, private_path
from ..errors import ServiceError
from .environment import is_loopback, set_defaults
from .processes import Child, child_process


def served_address(workspace: Path) -> Path:
    """The file in which `rorac serve` names its server. It counts only while the lock `serve` is held."""
    return private_path(workspace, "server-address")


def known_server(workspace: Path) -> str | None:
    """The API of the server that PREFECT_API_URL names, or else of the one that `rorac serve` uses."""
    if named := os.environ.get("PREFECT_API_URL", "").strip():
        return named.rstrip("/")
    if is_locked(lock_path(workspace, "serve")):
        return _read_address(served_address(workspace))
    return None


def call_server(api_url: str, path: str, body: Any = None, seconds: float = 30) -> None:
    """GET, or with a body POST, with the credentials that Prefect's own variables give."""
    import httpx

    key, login = os.environ.get("PREFECT_API_KEY"), os.environ.get("PREFECT_API_AUTH_STRING")
    try:
        httpx.request(
            "GET" if body is None else "POST",
            api_url + path,
            json=body,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            auth=httpx.BasicAuth(*login.partition(":")[::2]) if login else None,
            verify=_certificates(),
            trust_env=not is_loopback(api_url),
            timeout=seconds,
        ).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        reason = str(error)
        if isinstance(error, httpx.HTTPStatusError):
            reason = f"{error.response.status_code} {error.response.reason_phrase}"
        raise ServiceError(f"The Prefect server at {shown(api_url)} cannot be used ({reason}).") from None


def shown(url: str) -> str:
    """An address without the password that it may hold."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


@contextmanager
def local_server(workspace: Path, port: int = 0, interface: bool = False) -> Iterator[tuple[str, Child]]:
    """Run a server on the loopback address, on `port` if that is free. Gives its API and its process."""
    set_defaults(quiet_terminal=True)
    own_home = private_path(workspace, "prefect")
    home = Path(os.environ.get("PREFECT_HOME") or own_home).expanduser().absolute()
    os.environ["PREFECT_HOME"] = str(home)
    address, whole = home / "rorac-starting", home / "rorac-started"
    environment = {"PREFECT_UI_ENABLED": str(interface), "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    log = private_path(workspace, "logs", "server.log")
    with ExitStack() as stack:
        # Two servers that set up one database at once both fail.
        with locked(lock_path(workspace, "server") if home == own_home else home / "rorac.lock"):
            if home == own_home and not whole.exists():
                shutil.rmtree(home, ignore_errors=True)  # a first start was cut short
            home.mkdir(parents=True, exist_ok=True)
            address.unlink(missing_ok=True)
            module = f"{__package__}.server_process"
            server = stack.enter_context(
                child_process("The Prefect server", module, [port, address], environment, log)
            )
            while not ((api_url := _read_address(address)) and _answers(api_url)):
                server.wait_a_moment()
            address.replace(whole)
        yield api_url, server


def _read_address(path: Path) -> str | None:
    with suppress(FileNotFoundError):
        address, ended, _ = path.read_text(encoding="utf-8").partition("\n")
        return address if ended else None
    return None


def _answers(api_url: str) -> bool:
    with suppress(ServiceError):
        call_server(api_url, "/health", seconds=2)
        return True
    return False


def _certificates() -> ssl.SSLContext | bool:
    if os.environ.get("PREFECT_API_TLS_INSECURE_SKIP_VERIFY", "").lower() in ("1", "true"):
        return False
    own = os.environ.get("PREFECT_API_SSL_CERT_FILE")
    return ssl.create_default_context(cafile=own) if own else True
