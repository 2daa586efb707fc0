"""Cells as numbers, with the decimal mark settled by the whole column."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real

import numpy as np

from tailreg._support.cells import Cell, quoted
from tailreg._support.types import Floats, Mask
from tailreg.errors import DataError

DASHES = {"-", "--", "---", "–", "—", "−"}
_MISSING = DASHES | {
    *("", ".", "..", "...", "....", "…", ":", "na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat"),
    *("null", "none", "missing", "nd", "n.d.", "n/d", "(na)", "#na", "#n/a", "#n/a n/a", "#nv"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", ": c", ": z", ": u"),
}
_LONGEST = 64
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-|]")
_NO_THOUSANDS = re.compile(r"\.(?!\d{3}\|)|\|[-+]?0?\.|\d{4}\.")
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹])"
# The closing letter or star marks a provisional, revised or estimated value.
_DECORATED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?{_CURRENCY}? ?(?P<inner>[-+(])?"
    r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<power>[eE][-+]?\d{1,3})?"
    rf" ?(?:%|{_CURRENCY})?(?P<close>[-)])?(?: ?%| [pre]| ?\([pre]\)| ?\*+)?",
    re.ASCII,
)
_SPELLINGS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
_LOOKALIKES = str.maketrans("−–’", "--'")


def is_missing(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.lower() in _MISSING
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def is_number(cell: Cell) -> bool:
    return not is_missing(cell) and both_readings(cell) != (None, None)


def both_readings(cell: Cell) -> tuple[float | None, float | None]:
    """The value if the decimal mark is a point, and if it is a comma; None where it is invalid."""
    if is_missing(cell):
        return math.nan, math.nan
    if not isinstance(cell, str):
        value = float(cell) if isinstance(cell, Real | Decimal) else None
        return (None, None) if isinstance(cell, bool) else (value, value)
    if len(cell) > _LONGEST:
        return None, None
    if not cell.isascii():
        # A raised digit is a footnote's mark, which normalising would turn into a digit.
        cell = unicodedata.normalize("NFKC", cell.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹")).translate(_LOOKALIKES)
    if re.fullmatch(r"[-+]?inf(inity)?", cell, re.IGNORECASE | re.ASCII):
        return float(cell), float(cell)
    parts = _DECORATED.fullmatch(cell)
    if not parts:
        return None, None
    signs = "".join(filter(None, parts.group("open", "sign", "inner", "close")))
    if signs not in ("", "+", "-", "()"):
        return None, None

    def reading(mark: str) -> float | None:
        match = _SPELLINGS[mark].fullmatch(parts["digits"])
        if not match or not (match[1] or match[2]) or mark in match[1]:
            return None
        whole = re.sub(r"\D", "", match[1])
        size = float(f"{whole or 0}.{match[2] or 0}{parts['power'] or ''}")
        return size if signs in ("", "+") else -size

    return reading("."), reading(",")


@dataclass(frozen=True)
class Readings:
    """A column under each decimal mark."""

    cells: Sequence[Cell]
    values: dict[str, Floats]
    invalid: dict[str, Mask]

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> Readings:
        if plain := cls._of_plain(cells):
            return plain
        known = {cell: both_readings(cell) for cell in set(cells) if isinstance(cell, str)}
        pairs = [known.get(cell) or both_readings(cell) for cell in cells]
        both = np.array(pairs, dtype=object).reshape(-1, 2).T
        invalid = both == None  # noqa: E711
        values = np.where(invalid, np.nan, both).astype(float)
        return cls(cells, {".": values[0], ",": values[1]}, {".": invalid[0], ",": invalid[1]})

    @classmethod
    def _of_plain(cls, cells: Sequence[Cell]) -> Readings | None:
        """The quick way, for numbers as programs write them."""
        types = set(map(type, cells))
        if types == {str}:
            text = f"|{'|'.join(cells)}|"
            if _NOT_PLAIN.search(text) or ("." in text and not _NO_THOUSANDS.search(text)):
                return None
        elif not types <= {float, int, str} or any(c for c in cells if type(c) is str):
            return None
        try:
            values = np.array([math.nan if cell == "" else float(cell) for cell in cells])
        except ValueError:
            return None
        valid = pointed = np.zeros(len(cells), dtype=bool)
        if types == {str} and "." in text:
            pointed = np.array(["." in cell for cell in cells])
        return cls(cells, {".": values, ",": values}, {".": valid, ",": pointed})

    @cached_property
    def is_text(self) -> Mask:
        return self.invalid["."] & self.invalid[","]

    @cached_property
    def count(self) -> int:
        """The number of cells that hold a number."""
        return int((~np.isnan(self.values["."]) | ~np.isnan(self.values[","])).sum())

    @property
    def is_numeric(self) -> bool:
        """Whether numbers make up at least half of what is not missing."""
        return self.count >= self.is_text.sum()

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that the cells prove, or most of them if they disagree."""
        point, comma = self.invalid[","].sum(), self.invalid["."].sum()
        if point == comma:
            return None if point == self.is_text.sum() else "."
        return "." if point > comma else ","

    def settled(
        self,
        name: str,
        place: Callable[[int], str],
        decimal: str | None = None,
        elsewhere: str | None = None,
        separator: str | None = None,
        is_file: bool = False,
    ) -> Floats:
        """The numbers. `elsewhere` is the mark that the file's other columns prove."""
        mark = decimal or self.mark or elsewhere or self._unproven_mark(name, place, separator)
        for row in np.flatnonzero(self.invalid[mark])[:1].tolist():
            cell = quoted(self.cells[row])
            if self.is_text[row]:
                remedy = (
                    f" tr.read can do that with replace={{{cell}: None}}, or leave the column out: "
                    "name the others with columns=."
                )
                raise DataError(
                    f"{name!r} looks numeric but holds the text {cell} at {place(row)}. Correct "
                    "the cell, or leave it empty if the value is missing."
                    + (remedy if is_file else "")
                )
            raise DataError(
                f"{name!r} has the decimal mark {mark!r}, but holds {cell} at {place(row)}. "
                + ("Check decimal=." if decimal else "Correct the cell.")
            )
        self._refuse_mixed_percent(name, place, self.values[mark])
        return self.values[mark]

    def _refuse_mixed_percent(self, name: str, place: Callable[[int], str], values: Floats) -> None:
        """5% is read as 5, so 0.04 beside it may be a hundred times too small."""
        marked = np.array([isinstance(cell, str) and "%" in cell for cell in self.cells], bool)
        sizes = np.nan_to_num(np.abs(values))
        plain = np.flatnonzero(~marked & (sizes > 0))
        if not (marked.any() and plain.size):
            return
        is_stored = any(isinstance(self.cells[row], float) for row in plain.tolist())
        if is_stored or np.median(sizes[plain]) < np.median(sizes[marked]) / 10:
            row = int(marked.argmax())
            raise DataError(
                f"{name!r} holds the text {quoted(self.cells[row])} at {place(row)} among numbers, "
                "which may be fractions or percentages. Write them all in one way."
            )

    def _unproven_mark(self, name: str, place: Callable[[int], str], separator: str | None) -> str:
        point, comma = self.values["."], self.values[","]
        differing = np.flatnonzero((point < comma) | (point > comma))
        if not differing.size:
            return "."
        marks = {"." if "." in self.cells[row] else "," for row in differing.tolist()}
        # 987 beside 1,012 is a series that passes a thousand, not one that falls to 1.
        passes_thousand = (np.abs(point[point == comma]) >= 100).any() and (
            np.minimum(np.abs(point), np.abs(comma))[differing].min() < 10
        )
        if marks == {"."} and (separator == "," or not (separator == ";" or passes_thousand)):
            return "."
        if marks == {","} and passes_thousand:
            return "."
        row = int(differing[0])
        raise DataError(
            f"{quoted(self.cells[row])} in {name!r}, at {place(row)}, could be {point[row]:g} or "
            f"{comma[row]:g}, and no other cell settles it. Read the file with "
            "tr.read(path, decimal='.') or decimal=','."
        )
