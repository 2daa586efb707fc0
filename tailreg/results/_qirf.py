"""Quantile impulse responses, by local projection."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, probability, switch, whole_numbers
from tailreg._support.notices import once_each
from tailreg.dates._grid import has_units, spelled
from tailreg.errors import ArgumentError, DataError
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._labels import name_of
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._units import small_multiples
from tailreg.results._model import Fitted, Response, lines_without_target
from tailreg.results._sample import headings
from tailreg.results._shocks import Band, checked_change
from tailreg.stats._joint_bands import pointwise_level
from tailreg.stats._long_run import long_run_sum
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
    joint : bool
        Whether each quantile's bands hold at all the horizons together.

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
    joint: bool = False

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
            title += f", with {100 * self.level:g}% {'joint ' if self.joint else ''}bands"
        options.setdefault("title", title)
        return plots.qirf(self.effects[chosen], *ends, **options)

    def _of_unit(self, unit: Hashable) -> ImpulseResponse:
        names = ("effects", "lower", "upper", "constancy")
        return replace(self, **{name: getattr(self, name).loc[unit] for name in names})


def qirf(
    fitted: Fitted,
    variable: str,
    shock: float | None,
    horizons: Any,
    level: float,
    se: str | None,
    at: Any = None,
    joint: bool = False,
) -> ImpulseResponse:
    level, joint = probability(level, "level"), switch(joint, "joint")
    steps = whole_numbers(fitted.horizon if horizons is None else horizons, "horizons", 0)
    variable, at = fitted.input_named(variable), _checked_state(fitted, at)
    size, description = _size(fitted, variable, shock, at)
    units, responses = _units(fitted, at), {}
    with once_each():
        for horizon in steps:
            own = fitted.at_horizon(horizon)
            for unit in units or [None]:
                response = own.response({variable: size}, level, se, fitted, unit, at)
                if not np.isfinite(response.after - response.before).all():
                    start = "its median, with all else at medians" if at is None else "this state"
                    raise DataError(
                        f"A term is undefined when {variable} moves by {size:g} from {start}. Try "
                        "a smaller shock, or use scenario()."
                    )
                if response.band is None and se is not None:
                    raise own.lacks("standard errors", "Leave se= out.")
                responses[unit, horizon] = response
    paths = [[responses[unit, horizon] for horizon in steps] for unit in units or [None]]
    bands = [band for path in paths for band in _bands(path, steps[-1], level, joint)]
    effects = [response.after - response.before for path in paths for response in path]
    index, tau = pd.Index(steps, name="horizon"), pd.Index(fitted.tau, name="tau")
    if units:
        index = pd.MultiIndex.from_product([units, steps], names=["unit", "horizon"])
    lower = pd.DataFrame([band.lower for band in bands], index, tau)
    upper = pd.DataFrame([band.upper for band in bands], index, tau)
    tests = [_constancy(response) for path in paths for response in path]
    constancy = pd.DataFrame(tests, index, ["statistic", "df", "pvalue"])
    header = [*lines_without_target(fitted), ("Shock", description)]
    if at is not None:
        header.append(("State", _state_in_words(at)))
    notes = (
        f"Each horizon is a fit of its own. {_others_in_words(at)}",
        _band_note(steps, bands[: len(steps)], level, joint),
        *dict.fromkeys(note for response in responses.values() for note in response.notes),
    )
    effect = pd.DataFrame(effects, index, tau)
    return ImpulseResponse(
        variable, size, level, effect, lower, upper, constancy, tuple(header), notes, joint
    )


def _checked_state(fitted: Fitted, at: Any) -> Any:
    """None, a dict of inputs and their values, or an origin."""
    if isinstance(at, Mapping | pd.Series):
        return {fitted.input_named(name): value for name, value in at.items()} or None
    return None if at is None else fitted.origin(at)


def _units(fitted: Fitted, at: Any) -> list[Hashable]:
    """Those that have a response of their own."""
    if at is None or isinstance(at, dict) or not fitted.units:
        return fitted.units if fitted.responds_by_unit else []
    return fitted.forecast(at).dropna().index.unique(0).tolist()


def _size(fitted: Fitted, variable: str, shock: float | None, at: Any) -> tuple[float, str]:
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
    words = f"{variable} {size:+.4g} at t"
    if at is None or (isinstance(at, dict) and variable not in at):
        words += f", from its median of {median:.4g}"
        return size, words + (" to its 95% point" if shock is None else "")
    return size, words + (", as far as its 95% point is from its median" if shock is None else "")


def _state_in_words(at: Any) -> str:
    if not isinstance(at, dict):
        return f"the data at {at}"
    return ", ".join(
        f"{k} = {format(v, 'g') if isinstance(v, float) else v}" for k, v in at.items()
    )


def _others_in_words(at: Any) -> str:
    if at is None:
        return "Other variables, and lags, are at their medians."
    if isinstance(at, dict):
        return "The state holds for lags too. Other variables are at their medians."
    return "All variables, and lags, are as they were at that origin."


def _bands(path: list[Response], horizon: int, level: float, joint: bool) -> list[Band]:
    """For each horizon. Joint ones hold each quantile's whole path with probability `level`."""
    unknown = np.full(len(path[0].before), np.nan)
    bands = [response.band or Band(unknown, unknown, "") for response in path]
    if not joint:
        return bands
    levels = []
    for j in range(len(unknown)):
        scores = [own.scores for own, b in zip(path, bands, strict=True) if b.lower[j] < b.upper[j]]
        known = [own[:, j] for own in scores if own is not None]
        is_known = 1 < len(known) == len(scores)
        cov = long_run_sum(np.column_stack(known), horizon) if is_known else None
        levels.append(pointwise_level(level, len(scores), cov))
    for k, response in enumerate(path):
        if response.band_at is not None:
            wider = {own: response.band_at(own) for own in set(levels)}
            ends = np.array([(wider[x].lower[j], wider[x].upper[j]) for j, x in enumerate(levels)])
            bands[k] = replace(bands[k], lower=ends[:, 0], upper=ends[:, 1])
    return bands


def _constancy(response: Response) -> tuple[float, int, float]:
    effects, band = response.after - response.before, response.band
    if band is None or band.cov is None or len(effects) < 2:
        return np.nan, 0, np.nan
    steps = np.diff(np.eye(len(effects)), axis=0)
    cov = steps @ band.cov @ steps.T
    # A model that shifts all quantiles alike leaves only rounding to test.
    if not np.abs(cov).max() > 1e-12 * np.abs(band.cov).max():
        return np.nan, 0, np.nan
    statistic, df, _, pvalue = wald(
        steps @ effects, cov, response.nobs * len(effects), blocks=band.blocks
    )
    return statistic, df, pvalue


def _band_note(horizons: list[int], bands: list[Band], level: float, joint: bool) -> str:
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
    scope = ", joint over the horizons" if joint else ""
    return f"{100 * level:g}% bands{scope}: {'; '.join(labels)}."


def _span(horizons: list[int]) -> str:
    return listing(horizons) if len(horizons) < 4 else f"{horizons[0]} to {horizons[-1]}"
