"""The line search: how many kinks of the loss to pass before its slope turns."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner


@inner
def nearest_kinks(
    nearness: Floats, rate: Floats, weight: Floats, lo: int, hi: int, needed: float, heap: Ints
) -> int:
    """Put in `heap` the fewest nearest rows whose kinks raise the slope by `needed`.

    Returns their number. The farthest, where the move ends, comes first. A row's nearness is one
    over the step that reaches it. Once the heap holds enough, most rows cost one comparison.
    """
    needed = needed if needed > 1e-300 else 1e-300
    size, total, cut = np.int64(0), 0.0, 0.0
    for i in range(np.uint64(lo), np.uint64(hi)):
        if nearness[i] > cut:
            place = size
            size += 1
            while place > 0 and nearness[heap[(place - 1) >> 1]] > nearness[i]:
                heap[place] = heap[(place - 1) >> 1]
                place = (place - 1) >> 1
            heap[place] = i
            total += _rise(weight[i] * rate[i], needed)
            while size > 1:
                rest = total - _rise(weight[heap[0]] * rate[heap[0]], needed)
                if rest < needed:
                    break
                total, size = rest, size - 1
                _replace_top(nearness, heap, size, heap[size])
            if total >= needed:
                cut = nearness[heap[0]]
    return int(size)


@inner
def _rise(kink: float, needed: float) -> float:
    """Capped, so that a huge kink leaves no rounding error in the running total."""
    return abs(kink) if abs(kink) < 2 * needed else 2 * needed


@inner
def _replace_top(nearness: Floats, heap: Ints, size: int, row: int) -> None:
    place, child = np.int64(0), np.int64(1)
    while child < size:
        child += child + 1 < size and nearness[heap[child + 1]] < nearness[heap[child]]
        if nearness[heap[child]] >= nearness[row]:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = row
