"""Signs that a file's amounts are not all in the same money as the rest."""

import re

from ..text.names import header_key, tidy
from ..text.words import listed, shortened
from .rows import Rows

_CURRENCY_HEADERS = ("currency", "currencycode", "ccy", "curr", "währung", "waehrung", "devise", "valuta")
_SCALE = re.compile(
    r"(?i)\b(?:thousands|millions|tausend|millionen|milliers|mio|tsd|[tkm](?:eur|chf|usd|gbp))\b"
    r"|(?<!\w)['’(£$€]000|(?<![\d,.])000s\b|\b[km][€£$]|[€£$][km]\b"
    r"|\b(?:thousand|million|mn)\b|\b(?:eur|chf|usd|gbp|aud|cad|dkk|sek|nok) ?(?:[km]|000)\b"
    r"|\([km]\)|\bin [km]\b|(?:\bin|\bx) ?1[,.']?000\b|(?<=[a-z]) 000$"
)
_MILLIONS = re.compile(
    r"(?i)mio|million|\bmn\b|\bm ?(?:eur|chf|usd|gbp|[€£$])|[€£$] ?m\b|\b[a-z]{3} ?m\b|\(m\)"
)
_MOST_SHOWN = 5
# The roles whose columns hold money.
MONEY = ("premium", "amount", "paid", "incurred", "deductible", "claim_limit", "loss")


def find_currency_column(rows: Rows) -> None:
    """Has it staged with the other columns."""
    for position, header in enumerate(rows.source.headers):
        if header_key(header) in _CURRENCY_HEADERS and position not in rows.columns.values():
            rows.columns.setdefault("currency", position)


def check_money(rows: Rows) -> None:
    """Neither is an error: the amounts may have been converted already, or all files be in thousands."""
    titles = (tidy(" ".join(cells)) for cells in rows.source.titles)
    headers = (rows.source.headers[rows.columns[part]] for role in MONEY for part in rows.parts(role))
    said = [
        *(("header", tidy(header)) for header in headers if _SCALE.search(_spaced(header))),
        *(("title", title) for title in titles if _SCALE.search(title)),
    ]
    if said and rows.settings.scale is None:
        where, text = said[0]
        scale = "1_000_000" if _MILLIONS.search(_spaced(text)) else "1000"
        rows.warn(
            "scale_in_title",
            f'the {where} says "{shortened(text)}", but amounts are taken as they stand. Set '
            f"{rows.entry}.scale = {scale}, or 1 if the other files and the settings use that "
            "scale.",
        )
    if "currency" in rows.columns:
        currencies = sorted(filter(None, rows.distinct("upper(currency)", _MOST_SHOWN)))
        if len(currencies) > 1:
            rows.warn(
                "mixed_currencies",
                f'column "{rows.header("currency")}" has {listed(currencies)}, but amounts are added up as '
                "they stand. Convert them to one currency, unless that is done.",
            )


def _spaced(header: str) -> str:
    """`paid_000s` has no word boundary."""
    return tidy(header.replace("_", " "))
