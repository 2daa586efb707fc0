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
from tailreg.solvers.bayes._absorbed import Absorption, absorb
from tailreg.solvers.bayes._bounds import STEPS
from tailreg.solvers.bayes._gaussian import Workspace, factor, moments
from tailreg.solvers.bayes._grouping import Grouping
from tailreg.solvers.bayes._problem import ELASTIC_NET, HORSESHOE, NORMAL_GAMMA, Problem

# How many past steps the extrapolation draws on, and how many it sits out after a failure.
_MEMORY = 10
_REST = 1
# Bounds this close are equal.
_ROUNDING = 1e-9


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
    def first(cls, problem: Problem, tau: float) -> Point:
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
    # The mean of each fixed effect, if there are any, and the problem with those taken out.
    effects: Floats
    problem: Problem


class _Visit(NamedTuple):
    at: Floats
    # Where a round of coordinate ascent leads from there.
    then: Floats
    # The same with the slow variances' steps lengthened, which may lower the bound.
    further: Floats
    elbo: float
    coef: Floats

    @property
    def distance(self) -> float:
        return float(np.abs(self.then - self.at).max()) if math.isfinite(self.elbo) else math.nan

    def is_above(self, other: _Visit) -> bool:
        return self.elbo >= other.elbo - _ROUNDING


class _Ascent:
    """One round of coordinate ascent, as a map of flat vectors."""

    def __init__(self, problem: Problem, tau: float, grouping: Grouping | None = None) -> None:
        self.absorption = None
        if grouping is not None:
            problem, self.absorption = Absorption.of(problem, grouping)
        self.problem, self.tau, self.work = problem, tau, Workspace.of(problem)
        self.spans, self.rounds = problem.spans, 0
        self.width, self.rows = problem.columns.shape

    def point(self, flat: Floats) -> Point:
        rows, last = self.rows, self.rows + 1 + self.width
        return Point(flat[:rows], flat[rows : rows + 1], flat[rows + 1 : last], flat[last:])

    def effects(self, visit: _Visit) -> tuple[Floats, Problem]:
        """The effects' means at a point, and the problem without them."""
        own, problem = self.absorption, self.problem
        if own is None:
            return np.empty(0), problem
        target, noise, _ = self.point(visit.at).regression(problem, self.tau)
        absorb(own, noise, target, problem.columns)
        rest = problem.y - own.loadings * own.means[-1, own.codes]
        return own.means[-1] - visit.coef @ own.means[:-1], problem._replace(y=rest)

    def __call__(self, flat: Floats) -> _Visit:
        problem, point, then = self.problem, self.point(flat), np.empty_like(flat)
        self.rounds += 1
        target, noise, variance = point.regression(problem, self.tau)
        if (absorbed := self.absorption) is not None:
            absorb(absorbed, noise, target, problem.columns)
        if not factor(problem, noise, variance, self.work):
            return _Visit(flat, flat, flat, -math.inf, flat)
        coef, coef_variance, fitted, fitted_variance, log_det = moments(
            problem, target, noise, variance, self.work, False
        )
        if absorbed is not None:
            fitted += absorbed.loadings * absorbed.means[-1, absorbed.codes]
            fitted_variance += absorbed.loadings**2 / absorbed.precision[absorbed.codes]
            log_det -= np.log(absorbed.precision).sum()
        new, residual = self.point(then), problem.y - fitted
        reach = np.sqrt(residual**2 + fitted_variance + 1e-30)
        shape = problem.noise[0] + self.rows
        scale = problem.noise[1] + reach.sum() / 2 + (self.tau - 0.5) * residual.sum()
        new.reach[:], new.scale[:] = np.log(reach), np.log(scale / shape)
        elbo, squares = log_det / 2 - shape * np.log(scale), coef**2 + coef_variance
        feedback = coef_variance / variance * (1 + coef**2 / squares)
        for g, span in enumerate(self.spans):
            own = slice(2 * g, 2 * g + 2)
            step = STEPS[problem.laws[g]](problem.parameters[g], squares[span], point.shared[own])
            new.variance[span], new.shared[own] = -np.log(step.precision), step.shared
            feedback[span] *= step.elasticity
            elbo += step.bound
        # Newton's step for each variance alone, held to a length of about 1.
        further, change = then.copy(), new.variance - point.variance
        damping = np.clip(np.hypot(np.maximum(1 - feedback, 0), change), 1e-5, 1)
        self.point(further).variance[:] = point.variance + change / damping
        elbo = elbo if np.isfinite(elbo + further.sum()) else -math.inf
        return _Visit(flat, then, further, elbo, coef)


def approximate(
    problem: Problem,
    tau: float,
    tolerance: float,
    most_iterations: int,
    cancelled: Callable[[], bool] = bool,
    grouping: Grouping | None = None,
) -> Approximation:
    """Coordinate ascent with Anderson's extrapolation, which is kept only if the bound rises."""
    ascent = _Ascent(problem, tau, grouping)
    with np.errstate(all="ignore"):
        here = ascent(np.concatenate(Point.first(problem, tau)))
        recent, elbo, rest, stretch = [here], [here.elbo], 1, 1.0
        while ascent.rounds < most_iterations and here.distance >= tolerance and not cancelled():
            leap, rest = _extrapolated(recent) if rest <= 0 else here.at, rest - 1
            trial = None
            # Near a saddle the extrapolation points backwards, and is not worth a trial.
            if (leap - here.at) @ (here.then - here.at) > 0:
                trial = ascent(leap)
                rest = 0 if trial.is_above(here) else _REST
            if trial is None or not trial.is_above(here):
                trial = ascent(here.at + stretch * (here.further - here.at))
                stretch = max(stretch * (1.5 if trial.is_above(here) else 0.25), 0.25)
            here = trial if trial.is_above(here) else ascent(here.then)
            recent = [*recent[-_MEMORY:], here]
            elbo.append(here.elbo)
    if not math.isfinite(here.elbo):
        raise EstimationError(
            "Variational Bayes met numbers too large to work with. Check the data for extreme "
            "values, or use a tighter prior."
        )
    point, converged = ascent.point(here.at), here.distance < tolerance
    return Approximation(
        point, here.coef, np.array(elbo), ascent.rounds, converged, *ascent.effects(here)
    )


def _extrapolated(recent: list[_Visit]) -> Floats:
    """The mix of recent steps whose residual is least."""
    then = np.array([visit.further for visit in recent])
    residual = then - np.array([visit.at for visit in recent])
    changes = np.diff(residual, axis=0)
    gram = changes @ changes.T
    np.fill_diagonal(gram, gram.diagonal() * (1 + 1e-8) + 1e-300)
    return then[-1] - np.linalg.solve(gram, changes @ residual[-1]) @ np.diff(then, axis=0)
