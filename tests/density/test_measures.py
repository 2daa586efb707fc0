"""Every kind is a proper density, and its measures equal numerical integrals."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import tailreg as tr
from tailreg.density._density import residual_density

TAU = np.array([0.05, 0.25, 0.75, 0.95])
GRID = np.arange(1, 20) / 20
SKEWED = np.array([-3, 0.4, 3.4, 5.1])
KINDS = ["skewt", "kernel", "interp"]
CASES = {
    **{kind: tr.fit_density(TAU, SKEWED, kind) for kind in KINDS},
    **{f"{kind}-extreme": tr.fit_density(TAU, [-15, 1, 2, 2.1], kind) for kind in KINDS},
    "two-humps": tr.fit_density(GRID, GRID + 8 * (GRID > 0.2), "kernel"),
    "residual": residual_density(np.random.default_rng(0).standard_t(4, 80), 1.0, 2.0),
}


def integral(d, function, low=-np.inf, high=np.inf):
    """Of function(x)·pdf(x), by a fine trapezoid rule on an asinh scale."""
    knots = [x for x in (-15, -3, 0.4, 1, 2, 2.1, 3.4, 5.1) if low < x < high]
    cuts = np.arcsinh(np.clip([low, *knots, high], -1e12, 1e12))
    total = 0.0
    for start, end in pairwise(cuts):
        t = np.linspace(-3, 3, 1501)
        inner = np.pi / 2 * np.sinh(t)
        u = (start + end) / 2 + (end - start) / 2 * np.tanh(inner)
        weight = (end - start) * np.pi / 4 * np.cosh(t) / np.cosh(inner) ** 2 * np.cosh(u)
        total += integrate.trapezoid(function(np.sinh(u)) * d.pdf(np.sinh(u)) * weight, t)
    return total


@pytest.fixture(params=CASES)
def d(request):
    return CASES[request.param]


def test_the_pdf_integrates_to_the_cdf(d):
    assert integral(d, np.ones_like) == pytest.approx(1, abs=1e-8)
    assert integral(d, np.ones_like, high=0.7) == pytest.approx(d.cdf(0.7), abs=1e-8)


def test_ppf_inverts_the_cdf(d):
    p = np.concatenate([[1e-100, 1e-9], np.linspace(0.001, 0.999, 97), [1 - 1e-9]])
    np.testing.assert_allclose(d.cdf(d.ppf(p)), p, rtol=1e-8)


def test_moments(d):
    assert d.mean() == pytest.approx(integral(d, lambda x: x), abs=1e-7)
    if np.isfinite(d.std()):
        assert d.std() ** 2 == pytest.approx(integral(d, lambda x: (x - d.mean()) ** 2), rel=1e-7)


@pytest.mark.parametrize("p", [0.01, 0.3, 0.98])
@pytest.mark.filterwarnings("ignore:.*tail.s probability")
def test_tail_means(d, p):
    below, above = d.ppf(p), d.ppf(1 - p)
    assert d.shortfall(p) == pytest.approx(integral(d, lambda x: x, high=below) / p, rel=1e-7)
    assert d.longrise(p) == pytest.approx(integral(d, lambda x: x, low=above) / p, rel=1e-7)


def test_draws_follow_the_cdf(d):
    assert stats.kstest(d.rvs(5000, seed=3), d.cdf).pvalue > 0.001


def test_the_ends_of_the_domain(d):
    np.testing.assert_array_equal(d.ppf([0, 1, np.nan]), [-np.inf, np.inf, np.nan])
    np.testing.assert_allclose(d.cdf([-np.inf, -1e308, 1e308, np.inf]), [0, 0, 1, 1], atol=1e-14)
    np.testing.assert_array_equal(d.pdf([-np.inf, 1e308, np.nan]), [0, 0, np.nan])
    assert d.shortfall(1) == d.longrise(1) == d.mean()
    assert np.isfinite(d.logpdf([-1e4, 1e4])).all()


@pytest.mark.parametrize("reference", ["skewt", "skewt-extreme"])
def test_entropy_is_the_integral_on_each_side_of_the_median(d, reference):
    g, median = CASES[reference], d.ppf(0.5)

    def ratio(x):
        return d.logpdf(x) - g.logpdf(x)

    expected = [integral(d, ratio, high=median), integral(d, ratio, low=median)]
    np.testing.assert_allclose(d.entropy(g), expected, atol=1e-6)


def test_entropy_of_two_normals_and_of_a_density_with_itself(d):
    f, g = (tr.fit_density(TAU, stats.norm.ppf(TAU, *s), "interp") for s in [(0, 2), (1, 1)])
    divergence, tilt = np.log(1 / 2) + (4 + 1) / 2 - 1 / 2, 2 / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(f.entropy(g), [divergence / 2 + tilt, divergence / 2 - tilt])
    assert d.entropy(d).tolist() == [0, 0]


def test_entropy_of_a_heavy_tail_against_a_normal():
    normal = tr.fit_density(TAU, stats.norm.ppf(TAU), "interp")
    heavy = tr.fit_density(TAU, stats.t.ppf(TAU, 2.2))
    expected = (np.log(2 * np.pi) + stats.t.var(2.2)) / 2 - stats.t.entropy(2.2)
    assert heavy.entropy(normal).sum() == pytest.approx(expected, rel=1e-5)
    assert CASES["skewt-extreme"].entropy(normal)["downside"] == np.inf


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("shift", "unit"), [(0, 1e-9), (5e12, 1e9), (3, 1e200)])
def test_free_of_units(kind, shift, unit):
    plain, moved = CASES[kind], tr.fit_density(TAU, shift + unit * SKEWED, kind)
    for measure in ("ppf", "shortfall", "longrise"):
        values = (getattr(moved, measure)([0.01, 0.4]) - shift) / unit
        np.testing.assert_allclose(values, getattr(plain, measure)([0.01, 0.4]), rtol=1e-8)
    assert moved.std() / unit == pytest.approx(plain.std(), rel=1e-8)


def test_the_kernel_is_scipys_with_silvermans_bandwidth():
    quantiles = stats.t.ppf(GRID, 2) + GRID**3
    d, sd, x = tr.fit_density(GRID, quantiles, "kernel"), quantiles.std(ddof=1), [-4, 0, 1.5]
    width = 0.9 * min(sd, stats.iqr(quantiles) / 1.34) * 19**-0.2
    assert d.params["bandwidth"] == pytest.approx(width)
    np.testing.assert_allclose(d.pdf(x), stats.gaussian_kde(quantiles, width / sd)(x))
    given = tr.fit_density(GRID, quantiles, "kernel", bandwidth=0.2)
    np.testing.assert_allclose(given.pdf(x), stats.gaussian_kde(quantiles, 0.2 / sd)(x))


def test_crowded_levels_do_not_pull_the_kernel():
    tau = np.union1d(GRID, np.arange(51, 200) / 1000)
    assert abs(tr.fit_density(tau, stats.norm.ppf(tau), "kernel", bandwidth=0.3).mean()) < 0.06


def test_residuals_are_shifted_and_scaled():
    z, x = np.random.default_rng(1).normal(size=60), np.array([-2.0, 3, 9])
    d = residual_density(z, 3.0, 2.0)
    peer = stats.gaussian_kde(z, d.params["bandwidth"] / 2 / z.std(ddof=1))
    np.testing.assert_allclose(d.pdf(x), peer((x - 3) / 2) / 2)


def test_interp_passes_through_any_quantiles_and_increases():
    quantiles = np.exp(2 * np.random.default_rng(2).normal(size=(50, 19))).cumsum(axis=1)
    d = tr.fit_density(GRID, quantiles, "interp")
    np.testing.assert_allclose(d.ppf(GRID), d.params, rtol=1e-12)
    assert (np.abs(d.params - quantiles).max(axis=1) <= 1e-4 * np.ptp(quantiles, axis=1)).all()
    assert (np.diff(d.ppf(np.linspace(0.001, 0.999, 2000))) > 0).all()
    np.testing.assert_allclose(CASES["interp"].ppf(TAU), SKEWED)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("quantiles", [[0, 0, 0, 0, 1], [-1, 0, 0, 0, 1], [0, 1, 1, 1, 1]])
def test_ties_still_give_a_density(kind, quantiles):
    d, p = tr.fit_density([0.05, 0.25, 0.5, 0.75, 0.95], quantiles, kind), [0.01, 0.4, 0.99]
    np.testing.assert_allclose(d.cdf(d.ppf(p)), p, rtol=1e-7)
    assert np.isfinite(d.logpdf([-1, 0, 2])).all()
    assert kind != "interp" or "Tied" in d.notes[0]
