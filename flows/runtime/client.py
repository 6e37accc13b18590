"""Speaks to a Prefect server through Prefect's client, which is imported only then."""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from ..errors import ServiceError
from .environment import is_loopback, set_defaults


@dataclass(frozen=True)
class Server:
    """`is_own` if rorac started it. Another's credentials are in Prefect's settings."""

    api_url: str
    is_own: bool = False
    password: str | None = field(default=None, repr=False)

    @property
    def shown(self) -> str:
        return shown(self.api_url)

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

        return shown(get_current_settings().ui_url or self.api_url.removesuffix("/api"))

    def _unusable(self, reason: str) -> ServiceError:
        return ServiceError(f"The Prefect server at {self.shown} cannot be used ({reason}).")


def shown(url: str) -> str:
    """An address without the password that it may hold."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _may_quote_secrets(error: Exception) -> bool:
    """A complaint about a header or a setting repeats its value."""
    import httpx

    return isinstance(error, ValueError | httpx.LocalProtocolError)
