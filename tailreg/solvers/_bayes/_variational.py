"""Mean-field variational Bayes for a regression with asymmetric Laplace errors.

Given the coefficients' factor, the factors of z and of the scale have a joint best in closed form.
With m the root of a residual's second moment and L the sum of m/2 + (tau - 1/2) r, E[1/z] is
1 / (m tau (1 - tau)) and E[1/sigma] is (a + T) / (b + L).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats
from tailreg.errors import EstimationError
from tailreg.solvers._bayes._bounds import STEPS
from tailreg.solvers._bayes._gaussian import Workspace, factor, moments
from tailreg.solvers._bayes._problem import ELASTIC_NET, FIXED, HORSESHOE, NORMAL_GAMMA, Problem

# How many past steps the extrapolation draws on.
_MEMORY = 10


class Point(NamedTuple):
    """What fixes the coefficients' factor, as logarithms, which may be extrapolated freely."""

    # The root of each residual's second moment.
    reach: Floats
    # The reciprocal of E[1/sigma], as an array of one.
    scale: Floats
    # The reciprocal of each expected prior precision.
    variance: Floats
    # Two numbers for each group, for its law's own use.
    shared: Floats

    @classmethod
    def cold(cls, problem: Problem, tau: float) -> Point:
        residual = problem.y - np.quantile(problem.y, tau)
        scale = np.mean(residual * (tau - (residual < 0))) + problem.noise[1] / len(residual)
        variance = np.log(problem.first_variances())
        shared = np.zeros((len(problem.laws), 2))
        keeps_precision = np.isin(problem.laws, (HORSESHOE, NORMAL_GAMMA, ELASTIC_NET))
        shared[keeps_precision, 0] = -variance[problem.edges[:-1]][keeps_precision]
        shared[problem.laws == ELASTIC_NET, 0] /= 2
        return cls(np.log(np.hypot(residual, 0.3)), np.log([scale]), variance, shared.ravel())

    def regression(self, problem: Problem, tau: float) -> tuple[Floats, Floats, Floats]:
        """The target, noise variances and prior variances of the equivalent normal regression."""
        reach = np.exp(self.reach)
        target = problem.y - (1 - 2 * tau) * reach
        return target, 2 * np.exp(self.scale) * reach, np.exp(self.variance)


@dataclass(frozen=True)
class Approximation:
    point: Point
    coef: Floats
    # The bound, up to a constant, after each step that was accepted.
    elbo: Floats
    iterations: int
    converged: bool


class _Visit(NamedTuple):
    at: Floats
    # Where a round of coordinate ascent leads from there.
    then: Floats
    elbo: float
    coef: Floats


class _Ascent:
    """One round of coordinate ascent, as a map of flat vectors."""

    def __init__(self, problem: Problem, tau: float) -> None:
        self.problem, self.tau, self.work = problem, tau, Workspace.of(problem)
        self.spans = problem.spans
        self.width, self.rows = problem.columns.shape

    def point(self, flat: Floats) -> Point:
        rows, last = self.rows, self.rows + 1 + self.width
        return Point(flat[:rows], flat[rows : rows + 1], flat[rows + 1 : last], flat[last:])

    def __call__(self, flat: Floats) -> _Visit:
        problem, point, then = self.problem, self.point(flat), np.empty_like(flat)
        target, noise, variance = point.regression(problem, self.tau)
        if not factor(problem, noise, variance, self.work):
            return _Visit(flat, flat, -math.inf, flat)
        coef, coef_variance, fitted, fitted_variance, log_det = moments(
            problem, target, noise, variance, self.work, False
        )
        new, residual = self.point(then), problem.y - fitted
        reach = np.sqrt(residual**2 + fitted_variance + 1e-30)
        shape = problem.noise[0] + self.rows
        scale = problem.noise[1] + reach.sum() / 2 + (self.tau - 0.5) * residual.sum()
        new.reach[:], new.scale[:] = np.log(reach), np.log(scale / shape)
        elbo, squares = log_det / 2 - shape * np.log(scale), coef**2 + coef_variance
        for g, span in enumerate(self.spans):
            own = slice(2 * g, 2 * g + 2)
            bound, precision, new.shared[own] = STEPS[problem.laws[g]](
                problem.parameters[g], squares[span], point.shared[own]
            )
            new.variance[span] = -np.log(precision)
            elbo += bound
        return _Visit(flat, then, elbo if np.isfinite(elbo + then.sum()) else -math.inf, coef)


def approximate(
    problem: Problem,
    tau: float,
    start: Point,
    tolerance: float,
    most_iterations: int,
    cancelled: Callable[[], bool] = bool,
) -> Approximation:
    """Coordinate ascent with Anderson's extrapolation, which is kept only if the bound rises."""
    ascent = _Ascent(problem, tau)
    with np.errstate(all="ignore"):
        here = ascent(np.concatenate(start))
        recent, elbo, iterations, converged = [here], [here.elbo], 1, False
        stretch = 1.0
        while iterations < most_iterations and math.isfinite(here.elbo) and not cancelled():
            converged = np.abs(here.then - here.at).max() < tolerance
            if converged:
                break
            trial = ascent(_extrapolated(recent))
            iterations += 1
            if len(recent) > 1 and not trial.elbo >= here.elbo - 1e-9:
                trial = ascent(here.at + stretch * (here.then - here.at))
                iterations += 1
                stretch *= 2
                if not trial.elbo >= here.elbo - 1e-9:
                    trial = ascent(here.then)
                    iterations += 1
                    stretch = max(1.0, stretch / 8)
            here = trial
            recent = [*recent[-_MEMORY:], here]
            elbo.append(here.elbo)
    if not math.isfinite(here.elbo):
        raise EstimationError(
            "Variational Bayes met numbers too large to work with. Check the data for extreme "
            "values, or use a tighter prior."
        )
    return Approximation(ascent.point(here.at), here.coef, np.array(elbo), iterations, converged)


def _extrapolated(recent: list[_Visit]) -> Floats:
    """The mix of recent steps whose residual is least."""
    if len(recent) == 1:
        return recent[0].then
    then = np.array([visit.then for visit in recent])
    residual = then - np.array([visit.at for visit in recent])
    changes = np.diff(residual, axis=0)
    gram = changes @ changes.T
    gram[np.diag_indices_from(gram)] *= 1 + 1e-8
    gram[np.diag_indices_from(gram)] += 1e-300
    return then[-1] - np.linalg.solve(gram, changes @ residual[-1]) @ np.diff(then, axis=0)
