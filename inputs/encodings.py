"""Text in whichever encoding it was saved."""

from charset_normalizer import from_bytes

WESTERN = ("cp1252", "latin_1")
# Of those that fit, the first is taken. Left to choose among all code pages, the library takes a third of
# short Western European tables for another, and so garbles the names of units.
_LIKELY = ("utf_8", "utf_16", "utf_32", *WESTERN)
# How unlike prose the text may be. Tables of codes and signs stay below this; UTF-16 read by the byte has 4.
_MOST_MESS = 3.0


def encoding_of(sample: bytes) -> str:
    """The encoding of some whole lines of text. What is no text fails to decode with it.

    >>> encoding_of("Zürich".encode("cp1252"))
    'cp1252'
    """
    matches = from_bytes(sample, cp_isolation=[*_LIKELY, "utf_16_le", "utf_16_be"], threshold=_MOST_MESS)
    fitting = [name for match in matches for name in match.could_be_from_charset]
    return [*(name for name in _LIKELY if name in fitting), *fitting, "utf_8"][0]
