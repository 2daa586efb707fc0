"""One window's penalised regression: standardisation, the penalties, and the data's units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimators._base import Sample
from tailreg.formula._columns import Column
from tailreg.formula._window import Standardiser
from tailreg.formula.operators._shrunk import Penalty
from tailreg.solvers._penalised import PenalisedProblem, Start, pivotal_level
from tailreg.solvers._quantile import solve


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
class Memory:
    """A fit in terms that outlive its window: the data's units, and calendar rows."""

    names: list[str]
    coef: Floats
    elbow: Ints


class PenalisedWindow:
    """A sample, made ready to be solved at any quantile and penalty."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.terms = sample, penalised_terms(sample.info)
        X = sample.X
        self.free, self.curved, self.post = np.zeros((3, X.shape[1]), dtype=bool)
        self.free[:] = True
        for block, columns in self.terms.items():
            if block.lam != 0:
                self.free[columns] = False
                self.curved[columns], self.post[columns] = block.mix < 1, block.post
        scales = Standardiser.learn(X)
        # Centring would bring in an intercept, so it needs one among the free columns.
        self.constant = _constant(X, self.free)
        centred = self.constant.any()
        self.mean = np.where(self.free | ~centred, 0.0, scales.mean)
        rescale = ~self.free & [getattr(column.block, "rescale", False) for column in sample.info]
        # A penalised column that is constant gets an infinite scale, and so no weight.
        self.std = np.where(rescale | ~(self.free | scales.varies), scales.std, 1.0)
        self.names = sample.parts[0].names
        self.level = float(np.median(sample.y)) if centred else 0.0
        self.Z, self.y = (X - self.mean) / self.std, sample.y - self.level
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
            l1[:, self.terms[block]] = lam[:, None] * block.mix
            l2[:, self.terms[block]] = lam[:, None] * (1 - block.mix) / self.spread
        coef = self.problem.solve(tau, l1, l2, start)
        if self.post.any():
            coef = np.array([self._refit(tau, *row) for row in zip(l1, l2, coef, strict=True)])
        return self._in_data_units(coef)

    def recalled(self, memory: Memory | None) -> Start:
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

    def remembered(self, start: Start) -> Memory:
        assert start.coef is not None and start.elbow is not None
        coef = self._in_data_units(start.coef[None])[0]
        return Memory(self.names, coef, self.sample.window.train[start.elbow])

    @cached_property
    def _pivotal_levels(self) -> Mapping[Penalty, float]:
        seed, ordinal = self.sample.seed, self.sample.ordinal
        return {
            block: pivotal_level(self.Z[:, columns], seed, ordinal)
            for block, columns in self.terms.items()
            if block.c is not None
        }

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
