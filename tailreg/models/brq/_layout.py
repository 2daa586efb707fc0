"""How a sample becomes a standardised problem, and how the answer returns to the data's units."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from tailreg._support.checks import listing, suggestion
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import ArgumentError, EstimationError
from tailreg.estimation._estimator import warn_aliased
from tailreg.formula._columns import INTERCEPT, Column
from tailreg.priors import Flat, Prior, unpack
from tailreg.solvers.bayes._problem import FIXED, Mixing, Problem

LINEAR = "linear"
_INTERCEPT_PRIOR = Mixing(FIXED, (1000.0,))
# Columns of unit length that differ by less than this are the same column.
_ALIASED = 1e-9


@dataclass(frozen=True)
class Group:
    """A run of the problem's columns under one law."""

    # LINEAR, a nonlinear term's label, or None for the intercept.
    block: str | None
    width: int
    mixing: Mixing


@dataclass(frozen=True)
class Layout:
    # The design's column behind each of the problem's. An intercept comes first.
    order: Ints
    design_width: int
    centre: Floats
    scale: Floats
    y_centre: float
    # Zero if the target is constant, which leaves nothing uncertain.
    y_scale: float
    groups: tuple[Group, ...]

    @property
    def has_intercept(self) -> bool:
        return self.groups[0].block is None

    @property
    def width(self) -> int:
        return len(self.order)

    def problem(self, y: Floats, X: Floats) -> Problem:
        # One copy, in the order that the kernels want: a tvp block can be very large.
        columns = np.take(X.T, self.order, axis=0)
        columns -= self.centre[:, None]
        columns /= self.scale[:, None]
        groups = [(group.width, group.mixing) for group in self.groups]
        return Problem.build((y - self.y_centre) / (self.y_scale or 1.0), columns.T, groups)

    def coefficients(self, standard: Floats, shift: bool = True) -> Floats:
        """The last axis in the data's units and order. A deviation takes no `shift`."""
        slopes = standard * (self.y_scale / self.scale)
        if self.has_intercept:
            slopes[..., 0] += (shift * self.y_centre - slopes @ self.centre) / self.scale[0]
        return self.scattered(slopes)

    def scattered(self, values: Floats) -> Floats:
        """The last axis in the design's order, with NaN for a column that was dropped."""
        whole = np.full((*values.shape[:-1], self.design_width), np.nan)
        whole[..., self.order] = values
        return whole

    def weights(self, contrast: Floats) -> Floats:
        """What a sum of the data's coefficients, so weighted, puts on the standardised ones."""
        kept = contrast[self.order]
        return (kept - self.centre * kept[0] / self.scale[0]) * (self.y_scale / self.scale)

    def by_block(self, values: Floats) -> dict[str, Floats]:
        """Values for each group (the last axis) as means over each block's columns."""
        means = {}
        for block in dict.fromkeys(g.block for g in self.groups if g.block is not None):
            weights = np.array([g.width * (g.block == block) for g in self.groups])
            means[block] = values @ weights / weights.sum()
        return means


def own_columns(info: tuple[Column, ...], target: Hashable, named: Sequence[str] | None) -> Mask:
    """The linear columns that are own lags: of the named series and terms, or of the target."""
    linear = np.array([column.block is None for column in info], dtype=bool)
    if named is None:
        return linear & np.array([column.series == target for column in info], dtype=bool)
    own = np.zeros(len(info), dtype=bool)
    for name in named:
        found = linear & [name in (c.name, c.identity[0], c.series) for c in info]
        if not found.any():
            terms = [column.name for column in info if column.block is None]
            hint = suggestion(name, terms) or f" They are {listing(terms)}."
            raise ArgumentError(f"own_lags names {name!r}, which is not a linear term.{hint}")
        own |= found
    return own


