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
from tailreg._support.digest import digest
from tailreg._support.notices import held, once_each
from tailreg._support.parallel import checked_jobs, dispatch, progress_bar
from tailreg._support.types import Floats, Ints
from tailreg.backtest._vintages import vintage_run
from tailreg.errors import ArgumentError, DataError, EstimationError
from tailreg.estimation._estimator import Carry, Path, Run
from tailreg.estimation._specification import Solution, Specification
from tailreg.formula._design import Design
from tailreg.formula._leaks import refuse_leaks
from tailreg.formula._nodes import Call, Evaluation

# Convex fits restart this often too, so that the rounding never depends on n_jobs.
_CONVEX_CHUNK = 16

_LEAST_RECORD_ROWS = 30


@dataclass(frozen=True)
class PartialPath:
    """A path, and the grid rows and quantiles that it covers."""

    rows: Ints
    tau: Floats
    path: Path


def plan_origins(spec: Specification, start: Any, end: Any, length: int | None) -> Ints:
    """The origins, as places on the calendar, after checking that the first one can be fitted."""
    design, calendar = spec.design, spec.design.calendar
    design.refuse_look_ahead()
    if length is not None and whole_number(length, "window") <= design.horizon:
        raise ArgumentError(
            f"window={length} leaves no training rows at horizon {design.horizon}: a window of n "
            "periods has n-h. Use a longer one."
        )
    first = calendar.locate(start, "start")
    last = len(calendar) - 1 if end is None else calendar.locate(end, "end", "end")
    candidates = design.origins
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
    if origins.size:
        refuse_leaks(design, origins)
    later = _from_first_published(design, candidates[candidates >= first], last, length)
    problem = _size_problem(spec, later[0], length)
    if problem is not None:
        works = next((o for o in later[1:] if _size_problem(spec, o, length) is None), None)
        remedy = (
            "No later origin works either; use a longer window or a smaller model."
            if works is None
            else f"The first origin that works is {calendar.label(works)}."
        )
        raise EstimationError(f"The backtest cannot start at {start}. {remedy} ({problem})")
    return origins


def _from_first_published(design: Design, origins: Ints, last: int, length: int | None) -> Ints:
    """Without the first origins, if their data had not appeared by their forecast dates."""
    if not design.dataset.has_vintages:
        return origins
    for place, origin in enumerate(origins):
        if _can_forecast(design, design.known_at(origin, length), origin, length):
            return origins[place:]
        if place + 1 == len(origins) or origins[place + 1] > last:
            break
    known, rows = design.known_at(origin, length), design.rows_at(origin, origin)
    nodes = (node for part in known.parts for node in part.nodes)
    late = [node.label for node in nodes if not node.outline.present[rows].any()]
    raise DataError(
        f"No origin has all that it needs by its forecast date. At {design.calendar.label(origin)} "
        f"{(late or [design.target.label])[0]} is not yet published. Use lag(x), latest(x) or "
        "fill(x) for a series that comes late, a later as_of=, or origins that the vintages cover."
    )


def _can_forecast(design: Design, known: Design, origin: int, length: int | None) -> bool:
    """False if the origin's terms, or all of the outcomes, were not yet published."""
    if not design.dataset.has_vintages:
        return True
    return bool(known.rows_at(origin, origin).size and known.window(origin, length).train.size)


def record_start(spec: Specification) -> Any:
    """The origin from which a model's own forecasts are worth learning from.

    It has twice the training rows of the first window that can be fitted. Later data have no say.
    """
    design = spec.design.with_every_origin()
    design.refuse_look_ahead()
    spec, origins = replace(spec, design=design), design.origins
    # In a country panel the units share their shocks, so periods count and rows do not.
    rows = np.searchsorted(
        np.unique(design.grid.periods(design.usable)), origins - design.horizon, "right"
    )
    # The first vintage may hold a long history, so the smallest window is sought in the latest.
    problem = _window_problem if design.dataset.has_vintages else _size_problem
    for origin, count in zip(origins, rows, strict=True):
        if 2 * count >= _LEAST_RECORD_ROWS and problem(spec, int(origin), None) is None:
            if (later := origins[rows >= 2 * count]).size:
                first = _from_first_published(design, later, later[-1], None)[0]
                return design.calendar.index[first]
            break
    raise EstimationError(
        f"The sample is too short to learn from past forecasts of {design.formula}: they would "
        f"begin after {_LEAST_RECORD_ROWS} training rows or more. Pass start=, their first origin."
    )


def _size_problem(spec: Specification, origin: int, length: int | None) -> str | None:
    """Why the model cannot be fitted to what is known at an origin; None if it can."""
    with held():
        known = replace(spec, design=spec.design.known_at(origin, length))
    return _window_problem(known, origin, length)


