"""Tells totals and notes from data. The patterns are read by both Python and DuckDB."""

import re
from collections.abc import Sequence

_WORD = (
    r"(?:(?:grand|sub|overall)[ -]?)?(?:total(?:s|e|en|es)?|totaal|totaux|totalt|sum|summa|summe|suma|somme"
    r"|gesamt(?:summe|ergebnis)?|zwischensumme|insgesamt|total général)"
)
TOTAL_ALONE = rf"(?i)^{_WORD} ?:?$"
# As in "Total 2010", and in "Motor Total" from Excel's subtotals.
TOTAL_LABEL = rf"(?i)^{_WORD}(?:[ :(]|$)| {_WORD}:?$"
_NOTE = re.compile(r"(?i)^(?:#|```|\*|//|--|==)|[^\W\d]:|[^\W\d]{2}.* .+ |\d rows?\b")


def is_total(cell: str | None) -> bool:
    return bool(cell and re.search(TOTAL_LABEL, cell.strip()))


def is_note(filled: Sequence[str]) -> bool:
    """Whether a row's filled cells are a remark such as "Source: claims system", and no part of a record."""
    if not filled or not _NOTE.search(filled[0]):
        return False
    # A comma splits a sentence into cells. With a digit in them, they could be a record's year or amount.
    return not re.search(r"\d", "".join(filled[1:]))


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is blank, a total or a note, and so may have any number of fields."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return not filled or is_total(filled[0]) or is_note(filled)


def figures(cell: str) -> list[float]:
    """The sizes that a total could be stating: with a decimal point, and with a decimal comma."""
    match = re.fullmatch(r"\W*(?:[A-Z]{3}\W*)?(\d[\d.,'’\s]*(?:[eE][-+]?\d+)?)\W*(?:[A-Z]{3})?", cell[:100])
    if not match:
        return []
    texts = (re.sub(rf"[^-+\deE{mark}]", "", match[1]).replace(",", ".") for mark in ".,")
    return [float(text) for text in texts if text.count(".") <= 1]
