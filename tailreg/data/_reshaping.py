"""Tables that do not have one row for each date: long ones with keys, and ones on their side."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.data._date_numbers import is_year
from tailreg.data._date_spellings import spelled_date
from tailreg.data._files import check_shape
from tailreg.data._grid import Cell, Grid, text_of
from tailreg.data._numbers import is_number

_KEY = re.compile(r"(time_?)?(series_?)?(key|id|code)|series|vector")
_NUMBERED_KEY = re.compile(r"(.*_)?(id|code)|ifscode|ccode|country|geo|region")
_ATTRIBUTE = re.compile(r"obs_.*|.*(flag|status|comment|footnote|remark|update).*")
_HEADER_ROWS = 50


def field(name: str) -> str:
    """An SDMX column's code: "obs_value" for "OBS_VALUE:Value"."""
    return name.partition(":")[0].strip().lower().replace(" ", "_")


def is_numbered_key(name: str) -> bool:
    return bool(_NUMBERED_KEY.fullmatch(field(name)))


def series_keys(
    index: pd.Index, labels: Mapping[str, Sequence[Cell]], is_sdmx: bool
) -> list[str] | None:
    """The series that each row belongs to, if the table is long."""
    # A few repeated dates are slips, whatever a column of remarks says beside them.
    if not is_sdmx and index.duplicated().mean() < 0.1:
        return None
    texts = {
        name: [text_of(cell) for cell in cells]
        for name, cells in labels.items()
        if not _ATTRIBUTE.fullmatch(field(name))
    }
    codes = {name: pd.factorize(np.array(cells, dtype=object))[0] for name, cells in texts.items()}
    dates = pd.factorize(index)[0]

    def distinct(names: Sequence[str], *more: np.ndarray) -> int:
        columns = [np.zeros_like(dates), *(codes[name] for name in names), *more]
        return len(np.unique(np.column_stack(columns), axis=0))

    for name in texts:
        is_key = _KEY.fullmatch(field(name)) and (is_sdmx or distinct([name]) <= len(index) / 2)
        if is_key and distinct([name], dates) == len(index):
            return texts[name]
    most = len(index) / (1 if is_sdmx else 2)
    chosen = [name for name in texts if 1 < distinct([name]) <= most][:30]
    if not chosen:
        return None
    series, pairs = distinct(chosen), distinct(chosen, dates)
    for name in reversed(chosen):
        rest = [other for other in chosen if other != name]
        # In SDMX, two series need not overlap in time to be different.
        if rest and (distinct(rest) == series if is_sdmx else distinct(rest, dates) == pairs):
            chosen = rest
    return [".".join(parts) for parts in zip(*(texts[name] for name in chosen), strict=True)]


def widened(
    index: pd.Index, keys: Sequence[str], values: Mapping[str, Floats], name: str
) -> pd.DataFrame:
    """A column for each key, or for each variable and key. Each (date, key) comes once."""
    rows, dates = pd.factorize(index)
    columns, series = pd.factorize(np.array(keys, dtype=object))
    check_shape(len(dates), len(series) * len(values), name)
    wide = np.full((len(dates), len(values), len(series)), np.nan)
    wide[rows, :, columns] = np.column_stack(list(values.values()))
    names = [
        key if len(values) == 1 and key else f"{variable}_{key}"
        for variable in values
        for key in series
    ]
    return pd.DataFrame(wide.reshape(len(dates), -1), dates, names)


def turned(grid: Grid) -> Grid | None:
    """The grid with rows and columns exchanged, if its dates run along a row."""
    for top, header in enumerate(grid.rows[:_HEADER_ROWS]):
        # The World Bank writes "1990 [YR1990]".
        texts = [re.sub(r" \[YR\d{4}\]$", "", text_of(cell)) for cell in header]
        dated = [j for j, text in enumerate(texts) if spelled_date(text) or is_year(text)]
        years = [int(texts[j]) for j in dated if is_year(texts[j])]
        if len(dated) < 3 or (len(years) == len(dated) and set(np.diff(years)) not in ({1}, {-1})):
            continue
        # A column between two dates belongs to the table, even if its own date is mistyped.
        span = range(dated[0], dated[-1] + 1)
        rows = [row for row in grid.rows[top + 1 :] if any(is_number(row[j]) for j in dated)]
        if not rows or 2 * len(dated) <= len(span):
            return None
        labels = [[text_of(row[j]) for row in rows] for j in range(dated[0])]
        labels = [cells for cells in labels if not all(map(is_number, cells))] or labels
        unique = [cells for cells in labels if len(set(cells)) == len(cells) and all(cells)]
        varying = [cells for cells in labels if len(set(cells)) > 1] or [[""] * len(rows)]
        names = unique[0] if unique else list(map(".".join, zip(*varying, strict=True)))
        lines = [j for j in range(dated[0], len(header)) if texts[j] or j in span]
        cells = [["date", *names], *([texts[j], *(row[j] for row in rows)] for j in lines)]
        numbers = [dated[0], *(j + 1 for j in lines)]
        return Grid(
            grid.name, cells, numbers, "column", grid.separator, None, grid.has_assumed_encoding
        )
    return None
