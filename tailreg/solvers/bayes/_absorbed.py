"""Fixed effects under a flat prior, integrated out of the normal regression that each step solves.

Row t has the effect of its group times its loading. Taking each group's weighted projection on the
loadings out of the target and the columns leaves the regression of the coefficients alone, so the
cost does not grow with the groups.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import kernel
from tailreg.solvers.bayes._grouping import Grouping
from tailreg.solvers.bayes._problem import Problem


class Absorption(NamedTuple):
    """One chain's or one ascent's own workspace."""

    codes: Ints
    loadings: Floats
    # The problem's columns as they were.
    columns: Floats
    # For each group: the projection of each column and, last, of the target; the effect's
    # precision given the coefficients; and the effect itself.
    means: Floats
    precision: Floats
    effects: Floats

    @classmethod
    def of(cls, problem: Problem, grouping: Grouping) -> tuple[Problem, Absorption]:
        """Also returns a problem whose columns `absorb` may overwrite."""
        count = grouping.codes.max() + 1
        room = np.empty((len(problem.columns) + 1, count)), np.empty(count), np.empty(count)
        own = problem._replace(columns=problem.columns.copy())
        return own, cls(*grouping, problem.columns, *room)


@kernel
def absorb(own: Absorption, noise: Floats, target: Floats, columns: Floats) -> None:
    """Take the effects out of `target` in place, and write the columns without them."""
    codes, loadings, precision = own.codes, own.loadings, own.precision
    pull = np.empty(len(codes))
    for g in range(len(precision)):
        precision[g] = 0.0
    for t in range(len(codes)):
        pull[t] = loadings[t] / noise[t]
        precision[np.uint64(codes[t])] += pull[t] * loadings[t]
    for j in range(len(own.means)):
        means = own.means[j]
        source, out = (own.columns[j], columns[j]) if j < len(columns) else (target, target)
        for g in range(len(means)):
            means[g] = 0.0
        for t in range(len(codes)):
            means[np.uint64(codes[t])] += pull[t] * source[t]
        for g in range(len(means)):
            means[g] /= precision[g]
        for t in range(len(codes)):
            out[t] = source[t] - loadings[t] * means[np.uint64(codes[t])]


@kernel
def draw_effects(rng: Generator, own: Absorption, coef: Floats, fitted: Floats) -> None:
    """Given the coefficients, after `absorb`. `fitted` lacks the effects, and gains them."""
    level = own.means[-1]
    for g in range(len(level)):
        level[g] += rng.standard_normal() / math.sqrt(own.precision[g])
        own.effects[g] = level[g]
        for j in range(len(coef)):
            own.effects[g] -= coef[j] * own.means[j, g]
    for t in range(len(fitted)):
        fitted[t] += own.loadings[t] * level[np.uint64(own.codes[t])]
