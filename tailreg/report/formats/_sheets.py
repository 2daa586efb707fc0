"""csv and xlsx, in which numbers stay numbers and names never become formulas."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator
from numbers import Integral
from typing import Any

from tailreg.report._contents import Cell, Row, TableContents
from tailreg.report.formats import _layout
from tailreg.report.formats._layout import beneath, is_number, padded, plain

_FORMULA = re.compile(r"\s*[=+@\-＝＋＠－]")
# What stands beneath a number: one of these, or an interval's ends.
_SINGLE = {"se": "std. error", "t": "t statistic", "p": "p-value"}
_ENDS = ("lower", "upper")
_BRACKETS = {**dict.fromkeys(_SINGLE.values(), ("(", ")")), "lower": ("[", ","), "upper": ("", "]")}
_WIDEST_COLUMN = 50


def as_csv(table: TableContents) -> bytes:
    """One line of headings, then unrounded numbers: a file for programs to read."""
    has_panels = any(section.title for section in table.sections)
    rows = [
        (s.title, row, *line)
        for s in table.sections
        for row in s.rows
        for line in _lines(row, table)
    ]
    has_errors = any(kind != "estimate" for _, _, kind, _ in rows)

    def keys(panel: Any, label: Any, kind: str) -> list[Any]:
        labels = [panel, label] if has_panels else [label]
        return [*labels, kind] if has_errors else labels

    records = [[*keys("panel", table.stub, "statistic"), *_layout.full_headings(table)]]
    for title, row, kind, cells in rows:
        records.append([*keys(title, row.label, kind), *(cell.value for cell in cells)])
    text = io.StringIO()
    csv.writer(text).writerows([list(map(_csv_field, record)) for record in records])
    # Without the byte-order mark, Excel reads τ as two Latin letters.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def as_xlsx(table: TableContents) -> bytes:
    """The table as it prints. Stars and brackets are number formats, so cells still add up."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet, last, at = book.active, len(table.columns) + 1, 0
    sheet.title, sheet.sheet_view.showGridLines = "Table", False

    def put(column: int, value: Any, align: str = "left", **font: bool) -> Any:
        cell = sheet.cell(at, column)
        if is_number(value) and math.isfinite(value):
            cell.value = int(value) if isinstance(value, Integral) else float(value)
        elif text := _layout.number(value, 0) if is_number(value) else plain(value):
            cell.value = text
            cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(text))
        cell.font, cell.alignment = Font(name="Calibri", size=11, **font), Alignment(align)
        return cell

    def rule(first: int = 1, end: int = last) -> None:
        for column in range(first, end + 1):
            sheet.cell(at, column).border = Border(bottom=Side("thin"))

    for text in [table.title, *(f"{key}: {text}" for key, text in table.header)]:
        at += 1
        put(1, text, bold=at == 1)
    rule()
    if spans := _layout.groups(table):
        at, first = at + 1, 2
        for text, count in spans:
            put(first, text, "center", bold=True)
            sheet.merge_cells(None, at, first, at, first + count - 1)
            first += count
    at += 1
    for column, name in enumerate([table.stub, *table.columns], 1):
        put(column, plain(name), "left" if column == 1 else "center", bold=True)
    rule()
    for section in table.sections:
        if section.title:
            at += 1
            put(1, section.title, italic=True)
        for row in section.rows:
            for kind, cells in _lines(row, table):
                at += 1
                put(1, plain(row.label) if kind == "estimate" else None)
                for column, cell in enumerate(cells, 2):
                    written = put(column, cell.value, "right", bold=bool(cell.bold))
                    written.number_format = _number_format(cell, kind, table)
        rule()
    for note in table.notes:
        at += 1
        put(1, note)

    labels = [table.stub, *(row.label for section in table.sections for row in section.rows)]
    for column, name in enumerate([max(map(plain, labels), key=len), *table.columns], 1):
        width = min(max(len(plain(name)) + 2, table.digits + 12), _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(column)].width = width
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _lines(row: Row, table: TableContents) -> Iterator[tuple[str, list[Cell]]]:
    """The row, and a row for each kind of number that stands beneath it."""
    cells = padded(row, table)
    yield "estimate", cells
    names = {1: (_SINGLE.get(table.below, ""),), 2: _ENDS}
    below = [dict(zip(names.get(len(b), ()), b, strict=True)) for b in map(beneath, cells)]
    for kind in (*names[1], *_ENDS):
        if any(kind in known for known in below):
            pairs = zip(below, cells, strict=True)
            yield kind, [Cell(known.get(kind), digits=cell.digits) for known, cell in pairs]


def _csv_field(value: Any) -> str:
    if is_number(value):
        return (
            str(value) if isinstance(value, Integral) else repr(float(value)).replace("nan", "NaN")
        )
    text = plain(value)
    # A spreadsheet would run it, or read +1 as 1; the apostrophe is its own sign for text.
    return f"'{text}" if _FORMULA.match(text) else text


def _number_format(cell: Cell, kind: str, table: TableContents) -> str:
    value: Any = cell.value
    if not is_number(value) or not math.isfinite(value):
        return "General"
    places, style = _layout.notation(value, _layout.decimals(cell, table), cell.digits is not None)
    figures = f"0.{'0' * places}".rstrip(".") + ("E+00" if style == "e" else "")
    opening, closing = _BRACKETS.get(kind, ("", ""))
    suffix, mark = _layout.suffix_and_mark(cell)
    tail = closing + "*" * cell.stars + suffix + (mark and f" {mark}")
    # A backslash makes a character literal; _* is a space as wide as a star.
    before, after = ("".join(f"\\{char}" for char in text) for text in (opening, tail))
    after += "_*" * (3 - len(tail))
    return f"{before}{figures}{after};{before}-{figures}{after}"
