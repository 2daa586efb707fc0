"""A comparison in the storage format: its criteria, and each backtest."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from tailreg._support.checks import checked_size, whole_number
from tailreg.backtest._file import format_version, restored_forecasts, stored_forecasts
from tailreg.backtest._forecasts import Forecasts
from tailreg.comparison._dm_test import checked_test
from tailreg.comparison._scoring import ComparisonScores, Criteria
from tailreg.stats._confidence_set import Resampling


def stored_comparison(
    comparison: ComparisonScores,
) -> tuple[dict[str, Any], dict[str, np.ndarray], int]:
    """The header, the arrays and the version of the format that they need."""
    names, criteria = list(comparison.names), comparison.criteria
    backtests: list[dict[str, Any]] = []
    arrays = {}
    for models in comparison.forecasts.values():
        for forecasts in models.values():
            meta, own = stored_forecasts(forecasts)
            arrays.update({f"{len(backtests)}-{key}": values for key, values in own.items()})
            backtests.append(meta)
    meta = {
        "models": [_stored_name(name) for name in names],
        "benchmark": names.index(criteria.benchmark),
        "scores": criteria.scores,
        "test": criteria.test,
        "alternative": criteria.alternative,
        "mcs": criteria.mcs,
        "seed": criteria.seed,
        "notes": comparison.notes,
        "backtests": backtests,
    }
    resampling = criteria.resampling
    if resampling == Resampling():
        every = [one for models in comparison.forecasts.values() for one in models.values()]
        return meta, arrays, format_version(every)
    return {**meta, "mcs_bootstrap": resampling.bootstrap, "mcs_block": resampling.block}, arrays, 2


def restored_comparison(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> ComparisonScores:
    names = [_restored_name(name) for name in meta["models"]]
    forecasts: dict[int, dict[Hashable, Forecasts]] = {}
    for place, own in enumerate(meta["backtests"]):
        prefix = f"{place}-"
        kept = {key.removeprefix(prefix): x for key, x in arrays.items() if key.startswith(prefix)}
        one = restored_forecasts(own, kept)
        forecasts.setdefault(one.horizon, {})[names[place % len(names)]] = one
    if not forecasts or any(list(models) != names for models in forecasts.values()):
        raise ValueError("a model lacks a horizon")
    criteria = Criteria(
        names[meta["benchmark"]],
        meta["scores"],
        *checked_test(meta["test"], meta["alternative"]),
        checked_size(meta["mcs"]),
        whole_number(meta["seed"], "seed", 0),
        Resampling.of(meta.get("mcs_bootstrap", "stationary"), meta.get("mcs_block")),
    )
    return ComparisonScores(forecasts, criteria, [str(note) for note in meta["notes"]])


def _stored_name(name: Any) -> Any:
    """Numbers, text and tuples of them keep their type. Any other name becomes its text."""
    if isinstance(name, tuple):
        return [_stored_name(part) for part in name]
    return name if isinstance(name, str | int | float | np.integer | np.floating) else str(name)


def _restored_name(name: Any) -> Hashable:
    return tuple(map(_restored_name, name)) if isinstance(name, list) else name
