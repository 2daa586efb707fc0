"""Lags whose coefficients lie on a polynomial."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.checks import counted, whole_number
from tailreg._support.types import Floats
from tailreg.errors import FormulaError
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import Operator, register

# A column of a faster series, such as midas(x, 13)[2].
_NUMBERED = re.compile(r"(.*)\[(\d+)\]", re.DOTALL)


@register("almon")
@dataclass(frozen=True)
class Almon(Operator):
    """Almon (1965), with a polynomial for each series of the block.

    Column [0] is the mean of the lags, so its coefficient is the sum of theirs. The others weigh
    them by orthogonal polynomials in the lag.
    """

    degree: int = 2

    examples = (
        "almon(lag(x, 0:5))",
        "almon(midas(monthly, 6), 1)",
        "almon(lag(pc(X, 2), 0:3), degree=1)",
    )
    takes_several = False

    def apply(self, x: Columns, state: Any) -> Columns:
        degree, label = whole_number(self.degree, "almon's degree", 0), self.site.label
        series = _lags_by_series(x)
        values, info = [], []
        for name, lags in series.items():
            if len(lags) <= degree:
                raise FormulaError(
                    f"{label} needs at least {degree + 1} lags of each series, and has "
                    f"{counted(len(lags), 'lag')} of {name}. Give it a block such as lag(x, 0:11) "
                    "or midas(x, 13), or lower the degree."
                )
            places = list(lags.values())
            values.append(x.values[:, places] @ _weights(list(lags), degree))
            inputs = [x.info[i] for i in places]
            stem = label if len(series) == 1 else f"{label}[{name}]"
            info += [
                Column.derived(f"{stem}[{power}]", inputs, in_set=inputs[0].in_set)
                for power in range(degree + 1)
            ]
        return Columns(np.hstack(values), tuple(info), x.present)


def _lags_by_series(x: Columns) -> dict[Hashable, dict[int, int]]:
    """For each series, the column that holds each of its lags."""
    counts = Counter(column.identity[0] for column in x.info)
    series: dict[Hashable, dict[int, int]] = {}
    for i, column in enumerate(x.info):
        name, lag = column.identity
        if counts[name] == 1 and (numbered := _NUMBERED.fullmatch(str(name))):
            name, lag = numbered[1], int(numbered[2])
        series.setdefault(name, {})[lag] = i
    return series


def _weights(lags: list[int], degree: int) -> Floats:
    """Lags by polynomials. Each has a mean square of 1/n², and a positive leading term."""
    scaled = 2 * (np.array(lags) - min(lags)) / max(max(lags) - min(lags), 1) - 1
    basis, triangle = np.linalg.qr(np.polynomial.legendre.legvander(scaled, degree))
    return basis * np.sign(np.diag(triangle)) / np.sqrt(len(lags))
