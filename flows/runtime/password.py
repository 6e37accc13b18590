"""The password of a workspace's own Prefect servers, which would otherwise run code for any local user."""

import os
import secrets
import stat
import sys
from contextlib import suppress
from pathlib import Path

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
