"""Splitting the quantile of a model that has no coefficients among its terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import permutations

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.estimation._specification import Piece

# Up to this many terms, every order of them is taken.
_MOST_EXACT = 6
# Beyond it, about this many predictions are made.
_PREDICTIONS = 256


def shapley_split(
    piece: Piece, y: Floats, rows: Ints, j: int, terms: Sequence[str | None]
) -> tuple[Floats, dict[str, Floats]]:
    """The jth quantile with every column at its mean, and what each term adds.

    A term's part is the step when it moves from its mean to its value, averaged over the orders in
    which the terms can move. `terms` has each column's term, and None for a constant.
    """
    parts, train = piece.sample.parts, piece.sample.window.train
    names = [name for name in dict.fromkeys(terms) if name is not None]
    places = np.array([-1 if name is None else names.index(name) for name in terms])
    owners = np.split(places, np.cumsum([x.width for x in parts])[:-1])

    @cache
    def quantile(moved: frozenset[int]) -> Floats:
        mixed = tuple(
            x.with_values(np.where(np.isin(own, list(moved)), x.values, x.values[train].mean(0)))
            for x, own in zip(parts, owners, strict=True)
        )
        return piece.estimate.predict(mixed, y, rows, True)[:, j]

    orders, shares = _orders(len(names), piece.sample.seed), np.zeros((len(names), len(rows)))
    for order in orders:
        path = [quantile(frozenset(order[:k])) for k in range(len(order) + 1)]
        shares[order] += np.diff(path, axis=0) / len(orders)
    return quantile(frozenset()), dict(zip(names, shares, strict=True))


def _orders(count: int, seed: int) -> list[list[int]]:
    if count <= _MOST_EXACT:
        return list(map(list, permutations(range(count))))
    rng = stream(seed)
    drawn = [rng.permutation(count).tolist() for _ in range(math.ceil(_PREDICTIONS / count / 2))]
    # With each order reversed too, interactions of two terms are shared exactly.
    return [*drawn, *(order[::-1] for order in drawn)]
