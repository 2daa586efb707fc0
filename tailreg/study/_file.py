"""A panel comparison in the storage format."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import probabilities, whole_number, whole_numbers
from tailreg.backtest._hit_options import HitOptions
from tailreg.io import _storage
from tailreg.stats._confidence_set import Resampling
from tailreg.study._execution import Failure
from tailreg.study._forecasts import ModelInfo, StudyCriteria, StudyForecasts
from tailreg.study._scoring import gain_score

_PLAIN = ("first", "horizons", "series", "descriptions", "in_sample", "window", "seed")

# The file's keys are spelt out, so that renaming a field cannot change the format unnoticed.
_MODEL = ("name", "family", "formula", "recipe")
_FAILURE = ("model", "horizon", "series", "reason")


def stored_study(record: StudyForecasts) -> tuple[dict[str, Any], dict[str, np.ndarray], int]:
    """The header, the arrays and the version of the format that they need."""
    is_single = len(record.tau) == 1
    meta = {
        "calendar": _storage.calendar_record(record.calendar),
        **{name: getattr(record, name) for name in _PLAIN},
        "tau": record.tau[0] if is_single else record.tau,
        "models": [{key: getattr(model, key) for key in _MODEL} for model in record.models],
        # Readers that lack this lose only a way to group the models.
        "factors": [model.factors for model in record.models],
        "failures": [dict(zip(_FAILURE, failure, strict=True)) for failure in record.failures],
    }
    if record.covers not in (None, record.horizons):
        meta["covers"] = record.covers
    if record.remarks:
        meta["remarks"] = record.remarks
    # An array for each model, so that writing and reading need little more than the result.
    arrays = {"outcomes": record.outcomes}
    for m, values in enumerate(record.quantiles):
        arrays[f"quantiles-{m}"] = values[..., 0] if is_single else values
    criteria, regressors = record.criteria, record.criteria.hits.regressors
    if criteria.is_default:
        return meta, arrays, 1 if is_single else 2
    meta["criteria"] = {
        "score": criteria.score,
        "dq": criteria.hits.method,
        "lags": criteria.hits.lags,
        "regressors": None if regressors is None else list(regressors.columns),
        "mcs_bootstrap": criteria.resampling.bootstrap,
        "mcs_block": criteria.resampling.block,
    }
    if regressors is not None:
        arrays["regressors"] = regressors.reindex(record.calendar.index).to_numpy()
    return meta, arrays, 2


def restored_study(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> StudyForecasts:
    calendar, tau = _storage.calendar_from(meta["calendar"]), probabilities(meta["tau"])
    counts = meta.get("factors", [None] * len(meta["models"]))
    models = [
        ModelInfo(*_texts(model, _MODEL))._replace(
            factors=None if count is None else whole_number(count, "factors", 0)
        )
        for model, count in zip(meta["models"], counts, strict=True)
    ]
    outcomes, *quantiles = (
        arrays[name].astype(float, casting="safe", copy=False)
        for name in ("outcomes", *(f"quantiles-{m}" for m in range(len(models))))
    )
    if len(tau) == 1:
        quantiles = [values[..., None] for values in quantiles]
    record = StudyForecasts(
        calendar,
        whole_number(meta["first"], "first", 0),
        tau,
        whole_numbers(meta["horizons"], "horizons"),
        [str(name) for name in meta["series"]],
        models,
        [str(text) for text in meta["descriptions"]],
        outcomes,
        quantiles,
        [Failure(*(failure[key] for key in _FAILURE)) for failure in meta["failures"]],
        bool(meta["in_sample"]),
        None if meta["window"] is None else whole_number(meta["window"], "window"),
        whole_number(meta["seed"], "seed", 0),
        _criteria(meta.get("criteria"), arrays, calendar.index, tau),
        covers=meta.get("covers") and [whole_number(k, "covers") for k in meta["covers"]],
        remarks=tuple(map(str, meta.get("remarks", ()))),
    )
    grid, periods = (len(record.horizons), len(record.series)), len(record.calendar)
    if (
        len(models) < 2
        or record.horizons != meta["horizons"]
        or len(record.descriptions) != grid[0]
        or len(record.covers or record.horizons) != grid[0]
        or outcomes.shape != (*grid, periods)
        or not record.first < record.origins.stop <= periods
        or {x.shape for x in quantiles} != {(*grid, record.origins.stop - record.first, len(tau))}
        or (np.diff(tau) <= 0).any()
    ):
        raise ValueError("its arrays do not fit together")
    return record


def _criteria(
    stored: dict[str, Any] | None, arrays: dict[str, np.ndarray], periods: pd.Index, tau: np.ndarray
) -> StudyCriteria:
    if stored is None:
        return StudyCriteria()
    regressors = None
    if stored["regressors"] is not None:
        names = [str(name) for name in stored["regressors"]]
        regressors = pd.DataFrame(
            arrays["regressors"].astype(float, casting="safe"), periods, names
        )
    return StudyCriteria(
        None if stored["score"] is None else gain_score(stored["score"], tau).name,
        HitOptions.of(stored["dq"], stored["lags"], regressors),
        Resampling.of(stored["mcs_bootstrap"], stored["mcs_block"]),
    )


def _texts(entry: dict[str, Any], keys: tuple[str, ...]) -> list[Any]:
    return [None if entry[key] is None else str(entry[key]) for key in keys]
