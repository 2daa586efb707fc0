"""The groups of a problem whose intercepts are absorbed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers.bayes._problem import Problem


class Grouping(NamedTuple):
    # No code is unused.
    codes: Ints
    loadings: Floats


def with_groups(problem: Problem, codes: Ints, lam: float) -> tuple[Problem, Grouping]:
    """`lam` gives each effect a Laplace prior with rate lam / sigma, as in Koenker's penalty.

    That prior is the likelihood of two rows of zeros with loadings lam and -lam, at any quantile,
    but for one power of sigma.
    """
    problem = problem._replace(grams=np.empty((0, 0, 0)))
    if lam == 0:
        return problem, Grouping(codes, np.ones(len(codes)))
    count = codes.max() + 1
    padded = problem._replace(
        y=np.pad(problem.y, (0, 2 * count)),
        columns=np.pad(problem.columns, ((0, 0), (0, 2 * count))),
        noise=problem.noise - [count, 0],
    )
    loadings = np.append(np.ones(len(codes)), np.repeat([lam, -lam], count))
    return padded, Grouping(np.append(codes, np.tile(np.arange(count), 2)), loadings)
