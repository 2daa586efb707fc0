"""Quantile regression with ridge, lasso and elastic-net terms, and the choice of their penalty."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import listing
from tailreg._support.notices import held
from tailreg._support.parallel import dispatch
from tailreg._support.types import Floats, Ints, Mask
from tailreg.backtest._selection import per_standard_deviation
from tailreg.errors import ArgumentError, FormulaError
from tailreg.estimation._estimator import (
    Carry,
    Effects,
    Errors,
    LinearEstimate,
    Sample,
    warn_aliased,
)
from tailreg.estimation._weights import weighted_rows
from tailreg.formula._columns import Column
from tailreg.formula._window import Standardiser
from tailreg.formula.operators._shrunk import Penalty
from tailreg.models.rq._errors import INTERVAL_KINDS, ErrorOptions, quantile_errors
from tailreg.solvers.penalised._levels import penalty_level
from tailreg.solvers.penalised._penalised import PenalisedProblem, Start
from tailreg.solvers.simplex._quantile import check_loss, solve

# From 100,000 down to 0.1, four to a power of ten.
GRID = 10.0 ** (np.arange(20, -5, -1) / 4)
DEFAULT = 100.0
LEAST_ROWS = 20
LEAST_SCORED = 10
_ORIGINS_IN_A_TASK = 16
_MOST_DUMMY_CELLS = 20_000_000


@dataclass(frozen=True)
class PenalisedEstimate(LinearEstimate):
    # Columns by quantiles: true where a lasso or an elastic net kept one of its columns.
    # None if the formula has neither.
    selected: Mask | None = None
    # How the penalties were chosen, in words.
    notes: tuple[str, ...] = ()


def estimate_penalised(sample: Sample, carry: Carry) -> PenalisedEstimate:
    window, notes = PenalisedWindow(sample), []
    chosen = np.full(len(sample.tau), DEFAULT)
    if any(block.is_searched for block in window.terms):
        grid = _grid(window.terms)
        chosen, scored = search(sample, grid, carry)
        notes = _search_notes(chosen, grid, scored)
    found = np.empty((len(window.names), len(sample.tau)))
    lams = np.empty((len(window.terms), len(sample.tau)))
    for j, tau in enumerate(sample.tau):
        start = window.recalled(carry.get(("fit", tau)))
        found[:, j] = window.solve(tau, chosen[j : j + 1], start)[0]
        carry["fit", tau] = window.remembered(start)
        lams[:, j] = [lam[0] for lam in window.penalties(tau, chosen[j : j + 1]).values()]
    coef, effects = window.parted(found)
    warn_aliased(sample.info, np.isnan(coef[:, 0]))
    selects = np.zeros(len(coef), dtype=bool)
    for block, columns in window.terms.items():
        selects[columns] = block.selects
    tuning = {f"penalty of {b.term}": lam for b, lam in zip(window.terms, lams, strict=True)}
    if selects.any():
        tuning |= per_standard_deviation(sample.parts[0].names, coef, sample.X)
    return PenalisedEstimate(
        coef,
        tuning,
        selects[:, None] & (np.nan_to_num(coef) != 0) if selects.any() else None,
        tuple(notes),
        effects=effects,
    )


def penalised_errors(
    sample: Sample, estimate: PenalisedEstimate, kind: str | None, options: ErrorOptions
) -> Errors:
    """None under a penalty. After a post-lasso, those of the terms that were not selected."""
    terms = {b: columns for b, columns in penalised_terms(sample.info).items() if b.lam != 0}
    if not terms:
        return quantile_errors(sample, estimate.coef, kind, options)
    shrunk = [block.term for block in terms if not block.post]
    if shrunk:
        note = (
            f"The penalty in {listing(shrunk)} biases every coefficient, so no standard error is "
            "valid. Judge the model by a backtest."
        )
        return Errors(np.full_like(estimate.coef, np.nan), "none", notes=(note, *estimate.notes))
    candidate = np.zeros((len(estimate.coef), 1), dtype=bool)
    candidate[np.concatenate(list(terms.values()))] = True
    refit = np.where(candidate & (estimate.coef == 0), np.nan, estimate.coef)
    if kind in INTERVAL_KINDS:
        raise ArgumentError(f'se={kind!r} is not valid after a selection. Use se="boot".')
    errors = quantile_errors(sample, refit, kind, options)
    cov = None if errors.cov is None else np.where(candidate | candidate.T, np.nan, errors.cov)
    note = (
        f"A column selected by {listing(block.term for block in terms)} is significant by "
        "construction, so it has no standard error. Those of the other terms take the selection "
        "as given."
    )
    std = np.where(candidate, np.nan, errors.std)
    return Errors(std, errors.label, cov, errors.df, (note, *errors.notes), blocks=errors.blocks)


def _grid(blocks: Iterable[Penalty]) -> Floats:
    """The penalties to search, heaviest first."""
    grids = {block.grid: block.term for block in blocks if block.is_searched}
    if len(grids) > 1:
        raise FormulaError(
            f"{listing(grids.values())} share one search for their penalty, so they need the same "
            "grid. Give each the same lam=[...], or fix one of them with a single lam."
        )
    return np.array(next(iter(grids)) or GRID)


def _default(grid: Floats) -> float:
    return float(grid[np.abs(np.log(grid / DEFAULT)).argmin()])


def _search_notes(chosen: Floats, grid: Floats, scored: int) -> list[str]:
    if scored < LEAST_SCORED:
        return [
            f"Fewer than {LEAST_SCORED} past forecasts could be scored, so the penalty is the "
            f"default, {_default(grid):g}."
        ]
    notes = [f"The penalty is the one with the best quantile score over {scored} past forecasts."]
    if grid[0] < GRID[0] and (chosen == grid[0]).any():
        notes.append(f"A penalty of {grid[0]:g} is the heaviest tried; widen lam= to go higher.")
    elif (chosen == grid[0]).any():
        notes.append(
            f"A penalty of {grid[0]:,.0f} is the heaviest tried: at that quantile the penalised "
            "columns did not improve past forecasts."
        )
    if (chosen == grid[-1]).any():
        notes.append(f"A penalty of {grid[-1]:g} is the lightest tried; give lam= to go lower.")
    return notes


def penalised_terms(info: tuple[Column, ...]) -> dict[Penalty, Ints]:
    """Each penalised term's columns."""
    places: dict[Penalty, list[int]] = {}
    # A term's columns mostly share one block object, so each run of them costs one look-up.
    for _, run in groupby(range(len(info)), lambda i: id(info[i].block)):
        columns = list(run)
        if isinstance(block := info[columns[0]].block, Penalty):
            places.setdefault(block, []).extend(columns)
    return {block: np.array(columns) for block, columns in places.items()}


