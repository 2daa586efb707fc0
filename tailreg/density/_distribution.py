"""The functions of a distribution, with arguments and answers shaped for one origin or many."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import limits
from tailreg._support.checks import whole_number
from tailreg._support.types import Floats
from tailreg.density._batch import Batch
from tailreg.density._family import Family
from tailreg.density._inputs import numbers, paired
from tailreg.errors import ArgumentError


class Distribution:
    """The members of `Density` that evaluate it."""

    _batch: Batch

    @property
    def origins(self) -> pd.Index | None:
        """The origins, or None for a single density.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).density("interp", at="all").origins[-1]
        Period('2009Q3', 'Q-DEC')
        """
        return self._batch.origins

    def pdf(self, x: Any) -> Any:
        """The density at `x`.

        Examples
        --------
        >>> tr.fit_density([0.1587, 0.8413], [-1, 1], "interp").pdf([0, 1]).round(3)
        array([0.399, 0.242])
        """
        return self._at_points(x, "pdf", lambda f, x: np.exp(f.logpdf(x)), (0, 0))

    def logpdf(self, x: Any) -> Any:
        """The log density at `x`. At the outcomes, dated by origin, it is the log score.

        Examples
        --------
        >>> round(tr.fit_density([0.1587, 0.8413], [-1, 1], "interp").logpdf(0), 3)
        -0.919
        """
        return self._at_points(x, "logpdf", lambda f, x: f.logpdf(x), (-np.inf, -np.inf))

    def cdf(self, x: Any) -> Any:
        """The probability of `x` or less. At the outcomes, dated by origin, it is the PIT.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").cdf(-2), 3)
        0.05
        """
        return self._at_points(x, "cdf", lambda f, x: f.cdf(x), (0, 1))

    def recession_probability(self, threshold: Any = 0.0) -> Any:
        """The probability that the target falls below `threshold`: for growth, of a contraction.

        Examples
        --------
        >>> d = tr.fit_density([0.1, 0.5, 0.9], [0, 2, 4], "interp")
        >>> round(d.recession_probability(), 3)
        0.1
        """
        return self._at_points(threshold, "recession_probability", lambda f, x: f.cdf(x), (0, 1))

    def ppf(self, p: Any) -> Any:
        """The `p`-quantile. `ppf(0.05)` of growth is growth at risk.

        Examples
        --------
        >>> tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").ppf([0.05, 0.5])
        array([-2.,  2.])
        """
        return self._at_levels(p, "ppf", lambda f, p: f.ppf(p), -np.inf, np.inf)

    def shortfall(self, p: Any = 0.05) -> Any:
        """Expected shortfall: the mean of the lowest share `p` of outcomes.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [-1.645, 1.645], "interp").shortfall(0.05), 2)
        -2.06
        """
        return self._at_levels(p, "shortfall", lambda f, p: f.shortfall(p), -np.inf, None)

    def longrise(self, p: Any = 0.05) -> Any:
        """Expected longrise: the mean of the highest share `p` of outcomes.

        `p` is the tail's probability, so `longrise(0.05)` is the mean above the 95% quantile.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [-1.645, 1.645], "interp").longrise(0.05), 2)
        2.06
        """
        return self._at_levels(p, "longrise", lambda f, p: -f.mirrored().shortfall(p), np.inf, None)

    def mean(self) -> Any:
        """The mean.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [0, 4], "interp").mean(), 3)
        2.0
        """
        return self._labelled(self._batch.statistic(lambda f: f.mean()), 0.0, "mean")

    def std(self) -> Any:
        """The standard deviation. It is infinite for a skew-t with two degrees of freedom.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [-1.645, 1.645], "interp").std(), 2)
        1.0
        """
        return self._labelled(self._batch.statistic(lambda f: f.std()), 0.0, "std")

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Any = 0) -> Any:
        """Random draws, independent across origins.

        Parameters
        ----------
        size : int or tuple of int, optional
            Draws from each density. With many origins, a frame of origins by draws results.
        seed : int or numpy.random.Generator
            The same integer gives the same draws. Pass one Generator to get new ones each call.

        Examples
        --------
        >>> tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").rvs(1000, seed=1).shape
        (1000,)
        """
        sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(whole_number(count, "size", 0) for count in sizes)
        cells = len(self._batch) * np.prod(shape, dtype=float)
        limits.refuse_beyond(cells, limits.DESIGN_CELLS, "The number of draws", "Ask for fewer.")
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(whole_number(seed, "seed", 0))
        slots = np.arange(np.prod(shape, dtype=int)).reshape(shape)
        points = self._points(slots, "size")
        draws = self._batch.evaluate(lambda f, x: f.draw(seed, x.shape), points)
        return self._labelled(draws, slots, "draw")

    def _at_points(
        self, x: Any, name: str, function: Callable[[Family, Floats], Floats], ends: tuple
    ) -> Any:
        points = self._points(x, "x")
        finite = np.isfinite(points)
        values = self._batch.evaluate(function, np.where(finite, points, 0))
        return self._labelled(_with_ends(values, points, (-np.inf, np.inf), ends), x, name)

    def _at_levels(
        self,
        p: Any,
        name: str,
        function: Callable[[Family, Floats], Floats],
        at_zero: float,
        at_one: float | None,
    ) -> Any:
        """`at_one=None` stands for the mean."""
        levels = self._points(p, "p")
        for level in levels[(levels < 0) | (levels > 1)]:
            hint = f" Did you mean {level / 100:g}?" if 1 < level < 100 else ""
            raise ArgumentError(f"p must lie between 0 and 1, not {level:g}.{hint}")
        values = self._batch.evaluate(function, np.where((levels > 0) & (levels < 1), levels, 0.5))
        top = self._batch.statistic(lambda f: f.mean()) if at_one is None else at_one
        return self._labelled(_with_ends(values, levels, (0, 1), (at_zero, top)), p, name)

    def _points(self, x: Any, name: str) -> Floats:
        """An argument as a row of values for each density."""
        if self.origins is not None and isinstance(x, pd.Series | pd.DataFrame):
            return paired(self.origins, x, name)
        points = numbers(x, name)
        if self.origins is not None and points.ndim > 1:
            raise ArgumentError(
                f"With many origins, {name} can have one dimension only. For values that differ "
                "by origin, pass a Series or a frame indexed by origin."
            )
        return np.broadcast_to(points.ravel(), (len(self._batch), points.size))

    def _labelled(self, values: Floats, x: Any, name: str) -> Any:
        """Values in the form that the argument `x` calls for."""
        index = self.origins
        if index is None and not isinstance(x, pd.Series | pd.DataFrame):
            return float(values[0, 0]) if np.ndim(x) == 0 else values.reshape(np.shape(x))
        index = x.index if index is None else index
        if isinstance(x, pd.Series) or np.ndim(x) == 0:
            return pd.Series(values.ravel(), index=index, name=name)
        columns = x.columns if isinstance(x, pd.DataFrame) else pd.Index(np.asarray(x))
        return pd.DataFrame(values.reshape(len(index), len(columns)), index, columns)


def _with_ends(values: Floats, points: Floats, ends: tuple, limits_there: tuple) -> Floats:
    """Put in the values at the two ends of the domain, and NaN for NaN."""
    present = ~np.isnan(values) & ~np.isnan(points)
    values = np.select([points == end for end in ends], limits_there, values)
    return np.where(present, values, np.nan)
