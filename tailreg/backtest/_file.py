"""A backtest in the storage format."""

from __future__ import annotations

from collections.abc import Iterable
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
# Keys that older files lack, and that older readers pass over.
_OPTIONAL: dict[str, Any] = {"covers": int | None, "remarks": list}


def format_version(backtests: Iterable[Forecasts]) -> int:
    """2 where a reader of version 1 would misdate the rows, or learn from revised outcomes."""
    needs = (f.grid.units or f.calendar.frequency.holidays or f.has_vintages for f in backtests)
    return 2 if any(needs) else 1


def stored_forecasts(forecasts: Forecasts) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    given = [key for key in _OPTIONAL if getattr(forecasts.about, key)]
    meta = {
        "calendar": _storage.calendar_record(forecasts.calendar),
        "horizon": forecasts.horizon,
        "about": {key: getattr(forecasts.about, key) for key in [*_ABOUT, *given]},
        "terms": list(forecasts.terms),
        "tuning": list(forecasts.tuning),
    }
    if forecasts.grid.units is not None:
        labels = [u if isinstance(u, int | float) else str(u) for u in forecasts.grid.units]
        meta.update(units=labels, pooled=forecasts.is_pooled)
    arrays = {
        "rows": forecasts.rows.astype(np.int64),
        "tau": forecasts.tau,
        "quantiles": forecasts.quantiles,
        "actual": forecasts.actual,
        "coef": forecasts.params,
        "tuning": np.reshape([*forecasts.tuning.values()], (-1, *forecasts.quantiles.shape)),
    }
    if forecasts.mean_excess is not None:
        arrays["mean_excess"] = forecasts.mean_excess
    if forecasts.published is not None:
        arrays["published"] = forecasts.published
    return meta, arrays


def restored_forecasts(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> Forecasts:
    calendar = _storage.calendar_from(meta["calendar"])
    units = meta.get("units")
    grid = Grid(calendar, None if units is None else tuple(units))
    if units is not None and not 0 < len(units) == len(set(units)):
        raise ValueError("its units repeat")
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
    ordered = (np.diff([-1, *rows, len(grid)]) > 0).all()
    if n == 0 or not ordered or not np.array_equal(quantile_levels(tau), tau):
        raise ValueError("its origins or quantile levels are out of order")
    if not np.isfinite(quantiles).all() or np.isinf(actual).any():
        raise ValueError("a forecast or an outcome is not a number")
    excess = (
        arrays["mean_excess"].astype(float, casting="safe") if "mean_excess" in arrays else None
    )
    if excess is not None and not (excess.shape == (n, levels) and (excess >= 0).all()):
        raise ValueError("its shortfalls do not fit its quantiles")
    published = arrays["published"].astype(float, casting="safe") if "published" in arrays else None
    if published is not None and not (published.ndim == 2 and published[:, :1].shape == (n, 1)):
        raise ValueError("its vintages do not fit its outcomes")
    horizon, about = checked_horizon(meta["horizon"]), _provenance(meta["about"])
    chosen = dict(zip(names, tuning, strict=True))
    return Forecasts(
        grid,
        rows,
        tau,
        quantiles,
        actual,
        horizon,
        about,
        terms,
        coef,
        chosen,
        bool(meta.get("pooled", True)),
        mean_excess=excess,
        published=published,
    )


def _provenance(about: dict[str, Any]) -> Provenance:
    """Keys that a later release has added are passed over."""
    kinds = _ABOUT | {key: kind for key, kind in _OPTIONAL.items() if key in about}
    values = {key: about[key] for key in kinds}
    for key, value in values.items():
        lines = value if isinstance(value, list) else []
        if not isinstance(value, kinds[key]) or not all(isinstance(x, str) for x in lines):
            raise ValueError(f"its {key} is {value!r:.40}")
    values.update({key: tuple(x) for key, x in values.items() if isinstance(x, list)})
    return Provenance(**values)
