"""Many vintages of a dataset on one grid, so that a formula is evaluated once for them all."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
import pandas as pd

from tailreg._support.types import Floats, Mask
from tailreg.data._categories import Categories
from tailreg.data._dataset import Dataset
from tailreg.data._history import as_day
from tailreg.data._publication import releases_of
from tailreg.dates._grid import Grid


@dataclass(frozen=True)
class SideBySide(Dataset):
    """Each vintage is a unit of its own, and no operator reads across units.

    Within a period, the rows run through the days, and within a day through the data's own units.
    """

    base: Dataset = field(kw_only=True)
    # As numbers of days.
    days: Floats = field(kw_only=True)

    @classmethod
    def on_days(cls, base: Dataset, days: Floats) -> SideBySide:
        return cls(**{f.name: getattr(base, f.name) for f in fields(base)}, base=base, days=days)

    @cached_property
    def grid(self) -> Grid:
        owners = [f"{unit} in " for unit in self.units] if self.units else [""]
        labels = [f"{owner}the data of {as_day(day)}" for day in self.days for owner in owners]
        return Grid(self.base.calendar, tuple(labels))

    @cached_property
    def is_origin(self) -> Mask:
        return self._repeated(self.base.is_origin[:, None])[:, 0]

    def values(
        self, frame: pd.DataFrame, what: str, is_set: bool, owner: str | None = None
    ) -> tuple[Floats, Categories | None]:
        releases = releases_of(self, owner, frame.columns.tolist())
        if releases is None:
            values, categories = self.base.values(frame, what, is_set)
            return self._repeated(values), categories
        table = np.hstack([releases.values(as_day(day)) for day in self.days])
        values, _ = self.base.values(pd.DataFrame(table, releases.index), what, True)
        values = values.reshape(len(self.calendar), self.base.grid.width, len(self.days), -1)
        return values.swapaxes(1, 2).reshape(len(self.grid), -1), None

    def by_day(self, values: Floats) -> Floats:
        """A value for each row of this grid, as days by rows of the data's own."""
        table = values.reshape(len(self.calendar), len(self.days), -1)
        return table.swapaxes(0, 1).reshape(len(self.days), -1)

    def _repeated(self, values: Floats) -> Floats:
        table = values.reshape(len(self.calendar), 1, self.base.grid.width, -1)
        return table.repeat(len(self.days), axis=1).reshape(len(self.grid), -1)
