"""Models' errors over many data sets of one simulated design."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, one_of, probability
from tailreg.errors import ArgumentError
from tailreg.report._contents import Cell, Row, Section, matching
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._monte_carlo import errors_by_group, profiles


class Trial(NamedTuple):
    """One model on one data set."""

    forecast_error: pd.Series
    # The design's terms by levels; None if the model has other terms, or no coefficients.
    params: pd.DataFrame | None


class MonteCarlo(Tabular):
    """Each model's errors over many simulated data sets. `Simulation.repeat` returns one.

    Examples
    --------
    >>> sim = tr.simulate("sparse", width=5)
    >>> models = {"QR": tr.rq("y ~ .", sim.train), "Lasso": tr.rq("y ~ lasso(., c=0.5)", sim.train)}
    >>> sim.repeat(models, 10).coefficient_error.round(2)
    model    QR  Lasso
    tau
    0.05   1.11   0.67
    0.25   0.78   0.50
    0.50   0.70   0.48
    0.75   0.77   0.51
    0.95   0.94   0.78
    """

    def __init__(
        self,
        trials: Mapping[Hashable, Mapping[int, Trial]],
        truth: pd.DataFrame,
        header: Sequence[tuple[str, str]],
    ) -> None:
        self._truth, self._header = truth, list(header)
        # For each model: data sets by levels, and rows (data set, term) by levels.
        self._forecast_errors = {
            name: pd.DataFrame({seed: trial.forecast_error for seed, trial in own.items()}).T
            for name, own in trials.items()
        }
        self._params = {
            name: pd.concat({seed: trial.params for seed, trial in own.items()}, names=["seed"])
            for name, own in trials.items()
            if all(trial.params is not None for trial in own.values())
        }

    @property
    def coefficient_error(self) -> pd.DataFrame:
        """The root mean square of `Simulation.coefficient_error`: levels by models.

        It is NaN for a model whose terms are not the design's.

        Examples
        --------
        >>> sim = tr.simulate("dense", width=3)
        >>> sim.repeat({"QR": tr.rq("y ~ .", sim.train, 0.1)}, 10).coefficient_error.round(2)
        model    QR
        tau
        0.1    0.37
        """
        return self._root_means(self._coefficient_squares())

    @property
    def forecast_error(self) -> pd.DataFrame:
        """The root mean square of `Simulation.forecast_error`: levels by models.

        Examples
        --------
        >>> sim = tr.simulate("dense", width=3)
        >>> sim.repeat({"QR": tr.rq("y ~ .", sim.train, 0.1)}, 10).forecast_error.round(2)
        model    QR
        tau
        0.1    3.13
        """
        return self._root_means(self._forecast_squares())

    @property
    def params(self) -> pd.DataFrame:
        """Every estimate: rows (model, seed, term) by levels. A term that was left out is zero.

        Examples
        --------
        >>> sim = tr.simulate("dense", width=3)
        >>> sim.repeat({"QR": tr.rq("y ~ .", sim.train, 0.1)}, 10).params.head(4).round(2)
        tau                    0.1
        model seed term
        QR    0    Intercept -0.11
                   x1         1.04
                   x2         0.64
                   x3         1.11
        """
        return pd.concat(self._with_coefficients(), names=["model"])

    def summary(self) -> Table:
        """Both errors by model and quantile, with their Monte Carlo standard errors.

        Returns
        -------
        Table

        Examples
        --------
        >>> sim = tr.simulate("dense", width=3)
        >>> runs = sim.repeat({"QR": tr.rq("y ~ .", sim.train, [0.1, 0.5])}, 10)
        >>> runs.summary().to_frame().round(2)
                                0.1   0.5
                          tau
        Coefficient error QR   0.37  0.22
        Forecast error    QR   3.13  2.01
        """
        measures = {
            "Coefficient error": self._coefficient_squares(),
            "Forecast error": self._forecast_squares(),
        }
        sections = [self._section(title, own) for title, own in measures.items() if own]
        notes = [
            "The distance from the true coefficients, and from the true quantiles of the rows held "
            "out, as root mean squares over data sets. In brackets, Monte Carlo standard errors."
        ]
        columns = [f"{tau:g}" for tau in self._truth.columns]
        return Table("Monte Carlo", columns, sections, self._header, notes, stub="tau")

    def plot(
        self,
        kind: str = "profile",
        *,
        model: Hashable | None = None,
        terms: Any = ("Intercept", "x1"),
        level: float = 0.95,
        title: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the estimates beside the truth.

        Parameters
        ----------
        kind : {"profile", "error"}
            One model's mean coefficients across quantiles, in a band; or every model's root mean
            squared error per slope, apart for the slopes that are zero and the others.
        model : str, optional
            For "profile"; by default the first.
        terms : str or list of str
            For "profile".
        level : float
            The share of data sets that the band holds.
        title : str, optional
        ax : matplotlib Axes, one for each panel, optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> sim = tr.simulate("sparse", "y3-exp", width=2)
        >>> runs = sim.repeat({"QR": tr.rq("y ~ .", sim.train)}, 10)
        >>> figures = runs.plot(), runs.plot("error")
        """
        params = self._with_coefficients()
        if one_of(kind, ("profile", "error"), "kind") == "error":
            title = "Root mean squared error per slope" if title is None else title
            return errors_by_group(self._errors_by_group(), title=title, ax=ax)
        model = next(iter(params)) if model is None else model
        if not isinstance(model, Hashable) or model not in params:
            raise ArgumentError(f"model={model!r} has no estimates. Name one of {listing(params)}.")
        level, shown = probability(level, "level"), matching(terms, self._truth.index, "terms")
        estimates = params[model].groupby("term")
        lower, upper = (estimates.quantile((1 + side * level) / 2) for side in (-1, 1))
        title = f"{model}: the mean and {level:.0%} of the estimates" if title is None else title
        return profiles(estimates.mean().loc[shown], lower, upper, self._truth, title=title, ax=ax)

    def _with_coefficients(self) -> dict[Hashable, pd.DataFrame]:
        if not self._params:
            raise ArgumentError("No model has the design's terms. Judge them by forecast_error.")
        return self._params

    def _squared_gaps(self) -> dict[Hashable, pd.DataFrame]:
        return {name: x.sub(self._truth, level="term") ** 2 for name, x in self._params.items()}

    def _coefficient_squares(self) -> dict[Hashable, pd.DataFrame]:
        return {name: x.groupby("seed").sum() for name, x in self._squared_gaps().items()}

    def _forecast_squares(self) -> dict[Hashable, pd.DataFrame]:
        return {name: x**2 for name, x in self._forecast_errors.items()}

    def _root_means(self, squares: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
        roots = {name: np.sqrt(x.mean()) for name, x in squares.items()}
        frame = pd.DataFrame(roots, self._truth.columns, list(self._forecast_errors), float)
        return frame.rename_axis(columns="model")

    def _errors_by_group(self) -> dict[str, pd.DataFrame]:
        zero = (self._truth.drop(index="Intercept") == 0).all(axis=1)
        groups = {"Slopes that are not zero": zero.index[~zero], "Zero slopes": zero.index[zero]}
        by_term = {name: x.groupby("term").mean() for name, x in self._squared_gaps().items()}
        return {
            group: self._root_means({n: x.loc[terms] for n, x in by_term.items()})[list(by_term)]
            for group, terms in groups.items()
            if len(terms)
        }

    def _section(self, title: str, squares: Mapping[Hashable, pd.DataFrame]) -> Section:
        roots = self._root_means(squares)
        rows = []
        for name, own in squares.items():
            # By the delta method.
            root = roots[name]
            spread = (own.sem() / (2 * root.where(root > 0, np.inf))).tolist()
            best = (root == roots.min(axis=1)) & (len(squares) > 1)
            cells = [
                Cell(x, below=None if np.isnan(se) else se, bold=bold)
                for x, se, bold in zip(root, spread, best, strict=True)
            ]
            rows.append(Row(str(name), cells))
        return Section(rows, title)
