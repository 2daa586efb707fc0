"""Many files of FRED-MD or FRED-QD, one for each vintage."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import notices
from tailreg._support.checks import suggestion
from tailreg.data._releases import Releases
from tailreg.data._vintage_dates import publication_days, refuse_disorder
from tailreg.data._vintage_layouts import from_snapshots
from tailreg.datasets._databases import chosen_codes, transformed
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader._reader import parse

# Series that the databases replaced, and what took their place.
_SUCCESSORS = {
    "AMBSL": "BOGMBASE",
    "AMBSLREAL": "BOGMBASEREALx",
    "AMBSLREALx": "BOGMBASEREALx",
    "CUUR0000SA0L2": "CUSR0000SA0L2",
    "CUUR0000SAD": "CUSR0000SAD",
    "PPICRM": "WPSID62",
    "PPIFCG": "WPSFD49502",
    "PPIFGS": "WPSFD49207",
    "PPIITM": "WPSID61",
    "TWEXMMTH": "TWEXAFEGSMTHx",
    "VXOCLSx": "VIXCLSx",
}
# 2025-08.csv, 2025-08-md.csv, fred-md_2025m04.csv, 2026-rev-08-md.csv, 2025-08-28.csv, 2025Q3.csv
_DATED = re.compile(
    r"(?<!\d)((?:19|20)\d\d)"
    r"(?:[-_ ]?(q[1-4])|(?:-rev)?[-_m ]?(1[0-2]|0?[1-9])(?:[-_]?(\d\d))?)(?!\d)"
)


def from_files(
    files: Mapping[str, Callable[[], bytes]], what: str, day: Any, transform: Any, rename: Any
) -> Releases:
    """`files` gives each file's content by its name."""
    if not files:
        raise DataError(f"{what} holds no csv files or workbooks.")
    names = list(files)
    labels = [_date_in(name, what) for name in names]
    days = publication_days(labels, day, [0] * len(names), what)
    order = np.argsort(days, kind="stable")
    days, names = days[order], [names[i] for i in order]
    refuse_disorder(days, names, what)
    with notices.once_each():
        parsed = [_levels_and_codes(files[name](), name) for name in names]
        renaming = _renaming([levels.columns for levels, _ in parsed], rename)
        for i, (levels, codes) in enumerate(parsed):
            _refuse_future(levels, days[i], names[i])
            parsed[i] = levels.rename(columns=renaming), codes.rename(renaming)
        every = pd.concat([codes for _, codes in parsed])
        chosen_codes(every[~every.index.duplicated()], transform)
        frames = []
        while parsed:
            levels, codes = parsed.pop(0)
            own = transform
            if isinstance(transform, Mapping | pd.Series):
                own = {name: code for name, code in transform.items() if name in codes.index}
            frames.append(transformed(levels, chosen_codes(codes, own)))
    return from_snapshots(days, frames, what)


def _date_in(name: str, what: str) -> str:
    match = _DATED.search(name.rpartition("/")[2].lower())
    if not match:
        raise DataError(
            f"The name of {name} in {what} has no date. Name each vintage by its month, as in "
            "2025-08.csv, or move the file out."
        )
    year, quarter, month, day = match.groups()
    return year + (quarter or f"M{month}") if day is None else f"{year}-{month:0>2}-{day}"


def _levels_and_codes(content: bytes, name: str) -> tuple[pd.DataFrame, pd.Series]:
    """A file without a row of codes is taken as it stands."""
    parsed = parse(content, name)
    levels, codes = parsed.frame, parsed.codes or dict.fromkeys(parsed.frame.columns, 1)
    for column in levels.columns:
        if codes.get(column) not in range(1, 8):
            raise DataError(f"{column} has no transformation code from 1 to 7 in {name}.")
    if parsed.codes:
        levels = levels.reindex(pd.period_range(levels.index[0], levels.index[-1]))
    return levels, pd.Series(codes)[levels.columns].astype(int)


def _refuse_future(levels: pd.DataFrame, day: np.datetime64, name: str) -> None:
    last = levels.index[-1]
    if isinstance(last, pd.Period) and last.start_time > day:
        raise DataError(
            f"{name} is dated {day}, but holds data for {last}. Name it by the month in which it "
            "was published."
        )


def _renaming(columns: list[pd.Index], rename: Any) -> dict[str, str]:
    """Old names to new. A known successor counts if it is in some vintage, never beside the old."""
    every = set().union(*columns)

    def meet(old: str, new: str) -> bool:
        return any(old in names and new in names for names in columns)

    if rename is False:
        return {}
    known = {old: new for old, new in _SUCCESSORS.items() if new in every and not meet(old, new)}
    if rename is True:
        return known
    if not isinstance(rename, Mapping):
        raise ArgumentError(f"rename must be True, False or {{'old': 'new'}}, not {rename!r}.")
    for old, new in rename.items():
        if old not in every:
            raise ArgumentError(
                f"rename names {old!r}, which is in no vintage.{suggestion(old, every)}"
            )
        if old != new and meet(old, new):
            raise ArgumentError(f"{old!r} cannot be renamed {new!r}: one vintage holds both.")
    return known | dict(rename)