@dataclass
class WarmStart:
    """A fit in terms that outlive its window: the data's units, and calendar rows."""

    names: list[Hashable]
    coef: Floats
    elbow: Ints


class PenalisedWindow:
    """A sample, made ready to be solved at any quantile and penalty.

    The active-set method absorbs nothing, so each level of fe() is a column, before the others.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, self.groups = sample, sample.parts[0].groups
        self.present, X = _with_levels(sample)
        count = len(self.present)
        self.terms = penalised_terms(sample.info)
        self.places = {block: count + columns for block, columns in self.terms.items()}
        self.free, self.curved, self.post = np.zeros((3, X.shape[1]), dtype=bool)
        self.free[:] = True
        self.free[:count] = self.groups is None or self.groups.lam == 0
        for block, columns in self.places.items():
            if block.lam != 0:
                self.free[columns] = False
                self.curved[columns], self.post[columns] = block.mix < 1, block.post
        scales = Standardiser.learn(X)
        # Centring would bring in an intercept, so it needs one among the free columns.
        is_level = np.arange(X.shape[1]) < count
        self.constant = 1.0 * is_level if self.free[:count].any() else _constant(X, self.free)
        centred = self.constant.any()
        self.mean = np.where(self.free | is_level | ~centred, 0.0, scales.mean)
        rescale = np.zeros(X.shape[1], dtype=bool)
        rescale[count:] = [getattr(column.block, "rescale", False) for column in sample.info]
        rescale &= ~self.free
        # A penalised column that is constant gets an infinite scale, and so no weight.
        self.std = np.where(rescale | ~(self.free | is_level | scales.varies), scales.std, 1.0)
        self.names: list[Hashable] = [*self.present.tolist(), *sample.parts[0].names]
        self.level = float(np.median(sample.y)) if centred else 0.0
        self.Z = weighted_rows((X - self.mean) / self.std, sample.weights)
        self.y = weighted_rows(sample.y - self.level, sample.weights)
        target = Standardiser.learn(sample.y[:, None])
        self.spread = float(target.std[0]) if target.varies[0] else abs(sample.y[0]) or 1.0
        self.problem = PenalisedProblem(self.y, self.Z, self.free, self.curved)

    def penalties(self, tau: float, searched: Floats) -> dict[Penalty, Floats]:
        """Each term's lam, for each of the values that the searched terms are to take."""
        lams = {}
        for block in self.terms:
            lam = block.lam
            if block.c is not None:
                lam = block.c * self._pivotal_levels[block] * np.sqrt(tau * (1 - tau))
            lams[block] = searched if lam is None else np.full(len(searched), lam)
        return lams

    def solve(self, tau: float, searched: Floats, start: Start | None = None) -> Floats:
        """Coefficients in the data's units, with a row for each searched value."""
        l1, l2 = np.zeros((2, len(searched), len(self.free)))
        for block, lam in self.penalties(tau, searched).items():
            l1[:, self.places[block]] = lam[:, None] * block.mix
            l2[:, self.places[block]] = lam[:, None] * (1 - block.mix) / self.spread
        if self.groups is not None:
            l1[:, : len(self.present)] = self.groups.lam
        coef = self.problem.solve(tau, l1, l2, start)
        if self.post.any():
            coef = np.array([self._refit(tau, *row) for row in zip(l1, l2, coef, strict=True)])
        return self._in_data_units(coef)

    def parted(self, found: Floats) -> tuple[Floats, Effects | None]:
        """Solutions, one in each column, as the terms' coefficients and the effects."""
        effects, coef = np.split(found, [len(self.present)])
        return coef, None if self.groups is None else Effects.of(self.groups, self.present, effects)

    def recalled(self, memory: WarmStart | None) -> Start:
        if memory is None:
            return Start()
        coef = memory.coef
        if memory.names != self.names:
            known = dict(zip(memory.names, coef, strict=True))
            coef = np.array([known.get(name, 0.0) for name in self.names])
        shift = coef @ self.mean - self.level
        coef = coef * np.where(np.isinf(self.std), 0.0, self.std) + shift * self.constant
        train = self.sample.window.train
        return Start(coef, np.searchsorted(train, memory.elbow[memory.elbow >= train[0]]))

    def remembered(self, start: Start) -> WarmStart:
        assert start.coef is not None and start.elbow is not None
        coef = self._in_data_units(start.coef[None])[0]
        return WarmStart(self.names, coef, self.sample.window.train[start.elbow])

    @cached_property
    def _pivotal_levels(self) -> Mapping[Penalty, float]:
        seed, ordinal = self.sample.seed, self.sample.ordinal
        return {
            block: penalty_level(
                block.level, self._within_levels(self.Z[:, columns]), seed, ordinal
            )
            for block, columns in self.places.items()
            if block.c is not None
        }

    def _within_levels(self, Z: Floats) -> Floats:
        """What free effects leave of some columns, and so all that their scores can see."""
        levels = self.Z[:, : len(self.present)]
        if not self.free[: len(self.present)].any():
            return Z
        return Z - levels @ (levels.T @ Z / (levels**2).sum(axis=0)[:, None])

    def _refit(self, tau: float, l1: Floats, l2: Floats, coef: Floats) -> Floats:
        """Free the columns that a post-lasso selected, and drop the rest of its columns."""
        kept = np.flatnonzero(~np.isnan(coef) & (~self.post | (coef != 0)))
        free = (self.free | self.post)[kept]
        problem = PenalisedProblem(self.y, self.Z[:, kept], free, self.curved[kept])
        coef[kept] = np.nan_to_num(problem.solve(tau, l1[None, kept], l2[None, kept])[0])
        return coef

    def _in_data_units(self, coef: Floats) -> Floats:
        coef = coef / self.std + 0.0  # adding zero turns -0.0 into 0.0
        shift = self.level - np.where(self.free, 0.0, coef) @ self.mean
        return coef + shift[:, None] * self.constant


