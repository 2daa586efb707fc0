"""What every kind of density provides, for many origins at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import TypeVar

import numpy as np

from tailreg._support.types import Floats, Ints

_F = TypeVar("_F", bound="Family")

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """n densities. Each field has a row for each, and so has each argument, which is finite."""

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def ppf(self, p: Floats) -> Floats: ...

    @abstractmethod
    def shortfall(self, p: Floats) -> Floats:
        """The mean below the p-quantile."""

    @abstractmethod
    def mean(self) -> Floats: ...

    @abstractmethod
    def std(self) -> Floats: ...

    @abstractmethod
    def mirrored(self) -> Family:
        """The densities of -X, through which an upper tail keeps its precision."""

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return self.ppf(np.maximum(rng.random(shape), 2.0**-54))

    def landmarks(self) -> Floats:
        """Points where a density turns or has a kink, at which a quadrature should break."""
        return self.mean()

    def take(self: _F, rows: Ints | slice) -> _F:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})


@cache
def legendre(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def increasing_root(
    gap_and_slope: Callable[[Floats, Ints], tuple[Floats, Floats]],
    start: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """Roots of increasing functions of order one, by Newton's method inside a bracket.

    The function gets the unsettled points and their flat positions. Each root stops by itself,
    so none depends on which others were asked for.
    """
    shape = np.shape(start)
    low, high = (np.broadcast_to(end, shape).flatten() for end in (low, high))
    x = np.clip(np.ravel(start), low, high)
    last_move, active = 2 * (high - low), np.arange(x.size)
    for _ in range(200):
        if not active.size:
            break
        here = x[active]
        with np.errstate(all="ignore"):
            gap, slope = gap_and_slope(here, active)
            step = np.where(gap == 0, 0, gap / slope)
        below = low[active] = np.where(gap < 0, here, low[active])
        above = high[active] = np.where(gap > 0, here, high[active])
        new, size = here - step, 1 + np.abs(here)
        settled = (np.abs(step) <= 1e-10 * size) & np.isfinite(slope)
        trusted = settled | ((new >= below) & (new <= above) & (np.abs(step) < last_move[active]))
        x[active] = np.where(trusted, new, (below + above) / 2)
        last_move[active] = 0.75 * np.abs(x[active] - here)
        active = active[~settled & (above - below > 1e-15 * size)]
    return x.reshape(shape)
