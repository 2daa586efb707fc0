"""The normal law of the coefficients, given each row's noise variance and each prior variance.

A narrow problem factors the posterior precision X'WX + 1/D. A wide one factors the target's
covariance XDX' + 1/W, and never builds a columns-by-columns matrix. BLAS sees `columns` as a
rows-by-columns matrix, and a factor's lower triangle is numpy's upper one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel
from tailreg.solvers.bayes._blas import (
    INTEGER,
    LEFT,
    LOWER,
    PLAIN,
    RIGHT,
    TRANSPOSED,
    gemm,
    gemv,
    lauum,
    potrf,
    syrk,
    trmm,
    trsv,
    trtri,
)
from tailreg.solvers.bayes._problem import Problem

# Up to this many columns gemm beats syrk, for all its extra arithmetic.
_FEW_COLUMNS = 40


class Workspace(NamedTuple):
    root: Floats
    scaled: Floats
    by_row: Floats
    status: Ints

    @classmethod
    def of(cls, problem: Problem) -> Workspace:
        width, rows = problem.columns.shape
        size = rows if problem.wide else width
        scaled = np.empty((width, rows))
        return cls(np.zeros((size, size)), scaled, np.empty(rows), np.zeros(1, INTEGER))


@inner
def _precision(problem: Problem, noise: Floats, variance: Floats, work: Workspace) -> None:
    columns, root, scaled, by_row = problem.columns, work.root, work.scaled, work.by_row
    width, rows = columns.shape
    few = width <= _FEW_COLUMNS
    for t in range(rows):
        by_row[t] = 1.0 / noise[t] if few else 1.0 / math.sqrt(noise[t])
    for j in range(width):
        for t in range(rows):
            scaled[j, t] = columns[j, t] * by_row[t]
    if few:
        sizes = (width, width, rows)
        gemm((TRANSPOSED, PLAIN, *sizes, 1.0, scaled, rows, columns, rows, 0.0, root, width))
    else:
        syrk((LOWER, TRANSPOSED, width, rows, 1.0, scaled, rows, 0.0, root, width))
    for j in range(width):
        root[j, j] += 1.0 / variance[j]


@inner
def _covariance(problem: Problem, noise: Floats, variance: Floats, work: Workspace) -> None:
    columns, grams, root, scaled = problem.columns, problem.grams, work.root, work.scaled
    width, rows = columns.shape
    if len(grams):
        for s in range(rows):
            for t in range(rows):
                root[s, t] = 0.0
            for g in range(len(grams)):
                shared = variance[problem.edges[g]]
                for t in range(rows):
                    root[s, t] += shared * grams[g, s, t]
    else:
        for j in range(width):
            deviation = math.sqrt(variance[j])
            for t in range(rows):
                scaled[j, t] = columns[j, t] * deviation
        syrk((LOWER, PLAIN, rows, width, 1.0, scaled, rows, 0.0, root, rows))
    for t in range(rows):
        root[t, t] += noise[t]


@kernel
def factor(problem: Problem, noise: Floats, variance: Floats, work: Workspace) -> bool:
    """Put the Cholesky factor in `work.root`. False if the matrix is not finite."""
    root = work.root
    size = len(root)
    jitter = 0.0
    while jitter < 1e-5:
        if problem.wide:
            _covariance(problem, noise, variance, work)
        else:
            _precision(problem, noise, variance, work)
        for i in range(size):
            root[i, i] *= 1.0 + jitter
        potrf((LOWER, size, root, size, work.status))
        if work.status[0] == 0:
            return math.isfinite(root[size - 1, size - 1])
        # The matrix is positive definite, so only rounding can have failed it.
        jitter = max(1e-14, 100.0 * jitter)
    return False


@inner
def _solve(root: Floats, side: int, vector: Floats) -> None:
    trsv((LOWER, side, PLAIN, len(root), root, len(root), vector, 1))


@inner
def _multiply(columns: Floats, side: int, vector: Floats, out: Floats) -> None:
    width, rows = columns.shape
    gemv((side, rows, width, 1.0, columns, rows, vector, 1, 0.0, out, 1))


@kernel
def draw_coefficients(
    rng: Generator,
    problem: Problem,
    target: Floats,
    noise: Floats,
    variance: Floats,
    work: Workspace,
    coef: Floats,
    fitted: Floats,
) -> None:
    """One draw after `factor`. The wide form is Bhattacharya, Chakraborty and Mallick's (2016)."""
    columns, root, by_row = problem.columns, work.root, work.by_row
    width, rows = columns.shape
    if not problem.wide:
        for t in range(rows):
            by_row[t] = target[t] / noise[t]
        _multiply(columns, TRANSPOSED, by_row, coef)
        _solve(root, PLAIN, coef)
        for j in range(width):
            coef[j] += rng.standard_normal()
        _solve(root, TRANSPOSED, coef)
        _multiply(columns, PLAIN, coef, fitted)
        return
    for j in range(width):
        coef[j] = math.sqrt(variance[j]) * rng.standard_normal()
    _multiply(columns, PLAIN, coef, by_row)
    for t in range(rows):
        fitted[t] = target[t] - math.sqrt(noise[t]) * rng.standard_normal()
        by_row[t] = fitted[t] - by_row[t]
    _solve(root, PLAIN, by_row)
    _solve(root, TRANSPOSED, by_row)
    for j in range(width):
        total = 0.0
        for t in range(rows):
            total += columns[j, t] * by_row[t]
        coef[j] += variance[j] * total
    for t in range(rows):
        fitted[t] -= noise[t] * by_row[t]


