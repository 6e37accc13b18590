"""What headers and titles say of a file's money: its currency, and whether it is in thousands."""

import re

from ..text.names import header_key, tidy
from ..text.words import listed, shortened
from .rows import Rows

_CURRENCY_HEADERS = ("currency", "currencycode", "ccy", "curr", "währung", "waehrung", "devise", "valuta")
CURRENCIES = "EUR|USD|GBP|CHF|AUD|CAD|NZD|SEK|NOK|DKK|JPY|BRL|MXN|INR|ZAR"
SCALES = {
    1_000_000: r"\b(?:millions?|millionen|millones|mio|(?-i:mn)|in mn?)\b|\bm[€£$]|[€£$]mn?\b|\(mn?\)"
    rf"|\b(?:m ?(?:{CURRENCIES})|(?:{CURRENCIES}) ?mn?)\b",
    1000: r"\b(?:thousands?|tausend|milliers|miles de|en miles|tsd|in k)\b|\b[tk][€£$]|[€£$]k\b|\(k\)"
    rf"|\b(?:[tk] ?(?:{CURRENCIES})|(?:{CURRENCIES}) ?k)\b"
    r"|(?<![\d,.])000s?\b(?![,.]\d)|(?:\bin|\bx) ?1[,.']?000\b",
}
# "Claims over 1 million" and "CHF 10'000" state a sum, and no scale.
_SUM = re.compile(
    rf"(?i)(?:\b(?:above|over|under|below|than|to|xs|of|limit|ab|über|{CURRENCIES})|[<>€£$]) ?[1-9]\d{{0,2}}"
    r"(?:[.,]\d+)? ?[a-z]+|(?<!\bin )(?<!\bx )\b[1-9]\d{0,2}(?:[ '’]000)+\b"
)
_MOST_SHOWN = 5
# The roles whose columns hold money: those that add up, and all.
AMOUNTS = ("amount", "premium", "incurred", "paid", "loss")
MONEY = (*AMOUNTS, "deductible", "claim_limit")


def find_currency_column(rows: Rows) -> None:
    """Has it staged with the other columns."""
    for position, header in enumerate(rows.source.headers):
        if header_key(header) in _CURRENCY_HEADERS and position not in rows.columns.values():
            rows.columns.setdefault("currency", position)


def check_money(rows: Rows) -> None:
    """Neither is an error: the amounts may have been converted already, or all files be in thousands."""
    headers = (rows.source.headers[rows.columns[part]] for role in MONEY for part in rows.parts(role))
    texts = {"header": headers, "title": map(" ".join, rows.source.titles)}
    said = [(where, text) for where in texts for text in map(tidy, texts[where]) if scale_in(text)]
    if said and rows.settings.scale is None:
        where, text = said[0]
        scale = "1000" if scale_in(text) == 1000 else "1_000_000"
        rows.warn(
            "scale_in_title",
            f'the {where} says "{shortened(text)}", but amounts are taken as they stand. Set '
            f"{rows.entry}.scale = {scale}, or 1 if the other files and the settings use that scale.",
        )
    if "currency" in rows.columns:
        currencies = sorted(filter(None, rows.distinct("upper(currency)", _MOST_SHOWN)))
        if len(currencies) > 1:
            rows.warn(
                "mixed_currencies",
                f'column "{rows.header("currency")}" has {listed(currencies)}, but amounts are added up as '
                "they stand. Convert them to one currency, unless that is done.",
            )


def scale_in(text: str) -> int | None:
    """1000 for "Incurred (EUR 000s)", and for `paid_000s`."""
    spaced = _SUM.sub(" ", text.replace("_", " "))
    return next((scale for scale, pattern in SCALES.items() if re.search(f"(?i){pattern}", spaced)), None)
