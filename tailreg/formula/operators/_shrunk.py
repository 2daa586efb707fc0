"""Markers that tell `rq` to penalise columns, or to take them one at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from tailreg._support import limits
from tailreg._support.checks import one_of, positive_number, switch
from tailreg.errors import ArgumentError
from tailreg.formula._columns import Block, Columns, NonlinearBlock
from tailreg.formula._operator import Operator, register
from tailreg.solvers.penalised._levels import LEVELS

_MOST_PENALTIES = 1000


@dataclass(frozen=True)
class Penalty(Block):
    """lam * (mix * sum|b| + (1 - mix) / (2 sd(y)) * sum b^2) on standardised columns."""

    lam: float | None
    mix: float
    # The multiple of the Belloni-Chernozhukov level, if that sets lam.
    c: float | None = None
    post: bool = False
    # The rule behind that level.
    level: str = "pivotal"
    # The values of lam to search, heaviest first, if the user gave some.
    grid: tuple[float, ...] | None = None
    # False on the columns of a nonlinear block, which come on the scale that suits a penalty.
    rescale: bool = field(default=True, compare=False)

    @property
    def selects(self) -> bool:
        return self.mix > 0

    @property
    def is_searched(self) -> bool:
        return self.lam is None and self.c is None


@dataclass(frozen=True)
class Averaged(Block):
    """One regression for each column."""


@dataclass(frozen=True)
class Marker(Operator):
    """Returns its input, with a block on each column."""

    def __post_init__(self) -> None:
        self.block()

    def block(self) -> Block:
        raise NotImplementedError

    def apply(self, x: Columns, state: Any) -> Columns:
        plain = self.block()
        basis = replace(plain, rescale=False) if isinstance(plain, Penalty) else plain
        info = tuple(
            column._replace(block=basis if isinstance(column.block, NonlinearBlock) else plain)
            for column in x.info
        )
        return Columns(x.values, info, x.present)


def _penalty(label: str, lam: Any, mix: float) -> Penalty:
    """`lam` is one value, several to choose among, or None."""
    if lam is None:
        return Penalty(label, None, mix)
    if isinstance(lam, Iterable) and not isinstance(lam, str):
        values = lam if isinstance(lam, range) else list(lam)
        what = f"The number of penalties in {label}"
        limits.refuse_beyond(len(values), _MOST_PENALTIES, what, "Use a coarser grid.")
        grid = sorted({positive_number(x, f"Each lam in {label}") for x in values}, reverse=True)
        if not grid:
            raise ArgumentError(f"lam in {label} is empty. Leave it out to have it chosen.")
        if len(grid) > 1:
            return Penalty(label, None, mix, grid=tuple(grid))
        lam = grid[0]
    try:
        return Penalty(label, positive_number(lam, f"lam in {label}", zero_allowed=True), mix)
    except ArgumentError as error:
        raise ArgumentError(f"{error} Leave it out to have it chosen.") from None


@register("ridge")
@dataclass(frozen=True)
class RidgeTerm(Marker):
    lam: float | Iterable[float] | None = None

    examples = ("ridge(X)", "ridge(X, lam=5)", "ridge(X, lam=[1, 30])", "ridge(pc(X, 3), x)")

    def block(self) -> Penalty:
        return _penalty(self.site.label, self.lam, 0.0)


@register("lasso")
@dataclass(frozen=True)
class LassoTerm(Marker):
    lam: float | Iterable[float] | None = None
    c: float = 1
    post: bool = False
    level: str = "pivotal"

    examples = (
        "lasso(X, c=0.4)",
        "lasso(X, c=0.4, post=True)",
        "lasso(X, lam=2) + ridge(x, z, 3)",
    )

    def block(self) -> Penalty:
        label = self.site.label
        penalty, c = _penalty(label, self.lam, 1.0), positive_number(self.c, f"c in {label}")
        level = one_of(self.level, LEVELS, "level")
        if self.lam is not None and (c != 1 or level != "pivotal"):
            other = "c" if c != 1 else "level"
            raise ArgumentError(
                f"{label} has both lam and {other}. lam is the whole penalty, and {other} sets the "
                "one that is chosen without it. Give one of them."
            )
        post = switch(self.post, f"post in {label}")
        return replace(penalty, c=c if self.lam is None else None, post=post, level=level)


@register("enet")
@dataclass(frozen=True)
class ElasticNetTerm(Marker):
    lam: float | Iterable[float] | None = None
    mix: float = 0.5

    examples = ("enet(X)", "enet(X, lam=3, mix=0.8)")

    def block(self) -> Penalty:
        label, mix = self.site.label, self.mix
        if isinstance(mix, bool) or not isinstance(mix, Real) or not 0 <= float(mix) <= 1:
            raise ArgumentError(
                f"mix in {label} must be a number from 0 (ridge) to 1 (lasso), not {mix!r}."
            )
        return _penalty(label, self.lam, float(mix))


@register("each")
@dataclass(frozen=True)
class Each(Marker):
    examples = ("each(X)", "each(X) + pc(X)", "each(X) - y")

    def block(self) -> Averaged:
        return Averaged(self.site.label)
