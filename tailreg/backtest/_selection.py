"""How often each predictor was in a backtest's model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, switch, whole_number
from tailreg._support.types import Floats
from tailreg.backtest._forecasts import COEFFICIENT, SELECTED, Forecasts, describe_origins
from tailreg.backtest._scores import level_position
from tailreg.dates._grid import Grid
from tailreg.errors import ArgumentError
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table, Tabular
from tailreg.stats import _serial

# Tuning entries that hold a coefficient times its column's standard deviation in the window.
_PER_SD = f"{COEFFICIENT}per sd:"


def per_standard_deviation(names: Sequence[str], coef: Floats, X: Floats) -> dict[str, Floats]:
    """What an estimator that selects adds to its tuning, from the training rows `X`."""
    effects = np.nan_to_num(coef) * X.std(axis=0, ddof=1)[:, None]
    selected = np.flatnonzero(effects.any(axis=1)).tolist()
    return {_PER_SD + names[k]: effects[k] for k in selected}


class Selection(Tabular):
    """Each predictor's selection frequency and mean coefficient, from `Backtest.selection`.

    Examples
    --------
    >>> selection = tr.rq("gdp_h1 ~ gdp + lasso(X)", df).backtest("2005Q1").selection()
    >>> float(selection.frequency.loc["gdp", 0.5])
    1.0
    """

    def __init__(self, forecasts: Forecasts) -> None:
        if not forecasts.terms:
            raise ArgumentError(
                "Outside forecasts, outside estimators and combinations have no coefficients, so "
                "nothing was selected. Call selection() on the backtest of a regression."
            )
        if forecasts.units and forecasts.is_pooled:
            # The units share their coefficients, so each origin counts once.
            firsts = forecasts.take(np.unique(forecasts.periods, return_index=True)[1])
            forecasts = replace(firsts, grid=Grid(firsts.calendar), rows=firsts.periods)
        self._forecasts, self._about = forecasts, forecasts.about
        values, chosen = _choices(forecasts)
        self._terms = sorted(values, key=lambda name: -chosen[name].sum())
        shape = (-1, *forecasts.quantiles.shape)
        # Origins by terms by quantiles.
        self._values, self._chosen = (
            np.reshape([x[name] for name in self._terms], shape).transpose(1, 0, 2)
            for x in (values, chosen)
        )

    @property
    def frequency(self) -> pd.DataFrame:
        """The share of origins at which a term was in the model; terms by quantiles.

        Examples
        --------
        >>> selection = tr.rq("gdp_h1 ~ lasso(X)", df).backtest("2008Q1").selection()
        >>> selection.frequency.head(2).round(2)
        tau       0.05  0.25  0.50  0.75  0.95
        term
        realcons   1.0   1.0   1.0  0.71   0.0
        realdpi    0.0   0.0   0.0  1.00   0.0
        """
        return self._by_term(self._chosen.mean(axis=0))

    @property
    def coefficient(self) -> pd.DataFrame:
        """The mean coefficient, in the data's units, over the origins at which it was in.

        Examples
        --------
        >>> selection = tr.rq("gdp_h1 ~ lasso(X)", df).backtest("2008Q1").selection()
        >>> selection.coefficient.loc["realcons"].round(2).tolist()
        [0.34, 0.13, 0.14, 0.03, nan]
        """
        return self._by_term(_serial.mean(self._values))

    @property
    def per_sd(self) -> pd.DataFrame:
        """As `coefficient`, but for a change of one standard deviation on the training rows.

        Beside `targeted`, only the columns that it picked have one.

        Examples
        --------
        >>> selection = tr.rq("gdp_h1 ~ gdp + lasso(X)", df).backtest("2008Q1").selection()
        >>> selection.per_sd.loc["gdp"].round(2).tolist()
        [1.35, 0.7, 0.81, 1.2, 0.87]
        """
        tuning = self._forecasts.tuning
        if not any(key.startswith(_PER_SD) for key in tuning):
            raise ArgumentError(
                "This backtest holds no coefficients per standard deviation. They come from "
                "lasso(), enet(), targeted() and sparsify(); with other terms, write scale(x)."
            )
        absent = np.full(self._forecasts.quantiles.shape, np.nan)
        effects = np.stack([tuning.get(_PER_SD + name, absent) for name in self._terms], axis=1)
        return self._by_term(_serial.mean(np.where(self._chosen, effects, np.nan)))

    def summary(self, top: int | None = 12, *, per_sd: bool = False) -> Table:
        """The most frequent terms, with their mean coefficients in brackets.

        Parameters
        ----------
        top : int or None
            How many terms to show; None shows all.
        per_sd : bool
            Show `per_sd`, which can be compared across terms, in place of `coefficient`.

        Returns
        -------
        Table

        Examples
        --------
        >>> selection = tr.rq("gdp_h1 ~ gdp + lasso(X)", df).backtest("2005Q1").selection()
        >>> selection.summary(top=3).to_frame().iloc[:, 0].round(2).to_dict()
        {'gdp': 1.0, 'BAA': 0.11}
        """
        frequency, coefficient, units = self.frequency, self.coefficient, "in the data's units"
        if switch(per_sd, "per_sd"):
            coefficient, units = self.per_sd, "per standard deviation of the term"
        ever = frequency.index[frequency.any(axis=1)]
        shown = ever[: None if top is None else whole_number(top, "top")]
        rows = [
            Row(name, list(map(_cell, frequency.loc[name], coefficient.loc[name])))
            for name in shown
        ]
        notes = [
            "The share of origins at which a term was in the model. In brackets, its mean "
            f"coefficient at those origins, {units}."
        ]
        if self._chosen.all():
            notes.append("Every term was always in. lasso(), enet(), targeted() and ar() select.")
        if len(shown) < len(ever):
            notes.append(f"{len(ever) - len(shown)} more were selected: see summary(top=None).")
        if len(ever) < len(frequency):
            notes.append(f"Never selected: {listing(frequency.index.drop(ever))}.")
        header = [
            ("Formula", str(self._about.formula)),
            ("Sample", describe_origins(self._forecasts)),
        ]
        columns = [f"{level:g}" for level in self._forecasts.tau]
        spanners = [("Quantile", len(columns))]
        return Table("Selected predictors", columns, [Section(rows)], header, notes, "", spanners)

    def plot(
        self, tau: float | None = None, *, top: int = 30, ax: Any = None, **options: Any
    ) -> Any:
        """Draw a heat map of the terms over time.

        Parameters
        ----------
        tau : float, optional
            The quantile whose coefficients to show. By default, the map shows the share of
            quantiles at which a term was in the model.
        top : int
            How many terms to show.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **options
            `title`, `start`, `end` and `recessions`.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.

        Examples
        --------
        >>> selection = tr.rq("gdp_h1 ~ gdp + lasso(X)", df).backtest("2005Q1").selection()
        >>> ax = selection.plot(0.05)
        """
        if tau is None:
            values = self._chosen.mean(axis=2)
            label = "Share of quantiles" if len(self._forecasts.tau) > 1 else None
        else:
            place = level_position(self._forecasts.tau, tau, "The plot")
            values = np.nan_to_num(self._values[:, :, place])
            values = _serial.quotient(values, np.abs(values).max(axis=0), 0.0)
            label = f"Coefficient at τ = {self._forecasts.tau[place]:g}, over its largest"
        frame = pd.DataFrame(values, self._forecasts.index, self._terms)
        most = whole_number(top, "top")
        options = {"title": "Selected predictors", **options}
        return plots.selection(frame, most=most, label=label, ax=ax, **options)

    def _by_term(self, values: Floats) -> pd.DataFrame:
        columns = pd.Index(self._forecasts.tau, name="tau", copy=True)
        return pd.DataFrame(values, pd.Index(self._terms, name="term"), columns)


def _choices(forecasts: Forecasts) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """For each term, origins by quantiles: its coefficient or NaN, and whether it was in."""
    coef = np.where(forecasts.params == 0, np.nan, forecasts.params)
    slopes = set(forecasts.slopes)
    values = {name: coef[:, k] for k, name in enumerate(forecasts.terms) if name in slopes}
    chosen = {name: ~np.isnan(x) for name, x in values.items()}
    for key, flags in forecasts.tuning.items():
        if key.startswith(SELECTED):
            name, picked = key.removeprefix(SELECTED), flags == 1
            inside = np.where(picked, forecasts.tuning.get(COEFFICIENT + name, np.nan), np.nan)
            own = values.get(name, inside)
            values[name] = np.where(np.isnan(own), inside, own)
            chosen[name] = picked | chosen.get(name, False)
    return values, chosen


def _cell(share: float, coefficient: float) -> Cell:
    below = None if np.isnan(coefficient) else coefficient
    return Cell(share, below=below)
