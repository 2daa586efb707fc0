"""Columns of plain numbers that stand for dates: 1990, 199001, 1990.25, Excel's serials."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from tailreg._support.types import Floats
from tailreg.dates._spellings import Stamp

_FIRST_YEAR, _LAST_YEAR = 1200, 2500
# Serials of 1927 to 2119. Smaller numbers are more likely to count rows.
_SERIALS = (10_000, 80_000)
# Two decimals, rounded or cut, are enough to tell the months apart.
_ROUNDING = 0.0075


def is_year(text: str) -> bool:
    return len(text) == 4 and text.isdecimal() and _FIRST_YEAR <= int(text) <= _LAST_YEAR


def numbered_dates(texts: Sequence[str]) -> list[Stamp] | None:
    """The dates, if one convention fits every number."""
    texts = [text.replace(",", ".") for text in texts]
    values = np.array(texts, dtype=float)
    whole = values.astype(np.int64)
    if all(re.fullmatch(r"(0[1-9]|1[0-2])\.(19|20)\d\d", text) for text in texts):
        return [Stamp("nn", int(text[3:]), int(text[:2])) for text in texts]
    if _are_years(whole):
        return _decimal_years(whole.tolist(), values - whole, texts)
    if (values == whole).all():
        numbers = whole.tolist()
        if _are_years(whole // 10_000):
            return [Stamp("D", n // 10_000, n // 100 % 100, n % 100) for n in numbers]
        if _are_years(whole // 100):
            return [Stamp("nn", n // 100, n % 100) for n in numbers]
        annual = whole < 10_000
        if annual.sum() > 1 and _are_years(np.where(annual, whole, whole // 100)):
            # Kenneth French's files have the years below the months.
            return [Stamp("Y", n) if n < 10_000 else Stamp("nn", *divmod(n, 100)) for n in numbers]
        if _are_years(whole // 10) and np.isin(whole % 10, (1, 2, 3, 4)).all():
            steps = np.diff(np.unique(whole // 10 * 4 + whole % 10))
            if steps.size and np.median(steps) == 1:
                return [Stamp("Q", n // 10, n % 10) for n in numbers]
    if whole.min() >= 1 and np.median(whole) >= _SERIALS[0] and whole.max() <= _SERIALS[1]:
        # Excel counts a 29 February 1900.
        days = (date(1899, 12, 30) + timedelta(n + (n < 60)) for n in whole.tolist())
        return [Stamp("D", day.year, day.month, day.day) for day in days]
    return None


def _are_years(numbers: np.ndarray) -> bool:
    return bool(((numbers >= _FIRST_YEAR) & (numbers <= _LAST_YEAR)).all())


def _decimal_years(years: list[int], parts: Floats, texts: Sequence[str]) -> list[Stamp] | None:
    def stamps(kind: str, periods: Sequence[float] | Floats) -> list[Stamp]:
        return [Stamp(kind, year, int(n)) for year, n in zip(years, periods, strict=True)]

    if not parts.any():
        return [Stamp("Y", year) for year in years]
    # Fractions of the year, at the start or the middle of each period.
    for kind, count, offset in (("Q", 4, 0), ("M", 12, 0), ("Q", 4, 0.5), ("M", 12, 0.5)):
        periods = np.round(parts * count - offset)
        fits = np.abs(parts - (periods + offset) / count) < _ROUNDING
        if fits.all() and periods.max() < count and len(set(periods)) > 1:
            return stamps(kind, periods + 1)
    # 1990.01 to 1990.12, where a spreadsheet shows October as 1990.1.
    hundredths = np.round(parts * 100, 6)
    if np.isin(hundredths, range(1, 13)).all():
        return stamps("nn", hundredths) if (hundredths != 10).any() else None
    after_point = [int(text.partition(".")[2] or 0) for text in texts]
    return stamps("n", after_point) if all(1 <= n <= 12 for n in after_point) else None
