"""The skew-t against R's sn, and its least-squares fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import tailreg as tr
from tailreg.density._skewt import SkewT, mode, quantile

TAU = np.array([0.05, 0.25, 0.75, 0.95])


def skewt(location, scale, shape, df):
    values = np.broadcast_arrays(location, scale, shape, df)
    return SkewT(*(np.reshape(value, (-1, 1)).astype(float) for value in values))


def test_matches_sn():
    r = pd.read_csv(Path(__file__).with_name("sn_reference.csv"))
    family, x = skewt(0, 1, r["shape"], r["df"]), r[["ppf"]].to_numpy()
    np.testing.assert_allclose(np.exp(family.logpdf(x))[:, 0], r["pdf"], rtol=1e-9)
    np.testing.assert_allclose(family.cdf(x)[:, 0], r["cdf"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(family.ppf(r[["p"]].to_numpy()), x, rtol=0, atol=1e-9)


def test_without_skew_it_is_students():
    p = np.array([[1e-12, 0.01, 0.5, 0.8]])
    np.testing.assert_allclose(stats.t.cdf(skewt(1, 2, 0, 3.7).ppf(p), 3.7, 1, 2), p, rtol=1e-9)


@pytest.mark.parametrize(("shape", "df"), [(30, 100), (30, 2), (2, 7.5), (-30, 2.2)])
def test_far_tails_keep_their_relative_precision(shape, df):
    family = skewt(0, 1, shape, df)

    def height(u):
        return np.exp(family.logpdf(np.sinh([[u]])))[0, 0] * np.cosh(u)

    end = np.arcsinh(family.ppf(np.array([[1e-14]]))[0, 0])
    cuts = [(end - 30, end - 1), (end - 1, end)]
    mass = sum(integrate.quad(height, *cut, epsabs=0, epsrel=1e-10)[0] for cut in cuts)
    assert mass == pytest.approx(1e-14, rel=1e-8, abs=0)


@pytest.mark.parametrize("tau", [TAU, np.arange(1, 20) / 20, np.array([0.01, 0.1, 0.5, 0.9])])
def test_its_own_quantiles_give_back_its_parameters(tau):
    rng = np.random.default_rng(0)
    truth = np.column_stack(
        [
            rng.normal(size=100),
            rng.uniform(0.2, 5, 100),
            np.sinh(rng.uniform(-3, 3, 100)),
            1 / rng.uniform(0.011, 0.49, 100),
        ]
    )
    quantiles = skewt(*truth.T).ppf(np.tile(tau, (100, 1)))
    fitted = tr.fit_density(tau, quantiles)
    np.testing.assert_allclose(fitted.ppf(tau), quantiles, rtol=0, atol=1e-8)
    np.testing.assert_allclose(fitted.params, truth, rtol=1e-5, atol=1e-6)
    assert fitted.notes == []


@pytest.mark.parametrize("pinned", [None, 0.3])
def test_no_point_of_a_fine_grid_fits_better(pinned):
    quantiles = np.sort(np.random.default_rng(1).standard_t(3, (300, 4)), axis=1)
    fitted = tr.fit_density(TAU, quantiles, mode=pinned)
    loss = ((fitted.ppf(TAU).to_numpy() - quantiles) ** 2).sum(axis=1)
    axes = np.sinh(np.linspace(-1, 1, 150) * np.arcsinh(30)), np.geomspace(2, 100, 30)
    shape, df = (axis.reshape(-1, 1) for axis in np.meshgrid(*axes))
    z = quantile(TAU, shape, df)
    z -= z.mean(axis=1, keepdims=True) if pinned is None else mode(shape, df)
    y = quantiles - (quantiles.mean(axis=1, keepdims=True) if pinned is None else pinned)
    explained = (y @ z.T / np.linalg.norm(z, axis=1)).max(axis=1) ** 2
    assert (loss <= (y**2).sum(axis=1) - explained + 1e-10).all()


def test_a_search_over_all_four_parameters_agrees():
    tau, quantiles = np.array([0.05, 0.25, 0.5, 0.75, 0.95]), [-3.1, 0.7, 2.3, 3.4, 5.2]
    search = optimize.least_squares(
        lambda theta: skewt(*theta).ppf(tau[None])[0] - quantiles,
        [2, 2, -0.5, 5],
        bounds=([-np.inf, 0, -30, 2], [np.inf, np.inf, 30, 100]),
        xtol=1e-13,
        ftol=1e-13,
    )
    np.testing.assert_allclose(tr.fit_density(tau, quantiles).params, search.x, rtol=1e-4)


@pytest.mark.parametrize("pinned", [-20, 1.0, 2.5, 9])
def test_the_pinned_mode_is_the_highest_point(pinned):
    d = tr.fit_density(TAU, [-3, 0.8, 3.4, 5], mode=pinned)
    top = optimize.minimize_scalar(lambda x: -d.logpdf(x), (pinned - 1, pinned + 1), tol=1e-10)
    assert top.x == pytest.approx(pinned, abs=1e-5)


def test_pinning_a_free_fit_at_its_own_mode_changes_nothing():
    free = tr.fit_density(TAU, [-3, 0.8, 3.4, 5])
    top = optimize.minimize_scalar(lambda x: -free.logpdf(x), (0, 4), tol=1e-12).x
    pinned = tr.fit_density(TAU, [-3, 0.8, 3.4, 5], mode=top)
    np.testing.assert_allclose(pinned.params, free.params, rtol=1e-5)


def test_bounds_that_bind_are_noted():
    d = tr.fit_density(TAU, [-15, 1, 2, 2.1])
    assert d.params[["shape", "df"]].tolist() == [-30, 2]
    assert d.std() == np.inf
    for words in ("shape is at its bound", "lower bound of 2", "misses a quantile"):
        assert words in " ".join(d.notes)
    assert "upper bound of 100" in tr.fit_density(TAU, stats.norm.ppf(TAU)).notes[0]
