"""Signs that a file's amounts are not all in the same money as the rest."""

import re

from ..text.names import header_key, listed, shortened, tidy
from .rows import Rows

_CURRENCY_HEADERS = ("currency", "currencycode", "ccy", "curr", "währung", "waehrung", "devise", "valuta")
_SCALE = re.compile(
    r"(?i)\b(?:thousands|millions|tausend|millionen|milliers|mio|tsd|[tkm](?:eur|chf|usd|gbp))\b"
    r"|(?<!\w)['’(£$€]000|(?<![\d,.])000s\b|\b[km][€£$]|[€£$][km]\b"
)
_MOST_SHOWN = 5


def find_currency_column(rows: Rows) -> None:
    """Has it staged with the other columns."""
    for position, header in enumerate(rows.source.headers):
        if header_key(header) in _CURRENCY_HEADERS and position not in rows.columns.values():
            rows.columns.setdefault("currency", position)


def check_money(rows: Rows) -> None:
    """Neither is an error: the amounts may have been converted already, or all files be in thousands."""
    titles = (tidy(" ".join(cells)) for cells in rows.source.titles)
    if title := next(filter(_SCALE.search, titles), None):
        rows.warn(
            "scale_in_title",
            f'the title says "{shortened(title)}", but amounts are taken as they stand. '
            "Check that the other files and the settings use the same scale.",
        )
    if "currency" in rows.columns:
        currencies = sorted(filter(None, rows.distinct("upper(currency)", _MOST_SHOWN)))
        if len(currencies) > 1:
            rows.warn(
                "mixed_currencies",
                f'column "{rows.header("currency")}" has {listed(currencies)}, but amounts are added up as '
                "they stand. Convert them to one currency, unless that is done.",
            )
