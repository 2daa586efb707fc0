"""A fitted location-scale regression."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats
from tailreg.density._density import Density, residual_density
from tailreg.errors import ArgumentError
from tailreg.estimation._weights import weighted_rows
from tailreg.models._volatility_fit import VolatilityCoefficients, VolatilityFit
from tailreg.models.lsr._estimate import LocationScaleEstimate, both_parts
from tailreg.models.lsr._estimator import LocationScale
from tailreg.models.lsr._jackknife import JackknifeErrors
from tailreg.results._fit_risk import WHOLE_SAMPLE
from tailreg.results._model import Fitted
from tailreg.results._shocks import Band, Shock
from tailreg.results._unit import UnitFitted
from tailreg.solvers.volatility._location_scale import weighted_quantiles
from tailreg.solvers.volatility._pooled import FEWEST_FOR_A_SCALE


class LocationScaleCoefficients(VolatilityCoefficients):
    estimator: LocationScale
    refits_quickly = True
    thin_tail = "the quantile of Z, read from the residuals, is fragile"

    def log_likelihood(self) -> float:
        _, sd = self.estimate.moments(self.sample.parts, self.solution.design.y)
        z, sd = self.estimate.standardised(self.sample), sd[self.estimate.train]
        losses = np.log(2 * np.pi) / 2 + np.log(sd) + z**2 / 2
        return float(-weighted_rows(losses, self.sample.weights).sum())

    def method_lines(self) -> list[tuple[str, str]]:
        method = "least squares, then Gaussian quasi-likelihood"
        if self.estimator.method == "joint":
            method = "joint Gaussian quasi-likelihood"
        return [("Method", method), ("Log likelihood", f"{self.log_likelihood():.2f}")]

    def band(self, shocks: list[Shock], level: float, se: str | None) -> Band:
        """The delta method, with the error of the residuals' quantiles."""
        shock, estimate = shocks[0], self.estimate
        se = self.estimator.kind_of_errors(self.sample, se)
        if isinstance(errors := self.errors(se)[0], JackknifeErrors):
            band = self._refitted_band(shock.effect, errors, level, se)
            held = errors.covariance(lambda own: shock.effect(replace(own, levels=estimate.levels)))
            return replace(band, cov=held)
        influence = self.estimator.influence(self.sample, estimate)
        gradients, widening = np.zeros_like(estimate.coef), 0.0
        for sign, parts in ((-1, shock.before), (1, shock.after)):
            x, s = (columns.values[shock.row, :, None] for columns in both_parts(parts))
            scale = estimate.location_and_scale(parts)[1][shock.row]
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
        reach = self.critical_values(level, se) * np.sqrt(np.abs(variance))
        return Band(shock.effect() - reach, shock.effect() + reach, influence.label(se), under_null)

    def quantile_band(self, row: int, level: float, se: str | None) -> Band:
        """The delta method, through the recursion, with the residual quantiles' error."""
        estimate, parts, y = self.estimate, self.sample.parts, self.solution.design.y

        se = self.estimator.kind_of_errors(self.sample, se)
        if isinstance(errors := self.errors(se)[0], JackknifeErrors):
            rows = np.array([row])
            return self._refitted_band(
                lambda own: own.predict(parts, y, rows)[0], errors, level, se
            )

        def quantiles(step: Any) -> Any:
            moved = replace(estimate, coef=estimate.coef + step)
            return moved.predict(parts, y, np.array([row]))[0]

        gradients, std = np.zeros_like(estimate.coef), self.std(se)[:, 0]
        for k in np.flatnonzero(std > 0):
            step = 1e-5 * std[k] * np.eye(len(std))[:, [k]]
            gradients[k] = (quantiles(step) - quantiles(-step)) / (2e-5 * std[k])
        influence = self.estimator.influence(self.sample, estimate)
        pulls = influence.own @ influence.to_parameters @ gradients
        pulls += estimate.moments(parts, y)[1][row] * influence.levels
        variance = np.array([influence.covariance(p[:, None], se).item() for p in pulls.T])
        reach = self.critical_values(level, se) * np.sqrt(np.abs(variance))
        return Band(quantiles(0) - reach, quantiles(0) + reach, influence.label(se))

    def _refitted_band(
        self,
        statistic: Callable[[LocationScaleEstimate], Floats],
        errors: JackknifeErrors,
        level: float,
        se: str,
    ) -> Band:
        reach = self.critical_values(level, se) * np.sqrt(np.diag(errors.covariance(statistic)))
        centre = statistic(self.estimate)
        return Band(centre - reach, centre + reach, errors.label, blocks=errors.blocks)

    def _short_groups(self) -> list[str]:
        groups = both_parts(self.sample.parts)[1].groups
        if groups is None or groups.lam:
            return []
        codes, rows = np.unique(groups.codes[self.sample.window.train], return_counts=True)
        short = [groups.levels[code] for code in codes[rows < FEWEST_FOR_A_SCALE]]
        note = (
            f"With under {FEWEST_FOR_A_SCALE} rows, these take the average scale: {listing(short)}."
        )
        return [note] if short else []

    def _model_notes(self) -> list[str]:
        model = "Target = location + exp(scale)·Z."
        if self.estimator.garch:
            model = (
                "Target = location + exp(scale)·e, with e = √v·Z and "
                f"v[t] = 1-a-b + a·e[t-{self.estimate.lag}]² + b·v[t-1]."
            )
            if self.sample.grid.units is not None:
                model += " Each unit has its own v."
        pairs = zip(self.tau, self.estimate.levels, strict=True)
        shown = ", ".join(f"{level:.2f} ({100 * tau:g}%)" for tau, level in pairs)
        levels = [f"Quantiles of Z: {shown}."] if len(self.tau) <= 9 else []
        return [model, *levels, *self._short_groups()]


