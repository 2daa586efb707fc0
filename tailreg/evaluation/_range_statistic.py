"""The model confidence set's range test for many models, with the p-values that arch would give.

arch holds draws by models by models, and searches them anew after each elimination. The order of
elimination needs only the variances, so here each pair of models is visited once, last out first.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints


def range_pvalues(losses: Floats, draws: int, block: int, rng: np.random.Generator) -> Floats:
    """A p-value for each column of origins by models. No two may differ by a constant alone."""
    from arch.bootstrap import StationaryBootstrap

    means = losses.mean(axis=0)
    resamples = StationaryBootstrap(block, np.arange(len(losses)), seed=rng).bootstrap(draws)
    # Models by draws.
    errors = np.column_stack([losses[rows].mean(axis=0) - means for (rows,), _ in resamples])
    spread = np.sqrt([((errors - own) ** 2).mean(axis=1) for own in errors])
    np.fill_diagonal(spread, 1.0)
    order, observed = _eliminations((means[:, None] - means) / spread)

    errors, spread = errors[order], spread[np.ix_(order, order)]
    widest, stepwise = np.zeros(draws), np.ones(len(order))
    for step in reversed(range(len(order) - 1)):
        ranges = np.abs(errors[step + 1 :] - errors[step]) / spread[step + 1 :, step, None]
        widest = np.maximum(widest, ranges.max(axis=0))
        stepwise[step] = (widest > observed[step]).mean()
    return np.maximum.accumulate(stepwise)[np.argsort(order)]


def _eliminations(excess: Floats) -> tuple[Ints, Floats]:
    """The models in the order they leave, and the statistic at each step.

    `excess[i, j]` is the t statistic of i's loss over j's. It is overwritten.
    """
    models = np.arange(len(excess))
    np.fill_diagonal(excess, -np.inf)
    rivals, left = excess.argmax(axis=1), models
    order, observed = np.empty(len(models), np.int64), np.empty(len(models))
    for step in models:
        worst = left[excess[left, rivals[left]].argmax()]
        order[step], observed[step] = worst, excess[worst, rivals[worst]]
        left = left[left != worst]
        excess[:, worst] = -np.inf
        unopposed = left[rivals[left] == worst]
        rivals[unopposed] = excess[unopposed].argmax(axis=1)
    return order, observed
