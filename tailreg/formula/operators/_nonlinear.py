"""Basis functions that stand beside the linear terms (Prüser and Huber 2024).

A prior takes these columns as they come, without rescaling them. So each operator works on inputs
standardised on the training rows, and sets its own scale.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from tailreg._support import limits
from tailreg._support.checks import whole_number
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError, EstimationError, TailregWarning
from tailreg.formula._columns import Column, Columns, NonlinearBlock
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Standardiser, Training

KNOT_LEVELS = (0, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 1)
JITTER = 1e-8
HIGHEST_POWER = 20
# A power this many standard deviations from its mean swamps every other term of a forecast.
FAR_POWER = 100
# Standardised values this close differ only by rounding, as steps of 0.1 do once differenced.
_TIED = 1e-8


@dataclass(frozen=True)
class Basis:
    standardiser: Standardiser
    info: tuple[Column, ...]
    # What the operator needs to turn standardised inputs into its columns.
    recipe: Any
    # Where the data that it was learned on give far-off values.
    far: frozenset[tuple[int, int]] = frozenset()


@dataclass(frozen=True)
class NonlinearOperator(LearnedOperator):
    def learn(self, x: Columns, training: Training) -> Basis:
        train = training.window.train
        # A lag of another learned term may have no value on the first training rows.
        train = train[~np.isnan(x.values[train]).any(axis=1)]
        if len(train) < 3:
            raise EstimationError(f"{self.site.label} needs at least 3 rows, and has {len(train)}.")
        limits.check_design_size(len(x.values), self.most_columns(x, train), self.site.label)
        standardiser = Standardiser.learn(x.values[train])
        info, recipe = self.design(x, standardiser.apply(x.values[train]), train)
        return Basis(standardiser, tuple(info), recipe)

    def apply(self, x: Columns, state: Basis) -> Columns:
        limits.check_design_size(len(x.values), len(state.info), self.site.label)
        missing: Any = np.isnan(x.values).any(axis=1)
        if not state.info:
            return Columns(np.empty((len(missing), 0)), (), x.present)
        z = np.where(missing[:, None], 0.0, state.standardiser.apply(x.values))
        values = self.expand(z, state.recipe)
        values[missing] = np.nan
        return Columns(values, state.info, x.present)

    def most_columns(self, x: Columns, train: Ints) -> float:
        raise NotImplementedError

    def design(self, x: Columns, z: Floats, train: Ints) -> tuple[list[Column], Any]:
        """The columns and their recipe, from the standardised training rows `z`."""
        raise NotImplementedError

    def expand(self, z: Floats, recipe: Any) -> Floats:
        raise NotImplementedError

    def columns(self, inputs: Iterable[Column], tags: Iterable[str]) -> list[Column]:
        label = self.site.label
        common = Column.derived("", inputs, block=NonlinearBlock(label))
        names = (f"{label}[{tag}]" for tag in tags)
        return [Column(name, (name, 0), *common[2:]) for name in names]


@register("powers")
@dataclass(frozen=True)
class Powers(NonlinearOperator):
    """Powers 2 to `degree` of each column.

    Each has unit variance, like a linear term: a raw cube's variance is set by its largest outlier,
    and would decide how much it is shrunk.
    """

    degree: int = 3

    examples = ("powers(X, 3)", "x + powers(x, z, 2)")

    def __post_init__(self) -> None:
        if whole_number(self.degree, "powers' degree", 2) > HIGHEST_POWER:
            raise ArgumentError(
                f"powers' degree is at most {HIGHEST_POWER}, not {self.degree}. For a more "
                "flexible curve, use splines()."
            )

    def learn(self, x: Columns, training: Training) -> Basis:
        basis = super().learn(x, training)
        powers = super().apply(x, basis)
        far = self._far_rows(powers)
        # In a backtest the other rows are not forecast from, and the later ones not known.
        if training.window.origin in far.values():
            self._warn(powers, training.window.origin)
        return replace(basis, far=frozenset(far))

    def apply(self, x: Columns, state: Basis) -> Columns:
        powers = super().apply(x, state)
        far = self._far_rows(powers)
        # These come from new data or a scenario.
        for ordinal in sorted(far.keys() - state.far)[:1]:
            self._warn(powers, far[ordinal])
        return powers

    def _far_rows(self, powers: Columns) -> dict[tuple[int, int], int]:
        """The rows with a far-off power, by their period's ordinal and their unit."""
        grid, rows = self.site.grid, np.flatnonzero((np.abs(powers.values) > FAR_POWER).any(axis=1))
        first = grid.calendar.ordinal(0)
        return {(first + grid.periods(row), row % grid.width): row for row in rows.tolist()}

    def _warn(self, powers: Columns, row: int) -> None:
        grid, sizes = self.site.grid, np.abs(powers.values[row])
        warn(
            f"At {grid.calendar.label(grid.periods(row))}, {powers.names[sizes.argmax()]} lies "
            f"{sizes.max():,.0f} standard deviations from its mean on the training rows, so the "
            "forecast may be far off. Bound the inputs, as in powers(bound(X, 3)), or use "
            "splines(), which are flat beyond the data.",
            TailregWarning,
            f"far-off {self.site.label}",
        )

    def most_columns(self, x: Columns, train: Ints) -> float:
        return x.width * (self.degree - 1)

    def design(self, x: Columns, z: Floats, train: Ints) -> tuple[list[Column], Any]:
        # On m distinct values, powers from m up repeat the lower ones: a dummy has none.
        distinct = 1 + (np.diff(np.sort(z, axis=0), axis=0) > _TIED).sum(axis=0)
        source, power = np.nonzero(np.arange(2, int(self.degree) + 1) < distinct[:, None])
        power = power + 2
        info = [
            column
            for j, k in zip(source, power, strict=True)
            for column in self.columns([x.info[j]], [f"{x.info[j].name}^{k}"])
        ]
        return info, (source, power, Standardiser.learn(z[:, source] ** power))

    def expand(self, z: Floats, recipe: Any) -> Floats:
        source, power, standardiser = recipe
        with np.errstate(over="ignore"):
            return standardiser.apply(z[:, source] ** power)