def _window_problem(spec: Specification, origin: int, length: int | None) -> str | None:
    try:
        with held():
            first = replace(spec, tau=spec.tau[:1])
            next(first.samples(spec.design.window(origin, length), {}))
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
    """Forecasts, coefficients and tuning from each origin. Quantiles are not rearranged.

    They are NaN on the rows whose data were not yet published.
    """
    n_jobs, every = checked_jobs(n_jobs), spec.design.rows_at(origins[0], origins[-1])
    with once_each():
        path = swept(spec, runs(spec, origins, length)) if can_sweep(spec, origins) else None
        if path is not None:
            return path
        run = vintage_run(spec, origins, length) if spec.design.dataset.has_vintages else None
        if run is not None and (path := swept(spec, [run])) is not None:
            return _stitched([PartialPath(run.origins, spec.tau, path)], every, spec.tau)
        tasks, done = _tasks(spec, origins), {}
        with progress_bar(len(origins), progress, label, "origin") as bar:
            for place, paths in dispatch(partial(_walk, spec, length), tasks, n_jobs):
                tau, rows = tasks[place]
                done[place] = paths
                bar.update(len(rows) * len(tau) / len(spec.tau))
    paths = [path for place in sorted(done) for path in done[place]]
    return _stitched(paths, every, spec.tau)


def swept(spec: Specification, stretches: Iterable[Run]) -> Path | None:
    """The loop over origins inside the estimator's kernel, or None if it declines."""
    paths = []
    for run in stretches:
        rows = run.ends - run.starts
        with _at(spec.design, run.origins[rows.argmin()]):
            spec.estimator.check_size(run.columns, int(rows.min()))
        path = spec.estimator.sweep(run)
        if path is None:
            return None
        path = replace(path, quantiles=path.quantiles + run.offset)
        paths.append(PartialPath(run.current, spec.tau, path))
    return _stitched(paths, np.concatenate([piece.rows for piece in paths]), spec.tau)


def _tasks(spec: Specification, origins: Ints) -> list[tuple[Floats, Ints]]:
    """Independent pieces of work: some quantiles, at some origins.

    The cuts depend on the calendar, never on the workers.
    """
    if spec.estimator.remembers_past(spec.design):
        return [(tau, origins) for tau in spec.tau[:, None]]
    every = math.lcm(*_restarts(spec)) if _restarts(spec) else _CONVEX_CHUNK
    return [(spec.tau, rows) for rows in restart_chunks(spec.design, origins, every)]


def _restarts(spec: Specification) -> list[int]:
    parts: list[Any] = [spec.estimator, *spec.design.learned_operators]
    return [part.restart_every for part in parts if part.restart_every]


def _walk(spec: Specification, length: int | None, task: tuple[Floats, Ints]) -> list[PartialPath]:
    """Fit origin after origin, each warm-started from the one before."""
    spec, origins = replace(spec, tau=task[0]), task[1]
    carry: Carry = {}
    paths: list[PartialPath] = []
    for origin in origins:
        design = spec.design.known_at(origin, length)
        if not _can_forecast(spec.design, design, origin, length):
            continue
        known = spec if design is spec.design else replace(spec, design=design)
        with _at(design, origin):
            solution = known.solve(design.window(origin, length), carry)
        # A unit that a later vintage withdrew has no row in the result.
        current = solution.window.current
        paths.extend(_paths(solution, current[spec.design.present[current]]))
    return paths


def _paths(solution: Solution, rows: Ints) -> Iterator[PartialPath]:
    design = solution.design
    # The estimator's recursion, if it has one, sees no outcome that is still unknown.
    y = design.y.copy()
    y[max(solution.window.origin - design.horizon + 1, 0) * design.grid.width :] = np.nan
    for piece in solution.pieces:
        estimate, tau = piece.estimate, piece.sample.tau
        quantiles = estimate.predict(piece.sample.parts, y, rows) + design.offset[rows, None]
        coef = np.broadcast_to(estimate.coef, (len(rows), *estimate.coef.shape))
        tuning = {name: np.broadcast_to(x, quantiles.shape) for name, x in piece.tuning.items()}
        excess = estimate.mean_excess(piece.sample.parts, rows)
        yield PartialPath(rows, tau, Path(quantiles, piece.names, coef, tuning, excess))


@contextmanager
def _at(design: Design, origin: int) -> Iterator[None]:
    """Add the origin to an estimation error."""
    try:
        yield
    except EstimationError as error:
        raise EstimationError(f"At origin {design.calendar.label(origin)}: {error}") from None


def _stitched(paths: Sequence[PartialPath], every: Ints, tau: Floats) -> Path:
    if len(paths) == 1 and len(paths[0].rows) == len(every):
        return paths[0].path
    place: dict[str, int] = {}
    places = []
    for before, piece in pairwise([None, *paths]):
        assert piece is not None
        if before is None or piece.path.names != before.path.names:
            columns = np.array([place.setdefault(n, len(place)) for n in piece.path.names], int)
        places.append(columns)
    shape = (len(every), len(tau))
    quantiles, coef = np.full(shape, np.nan), np.full((shape[0], len(place), shape[1]), np.nan)
    tuning: dict[str, Floats] = {}
    excess = None if paths[0].path.mean_excess is None else np.full(shape, np.nan)
    for piece, columns in zip(paths, places, strict=True):
        rows, levels = np.searchsorted(every, piece.rows), _span(tau, piece.tau)
        quantiles[rows, levels] = piece.path.quantiles
        coef[rows[:, None], columns, levels] = piece.path.coef
        if excess is not None:
            excess[rows, levels] = piece.path.mean_excess
        for name, values in piece.path.tuning.items():
            if name not in tuning:
                tuning[name] = np.full(shape, np.nan)
            tuning[name][rows, levels] = values
    return Path(quantiles, list(place), coef, tuning, excess)