@kernel
def moments(
    problem: Problem, target: Floats, noise: Floats, variance: Floats, work: Workspace, each: bool
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Means and variances of the coefficients and of the fitted values, and log det of the former.

    It follows `factor` and spoils the factor. Unless `each` is set, a group with one prior variance
    may report its average posterior variance, which is far cheaper.
    """
    columns, grams, edges = problem.columns, problem.grams, problem.edges
    root, scaled, by_row = work.root, work.scaled, work.by_row
    (width, rows), size = columns.shape, len(root)
    coef, coef_variance = np.empty(width), np.empty(width)
    fitted, fitted_variance = np.empty(rows), np.zeros(rows)
    log_det = 0.0
    for i in range(size):
        log_det -= 2.0 * math.log(root[i, i])
    solved = by_row if problem.wide else coef
    for t in range(rows):
        by_row[t] = target[t] if problem.wide else target[t] / noise[t]
    if not problem.wide:
        _multiply(columns, TRANSPOSED, by_row, coef)
    _solve(root, PLAIN, solved)
    _solve(root, TRANSPOSED, solved)

    trtri((LOWER, PLAIN, size, root, size, work.status))
    inverse_diagonal = np.zeros(size)
    for i in range(size):
        for j in range(i, size):
            inverse_diagonal[i] += root[i, j] ** 2
    by_group = len(grams) > 0 and not each
    if not by_group:
        for j in range(width):
            for t in range(rows):
                scaled[j, t] = columns[j, t]

    if not problem.wide:
        _multiply(columns, PLAIN, coef, fitted)
        trmm((RIGHT, LOWER, TRANSPOSED, PLAIN, rows, width, 1.0, root, size, scaled, rows))
        for j in range(width):
            for t in range(rows):
                fitted_variance[t] += scaled[j, t] ** 2
        return coef, inverse_diagonal, fitted, fitted_variance, log_det

    # coef_variance first holds x' (XDX' + 1/W)^-1 x for each column.
    if by_group:
        lauum((LOWER, size, root, size, work.status))
        for g in range(len(grams)):
            trace = 0.0
            for s in range(rows):
                row, gram = root[s, s:], grams[g, s, s:]
                trace -= row[0] * gram[0]
                for t in range(len(row)):
                    trace += 2.0 * row[t] * gram[t]
            for j in range(edges[g], edges[g + 1]):
                coef_variance[j] = trace / (edges[g + 1] - edges[g])
    else:
        trmm((LEFT, LOWER, PLAIN, PLAIN, rows, width, 1.0, root, size, scaled, rows))
        for j in range(width):
            total = 0.0
            for t in range(rows):
                total += scaled[j, t] ** 2
            coef_variance[j] = total
    _multiply(columns, TRANSPOSED, by_row, coef)
    for j in range(width):
        coef[j] *= variance[j]
        coef_variance[j] = variance[j] * max(1.0 - variance[j] * coef_variance[j], 1e-15)
        log_det += math.log(variance[j])
    for t in range(rows):
        fitted[t] = target[t] - noise[t] * by_row[t]
        fitted_variance[t] = noise[t] * max(1.0 - noise[t] * inverse_diagonal[t], 1e-15)
        log_det += math.log(noise[t])
    return coef, coef_variance, fitted, fitted_variance, log_det
