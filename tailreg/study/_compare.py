"""Refit several models on every series of a panel."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from tailreg._support.checks import by_name, listing, quantile_levels, whole_number, whole_numbers
from tailreg._support.facade import unwrap, wrap
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs
from tailreg.errors import ArgumentError, DataError, NotAvailableError
from tailreg.results._fit import Fit
from tailreg.results._model import Fitted, Model
from tailreg.study._checkpoint import Checkpoint
from tailreg.study._comparison import PanelComparison
from tailreg.study._execution import execute
from tailreg.study._forecasts import ModelInfo, StudyForecasts
from tailreg.study._model import OpenModel, historical, opened
from tailreg.study._quantiles import InSample, OutOfSample, QuantileStudy
from tailreg.study._targets import Targets


def compare_panel(
    models: Any,
    targets: Any,
    *,
    horizons: Any = None,
    start: Any = None,
    end: Any = None,
    window: int | None = None,
    tau: float | Sequence[float] | str | None = None,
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
    tau : float, list of float or "all", optional
        The quantiles that are studied. By default the lowest that all the models have, and with
        ``"all"`` every one that they share. Crossed quantiles are sorted. With three or more, gains
        are in the CRPS; `PanelComparison.rescore` picks another score.
    n_jobs : int, optional
        By default, all cores once the work looks long, or the backend that
        ``joblib.parallel_config`` names, such as a Dask cluster. Results do not depend on it.
    checkpoint : folder, optional
        Finished cells are saved here, and the same call resumes from them. A folder that was made
        for other data, models or settings is refused.
    progress : bool, optional
        Show a bar with the time left. By default, on long runs in a terminal or a notebook.
    seed : int
        For the model confidence set's bootstrap, and for simulated p-values.

    Returns
    -------
    PanelComparison
        Its `rescore` has the options of the dynamic quantile tests and the confidence set.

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
    fits = {str(name): _fitted(name, x) for name, x in by_name(models, "models").items()}
    given = {name: fit.model for name, fit in fits.items()}
    levels, steps = _levels(given, tau), _horizons(given, horizons)
    n_jobs, seed = checked_jobs(n_jobs), whole_number(seed, "seed", 0)
    window = None if window is None else whole_number(window, "window")
    if start is None and (end is not None or window is not None):
        raise ArgumentError("end= and window= are for forecasts out of sample. Pass start= too.")
    benchmark = "Historical"
    while benchmark in given:
        benchmark += " (benchmark)"
    with once_each():
        panel = Targets.of(targets)
        open_models = opened(given, panel, levels)
        open_models.insert(0, historical(benchmark, open_models, panel))
        study: QuantileStudy
        if start is None:
            study, origins = InSample(panel, open_models, steps), "in sample"
        else:
            study = OutOfSample(panel, open_models, steps, start, end, window)
            ends = (study.first, study.first + study.count - 1)
            origins = " to ".join(panel.calendar.label(row) for row in ends)
        settings = {"origins": origins, "window": window}
        saved = None if checkpoint is None else Checkpoint(checkpoint, study, settings)
        cells = execute(study, n_jobs, progress, saved)
    record = StudyForecasts(
        panel.calendar,
        study.first,
        np.array(levels),
        steps,
        panel.names,
        [_described(model, fits.get(model.name)) for model in open_models],
        study.descriptions,
        np.where(np.isfinite(study.outcomes), study.outcomes, np.nan),
        [x.reshape(*x.shape[:2], study.count, len(levels)) for x in cells.values],
        cells.failures,
        start is None,
        window,
        seed,
        covers=study.covers,
    )
    return wrap(PanelComparison, record)


def _fitted(name: Any, fit: Any) -> Fitted:
    if not isinstance(fit, Fit):
        raise ArgumentError(
            f"{name} is a {type(fit).__name__}, and compare_panel needs fits that it can refit. "
            "Pass tr.rq(formula, data), fitted to any one of the series."
        )
    grid = unwrap(fit).design.dataset.grid
    if grid.units or grid.calendar.frequency.holidays:
        kind = "a panel of units" if grid.units else "trading days"
        raise NotAvailableError(
            f"{name} was fitted to {kind}, and compare_panel refits a model to one regular series "
            "at a time. Use tr.compare, whose summary(by='unit') has a row for each unit."
        )
    return unwrap(fit)


def _described(model: OpenModel, fit: Fitted | None) -> ModelInfo:
    if model.whole is None:
        factors = 0 if fit is None else _factor_count(fit)
        return ModelInfo(model.name, model.estimator.title, model.recipe.formula, None, factors)
    about = model.whole.describe()
    family = "Combination" if about.formula is None else f"{about.model}, calibrated"
    return ModelInfo(model.name, family, None, replace(about, formula=None).describe())


def _factor_count(fit: Fitted) -> int:
    """The columns that read more than the series itself. One in several parts counts once."""
    parts = fit.solution.pieces[0].sample.parts
    own = set(fit.design.target_variables)
    return len({c.identity for x in parts for c in x.info if not c.variables <= own})


def _levels(given: dict[str, Model], tau: Any) -> tuple[float, ...]:
    if isinstance(tau, str) and tau != "all":
        raise ArgumentError(f'tau must be a level, a list of levels or "all", not {tau!r}.')
    if tau is not None and not isinstance(tau, str):
        return tuple(quantile_levels(tau).tolist())
    shared = reduce(np.intersect1d, [model.tau for model in given.values()])
    if shared.size == 0:
        levels = listing(f"{name} has {listing(model.tau)}" for name, model in given.items())
        raise DataError(f"The models share no quantile ({levels}). Pass tau=.")
    return tuple((shared[:1] if tau is None else shared).tolist())


def _horizons(given: dict[str, Model], horizons: Any) -> list[int]:
    if horizons is not None:
        return whole_numbers(horizons, "horizons")
    own = sorted({model.design.horizon for model in given.values()})
    if len(own) > 1 or own == [0]:
        raise ArgumentError(f"The models have horizon {listing(own)}. Pass horizons=, such as 1.")
    return own
