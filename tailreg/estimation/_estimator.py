"""What every estimator receives, returns and must be able to do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints, Mask
from tailreg.dates._grid import Grid
from tailreg.errors import AliasedTermWarning, FormulaError
from tailreg.estimation._weights import Weights, effective_rows
from tailreg.formula._columns import Column, Columns, Groups
from tailreg.formula._design import Design
from tailreg.formula._window import Window

Carry = dict[Hashable, Any]


@dataclass(frozen=True)
class Sample:
    """One window of arrays. Only the window's rows of `parts` may be read."""

    # The target on the training rows.
    y: Floats
    # The columns of each side of `|`, on the whole grid.
    parts: tuple[Columns, ...]
    grid: Grid
    window: Window
    # All the quantiles; or one at a time, if a term differs with the quantile.
    tau: Floats
    horizon: int
    seed: int
    # The origin's number on the calendar, which keys random streams.
    ordinal: int
    # Columns with this `series` are the target's own lags.
    target_series: Hashable
    # False in a backtest, which needs no draws and no diagnostics.
    is_final: bool = False
    n_jobs: int | None = 1
    # The sample as it was at an earlier origin, or None if no forecast could be made there.
    earlier: Callable[[int], Sample | None] | None = field(default=None, repr=False)
    # A positive weight for each training row, with a mean of one; None if all count alike.
    weights: Floats | None = None

    @property
    def X(self) -> Floats:
        """The first part's training rows."""
        return self.parts[0].values[self.window.train]

    @property
    def info(self) -> tuple[Column, ...]:
        return self.parts[0].info

    @property
    def effective_rows(self) -> float:
        """The number of equal rows that the training rows are worth."""
        return len(self.y) if self.weights is None else effective_rows(self.weights)

    def sums_by_date(self, values: Floats) -> tuple[Ints, Floats]:
        """The training periods, and in each the sum over its units, which share their shocks."""
        dates, firsts = np.unique(self.grid.periods(self.window.train), return_index=True)
        return dates, np.add.reduceat(values, firsts)

    def keeping(self, kept: Mask) -> Sample:
        """With only some of the training rows."""
        window = replace(self.window, train=self.window.train[kept])
        weights = None if self.weights is None else self.weights[kept]
        if weights is not None and weights.size:
            weights = weights / weights.mean()
        return replace(self, y=self.y[kept], window=window, weights=weights)


@dataclass(frozen=True)
class Effects:
    """The intercepts of fe()."""

    levels: tuple[Any, ...]
    # Levels by quantiles. A level that had no training rows has NaN, or 0 if effects are shrunk.
    values: Floats

    @classmethod
    def of(cls, groups: Groups, present: Ints, values: Floats) -> Effects:
        """From the values of the levels that had training rows."""
        whole = np.full((len(groups.levels), values.shape[1]), 0.0 if groups.lam else np.nan)
        whole[present] = values
        return cls(groups.levels, whole)

    def at(self, x: Columns, rows: Ints) -> Floats:
        """Rows by quantiles."""
        assert x.groups is not None
        codes = x.groups.codes[rows]
        if x.groups.levels != self.levels:
            known = {level: i for i, level in enumerate(self.levels)}
            codes = np.array([*(known.get(level, -1) for level in x.groups.levels), -1])[codes]
        unknown = np.full(self.values.shape[1], 0.0 if x.groups.lam else np.nan)
        return np.vstack([self.values, unknown])[codes]


