"""Names, counts and lists as they stand in prose, where room is measured in widths."""

import unicodedata
from collections.abc import Sequence

_LIST_WIDTH = 170  # so that the first page holds a book of any size


def width(text: str) -> int:
    """In the widths of a Latin letter."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def printable(text: str) -> str:
    """Without the characters that steer a terminal, or that XML cannot hold."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" else c for c in text)


def abridged(name: str, most: int = 36) -> str:
    """Cut in the middle, as long names often differ only at their ends."""
    name = printable(name)
    if width(name) <= most:
        return name
    head, tail = name[:most], name[-most:]
    while width(tail) > most // 3:
        tail = tail[1:]
    while width(head + tail) >= most:
        head = head[:-1]
    return f"{head.rstrip()}…{tail.lstrip()}"


def in_prose(items: Sequence[str], room: int = _LIST_WIDTH) -> str:
    """As many as there is room for, and the number of the rest."""
    shown = list(items)
    while len(shown) > 1 and sum(map(width, shown)) + 2 * len(shown) > room:
        shown.pop()
    if len(shown) < len(items):
        shown.append(f"{len(items) - len(shown):,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."