def _span(whole: Floats, some: Floats) -> slice:
    first = int(np.searchsorted(whole, some[0]))
    return slice(first, first + len(some))


def can_sweep(spec: Specification, origins: Ints) -> bool:
    """Whether the windows differ only in their rows, or in factors that are shared."""
    design = spec.design
    if design.recipe.clip is not None or design.is_opaque or origins[0] < design.settled_from:
        return False
    if spec.estimator.weights and not spec.estimator.weights.serves_all_windows(design):
        return False
    if design.is_static:
        return True
    shares = design.shared is not None and spec.estimator.sweeps_varying(design)
    return shares and all(part.learns_shareable_terms_alone for part in design.parts)


def runs(spec: Specification, origins: Ints, length: int | None) -> Iterator[Run]:
    design = spec.design
    for rows in _same_columns(design, origins, length):
        starts, ends = design.bounds(rows, length)
        paths = _factor_paths(design, rows, length, spec.seed)
        columns, _ = design.learn(design.window(rows[0], length), seed=spec.seed)
        usable, current = design.usable[starts[0] : ends[-1]], design.rows_at(rows[0], rows[-1])
        run = Run(
            design.y[usable],
            tuple(x.values[usable] for x in columns),
            starts - starts[0],
            ends - starts[0],
            usable,
            rows,
            design.grid,
            current,
            np.searchsorted(rows, design.grid.periods(current)),
            columns,
            spec.tau,
            design.horizon,
            design.calendar.ordinal(0),
            tuple(
                (part, place, paths[name])
                for part, x in enumerate(columns)
                for place, name in enumerate(x.names if paths else ())
                if name in paths
            ),
            offset=design.offset[current, None],
        )
        yield spec.weighted(run)


def restart_chunks(design: Design, origins: Ints, every: int) -> list[Ints]:
    """The origins, cut before each one whose ordinal is a multiple of `every`."""
    blocks = (design.calendar.ordinal(0) + origins) // every
    return np.split(origins, np.flatnonzero(np.diff(blocks)) + 1)


def _same_columns(design: Design, origins: Ints, length: int | None) -> list[Ints]:
    """Runs of origins in which the same panel columns sit out."""
    gaps = np.concatenate([np.isnan(part.outline.values) for part in design.parts], axis=1)
    gaps = gaps[:, gaps[design.present].any(axis=0)]
    if gaps.size == 0:
        return [origins]
    windows = (design.window(origin, length) for origin in origins)
    absent = np.array([gaps[w.rows].any(axis=0) | gaps[w.current].any(axis=0) for w in windows])
    return np.split(origins, np.flatnonzero((absent[1:] != absent[:-1]).any(axis=1)) + 1)


def learn_shared_terms(spec: Specification, origins: Ints, length: int | None) -> None:
    """Fill `design.shared` with what the target-free terms learn at each origin."""
    design = spec.design
    if origins[0] >= design.settled_from:
        for rows in _same_columns(design, origins, length):
            _factor_paths(design, rows, length, spec.seed)


def _factor_paths(
    design: Design, origins: Ints, length: int | None, seed: int
) -> dict[str, Floats]:
    """Each shareable learned column as every window sees it: windows by calendar rows."""
    if design.is_static or design.shared is None:
        return {}
    # clip= is learned on the training rows, which differ with the horizon.
    clipping = design.recipe.clip and digest(design.recipe.clip, design.horizon, design.usable)
    windows = digest(origins, *design.window_rows(origins, length), clipping)
    paths: dict[str, Floats] = {}
    for node in design.nodes():
        if isinstance(node, Call) and node.is_shareable:
            key = ("path", node.fingerprint, windows, seed)
            if key not in design.shared:
                design.shared[key] = _learn_path(design, node, origins, length, seed)
            paths.update(design.shared[key])
    return paths


def _learn_path(
    design: Design, node: Call, origins: Ints, length: int | None, seed: int
) -> dict[str, Floats]:
    every = getattr(node.operator, "restart_every", None) or 10**9
    results = []
    for chunk in restart_chunks(design, origins, every):
        carry: dict = {}
        for origin in chunk:
            training = replace(
                design.training(design.window(origin, length), None, seed), carry=carry
            )
            results.append(node.evaluate(Evaluation({}, training, design.shared)))
    values = np.stack([x.values for x in results])
    return {name: values[:, :, k].copy() for k, name in enumerate(results[0].names)}
