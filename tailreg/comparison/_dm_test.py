"""The Diebold-Mariano test on two series of losses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of, whole_number
from tailreg._support.types import Floats
from tailreg.backtest._outside import numbers
from tailreg.data._frames import by_date
from tailreg.errors import DataError
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._table import Table, Tabular
from tailreg.stats import _serial
from tailreg.stats._diebold_mariano import ALTERNATIVES, TESTS, diebold_mariano
from tailreg.stats._long_run import fewest_origins

_CLAIMS = {"less": "lower than", "greater": "higher than", "two-sided": "different from"}


@dataclass(frozen=True, repr=False)
class DieboldMariano(Tabular):
    """The result of `dm_test`.

    Attributes
    ----------
    statistic : float
        Negative where the loss is lower than the benchmark's.
    pvalue : float
    difference : float
        The mean loss less the benchmark's.
    nobs : int
        The origins at which both losses are known.
    horizon : int
    test, alternative : str

    Examples
    --------
    >>> tr.dm_test([1, 2, 1, 3, 1], [2, 2, 3, 3, 2], test="hln").difference
    -0.8
    """

    statistic: float
    pvalue: float
    difference: float
    nobs: int
    horizon: int
    test: str
    alternative: str

    def summary(self) -> Table:
        """The test as a table.

        Returns
        -------
        Table
            The statistic and its p-value.

        Examples
        --------
        >>> tr.dm_test([1, 2, 1, 3, 1], [2, 2, 3, 3, 2], test="hln").summary().to_frame().round(3)
                         Value
        Mean difference -0.800
        Statistic       -2.138
        p-value          0.050
        """
        rows = [
            Row("Mean difference", [Cell(self.difference)]),
            Row("Statistic", [Cell(self.statistic, stars(self.pvalue))]),
            Row("p-value", [Cell(self.pvalue)]),
        ]
        header = [
            ("Alternative", f"the expected loss is {_CLAIMS[self.alternative]} the benchmark's"),
            ("Sample", f"{self.nobs} origins, horizon {self.horizon}"),
        ]
        notes = [f"With {TESTS[self.test]}. {STARS_NOTE}"]
        return Table("Diebold-Mariano test", ["Value"], [Section(rows)], header, notes)


def dm_test(
    loss: Any,
    benchmark_loss: Any,
    horizon: int = 1,
    test: str = "andrews",
    alternative: str = "less",
) -> DieboldMariano:
    """Test whether one forecast's expected loss is lower than another's.

    Parameters
    ----------
    loss, benchmark_loss : array_like or pandas.Series
        A loss for each origin. Two Series are joined by date; arrays count consecutive periods.
        A NaN or an absent period is a gap, and no lag reaches across it as if it were not there.
    horizon : int
        The number of periods until an outcome is known. A period is the spacing of the losses.
    test : {"andrews", "hln", "newey-west"}
        ``"andrews"`` has the pre-whitened quadratic-spectral variance of Andrews and Monahan
        (1992), as R's ``sandwich::kernHAC``. ``"hln"`` is the test of Harvey, Leybourne and
        Newbold (1997), as R's ``forecast::dm.test``, with Bartlett weights if the variance is not
        positive. ``"newey-west"`` has Bartlett weights on max(4(T/100)^(2/9), 2(h-1)) lags.
    alternative : {"less", "greater", "two-sided"}
        How `loss` compares with `benchmark_loss` if they differ.

    Returns
    -------
    DieboldMariano
        With `statistic` and `pvalue`. Identical losses give 0 and 1.

    Examples
    --------
    >>> fits = [tr.rq(f"gdp_h4 ~ {terms}", df) for terms in ("gdp + spread", "1")]
    >>> new, old = (fit.backtest("1985Q1").losses()["crps"] for fit in fits)
    >>> tr.dm_test(new, old, horizon=4).nobs
    95
    """
    horizon = whole_number(horizon, "horizon")
    test, alternative = checked_test(test, alternative)
    own, other = _paired(loss, benchmark_loss)
    nobs = int(_serial.count(own - other))
    if nobs < fewest_origins(horizon):
        raise DataError(
            f"Both losses are known at {nobs} origins, and a test at horizon {horizon} needs at "
            f"least {fewest_origins(horizon)}. Use a longer sample."
        )
    statistic, pvalue = diebold_mariano(own, other, horizon, test, alternative)
    difference = float(_serial.mean(own - other))
    return DieboldMariano(
        float(statistic), float(pvalue), difference, nobs, horizon, test, alternative
    )


def checked_test(test: Any, alternative: Any) -> tuple[str, str]:
    return one_of(test, TESTS, "test"), one_of(alternative, ALTERNATIVES, "alternative")


def _paired(loss: Any, benchmark_loss: Any) -> tuple[Floats, Floats]:
    """Both losses on one run of consecutive periods."""
    given = {"loss": loss, "benchmark_loss": benchmark_loss}
    own, other = (numbers(values, name, dimensions=1) for name, values in given.items())
    dated = {k: v for k, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    if len(dated) < 2 and len(own) != len(other):
        raise DataError(
            f"loss has {len(own)} values and benchmark_loss {len(other)}. Give one for each origin "
            "in both, or two Series to be joined by date."
        )
    if not dated:
        return own, other
    calendar, rows = by_date(dated)
    spread = np.full((2, len(calendar)), np.nan)
    spread[0, rows[0]], spread[1, rows[-1]] = own, other
    return spread[0], spread[1]
