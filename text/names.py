"""When two spellings are the same unit, or the same header."""

import difflib
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Invisible, but part of the spelling in some scripts.
_JOINERS = "\u200c\u200d"


def tidy(text: str) -> str:
    """The text without invisible characters, and with single plain spaces inside it only."""
    spaced = (" " if c.isspace() else c for c in unicodedata.normalize("NFC", text))
    return " ".join("".join(c for c in spaced if not _is_invisible(c) or c in _JOINERS).split())


def _is_invisible(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cf")


@lru_cache(maxsize=4096)
def name_key(text: str) -> str:
    """Equal for spellings of a unit that differ only in letter case, spacing or Unicode form."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(c for c in folded if not c.isspace() and not _is_invisible(c))


def header_key(text: str) -> str:
    """Equal for `Claim Limit`, `claim_limit` and `ClaimLimit`."""
    return "".join(c for c in name_key(text) if c.isalnum())


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that was most likely meant, if one is close."""
    by_key = {name_key(choice): choice for choice in choices}
    close = difflib.get_close_matches(name_key(word), by_key, n=1)
    return by_key[close[0]] if close else None
