"""A fitted regression with stochastic volatility."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.density._batch import from_scale_mixture
from tailreg.density._density import Density
from tailreg.errors import ArgumentError
from tailreg.models._volatility_fit import VolatilityCoefficients, VolatilityFit
from tailreg.models.sv._estimator import DYNAMICS, StochasticVolatility, error_kind
from tailreg.report import plots
from tailreg.results._fit_risk import WHOLE_SAMPLE
from tailreg.results._model import Fitted


class StochasticVolatilityCoefficients(VolatilityCoefficients):
    estimator: StochasticVolatility
    thin_tail = "the quantile rests on the model's normal errors, not on the data"

    def pvalues(self, se: str | None) -> Floats:
        # Zero is no hypothesis for these: mu has units, and the priors exclude it for the others.
        pvalues = super().pvalues(se)
        pvalues[-len(DYNAMICS) :] = np.nan
        return pvalues

    def intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        lower, upper = super().intervals(level, se)
        first = -len(DYNAMICS) if error_kind(se, self.horizon) == "hac" else 0
        tails = [(1 - level) / 2, (1 + level) / 2]
        ends = np.quantile(self.estimate.chain.draws[:, first:], tails, axis=0)
        lower[first:, 0], upper[first:, 0] = ends
        return lower, upper

    def method_lines(self) -> list[tuple[str, str]]:
        draws, burn = self.estimator.draws, self.estimator.burn
        fewest = np.nanmin(self.estimate.chain.effective)
        return [("Method", f"Gibbs, {draws} draws after {burn}; {fewest:.0f} or more effective")]

    def _model_notes(self) -> list[str]:
        return ["Posterior means. Log variance: g[t] = mu + phi·(g[t-1] - mu) + sigma·N(0, 1)."]


class StochasticVolatilityFit(VolatilityFit):
    """A fitted regression with stochastic volatility. `sv` returns one.

    Beyond what every `Fit` has, there are ``plot("volatility")`` and ``plot("trace")``, and
    ``density("mixture")``: the normal mixture whose quantiles `predict` gives.

    Examples
    --------
    >>> fit = tr.sv("gdp_h1 ~ gdp", df, draws=2000)
    >>> fit.volatility[["1981Q1", "1995Q1"]].round().tolist()
    [5.0, 2.0]
    """

    @property
    def location(self) -> pd.Series:
        """x'β at each origin, with the posterior mean of β.

        Examples
        --------
        >>> tr.sv("gdp_h1 ~ gdp", df, draws=2000).location.tail(3).round(1).tolist()
        [0.1, 2.0, 3.0]
        """
        location = self._estimate.location(self._sample.parts)
        return self._path(location + self._state.design.offset, "location")

    @property
    def volatility(self) -> pd.Series:
        """The error's standard deviation expected at each origin t, from residuals up to t-h.

        Examples
        --------
        >>> fit = tr.sv("gdp_h1 ~ gdp", df, draws=2000)
        >>> fit.volatility[["1981Q1", "1995Q1"]].round().tolist()
        [5.0, 2.0]
        """
        estimate, y = self._estimate, self._state.design.y
        weights = estimate.state(self._sample.parts, y, np.arange(len(y)))
        return self._path(estimate.unit * weights @ np.exp(estimate.grid / 2), "volatility")

    @property
    def smoothed_volatility(self) -> pd.Series:
        """The posterior mean of each training row's standard deviation, given the whole sample.

        Examples
        --------
        >>> fit = tr.sv("gdp_h1 ~ gdp", df, draws=2000)
        >>> fit.smoothed_volatility[["1981Q1", "1995Q1"]].round().tolist()
        [5.0, 2.0]
        """
        return self._on_training_rows(self._estimate.chain.smoothed, "smoothed_volatility")

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior draws, with a column for each (part, term).

        Examples
        --------
        >>> tr.sv("gdp_h1 ~ gdp", df, draws=2000).draws["location"].mean().round(1).to_dict()
        {'Intercept': 2.2, 'gdp': 0.3}
        """
        frame = pd.DataFrame(self._estimate.chain.draws, columns=self.params.index, copy=True)
        return frame.rename_axis(index="draw")

    def diagnostics(self) -> pd.DataFrame:
        """How well the chain has mixed.

        Returns
        -------
        DataFrame
            Each parameter's split R-hat, `rhat`, and effective number of draws, `ess`.

        Examples
        --------
        >>> tr.sv("gdp_h1 ~ gdp", df).diagnostics().rhat.round(1).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0]
        """
        chain = self._estimate.chain
        return pd.DataFrame({"rhat": chain.rhat, "ess": chain.effective}, self.params.index)

    def _densities(self) -> dict[str, Callable[..., Any]]:
        return {**super()._densities(), "mixture": self._mixture_density}

    def _mixture_density(self, fitted: Fitted, origins: Any, **options: Any) -> Density:
        for name in options:
            raise ArgumentError(f"The 'mixture' density takes no {name}=. Leave it out.")
        design, many = fitted.design, isinstance(origins, pd.Index)
        rows = self._path(np.arange(len(design.y)), "row").loc[origins if many else [origins]]
        places, index = rows.to_numpy(int), rows.index.rename("origin") if many else None
        mean, weights, sd = self._estimate.mixture(self._sample.parts, design.y, places)
        batch = from_scale_mixture(mean + design.offset[places], weights, sd, index)
        return Density(batch, [WHOLE_SAMPLE], design.target_description, None if many else origins)

    def _plots(self) -> dict[str, Callable[..., Any]]:
        return {**super()._plots(), "trace": self._plot_trace}

    def _plot_trace(self, **options: Any) -> Any:
        named = zip(self._state.solution.pieces[0].names, self._estimate.chain.draws.T, strict=True)
        return plots.traces(dict(named), **options)

    def _deviations(self) -> pd.DataFrame:
        lines = {"Expected at the origin": self.volatility, "Smoothed": self.smoothed_volatility}
        return pd.DataFrame(lines)
