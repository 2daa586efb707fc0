"""Refit a specification at every origin of a backtest."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from tailreg._support.checks import whole_number
from tailreg._support.notices import held, once_each
from tailreg._support.parallel import checked_jobs, progress_bar, run_tasks
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError, DataError, EstimationError
from tailreg.estimators._base import Carry, Path, Run
from tailreg.estimators._specification import Solution, Specification
from tailreg.evaluation._runs import can_sweep, restart_chunks, runs
from tailreg.formula._design import Design
from tailreg.formula._leaks import refuse_leaks

# Convex fits restart this often too, so that the rounding never depends on n_jobs.
_CONVEX_CHUNK = 16


@dataclass(frozen=True)
class Patch:
    """A path, and the origins (calendar rows) and quantiles that it covers."""

    origins: Ints
    tau: Floats
    path: Path


def plan_origins(spec: Specification, start: Any, end: Any, length: int | None) -> Ints:
    """The calendar rows to forecast from, after checking that the first one can be fitted."""
    design, calendar = spec.design, spec.design.calendar
    design.refuse_look_ahead()
    if length is not None and whole_number(length, "window") <= design.horizon:
        raise ArgumentError(
            f"window={length} leaves no training rows at horizon {design.horizon}: a window of n "
            "periods has n-h. Use a longer one."
        )
    first = calendar.locate(start, "start")
    last = len(calendar) - 1 if end is None else calendar.locate(end, "end", "end")
    candidates = np.flatnonzero(design.present)
    if candidates.size == 0:
        raise DataError("No origin has every term. Check that the series' dates overlap.")
    origins = candidates[(candidates >= first) & (candidates <= last)]
    if origins.size == 0 and (first > last or first > candidates[0]):
        until = "the end" if end is None else repr(end)
        raise ArgumentError(
            f"No origin lies between start={start!r} and {until}. "
            f"The predictors run from {calendar.label(candidates[0])} to "
            f"{calendar.label(candidates[-1])}."
        )
    later = candidates[candidates >= first]
    problem = _size_problem(spec, later[0], length)
    if problem is not None:
        works = next((o for o in later[1:] if _size_problem(spec, o, length) is None), None)
        remedy = (
            "No later origin works either; use a longer window or a smaller model."
            if works is None
            else f"The first origin that works is {calendar.label(works)}."
        )
        raise EstimationError(f"The backtest cannot start at {start}. {remedy} ({problem})")
    refuse_leaks(design, origins)
    return origins


def _size_problem(spec: Specification, origin: int, length: int | None) -> str | None:
    try:
        with held():
            known = replace(spec, design=spec.design.as_of(origin, length), tau=spec.tau[:1])
            next(known.samples(known.design.window(origin, length), {}))
    except EstimationError as error:
        return str(error)
    return None


def run_backtest(
    spec: Specification,
    origins: Ints,
    length: int | None = None,
    n_jobs: int | None = 1,
    progress: bool | None = False,
    label: str = "backtest",
) -> Path:
    """Forecasts, coefficients and tuning from each origin. Quantiles are not rearranged."""
    n_jobs = checked_jobs(n_jobs)
    with once_each():
        path = swept(spec, runs(spec, origins, length)) if can_sweep(spec, origins) else None
        if path is not None:
            return path
        jobs = _jobs(spec, origins)
        sizes = [len(rows) * len(job.tau) / len(spec.tau) for job, rows in jobs]
        with progress_bar(len(origins), progress, label, "origin") as bar:
            tasks = [partial(_walk, job, rows, length) for job, rows in jobs]
            done = run_tasks(tasks, n_jobs, lambda number: bar.update(sizes[number]))
    return _stitched([patch for chunk in done for patch in chunk], origins, spec.tau)


def swept(spec: Specification, stretches: Iterable[Run]) -> Path | None:
    """The loop over origins inside the estimator's kernel, or None if it declines."""
    patches = []
    for run in stretches:
        rows = run.ends - run.starts
        with _at(spec.design, run.origins[rows.argmin()]):
            spec.estimator.check_size(run.columns, int(rows.min()))
        path = spec.estimator.sweep(run)
        if path is None:
            return None
        patches.append(Patch(run.origins, spec.tau, path))
    return _stitched(patches, np.concatenate([patch.origins for patch in patches]), spec.tau)


def _jobs(spec: Specification, origins: Ints) -> list[tuple[Specification, Ints]]:
    """Independent pieces of work. The cuts depend on the calendar, never on the workers."""
    if spec.estimator.remembers_past(spec.design):
        return [(replace(spec, tau=tau), origins) for tau in spec.tau[:, None]]
    every = math.lcm(*_restarts(spec)) if _restarts(spec) else _CONVEX_CHUNK
    return [(spec, rows) for rows in restart_chunks(spec.design, origins, every)]


def _restarts(spec: Specification) -> list[int]:
    parts: list[Any] = [spec.estimator, *spec.design.learned_operators]
    return [part.restart_every for part in parts if part.restart_every]


def _walk(spec: Specification, origins: Ints, length: int | None) -> list[Patch]:
    """Fit origin after origin, each warm-started from the one before."""
    carry: Carry = {}
    patches: list[Patch] = []
    for origin in origins:
        design = spec.design.as_of(origin, length)
        known = spec if design is spec.design else replace(spec, design=design)
        with _at(design, origin):
            solution = known.solve(design.window(origin, length), carry)
        patches.extend(_patches(solution, np.array([origin])))
    return patches


def _patches(solution: Solution, origin: Ints) -> Iterator[Patch]:
    # The estimator's recursion, if it has one, sees no outcome that is still unknown.
    y = solution.design.y.copy()
    y[max(origin[0] - solution.design.horizon + 1, 0) :] = np.nan
    for piece in solution.pieces:
        estimate, tau = piece.estimate, piece.sample.tau
        quantiles = estimate.predict(piece.sample.parts, y, origin)
        tuning = {name: values[None] for name, values in piece.tuning.items()}
        yield Patch(origin, tau, Path(quantiles, piece.names, estimate.coef[None], tuning))


@contextmanager
def _at(design: Design, origin: int) -> Iterator[None]:
    """Add the origin to an estimation error."""
    try:
        yield
    except EstimationError as error:
        raise EstimationError(f"At origin {design.calendar.label(origin)}: {error}") from None


def _stitched(patches: Sequence[Patch], origins: Ints, tau: Floats) -> Path:
    if len(patches) == 1:
        return patches[0].path
    place: dict[str, int] = {}
    places = []
    for before, patch in pairwise([None, *patches]):
        assert patch is not None
        if before is None or patch.path.names != before.path.names:
            columns = np.array([place.setdefault(name, len(place)) for name in patch.path.names])
        places.append(columns)
    shape = (len(origins), len(tau))
    quantiles, coef = np.full(shape, np.nan), np.full((shape[0], len(place), shape[1]), np.nan)
    tuning: dict[str, Floats] = {}
    for patch, columns in zip(patches, places, strict=True):
        rows, levels = _span(origins, patch.origins), _span(tau, patch.tau)
        quantiles[rows, levels] = patch.path.quantiles
        coef[rows, columns, levels] = patch.path.coef
        for name, values in patch.path.tuning.items():
            if name not in tuning:
                tuning[name] = np.full(shape, np.nan)
            tuning[name][rows, levels] = values
    return Path(quantiles, list(place), coef, tuning)


def _span(whole: Floats, some: Floats) -> slice:
    first = int(np.searchsorted(whole, some[0]))
    return slice(first, first + len(some))
