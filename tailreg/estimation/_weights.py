"""How much each training row counts: the user's weights, and a discount on old rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import positive_number, suggestion
from tailreg._support.types import Floats, Ints
from tailreg.data._dataset import Dataset, Dated
from tailreg.data._units import UNIT
from tailreg.dates._grid import Grid, has_units
from tailreg.errors import ArgumentError, DataError
from tailreg.formula._design import Design

# A row older than this many half-lives is left out, long before its weight could underflow.
_OLDEST = 200


def weighted_rows(values: Floats, weights: Floats | None) -> Floats:
    """Each row times its weight."""
    return values if weights is None else (values.T * weights).T


def effective_rows(weights: Floats) -> float:
    """The number of equal rows whose mean is as precise (Kish 1965)."""
    return float(weights.sum() ** 2 / (weights @ weights))


@dataclass(frozen=True, eq=False)
class Weights:
    # The name of a column of the data, or the user's Series as a frame.
    given: str | pd.DataFrame | None = None
    half_life: float | None = None

    @classmethod
    def of(cls, weights: Any, half_life: Any, dataset: Dataset) -> Weights | None:
        """From a user's arguments; None if there are none."""
        if half_life is not None:
            half_life = positive_number(half_life, "half_life")
            dataset.grid.require_order()
        if weights is not None and not isinstance(weights, str):
            adopted = dataset.with_outside({"weights": weights}).outside["weights"]
            if not isinstance(adopted, Dated) or adopted.frame.shape[1] != 1:
                raise ArgumentError(
                    "weights must be the name of a column of the data, or a Series with a value "
                    f"for each row, not this {type(weights).__name__}."
                )
            if adopted.releases:
                raise ArgumentError(
                    "weights cannot be Vintages. Pass a Series, such as their release(1, early="
                    "True), or make them a column of vintages that serve as the data."
                )
            weights = adopted.frame
        return None if weights is None and half_life is None else cls(weights, half_life)

    def options(self) -> list[str]:
        """As the arguments were written."""
        written = []
        if self.given is not None:
            written.append(f"weights={self.given!r}" if isinstance(self.given, str) else "weights")
        if self.half_life is not None:
            written.append(f"half_life={self.half_life:g}")
        return written

    def note(self, weights: Floats) -> str:
        """For the summary of a fit whose rows have these weights."""
        ways = []
        if self.given is not None:
            ways.append(self.given if isinstance(self.given, str) else "the given Series")
        if self.half_life is not None:
            ways.append(f"a discount with a half-life of {self.half_life:g} periods")
        return (
            f"Rows are weighted by {' times '.join(ways)}, and so count as about "
            f"{effective_rows(weights):,.0f} equal ones."
        )

    def on_grid(self, design: Design) -> Floats:
        """The user's weights, checked on every row that can train."""
        if self.given is None:
            return np.ones(len(design.grid))
        values, categories = design.dataset.values(self._frame(design.dataset), "weights", False)
        if categories is not None and not categories.is_boolean:
            raise DataError("weights must be numbers, and these are labels. Name another column.")
        usable = values[design.usable, 0]
        for row in design.usable[~(np.isfinite(usable) & (usable >= 0))][:1]:
            value = values[row, 0]
            raise DataError(
                f"The weight at {design.grid.label(row)} is "
                f"{'missing' if np.isnan(value) else format(value, 'g')}. Give each training row a "
                "finite weight of zero or more; zero leaves the row out."
            )
        return values[:, 0]

    def discounted(self, values: Floats, grid: Grid, rows: Ints) -> Floats:
        """The weights of increasing rows, none above one."""
        own = values[rows]
        if not own.any():
            return own
        own = own / own.max()
        if self.half_life is None:
            return own
        age = (grid.periods(rows[own > 0][-1]) - grid.periods(rows)) / self.half_life
        return np.where(age > _OLDEST, 0.0, own * 0.5 ** np.maximum(age, 0))

    def serves_all_windows(self, design: Design) -> bool:
        """Whether one vector gives each window's weights, but for a factor that does not matter."""
        return self.half_life is None or len(design.calendar) <= _OLDEST * self.half_life

    def _frame(self, dataset: Dataset) -> pd.DataFrame:
        given = self.given
        if isinstance(given, str):
            if given not in dataset.variables:
                raise ArgumentError(
                    f"weights names {given!r}, which is not a column of the data."
                    + suggestion(given, dataset.variables)
                )
            return dataset.frame(given)
        assert given is not None
        if has_units(given.index) and dataset.units is None:
            if not dataset.unit_columns:
                raise DataError("weights has units, and the data are one series. Pick one unit.")
            # Under pool=False the data are one unit's.
            return given[given.index.get_level_values(0) == dataset.data[UNIT].iloc[0]].droplevel(0)
        return given
