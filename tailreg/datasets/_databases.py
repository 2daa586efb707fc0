"""FRED-MD and FRED-QD: their files, transformation codes and outlier rule."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.notices import warn
from tailreg.errors import ArgumentError, DataError, DataWarning
from tailreg.io.reader._reader import parse


class Database(NamedTuple):
    title: str
    frequency: str


DATABASES = {"md": Database("FRED-MD", "M"), "qd": Database("FRED-QD", "Q-DEC")}
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}
_LOGGED = (4, 5, 6)
_OUTLIER_RANGES = 10


def parse_database(kind: str, content: bytes, name: str) -> tuple[pd.DataFrame, pd.Series]:
    """The levels, with a row for every period, and each series' code."""
    title, frequency = DATABASES[kind]
    levels, codes = parse(content, name)
    if not codes:
        raise DataError(
            f"{name} has no row of transformation codes, so it is not a {title} file. "
            "tr.read reads other files."
        )
    if getattr(levels.index, "freqstr", None) != frequency:
        raise DataError(
            f"{name} does not have the frequency of {title}. fred_md reads the monthly "
            "database, and fred_qd the quarterly one."
        )
    for column in levels.columns:
        if codes.get(column) not in _DIFFERENCES:
            raise DataError(f"{column} has no transformation code from 1 to 7 in {name}.")
    periods = pd.period_range(levels.index[0], levels.index[-1], name=levels.index.name)
    return levels.reindex(periods), pd.Series(codes, name="code")[levels.columns].astype(int)


def chosen_codes(codes: pd.Series, transform: Any) -> pd.Series:
    """The file's codes, all ones, or the file's with the user's changes."""
    if isinstance(transform, bool | np.bool_):
        return codes if transform else codes.clip(upper=1)
    if not isinstance(transform, Mapping | pd.Series):
        raise ArgumentError(
            f"transform must be True, False or codes such as {{'UNRATE': 1}}, not {transform!r}."
        )
    codes = codes.copy()
    for name, code in transform.items():
        if name not in codes.index:
            raise ArgumentError(
                f"transform names {name!r}, which is not in the file."
                + suggestion(name, codes.index)
            )
        if code not in list(_DIFFERENCES):
            raise ArgumentError(f"The code for {name} must be from 1 to 7, not {code!r}.")
        codes[name] = int(code)
    return codes


def transformed(levels: pd.DataFrame, codes: pd.Series) -> pd.DataFrame:
    values, code = levels.to_numpy(dtype=float, copy=True), codes.to_numpy()
    logged, growing = np.isin(code, _LOGGED), code == 7
    undefined = (logged & (values <= 0)) | (growing & (values == 0))
    if undefined.any():
        rows, columns = np.nonzero(undefined)
        warn(
            f"The transformation of {listing(levels.columns[np.unique(columns)])} is undefined "
            f"at a zero or negative level, first in {levels.index[rows[0]]}, and is left missing "
            "there. Choose another code with transform={name: code}.",
            DataWarning,
        )
        values[undefined] = np.nan
    gap = np.full((1, values.shape[1]), np.nan)
    values[:, logged] = np.log(values[:, logged])
    values[:, growing] = values[:, growing] / np.vstack([gap, values[:-1]])[:, growing] - 1
    differences = codes.map(_DIFFERENCES).to_numpy()
    for order in (1, 2):
        values = np.where(differences >= order, np.diff(values, axis=0, prepend=gap), values)
    return pd.DataFrame(values, levels.index, levels.columns)


def outliers_of(panel: pd.DataFrame) -> pd.DataFrame:
    """Whether each value is more than ten interquartile ranges from its series' median."""
    low, median, high = panel.quantile([0.25, 0.5, 0.75]).to_numpy()
    # A series that hardly ever moves has no range to measure by.
    return (panel - median).abs() > np.where(high > low, _OUTLIER_RANGES * (high - low), np.inf)
