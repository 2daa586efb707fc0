"""Tell a file's format from its content, and open it as grids of cells."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

from tailreg._support.cells import CellGrid
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader import _files, _objects, _workbooks
from tailreg.io.reader._delimited import text_grid

_PACKINGS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_FORMATS = {
    rb"<stata_dta>|[f-s][\0-\2]\x01": _objects.stata_grids,
    rb"PAR1.*[\0-\x08]": _objects.parquet_grids,
    rb"ARROW1\0|FEA1\0": _objects.feather_grids,
    rb"RD[AX][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n": _objects.r_grids,
    rb"MATLAB \d\.\d MAT-file": _objects.matlab_grids,
}
_XML_WORKBOOK = re.compile(rb"<(\w+:)?Workbook[^<>]*urn:schemas-microsoft-com:office:spreadsheet")


def grids_of(content: bytes, name: str, sheet: Any, encoding: Any) -> dict[str, CellGrid]:
    """The chosen sheet or object, or else all of them, by title."""
    content = _unpacked(content, name)
    if _workbooks.is_workbook(content):
        return _workbooks.sheet_grids(content, name, sheet)
    start = content[:4096]
    for signature, opened in _FORMATS.items():
        if re.match(signature, start, re.DOTALL):
            return opened(content, name, sheet)
    if _XML_WORKBOOK.search(start.replace(b"\0", b"")):
        return _workbooks.xml_grids(content, name, sheet)
    if sheet not in (None, 0):
        raise ArgumentError(f"{name} is a text file, which has no sheets. Leave out sheet=.")
    return {name: text_grid(content, name, encoding)}


def _unpacked(content: bytes, name: str) -> bytes:
    for signature, opened in _PACKINGS.items():
        if re.match(signature, content):
            try:
                with opened(io.BytesIO(content)) as file:
                    content = file.read(_files.BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise DataError(f"{name} is damaged or cut short. Get the file again.") from None
            _files.check_bytes(len(content), f"{name}, unpacked,")
            break
    return content
