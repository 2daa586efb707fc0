"""A backtest in the storage format."""

from __future__ import annotations

from typing import Any

import numpy as np

from tailreg._support.checks import quantile_levels
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.backtest._outside import checked_horizon
from tailreg.dates._grid import Grid
from tailreg.io import _storage

# The file's keys are spelt out, so that renaming a field cannot change the format unnoticed.
_ABOUT: dict[str, Any] = {
    "model": str,
    "formula": str | None,
    "options": list,
    "target": str | None,
    "label": str,
    "window": int | None,
    "calibrated": bool,
    "notes": list,
}


def stored_forecasts(forecasts: Forecasts) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    meta = {
        "calendar": _storage.calendar_record(forecasts.calendar),
        "horizon": forecasts.horizon,
        "about": {key: getattr(forecasts.about, key) for key in _ABOUT},
        "terms": list(forecasts.terms),
        "tuning": list(forecasts.tuning),
    }
    arrays = {
        "rows": forecasts.rows.astype(np.int64),
        "tau": forecasts.tau,
        "quantiles": forecasts.quantiles,
        "actual": forecasts.actual,
        "coef": forecasts.params,
        "tuning": np.reshape([*forecasts.tuning.values()], (-1, *forecasts.quantiles.shape)),
    }
    return meta, arrays


def restored_forecasts(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> Forecasts:
    calendar = _storage.calendar_from(meta["calendar"])
    rows = arrays["rows"].astype(np.int64, casting="safe")
    tau, quantiles, actual, coef, tuning = (
        arrays[name].astype(float, casting="safe")
        for name in ("tau", "quantiles", "actual", "coef", "tuning")
    )
    terms, names = ([str(name) for name in meta[key]] for key in ("terms", "tuning"))
    n, levels = len(rows), len(tau)
    found = [x.shape for x in (rows, quantiles, actual, coef, tuning)]
    if found != [(n,), (n, levels), (n,), (n, len(terms), levels), (len(names), n, levels)]:
        raise ValueError("its arrays do not fit together")
    ordered = (np.diff([-1, *rows, len(calendar)]) > 0).all()
    if n == 0 or not ordered or not np.array_equal(quantile_levels(tau), tau):
        raise ValueError("its origins or quantile levels are out of order")
    if not np.isfinite(quantiles).all() or np.isinf(actual).any():
        raise ValueError("a forecast or an outcome is not a number")
    horizon, about = checked_horizon(meta["horizon"]), _provenance(meta["about"])
    chosen = dict(zip(names, tuning, strict=True))
    return Forecasts(
        Grid(calendar), rows, tau, quantiles, actual, horizon, about, terms, coef, chosen
    )


def _provenance(about: dict[str, Any]) -> Provenance:
    """Keys that a later release has added are passed over."""
    values = {key: about[key] for key in _ABOUT}
    for key, value in values.items():
        lines = value if isinstance(value, list) else []
        if not isinstance(value, _ABOUT[key]) or not all(isinstance(x, str) for x in lines):
            raise ValueError(f"its {key} is {value!r:.40}")
    values.update(options=tuple(values["options"]), notes=tuple(values["notes"]))
    return Provenance(**values)
