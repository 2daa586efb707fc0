"""Whether a backtest's quantiles are hit as often as they should be, and unpredictably."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats
from tailreg.backtest._densities import at_outcomes
from tailreg.backtest._forecasts import Forecasts, describe_origins, target_lines
from tailreg.backtest._hit_options import HitOptions
from tailreg.backtest._shortfall import SHORTFALL_NOTE, shortfall_statistics
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._table import Table, Tabular
from tailreg.stats import _scores, _serial
from tailreg.stats._dynamic_quantile import FEW_HITS
from tailreg.stats._uniformity import LJUNG_BOX_LAGS, kolmogorov_smirnov, ljung_box

# With fewer quantiles, a PIT says more about the assumed shape than about the forecasts.
FEWEST_FOR_PIT = 3


class HitTests:
    """Coverage and the dynamic quantile tests of forecasts whose outcomes are known."""

    def __init__(self, forecasts: Forecasts, options: HitOptions, seed: int = 0) -> None:
        self.forecasts = forecasts = forecasts.thinned()
        self._options = options
        hits = forecasts.hits()[:, 0]
        self.coverage: Floats = _serial.mean(hits)
        periods = forecasts.calendar.index
        self.tests = options.tests(hits, periods, forecasts.tau, forecasts.horizon, seed)

    def notes(self) -> list[str]:
        forecasts = self.forecasts
        tau, h = forecasts.tau, forecasts.horizon
        notes = [
            "DQU tests that outcomes fall at or below the quantile as often as they should, and "
            f"DQC also that this cannot be predicted from {self._options.predictors(h)}.",
            self._options.note("tests"),
        ]
        if np.isnan(self.tests["DQC"].pvalue).any():
            notes.append("Too few origins have all those lags for DQC.")
        thin = tau[np.minimum(tau, 1 - tau) * len(forecasts.rows) / h < FEW_HITS - 1e-9]
        if thin.size:
            notes.append(
                f"At τ = {listing(thin)}, fewer than {FEW_HITS} independent outcomes are expected "
                "in the tail, so these tests are rough."
            )
        ties = (_scores.rounded_errors(forecasts.actual, forecasts.quantiles) == 0).sum(axis=0)
        if ties.max() > 1:
            notes.append(
                f"At τ = {listing(tau[ties > 1])}, up to {ties.max()} outcomes equal their "
                "quantile. They count as below it, so even a right forecast may fail these tests."
            )
        return notes


class BacktestTests(Tabular):
    """Tests of a backtest's calibration, as `Backtest.tests` returns them.

    Each unit of a country panel is tested by itself, and the results have a level of units.

    Examples
    --------
    >>> tests = tr.rq("gdp_h1 ~ gdp + spread", df).backtest("1980Q1").tests()
    >>> tests.pvalues.round(2)
    tau   0.05  0.25  0.50  0.75  0.95
    test
    DQU   0.22   0.6  0.36  0.00  0.04
    DQC   0.76   0.2  0.25  0.02  0.54
    """

    def __init__(self, forecasts: Forecasts, kind: str, seed: int, options: HitOptions) -> None:
        self._header = [
            *target_lines([forecasts]),
            ("Sample", f"{describe_origins(forecasts)}, horizon {forecasts.horizon}"),
        ]
        self._method_note = options.note("tests")
        self._units = {
            unit: BacktestTests(forecasts.of_unit(unit), kind, seed, options)
            for unit in forecasts.units
        }
        if self._units:
            return
        self._hits, self._kind, self._seed = HitTests(forecasts, options, seed), kind, seed
        forecasts = self._hits.forecasts
        self._pit: dict[str, tuple[float, float]] = {}
        self._band = np.nan
        if len(forecasts.tau) >= FEWEST_FOR_PIT:
            pits = forecasts.spread(at_outcomes(forecasts, kind, "cdf"))
            distance = kolmogorov_smirnov(pits, forecasts.horizon, seed=seed)
            serial = ljung_box(pits, forecasts.horizon)
            self._band = distance.band
            self._pit["KS"] = distance.statistic, distance.pvalue
            self._pit["Ljung-Box"] = float(serial.statistic), float(serial.pvalue)

    @property
    def statistics(self) -> pd.DataFrame:
        """The statistics of DQU and DQC, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").tests().statistics.round(2)
        tau   0.05  0.25   0.50   0.75  0.95
        test
        DQU   0.00  0.54   1.93  22.40  3.95
        DQC   0.03  8.47  12.25  20.08  3.58
        """
        return self._by_unit("statistics") if self._units else self._by_test("statistic")

    @property
    def pvalues(self) -> pd.DataFrame:
        """The p-values of DQU and DQC, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").tests().pvalues.round(2)
        tau   0.05  0.25  0.50  0.75  0.95
        test
        DQU   0.95  0.46  0.16   0.0  0.05
        DQC   0.87  0.13  0.03   0.0  0.06
        """
        return self._by_unit("pvalues") if self._units else self._by_test("pvalue")

    @property
    def pit(self) -> pd.DataFrame:
        """The statistic and p-value of each test of the PITs; empty with under three quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").tests().pit.round(2)
                   statistic  pvalue
        test
        KS              0.21     0.0
        Ljung-Box      15.22     0.0
        """
        if self._units:
            return self._by_unit("pit")
        index = pd.Index(list(self._pit), name="test")
        return pd.DataFrame(list(self._pit.values()), index, ["statistic", "pvalue"], dtype=float)

    @property
    def band(self) -> Any:
        """The half-width of the 95% band for the PITs' distribution function.

        Examples
        --------
        >>> round(tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").tests().band, 2)
        0.15
        """
        if self._units:
            return pd.Series({unit: own.band for unit, own in self._units.items()}, name="band")
        return self._band

    def summary(self) -> Table:
        """The tests as a table.

        Returns
        -------
        Table
            Each test's statistic and p-value.

        Examples
        --------
        >>> tests = tr.rq("gdp_h1 ~ spread", df, 0.1).backtest("1980Q1").tests()
        >>> tests.summary().to_frame().round(2)
                                              Statistic  p-value
        Unconditional coverage (DQU) τ = 0.1       2.17     0.14
        Conditional coverage (DQC)   τ = 0.1       5.09     0.40
        """
        if self._units:
            return self._units_table()
        forecasts, notes = self._hits.forecasts, self._hits.notes()
        titles = {"DQU": "Unconditional coverage (DQU)", "DQC": "Conditional coverage (DQC)"}
        sections = [
            Section(
                [
                    _row(f"τ = {level:g}", *values)
                    for level, *values in zip(forecasts.tau, t.statistic, t.pvalue, strict=True)
                ],
                titles[name],
            )
            for name, t in self._hits.tests.items()
        ]
        if forecasts.has_shortfall:
            tested = shortfall_statistics(forecasts, self._seed)
            rows = [
                _row(f"{name}, τ = {level:g}", own[name], own[f"{name} p"])
                for level, own in tested.iterrows()
                for name in ("ESU", "ESC")
            ]
            sections.append(Section(rows, "Expected shortfall"))
            notes.append(SHORTFALL_NOTE)
        if self._pit:
            rows = [_row(name, *values) for name, values in self._pit.items()]
            sections.append(Section(rows, "Probability integral transforms"))
            h = forecasts.horizon
            law = "" if h == 1 else ", by a block bootstrap"
            notes.append(
                f"KS tests that the PITs of the {self._kind!r} density are uniform{law}, and "
                f"Ljung-Box that they are uncorrelated at lags {h} to {h + LJUNG_BOX_LAGS - 1}."
            )
        notes.append(f"Stars mark a failure: {STARS_NOTE}")
        return Table(
            "Tests of calibration", ["Statistic", "p-value"], sections, self._header, notes
        )

    def _by_test(self, field: str) -> pd.DataFrame:
        tests, tau = self._hits.tests, self._hits.forecasts.tau
        values = [getattr(test, field) for test in tests.values()]
        columns = pd.Index(tau, name="tau", copy=True)
        return pd.DataFrame(values, pd.Index(list(tests), name="test"), columns)

    def _by_unit(self, member: str) -> pd.DataFrame:
        return pd.concat(
            {u: getattr(own, member) for u, own in self._units.items()}, names=["unit"]
        )

    def _units_table(self) -> Table:
        pvalues = self.pvalues
        sections = [
            Section(
                [
                    Row(str(unit), [Cell(round(p, 3), stars(p)) for p in own])
                    for unit, *own in pvalues.xs(test, level="test").itertuples()
                ],
                f"p-values of {test}",
            )
            for test in ("DQU", "DQC")
        ]
        columns, notes = (
            [f"τ = {level:g}" for level in pvalues.columns],
            [self._method_note, f"Stars mark a failure: {STARS_NOTE}"],
        )
        return Table("Tests of calibration", columns, sections, self._header, notes)


def _row(label: str, statistic: Any, pvalue: Any) -> Row:
    return Row(label, [Cell(statistic, stars(pvalue)), Cell(round(pvalue, 3))])
