"""A date given as an argument, such as start="1990Q4", with no column to settle it."""

from __future__ import annotations

import datetime
from typing import Any

import pandas as pd

from tailreg.data._date_numbers import is_year
from tailreg.data._date_spellings import Stamp, spelled_date
from tailreg.data._grid import text_of


def period_of(when: Any, kind: str) -> pd.Period:
    """The span that `when` names, for data of this kind. ValueError unless it is beyond doubt."""
    text = text_of(when)
    stamp = spelled_date(text)
    if text.isdecimal() and is_year(text[:4]) and len(text) in (4, 6, 8):
        parts = [int(text[start : start + 2]) for start in range(4, len(text), 2)]
        stamp = Stamp("YMD"[len(parts)], int(text[:4]), *parts)
    if stamp is None or stamp.year < 100:
        # pandas knows years outside 1000 to 2999, which simulated data can reach.
        if not text[:4].isdecimal() or "." in text or 1000 <= int(text[:4]) < 3000:
            raise ValueError(text)
        return pd.Period(text)
    form, year, first, second = stamp
    if form == "Y":
        return pd.Period(year=year, freq="Y")
    if form == "Q" or (form == "n" and kind == "Q" and first <= 4):
        return pd.Period(year=year, quarter=first, freq="Q")
    if form == "H":
        return pd.Period(year=year, quarter=2 * first, freq="Q")
    if form == "W":
        return pd.Period(datetime.date.fromisocalendar(year, first, 7), freq="W")
    if form == "ab":
        if first != second and max(first, second) <= 12:
            raise ValueError(text)
        form, (first, second) = "D", sorted((first, second))
    return pd.Period(datetime.date(year, first, second), freq="D" if form == "D" else "M")
