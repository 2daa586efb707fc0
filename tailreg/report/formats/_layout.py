"""What the formats share: numbers as text, and a table as lines of entries."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from tailreg.report._contents import Cell, Row, TableContents
from tailreg.report._math import Math

_SMALLEST_FIXED, _LARGEST_FIXED = 1e-4, 1e7
_LARGEST_COUNT = 1e12
_FOOTNOTE_MARKS = "†‡§¶"
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


@dataclass(frozen=True)
class Entry:
    """A cell as text. A column is aligned where `whole` meets `rest`: at the decimal point."""

    whole: str = ""
    rest: str = ""
    stars: int = 0
    suffix: str = ""
    bold: bool = False
    is_word: bool = False
    is_interval: bool = False
    # A footnote's mark, which stands apart from the stars.
    mark: str = ""

    @property
    def tail(self) -> str:
        return self.rest + "*" * self.stars + self.suffix


@dataclass(frozen=True)
class Line:
    label: str
    entries: Sequence[Entry]
    # True for the line of brackets, which must stay with the line above.
    is_below: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    lines: Sequence[Line]


def plain(text: Any) -> str:
    """Text on one line, without the control characters that some format would act on."""
    if isinstance(text, Math):
        return text
    return "" if text is None else _CONTROLS.sub(" ", str(text))


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.bool_)


def decimals(cell: Cell, table: TableContents) -> int:
    if cell.digits is not None:
        return cell.digits
    return 0 if isinstance(cell.value, Integral) else table.digits


def notation(value: float, digits: int, is_fixed: bool = False) -> tuple[int, str]:
    """Decimals, and "f" or "e", such that a number neither shows as zero nor runs on.

    A cell fixed at one decimal or none is a count or a percentage, whose scale the reader knows.
    """
    size, exponential = abs(float(value)), (max(digits - 1, 1), "e")
    if is_fixed and digits <= 1:
        return exponential if size >= _LARGEST_COUNT else (digits, "f")
    if size >= _LARGEST_FIXED:
        return exponential
    if size == 0 or round(size, digits) > 0:
        return digits, "f"
    return (-math.floor(math.log10(size)), "f") if size >= _SMALLEST_FIXED else exponential


def number(value: float, digits: int, is_fixed: bool = False) -> str:
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "inf" if value > 0 else "-inf"
    places, kind = notation(value, digits, is_fixed)
    text = f"{float(value):.{places}{kind}}"
    return text.lstrip("-") if float(text) == 0 else text


def padded(row: Row, table: TableContents) -> list[Cell]:
    """A cell for each column."""
    return [*row.cells, *[Cell(None)] * (len(table.columns) - len(row.cells))]


def beneath(cell: Cell) -> tuple[float, ...]:
    """Nothing, a standard error, or an interval's ends. What is unknown counts as nothing."""
    values = () if cell.below is None else tuple(map(float, np.ravel(cell.below)))
    return () if all(map(math.isnan, values)) else values


def suffix_and_mark(cell: Cell) -> tuple[str, str]:
    """A unit such as %, and a footnote's mark."""
    suffix = plain(cell.suffix).rstrip(_FOOTNOTE_MARKS)
    return suffix, plain(cell.suffix)[len(suffix) :]


def groups(table: TableContents) -> list[tuple[str, int]]:
    """The headings over groups of columns, made to cover every column; or none."""
    spans = [(plain(text), count) for text, count in table.spanners if count]
    uncovered = len(table.columns) - sum(count for _, count in spans)
    return [*spans, ("", uncovered)] if spans and uncovered > 0 else spans


def group_of_each(table: TableContents) -> list[str]:
    names = [text for text, count in groups(table) for _ in range(count)]
    return names or [""] * len(table.columns)


def full_headings(table: TableContents) -> list[str]:
    """For formats with one line of headings."""
    pairs = zip(group_of_each(table), map(plain, table.columns), strict=True)
    return [": ".join(filter(None, pair)) for pair in pairs]


def panels(table: TableContents) -> list[Panel]:
    return [
        Panel(plain(section.title), [line for row in section.rows for line in _lines(row, table)])
        for section in table.sections
        if section.rows
    ]


def paragraphs(table: TableContents) -> list[list[str]]:
    """What a paper prints under a table, as sentences: the header's lines, then the notes."""
    about = [f"{plain(key)}: {plain(text).rstrip('.')}." for key, text in table.header]
    return [texts for texts in (about, list(map(plain, table.notes))) if any(texts)]


def by_column(body: Sequence[Panel], count: int) -> list[list[Entry]]:
    return [[line.entries[j] for panel in body for line in panel.lines] for j in range(count)]


def _lines(row: Row, table: TableContents) -> Iterator[Line]:
    cells = padded(row, table)
    yield Line(plain(row.label), [_entry(cell, table) for cell in cells])
    if any(map(beneath, cells)):
        yield Line("", [_brackets(cell, table) for cell in cells], is_below=True)


def _entry(cell: Cell, table: TableContents) -> Entry:
    value: Any = cell.value
    if value is None:
        return Entry()
    suffix, mark = suffix_and_mark(cell)
    marks = int(cell.stars), suffix, bool(cell.bold)
    if not is_number(value):
        return Entry(plain(value), "", *marks, is_word=True, mark=mark)
    if math.isnan(value):
        return Entry("NaN", is_word=True)
    whole, point, rest = number(value, decimals(cell, table), cell.digits is not None).partition(
        "."
    )
    return Entry(whole, point + rest, *marks, is_word=math.isinf(value), mark=mark)


def _brackets(cell: Cell, table: TableContents) -> Entry:
    digits = table.digits if cell.digits is None else cell.digits
    texts = [number(value, digits) for value in beneath(cell)]
    if len(texts) == 1 and table.below == "p":
        (pvalue,), digits = beneath(cell), max(digits, 2)
        least = 10.0**-digits
        texts = [f"<{least:.{digits}f}" if pvalue < least else f"{pvalue:.{digits}f}"]
    if len(texts) != 1:
        return Entry(f"[{', '.join(texts)}]", is_word=True, is_interval=True) if texts else Entry()
    whole, point, rest = texts[0].partition(".")
    return Entry(f"({whole}", f"{point}{rest})")
