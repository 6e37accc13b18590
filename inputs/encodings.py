"""Text in whichever encoding it was saved."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return _WINDOWS[error.object[error.start]], error.start + 1


# Byte by byte, so that a file joined from UTF-8 and Windows parts is read whole.
codecs.register_error("rorac-windows", _as_windows)


def detect_encoding(start: bytes) -> tuple[str, str]:
    """The `encoding` and `errors` that decode a file which starts with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, "strict"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le"), "strict"
    return "utf-8-sig", "rorac-windows"
