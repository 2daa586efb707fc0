"""The quantiles of a sample that grows period by period."""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import lean_kernel


def running_quantiles(values: Floats, tau: Floats) -> Floats:
    """Periods by groups by levels, from values that are periods by groups by members.

    Each is of its group's values so far, at place tau * (n + 1) among them; zero while it has none.
    """
    periods, groups, members = values.shape
    out = np.zeros((periods, groups, len(tau)))
    ordered = np.array(np.sort(values, axis=2), np.float64, order="C")
    _merge(ordered, np.array(tau, np.float64), np.empty(periods * members), out)
    return out


@lean_kernel
def _merge(values: Floats, tau: Floats, seen: Floats, out: Floats) -> None:
    for group in range(values.shape[1]):
        count = 0
        for t in range(values.shape[0]):
            new = values.shape[2]
            while new > 0 and math.isnan(values[t, group, new - 1]):
                new -= 1
            old, count = count, count + new
            while new > 0:
                if old > 0 and seen[old - 1] > values[t, group, new - 1]:
                    seen[old + new - 1] = seen[old - 1]
                    old -= 1
                else:
                    seen[old + new - 1] = values[t, group, new - 1]
                    new -= 1
            if count == 0:
                continue
            for j in range(len(tau)):
                place = min(max(tau[j] * (count + 1) - 1, 0.0), count - 1.0)
                below = int(place)
                step = seen[min(below + 1, count - 1)] - seen[below]
                out[t, group, j] = seen[below] + (place - below) * step
