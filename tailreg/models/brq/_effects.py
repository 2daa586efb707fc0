"""fe() in a Bayesian quantile regression: what the sampler sees, and its effects in data units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.estimation._estimator import Effects, Sample
from tailreg.formula._columns import Groups
from tailreg.solvers.effects._within import within


@dataclass(frozen=True)
class Levels:
    groups: Groups
    # The levels that have training rows, and each row's place among them.
    present: Ints
    codes: Ints
    # The target and the columns. Under unshrunk effects they have lost each level's `means`, so
    # that the prior's scale is that of the variation within levels.
    y: Floats
    X: Floats
    means: Floats

    @classmethod
    def of(cls, sample: Sample) -> Levels | None:
        groups = sample.parts[0].groups
        if groups is None:
            return None
        present, codes = np.unique(groups.codes[sample.window.train], return_inverse=True)
        both = np.column_stack([sample.y, sample.X])
        means = np.zeros((len(present), both.shape[1]))
        if groups.lam == 0:
            both, means = within(both, codes)
        return cls(groups, present, codes, both[:, 0], both[:, 1:], means)

    def effects(self, coef: Floats, found: Floats) -> Effects:
        """`found` is levels by quantiles, in the units of `y`."""
        taken = self.means[:, :1] - self.means[:, 1:] @ np.nan_to_num(coef)
        return Effects.of(self.groups, self.present, found + taken)
