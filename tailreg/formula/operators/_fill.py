"""Close the gaps, ragged ends and late starts of series with what is known at the origin."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from tailreg._support.checks import one_of, whole_number
from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import FormulaError
from tailreg.formula._columns import Columns
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Training

# A column needs this many values in the window before a mean or loadings are learned for it.
_FEWEST = 12
_MOST_FACTORS = 8


@dataclass(frozen=True)
class FactorModel:
    """One unit's columns as a few common factors and noise."""

    mean: Floats
    std: Floats
    # Of the standardised columns, whose noise has one variance.
    loadings: Floats
    noise: float
    # Each column on a constant and the factors, in its own units.
    slopes: Floats

    @classmethod
    def learn(cls, values: Floats, k: int) -> FactorModel:
        """Principal components with gaps at the mean, and then a regression for each column."""
        seen = ~np.isnan(values)
        mean = np.nanmean(values, axis=0)
        std = np.nanstd(values, axis=0)
        std = np.where(std > 1e-13 * np.abs(mean), std, np.inf)
        scaled = np.where(seen, (values - mean) / std, 0.0)
        moments, width = scaled.T @ scaled / len(scaled), len(mean)
        power, axes = eigh(moments, subset_by_index=(width - k, width - 1), check_finite=False)
        noise = max((np.trace(moments) - power.sum()) / (width - k), 1e-8)
        loadings = axes * np.sqrt(np.maximum(power - noise, 0.0))
        model = cls(mean, std, loadings, noise, np.empty(0))
        factors = model.factors(values)
        # A ridge worth one row keeps a short column's slopes from chasing its noise.
        ridge = np.diag(np.append(0.0, np.ones(k)))
        return replace(model, slopes=_ridge(factors, np.where(seen, values, 0.0).T, seen.T, ridge))

    def factors(self, values: Floats) -> Floats:
        """A constant, and the factors' expected values given what each row holds."""
        seen = ~np.isnan(values)
        scaled = np.where(seen, (values - self.mean) / self.std, 0.0)
        prior = self.noise * np.eye(self.loadings.shape[1])
        return np.column_stack([np.ones(len(values)), _ridge(self.loadings, scaled, seen, prior)])

    def expected(self, values: Floats) -> Floats:
        return self.factors(values) @ self.slopes.T


def _ridge(X: Floats, targets: Floats, seen: Mask, penalty: Floats) -> Floats:
    """A ridge regression of each row of `targets` on X, over the entries that it has."""
    k = X.shape[1]
    products = (X[:, :, None] * X[:, None, :]).reshape(len(X), k * k)
    grams = (seen.astype(float) @ products).reshape(-1, k, k) + penalty
    return np.linalg.solve(grams, (targets @ X)[:, :, None])[:, :, 0]


@dataclass(frozen=True)
class Known:
    """What a window tells about the values that are missing."""

    # The origin's number on the calendar.
    ordinal: int
    # Units by columns; NaN for a column with too few values.
    means: Floats
    # For each unit that has one: the columns that it covers, and their model.
    models: dict[int, tuple[Ints, FactorModel]]


