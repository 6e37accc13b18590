"""Keeps fits for the next run on the same data and fit settings.

They are kept as JSON, never pickled: a workspace may come from someone else.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

from ...inputs.settings import Settings
from ...sql.files import draft_folder, keep_private, private_path
from ...text.progress import log
from ..assemble.fitted import Fitted
from ..findings import Mapper, map_directly
from ..load import Loaded, product_version
from .settings import fit_key, price_key

KEPT_FITS = 20


def fit_or_reuse(
    workspace: Path, settings: Settings, loaded: Loaded, mapper: Mapper = map_directly
) -> Fitted:
    # The file's name says which version read the data, as well as which data they are.
    key = _digest(repr((loaded.path.name, fit_key(settings), price_key(settings), product_version())))
    path = private_path(workspace, "fits", key)
    if fitted := _read(path):
        if fitted.units:
            log.info("Reusing the fits: the data and the fit settings are unchanged")
        return fitted
    from .step import fit  # slow to import

    fitted = fit(settings, loaded, mapper)
    with suppress(OSError):  # the run does not depend on it
        _write(workspace, path, fitted.to_json())
    return fitted


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _read(path: Path) -> Fitted | None:
    """The kept fits. Whatever is wrong with them, the remedy is to fit again."""
    with suppress(Exception):
        checksum, _, text = path.read_text(encoding="utf-8").partition("\n")
        if checksum == _digest(text):
            path.touch()
            return Fitted.from_json(text)
    return None


def _write(workspace: Path, path: Path, text: str) -> None:
    with draft_folder(workspace, "fits") as folder:
        (folder / path.name).write_text(f"{_digest(text)}\n{text}", encoding="utf-8")
        keep_private(workspace, folder / path.name, path)
        by_last_use = sorted(path.parent.iterdir(), key=lambda kept: kept.stat().st_mtime_ns)
        for old in by_last_use[:-KEPT_FITS]:
            old.unlink()
