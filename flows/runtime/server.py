"""Finds, starts and calls a Prefect server. Prefect is imported only for a call."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ...sql.files import is_locked, lock_path, locked, private_path
from ..errors import ServiceError
from .environment import (
    is_loopback,
    named_address,
    own_password,
    read_password,
    set_defaults,
    use_server,
)
from .processes import Child, child_process


@dataclass(frozen=True)
class Server:
    """`is_own` if rorac started it. Another's credentials are in Prefect's settings."""

    api_url: str
    is_own: bool = False
    password: str | None = field(default=None, repr=False)

    @property
    def shown(self) -> str:
        return _without_password(self.api_url)

    def check(self) -> None:
        self.post("/flows/count", {})

    def post(self, path: str, body: Any) -> None:
        set_defaults()
        import httpx

        try:
            from prefect.client.orchestration import get_client
            from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

            settings: dict[Any, str] = {PREFECT_API_URL: self.api_url}
            if self.password:
                settings[PREFECT_API_AUTH_STRING] = self.password
            options = {"trust_env": False} if is_loopback(self.api_url) else None
            with temporary_settings(settings), get_client(options, sync_client=True) as client:
                client.request("POST", path, json=body)  # pyright: ignore[reportArgumentType]
        except httpx.HTTPStatusError as error:
            raise self._unusable(f"{error.response.status_code} {error.response.reason_phrase}") from None
        # Prefect refuses its settings with a ValueError, and a missing certificate with an OSError.
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
            raise self._unusable(type(error).__name__ if _may_quote_secrets(error) else str(error)) from None

    def interface(self) -> str:
        if self.is_own:
            return self.api_url.removesuffix("/api")
        from prefect.settings import get_current_settings

        return _without_password(get_current_settings().ui_url or self.api_url.removesuffix("/api"))

    def _unusable(self, reason: str) -> ServiceError:
        return ServiceError(f"The Prefect server at {self.shown} cannot be used ({reason}).")


def _without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _may_quote_secrets(error: Exception) -> bool:
    """A complaint about a header or a setting repeats its value."""
    import httpx

    return isinstance(error, ValueError | httpx.LocalProtocolError)


# The APIs of the servers that this process has started, while they run.
_started: set[str] = set()


def known_server(workspace: Path) -> Server | None:
    """The one that PREFECT_API_URL names, or else that of a running `rorac serve`.

    An address in Prefect's profile does not count: only importing Prefect, which takes seconds, would tell.
    """
    api_url = named_address() or _served(workspace)[0]
    return server_at(api_url, workspace) if api_url else None


def server_at(api_url: str, workspace: Path) -> Server:
    """The workspace's password goes to the server of its `rorac serve`, and to no other."""
    if not _is_served(api_url, workspace):
        return Server(api_url)
    served, kind = _served(workspace)
    return Server(served, True, read_password(workspace) if kind == "password" else None)


def is_own(api_url: str, workspace: Path) -> bool:
    """Whether rorac started this server: for this command, or in the workspace's `rorac serve`."""
    return api_url in _started or _is_served(api_url, workspace)


def _is_served(api_url: str, workspace: Path) -> bool:
    served, kind = _served(workspace)
    return kind != "other" and is_loopback(api_url) and _port(api_url) == _port(served)


@contextmanager
def made_known(workspace: Path, server: Server) -> Iterator[None]:
    """Tells the other commands where `rorac serve` serves."""
    kind = "password" if server.password else "open" if server.is_own else "other"
    served_address(workspace).write_text(f"{server.shown}\n{kind}\n", encoding="utf-8")
    try:
        yield
    finally:
        served_address(workspace).unlink(missing_ok=True)


def served_address(workspace: Path) -> Path:
    """The file in which `rorac serve` names its server. It counts only while the lock `serve` is held."""
    return private_path(workspace, "server-address")


@contextmanager
def local_server(
    workspace: Path,
    port: int = 0,
    interface: bool = False,
    is_open: bool = False,
    meanwhile: str | None = None,
) -> Iterator[tuple[Server, Child]]:
    """Run a server on the loopback address, on `port` if that is free, and point Prefect at it.

    Gives it with its process. `meanwhile` names a module to import during its slow start.
    """
    set_defaults(quiet_terminal=True)
    own_home = private_path(workspace, "prefect")
    home = Path(os.environ.get("PREFECT_HOME") or own_home).expanduser().absolute()
    os.environ["PREFECT_HOME"] = str(home)
    address, whole = home / "rorac-starting", home / "rorac-started"
    environment = {"PREFECT_UI_ENABLED": str(interface), "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    if password := None if is_open else own_password(workspace):
        # Any user can read a command line, but only its owner a process's environment.
        environment |= {"PREFECT_SERVER_API_AUTH_STRING": password, "PREFECT_API_AUTH_STRING": password}
    log = private_path(workspace, "logs", "server.log")
    with ExitStack() as stack:
        # Two servers that set up one database at once both fail.
        with locked(lock_path(workspace, "server") if home == own_home else home / "rorac.lock"):
            if home == own_home and not whole.exists():
                shutil.rmtree(home, ignore_errors=True)  # a first start was cut short
            home.mkdir(0o777 if home == own_home else 0o700, parents=True, exist_ok=True)
            address.unlink(missing_ok=True)
            module = f"{__package__}.server_process"
            process = stack.enter_context(
                child_process("The Prefect server", module, [port, address], environment, log)
            )
            while not (lines := _whole_lines(address)):
                process.wait_a_moment()
            use_server(lines[0], password)
            if meanwhile:
                import_module(meanwhile)
            while not _answers(lines[0]):
                process.wait_a_moment()
            address.replace(whole)
        _started.add(lines[0])
        stack.callback(_started.discard, lines[0])
        yield Server(lines[0], True, password), process


def _served(workspace: Path) -> tuple[str, str]:
    """The API of a running `rorac serve`, if any, and its kind: password, open or other."""
    lines = _whole_lines(served_address(workspace)) if is_locked(lock_path(workspace, "serve")) else []
    api_url, kind, *_ = *(lines or [""]), "other"
    return api_url, kind


def _port(url: str) -> int | None:
    with suppress(ValueError):
        return urlsplit(url).port
    return None


def _whole_lines(path: Path) -> list[str]:
    with suppress(FileNotFoundError):
        return path.read_text(encoding="utf-8").split("\n")[:-1]
    return []


def _answers(api_url: str) -> bool:
    import httpx

    with suppress(httpx.HTTPError):
        return httpx.get(f"{api_url}/health", trust_env=False, timeout=2).is_success
    return False
