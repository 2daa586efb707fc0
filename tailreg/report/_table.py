"""The one table structure behind every printed result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Cell:
    """A number or a word. None and NaN are blank and "NaN"."""

    value: float | str | None
    stars: int = 0
    # Shown in brackets beneath: a standard error, or the two ends of an interval.
    below: float | tuple[float, float] | None = None
    bold: bool = False
    # Fixes the decimals, as 0 does for a count, whatever the table's setting.
    digits: int | None = None
    # Text after the number, such as "%" or a footnote's mark.
    suffix: str = ""


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Section:
    """Rows between two rules, such as one horizon's panel."""

    rows: Sequence[Row]
    title: str | None = None


def stars(pvalue: float) -> int:
    """3 for 1%, 2 for 5%, 1 for 10%."""
    return 0 if math.isnan(pvalue) else int(pvalue < 0.01) + int(pvalue < 0.05) + int(pvalue < 0.1)


STARS_NOTE = "* 10%, ** 5%, *** 1%."


@dataclass(frozen=True, repr=False)
class Table:
    """A finished table."""

    title: str
    columns: Sequence[str]
    sections: Sequence[Section]
    # Lines such as ("Target", "mean of gdp over t+1..t+4") above the body.
    header: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    # The heading over the row labels.
    stub: str = ""
    # Headings over groups of columns: (text, number of columns).
    spanners: Sequence[tuple[str, int]] = ()
    digits: int = 3

    def __repr__(self) -> str:
        from tabulate import tabulate

        body = []
        for row in (row for section in self.sections for row in section.rows):
            body.append([row.label, *(f"{c.value:.3f}{'*' * c.stars}" for c in row.cells)])
        lines = [self.title, *(f"{key}: {text}" for key, text in self.header)]
        return "\n".join([*lines, tabulate(body, [self.stub, *self.columns]), *self.notes])

    def to_frame(self) -> pd.DataFrame:
        rows = [row for section in self.sections for row in section.rows]
        values = [[cell.value for cell in row.cells] for row in rows]
        return pd.DataFrame(values, index=[row.label for row in rows], columns=list(self.columns))


class Tabular:
    """A result that prints, and exports, as its summary."""

    def summary(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())
