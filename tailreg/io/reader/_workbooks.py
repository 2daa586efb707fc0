"""The sheets of an xls, xlsx or ods file, or of Excel 2003's XML, as cells."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from tailreg._support.cells import Cell, CellGrid
from tailreg._support.checks import listing
from tailreg.errors import DataError
from tailreg.io.reader._files import check_bytes, check_shape, chosen_title, damage_explained

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML = "{urn:schemas-microsoft-com:office:spreadsheet}"
_REMEDY = "Save it again as xlsx or csv, with no password."
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def sheet_grids(content: bytes, name: str, sheet: Any) -> dict[str, CellGrid]:
    """The chosen sheet, or else every visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damage_explained(name, "a workbook", _REMEDY):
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
            titles = [chosen_title(sheet, book.sheet_names, name)]
        return {
            title: _grid(book.get_sheet_by_name(title), f"sheet {title!r} of {name}")
            for title in titles
        }


def xml_grids(content: bytes, name: str, sheet: Any) -> dict[str, CellGrid]:
    """As `sheet_grids`, for the XML that statistical offices export under the suffix .xls."""
    with damage_explained(name, "a workbook", _REMEDY):
        if b"<!ENTITY" in content.replace(b"\0", b""):
            raise ValueError("it defines entities, which no spreadsheet does")
        book = ElementTree.fromstring(content.lstrip())
        sheets = {s.get(f"{_XML}Name", ""): s for s in book.iter(f"{_XML}Worksheet")}
        titles = list(sheets) if sheet is None else [chosen_title(sheet, list(sheets), name)]
        return {title: _xml_grid(sheets[title], f"sheet {title!r} of {name}") for title in titles}


def _xml_grid(sheet: ElementTree.Element, name: str) -> CellGrid:
    rows: dict[int, dict[int, Cell]] = {}
    line = 0
    for row in sheet.iter(f"{_XML}Row"):
        line, column = int(row.get(f"{_XML}Index", line + 1)), 0
        for cell in row.findall(f"{_XML}Cell"):
            column = int(cell.get(f"{_XML}Index", column + 1))
            if (value := _xml_value(cell.find(f"{_XML}Data"))) != "":
                rows.setdefault(line, {})[column] = value
            column += int(cell.get(f"{_XML}MergeAcross", 0))
        line += int(row.get(f"{_XML}Span", 0))
    width = max(map(max, rows.values()), default=0)
    check_shape(len(rows), width, name)
    cells = [[row.get(j + 1, "") for j in range(width)] for row in rows.values()]
    return CellGrid(name, cells, list(rows), "row")


def _xml_value(data: ElementTree.Element | None) -> Cell:
    if data is None or not (text := "".join(data.itertext()).strip()):
        return ""
    kind = data.get(f"{_XML}Type")
    if kind == "DateTime":
        return datetime.date.fromisoformat(text[:10])
    return float(text) if kind == "Number" else text == "1" if kind == "Boolean" else text


def _grid(sheet: Any, name: str) -> CellGrid:
    check_shape(sheet.height, sheet.width, name)
    top, left = sheet.start or (0, 0)
    rows, lines = [], []
    for line, row in enumerate(sheet.to_python(), top + 1):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if cells.count("") < len(cells):
            rows.append(cells)
            lines.append(line)
    return CellGrid(name, rows, lines, "row", left=left)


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