def lay_out(y: Floats, X: Floats, info: tuple[Column, ...], prior: Prior, own: Mask) -> Layout:
    """Without an intercept nothing is centred, and root mean squares stand in for deviations."""
    blocks = np.array([LINEAR if c.block is None else c.block.term for c in info], dtype=object)
    linear = np.array([c.block is None for c in info], dtype=bool)
    constants = np.flatnonzero(_is_constant(X) & linear & (X[0] != 0))
    first = sorted(constants, key=lambda j: info[j].identity != INTERCEPT.identity)[:1]
    centred = bool(first)
    centre, spread = _centre_and_spread(X, centred)
    y_centre, y_scale = (float(v[0]) for v in _centre_and_spread(y[:, None], centred))

    kept = spread > 0
    flat = isinstance(prior, Flat)
    checked = np.flatnonzero(kept & (linear | flat))
    unit = (X[:, checked] - centre[checked]) / spread[checked] / np.sqrt(len(y))
    kept[checked[_dependent(unit) if flat else _repeated(unit)]] = False
    lost = ~kept & linear
    lost[first] = False
    warn_aliased(info, lost)

    scale = np.where(linear, spread, 1.0)
    law, own_lags_unscaled, own_lags_apart = unpack(prior)
    if own_lags_unscaled and y_scale > 0:
        scale[own] = y_scale
    centre[first], scale[first] = 0.0, X[0, first]
    order, groups = list(first), [Group(None, 1, _INTERCEPT_PRIOR)] if centred else []
    apart = own & own_lags_apart
    for block in dict.fromkeys([LINEAR, *blocks]):
        for own_lags in (True, False):
            members = np.flatnonzero(kept & (blocks == block) & (apart == own_lags))
            if members.size:
                order.extend(members)
                groups.append(Group(block, members.size, law(members.size, own_lags)))
    if not order:
        raise EstimationError(
            "Every column is zero on the training rows, or absorbed by fe(). Keep the intercept, "
            "or add a term that varies."
        )
    place = np.array(order)
    return Layout(place, len(info), centre[place], scale[place], y_centre, y_scale, tuple(groups))


def _is_constant(X: Floats) -> Mask:
    return np.ptp(X, axis=0) <= 1e-13 * np.abs(X[0])


def _centre_and_spread(X: Floats, centred: bool) -> tuple[Floats, Floats]:
    constant = _is_constant(X) & centred
    centre = np.where(constant, X[0], X.mean(axis=0)) if centred else np.zeros(X.shape[1])
    # Dividing by the largest value first keeps the squares in range, whatever the units.
    deviations = X - centre
    size = np.maximum(deviations.max(axis=0), -deviations.min(axis=0)) + np.finfo(float).tiny
    deviations /= size
    squares = np.einsum("ij,ij->j", deviations, deviations)
    return centre, np.where(constant, 0.0, size * np.sqrt(squares / max(len(X) - centred, 1)))


def _repeated(unit: Floats) -> Mask:
    """The columns that equal an earlier one but for sign. Only near ties in a projection can."""
    projection = stream(0).standard_normal(len(unit)) @ unit
    rank = np.argsort(np.abs(projection))
    apart = np.diff(np.abs(projection)[rank]) > 10 * _ALIASED
    repeated = np.zeros(unit.shape[1], dtype=bool)
    if apart.all():
        return repeated
    for tied in np.split(rank, np.flatnonzero(apart) + 1):
        tied = np.sort(tied)
        for i in range(1, len(tied)):
            signed = unit[:, tied[: i + 1]] * np.sign(projection[tied[: i + 1]])
            gaps = np.linalg.norm(signed[:, :i] - signed[:, i:], axis=0)
            repeated[tied[i]] = gaps.min() < _ALIASED
    return repeated


def _dependent(unit: Floats) -> Mask:
    """The columns that earlier ones span. There are fewer columns than rows."""
    dependent = np.zeros(unit.shape[1], dtype=bool)
    while not dependent.all():
        left = np.flatnonzero(~dependent)
        weak = np.abs(np.diag(np.linalg.qr(unit[:, left], mode="r"))) < _ALIASED
        if not weak.any():
            break
        dependent[left[weak.argmax()]] = True
    return dependent
