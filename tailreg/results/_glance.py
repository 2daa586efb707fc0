"""A fit in one row."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg.dates._grid import has_units, periods_of
from tailreg.results._model import Fitted
from tailreg.results._sample import headings, pseudo_r2, summed_loss


def glance(fitted: Fitted) -> pd.DataFrame:
    about, values, tau = fitted.model.describe(), fitted.fittedvalues, fitted.tau
    y, quantiles, index = fitted.actual[values.index].to_numpy(), values.to_numpy(), values.index
    row: dict[str, Any] = {
        "model": about.model,
        "formula": about.formula,
        "horizon": fitted.horizon,
        "nobs": len(y),
        "units": len(index.unique(0)) if has_units(index) else 1,
    }
    if not fitted.design.grid.unordered:
        row |= {"first": periods_of(index).min(), "last": periods_of(index).max()}
    row["crossings"] = int((np.diff(quantiles) < -1e-9 * np.abs(y).max()).any(axis=1).sum())
    loss = summed_loss(y, quantiles, tau, fitted.row_weights)
    statistics = {"loss": loss, "pseudo_r2": pseudo_r2(y, quantiles, tau, fitted.row_weights)}
    parameters = fitted.coefficients.free_parameters if hasattr(fitted, "coefficients") else None
    if parameters is not None:
        # The asymmetric Laplace likelihood at its best scale, as R's logLik.rq.
        mean_loss = np.where(loss > 0, loss, np.nan) / len(y)
        deviance = 2 * len(y) * (1 + np.log(mean_loss / (tau * (1 - tau))))
        statistics["aic"] = deviance + 2 * parameters
        statistics["bic"] = deviance + np.log(len(y)) * parameters
    for name, own in statistics.items():
        row |= {f"{name}[{level}]": x for level, x in zip(headings(tau), own, strict=True)}
    return pd.DataFrame([row])
