"""Columns of categories as numeric codes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats


@dataclass(frozen=True)
class Categories:
    """The levels that a column's codes stand for, and how to contrast them."""

    levels: tuple[Any, ...]
    contrasts: Any = None
    # Levels that the user declared do not depend on the sample.
    declared: bool = True

    @property
    def is_boolean(self) -> bool:
        return all(isinstance(level, bool) for level in self.levels)


BOOLEAN = Categories((False, True))


def encode_categories(values: Any) -> tuple[Floats, Categories]:
    """Codes, NaN where missing, and the levels that they stand for."""
    declared = isinstance(getattr(values, "dtype", None), pd.CategoricalDtype)
    categorical = pd.Categorical(values)
    levels = tuple(categorical.categories.tolist())
    codes = np.where(categorical.codes < 0, np.nan, categorical.codes)
    if levels and all(isinstance(level, bool) for level in levels):
        truth = np.array(levels, dtype=float)[categorical.codes]
        return np.where(np.isnan(codes), np.nan, truth), BOOLEAN
    return codes, Categories(levels, declared=declared)