@dataclass(frozen=True)
class Estimate(ABC):
    """What an estimator learned from one window. Subclasses add what their family needs."""

    # Parameters by quantiles, in the data's units; no rows if the model has none. NaN marks one
    # that is not in the model.
    coef: Floats
    # What was chosen, such as a penalty: a value for each quantile.
    tuning: dict[str, Floats] = field(default_factory=dict)
    effects: Effects | None = field(default=None, kw_only=True)

    # True if a forecast also reads past outcomes, as GARCH does.
    is_recursive: ClassVar[bool] = False

    @abstractmethod
    def predict(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints, neutral: bool = False
    ) -> Floats:
        """Quantiles (rows by levels), not rearranged.

        `y` is the target on the calendar of `parts`, for a model with a recursion; row t may read
        it up to t-h. `neutral` sets such a recursion to its long-run level, for impulse responses.
        """

    def names(self, parts: tuple[Columns, ...]) -> list[str]:
        """A label for each row of `coef`."""
        return []

    def mean_excess(self, parts: tuple[Columns, ...], rows: Ints) -> Floats | None:
        """How far beyond each quantile its expected shortfall lies, if the model says."""
        return None

    def moved(self, fitted: Grid, other: Grid) -> Estimate:
        """The same estimate on a grid that may start earlier, or have more units."""
        return self

    def at_levels(self, sample: Sample, tau: Floats) -> Estimate | None:
        """The same fit predicting other quantiles, or None if they need a fit of their own."""
        return None

    def predict_alternatives(
        self, parts: tuple[Columns, ...], rows: Ints, sample: Sample, y: Floats, units: Ints
    ) -> Floats:
        """Quantiles for rows without dates, each an alternative at the origin of `sample`.

        `units` holds each row's place among the units of `sample`, -1 for a new one.
        """
        return self.predict(parts, y, rows)


@dataclass(frozen=True)
class LinearEstimate(Estimate):
    """Each quantile is the columns times their coefficients."""

    def predict(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints, neutral: bool = False
    ) -> Floats:
        quantiles = parts[0].values[rows] @ np.nan_to_num(self.coef)
        return quantiles if self.effects is None else quantiles + self.effects.at(parts[0], rows)

    def names(self, parts: tuple[Columns, ...]) -> list[str]:
        return parts[0].names


@dataclass(frozen=True)
class Errors:
    """Standard errors, columns by quantiles, NaN where none is valid."""

    std: Floats
    # Names the method in the summary.
    label: str
    # Quantiles by columns by columns, if known.
    cov: Floats | None = None
    # Degrees of freedom of the t statistics; None for normal ones.
    df: float | None = None
    notes: tuple[str, ...] = ()
    # The number of independent clusters or blocks of dates behind them, where that limits tests.
    blocks: int | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Run:
    """Consecutive windows over one set of static columns."""

    # The usable rows only; window w trains on starts[w]..ends[w] of them.
    y: Floats
    parts: tuple[Floats, ...]
    starts: Ints
    ends: Ints
    # The grid row of each usable row, and each window's origin on the calendar.
    rows: Ints
    origins: Ints
    grid: Grid
    # The grid rows to forecast, and the window of each.
    current: Ints
    windows: Ints
    # Each part on the whole grid, for the origins' own rows.
    columns: tuple[Columns, ...]
    tau: Floats
    horizon: int
    # The ordinal of calendar row 0; row r has first_ordinal + r.
    first_ordinal: int = 0
    # Factors that are learned anew in each window: (part, column, windows by calendar rows).
    # They replace that column of `parts` and `columns`. See `Estimator.sweeps_varying`.
    varying: tuple[tuple[int, int, Floats], ...] = ()
    # A positive weight for each usable row, right in each window but for a factor; or None.
    weights: Floats | None = None
    # What the runner adds to the quantiles of the current rows.
    offset: Floats | float = 0.0


@dataclass(frozen=True)
class Path:
    """Forecasts and coefficients for some rows, at some quantiles."""

    # Rows by quantiles.
    quantiles: Floats
    names: list[str]
    # Rows by columns by quantiles.
    coef: Floats
    # Each is rows by quantiles.
    tuning: dict[str, Floats] = field(default_factory=dict)
    mean_excess: Floats | None = None


