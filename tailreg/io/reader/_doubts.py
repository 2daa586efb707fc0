"""Warnings about what can be read as it stands, but probably means something else."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable
from itertools import groupby

import numpy as np
import pandas as pd

from tailreg._support.notices import warn
from tailreg._support.types import Floats
from tailreg.errors import DataWarning
from tailreg.io.reader._dates import KIND_WORDS, is_ordered
from tailreg.io.reader._numbers import DASHES, Readings, is_missing

_CODES = {-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, -999999, 9999, 99999, 999999}
# The least and most days between two rows of each frequency.
_PACES = {"Y": (360, 371), "Q": (84, 98), "M": (28, 35), "W": (7, 7), "D": (1, 4)}
_SLOWER = {"M": {"Y": 12, "Q": 3}, "Q": {"Y": 4}}
_RUN = 4
_HALF_CENTURY = 18_000


def note_dashes(name: str, column: Readings, file: str) -> None:
    blanks = {column.cells[row] for row in np.flatnonzero(np.isnan(column.values["."])).tolist()}
    if blanks & DASHES and any(cell and is_missing(cell) for cell in blanks - DASHES):
        warn(
            f"{name!r} in {file} has dashes beside another mark for missing values. Both were "
            "read as missing. If a dash means zero, read the file with "
            f"replace={{{min(blanks & DASHES)!r}: 0}}; if not, with None for 0.",
            DataWarning,
            cause=f"dashes in {file}",
        )


def note_missing_code(name: str, values: Floats, place: Callable[[int], str]) -> None:
    """A number such as -999, far from all the others."""
    present = values[~np.isnan(values)]
    for code in _CODES.intersection((present.min(), present.max()) if present.size else ()):
        others = present[present != code]
        is_repeated = others.size < present.size - 1
        if others.size > 2 and (others / code).max() < (0.6 if is_repeated else 0.25):
            warn(
                f"{name!r} holds {code:g} at {place(int(np.argmax(values == code)))}, which was "
                "read as a number. If it marks a missing value, read the file with "
                f"replace={{{code:g}: None}}.",
                DataWarning,
                cause=f"code {code}",
            )


def note_slower_columns(frame: pd.DataFrame, file: str) -> None:
    """Quarterly values in a monthly table stand in one month, often before they were known."""
    own = getattr(frame.index, "freqstr", " ")[0]
    present = frame.notna().to_numpy()
    for kind, step in _SLOWER.get(own, {}).items():
        for position in np.flatnonzero(~present.all(axis=0)).tolist():
            gaps = np.diff(frame.index.asi8[present[:, position]])
            if gaps.size >= _RUN - 1 and gaps.min() == step and not (gaps % step).any():
                warn(
                    f"{frame.columns[position]!r} is {KIND_WORDS[kind]}, but the rows of {file} "
                    f"are {KIND_WORDS[own]}, so each of its values stands in one of them. Read "
                    f"the file with freq={kind!r} to use it.",
                    DataWarning,
                    cause=f"slower columns in {file}",
                )


def note_like_labels(labels: Iterable[str], file: str) -> None:
    """Names of series or categories that are probably one name, typed in two ways."""
    seen: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        key = unicodedata.normalize("NFKC", label).casefold().replace(" ", "").rstrip(".,")
        if (other := seen.setdefault(key, label)) != label:
            warn(
                f"{other!r} and {label!r} in {file} are nearly alike, and were kept apart. If "
                "they are the same, spell them in one way.",
                DataWarning,
                cause=f"labels in {file}",
            )


def note_stray_date(days: np.ndarray, place: Callable[[int], str]) -> None:
    """A mistyped year puts one row far from the rest, and usually out of their order."""
    distinct = np.unique(days)
    if len(distinct) < 6:
        return
    gaps = np.diff(distinct).astype(int)
    for end, others in ((0, gaps[1:]), (-1, gaps[:-1])):
        is_stray = days == distinct[end]
        breaks_order = is_ordered(days[~is_stray]) and not is_ordered(days)
        if gaps[end] > 2 * others.max() and (breaks_order or gaps[end] > _HALF_CENTURY):
            warn(
                f"The date at {place(int(is_stray.argmax()))} is in {str(distinct[end])[:4]}, far "
                "from those of the other rows. It was read as written. Check it.",
                DataWarning,
            )


def mixed_paces(days: np.ndarray, place: Callable[[int], str]) -> dict[str, str]:
    """Where dates that are all spelled alike run at several frequencies: one place for each."""
    distinct, rows = np.unique(days, return_index=True)
    gaps = np.diff(distinct).astype(int)
    found = {}
    for kind, (least, most) in _PACES.items():
        start = 0
        for fits, run in groupby(((gaps >= least) & (gaps <= most)).tolist()):
            length = len(list(run))
            if fits and length >= _RUN:
                found[kind] = f"{KIND_WORDS[kind]} ({place(int(rows[start]))})"
                break
            start += length
    return found if len(found) > 1 else {}
