"""The Density that users hold, and the ways to make one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import limits
from tailreg._support.checks import (
    is_upper,
    one_of,
    probabilities,
    quantile_levels,
    suggestion,
    whole_number,
)
from tailreg._support.facade import Facade, unwrap
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.dates._grid import has_units, periods_of, spelled
from tailreg.density._batch import Batch, from_quantiles, from_residuals
from tailreg.density._entropy import entropies
from tailreg.density._family import Family
from tailreg.density._inputs import for_each_origin, for_one_origin, locate, numbers, paired
from tailreg.density._kinds import TITLES, levels_needed
from tailreg.errors import ArgumentError, DataError, TailregWarning
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._labels import target_label
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._time import between
from tailreg.report.plots._units import small_multiples

OPTIONS = ("mode", "bandwidth", "tau")
_EDGE_ROWS = 5
_MOST_OVERLAID = 4


class Density(Facade[Batch], Tabular):
    """A predictive density for one origin, or one for each of many.

    `Fit.density`, `Backtest.density` and `fit_density` return one. For one origin, methods take
    and give numbers or arrays, as scipy's distributions do. For many, a number gives a Series by
    origin, an array gives a frame of origins by values, and a Series or frame is paired with the
    origins by date. An origin without a density gives NaN.

    Examples
    --------
    >>> d = tr.fit_density([0.05, 0.25, 0.75, 0.95], [-3.0, 0.8, 3.4, 5.0])
    >>> round(d.ppf(0.05), 2), round(d.cdf(0.8), 2)
    (-3.0, 0.25)
    """

    def __init__(
        self, batch: Batch, notes: Sequence[str] = (), name: str | None = None, origin: Any = None
    ) -> None:
        self._state, self._notes, self._name, self._origin = batch, tuple(notes), name, origin

    @property
    def kind(self) -> str:
        """The family: "skewt", "kernel", "interp", or a model's own "residual" or "mixture".

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).density("kernel").kind
        'kernel'
        """
        return self._state.kind

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The parameters, with a row for each origin if there are many.

        A skew-t has location, scale, shape and df; a kernel its bandwidth; "interp" its quantiles.

        Examples
        --------
        >>> d = tr.fit_density([0.05, 0.25, 0.75, 0.95], [-3.0, 0.8, 3.4, 5.0])
        >>> d.params.round(1).to_dict()
        {'location': 3.8, 'scale': 2.1, 'shape': -1.5, 'df': 3.0}
        """
        table = self._state.params()
        return table.iloc[0].rename(self._origin) if self.origins is None else table

    @property
    def notes(self) -> list[str]:
        """The caveats printed under the table, such as a bound that binds.

        Examples
        --------
        >>> tr.fit_density([0.1, 0.5, 0.9], [2, 1, 4], "interp").notes
        ['Crossed quantiles were sorted.']
        """
        return [*self._notes, *self._state.notes()]

    @property
    def origins(self) -> pd.Index | None:
        """The origins, or None for a single density.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).density("interp", at="all").origins[-1]
        Period('2009Q3', 'Q-DEC')
        """
        return self._state.origins

    def pdf(self, x: Any) -> Any:
        """The density at `x`.

        Parameters
        ----------
        x : float, array or Series
            Values of the target, as in `cdf`.

        Returns
        -------
        float, array, Series or DataFrame
            The density at each value, and at each origin if there are many.

        Examples
        --------
        >>> tr.fit_density([0.1587, 0.8413], [-1, 1], "interp").pdf([0, 1]).round(3)
        array([0.399, 0.242])
        """
        return self._at_points(x, "pdf", lambda f, x: np.exp(f.logpdf(x)), (0, 0))

    def logpdf(self, x: Any) -> Any:
        """The log density at `x`. At the outcomes, dated by origin, it is the log score.

        Parameters
        ----------
        x : float, array or Series
            Values of the target, as in `cdf`.

        Returns
        -------
        float, array, Series or DataFrame
            The log density at each value, and at each origin if there are many.

        Examples
        --------
        >>> round(tr.fit_density([0.1587, 0.8413], [-1, 1], "interp").logpdf(0), 3)
        -0.919
        """
        return self._at_points(x, "logpdf", lambda f, x: f.logpdf(x), (-np.inf, -np.inf))

    def cdf(self, x: Any) -> Any:
        """The probability of `x` or less. At the outcomes, dated by origin, it is the PIT.

        Parameters
        ----------
        x : float, array or Series
            Values of the target. A Series that is dated by origin gives each origin its own.

        Returns
        -------
        float, array, Series or DataFrame
            A probability for each value, and for each origin if there are many.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").cdf(-2), 3)
        0.05
        """
        return self._at_points(x, "cdf", lambda f, x: f.cdf(x), (0, 1))

    def sf(self, x: Any) -> Any:
        """The probability of more than `x`. Unlike 1 - `cdf`, it is precise far in the tail.

        Parameters
        ----------
        x : float, array or Series
            Values of the target, as in `cdf`.

        Returns
        -------
        float, array, Series or DataFrame
            A probability for each value, and for each origin if there are many.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").sf(4), 3)
        0.05
        """
        return self._at_points(x, "sf", lambda f, x: f.mirrored().cdf(-x), (1, 0))

    def recession_probability(self, threshold: Any = 0.0) -> Any:
        """The probability that the target falls below `threshold`: for growth, of a contraction.

        Parameters
        ----------
        threshold : float
            In the target's units.

        Returns
        -------
        float or Series
            A Series by origin if there are many.

        Examples
        --------
        >>> d = tr.fit_density([0.1, 0.5, 0.9], [0, 2, 4], "interp")
        >>> round(d.recession_probability(), 3)
        0.1
        """
        return self._at_points(threshold, "recession_probability", lambda f, x: f.cdf(x), (0, 1))

    def ppf(self, p: Any) -> Any:
        """The `p`-quantile. `ppf(0.05)` of growth is growth at risk.

        Parameters
        ----------
        p : float or array
            Probabilities.

        Returns
        -------
        float, array, Series or DataFrame
            A quantile for each probability, and for each origin if there are many.

        Examples
        --------
        >>> tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").ppf([0.05, 0.5])
        array([-2.,  2.])
        """
        return self._at_levels(p, "ppf", lambda f, p: f.ppf(p), -np.inf, np.inf)

    def shortfall(self, p: Any = 0.05) -> Any:
        """Expected shortfall: the mean of the lowest share `p` of outcomes.

        Parameters
        ----------
        p : float or array
            The tail's probability. One between a half and one brings a warning, as it is probably
            meant for 1 - `p`.

        Returns
        -------
        float, array, Series or DataFrame
            A mean for each probability, and for each origin if there are many.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [-1.645, 1.645], "interp").shortfall(0.05), 2)
        -2.06
        """
        return self._at_levels(p, "shortfall", lambda f, p: f.shortfall(p), -np.inf, None)

    def longrise(self, p: Any = 0.05) -> Any:
        """Expected longrise: the mean of the highest share `p` of outcomes.

        Parameters
        ----------
        p : float or array
            The tail's probability, so `longrise(0.05)` is the mean above the 95% quantile. A `p`
            between one half and one brings a warning.

        Returns
        -------
        float, array, Series or DataFrame
            A mean for each probability, and for each origin if there are many.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [-1.645, 1.645], "interp").longrise(0.05), 2)
        2.06
        """
        return self._at_levels(p, "longrise", lambda f, p: -f.mirrored().shortfall(p), np.inf, None)

    def mean(self) -> Any:
        """The mean.

        Returns
        -------
        float or Series
            A Series by origin if there are many.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [0, 4], "interp").mean(), 3)
        2.0
        """
        return self._labelled(self._state.statistic(lambda f: f.mean()), 0.0, "mean")

    def std(self) -> Any:
        """The standard deviation. It is infinite for a skew-t with two degrees of freedom.

        Returns
        -------
        float or Series
            A Series by origin if there are many.

        Examples
        --------
        >>> round(tr.fit_density([0.05, 0.95], [-1.645, 1.645], "interp").std(), 2)
        1.0
        """
        return self._labelled(self._state.statistic(lambda f: f.std()), 0.0, "std")

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Any = 0) -> Any:
        """Random draws, independent across origins.

        Parameters
        ----------
        size : int or tuple of int, optional
            Draws from each density. With many origins, a frame of origins by draws results.
        seed : int or numpy.random.Generator
            The same integer gives the same draws. Pass one Generator to get new ones each call.

        Returns
        -------
        float, array, Series or DataFrame
            The draws, for each origin if there are many.

        Examples
        --------
        >>> tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").rvs(3, seed=1).round(2)
        array([ 2.05,  4.01, -0.47])
        """
        sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(whole_number(count, "size", 0) for count in sizes)
        cells = len(self._state) * np.prod(shape, dtype=float)
        limits.refuse_beyond(cells, limits.DESIGN_CELLS, "The number of draws", "Ask for fewer.")
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(whole_number(seed, "seed", 0))
        slots = np.arange(np.prod(shape, dtype=int)).reshape(shape)
        points = self._points(slots, "size")
        draws = self._state.evaluate(lambda f, x: f.draw(seed, x.shape), points)
        return self._labelled(draws, slots, "draw")

    def at(self, origin: Any) -> Density:
        """The density of one origin out of many; `d[origin]` is the same.

        Parameters
        ----------
        origin : date
            For a country panel, a unit, or a pair (unit, origin) if it has several.

        Returns
        -------
        Density
            That origin's alone.

        Examples
        --------
        >>> q = tr.rq("gdp_h4 ~ gdp + spread", df).predict()
        >>> round(tr.fit_density(q.columns, q).at("2008Q3").cdf(0), 2)
        0.19
        """
        if self.origins is None:
            raise ArgumentError("This is a single density. Use density(at='all') to get many.")
        position = locate(self.origins, origin)
        one = self._one(position)
        if self._state.rows[position] < 0:
            raise DataError(f"{one.notes[-1][:-1]}, as at {origin}. Pick another.")
        return one

    __getitem__ = at
    # Without this, Python would iterate by calling __getitem__ with 0, 1, 2, ...
    __iter__ = None

    def entropy(self, reference: Any) -> pd.Series | pd.DataFrame:
        """Downside and upside entropy, as in Adrian, Boyarchenko and Giannone (2019).

        Each is the integral of f·log(f/g) on one side of this density's median, with f this
        density and g the reference. They sum to the Kullback-Leibler divergence.

        Parameters
        ----------
        reference : Density or array_like
            The unconditional density, or a sample of the target, to whose quantiles a density of
            the same kind is fitted. Densities for many origins are paired by date.

        Returns
        -------
        Series or DataFrame
            `downside` and `upside`, with a row for each origin if there are many.

        Examples
        --------
        >>> d = tr.fit_density([0.05, 0.25, 0.75, 0.95], [-9.0, -2.0, 3.4, 5.0])
        >>> entropy = d.entropy(df["gdp"])
        >>> d.entropy(df["gdp"]).round(2).to_dict()
        {'downside': 0.41, 'upside': -0.08}
        """
        other = unwrap(reference) if isinstance(reference, Density) else reference
        values = entropies(self._state, other, self._origin)
        if self.origins is None:
            return pd.Series(values[0], index=["downside", "upside"], name="entropy")
        return pd.DataFrame(values, index=self.origins, columns=["downside", "upside"])

    def summary(
        self, p: float = 0.05, full: bool = False, *, tail: str = "lower", threshold: Any = 0.0
    ) -> Table:
        """A table of moments, quantiles, tail means and the chance of passing a threshold.

        Parameters
        ----------
        p : float
            The probability of each tail.
        full : bool
            Show all origins. Of more than 20, the default is the first and last five.
        tail : {"lower", "upper"}
            Whether to give the chance of an outcome below `threshold`, or above it.
        threshold : float or list of float

        Returns
        -------
        Table

        Examples
        --------
        >>> d = tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp")
        >>> d.summary(tail="upper", threshold=[2, 4]).to_frame().tail(2).round(2)
                value
        P(> 2)   0.50
        P(> 4)   0.05
        """
        thresholds = numbers(threshold, "threshold").ravel()
        if not np.isfinite(thresholds).all():
            raise ArgumentError(f"threshold must be finite numbers, not {threshold!r}.")
        return self._table(_tail_probability(p), full, is_upper(tail), thresholds)

    def plot(
        self,
        p: float | None = 0.05,
        *,
        tail: str = "lower",
        actual: Any = None,
        label: str | None = None,
        title: str | None = None,
        start: Any = None,
        end: Any = None,
        ax: Any = None,
    ) -> Any:
        """Draw the density with a tail shaded and its value at risk marked, and return the Axes.

        Up to four origins are drawn over each other, and more as a ridge plot.

        Parameters
        ----------
        p : float or None
            The probability of the shaded tail; None shades nothing.
        tail : {"lower", "upper"}
        actual : float or Series, optional
            The outcome to mark. A Series is paired with the origins by date.
        label : str, optional
            A single curve's name in the legend; by default, its origin.
        title : str, optional
        start, end : date, optional
            The origins that a ridge plot spans.
        ax : matplotlib Axes, optional
            Pass the same one again to overlay single densities.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.

        Examples
        --------
        >>> ax = tr.fit_density([0.05, 0.25, 0.75, 0.95], [-3.0, 0.8, 3.4, 5.0]).plot(actual=-1)
        """
        if self.origins is not None and has_units(self.origins):
            draw = partial(self._plot_unit, p, actual, tail=tail, start=start, end=end)
            return small_multiples(
                self.origins.unique(0), draw, title or TITLES[self.kind], {"ax": ax}
            )
        p, upper = None if p is None else _tail_probability(p), is_upper(tail)
        origins, tails = self.origins, None if p is None else self.ppf(1 - p if upper else p)
        if actual is not None:
            actual = for_each_origin(
                for_one_origin(actual, self._origin, "actual"), origins, "actual"
            )
        title = TITLES[self.kind] if title is None else title
        shown = np.flatnonzero(self._state.rows >= 0)
        if origins is not None:
            shown = between(pd.Series(shown, origins[shown]), start, end).to_numpy()
        if origins is not None and 0 < len(shown) <= _MOST_OVERLAID:
            for i in shown.tolist():
                outcome = None if actual is None or np.isnan(actual[i]) else actual[i]
                ax = self._one(i).plot(p, tail=tail, actual=outcome, title=title, ax=ax)
            return ax
        xlabel = self._name and target_label(
            self._name, self._origin if origins is None else origins
        )
        shared = {"title": title, "xlabel": xlabel, "upper": upper, "ax": ax}
        if p is not None:
            shared["tail_label"] = f"{'Highest' if upper else 'Lowest'} {100 * p:g}%"
        x = _plot_points(self, tails, actual, slice(None) if origins is None else shown)
        if origins is not None:
            outcomes = None if actual is None else pd.Series(actual, origins)
            pdfs = self.pdf(x).iloc[shown]
            return plots.ridge(pdfs, tails=tails, actual=outcomes, **shared)
        if label is None and self._origin is not None:
            label = spelled(self._origin)
        beyond = np.ptp(x) * np.geomspace(0.002, 20, 100)
        wide = np.concatenate([x[0] - beyond[::-1], x, x[-1] + beyond])
        return plots.density(
            wide,
            self.pdf(wide),
            shown=(x[0], x[-1]),
            tail=tails,
            label=label,
            actual=None if actual is None or np.isnan(actual[0]) else actual[0],
            **shared,
        )

    def _whole(self) -> Table:
        return self.summary(full=True)

    def _table(self, p: float, everything: bool, upper: bool, thresholds: Floats) -> Table:
        batch, share = self._state, f"{100 * p:g}%"
        header = [("Of", self._name)] if self._name else []
        header.append(("From", batch.source))
        notes = [
            *self.notes,
            f"Shortfall is the mean of the lowest {share} of outcomes, and longrise of the "
            "highest.",
        ]
        origins = batch.origins
        if origins is None:
            if self._origin is not None:
                header.append(("Origin", spelled(self._origin)))
            sections = [_column(_measures(self, p, upper, thresholds), None)]
            if batch.kind != "interp":
                sections.append(_column(dict(self.params), "Parameters"))
            return Table(TITLES[batch.kind], ["value"], sections, header, notes)
        header.append(
            ("Origins", f"{spelled(origins[0])} to {spelled(origins[-1])} ({len(origins)})")
        )
        groups = [np.arange(len(batch))]
        is_one_each = has_units(origins) and origins.get_level_values(0).is_unique
        if len(batch) > 4 * _EDGE_ROWS and not everything and not is_one_each:
            groups = [groups[0][:_EDGE_ROWS], groups[0][-_EDGE_ROWS:]]
            notes.append(f"The first and last {_EDGE_ROWS} origins; summary(full=True) shows all.")
        frames = [
            pd.DataFrame(_measures(self._part(group), p, upper, thresholds)) for group in groups
        ]
        sections = [
            Section(
                [Row(spelled(when), [Cell(x) for x in row]) for when, *row in frame.itertuples()]
            )
            for frame in frames
        ]
        return Table(TITLES[batch.kind], list(frames[0].columns), sections, header, notes, "origin")

    def _one(self, position: int) -> Density:
        assert self.origins is not None
        batch = self._state.pick([position], None)
        return Density(batch, self._notes, self._name, self.origins[position])

    def _part(self, positions: Ints) -> Density:
        """Some of many origins."""
        assert self.origins is not None
        return Density(self._state.pick(positions, self.origins[positions]), (), self._name)

    def _plot_unit(self, p: float | None, actual: Any, unit: Any, **options: Any) -> Any:
        assert self.origins is not None
        places = np.flatnonzero(self.origins.get_level_values(0) == unit)
        if len(places) == 1:
            return self.at(unit).plot(p, actual=actual, label="Density", **options)
        own = Density(self._state.pick(places, periods_of(self.origins[places])), (), self._name)
        return own.plot(p, actual=None if actual is None else actual.loc[unit], **options)

    def _at_points(
        self, x: Any, name: str, function: Callable[[Family, Floats], Floats], ends: tuple
    ) -> Any:
        points = self._points(x, "x")
        finite = np.isfinite(points)
        values = self._state.evaluate(function, np.where(finite, points, 0))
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
        if at_one is None:
            for level in levels[(levels > 0.5) & (levels < 1)][:1]:
                warn(
                    f"{name}({level:g}) is the mean of {level:.0%} of all outcomes, since p is the "
                    f"tail's probability. For the tail, write {name}({1 - level:.10g}).",
                    TailregWarning,
                )
        values = self._state.evaluate(function, np.where((levels > 0) & (levels < 1), levels, 0.5))
        top = self._state.statistic(lambda f: f.mean()) if at_one is None else at_one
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
        return np.broadcast_to(points.ravel(), (len(self._state), points.size))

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


