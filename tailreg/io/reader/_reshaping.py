"""Tables that do not have one row for each date: long ones with keys, and ones on their side."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, carried_on, text_of
from tailreg._support.types import Floats
from tailreg.dates._spellings import folded, part_of_year
from tailreg.errors import DataError
from tailreg.io.reader._files import check_shape

_KEY = re.compile(r"(time_?)?(series_?)?(key|id|code)|series|vector")
_NUMBERED_KEY = re.compile(r"(.*_)?(id|code)|ifscode|ccode|country|geo|region")
_ATTRIBUTE = re.compile(r"obs_.*|.*(flag|status|comment|footnote|remark|update).*")
_PLACE = re.compile(r"country(_name|_code)?|iso\d?c?|location|ref_area|geo|ticker|series(_id)?")
_WHOLE_YEAR = re.compile(r"(annual|year|total|average|avg|mean|half ?[12])\b.*")


def field(name: str) -> str:
    """An SDMX column's code: "obs_value" for "OBS_VALUE:Value"."""
    return name.partition(":")[0].strip().lower().replace(" ", "_")


def is_numbered_key(name: str) -> bool:
    return bool(_NUMBERED_KEY.fullmatch(field(name)))


def series_keys(
    index: pd.Index, labels: Mapping[str, Sequence[Cell]], is_sdmx: bool
) -> list[str] | None:
    """The series that each row belongs to, if the table is long."""
    texts = {
        name: [text_of(cell) for cell in cells]
        for name, cells in labels.items()
        if not _ATTRIBUTE.fullmatch(field(name))
    }
    # A few repeated dates are slips, whatever a column of remarks says beside them.
    if not is_sdmx and index.duplicated().mean() < 0.1:
        texts = {name: cells for name, cells in texts.items() if _PLACE.fullmatch(field(name))}
    if not any(all(cells) and len(set(cells)) > 1 for cells in texts.values()):
        texts = {name: unmerged(cells) for name, cells in texts.items()}
    codes = {name: pd.factorize(np.array(cells, dtype=object))[0] for name, cells in texts.items()}
    dates = pd.factorize(index)[0]

    def distinct(names: Sequence[str], *more: np.ndarray) -> int:
        columns = [np.zeros_like(dates), *(codes[name] for name in names), *more]
        return len(np.unique(np.column_stack(columns), axis=0))

    for name in texts:
        is_key = _KEY.fullmatch(field(name)) and (is_sdmx or distinct([name]) <= len(index) / 2)
        if is_key and (is_sdmx or distinct([name]) > 1) and distinct([name], dates) == len(index):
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


def unmerged(cells: list[str]) -> list[str]:
    """A merged cell's text is only in its first row."""
    given = [cell for cell in cells if cell]
    is_merged = cells[0] and len(set(given)) == len(given) <= len(cells) / 2
    return carried_on(cells) if is_merged else cells


def widened(
    index: pd.Index, keys: Sequence[str], values: Mapping[str, Floats], name: str
) -> pd.DataFrame:
    """A column for each key, or for each variable and key. Each (date, key) comes once."""
    rows, dates = pd.factorize(index)
    dates = dates.set_names(index.names)
    columns, series = pd.factorize(np.array(keys, dtype=object))
    values = {variable: cells for variable, cells in values.items() if not np.isnan(cells).all()}
    if "value" in map(field, values):
        # Beside a column called "value", what is constant in each series only describes it.
        values = {
            variable: cells
            for variable, cells in values.items()
            if field(variable) == "value" or pd.Series(cells).groupby(columns).nunique().max() > 1
        }
    if not values:
        raise DataError(f"{name} has no numbers in the rows of this frequency. Check freq=.")
    check_shape(len(dates), len(series) * len(values), name)
    wide = np.full((len(dates), len(values), len(series)), np.nan)
    wide[rows, :, columns] = np.column_stack(list(values.values()))
    names = [
        key if len(values) == 1 and key else f"{variable}_{key}"
        for variable in values
        for key in series
    ]
    return pd.DataFrame(wide.reshape(len(dates), -1), dates, names)


def unfolded(frame: pd.DataFrame, freq: str | None) -> pd.DataFrame:
    """One series from a row for each year and a column for each month; else the frame as it is.

    Q1 to Q4 may as well be quartiles or questions, so they are quarters only with freq="Q".
    """
    if not isinstance(frame.index, pd.PeriodIndex) or frame.index.freqstr[0] not in "YA":
        return frame
    names = [name for name in frame.columns if not _WHOLE_YEAR.fullmatch(folded(name))]
    kind, count = ("M", 12) if len(names) == 12 or freq != "Q" else ("Q", 4)
    if len(names) != count or any(part_of_year(n) != (kind, k) for k, n in enumerate(names, 1)):
        return frame
    ordinals = frame.index.asfreq(kind, how="start").asi8[:, None] + np.arange(count)
    index = pd.PeriodIndex.from_ordinals(ordinals.ravel(), freq=kind, name=frame.index.name)
    return pd.DataFrame({"value": frame[names].to_numpy().ravel()}, index)
