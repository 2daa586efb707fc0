"""Refit several models on every series of a panel."""

from __future__ import annotations

import os
from functools import reduce
from typing import Any

import numpy as np

from tailreg._support.checks import listing, probability, whole_number, whole_numbers
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs
from tailreg.errors import ArgumentError, DataError
from tailreg.estimators._specification import Specification
from tailreg.evaluation._entrants import by_name
from tailreg.evaluation.panel._checkpoint import Checkpoint
from tailreg.evaluation.panel._comparison import PanelComparison
from tailreg.evaluation.panel._execution import execute
from tailreg.evaluation.panel._model import historical, opened
from tailreg.evaluation.panel._quantiles import InSample, OutOfSample, QuantileStudy
from tailreg.evaluation.panel._record import About, PanelRecord
from tailreg.evaluation.panel._targets import Targets


def compare_panel(
    models: Any,
    targets: Any,
    *,
    horizons: Any = None,
    start: Any = None,
    end: Any = None,
    window: int | None = None,
    tau: float | None = None,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> PanelComparison:
    """Refit each model with every column of `targets` in the place of its target variable.

    Own lags are replaced too; other terms stay. The benchmark, which is added, is the historical
    quantile. A cell that fails is named in a warning and in `failures`, and the rest are kept.

    Parameters
    ----------
    models : dict or list of fits
        Fitted to any one series, with the same left side.
    targets : DataFrame
        A column for each series, joined to the models' data by date.
    horizons : int or list of int, optional
        By default, the models' own.
    start, end : date, optional
        The first and last origins. Without `start` the comparison is in sample, and all models are
        fitted to the dates that they share.
    window : int, optional
        A rolling window, in periods. By default it expands.
    tau : float, optional
        The one quantile that is studied. By default, the lowest that all the models have.
    n_jobs : int, optional
        By default, all cores once the work looks long, or the backend that
        ``joblib.parallel_config`` names, such as a Dask cluster. Results do not depend on it.
    checkpoint : folder, optional
        Finished cells are saved here, and the same call resumes from them. A folder that was made
        for other data, models or settings is refused.
    progress : bool, optional
        Show a bar with the time left. By default, on long runs in a terminal or a notebook.
    seed : int
        For the model confidence set's bootstrap.

    Returns
    -------
    PanelComparison

    References
    ----------
    Brownlees, Pavanello and Souza (2026), "Which factors drive downside risk in the U.S. economy?"

    Examples
    --------
    >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "PC": tr.rq("gdp_h1 ~ gdp + pc(X)", df)}
    >>> result = tr.compare_panel(models, df[["gdp", "infl"]], horizons=[1, 4], start="1985Q1")
    >>> result.gains.columns.tolist(), result.gains.index.tolist()
    (['QAR', 'PC'], [1, 4])
    """
    specs = {str(name): _specification(name, x) for name, x in by_name(models, "models").items()}
    level, steps = _level(specs, tau), _horizons(specs, horizons)
    n_jobs, seed = checked_jobs(n_jobs), whole_number(seed, "seed", 0)
    window = None if window is None else whole_number(window, "window")
    if start is None and (end is not None or window is not None):
        raise ArgumentError("end= and window= are for forecasts out of sample. Pass start= too.")
    benchmark = "Historical"
    while benchmark in specs:
        benchmark += " (benchmark)"
    with once_each():
        panel = Targets.of(targets)
        entrants = opened(specs, panel, level)
        entrants.insert(0, historical(benchmark, entrants, panel))
        study: QuantileStudy
        if start is None:
            study, origins = InSample(panel, entrants, steps), "in sample"
        else:
            study = OutOfSample(panel, entrants, steps, start, end, window)
            ends = (study.first, study.first + study.width - 1)
            origins = " to ".join(panel.calendar.label(row) for row in ends)
        settings = {"origins": origins, "window": window}
        saved = None if checkpoint is None else Checkpoint(checkpoint, study, settings)
        harvest = execute(study, n_jobs, progress, saved)
    record = PanelRecord(
        panel.calendar,
        study.first,
        level,
        steps,
        panel.names,
        [About(model.name, model.estimator.title, model.recipe.formula) for model in entrants],
        study.descriptions,
        np.where(np.isfinite(study.outcomes), study.outcomes, np.nan),
        harvest.values,
        harvest.failures,
        start is None,
        window,
        seed,
    )
    return PanelComparison._of(record)


def _specification(name: Any, model: Any) -> Specification:
    spec = getattr(model, "_spec", None)
    if not isinstance(spec, Specification):
        raise ArgumentError(
            f"{name} is a {type(model).__name__}, and compare_panel needs fits that it can refit. "
            "Pass tr.rq(formula, data), fitted to any one of the series."
        )
    return spec


def _level(specs: dict[str, Specification], tau: Any) -> float:
    if tau is not None:
        return probability(tau, "tau")
    shared = reduce(np.intersect1d, [spec.tau for spec in specs.values()])
    if shared.size == 0:
        levels = listing(f"{name} has {listing(spec.tau)}" for name, spec in specs.items())
        raise DataError(f"The models share no quantile ({levels}). Pass tau=.")
    return float(shared[0])


def _horizons(specs: dict[str, Specification], horizons: Any) -> list[int]:
    if horizons is not None:
        return whole_numbers(horizons, "horizons")
    own = sorted({spec.design.horizon for spec in specs.values()})
    if len(own) > 1 or own == [0]:
        raise ArgumentError(f"The models have horizon {listing(own)}. Pass horizons=, such as 1.")
    return own
