"""The quasi-likelihood against a plain loop, and its derivatives against finite differences."""

import numpy as np
import pytest

from tailreg.solvers.volatility._location_scale import derivatives

POINT = np.array([0.2, -0.4, 0.1, 0.3, 0.25, 0.6])


def problem(gaps, n=83):
    rng = np.random.default_rng(1)
    y, X, S = rng.standard_t(5, n), rng.normal(size=(n, 2)), rng.normal(size=(n, 2))
    y[gaps] = np.nan
    return y, X, S


def plain_losses(y, X, S, point, lag):
    (a, b), g = point[-2:], S @ point[2:4]
    square, v = ((y - X @ point[:2]) / np.exp(g)) ** 2, np.ones(len(y))
    for t in range(lag, len(y)):
        news = v[t - lag] if np.isnan(y[t - lag]) else square[t - lag]
        v[t] = 1 - a - b + a * news + b * v[t - 1]
    known = ~np.isnan(y)
    return (g + (np.log(v) + square / v) / 2)[known], (g + np.log(v) / 2)[known]


def differences(function, step=1e-6):
    moves = step * np.eye(len(POINT))
    return np.array([function(POINT + m) - function(POINT - m) for m in moves]).T / (2 * step)


@pytest.mark.parametrize("lag", [1, 3, 12, 100])
@pytest.mark.parametrize("gaps", [[], [5, 30, 31, 32, 33, 81]])
def test_loss_and_derivatives(lag, gaps):
    data = problem(gaps)
    found = derivatives(*data, POINT, lag)
    assert found.loss == pytest.approx(plain_losses(*data, POINT, lag)[0].sum(), rel=1e-12)
    scores = differences(lambda point: plain_losses(*data, point, lag)[0])
    log_sd = differences(lambda point: plain_losses(*data, point, lag)[1])
    hessian = differences(lambda point: derivatives(*data, point, lag).gradient)
    np.testing.assert_allclose(found.scores, scores, atol=1e-6)
    np.testing.assert_allclose(found.gradient, scores.sum(axis=0), atol=1e-6)
    np.testing.assert_allclose(found.log_sd, log_sd, atol=1e-7)
    np.testing.assert_allclose(found.hessian, hessian, atol=1e-5)


def test_extreme_scales_keep_their_digits():
    data, point = problem([], n=2000), POINT * [1, 1, 50, 0, 1, 1]
    expected = plain_losses(*data, point, 1)[0].sum()
    assert derivatives(*data, point, 1).loss == pytest.approx(expected, rel=1e-11)
