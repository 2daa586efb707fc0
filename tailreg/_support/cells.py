"""Cells as a file holds them, before anything is known of their meaning."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

# Trimmed text, "" where empty; in a workbook also a number, a date or a boolean.
Cell = Any


@dataclass(frozen=True)
class CellGrid:
    """The rows of a text file or a sheet that are not blank, padded to one width."""

    name: str
    rows: list[list[Cell]]
    # Each row's number, as an editor shows it.
    lines: list[int]
    unit: str = "line"
    # Text files only: what separates the cells, and how many each row had.
    separator: str | None = None
    widths: list[int] | None = None
    has_assumed_encoding: bool = False
    ends_mid_line: bool = False
    # Whether the first row is known to hold the names, and none other does.
    has_header: bool = False
    # The number of columns of the file to the left of these.
    left: int = 0
    may_be_dated: bool = True

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]} of {self.name}"

    def taken(self, rows: Sequence[int]) -> CellGrid:
        return replace(
            self,
            rows=[self.rows[row] for row in rows],
            lines=[self.lines[row] for row in rows],
            widths=self.widths and [self.widths[row] for row in rows],
        )


def padded(rows: Sequence[list[Cell]]) -> list[list[Cell]]:
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def carried_on(texts: Sequence[str]) -> list[str]:
    """Each blank filled from the text before it, as a merged cell has its text only once."""
    filled: list[str] = []
    for text in texts:
        filled.append(text or (filled[-1] if filled else ""))
    return filled


def text_of(cell: Cell) -> str:
    """A cell as one line of text, with 1990.0 as "1990"."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def quoted(cell: Cell) -> str:
    """A cell for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
