"""A model that can refit itself on any window. Backtests know models only as this."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tailreg._support.checks import counted
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.errors import DataWarning, EstimationError, FormulaError
from tailreg.estimation._estimator import Carry, Estimate, Estimator, Run, Sample
from tailreg.formula._columns import Columns
from tailreg.formula._design import Design, State
from tailreg.formula._nodes import Evaluation
from tailreg.formula._window import Window


@dataclass(frozen=True)
class Piece:
    """The fit at all quantiles, or at one if a term differs with the quantile."""

    sample: Sample
    state: State
    estimate: Estimate

    @property
    def names(self) -> list[str]:
        return self.estimate.names(self.sample.parts)

    @property
    def tuning(self) -> dict[str, Floats]:
        """What the learned terms and the estimator chose, for each quantile."""
        chosen = {
            name: np.full(len(self.sample.tau), float(value))
            for values in self.state.reported("tuning").values()
            for name, value in values.items()
        }
        return {**chosen, **self.estimate.tuning}


@dataclass(frozen=True)
class Solution:
    """A model fitted on one window."""

    design: Design
    pieces: tuple[Piece, ...]

    @property
    def window(self) -> Window:
        return self.pieces[0].sample.window

    @property
    def tau(self) -> Floats:
        return np.concatenate([piece.sample.tau for piece in self.pieces])

    @cached_property
    def fitted(self) -> Floats:
        """The training rows' quantiles, not rearranged."""
        return self.predict(self.window.train)

    def predict(self, rows: Ints, design: Design | None = None, neutral: bool = False) -> Floats:
        """Unsorted quantiles at grid rows of the fitted design, or of one on other values."""
        blocks = []
        for piece in self.pieces:
            parts = piece.sample.parts if design is None else design.recall(piece.state)
            y = (design or self.design).y
            estimate = piece.estimate
            if design is not None:
                estimate = estimate.moved(self.design.grid, design.grid)
            blocks.append(estimate.predict(parts, y, rows, neutral))
        return np.concatenate(blocks, axis=1) + (design or self.design).offset[rows, None]


@dataclass(frozen=True)
class Specification:
    design: Design
    estimator: Estimator
    tau: Floats
    seed: int = 0

    def __post_init__(self) -> None:
        self.estimator.check(self.design)
        for groups in filter(None, (part.groups for part in self.design.parts)):
            if not self.estimator.absorbs_effects:
                raise FormulaError(
                    f"{self.estimator.function} cannot absorb {groups.term}. Enter the levels as "
                    "C(x), or for a country panel pass pool=False."
                )

    def solve(
        self,
        window: Window,
        carry: Carry | None = None,
        is_final: bool = False,
        n_jobs: int | None = 1,
    ) -> Solution:
        """Learn the terms and fit the model. `carry` links one origin to the next."""
        carry = {} if carry is None else carry
        pieces = []
        for sample, state in self.samples(window, carry):
            if is_final:
                sample = replace(sample, is_final=True, n_jobs=n_jobs)
                self._doubt_weights(sample)
            own = carry.setdefault(("estimator", sample.tau[0]), {})
            pieces.append(Piece(sample, state, self.estimator.estimate(sample, own)))
        return Solution(self.design, tuple(pieces))

    def samples(self, window: Window, carry: Carry) -> Iterator[tuple[Sample, State]]:
        """The arrays of a window: once, or for each quantile if a term differs with it."""
        design, scratch = self.design, Evaluation({})
        if window.train.size == 0:
            raise EstimationError("No outcome is known yet, so there are no training rows.")
        for tau in self.tau[:, None] if design.uses_tau else [self.tau]:
            level = float(tau[0]) if design.uses_tau else None
            parts, state = design.learn(window, level, self.seed, carry, scratch)
            complete = window if design.is_static else _complete_rows(window, parts)
            complete, weights = self._weighted(complete)
            self.estimator.check_size(parts, len(complete.train))
            sample = Sample(
                design.y[complete.train],
                parts,
                design.grid,
                complete,
                tau,
                design.horizon,
                self.seed,
                design.calendar.ordinal(window.origin),
                design.target.outline.info[0].series,
                earlier=partial(self._earlier, tau, window.length),
                weights=weights,
            )
            yield sample, state

    def weighted(self, run: Run) -> Run:
        """A run with its weights, and without the rows that have none."""
        if self.estimator.weights is None:
            return run
        weights = self.estimator.weights.discounted(self._given_weights, run.grid, run.rows)
        kept = np.flatnonzero(weights)
        if len(kept) == len(weights):
            return replace(run, weights=weights)
        return replace(
            run,
            y=run.y[kept],
            parts=tuple(x[kept] for x in run.parts),
            starts=np.searchsorted(kept, run.starts),
            ends=np.searchsorted(kept, run.ends),
            rows=run.rows[kept],
            weights=weights[kept],
        )

    @cached_property
    def _given_weights(self) -> Floats:
        assert self.estimator.weights is not None
        return self.estimator.weights.on_grid(self.design)

    def _weighted(self, window: Window) -> tuple[Window, Floats | None]:
        """The window without its rows of no weight, and the weights of the others."""
        if self.estimator.weights is None:
            return window, None
        grid = self.design.grid
        weights = self.estimator.weights.discounted(self._given_weights, grid, window.train)
        if not weights.any():
            raise EstimationError("Every training row has a weight of zero. Check weights=.")
        kept = weights > 0
        return replace(window, train=window.train[kept]), weights[kept] / weights[kept].mean()

    def _doubt_weights(self, sample: Sample) -> None:
        """Warn if the model would be refused for as few rows as the weighted ones are worth."""
        rows = round(sample.effective_rows)
        try:
            self.estimator.check_size(sample.parts, rows)
        except EstimationError:
            warn(
                f"The weights leave the equal of {counted(rows, 'row')}, too few for this model, "
                "so its estimates mean little. Lengthen half_life=, or even out weights=.",
                DataWarning,
            )

    def _earlier(self, tau: Floats, length: int | None, origin: int) -> Sample | None:
        if self.design.rows_at(origin, origin).size == 0:
            return None
        try:
            past = replace(self, design=self.design.known_at(origin, length), tau=tau)
            if past.design.rows_at(origin, origin).size == 0:
                return None
            return next(past.samples(past.design.window(origin, length), {}))[0]
        except EstimationError:
            return None


def _complete_rows(window: Window, parts: tuple[Columns, ...]) -> Window:
    """Drop the training rows where a lag of a learned term has no value."""
    gaps = np.logical_or.reduce([np.isnan(x.values[window.train]).any(axis=1) for x in parts])
    return replace(window, train=window.train[~gaps]) if gaps.any() else window