class LocationScaleFit(VolatilityFit):
    """A fitted location-scale regression. `lsr` returns one.

    Each quantile is ``location + scale * volatility * std_resid.quantile(tau)``. Beyond what every
    `Fit` has, there are ``density("residual")`` and ``plot("volatility")``.

    Examples
    --------
    >>> fit = tr.lsr("gdp_h4 ~ gdp + spread | spread", df)
    >>> low = fit.location + fit.scale * fit.volatility * fit.std_resid.quantile(0.05)
    >>> round(float(low.iloc[-1]), 2), round(float(fit.forecast()[0.05].iloc[0]), 2)
    (-3.64, -3.64)
    """

    @property
    def location(self) -> pd.Series:
        """x'β at each origin.

        Examples
        --------
        >>> tr.lsr("gdp_h1 ~ gdp | spread", df).location.tail(3).round(2).tolist()
        [0.13, 1.91, 2.96]
        """
        location, _ = self._estimate.location_and_scale(self._sample.parts)
        return self._path(location + self._state.design.offset, "location")

    @property
    def scale(self) -> pd.Series:
        """exp(s'γ) at each origin, in the target's units.

        Examples
        --------
        >>> tr.lsr("gdp_h1 ~ gdp | spread", df).scale.tail(3).round(1).tolist()
        [6.4, 5.9, 5.0]
        """
        return self._path(self._estimate.location_and_scale(self._sample.parts)[1], "scale")

    @property
    def volatility(self) -> pd.Series:
        """The GARCH factor √v at each origin t, from residuals up to t-h. It has no units.

        Examples
        --------
        >>> tr.lsr("gdp_h1 ~ gdp | spread", df).volatility.tail(3).round(2).tolist()
        [0.82, 0.76, 0.71]
        """
        variance = self._estimate.variance(self._sample.parts, self._state.design.y)
        return self._path(np.sqrt(variance), "volatility")

    @property
    def std_resid(self) -> pd.Series:
        """The training rows' residuals, divided by `scale` and `volatility`.

        Examples
        --------
        >>> tr.lsr("gdp_h1 ~ gdp | spread", df).std_resid.tail(3).round(2).tolist()
        [-1.46, -0.17, 0.19]
        """
        return self._on_training_rows(self._estimate.standardised(self._sample), "std_resid")

    @property
    def llf(self) -> float:
        """The Gaussian log quasi-likelihood.

        Examples
        --------
        >>> round(tr.lsr("gdp_h1 ~ gdp | spread", df).llf, 1)
        -512.5
        """
        return cast(LocationScaleCoefficients, self._state.coefficients).log_likelihood()

    @property
    def unit_effects(self) -> pd.DataFrame:
        """The effects that `fe()` absorbed: a column for the location, and one for the log scale.

        With `lam`, they are distances from the common intercept in `params`.

        Examples
        --------
        >>> long = tr.stack(y=df[["gdp", "infl"]])
        >>> tr.lsr("y_h1 ~ y + fe(unit) | fe(unit)", long).unit_effects.round(1)
        part  location  scale
        unit
        gdp        1.6    1.4
        infl       2.2    1.2
        """
        pairs = zip(("location", "scale"), self._estimate.part_effects, strict=True)
        found = {part: pd.Series(x.values[:, 0], x.levels).dropna() for part, x in pairs if x}
        if not found:
            return super().unit_effects
        return pd.concat(found, axis=1).rename_axis(index="unit", columns="part")

    def _densities(self) -> dict[str, Callable[..., Any]]:
        return {**super()._densities(), "residual": self._residual_density}

    def _residual_density(self, fitted: Fitted, origins: Any, **options: Any) -> Density:
        for name in options:
            raise ArgumentError(f"The 'residual' density takes no {name}=. Leave it out.")
        design = self._state.design
        mean, spread = self._estimate.moments(self._sample.parts, design.y)
        location, sd = (self._path(values, "moment") for values in (mean + design.offset, spread))
        z, name = self._estimate.standardised(self._sample), design.target_description
        if self._sample.weights is not None:
            # Equal draws from the weighted residuals' distribution, as many as those are worth.
            levels = np.linspace(0, 1, max(round(self._sample.effective_rows), 2))
            z = weighted_quantiles(z, self._sample.weights, levels)
        if isinstance(fitted, UnitFitted):
            location, sd = location.loc[fitted.unit], sd.loc[fitted.unit]
        if isinstance(origins, pd.Index):
            return residual_density(z, location[origins], sd[origins], [WHOLE_SAMPLE], name)
        return residual_density(z, location[origins], sd[origins], [WHOLE_SAMPLE], name, origins)

    def _deviations(self) -> pd.DataFrame:
        lines = {"Scale times GARCH": self.scale * self.volatility} if self._estimate.garch else {}
        return pd.DataFrame({**lines, "Scale": self.scale})