@register("fill")
@dataclass(frozen=True)
class Fill(LearnedOperator):
    """A row up to the origin may read all that is known there; a later row, only its own past."""

    how: str = "last"
    limit: int | None = None
    k: int | None = None

    examples = (
        "pc(fill(X))",
        "fill(X)",
        "pc(fill(X, 'linear'), 2)",
        "pc(fill(X, 'factor'))",
        "lag(pc(fill(X, limit=1)))",
        "fill(X.b, 'linear')",
    )
    reads_other_periods = True
    applies_set_rule = False
    shareable = True

    def prepare(self, x: Columns) -> Columns:
        self._check(x)
        values = self._by_period(x.values)
        reached = self._reached(_last_seen(~np.isnan(values))).reshape(x.values.shape)
        in_set = x.in_set
        is_half = 2 * reached[:, in_set].sum(axis=1) >= in_set.sum()
        return replace(x, present=x.present | (reached[:, ~in_set].all(axis=1) & is_half))

    def learn(self, x: Columns, training: Training) -> Known:
        grid, window = self.site.grid, training.window
        means, models = np.full((grid.width, x.width), np.nan), {}
        for unit in range(grid.width):
            own = x.values[window.rows[window.rows % grid.width == unit]]
            usable = np.flatnonzero((~np.isnan(own)).sum(axis=0) >= _FEWEST)
            if usable.size:
                means[unit, usable] = np.nanmean(own[:, usable], axis=0)
            if self.how == "factor" and len(usable) > 1:
                k = self.k or min(max(len(usable) // 4, 1), _MOST_FACTORS)
                k = min(int(k), len(usable) - 1)
                models[unit] = usable, FactorModel.learn(own[:, usable], k)
        return Known(grid.calendar.ordinal(grid.periods(window.origin)), means, models)

    def apply(self, x: Columns, state: Known) -> Columns:
        filled = self._by_period(x.values).copy()
        gappy = x.gaps[0]
        values = filled[:, :, gappy]
        seen = ~np.isnan(values)
        rows = np.arange(len(values))[:, None, None]
        origin = state.ordinal - self.site.grid.calendar.ordinal(0)
        before, after = _last_seen(seen), _next_seen(seen & (rows <= origin))
        is_closed = after < len(values)

        guess = np.take_along_axis(values, np.maximum(before, 0), axis=0)
        if self.how == "linear":
            following = np.take_along_axis(values, np.where(is_closed, after, 0), axis=0)
            share = (rows - before) / np.maximum(after - before, 1)
            guess = np.where(is_closed, guess + share * (following - guess), guess)
        guess = np.where(before < 0, state.means[:, gappy], guess)
        for unit, (columns, model) in state.models.items():
            expected = model.expected(filled[:, unit, columns])
            guess[:, unit, np.isin(gappy, columns)] = expected[:, np.isin(columns, gappy)]

        # An ordinary series that starts late shortens the sample, as it does without fill.
        is_early = (before < 0) & is_closed & x.in_set[gappy]
        if self.limit is not None:
            is_early &= after - rows <= self.limit
        filled[:, :, gappy] = np.where(~seen & (self._reached(before) | is_early), guess, values)
        names = self.site.names(x)
        info = tuple(old._replace(name=name) for name, old in zip(names, x.info, strict=True))
        return Columns(filled.reshape(x.values.shape), info, x.present)

    def _check(self, x: Columns) -> None:
        label = self.site.label
        one_of(self.how, ("last", "linear", "factor"), "fill's how")
        if self.limit is not None:
            whole_number(self.limit, "fill's limit")
        if self.how == "factor" and x.width < 2:
            raise FormulaError(
                f"{label} needs a predictor set, whose other columns tell of the missing one. "
                "For one series, use how='last' or 'linear'."
            )
        if self.k is not None and self.how != "factor":
            raise FormulaError(f"In {label}, k counts factors. Add how='factor', or leave k out.")
        if self.k is not None and whole_number(self.k, "fill's k") >= x.width:
            raise FormulaError(f"{label} needs fewer factors than its {x.width} columns.")

    def _by_period(self, values: Floats) -> Floats:
        return values.reshape(-1, self.site.grid.width, values.shape[1])

    def _reached(self, before: Ints) -> Mask:
        """Whether each period has a value, or follows one closely enough."""
        age = np.arange(len(before))[:, None, None] - before
        return (before >= 0) & (age <= (len(before) if self.limit is None else self.limit))


def _last_seen(seen: Mask) -> Ints:
    """The latest period, up to each, that has a value; -1 if none has."""
    return np.maximum.accumulate(np.where(seen, np.arange(len(seen))[:, None, None], -1), axis=0)


def _next_seen(seen: Mask) -> Ints:
    """The first period, from each on, that has a value; len(seen) if none has."""
    return len(seen) - 1 - _last_seen(seen[::-1])[::-1]