def fit_density(
    tau: Any, quantiles: Any, kind: str = "skewt", *, mode: Any = None, bandwidth: Any = None
) -> Density:
    """Fit a density to quantiles, for one origin or many.

    Parameters
    ----------
    tau : array_like
        The quantiles' levels: four or more for "skewt", two or more otherwise.
    quantiles : array_like or DataFrame
        A vector, or a frame of origins by quantiles. Labels that are levels are matched to `tau`.
        Crossed quantiles are sorted.
    kind : {"skewt", "kernel", "interp"}
        Azzalini and Capitanio's skew-t by least squares; a Gaussian kernel over the quantiles,
        meant for an even grid such as 0.05, 0.10, ..., 0.95; or a monotone curve through them.
    mode : float or Series, optional
        Pins the skew-t's mode to an outside forecast. A Series is dated by origin.
    bandwidth : float, Series, "silverman" or "mad", optional
        The kernel's standard deviation, in the target's units, or its rule for J quantiles:
        0.9·min(sd, IQR/1.34)·J^(-1/5) by default, or for "mad" (MAD/0.6745)·(4/(3J))^(1/5).

    Returns
    -------
    Density

    Examples
    --------
    >>> d = tr.fit_density([0.05, 0.25, 0.75, 0.95], [-3.0, 0.8, 3.4, 5.0])
    >>> d.params.round(1).to_dict()
    {'location': 3.8, 'scale': 2.1, 'shape': -1.5, 'df': 3.0}
    >>> q = tr.rq("gdp_h4 ~ gdp + spread", df).predict()
    >>> tr.fit_density(q.columns, q).shortfall(0.05).tail(3).round(1).tolist()
    [-18.2, -14.8, -8.9]
    """
    return Density(from_quantiles(tau, quantiles, kind, mode, bandwidth))


