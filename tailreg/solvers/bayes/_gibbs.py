"""The Gibbs sampler for a regression with asymmetric Laplace errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tailreg._support.types import Floats
from tailreg.errors import EstimationError
from tailreg.solvers._compile import kernel
from tailreg.solvers.bayes._absorbed import Absorption, absorb, draw_effects
from tailreg.solvers.bayes._gaussian import Workspace, draw_coefficients, factor
from tailreg.solvers.bayes._grouping import Grouping
from tailreg.solvers.bayes._problem import ELASTIC_NET, HORSESHOE, Problem
from tailreg.solvers.bayes._scales import draw_variances, is_spiked, prior_variance
from tailreg.solvers.bayes._variates import reciprocal_root

# In place of a quantile, this asks for normal errors.
NORMAL_ERRORS = 0.0

# The kernel returns about this often, so that Ctrl-C is noticed.
_SECONDS_A_CALL = 0.2


class GibbsState(NamedTuple):
    coef: Floats
    fitted: Floats
    variance: Floats
    # Two numbers for each group, for its law's own use.
    shared: Floats

    @classmethod
    def dispersed(cls, rng: Generator, problem: Problem, tau: float) -> GibbsState:
        """A random start, so that chains which agree have forgotten it."""
        variance = problem.first_variances()
        shared = np.repeat(variance[problem.edges[:-1], None], 2, axis=1)
        shared[problem.laws == ELASTIC_NET] = 0.0
        fitted = np.quantile(problem.y, tau or 0.5) + rng.standard_normal(len(problem.y))
        return cls(np.zeros(len(variance)), fitted, variance, shared)


@dataclass(frozen=True)
class Chain:
    """A draw is the coefficients, the likelihood's scale, and each group's mean log variance."""

    mean: Floats
    # Draws by the above; no rows unless they were kept.
    draws: Floats
    # The mean of each fixed effect, if there are any.
    effects: Floats


def run_chain(
    rng: Generator,
    problem: Problem,
    tau: float,
    draws: int,
    burn: int,
    thin: int = 1,
    keep: bool = False,
    cancelled: Callable[[], bool] = bool,
    grouping: Grouping | None = None,
) -> Chain:
    problem, absorption = (problem, None) if grouping is None else Absorption.of(problem, grouping)
    state, work = GibbsState.dispersed(rng, problem, tau), Workspace.of(problem)
    size = len(state.coef) + 1 + len(problem.laws)
    total = np.zeros(size + (0 if absorption is None else len(absorption.effects)))
    kept = np.empty((draws if keep else 0, size))
    sweeps_a_call = math.ceil(_SECONDS_A_CALL / problem.sweep_cost)

    def run(count: int, every: int, total: Floats, out: Floats) -> None:
        batch = max(sweeps_a_call // every, 1)
        for done in range(0, count, batch):
            some, skipped = min(batch, count - done), every - 1 if every > sweeps_a_call else 0
            if skipped:
                run(skipped, 1, np.zeros_like(total), out[:0])
            rows = out[done : done + some]
            if cancelled() or not advance(
                rng, problem, tau, state, work, some, every - skipped, total, rows, absorption
            ):
                raise EstimationError(
                    "The sampler met numbers too large to work with. Check the data for extreme "
                    "values, or use a tighter prior."
                )

    run(burn, 1, np.zeros_like(total), kept[:0])
    run(draws, thin, total, kept)
    return Chain(total[:size] / draws, kept, total[size:] / draws)


@kernel
def advance(
    rng: Generator,
    problem: Problem,
    tau: float,
    state: GibbsState,
    work: Workspace,
    count: int,
    thin: int,
    total: Floats,
    kept: Floats,
    absorption: Absorption | None,
) -> bool:
    """Make `count` draws, `thin` sweeps apart. Add them to `total`, and then any fixed effects.

    `kept` may be empty.
    """
    coef, fitted, variance, shared = state
    edges, laws, parameters = problem.edges, problem.laws, problem.parameters
    width, rows = problem.columns.shape
    target, noise, draw = np.empty(rows), np.empty(rows), np.empty(width + 1 + len(laws))
    for number in range(count):
        for _ in range(thin):
            draw[width] = _draw_errors(rng, problem, tau, fitted, target, noise)
            if absorption is not None:
                absorb(absorption, noise, target, problem.columns)
            if not factor(problem, noise, variance, work):
                return False
            draw_coefficients(rng, problem, target, noise, variance, work, coef, fitted)
            for g in range(len(laws)):
                span = slice(edges[g], edges[g + 1])
                draw_variances(rng, laws[g], parameters[g], coef[span], variance[span], shared[g])
                if is_spiked(laws[g], parameters[g]):
                    _jump(rng, problem, g, target, noise, state, work.by_row)
            if absorption is not None:
                draw_effects(rng, absorption, coef, fitted)
        if absorption is not None:
            for g in range(len(absorption.effects)):
                total[len(draw) + g] += absorption.effects[g]
        for j in range(width):
            draw[j] = coef[j]
        for g in range(len(laws)):
            distinct = edges[g + 1] - edges[g] if laws[g] >= HORSESHOE else 1
            logs = 0.0
            for j in range(edges[g], edges[g] + distinct):
                logs += math.log(variance[j])
            draw[width + 1 + g] = logs / distinct
        for i in range(len(draw)):
            total[i] += draw[i]
            if len(kept):
                kept[number, i] = draw[i]
    return True


@kernel
def _draw_errors(
    rng: Generator, problem: Problem, tau: float, fitted: Floats, target: Floats, noise: Floats
) -> float:
    """Draw the scale and the mixing variables z, which leave a normal regression of `target`.

    The scale is drawn with z integrated out, so that the two move as one block.
    """
    y, shape, scale = problem.y, problem.noise[0], problem.noise[1]
    rows = len(y)
    if tau == NORMAL_ERRORS:
        for t in range(rows):
            scale += 0.5 * (y[t] - fitted[t]) ** 2
        sigma = scale / rng.standard_gamma(shape + 0.5 * rows)
        for t in range(rows):
            target[t], noise[t] = y[t], sigma
        return sigma
    for t in range(rows):
        residual = y[t] - fitted[t]
        scale += 0.5 * abs(residual) + (tau - 0.5) * residual
    sigma = scale / rng.standard_gamma(shape + rows)
    # The variates come first, so that the arithmetic vectorises.
    for t in range(rows):
        target[t], noise[t] = rng.standard_normal(), rng.random()
    for t in range(rows):
        # This is z / (tau (1 - tau)), whose law does not involve tau.
        z = reciprocal_root(abs(y[t] - fitted[t]), 2.0 * sigma, target[t], noise[t])
        z = max(z, 1e-12 * sigma)
        target[t] = y[t] - (1.0 - 2.0 * tau) * z
        noise[t] = 2.0 * sigma * z
    return sigma


@kernel
def _jump(
    rng: Generator,
    problem: Problem,
    group: int,
    target: Floats,
    noise: Floats,
    state: GibbsState,
    weight: Floats,
) -> None:
    """For each column, propose a variance from the prior with its coefficient integrated out.

    This Metropolis step carries a column into the spike at zero, or out of it, in one move.
    """
    columns, (coef, fitted, variance, shared) = problem.columns, state
    law, given, own = problem.laws[group], problem.parameters[group], shared[group]
    for t in range(len(target)):
        weight[t] = 1.0 / noise[t]
    for j in range(problem.edges[group], problem.edges[group + 1]):
        precision = pull = 0.0
        for t in range(len(target)):
            precision += weight[t] * columns[j, t] ** 2
            pull += weight[t] * columns[j, t] * (target[t] - fitted[t])
        pull += precision * coef[j]
        proposal = prior_variance(rng, law, given, own)
        old, new = 1.0 + precision * variance[j], 1.0 + precision * proposal
        gain = pull**2 * (proposal / new - variance[j] / old) - math.log(new / old)
        if 0.5 * gain > -rng.standard_exponential():
            variance[j] = proposal
            spread = proposal / new
            fresh = spread * pull + math.sqrt(spread) * rng.standard_normal()
            step, coef[j] = fresh - coef[j], fresh
            for t in range(len(target)):
                fitted[t] += step * columns[j, t]