@dataclass(frozen=True)
class Estimator:
    """A model family with its options."""

    # For a family that `takes_weights`. It reads them from `Sample.weights` and `Run.weights`.
    weights: Weights | None = field(default=None, kw_only=True)

    takes_weights: ClassVar[bool] = False
    # How many parts, split by `|`, the right side may have.
    most_parts: ClassVar[int] = 1
    # Whether it can fit all the units of a country panel at once, and whether it takes fe().
    pools: ClassVar[bool] = True
    absorbs_effects: ClassVar[bool] = False
    # The function that users call.
    function: ClassVar[str]
    # What the no-look-ahead test runs: the function's options, a right side over y, x, z and the
    # predictor set X, and how far a warm-started forecast may be from a fresh one.
    examples: ClassVar[tuple[tuple[dict[str, Any], str, float], ...]] = ()

    @property
    def title(self) -> str:
        """The heading of a summary."""
        raise NotImplementedError

    @property
    def restart_every(self) -> int | None:
        """For a non-convex fit: start cold at each origin whose ordinal is a multiple of this."""
        return None

    def options(self) -> list[str]:
        """The arguments that shape the forecasts and are not at their defaults, as "draws=500"."""
        given = {f.name: (getattr(self, f.name), f.default) for f in fields(self)}
        for name in ("weights", "se", "cluster", "n_boot"):
            given.pop(name, None)
        written = [f"{name}={value!r}" for name, (value, usual) in given.items() if value != usual]
        return written + (self.weights.options() if self.weights else [])

    def notes(self, sample: Sample) -> list[str]:
        """What a summary should say of how the model was fitted."""
        if self.weights is None or sample.weights is None:
            return []
        return [self.weights.note(sample.weights)]

    def identity(self) -> Any:
        """What tells this estimator from another in a checkpoint. It must never change."""
        return self

    def remembers_past(self, design: Design) -> bool:
        """True if a cold start must redo earlier origins, so work is split by quantile instead."""
        return False

    def check(self, design: Design) -> None:
        """Refuse a formula that has no meaning for this family."""
        if len(design.parts) > self.most_parts:
            allowed = "no |" if self.most_parts == 1 else "at most one |"
            raise FormulaError(
                f"{self.function} takes {allowed} in its formula. Location | scale is for tr.lsr; "
                "a logical or belongs inside I()."
            )

    def idle_options(self, design: Design) -> list[str]:
        """Why each option that was given has no effect. Each message starts "name="."""
        return []

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        """Raise an EstimationError if the training rows are too few."""

    def estimate(self, sample: Sample, carry: Carry) -> Estimate:
        """Fit one window. `carry` is kept from the origin before, for warm starts."""
        raise NotImplementedError

    def sweep(self, run: Run) -> Path | None:
        """Fit a whole run inside a kernel, or return None to be called for each window."""
        return None

    def sweeps_varying(self, design: Design) -> bool:
        """Whether `sweep` heeds `Run.varying` for this design. If not, it never gets any."""
        return False

    def sweeps_any_rows(self, design: Design) -> bool:
        """Whether `sweep` also takes windows that have no rows in common, as vintages give."""
        return False

    def errors(self, sample: Sample, estimate: Any, kind: str | None) -> Errors:
        """Standard errors of a kind; None is the family's default."""
        raise NotImplementedError

    def for_resampling(self) -> Estimator:
        """What a bootstrap refits: this, or a quick estimator that varies at least as much."""
        return self

    def joint_covariance(self, errors: Sequence[Errors]) -> Floats | None:
        """Of the coefficients of all quantiles, from each piece's errors; None if unknown."""
        return None


def warn_aliased(info: tuple[Column, ...], aliased: Mask) -> None:
    """One warning for a set of dropped columns, however many origins drop them."""
    if aliased.any():
        names = [column.name for column, lost in zip(info, aliased, strict=True) if lost]
        verb = "is" if len(names) == 1 else "are each"
        warn(
            f"{listing(names)} {verb} constant or a linear combination of earlier terms on the "
            "training rows. Such a term is dropped there, and its coefficient shows as NaN.",
            AliasedTermWarning,
        )
