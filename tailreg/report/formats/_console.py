"""Text in the characters that the output stream can encode, as Windows needs when it redirects."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Callable

from tailreg.report._contents import TableContents, reworded
from tailreg.report.formats import _text
from tailreg.report.formats._layout import plain

_SPELLINGS = {
    **{"√": "sqrt ", "†": "+", "‡": "++", "±": "+/-", "·": "*", "×": "x", "÷": "/", "−": "-"},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "∞": "inf", "→": "->", "←": "<-", "∆": "Delta"},
    **{"–": "-", "—": "--", "‘": "'", "’": "'", "“": '"', "”": '"', "′": "'", "•": "*", "⁄": "/"},
    **{"€": "EUR", "£": "GBP", "°": "deg", "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE"},
    **{"ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i", "λ": "lambda", "Λ": "Lambda"},
    **{char: f"^{i}" for i, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}


class Printable(str):
    """Text that is whole when it is written or compared, and respelt only by `print`."""

    printed: str

    def __str__(self) -> str:
        return self.printed


def render(table: TableContents) -> str:
    """Names are respelt before the columns are laid out, so that these stay aligned."""
    encoding = _encoding()
    if encoding is None:
        return _text.render(table)
    return _text.render(reworded(table, lambda text: _respelt(plain(text), encoding)))


def printable(text: str, respell: Callable[[], str] | None = None) -> str:
    """An export that can be printed. HTML and Markdown have references for any character."""
    encoding = _encoding()
    if encoding is None or text.isascii():
        return text
    result = Printable(text)
    result.printed = (
        respell() if respell else text.encode(encoding, "xmlcharrefreplace").decode(encoding)
    )
    return result


def _encoding() -> str | None:
    """None if the stream takes any character."""
    encoding = getattr(sys.stdout, "encoding", None)
    try:
        "τ\U0001d70f".encode(encoding or "utf-8")
    except UnicodeError:
        return encoding
    except (LookupError, TypeError):
        return "ascii"
    return None


def _respelt(text: str, encoding: str) -> str:
    if text.isascii():
        return text
    return "".join(_character(char, encoding) for char in unicodedata.normalize("NFC", text))


def _character(char: str, encoding: str) -> str:
    size = len(char.encode(encoding, "ignore"))
    # East Asian encodings have τ and ±, but their fonts disagree on how wide these are.
    if size == 1 or (size and unicodedata.east_asian_width(char) in "WF"):
        return char
    spelling = "".join(map(_spelling, char if char in _SPELLINGS else _parts(char)))
    if spelling.isascii():
        return spelling
    return char.encode(encoding, "backslashreplace").decode(encoding)


def _parts(char: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", char) if not unicodedata.combining(c))


def _spelling(char: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER .*?(\w+)", unicodedata.name(char, ""))
    if char in _SPELLINGS or not greek:
        return _SPELLINGS.get(char, char)
    return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
