"""A file's bytes, the limits on their size, and their decoding as text."""

from __future__ import annotations

import codecs
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

from tailreg._support.checks import listing, suggestion
from tailreg._support.limits import refuse_beyond
from tailreg.errors import ArgumentError, DataError, TailregError

BYTES = 200_000_000
CELLS = 10_000_000
ROWS = 1_000_000
COLUMNS = 50_000
_TOO_LARGE = "Cut the file down, or load it with pandas or polars and pass the frame."


def file_content(path: Any) -> tuple[bytes, str]:
    """The bytes of a path or an open file, and what messages call it."""
    if hasattr(path, "read"):
        return _stream_content(path), os.path.basename(str(getattr(path, "name", "the file")))
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be a file's path, not {type(path).__name__}.")
    text = os.fsdecode(path)
    if "://" in text[:12]:
        raise ArgumentError(f"{text} is an address. Download the file, and give its path.")
    file = Path(os.path.expanduser(text))
    try:
        facts = file.stat()
        if stat.S_ISREG(facts.st_mode) and facts.st_size <= BYTES:
            return file.read_bytes(), file.name
    except FileNotFoundError:
        beside = os.listdir(file.parent) if os.access(file.parent, os.R_OK) else []
        raise DataError(
            f"There is no file {file.absolute()}.{suggestion(file.name, beside[:5000])}"
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"{text[:200]!r} cannot be opened: {cause}.") from None
    check_bytes(facts.st_size, file.name)
    kind = "a folder" if stat.S_ISDIR(facts.st_mode) else "not an ordinary file"
    raise DataError(f"{file} is {kind}. Give the path of a data file.")


def check_bytes(size: int, name: str) -> None:
    refuse_beyond(size, BYTES, f"The number of bytes to read from {name}", _TOO_LARGE)


def check_shape(rows: int, columns: float, name: str, cells: float | None = None) -> None:
    refuse_beyond(rows, ROWS, f"The number of rows to read from {name}", _TOO_LARGE)
    refuse_beyond(columns, COLUMNS, f"The number of columns to read from {name}", _TOO_LARGE)
    cells = rows * columns if cells is None else cells
    refuse_beyond(cells, CELLS, f"The number of cells to read from {name}", _TOO_LARGE)


def chosen_title(sheet: Any, titles: list[str], name: str) -> str:
    """The title of the sheet or object that sheet= means."""
    is_position = isinstance(sheet, Integral) and not isinstance(sheet, bool)
    if is_position and 0 <= sheet < len(titles):
        return titles[sheet]
    if str(sheet) in titles:
        return str(sheet)
    for title in titles:
        if title.strip().lower() == str(sheet).strip().lower():
            return title
    raise ArgumentError(
        f"{name} has no sheet {sheet!r}.{suggestion(sheet, titles)} Its sheets, counted from 0, "
        f"are {listing(map(repr, titles), 12)}."
    )


@contextmanager
def damage_explained(name: str, kind: str, remedy: str) -> Iterator[None]:
    """Whatever a format's library raises, as an error about the file."""
    try:
        yield
    except (TailregError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise DataError(
            f"{name} cannot be opened as {kind} ({str(error)[:100] or type(error).__name__}). It "
            f"may be cut short or damaged. {remedy}"
        ) from None


def _stream_content(stream: Any) -> bytes:
    try:
        content = stream.read(BYTES + 1)
    except (OSError, ValueError) as error:
        raise DataError(f"The open file cannot be read: {error}. Give its path instead.") from None
    check_bytes(len(content), "the file")
    return content.encode(errors="replace") if isinstance(content, str) else bytes(content)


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
    if re.match(rb"\x80[\2-\5]", content):
        raise DataError(
            f"{name} is a pickle, which can run code when it is opened. If you trust it, load it "
            "with pandas.read_pickle and pass the frame."
        )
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