def densities(
    quantiles: pd.Series | pd.DataFrame,
    kind: str,
    notes: Sequence[str] = (),
    name: str | None = None,
    own: pd.Series | pd.DataFrame | None = None,
    **options: Any,
) -> Density:
    """From a frame of origins by levels, or one of its rows, whose `name` is then the origin.

    `name` says what the density is of, such as "mean of gdp over t+1..t+4". `own` holds all
    the model's quantiles, in the same form, for a note on those that the density misses.
    """
    _check_options(options)
    origin = quantiles.name if isinstance(quantiles, pd.Series) else None
    mode, bandwidth = (
        for_one_origin(options.get(key), origin, key) for key in ("mode", "bandwidth")
    )
    batch = from_quantiles(quantiles.axes[-1], quantiles, kind, mode, bandwidth)
    if own is not None:
        batch = batch.checked_against(own.axes[-1].to_numpy(float), np.atleast_2d(own.to_numpy()))
    return Density(batch, notes, name, origin)


def model_density(
    at_levels: Callable[[Floats], pd.Series | pd.DataFrame],
    tau: Floats,
    kind: str,
    notes: Sequence[str],
    name: str,
    options: Mapping[str, Any],
) -> Density:
    """For a model with the levels `tau`, which can give its quantiles at any others."""
    _check_options(options)
    levels, asked = levels_needed(kind, tau), options.get("tau")
    if isinstance(asked, str):
        one_of(asked, ["all"], "tau")
        levels = np.union1d(levels, tau)
    elif asked is not None:
        levels = quantile_levels(asked)
    return densities(at_levels(levels), kind, notes, name, at_levels(tau), **options)


