"""A panel comparison in the storage format."""

from __future__ import annotations

from typing import Any

import numpy as np

from tailreg._support.checks import probabilities, whole_number, whole_numbers
from tailreg.io import _storage
from tailreg.study._execution import Failure
from tailreg.study._forecasts import ModelInfo, StudyForecasts

_PLAIN = ("first", "tau", "horizons", "series", "descriptions", "in_sample", "window", "seed")

# The file's keys are spelt out, so that renaming a field cannot change the format unnoticed.
_MODEL = ("name", "family", "formula", "recipe")
_FAILURE = ("model", "horizon", "series", "reason")


def stored_study(record: StudyForecasts) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    meta = {
        "calendar": _storage.calendar_record(record.calendar),
        **{name: getattr(record, name) for name in _PLAIN},
        "models": [dict(zip(_MODEL, model, strict=True)) for model in record.models],
        "failures": [dict(zip(_FAILURE, failure, strict=True)) for failure in record.failures],
    }
    # An array for each model, so that writing and reading need little more than the result.
    arrays = {f"quantiles-{m}": values for m, values in enumerate(record.quantiles)}
    return meta, {"outcomes": record.outcomes, **arrays}


def restored_study(meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> StudyForecasts:
    models = [ModelInfo(*_texts(model, _MODEL)) for model in meta["models"]]
    outcomes, *quantiles = (
        arrays[name].astype(float, casting="safe", copy=False)
        for name in ("outcomes", *(f"quantiles-{m}" for m in range(len(models))))
    )
    record = StudyForecasts(
        _storage.calendar_from(meta["calendar"]),
        whole_number(meta["first"], "first", 0),
        float(probabilities(meta["tau"]).item()),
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
    )
    grid, periods = (len(record.horizons), len(record.series)), len(record.calendar)
    if (
        len(models) < 2
        or record.horizons != meta["horizons"]
        or len(record.descriptions) != grid[0]
        or outcomes.shape != (*grid, periods)
        or not record.first < record.origins.stop <= periods
        or {x.shape for x in quantiles} != {(*grid, record.origins.stop - record.first)}
    ):
        raise ValueError("its arrays do not fit together")
    return record


def _texts(entry: dict[str, Any], keys: tuple[str, ...]) -> list[Any]:
    return [None if entry[key] is None else str(entry[key]) for key in keys]
