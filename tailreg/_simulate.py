"""The Monte Carlo designs of Kohns and Szendrei (2021), with their true quantiles."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from tailreg._monte_carlo import MonteCarlo, Trial
from tailreg._support import limits
from tailreg._support.checks import (
    DEFAULT_TAU,
    by_name,
    listing,
    one_of,
    quantile_levels,
    whole_number,
)
from tailreg._support.notices import once_each, prefix_errors
from tailreg._support.parallel import checked_jobs, dispatch, progress_bar
from tailreg._support.types import Floats, Ints
from tailreg.density._family import LOG_ROOT_TWO_PI, increasing_root, legendre
from tailreg.errors import ArgumentError
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table, Tabular

_ERRORS = {
    "y1": "standard normal",
    "y2": "Student's t with 3 degrees of freedom",
    "y3": "(1 + x1) times a standard normal",
    "y4": "a standard normal plus x1 times a uniform on (0, 2)",
    "y3-exp": "as y3, with x1 and x6 replaced by their exponentials",
    "y4-exp": "as y4, with x1 and x6 replaced by their exponentials",
}
_CORRELATION = 0.5
_MOST_DATA_SETS = 1_000_000


class Simulation(Tabular):
    """One simulated data set, and the truth behind it. `simulate` returns one.

    Examples
    --------
    >>> sim = tr.simulate("dense", "y3", n=500, width=3)
    >>> sim.train.head(2).round(2)
          y    x1    x2    x3
    0 -1.25  0.13 -0.25 -0.76
    1  2.18 -0.13  0.44  0.77
    """

    def __init__(
        self,
        design: str,
        errors: str,
        data: pd.DataFrame,
        beta: Floats,
        holdout: int,
        seed: int = 0,
    ) -> None:
        self._design, self._errors, self._data, self._beta = design, errors, data, beta
        self._split = len(data) - holdout
        self._seed = seed

    @property
    def data(self) -> pd.DataFrame:
        """All rows: the target `y` and the predictors `x1`, `x2`, and so on.

        Examples
        --------
        >>> tr.simulate("dense", width=2).data.head(2).round(2)
              y    x1    x2
        0  0.87  0.13  0.50
        1  0.95 -0.13  0.79
        """
        return self._data.copy()

    @property
    def train(self) -> pd.DataFrame:
        """The rows to fit on.

        Examples
        --------
        >>> tr.simulate("dense", width=2).train.head(2).round(2)
              y    x1    x2
        0  0.87  0.13  0.50
        1  0.95 -0.13  0.79
        """
        return self._data.iloc[: self._split].copy()

    @property
    def test(self) -> pd.DataFrame:
        """The hold-out rows.

        Examples
        --------
        >>> tr.simulate("dense", width=2).test.head(2).round(2)
                y    x1    x2
        100  2.26  0.10 -0.42
        101  0.28 -0.98 -0.95
        """
        return self._data.iloc[self._split :].copy()

    @property
    def formula(self) -> str:
        """The formula with every predictor.

        Examples
        --------
        >>> tr.simulate().formula
        'y ~ .'
        """
        return "y ~ ."

    def quantiles(self, tau: Any = DEFAULT_TAU) -> pd.DataFrame:
        """The exact quantiles of y given the predictors: all rows by levels.

        Parameters
        ----------
        tau : float or list of float
            The quantile levels.

        Returns
        -------
        DataFrame
            The rows of `data` by levels.

        Examples
        --------
        >>> sim = tr.simulate("sparse", "y4", n=5000, width=1)
        >>> round(float((sim.data["y"] < sim.quantiles(0.1)[0.1]).mean()), 1)
        0.1
        """
        levels, X = quantile_levels(tau), self._data.to_numpy()[:, 1:]
        centre = self._beta[0] + X @ self._beta[1:]
        values = centre[:, None] + _error_quantiles(self._errors, levels, X[:, :1])
        return pd.DataFrame(values, self._data.index, pd.Index(levels, name="tau"))

    def coefficients(self, tau: Any = DEFAULT_TAU) -> pd.DataFrame:
        """What a linear quantile regression converges to: terms by levels.

        Under "y3", "y4" and "y4-exp" the true quantiles are not linear in x1, and these are the
        coefficients with the least expected check loss.

        Parameters
        ----------
        tau : float or list of float
            The quantile levels.

        Returns
        -------
        DataFrame
            Terms by levels.

        Examples
        --------
        >>> round(float(tr.simulate(errors="y3").coefficients(0.9).loc["x1", 0.9]), 2)
        1.67
        """
        levels = quantile_levels(tau)
        values = np.tile(self._beta[:, None], len(levels))
        if self._errors == "y4-exp":
            lines = [_best_plane(level, has_x2=len(values) > 2) for level in levels]
        else:
            lines = [_best_line(self._errors, level) for level in levels]
        values[: len(lines[0])] += np.column_stack(lines)
        terms = pd.Index(["Intercept", *self._data.columns[1:]], name="term")
        return pd.DataFrame(values, terms, pd.Index(levels, name="tau"))

    def coefficient_error(self, fit: Any) -> pd.Series:
        """The Euclidean distance from a fit's coefficients to `coefficients()`, by level.

        Its root mean square over seeds is Kohns and Szendrei's root mean coefficient bias.

        Parameters
        ----------
        fit : Fit or DataFrame
            A fit, or its coefficients as terms by levels. A predictor that it leaves out counts as
            zero.

        Returns
        -------
        Series
            The distance at each level.

        Examples
        --------
        >>> sim = tr.simulate("dense", n=2000, width=3)
        >>> sim.coefficient_error(tr.rq(sim.formula, sim.train)).round(2).tolist()
        [0.13, 0.12, 0.15, 0.13, 0.14]
        """
        params = _by_level(getattr(fit, "params", fit), "terms")
        truth = self.coefficients(params.columns)
        unknown = params.index.difference(truth.index)
        if len(unknown):
            raise ArgumentError(
                f"The design has no coefficient for {listing(unknown)}. Judge a model with other "
                "terms by forecast_error()."
            )
        return _distance(params.reindex(truth.index).fillna(0), truth, "coefficient_error")

    def forecast_error(self, fit: Any) -> pd.Series:
        """The Euclidean distance from a fit's quantiles to the true ones over `test`, by level.

        Its root mean square over seeds is Kohns and Szendrei's root mean squared forecast error.

        Parameters
        ----------
        fit : Fit or DataFrame
            A fit, or its forecasts as rows by levels.

        Returns
        -------
        Series
            The distance at each level.

        Examples
        --------
        >>> sim = tr.simulate("dense", n=2000, width=3)
        >>> sim.forecast_error(tr.rq(sim.formula, sim.train, tau=[0.1, 0.5])).round(2).to_dict()
        {0.1: 0.39, 0.5: 1.1}
        """
        test = self.test
        if test.empty:
            raise ArgumentError("There are no rows to forecast. Simulate with holdout above 0.")
        if hasattr(fit, "predict"):
            fit = fit.predict(test, rearrange=False)
        forecasts = _by_level(fit, "rows").reindex(test.index)
        for row in test.index[forecasts.isna().any(axis=1)]:
            raise ArgumentError(f"Row {row} has no forecast. Give one for every row of `test`.")
        truth = self.quantiles(forecasts.columns).loc[test.index]
        return _distance(forecasts, truth, "forecast_error")

    def repeat(
        self,
        models: Any,
        times: int = 100,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> MonteCarlo:
        """Fit some models to many data sets of this design, and measure their errors.

        Parameters
        ----------
        models : dict
            By name, each a fit, which is updated with every data set's `train`; or a function
            that takes a Simulation and returns a fit. All need the same quantiles.
        times : int
            The number of data sets. Their seeds count up from this one's.
        n_jobs : int, optional
            The number of cores, -1 for all. By default, all join in once a run looks long.
        progress : bool, optional
            Show a bar. By default only on long runs in a terminal or notebook.

        Returns
        -------
        MonteCarlo
            With `coefficient_error`, `forecast_error`, `params` and `plot()`.

        Examples
        --------
        >>> sim = tr.simulate("dense", "y2", width=3)
        >>> fit = tr.rq(sim.formula, sim.train, [0.1, 0.5])
        >>> sim.repeat({"QR": fit}, 20).forecast_error.round(1)
        model   QR
        tau
        0.1    5.7
        0.5    3.1
        """
        named, times = by_name(models, "models"), whole_number(times, "times")
        limits.refuse_beyond(times, _MOST_DATA_SETS, "The number of data sets", "Lower times.")
        for name, model in named.items():
            if not callable(model) and not hasattr(model, "predict"):
                raise ArgumentError(
                    f"{name} must be a fit, such as tr.rq(sim.formula, sim.train), or a function "
                    f"that makes one from a Simulation; not {type(model).__name__}."
                )
        seeds, done = range(self._seed, self._seed + times), {}
        with once_each(), progress_bar(times, progress, "Monte Carlo", "data set") as bar:
            for place, found in dispatch(partial(self._trials, named), seeds, checked_jobs(n_jobs)):
                done[seeds[place]] = found
                bar.update(1)
        trials = {name: {seed: done[seed][name] for seed in seeds} for name in named}
        levels = next(iter(done[self._seed].values())).forecast_error.index
        header = [*self._header(), ("Data sets", str(times))]
        return MonteCarlo(trials, self.coefficients(levels), header)

    def summary(self) -> Table:
        """The design, and its first coefficients.

        Returns
        -------
        Table
            The true coefficients, by quantile.

        Examples
        --------
        >>> tr.simulate("sparse", "y2").summary().to_frame().head(3).round(2)
                   0.05  0.25  0.5  0.75  0.95
        Intercept -1.35  0.24  1.0  1.76  3.35
        x1         1.00  1.00  1.0  1.00  1.00
        x2         0.50  0.50  0.5  0.50  0.50
        """
        truth = self.coefficients()
        rows = [Row(term, [Cell(x) for x in row]) for term, *row in truth[:7].itertuples()]
        notes = ["Population coefficients by quantile; coefficients() gives all."]
        columns = [f"{tau:g}" for tau in truth]
        return Table("Simulation", columns, [Section(rows)], self._header(), notes)

    def _header(self) -> list[tuple[str, str]]:
        slopes = self._beta[1:]
        return [
            ("Design", f"{self._design}; {np.count_nonzero(slopes)} of {len(slopes)} slopes not 0"),
            ("Errors", f"{self._errors}; {_ERRORS[self._errors]}"),
            ("Rows", f"{self._split} to train on, {len(self._data) - self._split} held out"),
        ]

    def _trials(self, models: dict[Hashable, Any], seed: int) -> dict[Hashable, Trial]:
        rows = self._split, len(self._data) - self._split
        sim = _simulation(self._design, self._errors, self._beta, *rows, seed)
        terms = pd.Index(["Intercept", *self._data.columns[1:]], name="term")
        trials = {}
        for name, model in models.items():
            with prefix_errors(f"{name}, seed {seed}"):
                fit = model(sim) if callable(model) else model.update(data=sim.train)
                error, params = sim.forecast_error(fit), getattr(fit, "params", None)
            if params is None or not set(params.index) <= set(terms):
                trials[name] = Trial(error, None)
            else:
                trials[name] = Trial(error, params.reindex(terms).fillna(0))
        if len({tuple(trial.forecast_error.index) for trial in trials.values()}) > 1:
            raise ArgumentError("The models have different quantiles. Give them the same tau.")
        return trials


def simulate(
    design: str = "sparse",
    errors: str = "y1",
    *,
    n: int = 200,
    holdout: int = 100,
    width: int = 200,
    seed: int = 0,
) -> Simulation:
    """Simulate one of Kohns and Szendrei's (2021) designs: y = 1 + x'β + error.

    The predictors are standard normal, with correlation 0.5^|i-j|, and rows are independent.

    Parameters
    ----------
    design : {"sparse", "dense", "block"}
        The slopes: 1, 1/2, ..., 1/5 and 2·`width` zeros; `width` of 0.85; or `width` each of
        0.85, 0 and 0.85.
    errors : {"y1", "y2", "y3", "y4", "y3-exp", "y4-exp"}
        Standard normal; Student's t with 3 degrees of freedom; (1 + x1) times a standard normal;
        or a standard normal plus x1 times a uniform on (0, 2). The last two are y3 and y4 as the
        authors' code has them: x1 and x6 are replaced by their exponentials.
    n : int
        The rows, those held out included. The paper uses 200, 500 and 1,000.
    holdout : int
        The last rows, kept for forecasts. For one seed they are the same whatever `n` is.
    width : int
        The length of a run of equal slopes.
    seed : int

    Returns
    -------
    Simulation

    Examples
    --------
    >>> sim = tr.simulate("sparse", "y2", n=500, width=5, seed=1)
    >>> fit = tr.rq(sim.formula, sim.train)
    >>> fit.params.loc["x1"].round(2).tolist()
    [0.93, 0.88, 0.97, 0.99, 1.01]
    """
    one_of(design, ("sparse", "dense", "block"), "design")
    one_of(errors, _ERRORS, "errors")
    n, holdout = whole_number(n, "n"), whole_number(holdout, "holdout", 0)
    width, seed = whole_number(width, "width"), whole_number(seed, "seed", 0)
    if holdout >= n:
        raise ArgumentError(
            f"n={n} includes the {holdout} rows held out, which leaves none to train on. Raise n "
            "or lower holdout."
        )
    columns = {"sparse": 5 + 2 * width, "dense": width, "block": 3 * width}[design]
    limits.refuse_beyond(columns, limits.TERMS, "The number of predictors", "Lower width.")
    limits.refuse_beyond(
        n * columns, limits.DESIGN_CELLS, "Rows times columns", "Lower n or width."
    )
    beta = np.zeros(1 + columns)
    beta[0] = 1
    if design == "sparse":
        beta[1:6] = 1 / np.arange(1, 6)
    else:
        beta[1 : width + 1] = beta[-width:] = 0.85
    return _simulation(design, errors, beta, n - holdout, holdout, seed)


def _simulation(
    design: str, errors: str, beta: Floats, train: int, holdout: int, seed: int
) -> Simulation:
    parts = [
        _draw(beta, errors, rows, np.random.default_rng([seed, part]))
        for part, rows in enumerate((train, holdout))
    ]
    data = pd.DataFrame(np.vstack(parts), columns=["y", *(f"x{j}" for j in range(1, len(beta)))])
    return Simulation(design, errors, data, beta, holdout, seed)


def _draw(beta: Floats, errors: str, rows: int, rng: np.random.Generator) -> Floats:
    X = rng.standard_normal((len(beta) - 1, rows))
    for j in range(1, len(X)):
        X[j] = _CORRELATION * X[j - 1] + np.sqrt(1 - _CORRELATION**2) * X[j]
    error = rng.standard_t(3, rows) if errors == "y2" else rng.standard_normal(rows)
    if errors.endswith("-exp"):
        X[0:6:5] = np.exp(X[0:6:5])  # x1, and x6 if there is one
    if errors.startswith("y3"):
        error *= 1 + X[0]
    elif errors.startswith("y4"):
        error += X[0] * rng.uniform(0, 2, rows)
    return np.column_stack([beta[0] + beta[1:] @ X + error, X.T])


def _error_quantiles(errors: str, tau: Floats, x: Floats) -> Floats:
    """Given x1, which is a column."""
    if errors == "y1":
        return ndtri(tau)
    if errors == "y2":
        return stdtrit(3, tau)
    if errors.startswith("y3"):
        return np.abs(1 + x) * ndtri(tau)
    # The error is x plus a part that is symmetric about zero.
    reach, tail = np.broadcast_arrays(np.abs(x), np.minimum(tau, 1 - tau))

    def gap_and_slope(q: Floats, at: Ints) -> tuple[Floats, Floats]:
        mass, height = _normal_plus_uniform(q, reach.flat[at])
        return np.log(mass / tail.flat[at]), height / mass

    score = ndtri(tail)
    return x + np.sign(0.5 - tau) * increasing_root(gap_and_slope, score, score - reach, score)


def _normal_plus_uniform(q: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """The cdf and pdf of a standard normal plus a uniform on ±reach."""
    # A narrower uniform changes nothing but the rounding error of the differences.
    reach = np.maximum(reach, 1e-5)
    ends = np.array([q - reach, q + reach])
    mass = ndtr(ends)
    area = ends * mass + np.exp(-(ends**2) / 2 - LOG_ROOT_TWO_PI)
    return (area[1] - area[0]) / (2 * reach), (mass[1] - mass[0]) / (2 * reach)


def _best_line(errors: str, tau: float) -> Floats:
    """The intercept and the slope on x1 that minimise the error's expected check loss.

    The other predictors add only independent noise to x1, so their slopes do not move.
    """
    from scipy.optimize import brentq

    if errors in ("y1", "y2"):
        return np.array([_error_quantiles(errors, np.array([tau]), np.zeros(1))[0], 0.0])
    if errors == "y3-exp":
        return np.full(2, ndtri(tau))
    # The panels crowd towards x = -1, where y3's scale vanishes.
    steps = np.concatenate([np.geomspace(1e-7, 0.25, 24), np.arange(0.5, 11, 0.25)])
    edges, (nodes, weights) = np.concatenate([-1 - steps[::-1], [-1], steps - 1]), legendre(12)
    x = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    mass = (np.diff(edges)[:, None] * weights).ravel() * np.exp(-(x**2) / 2 - LOG_ROOT_TWO_PI)
    tail, sign = min(tau, 1 - tau), np.sign(0.5 - tau)
    if errors == "y4":
        # Less x, the error is the same at x and -x, so the slope is 1.
        level = brentq(lambda a: mass @ _normal_plus_uniform(a, np.abs(x))[0] - tail, -40, 1)
        return np.array([sign * level, 1.0])

    def excess(a: float, b: float) -> Floats:
        return mass * (ndtr((a + b * x) / np.abs(1 + x)) - tail)

    def intercept(b: float) -> float:
        return brentq(lambda a: excess(a, b).sum(), -200, 200)

    slope = brentq(lambda b: excess(intercept(b), b) @ x, -10, 10)
    return sign * np.array([intercept(slope), slope])


def _best_plane(tau: float, has_x2: bool) -> Floats:
    """As `_best_line` under "y4-exp", with a slope on x2 too, since x2 tells of log x1.

    The exponential in x6 tells of it as well, but by too little to move a third decimal.
    """
    from scipy.optimize import root

    edges, (nodes, weights) = np.arange(-9, 9, 0.25), legendre(12)
    z = (edges[:, None] + nodes / 4).ravel()
    x, mass = np.exp(z), np.tile(weights / 4, len(edges)) * np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI)
    tail, sign, rest = min(tau, 1 - tau), np.sign(0.5 - tau), 1 - _CORRELATION**2

    def moments(plane: Floats) -> Floats:
        """Of the error less x1, which is symmetric about zero. Given z, x2 is normal."""
        a, b, c = plane
        spread = np.sqrt(1 + rest * c**2)
        below, height = _normal_plus_uniform(
            (a + b * x + c * _CORRELATION * z) / spread, x / spread
        )
        excess = mass * (below - tail)
        on_x2 = _CORRELATION * z @ excess + rest * c / spread * mass @ height
        return np.array([excess.sum(), x @ excess, on_x2 if has_x2 else c]) / tail

    a, b, c = sign * root(moments, [ndtri(tail), tail - 0.5, 0.0], method="lm").x
    return np.array([a, 1 + b, c] if has_x2 else [a, 1 + b])


def _by_level(values: Any, rows: str) -> pd.DataFrame:
    if not isinstance(values, pd.DataFrame) or "estimate" in values.columns:
        raise ArgumentError(f"fit must be an rq or brq fit, or a frame of {rows} by quantiles.")
    levels = quantile_levels(values.columns)
    if len(levels) < values.shape[1] or not values.index.is_unique:
        raise ArgumentError(f"The frame repeats one of its {rows} or levels. Give each once.")
    return values.iloc[:, np.argsort(values.columns.astype(float))].set_axis(levels, axis=1)


def _distance(estimate: pd.DataFrame, truth: pd.DataFrame, name: str) -> pd.Series:
    gaps = estimate.to_numpy(float) - truth.to_numpy()
    return pd.Series(np.linalg.norm(gaps, axis=0), truth.columns, name=name)
