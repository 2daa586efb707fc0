import numpy as np
import pytest
from numpy.testing import assert_allclose

from tailreg.solvers.simplex._quantile import solve
from tailreg.solvers.simplex._resamples import solve_resamples


@pytest.mark.parametrize("kind", ["smooth", "stepped", "rare", "scaled", "perfect", "heavy"])
@pytest.mark.parametrize(("rows", "columns"), [(9, 2), (40, 1), (150, 4), (90, 12)])
def test_a_resample_gets_the_fit_of_its_repeated_rows(kind, rows, columns):
    rng = np.random.default_rng(rows)
    X = np.column_stack([np.ones(rows), rng.normal(size=(rows, columns - 1))])
    y = X.sum(axis=1) + rng.standard_t(1 if kind == "heavy" else 9, rows) * (kind != "perfect")
    if kind == "stepped":
        X, y = X.round(), y.round()
    elif kind == "rare":
        X[2:, -1] = 0
    elif kind == "scaled":
        X, y = X * np.logspace(-6, 8, columns), y * 1e-9
    places, tau = (
        np.arange(rows) // 3 if rows > 100 else np.arange(rows),
        np.array([0.02, 0.5, 0.8]),
    )
    size = places.max() + 1
    times = rng.multinomial(size, np.full(size, 1 / size), 40)
    found, unit = (
        solve_resamples(y, X, times, places, tau),
        np.abs(X).max(axis=0)[:, None] / np.abs(y).max(),
    )
    for coef, own in zip(found, times, strict=True):
        drawn = np.arange(rows).repeat(own[places])
        assert_allclose(coef * unit, solve(y[drawn], X[drawn], tau) * unit, atol=1e-7)