@register("splines")
@dataclass(frozen=True)
class Splines(NonlinearOperator):
    """Cubic B-splines of each column, flat beyond its range.

    They keep their range of 0 to 1, so a coefficient is the height of a local bump. Unit variances
    would give the widest priors to the bumps with the fewest observations.
    """

    examples = ("x + splines(x)", "splines(z, lag(x))")

    def most_columns(self, x: Columns, train: Ints) -> float:
        return x.width * len(KNOT_LEVELS)

    def design(self, x: Columns, z: Floats, train: Ints) -> tuple[list[Column], Any]:
        from scipy.interpolate import BSpline

        info, curves = [], {}
        for j, knots in enumerate(np.quantile(z, KNOT_LEVELS, axis=0).T):
            knots = knots[np.diff(knots, prepend=-np.inf) > _TIED]
            if len(knots) < 2:
                continue
            count = len(knots) + 2
            padded = np.concatenate([[knots[0]] * 3, knots, [knots[-1]] * 3])
            # The full set spans the constant and the column itself, so two must go. Dropping those
            # beside the middle anchors the linear term there, and leaves each tail its own bumps.
            anchor = 2 * (count - 1) // 5
            kept = np.delete(np.arange(count), [anchor, count - 1 - anchor])
            bumps = BSpline(padded, np.eye(count)[:, kept], 3)(z[:, j].clip(knots[0], knots[-1]))
            kept = kept[_beyond_a_line(z[:, j], bumps)]
            if kept.size:
                curves[j] = BSpline(padded, np.eye(count)[:, kept], 3)
                info += self.columns([x.info[j]], (f"{x.info[j].name}, {i + 1}" for i in kept))
        return info, curves

    def expand(self, z: Floats, recipe: Any) -> Floats:
        return np.hstack([f(z[:, j].clip(f.t[0], f.t[-1])) for j, f in recipe.items()])


def _beyond_a_line(z: Floats, bumps: Floats) -> list[int]:
    """The columns that add to a line and to those before them. Few distinct values leave few."""
    kept = list(range(bumps.shape[1]))
    while kept:
        triangle = np.linalg.qr(np.column_stack([np.ones(len(z)), z, bumps[:, kept]]), mode="r")
        weak = np.flatnonzero(np.abs(np.diag(triangle))[2:] < 1e-6)
        if not weak.size:
            return kept[: len(z) - 2]
        del kept[weak[0]]
    return kept


