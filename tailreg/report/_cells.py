"""The parts of a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass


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
    # Statistics at the foot, such as the sample's size, which `keep=` leaves in place.
    is_foot: bool = False


def stars(pvalue: float) -> int:
    """3 for 1%, 2 for 5%, 1 for 10%."""
    return 0 if math.isnan(pvalue) else int(pvalue < 0.01) + int(pvalue < 0.05) + int(pvalue < 0.1)


STARS_NOTE = "* 10%, ** 5%, *** 1%."
