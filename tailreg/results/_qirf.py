"""Quantile impulse responses, by local projection."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, probability, whole_numbers
from tailreg._support.notices import once_each
from tailreg._support.types import Floats
from tailreg.dates._grid import has_units, spelled
from tailreg.errors import ArgumentError, DataError
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._labels import name_of
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._units import small_multiples
from tailreg.results._model import Fitted, lines_without_target
from tailreg.results._sample import headings
from tailreg.results._shocks import Band, checked_change
from tailreg.stats._wald import wald

_CONSTANCY = "p(equal) tests that the effect is the same at every tau."


@dataclass(frozen=True, repr=False, eq=False)
class ImpulseResponse(Tabular):
    """How each quantile of the target responds to a shock. `Fit.qirf` returns one.

    Attributes
    ----------
    variable : str
    shock : float
        The change at t, in the variable's units.
    level : float
        The bands' coverage.
    effects, lower, upper : DataFrame
        Horizons by quantiles, under a level of units where their responses differ. A band is NaN
        where the model has no valid errors.
    constancy : DataFrame
        For each horizon, the F test that the effect is the same at every quantile: `statistic`,
        `df` and `pvalue`.

    Examples
    --------
    >>> response = tr.rq("gdp_h1 ~ gdp + spread", df).qirf("spread", 1.0, horizons=[1, 2])
    >>> response.effects.round(2)
    tau      0.05  0.25  0.50  0.75  0.95
    horizon
    1       -2.75 -2.08 -0.60  0.58  0.07
    2       -3.98 -1.37 -0.75 -0.15 -0.15
    """

    variable: str
    shock: float
    level: float
    effects: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    constancy: pd.DataFrame
    _header: tuple[tuple[str, str], ...]
    _notes: tuple[str, ...]

    def summary(self) -> Table:
        r"""The effects with their bands, and the p-value of the test of constancy.

        Returns
        -------
        Table
            It prints as text, and `save` writes it in other formats.

        Examples
        --------
        >>> fit = tr.rq("gdp_h1 ~ spread", df, [0.1, 0.5], se="nid")
        >>> fit.qirf("spread", 1.0, [1, 4]).summary().to_frame().round(2)
                  0.1   0.5  p(equal)
        h \ tau
        1       -3.54 -1.30      0.10
        4       -2.09 -0.21      0.03
        """
        pvalues = self.constancy["pvalue"].to_numpy()
        tested = not np.isnan(pvalues).all()
        values = np.stack([self.effects, self.lower, self.upper], axis=2).tolist()
        rows = []
        for horizon, own, pvalue in zip(self.effects.index, values, pvalues, strict=True):
            cells = [Cell(x, below=None if np.isnan(low) else (low, high)) for x, low, high in own]
            if tested:
                cells.append(Cell(None if np.isnan(pvalue) else pvalue))
            rows.append(Row(spelled(horizon), cells))
        columns, notes = headings(self.effects.columns), list(self._notes)
        if tested:
            columns.append("p(equal)")
            notes.append(_CONSTANCY)
        title = f"Quantile impulse response to {self.variable}"
        digits = 2 if self.effects.abs().max(axis=None) >= 0.5 else 3
        return Table(
            title, columns, [Section(rows)], self._header, notes, "h \\ tau", digits=digits
        )

    def plot(self, tau: Any = None, *, bands: bool = True, **options: Any) -> Any:
        """Draw each quantile's response against the horizon; for one horizon, against tau.

        Parameters
        ----------
        tau : float or sequence of float, optional
            The quantiles to draw; all by default.
        bands : bool
        **options
            `ax`, `title` and `ylabel`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> response = tr.rq("gdp_h1 ~ spread", df).qirf("spread", horizons=range(1, 5))
        >>> ax = response.plot(tau=[0.05, 0.5])
        """
        if has_units(self.effects.index):
            title = f"Response to {name_of(self.variable)} {self.shock:+.3g}"
            return small_multiples(
                self.effects.index.unique(0),
                lambda unit, **own: self._of_unit(unit).plot(tau, bands=bands, **own),
                title,
                options,
            )
        levels = list(self.effects.columns)
        chosen = levels if tau is None else [probability(t, "tau") for t in np.ravel(tau)]
        for level in set(chosen) - set(levels):
            raise ArgumentError(f"tau={level:g} was not fitted; there are {listing(levels, 9)}.")
        banded = bands and self.lower[chosen].notna().any(axis=None)
        ends = (self.lower[chosen], self.upper[chosen]) if banded else ()
        title = f"Response to {name_of(self.variable)} {self.shock:+.3g}"
        if banded:
            title += f", with {100 * self.level:g}% bands"
        options.setdefault("title", title)
        return plots.qirf(self.effects[chosen], *ends, **options)

    def _of_unit(self, unit: Hashable) -> ImpulseResponse:
        names = ("effects", "lower", "upper", "constancy")
        return replace(self, **{name: getattr(self, name).loc[unit] for name in names})


def qirf(
    fitted: Fitted, variable: str, shock: float | None, horizons: Any, level: float, se: str | None
) -> ImpulseResponse:
    level = probability(level, "level")
    steps = whole_numbers(fitted.horizon if horizons is None else horizons, "horizons", 0)
    variable = fitted.input_named(variable)
    size, description = _size(fitted, variable, shock)
    unknown = np.full(len(fitted.tau), np.nan)
    units = fitted.units if fitted.responds_by_unit else []
    effects, bands, tests = {}, {}, {}
    notes: list[str] = []
    with once_each():
        for horizon in steps:
            own = fitted.at_horizon(horizon)
            for unit in units or [None]:
                key, response = (
                    (unit, horizon),
                    own.response({variable: size}, level, se, fitted, unit),
                )
                effects[key] = response.after - response.before
                if not np.isfinite(effects[key]).all():
                    raise DataError(
                        f"A term is undefined when {variable} moves by {size:g} from its median, "
                        "with all else at medians. Try a smaller shock, or use scenario()."
                    )
                if response.band is None and se is not None:
                    raise own.lacks("standard errors", "Leave se= out.")
                bands[key] = response.band or Band(unknown, unknown, "")
                tests[key] = _constancy(effects[key], bands[key], response.nobs)
                notes += response.notes
    keys = [(unit, horizon) for unit in units or [None] for horizon in steps]
    index, tau = pd.Index(steps, name="horizon"), pd.Index(fitted.tau, name="tau")
    if units:
        index = pd.MultiIndex.from_product([units, steps], names=["unit", "horizon"])
    blocks = np.array([(effects[key], bands[key].lower, bands[key].upper) for key in keys])
    effect, lower, upper = (pd.DataFrame(block, index, tau) for block in blocks.swapaxes(0, 1))
    constancy = pd.DataFrame([tests[key] for key in keys], index, ["statistic", "df", "pvalue"])
    header = (*lines_without_target(fitted), ("Shock", description))
    method = "Each horizon is a fit of its own. Other variables, and lags, are at their medians."
    notes = [
        method,
        _band_note(steps, [bands[key] for key in keys[: len(steps)]], level),
        *dict.fromkeys(notes),
    ]
    return ImpulseResponse(
        variable, size, level, effect, lower, upper, constancy, header, tuple(notes)
    )


def _size(fitted: Fitted, variable: str, shock: float | None) -> tuple[float, str]:
    """The shock, and it in words."""
    values = fitted.sample_values(variable)
    if values.size == 0:
        raise DataError(f"{variable} has no value on the training rows, so it has no median.")
    median, high = np.quantile(values, [0.5, 0.95]).tolist()
    size = high - median if shock is None else checked_change(shock, "shock")
    if shock is None and size == 0:
        raise ArgumentError(
            f"The median and the 95% point of {variable} are both {median:g}, so there is no "
            "default shock. Give one, such as shock=1."
        )
    words = f"{variable} {size:+.4g} at t, from its median of {median:.4g}"
    return size, words + (" to its 95% point" if shock is None else "")


def _constancy(effects: Floats, band: Band, nobs: int) -> tuple[float, int, float]:
    joint = band.cov
    if joint is None or len(effects) < 2:
        return np.nan, 0, np.nan
    steps = np.diff(np.eye(len(effects)), axis=0)
    cov = steps @ joint @ steps.T
    # A model that shifts all quantiles alike leaves only rounding to test.
    if not np.abs(cov).max() > 1e-12 * np.abs(joint).max():
        return np.nan, 0, np.nan
    statistic, df, _, pvalue = wald(steps @ effects, cov, nobs * len(effects), blocks=band.blocks)
    return statistic, df, pvalue


def _band_note(horizons: list[int], bands: list[Band], level: float) -> str:
    groups: dict[str, list[int]] = {}
    for horizon, band in zip(horizons, bands, strict=True):
        if not np.isnan(band.lower).all():
            # What follows the first comma, such as a block length, differs with the horizon.
            groups.setdefault(band.label.partition("), ")[0], []).append(horizon)
    if not groups:
        return "There are no bands: the terms that move have no valid standard errors."
    labels = [f"{name})" if name.count("(") > name.count(")") else name for name in groups]
    if len(groups) > 1:
        spans = [_span(own) for own in groups.values()]
        labels = [f"{label} at h = {span}" for label, span in zip(labels, spans, strict=True)]
    return f"{100 * level:g}% bands: {'; '.join(labels)}."


def _span(horizons: list[int]) -> str:
    return listing(horizons) if len(horizons) < 4 else f"{horizons[0]} to {horizons[-1]}"
