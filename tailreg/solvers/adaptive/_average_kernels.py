"""The loops behind exponential means and bounds. Arrays are periods by series."""

from __future__ import annotations

import math

from tailreg._support.types import Floats
from tailreg.solvers._compile import lean_kernel

# The first values of a series are too few to tell an outlier, and pass unbounded.
_UNBOUNDED = 6


@lean_kernel
def running_mean(values: Floats, decay: float, weights: Floats, out: Floats) -> None:
    for t in range(values.shape[0]):
        for i in range(values.shape[1]):
            value, mean = values[t, i], out[t - 1, i] if t > 0 else math.nan
            if not math.isnan(value):
                weights[i] = decay * weights[i] + 1
                # In this form a constant's mean is exact, and so its deviations are zero.
                mean = value if math.isnan(mean) else mean + (value - mean) / weights[i]
            out[t, i] = mean


@lean_kernel
def running_bounds(values: Floats, reach: float, decay: float, out: Floats) -> None:
    for i in range(values.shape[1]):
        mean = weight = deviation = deviation_weight = last = 0.0
        count = 0
        for t in range(values.shape[0]):
            value = values[t, i]
            if not math.isnan(value):
                if count >= _UNBOUNDED and deviation > 0:
                    value = max(value, min(mean - reach * deviation, last))
                    value = min(value, max(mean + reach * deviation, last))
                if count > 0:
                    deviation_weight = decay * deviation_weight + 1
                    deviation += (abs(value - mean) - deviation) / deviation_weight
                weight = decay * weight + 1
                mean += (value - mean) / weight
                last = values[t, i]
                count += 1
            out[t, i] = value
