"""A text file's bytes as text."""

from __future__ import annotations

import codecs
import re
from typing import Any

from tailreg.errors import ArgumentError, DataError

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_INVISIBLE = re.compile("[\0\x1a\ufeff\u200b\u200e\u200f]|\x1b\\[[0-9;]{0,20}m")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_OTHER_FORMATS = {
    r"<stata_dta>": "a Stata file. Load it with pandas.read_stata and pass the frame",
    r"PAR1": "a Parquet file. Load it with pandas.read_parquet and pass the frame",
    r"%PDF": "a PDF file. Get the table as csv or xlsx",
    r"(?i)<(!doctype|html|head|body|table|meta|\?xml|!--|script|div)": (
        "a web page or XML, not a table. If it holds one, save that as csv or xlsx"
    ),
    r'\{\s*"|\[\s*[\[{]': "JSON. Load it with pandas.read_json and pass the frame",
}


def decode(content: bytes, name: str, encoding: Any) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    is_assumed = False
    if encoding := encoding or _marked_encoding(content):
        try:
            text = content.decode(encoding)
        except (LookupError, TypeError):
            raise ArgumentError(
                f"encoding={encoding!r} is not known. Give a name such as 'cp1251'."
            ) from None
        except UnicodeError:
            raise DataError(
                f"{name} is not valid {encoding}. It may be cut short, or need another encoding=."
            ) from None
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            # Digits and dates are the same in every code page. Only names can come out wrong.
            text, is_assumed = content.decode(errors="surrogateescape").translate(_WESTERN), True
    text = _INVISIBLE.sub("", text)
    start = text[:4096].lstrip()
    for signature, description in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise DataError(f"{name} is {description}.")
    if len(_CONTROL.findall(start)) > 2 + len(start) / 100:
        raise DataError(f"{name} is neither text nor a workbook. Save it as csv or xlsx.")
    return text, is_assumed


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
