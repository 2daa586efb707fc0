"""The default forecaster as a model, and what it says of itself once fitted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from tailreg._support.checks import counted, listing, whole_number
from tailreg._support.types import Floats, Ints
from tailreg.estimation._specification import Piece, Specification
from tailreg.models.auto._estimator import AdaptiveEstimate
from tailreg.models.auto._formula import completed
from tailreg.models.auto._learning import DEGREES
from tailreg.models.auto._signals import (
    CHANGE_HALFLIFE,
    LARGEST_SCORE,
    OWN_LOCATION,
    OWN_SCALE,
    REACH,
)
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table
from tailreg.results._fit import Fit
from tailreg.results._formula_model import FormulaFitted, FormulaModel
from tailreg.results._sample import headings, sample_lines

_BASELINE, _MEAN, _VOLATILITY, _OTHERS = "Baseline", "Moving mean", "Volatility", "Other series"
# The forecasts of more units than this are left to forecast().
_MOST_UNITS = 8


@dataclass(frozen=True)
class AutoModel(FormulaModel):
    def map(self, change: Callable[[Specification], Specification]) -> AutoModel:
        return replace(self, spec=completed(change(self.spec), self.spec))

    def fit(self, n_jobs: int | None = None) -> AutoFitted:
        return AutoFitted(self, n_jobs)


class AutoFitted(FormulaFitted):
    @property
    def responds_by_unit(self) -> bool:
        return self.design.grid.units is not None

    def contributions(self, level: float) -> pd.DataFrame:
        piece = next(piece for piece in self.solution.pieces if level in piece.sample.tau)
        rows = np.flatnonzero(self.design.present)
        parts = _parts(_estimate(piece), rows)
        values = np.stack(list(parts.values()), axis=2)[:, list(piece.sample.tau).index(level)]
        return self.design.grid.frame(values, rows, list(parts))


class AutoFit(Fit):
    """A fit of `auto`. It has all of `Fit` but coefficients, and a summary of its own.

    Examples
    --------
    >>> tr.auto("gdp_h4 ~ spread", df).forecast().round(1)
    tau     0.05  0.25  0.50  0.75  0.95
    origin
    2009Q3  -1.5   1.1   2.7   4.2   6.8
    """

    def summary(self, se: str | None = None, max_terms: int | None = 30) -> Table:
        """The forecast, what moves it, and how it was made.

        Parameters
        ----------
        se : None
            The forecaster has no standard errors.
        max_terms : int or None
            Of more indicators than this, those that matter most are shown. None shows all.

        Returns
        -------
        Table

        Examples
        --------
        >>> table = tr.auto("gdp_h4 ~ spread", df, tau=[0.05, 0.5]).summary()
        >>> table.to_frame().loc["Forecast"].round(1).to_numpy().tolist()
        [[-1.5, 2.7]]
        """
        fitted = self._state
        if se is not None or not isinstance(fitted, AutoFitted):
            return super().summary(se, max_terms)
        most = None if max_terms is None else whole_number(max_terms, "max_terms")
        pieces, forecast = fitted.solution.pieces, self.forecast()
        grid, rows = fitted.design.grid, np.flatnonzero(fitted.design.present)
        latest = rows[grid.periods(rows) == grid.periods(rows[-1])]
        effects = _joined([_effects(_estimate(piece), latest) for piece in pieces])
        sizes = _joined([_sizes(_estimate(piece), rows) for piece in pieces])
        for name in sorted(effects, key=lambda name: -sizes[name].max())[most or len(effects) :]:
            del effects[name], sizes[name]
        origin = grid.calendar.label(grid.periods(rows[-1]))
        if len(forecast) == 1:
            forecasts = {origin: forecast.to_numpy()[0]}
        elif len(forecast) <= _MOST_UNITS:
            forecasts = {f"{unit}, {at}": q for (unit, at), *q in forecast.itertuples()}
        else:
            forecasts = {f"Mean of {len(forecast)} units": forecast.to_numpy().mean(axis=0)}
        blocks = {
            "Forecast": forecasts,
            f"Effect of a rise of one standard deviation in {origin}": effects,
            "Standard deviation of each contribution": sizes,
        }
        sections = [
            Section([Row(name, list(map(Cell, x))) for name, x in block.items()], title)
            for title, block in blocks.items()
            if block
        ]
        estimate = _estimate(pieces[0])
        header = [
            *fitted.lines(),
            *sample_lines(fitted.design, estimate.train),
            ("Learns from", _sources(estimate)),
        ]
        notes = [*_method_notes(estimate), *fitted.notes]
        title = fitted.model.describe().model
        return Table(title, headings(fitted.tau), sections, header, notes, "tau")

    def plot(self, kind: str = "fan", *, unit: Any = None, **options: Any) -> Any:
        """Draw the fit.

        Parameters
        ----------
        kind : str
            As in `Fit.plot`. By default, the in-sample quantiles with the outcomes.
        unit, **options
            As in `Fit.plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> tr.auto("gdp_h4 ~ spread", df).plot(title="Growth").get_title()
        'Growth'
        """
        return super().plot(kind, unit=unit, **options)


def _estimate(piece: Piece) -> AdaptiveEstimate:
    return cast(AdaptiveEstimate, piece.estimate)


def _parts(estimate: AdaptiveEstimate, rows: Ints) -> dict[str, Floats]:
    """Rows by levels, for each source. They sum to the quantiles."""
    inputs = estimate.fitted
    now, usual = estimate.pieces(inputs, rows), estimate.pieces(inputs, estimate.train)
    # The scale's regressors share what they add to it in proportion to their terms.
    total = now.log_scale.sum(axis=1)
    per_unit = np.divide(now.stretch - 1, total, out=np.ones(len(rows)), where=total != 0)

    def share(location: Any, scale: Any) -> Floats:
        widening = per_unit * now.log_scale[:, scale].sum(axis=1)
        return now.location[:, location].sum(axis=1)[:, None] + widening[:, None] * now.reach

    names = [column.name for column in inputs.indicator_info]
    count, none = len(names), slice(0)
    mean, reach = usual.mean.mean(), usual.reach.mean(axis=0)
    parts = {
        _BASELINE: np.broadcast_to(mean + reach, now.reach.shape),
        _MEAN: np.broadcast_to((now.mean - mean)[:, None], now.reach.shape),
        _VOLATILITY: now.reach - reach + share(none, slice(OWN_SCALE)),
    }
    sources = {inputs.series.name: share(slice(OWN_LOCATION), none)}
    for k, name in enumerate(names):
        places = [k - 2 * count, k - count]
        sources[name] = share(places, places)
    for name, values in sources.items():
        parts[_part_name(name)] = values
    if inputs.signals.ready.shape[1] > 1:
        parts[_OTHERS] = share([OWN_LOCATION, OWN_LOCATION + 1], [OWN_SCALE])
    return parts


def _part_name(term: str) -> str:
    return f"`{term}`" if term in (_BASELINE, _MEAN, _VOLATILITY, _OTHERS) else term


def _sizes(estimate: AdaptiveEstimate, rows: Ints) -> dict[str, Floats]:
    parts = _parts(estimate, rows)
    return {name: x.std(axis=0, ddof=1) for name, x in parts.items() if name != _BASELINE}


def _effects(estimate: AdaptiveEstimate, rows: Ints) -> dict[str, Floats]:
    """Of one more in each indicator's score, on average over some rows."""
    inputs, effects = estimate.fitted, {}
    before = estimate.pieces(inputs, rows)
    for k, column in enumerate(inputs.indicator_info):
        scores = inputs.scores.copy()
        scores[..., k] += 1
        scores[..., len(inputs.indicator_info) + k] += 0.5 ** (1 / CHANGE_HALFLIFE)
        after = estimate.pieces(inputs, rows, scores)
        effects[_part_name(column.name)] = (after.quantiles - before.quantiles).mean(axis=0)
    return effects


def _joined(pieces: list[dict[str, Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _sources(estimate: AdaptiveEstimate) -> str:
    grid = estimate.fitted.grid
    units = len(np.unique(estimate.train % grid.width))
    own = "its own past" if grid.width == 1 else counted(units, "unit")
    donors = estimate.series - units
    return f"{own} and {counted(donors, 'donor')}" if donors > 0 else own


def _method_notes(estimate: AdaptiveEstimate) -> list[str]:
    inputs = estimate.fitted
    own, pooled, prior = 100 * estimate.parameters.weights.mean(axis=0)
    others = f"{pooled:.0f}% those of all the series, " if pooled > 0 else ""
    notes = [
        "Quantile = moving mean + location + scale·Z. Location and log scale are ridge "
        f"regressions in which an observation's weight halves every {inputs.halflife:.0f} periods. "
        f"Z is {own:.0f}% the series' own past forecast errors, {others}and {prior:.0f}% Student's "
        f"t with {DEGREES} degrees of freedom."
    ]
    if inputs.indicator_info:
        notes.append(
            "An indicator enters as its distance from its recent mean, in recent standard "
            f"deviations and up to {LARGEST_SCORE:g} of them, and as the change in that."
        )
    periods = np.flatnonzero(inputs.signals.is_bounded[:, inputs.units].any(axis=1))
    if periods.size:
        dates = listing([inputs.grid.calendar.label(t) for t in periods[::-1]], 4)
        notes.append(f"Outliers were bounded at {REACH:g} mean absolute deviations in {dates}.")
    return [*notes, "Judge the model by a backtest."]
