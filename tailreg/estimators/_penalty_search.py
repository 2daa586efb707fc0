"""Choose a penalty by the score of the forecasts that it would have made in real time."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from tailreg._support.notices import held
from tailreg._support.parallel import run_tasks
from tailreg._support.types import Floats
from tailreg.errors import FormulaError
from tailreg.estimators._base import Carry, Sample
from tailreg.estimators._penalties import PenalisedWindow
from tailreg.solvers._quantile import check_loss

# From 100,000 down to 0.1, four to a power of ten.
GRID = 10.0 ** (np.arange(20, -5, -1) / 4)
DEFAULT = 100.0
LEAST_ROWS = 20
LEAST_SCORED = 10

_ORIGINS_IN_A_TASK = 16


def search(sample: Sample, carry: Carry) -> tuple[Floats, int]:
    """The best penalty for each quantile, and the number of forecasts that it rests on.

    The forecasts are those from the training rows, whose outcomes are all known. `carry` keeps
    them, so a backtest makes each once.
    """
    if sample.horizon == 0 and any(column.fitted_to_target for column in sample.info):
        raise FormulaError(
            "At horizon 0 a term that is fitted to the target has seen the outcome on which a "
            "penalty would be scored. Give lam=, or use a target that looks ahead, such as y_h1."
        )
    made: dict[int, Floats | None] = carry.setdefault("forecasts", {})
    origins = sample.window.train.tolist()
    new = [origin for origin in origins if origin not in made]
    tasks = [
        partial(_forecasts, sample, new[first : first + _ORIGINS_IN_A_TASK])
        for first in range(0, len(new), _ORIGINS_IN_A_TASK)
    ]
    for found in run_tasks(tasks, sample.n_jobs):
        made.update(found)
    scored = [i for i, origin in enumerate(origins) if made[origin] is not None]
    if len(scored) < LEAST_SCORED:
        return np.full(len(sample.tau), DEFAULT), len(scored)
    errors = sample.y[scored, None, None] - np.array([made[origins[i]] for i in scored])
    scores = check_loss(errors, sample.tau).sum(axis=0)
    # Of penalties that score alike to rounding, as all do that select nothing, take the heaviest.
    alike = 1e-9 * scores.min(axis=0) + 1e-13 * np.abs(sample.y).sum()
    return GRID[np.argmax(scores <= scores.min(axis=0) + alike, axis=0)], len(scored)


def _forecasts(sample: Sample, origins: list[int]) -> dict[int, Floats | None]:
    # A term that was aliased in some early window is no news about this one.
    with held():
        return {origin: _forecast(sample, origin) for origin in origins}


def _forecast(sample: Sample, origin: int) -> Floats | None:
    """The quantiles from an earlier origin, penalties by levels; None if it had too little."""
    past = sample.earlier(origin) if sample.earlier else None
    if past is None:
        return None
    # At horizon 0 the origin's own outcome is among the training rows.
    before = past.window.train < origin
    past = replace(
        past, y=past.y[before], window=replace(past.window, train=past.window.train[before])
    )
    row = past.parts[0].values[origin]
    if len(past.y) < LEAST_ROWS or np.isnan(row).any():
        return None
    window = PenalisedWindow(past)
    return np.array([np.nan_to_num(window.solve(tau, GRID)) @ row for tau in past.tau]).T