def _check_options(options: Mapping[str, Any]) -> None:
    for option in options.keys() - OPTIONS:
        hint = suggestion(option, OPTIONS)
        raise ArgumentError(f"A density takes mode=, bandwidth= or tau=, not {option}=.{hint}")


def residual_density(
    residuals: Any,
    location: Any,
    scale: Any,
    notes: Sequence[str] = (),
    name: str | None = None,
    origin: Any = None,
) -> Density:
    """A kernel density of standardised residuals, shifted and scaled.

    Series by origin give many densities. Numbers give one, which `origin` may date.
    """
    return Density(from_residuals(residuals, location, scale), notes, name, origin)


def _tail_probability(p: Any) -> float:
    levels = probabilities(p, "p")
    if len(levels) != 1 or levels[0] >= 0.5:
        raise ArgumentError(f"p is one tail's probability, below 0.5, such as 0.05; not {p!r}.")
    return float(levels[0])


def _with_ends(values: Floats, points: Floats, ends: tuple, limits_there: tuple) -> Floats:
    """Put in the values at the two ends of the domain, and NaN for NaN."""
    present = ~np.isnan(values) & ~np.isnan(points)
    values = np.select([points == end for end in ends], limits_there, values)
    return np.where(present, values, np.nan)


def _plot_points(density: Density, tails: Any, actual: Floats | None, shown: Any) -> Floats:
    """Points that cover the densities and the marks, without following a heavy tail far out."""
    far_low, low, high, far_high = np.atleast_2d(density.ppf([0.001, 0.05, 0.95, 0.999]))[shown].T
    reach = (high - low) / 2
    starts, ends = np.maximum(far_low, low - reach), np.minimum(far_high, high + reach)
    # A few crisis dates would otherwise squeeze all the other ridges into a sliver.
    marks = [np.nanquantile(starts, 0.05), np.nanquantile(ends, 0.95), low, high]
    marks += [np.ravel(m)[shown] for m in (tails, actual) if m is not None]
    span = np.concatenate([np.ravel(m) for m in marks])
    start, end = span[np.isfinite(span)].min(), span[np.isfinite(span)].max()
    margin = 0.03 * (end - start)
    return np.linspace(start - margin, end + margin, 601)


def _measures(density: Density, p: float, upper: bool, thresholds: Floats) -> dict[str, Any]:
    sign, chance = (">", density.sf) if upper else ("<", density.cdf)
    return {
        "mean": density.mean(),
        "std": density.std(),
        "shortfall": density.shortfall(p),
        f"{100 * p:g}%": density.ppf(p),
        "median": density.ppf(0.5),
        f"{100 - 100 * p:g}%": density.ppf(1 - p),
        "longrise": density.longrise(p),
        **{f"P({sign} {x:g})": chance(x) for x in thresholds},
    }


def _column(values: dict[str, Any], title: str | None) -> Section:
    return Section([Row(name, [Cell(float(value))]) for name, value in values.items()], title)
