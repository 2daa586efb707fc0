"""The Density that users hold, and the ways to make one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailreg._support.checks import probabilities, suggestion
from tailreg.density import _display
from tailreg.density._batch import Batch, from_quantiles, from_residuals
from tailreg.density._distribution import Distribution
from tailreg.density._entropy import entropies
from tailreg.density._inputs import for_one_origin, locate
from tailreg.density._kinds import levels_needed
from tailreg.errors import ArgumentError, DataError
from tailreg.report._table import Table, Tabular

__all__ = ["Density", "densities", "fit_density", "levels_needed", "residual_density"]


class Density(Distribution, Tabular):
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
        self._batch, self._notes, self._name, self._origin = batch, tuple(notes), name, origin

    @property
    def kind(self) -> str:
        """The family: "skewt", "kernel", "interp", or "residual" for a location-scale model's.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).density("kernel").kind
        'kernel'
        """
        return self._batch.kind

    @property
    def params(self) -> pd.Series | pd.DataFrame:
        """The parameters, with a row for each origin if there are many.

        A skew-t has location, scale, shape and df; a kernel its bandwidth; "interp" its quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).density().params.index.tolist()
        ['location', 'scale', 'shape', 'df']
        """
        table = self._batch.params()
        return table.iloc[0].rename(self._origin) if self.origins is None else table

    @property
    def notes(self) -> list[str]:
        """The caveats printed under the table, such as a bound that binds.

        Examples
        --------
        >>> tr.fit_density([0.1, 0.5, 0.9], [2, 1, 4], "interp").notes
        ['Crossed quantiles were sorted.']
        """
        return [*self._notes, *_display.caveats(self._batch)]

    def at(self, origin: Any) -> Density:
        """The density of one origin out of many; `d[origin]` is the same.

        Examples
        --------
        >>> q = tr.rq("gdp_h4 ~ gdp + spread", df).predict()
        >>> tr.fit_density(q.columns, q).at("2008Q3").params.name
        Period('2008Q3', 'Q-DEC')
        """
        if self.origins is None:
            raise ArgumentError("This is a single density. Use density(at='all') to get many.")
        position = locate(self.origins, origin)
        one = self._batch.pick([position], None)
        if one.rows[0] < 0:
            raise DataError(f"{_display.caveats(one)[-1][:-1]}, as at {origin}. Pick another.")
        return Density(one, self._notes, self._name, self.origins[position])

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
        >>> bool(entropy["downside"] > entropy["upside"])
        True
        """
        other = reference._batch if isinstance(reference, Density) else reference
        values = entropies(self._batch, other, self._origin)
        if self.origins is None:
            return pd.Series(values[0], index=["downside", "upside"], name="entropy")
        return pd.DataFrame(values, index=self.origins, columns=["downside", "upside"])

    def summary(self, p: float = 0.05, full: bool = False) -> Table:
        """A table of moments, quantiles and tail means, for tails of probability `p`.

        Of more than 20 origins it shows the first and last five, unless `full` is true.

        Examples
        --------
        >>> table = tr.fit_density([0.05, 0.5, 0.95], [-2, 2, 4], "interp").summary(p=0.1)
        >>> table.title
        'Interpolated density'
        """
        return _display.table(self, _tail_probability(p), full)

    def plot(
        self,
        p: float | None = 0.05,
        *,
        actual: Any = None,
        label: str | None = None,
        title: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the density with its lower tail shaded, or a ridge plot of many. Returns the Axes.

        Parameters
        ----------
        p : float or None
            The probability of the shaded tail; None shades nothing.
        actual : float or Series, optional
            The outcome to mark. A Series is paired with the origins by date.
        label : str, optional
            A single curve's name in the legend; by default, its origin.
        title : str, optional
        ax : matplotlib Axes, optional
            Pass the same one again to overlay single densities.

        Examples
        --------
        >>> ax = tr.fit_density([0.05, 0.25, 0.75, 0.95], [-3.0, 0.8, 3.4, 5.0]).plot(actual=-1)
        """
        tail = None if p is None else _tail_probability(p)
        return _display.plot(self, tail, actual, label, title, ax)

    def _whole(self) -> Table:
        return self.summary(full=True)

    def _part(self, positions: Any) -> Density:
        """Some of many origins."""
        assert self.origins is not None
        return Density(self._batch.pick(positions, self.origins[positions]), (), self._name)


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
    bandwidth : float or Series, optional
        The kernel's standard deviation, in the target's units. By default, Silverman's rule.

    Returns
    -------
    Density

    Examples
    --------
    >>> d = tr.fit_density([0.05, 0.25, 0.75, 0.95], [-3.0, 0.8, 3.4, 5.0])
    >>> d.params.index.tolist()
    ['location', 'scale', 'shape', 'df']
    >>> q = tr.rq("gdp_h4 ~ gdp + spread", df).predict()
    >>> risk = tr.fit_density(q.columns, q).shortfall(0.05)
    """
    return Density(from_quantiles(tau, quantiles, kind, mode, bandwidth))


def densities(
    quantiles: pd.Series | pd.DataFrame,
    kind: str,
    notes: Sequence[str] = (),
    name: str | None = None,
    **options: Any,
) -> Density:
    """From a frame of origins by levels, or one of its rows, whose `name` is then the origin.

    `name` says what the density is of, such as "mean of gdp over t+1..t+4".
    """
    for option in options.keys() - {"mode", "bandwidth"}:
        hint = suggestion(option, ["mode", "bandwidth"])
        raise ArgumentError(f"A density takes mode= or bandwidth=, not {option}=.{hint}")
    origin = quantiles.name if isinstance(quantiles, pd.Series) else None
    mode, bandwidth = (
        for_one_origin(options.get(key), origin, key) for key in ("mode", "bandwidth")
    )
    batch = from_quantiles(quantiles.axes[-1], quantiles, kind, mode, bandwidth)
    return Density(batch, notes, name, origin)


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
