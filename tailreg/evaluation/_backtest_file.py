"""A backtest in the storage format."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from tailreg._support.checks import quantile_levels
from tailreg.evaluation import _storage
from tailreg.evaluation._backtest import Backtest
from tailreg.evaluation._forecasts import Forecasts
from tailreg.evaluation._outside import checked_horizon
from tailreg.evaluation._record import Provenance, Record


def save(record: Record, path: Any) -> None:
    forecasts = record.forecasts
    meta = {
        "calendar": _storage.calendar_record(forecasts.calendar),
        "horizon": forecasts.horizon,
        "about": asdict(record.about),
        "terms": record.terms,
        "tuning": list(record.tuning),
    }
    arrays = {
        "rows": forecasts.rows.astype(np.int64),
        "tau": forecasts.tau,
        "quantiles": forecasts.quantiles,
        "actual": forecasts.actual,
        "coef": record.coef,
        "tuning": np.reshape([*record.tuning.values()], (-1, *forecasts.quantiles.shape)),
    }
    _storage.write(path, "backtest", meta, arrays)


def restore(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> Backtest:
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
    horizon = checked_horizon(meta["horizon"])
    forecasts = Forecasts(calendar, rows, tau, quantiles, actual, horizon)
    about = Provenance(**{**meta["about"], "notes": tuple(meta["about"]["notes"])})
    return Backtest._of(
        Record(forecasts, about, terms, coef, dict(zip(names, tuning, strict=True)))
    )
