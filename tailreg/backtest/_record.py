"""How often outcomes fell in a backtest's tails, and what a reader should be told of that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.types import Floats
from tailreg.backtest._forecasts import Forecasts
from tailreg.backtest._hit_options import HitOptions
from tailreg.backtest._tests import HitTests
from tailreg.report._wording import p_value, quantile_name
from tailreg.stats import _serial
from tailreg.stats._diebold_mariano import diebold_mariano

SIZE = 0.05
# As a multiple of the share that is due.
_TOO_MANY = 1.5


@dataclass(frozen=True)
class Coverage:
    """The outcomes beyond one quantile: above it for a level over a half, and otherwise below."""

    level: float
    beyond: int
    count: int
    # Of the test that their share is right.
    pvalue: float

    @property
    def share(self) -> float:
        return self.beyond / self.count

    @property
    def due(self) -> float:
        return round(min(self.level, 1 - self.level), 10)

    @property
    def is_off(self) -> bool:
        return self.pvalue < SIZE

    @property
    def doubt(self) -> str:
        """The test has little power in a tail, so an excess that it lets pass is still named."""
        is_high = self.share >= _TOO_MANY * self.due and self.beyond >= self.due * self.count + 2
        return "That excess is large, but could be chance." if is_high and not self.is_off else ""

    @property
    def verdict(self) -> str:
        if self.level == 0.5:
            return f"The median forecast has been too {'high' if self.share > 0.5 else 'low'}"
        risk = "upside risk" if self.level > 0.5 else "downside risk"
        return f"The model has {'understated' if self.share > self.due else 'overstated'} {risk}"

    @property
    def place(self) -> str:
        return f"{'above' if self.level > 0.5 else 'below'} the {quantile_name(self.level)}"

    @property
    def finding(self) -> str:
        return (
            f"{self.beyond:,} of {self.count:,} outcomes were {self.place}: {self.share:.1%}, "
            f"where {100 * self.due:g}% were due"
        )

    @property
    def test(self) -> str:
        if np.isnan(self.pvalue):
            return "The forecasts are too few for a test."
        if self.pvalue < SIZE:
            return f"The difference is unlikely to be chance ({p_value(self.pvalue)})."
        return f"The difference could be chance ({p_value(self.pvalue)})."


def coverages(forecasts: Forecasts) -> dict[float, Coverage]:
    """By level, over the forecasts whose outcomes are known."""
    scored = forecasts.scored()
    count, found = len(scored.rows), {}
    below = np.rint(scored.coverage() * count).astype(int).tolist()
    for level, hits, p in zip(scored.tau.tolist(), below, _pvalues(scored), strict=True):
        found[level] = Coverage(level, count - hits if level > 0.5 else hits, count, float(p))
    return found


def coverage_method(forecasts: Forecasts) -> str:
    if forecasts.units:
        return "The test allows for overlapping targets and for shocks that units have in common."
    return "The test is the dynamic quantile test of coverage, with simulated p-values."


def _pvalues(scored: Forecasts) -> Floats:
    if not scored.units:
        return HitTests(scored, HitOptions("simulated")).tests["DQU"].pvalue
    shares = _serial.mean(scored.hits().swapaxes(0, 1))
    return diebold_mariano(shares, scored.tau, scored.horizon, "hln", "two-sided")[1]
