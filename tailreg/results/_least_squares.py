"""The least squares fit of a quantile regression's rows and columns, to draw beside it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError
from tailreg.results._coefficients import Coefficients


def least_squares(coefficients: Coefficients) -> pd.Series:
    """By term. It has the fit's weights and effects, and none of its penalties."""
    piece, *others = coefficients.pieces
    if others or coefficients.parts is not None:
        raise ArgumentError(
            "ols=True needs one equation with the same terms at every quantile, which this model "
            "lacks. Leave it out."
        )
    sample, used = piece.sample, ~np.isnan(piece.estimate.coef).all(axis=1)
    data = np.column_stack([sample.y, sample.X[:, used]])
    weights = np.ones(len(data)) if sample.weights is None else sample.weights
    if groups := sample.parts[0].groups:
        data = _within(data, groups.codes[sample.window.train], weights)
    data = data * np.sqrt(weights)[:, None]
    sizes = np.linalg.norm(data[:, 1:], axis=0)
    # The effects absorb a constant.
    varies = sizes > 1e-10 * np.abs(sample.X[:, used]).max(axis=0) * np.sqrt(weights.sum())
    slopes, _, rank, _ = np.linalg.lstsq(data[:, 1:][:, varies] / sizes[varies], data[:, 0], None)
    if rank < varies.sum():
        raise ArgumentError(
            f"Least squares cannot tell {varies.sum()} terms apart on these {len(data)} rows. "
            "Leave ols=True out."
        )
    return pd.Series(slopes / sizes[varies], np.array(piece.names)[used][varies])


def _within(data: Floats, codes: Ints, weights: Floats) -> Floats:
    """Less each group's mean."""
    codes = np.unique(codes, return_inverse=True)[1]
    sums = np.column_stack([np.bincount(codes, weights * column) for column in data.T])
    return data - (sums / np.bincount(codes, weights)[:, None])[codes]
