"""A fitted location-scale regression."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pandas as pd

from tailreg._support.types import Floats, Ints
from tailreg.density._density import Density, residual_density
from tailreg.errors import ArgumentError
from tailreg.estimators._location_scale import LocationScale, both_parts
from tailreg.results._densities import WHOLE_SAMPLE
from tailreg.results._inference import critical_values
from tailreg.results._move import Band, Move
from tailreg.results._volatility_base import VolatilityFit


class LocationScaleFit(VolatilityFit):
    """A fitted location-scale regression. `lsr` returns one.

    Each quantile is ``location + scale * volatility * std_resid.quantile(tau)``. Beyond what every
    `Fit` has, there are ``density("residual")`` and ``plot("volatility")``.

    Examples
    --------
    >>> fit = tr.lsr("gdp_h4 ~ gdp + spread | spread", df)
    >>> low = fit.location + fit.scale * fit.volatility * fit.std_resid.quantile(0.05)
    >>> bool(np.allclose(low, fit.predict()[0.05]))
    True
    """

    @property
    def location(self) -> pd.Series:
        """x'β at each origin."""
        return self._path(self._estimate.location_and_scale(self._sample.parts)[0], "location")

    @property
    def scale(self) -> pd.Series:
        """exp(s'γ) at each origin, in the target's units."""
        return self._path(self._estimate.location_and_scale(self._sample.parts)[1], "scale")

    @property
    def volatility(self) -> pd.Series:
        """The GARCH factor √v at each origin t, from residuals up to t-h. It has no units."""
        variance = self._estimate.variance(self._sample.parts, self._design.y)
        return self._path(np.sqrt(variance), "volatility")

    @property
    def std_resid(self) -> pd.Series:
        """The training rows' residuals, divided by `scale` and `volatility`."""
        return self._on_training_rows(self._estimate.standardised(self._sample), "std_resid")

    @property
    def llf(self) -> float:
        """The Gaussian log quasi-likelihood."""
        z, sd = self._estimate.standardised(self._sample), self._moments()[1][self._estimate.train]
        return float(-(np.log(2 * np.pi) / 2 + np.log(sd) + z**2 / 2).sum())

    @property
    def _estimator(self) -> LocationScale:
        return cast(LocationScale, self._spec.estimator)

    def _moments(self) -> tuple[Floats, Floats]:
        return self._estimate.moments(self._sample.parts, self._design.y)

    def _header(self, se: str | None) -> list[tuple[str, str]]:
        method = "least squares, then Gaussian quasi-likelihood"
        if self._estimator.method == "joint":
            method = "joint Gaussian quasi-likelihood"
        return [*super()._header(se), ("Method", method), ("Log likelihood", f"{self.llf:.2f}")]

    def _notes(self, se: str | None) -> list[str]:
        model = "Target = location + exp(scale)·Z."
        if self._estimator.garch:
            model = (
                "Target = location + exp(scale)·e, with e = √v·Z and "
                f"v[t] = 1-a-b + a·e[t-{self._estimate.lag}]² + b·v[t-1]."
            )
        pairs = zip(self.tau, self._estimate.levels, strict=True)
        shown = ", ".join(f"{level:.2f} ({100 * tau:g}%)" for tau, level in pairs)
        quantiles = [f"Quantiles of Z: {shown}."] if len(self.tau) <= 9 else []
        thin = self._thin_tails("the quantile of Z, read from the residuals, is fragile")
        return [*super()._notes(se), model, *quantiles, *thin]

    def _effect_band(self, moves: list[Move], level: float, se: str | None) -> Band:
        """The delta method, with the error of the residuals' quantiles."""
        move, estimate = moves[0], self._estimate
        influence = self._estimator.influence(self._sample, estimate)
        gradients, widening = np.zeros_like(estimate.coef), 0.0
        for sign, parts in ((-1, move.before), (1, move.after)):
            x, s = (columns.values[move.row, :, None] for columns in both_parts(parts))
            scale = estimate.location_and_scale(parts)[1][move.row]
            gradients[: len(x)] += sign * x
            gradients[len(x) : len(x) + len(s)] += sign * scale * s * estimate.levels
            widening += sign * scale
        # Equal effects are one restriction, no widening, under which the levels' errors drop out.
        under_null = influence.propagated(gradients, se)
        variance = np.diag(under_null)
        if widening:
            pulls = influence.own @ influence.to_parameters @ gradients
            pulls += widening * influence.levels
            variance = np.array([influence.covariance(p[:, None], se).item() for p in pulls.T])
        reach = critical_values(self, level, se) * np.sqrt(np.abs(variance))
        return Band(move.effect() - reach, move.effect() + reach, influence.label(se), under_null)

    def _densities(self) -> dict[str, Callable[..., Any]]:
        return {**super()._densities(), "residual": self._residual_density}

    def _residual_density(self, rows: int | Ints, **options: Any) -> Density:
        for name in options:
            raise ArgumentError(f"The 'residual' density takes no {name}=. Leave it out.")
        index = self._design.calendar.index.rename("origin")[rows]
        location, sd = (values[rows] for values in self._moments())
        z, name = self._estimate.standardised(self._sample), self._design.target_description
        if np.ndim(rows) == 0:
            return residual_density(z, location, sd, [WHOLE_SAMPLE], name, index)
        by_origin = pd.Series(location, index), pd.Series(sd, index)
        return residual_density(z, *by_origin, [WHOLE_SAMPLE], name)

    def _deviations(self) -> pd.DataFrame:
        lines = {"Scale times GARCH": self.scale * self.volatility} if self._estimator.garch else {}
        return pd.DataFrame({**lines, "Scale": self.scale})