@register("gp")
@dataclass(frozen=True)
class GaussianProcess(NonlinearOperator):
    """The Cholesky factor L of a Gaussian kernel, with a column for each training row.

    The scale is the kernel's own: coefficients of variance v give a process of variance v. Every
    row is L⁻¹k(X, x), which on a training row is L's row up to the jitter, so that the basis
    depends on the predictors alone and not on the date.
    """

    examples = ("gp(X)", "x + gp(x, z)")
    example_model = "brq"

    def most_columns(self, x: Columns, train: Ints) -> float:
        return len(train)

    def design(self, x: Columns, z: Floats, train: Ints) -> tuple[list[Column], Any]:
        from scipy.spatial.distance import pdist, squareform

        squares = pdist(z, "sqeuclidean") if x.width else np.zeros(1)
        apart = squares > _TIED**2
        if not apart.any():
            return [], None
        median = np.median(squares)
        # Where most pairs are tied, as on a dummy, the others set the width.
        width = 2 * (median if median > _TIED**2 else np.median(squares[apart]))
        kernel = squareform(np.exp(-squares / width))
        np.fill_diagonal(kernel, 1 + JITTER)
        factor = cholesky(kernel.T, lower=True, overwrite_a=True, check_finite=False)
        return self.columns(x.info, map(str, self.site.grid.index(train))), (z, width, factor)

    def expand(self, z: Floats, recipe: Any) -> Floats:
        from scipy.spatial.distance import cdist

        points, width, factor = recipe
        kernel = cdist(z, points, "sqeuclidean")
        np.exp(np.divide(kernel, -width, out=kernel), out=kernel)
        return solve_triangular(
            factor, kernel.T, lower=True, overwrite_b=True, check_finite=False
        ).T


@register("tvp")
@dataclass(frozen=True)
class RandomWalk(NonlinearOperator):
    """Random-walk coefficients: column (j, s) is input j from date s on, and zero before.

    Its coefficient is the step into date s; the linear term holds the first date's value. A step is
    scaled by the root of its share of the sample's span, so coefficients of variance v give a total
    drift of variance v, whatever the sample's length and across gaps in it.
    """

    intercept: bool = False

    examples = ("x + tvp(x)", "tvp(x, z, intercept=True)")
    example_model = "brq"

    def __post_init__(self) -> None:
        if not isinstance(self.intercept, bool | np.bool_):
            raise ArgumentError(f"tvp's intercept is True or False, not {self.intercept!r}.")

    def most_columns(self, x: Columns, train: Ints) -> float:
        return (x.width + self.intercept) * (len(np.unique(self.site.grid.periods(train))) - 1)

    def design(self, x: Columns, z: Floats, train: Ints) -> tuple[list[Column], Any]:
        calendar, train = self.site.grid.calendar, np.unique(self.site.grid.periods(train))
        drifting, dates = np.flatnonzero(z.any(axis=0)), calendar.index[train[1:]].astype(str)
        inputs: list[tuple[list[Column], str]] = [([], "Intercept")] if self.intercept else []
        inputs += [([x.info[j]], x.info[j].name) for j in drifting]
        info = [
            column
            for source, name in inputs
            for column in self.columns(source, (f"{name}, {date}" for date in dates))
        ]
        # Ordinals, since a prediction's calendar may start at another date.
        starts = calendar.ordinal(0) + train[1:]
        return info, (drifting, starts, np.sqrt(np.diff(train) / (train[-1] - train[0])))

    def expand(self, z: Floats, recipe: Any) -> Floats:
        drifting, starts, sizes = recipe
        ordinals = self.site.grid.calendar.ordinal(0) + self.site.grid.periods(np.arange(len(z)))
        steps = (ordinals[:, None] >= starts) * sizes
        z = np.column_stack([np.ones((len(z), int(self.intercept))), z[:, drifting]])
        return (z[:, :, None] * steps[:, None, :]).reshape(len(z), -1)
