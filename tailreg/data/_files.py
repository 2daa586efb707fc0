"""The bytes of a file, and the limits on a file's size."""

from __future__ import annotations

import os
import stat
from pathlib import Path
from typing import Any

from tailreg._support.checks import suggestion
from tailreg._support.limits import refuse_beyond
from tailreg.errors import ArgumentError, DataError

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
    raise DataError(f"{file} is {kind}. Give the path of a csv, txt, xls or xlsx file.")


def check_bytes(size: int, name: str) -> None:
    refuse_beyond(size, BYTES, f"The number of bytes to read from {name}", _TOO_LARGE)


def check_shape(rows: int, columns: float, name: str) -> None:
    refuse_beyond(rows, ROWS, f"The number of rows to read from {name}", _TOO_LARGE)
    refuse_beyond(columns, COLUMNS, f"The number of columns to read from {name}", _TOO_LARGE)
    refuse_beyond(rows * columns, CELLS, f"The number of cells to read from {name}", _TOO_LARGE)


def _stream_content(stream: Any) -> bytes:
    try:
        content = stream.read(BYTES + 1)
    except (OSError, ValueError) as error:
        raise DataError(f"The open file cannot be read: {error}. Give its path instead.") from None
    check_bytes(len(content), "the file")
    return content.encode(errors="replace") if isinstance(content, str) else bytes(content)
