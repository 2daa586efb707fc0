"""A forecast under changed predictors, beside the baseline."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.dates._grid import has_units
from tailreg.density._density import Density, model_density
from tailreg.errors import ArgumentError, DataError
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._units import small_multiples
from tailreg.results._model import Fitted
from tailreg.results._sample import headings
from tailreg.results._shocks import checked_change

IN_SAMPLE = "The coefficients come from the whole sample, so this is not a real-time forecast."


@dataclass(frozen=True, repr=False, eq=False)
class Scenario(Tabular):
    """A forecast under changed predictors. `Fit.scenario` returns one.

    Attributes
    ----------
    origin : Period or int
    changes : Series
        What was added to each variable at the origin.
    baseline, shifted, effects : Series
        By quantile: the forecast without and with the changes, both sorted, and their difference.
        For a country panel they are frames of units by quantiles.

    Examples
    --------
    >>> stress = tr.rq("gdp_h4 ~ gdp + spread", df).scenario({"spread": 1.0}, at="2006Q4")
    >>> stress.effects.round(2)
    tau
    0.05   -2.07
    0.25   -0.54
    0.50    0.39
    0.75   -0.12
    0.95    0.58
    Name: effect, dtype: float64
    """

    origin: Any
    changes: pd.Series
    baseline: pd.Series
    shifted: pd.Series
    effects: pd.Series
    _fitted: Fitted
    _at: Any
    _notes: tuple[str, ...]

    def summary(self) -> Table:
        """The two forecasts and their difference.

        Returns
        -------
        Table
            A column for each quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).scenario({"spread": 1}).summary().to_frame().round(2)
                    0.05  0.25   0.5  0.75  0.95
        tau
        Baseline   -2.25  1.59  3.18  4.35  6.81
        Scenario   -5.33  0.74  2.97  3.97  7.39
        Difference -3.08 -0.85 -0.21 -0.38  0.58
        """
        named = {"Baseline": self.baseline, "Scenario": self.shifted, "Difference": self.effects}
        header = [
            *self._fitted.lines(),
            ("Origin t", str(self.origin)),
            ("Change", self._words),
        ]
        if isinstance(self.baseline, pd.DataFrame):
            sections = [
                Section(
                    [Row(str(unit), list(map(Cell, own))) for unit, *own in frame.itertuples()],
                    name,
                )
                for name, frame in named.items()
            ]
        else:
            rows = [Row(name, [Cell(value) for value in values]) for name, values in named.items()]
            sections = [Section(rows[:2]), Section(rows[2:])]
        columns = headings(self._fitted.tau)
        return Table("Scenario", columns, sections, header, self._notes, stub="tau")

    def density(self, kind: str = "skewt", *, baseline: bool = False, **options: Any) -> Density:
        """The predictive density under the scenario, or with `baseline=True` without it.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
            Quantiles that it needs and the fit lacks are estimated.
        baseline : bool
        **options
            As in `Fit.density`.

        Returns
        -------
        Density
            Fitted to the scenario's quantiles.

        Examples
        --------
        >>> stress = tr.rq("gdp_h4 ~ gdp + spread", df).scenario({"gdp": -4.0})
        >>> round(stress.density(baseline=True).cdf(0), 2), round(stress.density().cdf(0), 2)
        (0.11, 0.16)
        """

        def at_levels(tau: Floats) -> pd.Series | pd.DataFrame:
            fitted = self._fitted.at_levels(tau)
            own = self if fitted is self._fitted else scenario(fitted, self.changes, self._at)
            quantiles = own.baseline if baseline else own.shifted
            if isinstance(quantiles, pd.DataFrame):
                return quantiles.assign(origin=self.origin).set_index("origin", append=True)
            return quantiles.rename(self.origin)

        notes = self._notes if baseline else (*self._notes, f"Scenario: {self._words}.")
        target = self._fitted.design.target_description
        return model_density(at_levels, self._fitted.tau, kind, notes, target, options)

    def plot(self, kind: str = "skewt", *, ax: Any = None, title: str | None = None) -> Any:
        """Draw the two predictive densities, each with its lowest 5% shaded.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
        ax : matplotlib.axes.Axes, optional
        title : str, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ gdp + spread", df).scenario({"spread": 1.0}).plot()
        """
        title = f"{self._words} in {self.origin}" if title is None else title
        both = {"Baseline": self.density(kind, baseline=True), "Scenario": self.density(kind)}

        def draw(unit: Any, ax: Any, title: str) -> Any:
            for label, density in both.items():
                own = density if unit is None else density.at(unit)
                ax = own.plot(label=label, title=title, ax=ax)
            return ax

        if isinstance(self.baseline, pd.DataFrame):
            return small_multiples(self.baseline.index, draw, title, {"ax": ax})
        return draw(None, ax, title)

    @property
    def _words(self) -> str:
        return ", ".join(f"{name} {change:+.4g}" for name, change in self.changes.items())


def scenario(fitted: Fitted, changes: Any, at: Any) -> Scenario:
    if not isinstance(changes, Mapping | pd.Series) or len(changes) == 0:
        raise ArgumentError(
            f"A scenario maps variables to their changes, such as {{'nfci': 1.0}}; not {changes!r}."
        )
    changes = {k: checked_change(v, f"The change in {k}") for k, v in changes.items()}
    origin, changes = fitted.origin(at), {fitted.input_named(k): v for k, v in changes.items()}
    moved = fitted.forecast(at, changes)
    before, after = fitted.forecast(at).loc[moved.index].to_numpy(), moved.to_numpy()
    if not np.isfinite(after).all():
        raise DataError("A term is undefined under this scenario. Try a smaller change.")
    notes = [IN_SAMPLE] if fitted.uses_later_outcomes(at) else []
    if np.array_equal(before, after) and any(changes.values()):
        notes.append("Nothing moves: these variables enter only with a lag, or with no weight.")
    if (np.diff(before) < 0).any() or (np.diff(after) < 0).any():
        notes.append("Quantiles that crossed were sorted.")
    before, after = np.sort(before), np.sort(after)

    def labelled(values: Floats, name: str) -> Any:
        if has_units(moved.index):
            return pd.DataFrame(values, moved.index.droplevel(-1), moved.columns)
        return pd.Series(values[0], moved.columns, name=name)

    return Scenario(
        origin,
        pd.Series(changes, name="change"),
        labelled(before, "baseline"),
        labelled(after, "shifted"),
        labelled(after - before, "effect"),
        fitted,
        at,
        tuple(notes),
    )
