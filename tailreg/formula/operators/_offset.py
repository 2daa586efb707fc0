"""A term whose coefficient is one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tailreg.errors import FormulaError
from tailreg.formula._columns import Columns
from tailreg.formula._operator import Operator, register


@register("offset")
@dataclass(frozen=True)
class Offset(Operator):
    """As in R: the model is fitted to the target less x, and x is added to what it predicts."""

    examples = ("offset(x)", "pc(X) + offset(lag(z)) + offset(I(x / 2))")

    def apply(self, x: Columns, state: Any) -> Columns:
        if x.width != 1:
            raise FormulaError(f"{self.site.label} takes one series. Write a term for each.")
        return Columns.complete(x.values, x.marked(in_set=False).info)
