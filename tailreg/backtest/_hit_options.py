"""What a user may choose in the dynamic quantile tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import limits
from tailreg._support.checks import listing, one_of, whole_number
from tailreg._support.types import Floats
from tailreg.data._dataset import Dataset
from tailreg.data._frames import as_frame
from tailreg.dates._calendar import Calendar
from tailreg.errors import ArgumentError, DataError
from tailreg.stats._dynamic_quantile import (
    CONDITIONAL_LAGS,
    METHODS,
    SIMULATIONS,
    ChiSquared,
    dynamic_quantile,
)

_MOST_LAGS = 100
_NOTES = {
    "asymptotic": "In the tails and at long horizons these tests fail right forecasts too often; "
    '{call}(dq="simulated") does not.',
    "simulated": f"The p-values come from {SIMULATIONS:,} simulated records of right forecasts.",
    "bartlett": "The variance adds Bartlett-weighted lags of the least-squares scores. It can be "
    "indefinite, and a negative statistic passes.",
}


@dataclass(frozen=True)
class HitOptions:
    method: str = "asymptotic"
    lags: int = CONDITIONAL_LAGS
    # DQC's other regressors, as `dated_regressors` gives them.
    regressors: pd.DataFrame | None = None

    @classmethod
    def of(cls, method: Any, lags: Any, regressors: pd.DataFrame | None) -> HitOptions:
        lags = whole_number(lags, "lags", 0)
        limits.refuse_beyond(lags, _MOST_LAGS, "lags", "Four is usual.")
        if lags == 0 and regressors is None:
            raise ArgumentError("With lags=0, DQC would repeat DQU. Pass regressors= too.")
        return cls(one_of(method, METHODS, "dq"), lags, regressors)

    @property
    def is_default(self) -> bool:
        return self.regressors is None and self == HitOptions()

    def tests(
        self, hits: Floats, periods: pd.Index, tau: Floats | float, horizon: int, seed: int
    ) -> dict[str, ChiSquared]:
        """DQU and DQC, of hits with a row for each of the consecutive `periods`."""
        extra = None if self.regressors is None else self.regressors.reindex(periods).to_numpy()
        return {
            "DQU": dynamic_quantile(hits, tau, horizon, 0, self.method, None, seed),
            "DQC": dynamic_quantile(hits, tau, horizon, self.lags, self.method, extra, seed),
        }

    def predictors(self, horizon: int | None = None) -> str:
        """What DQC regresses the hits on, in words."""
        names = [] if self.regressors is None else list(self.regressors.columns)
        first, last = ("h", f"h+{self.lags - 1}")
        if horizon is not None:
            first, last = str(horizon), str(horizon + self.lags - 1)
        if self.lags:
            span = f"lag {first}" if self.lags == 1 else f"lags {first} to {last}"
            names.insert(0, f"the hits at {span}")
        return listing(names)

    def note(self, call: str) -> str:
        """On the method. `call` is the function that chooses it."""
        return _NOTES[self.method].format(call=call)


def dated_regressors(regressors: Any, calendar: Calendar, origins: pd.Index) -> pd.DataFrame | None:
    """A user's Series or frame as numbers at the origins, joined by date."""
    if regressors is None:
        return None
    if not isinstance(regressors, pd.Series | pd.DataFrame):
        raise ArgumentError(
            "regressors must be a Series or a DataFrame dated at the origins, such as df['nfci'], "
            f"not {type(regressors).__name__}."
        )
    frame, periods = as_frame(regressors, "regressors"), calendar.index
    if frame.shape[1] == 0:
        raise DataError("regressors has no columns. Give at least one, or leave it out.")
    dataset = Dataset(pd.DataFrame(index=periods), calendar, {})
    values, _ = dataset.values(frame, "regressors", True)
    dated = pd.DataFrame(values, periods, list(frame.columns)).reindex(origins)
    for row, column in np.argwhere(np.isinf(dated.to_numpy()))[:1]:
        raise DataError(
            f"The regressor {dated.columns[column]} is infinite at {origins[row]}. Correct the "
            "value, or set it to NaN."
        )
    if dated.isna().any(axis=1).all():
        raise DataError(
            f"regressors has no complete row at the origins, {origins[0]} to {origins[-1]}. Date "
            "each value by the origin at which it is known."
        )
    return dated
