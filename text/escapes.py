"""Users' text stays text: it cannot steer a terminal, or be run by a spreadsheet."""

import re

# Control codes but for tab and line feed, and the marks that would turn the figures after them around.
_STEERING = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@＝＋－＠]")
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def escaped(text: str) -> str:
    r"""With control codes spelt out, as in \x1b. Lines and tabs stay."""
    return _STEERING.sub(lambda code: ascii(code[0])[1:-1], text)


def escaped_line(text: str) -> str:
    return escaped(text).replace("\n", r"\n").replace("\t", r"\t")


def spreadsheet_text(text: str) -> str:
    """With an apostrophe before it if a spreadsheet would take it for a formula."""
    would_run = _FORMULA.match(text) and not _NUMERAL.fullmatch(text)
    return escaped(f"'{text}" if would_run else text)
