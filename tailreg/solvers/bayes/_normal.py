"""Summaries of the coefficients' normal law, given the noise and prior variances."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.linalg import solve_triangular

from tailreg._support.types import Floats
from tailreg.solvers.bayes._gaussian import Workspace, draw_coefficients, factor, moments
from tailreg.solvers.bayes._problem import Problem


def _factored(problem: Problem, noise: Floats, variance: Floats) -> Workspace:
    work = Workspace.of(problem)
    factor(problem, noise, variance, work)
    return work


def coefficient_variances(problem: Problem, noise: Floats, variance: Floats) -> Floats:
    work = _factored(problem, noise, variance)
    return moments(problem, problem.y, noise, variance, work, True)[1]


def contrast_std(problem: Problem, noise: Floats, variance: Floats, weights: Floats) -> float:
    """The standard deviation of a weighted sum of the coefficients."""
    root, size = _factored(problem, noise, variance).root, np.abs(weights).max()
    if size == 0:
        return 0.0
    unit = weights / size
    pull = (variance * unit) @ problem.columns if problem.wide else unit
    squares = np.sum(solve_triangular(root, pull, trans="T") ** 2)
    return float(size * np.sqrt(max(variance @ unit**2 - squares, 0) if problem.wide else squares))


def deviations(
    rng: Generator, problem: Problem, noise: Floats, variance: Floats, count: int
) -> Floats:
    """Independent draws of the coefficients less their mean."""
    work, draws = _factored(problem, noise, variance), np.empty((count, len(variance)))
    zero, fitted = np.zeros(len(noise)), np.empty(len(noise))
    for draw in draws:
        draw_coefficients(rng, problem, zero, noise, variance, work, draw, fitted)
    return draws