def _with_levels(sample: Sample) -> tuple[Ints, Floats]:
    """The levels of fe() that have training rows, and the columns with a dummy for each first."""
    groups = sample.parts[0].groups
    if groups is None:
        return np.empty(0, np.int64), sample.X
    codes = groups.codes[sample.window.train]
    present = np.unique(codes)
    limits.refuse_beyond(
        len(codes) * len(present),
        _MOST_DUMMY_CELLS,
        f"Beside a penalty, the number of rows times the levels of {groups.term}",
        "Compress the penalised columns with pc(), or shrink them with tr.brq.",
    )
    return present, np.hstack([codes[:, None] == present, sample.X])


def _constant(X: Floats, free: Mask) -> Floats:
    """The weights on the free columns that give a column of ones; zeros if none do."""
    weights, places = np.zeros(X.shape[1]), np.flatnonzero(free)
    if places.size and (X[:, places[0]] == 1).all():
        weights[places[0]] = 1.0
    elif places.size:
        ones = np.ones(len(X))
        found = np.nan_to_num(solve(ones, X[:, places], np.array([0.5]))[:, 0])
        if np.abs(X[:, places] @ found - ones).max() < 1e-12:
            weights[places] = found
    return weights


def search(sample: Sample, grid: Floats, carry: Carry) -> tuple[Floats, int]:
    """The best penalty for each quantile, and the number of origins that it rests on.

    The forecasts are those from the training rows, whose outcomes are all known. `carry` keeps
    them, so a backtest makes each once.
    """
    if sample.horizon == 0 and any(column.fitted_to_target for column in sample.info):
        raise FormulaError(
            "At horizon 0 a term that is fitted to the target has seen the outcome on which a "
            "penalty would be scored. Give lam=, or use a target that looks ahead, such as y_h1."
        )
    made: dict[int, Floats] = carry.setdefault("forecasts", {})
    train = sample.window.train
    origins = np.unique(sample.grid.periods(train)).tolist()
    new = [origin for origin in origins if origin not in made]
    tasks = [new[i : i + _ORIGINS_IN_A_TASK] for i in range(0, len(new), _ORIGINS_IN_A_TASK)]
    for _, found in dispatch(partial(_forecasts, sample, grid), tasks, sample.n_jobs):
        made.update(found)
    periods, units = sample.grid.periods(train), sample.grid.codes(train)
    forecasts = np.array([made[origin] for origin in origins])
    forecasts = forecasts[np.searchsorted(origins, periods), units]
    scored = ~np.isnan(forecasts[:, 0, 0])
    count = len(np.unique(periods[scored]))
    if count < LEAST_SCORED:
        return np.full(len(sample.tau), _default(grid)), count
    errors = sample.y[:, None, None] - forecasts
    scores = weighted_rows(check_loss(errors, sample.tau), sample.weights)[scored].sum(axis=0)
    # Of penalties that score alike to rounding, as all do that select nothing, take the heaviest.
    alike = 1e-9 * scores.min(axis=0) + 1e-13 * np.abs(sample.y).sum()
    return grid[np.argmax(scores <= scores.min(axis=0) + alike, axis=0)], count


def _forecasts(sample: Sample, grid: Floats, origins: list[int]) -> dict[int, Floats]:
    # A term that was aliased in some early window is no news about this one.
    with held():
        return {origin: _forecast(sample, grid, origin) for origin in origins}


def _forecast(sample: Sample, grid: Floats, origin: int) -> Floats:
    """An earlier origin's quantiles: units by penalties by levels, NaN if it had too little."""
    quantiles = np.full((sample.grid.width, len(grid), len(sample.tau)), np.nan)
    past = sample.earlier(origin) if sample.earlier else None
    if past is None:
        return quantiles
    # At horizon 0 the origin's own outcome is among the training rows.
    past, rows = past.keeping(past.grid.periods(past.window.train) < origin), past.window.current
    # In a country panel the units share their shocks, so periods count and rows do not.
    if len(np.unique(past.grid.periods(past.window.train))) < LEAST_ROWS:
        return quantiles
    window, units = PenalisedWindow(past), past.grid.codes(rows)
    for j, tau in enumerate(past.tau):
        coef, effects = window.parted(window.solve(tau, grid).T)
        estimate = LinearEstimate(coef, effects=effects)
        quantiles[units, :, j] = estimate.predict(past.parts, past.y, rows)
    return quantiles
