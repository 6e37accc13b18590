"""Names for units, from the names of their files."""

import re
from collections.abc import Sequence

from .tables import Part
from .words import meaning_of, split_words

WHOLE_BOOK = "book"
_EXTENSIONS = re.compile(r"(?i)(?:\.(?:csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|duckdb|db|gz|bz2|xz|zip))+$")
# Words that say which extract a file is, and not whose.
_OF_AN_EXTRACT = re.compile(
    r"(?i).|data|file|list|listing|export|runs?|sheet|part|open|new|final|copy|train|test|triangles?"
    r"|tri|bordereaux?|pos|level|"
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?|oct(ober)?"
    r"|(nov|dec)(ember)?|\d+"
)
_OF_A_TABLE = (
    "claim loss policy premium paid incurred exposure cumulative incremental total year valuation close "
    "severity report transaction"
)


def own_words(part: Part) -> list[str]:
    """The words of its name that may name a line: Motor, of "Motor claims 2021.csv"."""
    names = [part.choice[1]] if part.choice else []
    for name in (*names, part.label):
        words = split_words(_EXTENSIONS.sub("", name.rpartition("/")[2]))
        own = [w for w in words if not _OF_AN_EXTRACT.fullmatch(w) and not _is_of_a_table(w)]
        if own:
            return own
    return []


def _is_of_a_table(word: str) -> bool:
    meaning = meaning_of(word)
    return meaning.has(_OF_A_TABLE) and not meaning.qualifier


def unit_names(parts: Sequence[Part]) -> list[str]:
    """A name for each, without the words that all begin or end with."""
    words = [own_words(part) for part in parts]
    for end in (0, -1):
        while len({tuple(w) for w in words}) > 1 and all(words) and len({w[end].lower() for w in words}) == 1:
            words = [w[1:] if end == 0 else w[:-1] for w in words]
    return [" ".join(each) or WHOLE_BOOK for each in words]
