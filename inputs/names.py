"""When two spellings are the same unit, or the same header."""

import difflib
import unicodedata
from collections.abc import Iterable


def tidy(text: str) -> str:
    """The text without invisible characters, and with single plain spaces inside it only."""
    visible = "".join(c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) != "Cf")
    return " ".join(visible.split())


def name_key(text: str) -> str:
    """Equal for spellings of a unit that differ only in letter case, spacing or Unicode form."""
    return "".join(unicodedata.normalize("NFKC", tidy(text)).casefold().split())


def header_key(text: str) -> str:
    """Equal for `Claim Limit`, `claim_limit` and `ClaimLimit`."""
    return "".join(c for c in name_key(text) if c.isalnum())


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that was most likely meant, if one is close."""
    by_key = {name_key(choice): choice for choice in choices}
    close = difflib.get_close_matches(name_key(word), by_key, n=1)
    return by_key[close[0]] if close else None


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, cut short where there are many."""
    shown = [shortened(str(name)) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def shortened(text: str, most: int = 60) -> str:
    """A user's text, made fit for one line of a message."""
    text = "".join(c if c.isprintable() else " " for c in text[: most + 1])
    return text if len(text) <= most else text[:most] + "…"
