"""The sheets of an xls, xlsx or ods file, as cells."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from tailreg._support.cells import CellGrid
from tailreg._support.checks import listing, suggestion
from tailreg.errors import ArgumentError, DataError, TailregError
from tailreg.io.reader._files import check_bytes, check_shape

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def sheet_grids(content: bytes, name: str, sheet: Any) -> dict[str, CellGrid]:
    """The chosen sheet, or else every visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_explained(name):
        if content.startswith(_ZIP):
            _check_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            titles = [
                facts.name
                for facts in book.sheets_metadata
                if facts.typ == SheetTypeEnum.WorkSheet
                and facts.visible == SheetVisibleEnum.Visible
            ]
        else:
            titles = [_title(sheet, book.sheet_names, name)]
        return {
            title: _grid(book.get_sheet_by_name(title), f"sheet {title!r} of {name}")
            for title in titles
        }


def _title(sheet: Any, titles: list[str], name: str) -> str:
    if (
        isinstance(sheet, Integral)
        and not isinstance(sheet, bool)
        and 0 <= int(sheet) < len(titles)
    ):
        return titles[int(sheet)]
    for title in titles:
        if title.strip().lower() == str(sheet).strip().lower():
            return title
    raise ArgumentError(
        f"{name} has no sheet {sheet!r}.{suggestion(sheet, titles)} Its sheets, counted from 0, "
        f"are {listing(map(repr, titles), 12)}."
    )


def _grid(sheet: Any, name: str) -> CellGrid:
    check_shape(sheet.height, sheet.width, name)
    top = sheet.start[0] if sheet.start else 0
    rows, lines = [], []
    for line, row in enumerate(sheet.to_python(), top + 1):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if cells.count("") < len(cells):
            rows.append(cells)
            lines.append(line)
    return CellGrid(name, rows, lines, "row")


def _check_archive(content: bytes, name: str) -> None:
    """Refuse what would exhaust memory, which the workbook's parser does not survive."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.namelist()
        if not any(member.startswith("xl/") or member == "content.xml" for member in members):
            raise DataError(f"{name} is a zip archive of {listing(members, 3)}. Unpack it first.")
        check_bytes(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
        for member in members:
            if "worksheets/" in member and member.endswith(".xml"):
                # A sheet is held as a full rectangle, so one far cell is enough.
                columns, rows = set(), set()
                for cell in _FILLED_CELL.finditer(archive.read(member)):
                    columns.add(cell[1])
                    rows.add(cell[2])
                width = max(map(_column_number, columns), default=0)
                check_shape(max(map(int, rows), default=0), width, name)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        yield
    except (TailregError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise DataError(
            f"{name} cannot be opened as a workbook ({str(error)[:100]}). It may be cut short, "
            "damaged or protected by a password. Save it again as xlsx or csv."
        ) from None
