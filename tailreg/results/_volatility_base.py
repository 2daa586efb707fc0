"""What fitted location-scale and stochastic-volatility models share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats, Ints
from tailreg.estimators._base import Sample
from tailreg.estimators._volatility_base import VolatilityEstimate
from tailreg.formula._design import Design
from tailreg.report import plots
from tailreg.results._coefficients import Labels
from tailreg.results._fit import Fit
from tailreg.results._prediction import solution_at
from tailreg.results._summary import headings

# The rule of thumb for quantile regression, with the one parameter that a quantile has to itself.
_FEWEST_IN_TAIL = 15


class VolatilityFit(Fit):
    """A fit with one set of parameters behind all its quantiles."""

    @property
    def _estimate(self) -> Any:
        return self._solution.pieces[0].estimate

    @property
    def _sample(self) -> Sample:
        return self._solution.pieces[0].sample

    def _labels(self) -> Labels:
        parts, terms = zip(*self._estimate.terms(self._sample.parts), strict=True)
        return Labels(list(terms), list(parts))

    def _stack(self, blocks: list[Floats]) -> Floats:
        return np.array(blocks[0][:, :1], dtype=float)

    def _at_levels(self, tau: Floats) -> Floats:
        y, estimate = self._design.y, self._estimate.at_levels(self._sample, tau)
        return estimate.predict(self._sample.parts, y, np.arange(len(y)))

    def _predict_undated(self, rows: Ints, design: Design) -> Floats:
        """Rows without periods are alternatives at the latest origin, and share its volatility."""
        solution, origin = solution_at(self, None)
        piece = solution.pieces[0]
        estimate = cast(VolatilityEstimate, piece.estimate)
        state = estimate.state(piece.sample.parts, self._design.y, np.array([origin]))
        return estimate.quantiles(design.recall(piece.state), rows, state.repeat(len(rows), axis=0))

    def _thin_tails(self, consequence: str) -> list[str]:
        thin = self.tau[np.minimum(self.tau, 1 - self.tau) * self.nobs < _FEWEST_IN_TAIL]
        line = (
            f"Thin tail at tau = {listing(headings(thin), 8)}: with under {_FEWEST_IN_TAIL} "
            f"observations beyond it, {consequence}."
        )
        return [line] if len(thin) else []

    def _plots(self) -> dict[str, Callable[..., Any]]:
        return {**super()._plots(), "volatility": self._plot_volatility}

    def _plot_volatility(self, **options: Any) -> Any:
        labels = {"title": "Standard deviation of the forecast error", "xlabel": "Origin t"}
        return plots.lines(self._deviations(), **{**labels, **options})

    def _deviations(self) -> pd.DataFrame:
        """The lines of the volatility plot."""
        raise NotImplementedError

    def _path(self, values: Floats, name: str) -> pd.Series:
        """Values on the calendar, at the origins with complete predictors."""
        index, rows = self._design.calendar.index.rename("origin"), self._design.present
        return pd.Series(values[rows], index[rows], name=name)

    def _on_training_rows(self, values: Floats, name: str) -> pd.Series:
        index = self._design.calendar.index[self._estimate.train].rename("origin")
        return pd.Series(values, index, name=name, copy=True)
