"""The rows from which one forecast may learn."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import EstimationError
from tailreg.formula._columns import Columns


@dataclass(frozen=True)
class Window:
    """A sample that ends at a forecast origin. Its arrays hold rows of the grid."""

    # The origin's place on the calendar, and the rows that are forecast from it.
    origin: int
    current: Ints
    # The rows whose outcomes are known.
    train: Ints
    # The training rows and the later ones through the origin, for terms that need no target.
    rows: Ints
    # The periods in a rolling window; None if it expands.
    length: int | None = None


@dataclass(frozen=True)
class Training:
    """What a learned term may see besides its own input."""

    window: Window
    # The target on the training rows.
    y: Floats
    # The model's quantile, for a term that depends on it.
    tau: float | None
    seed: int
    # The origin's number on the calendar, which keys random streams.
    ordinal: int
    clip: float | None
    # Kept from one origin to the next for each term and quantile, for warm starts.
    carry: dict[Hashable, Any] = field(default_factory=dict)

    def within(self, present: Mask) -> Training:
        """The same, on the rows where a term's input is present.

        Those differ from the model's rows when the term is lagged, as in lag(pc(X)).
        """
        window = self.window
        if present[window.current].all() and present[window.rows].all():
            return self
        known, rows = present[window.train], window.rows[present[window.rows]]
        if not known.any():
            raise EstimationError("A learned term has no values on the training rows.")
        current = window.current[present[window.current]]
        window = replace(
            window,
            current=current if current.size else rows[-1:],
            train=window.train[known],
            rows=rows,
        )
        return replace(self, window=window, y=self.y[known])


@dataclass(frozen=True)
class SetRule:
    """Which of a set's columns take part in a window, and the bounds that `clip=` sets on them."""

    kept: Ints
    sat_out: tuple[str, ...]
    bounds: tuple[Floats, Floats] | None

    @classmethod
    def learn(cls, x: Columns, window: Window, clip: float | None) -> SetRule:
        in_set = x.in_set
        if not in_set.any():
            return cls(np.arange(x.width), (), None)
        places, missing = x.gaps
        absent = np.zeros(x.width, dtype=bool)
        absent[places] = in_set[places] & (
            missing[window.rows].any(axis=0) | missing[window.current].any(axis=0)
        )
        kept = np.flatnonzero(~absent)
        bounds = None
        if clip is not None and len(window.train) > 1:
            train = x.values[window.train][:, kept]
            centre = train.mean(axis=0)
            reach = np.where(in_set[kept], clip * train.std(axis=0, ddof=1), np.inf)
            bounds = (centre - reach, centre + reach)
        return cls(kept, tuple(x.info[i].name for i in np.flatnonzero(absent)), bounds)

    def apply(self, x: Columns) -> Columns:
        x = x.take(self.kept)
        return x if self.bounds is None else x.with_values(np.clip(x.values, *self.bounds))


@dataclass(frozen=True)
class Standardiser:
    """Means and standard deviations of some rows. A constant column standardises to zero."""

    mean: Floats
    std: Floats

    @classmethod
    def learn(cls, values: Floats) -> Standardiser:
        mean = values.mean(axis=0)
        centred = values - mean
        std = np.sqrt(np.einsum("ij,ij->j", centred, centred) / max(len(values) - 1, 1))
        return cls(mean, np.where(std > 1e-13 * np.abs(mean), std, np.inf))

    @property
    def varies(self) -> Any:
        return np.isfinite(self.std)

    def apply(self, values: Floats) -> Floats:
        return (values - self.mean) / self.std
