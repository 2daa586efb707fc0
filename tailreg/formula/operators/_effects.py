"""Fixed effects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.checks import positive_number
from tailreg.errors import FormulaError
from tailreg.formula._columns import Columns, Groups
from tailreg.formula._operator import Operator, register
from tailreg.formula.operators._classic import Categorical


@register("fe")
@dataclass(frozen=True)
class FixedEffects(Operator):
    """An intercept for each level of x. `lam` shrinks them to a common one (Koenker 2004)."""

    lam: float | None = None

    examples = ("fe(regime)", "x + fe(regime, lam=2)")
    takes_categories = True

    def apply(self, x: Columns, state: Any) -> Columns:
        label = self.site.label
        lam = 0.0 if self.lam is None else positive_number(self.lam, f"lam in {label}", True)
        if x.width != 1:
            raise FormulaError(
                f"{label} takes one column of labels. Enter others as C(x), which shows in params."
            )
        coded = Categorical(site=self.site).apply(x, None)
        assert coded.categories is not None
        codes = np.nan_to_num(coded.values[:, 0], nan=-1).astype(np.int64)
        groups = Groups(label, lam, coded.categories.levels, codes)
        return Columns(coded.values, coded.marked(block=groups).info, x.present, groups=groups)
