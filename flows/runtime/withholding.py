"""Keeps an insurer's figures from a Prefect server that others run, unless the settings ask for them.

They would reach it as a flow's parameters, its log, the message of an error, and the plan's artifact.
"""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ParamSpec

from prefect import Flow
from prefect.settings import get_current_settings

from ...inputs.config import read_settings
from ...inputs.overrides import Overrides
from ...text.errors import InputError
from ...text.progress import line
from .runner import Result
from .server import is_own

Arguments = ParamSpec("Arguments")

WHY = "This server is not rorac's own, so it gets no figures. To send them, set compute.share_figures = true."
_HARMLESS_PARAMETERS = ("workspace", "cause", "from_run", "run_id", "samples")
# A count of work done, which stays, or any other number.
_NUMBER = re.compile(r"(?P<count>\b[\d,]+ (units?\b|of [\d,]+ done))|\d([\d,.]*\d)?")


def may_send_figures(workspace: Path | str, overrides: Overrides = None) -> bool:
    """To the server that Prefect is pointed at. Where that is none, Prefect starts one for this process."""
    workspace, api_url = Path(workspace).expanduser().absolute(), get_current_settings().api.url
    if not api_url or is_own(api_url, workspace):
        return True
    for changes in (overrides, None):  # the overrides may be what is wrong
        with suppress(InputError, OSError):
            return read_settings(workspace, changes).compute.share_figures
    return False


def without_figures(text: str) -> str | None:
    """A line of the log, as far as it tells of progress alone."""
    if text.startswith(line(logging.WARNING, "")):
        return None
    return _NUMBER.sub(lambda found: found["count"] or "#", text)


class WithheldError(Exception):
    """Carries an error through Prefect, which sends the server the text of whatever a task or flow raises."""

    @property
    def error(self) -> Exception:
        return self.args[0]

    def __str__(self) -> str:
        return f"{type(self.error).__name__}. The workspace's view `runs` has the reason why a plan failed."

    def __repr__(self) -> str:
        return f"WithheldError({str(self)!r})"


@contextmanager
def withholding_errors() -> Iterator[None]:
    """For the inside of a task or a flow."""
    try:
        yield
    except Exception as error:
        raise WithheldError(error) from None


@contextmanager
def revealing_errors() -> Iterator[None]:
    """For its caller, who gets the error itself."""
    try:
        yield
    except WithheldError as withheld:
        raise withheld.error from withheld.error.__cause__


class _DiscreetFlow(Flow[..., Any]):
    """A flow on a workspace, which tells a server that may have no figures only its harmless parameters."""

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        with suppress(KeyError, TypeError):  # Prefect has yet to check them
            if may_send_figures(parameters["workspace"], parameters.get("overrides")):
                return super().serialize_parameters(parameters)
        harmless = {name: value for name, value in parameters.items() if name in _HARMLESS_PARAMETERS}
        return super().serialize_parameters(harmless)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        with revealing_errors():
            return super().__call__(*arguments, **named)

    def with_options(self, **options: Any) -> "_DiscreetFlow":
        changed: Any = super().with_options(**options)
        changed.__class__ = _DiscreetFlow  # Prefect makes a plain flow
        return changed


def discreet_flow(name: str) -> Callable[[Callable[Arguments, Result]], Flow[Arguments, Result]]:
    """In place of Prefect's `@flow`."""
    return lambda function: _DiscreetFlow(function, name=name, persist_result=False)
