"""brq's numbers against numerical integration, a simulated truth, and the other method."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.signal import lfilter

import tailreg as tr
from tailreg.stats._mixing import mixing

# Both methods get the same options.
pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect with method=")

NAMES = [kind.name for kind in tr.priors.Prior.__subclasses__()]
VARIANCES = np.geomspace(1e-60, 1e5, 1500)


def mixture(log_density):
    """The distribution function of a normal whose variance has this density."""
    weights = special.softmax(log_density(VARIANCES) + np.log(VARIANCES))
    return lambda b: special.ndtr(b[:, None] / np.sqrt(VARIANCES)) @ weights


def integrated(y, x, tau, slope_cdf):
    """The intercept's, the slope's and the scale's values on a grid, and the posterior's mass."""
    zy, zx = (y - y.mean()) / y.std(ddof=1), (x - x.mean()) / x.std(ddof=1)
    a, edges = np.linspace(-2.5, 1.5, 240)[:, None], np.linspace(-1.5, 2, 282)
    b = (edges[1:] + edges[:-1]) / 2
    u = zy - a[..., None] - b[:, None] * zx
    # The scale is inverse gamma given the coefficients, so it integrates out.
    shape, rate = 0.01 + len(y), 0.01 + np.sum(u * (tau - (u < 0)), axis=2)
    mass = special.softmax(-shape * np.log(rate) - a**2 / 2000) * np.diff(slope_cdf(edges))
    slope = np.broadcast_to(b * y.std() / x.std(), mass.shape)
    intercept = y.mean() + y.std(ddof=1) * a - slope * x.mean()
    return intercept, slope, y.std(ddof=1) * rate / (shape - 1), mass / mass.sum()


SLOPE_PRIORS = {
    "flat": stats.norm(0, 1000).cdf,
    "minnesota": stats.norm(0, 0.1).cdf,
    "minnesota-est": stats.laplace(0, np.sqrt(0.02)).cdf,
    "ridge": stats.t(0.02).cdf,
    # The product of two half-Cauchys has the density log(s) / (s² - 1).
    "horseshoe": mixture(lambda v: np.log(np.log(v) / (v - 1) / np.sqrt(v))),
    "lasso": mixture(lambda v: -1.01 * np.log(0.01 + v / 2)),
    "normal-gamma": mixture(lambda v: -0.9 * np.log(v) - 0.11 * np.log(0.01 + 0.05 * v)),
    "adaptive-lasso": mixture(lambda v: -1.1 * np.log(0.1 + v / 2)),
}


@pytest.mark.parametrize("prior", SLOPE_PRIORS)
def test_two_coefficients_against_numerical_integration(prior):
    rng = np.random.default_rng(0)
    x = 5 + 3 * rng.standard_normal(30)
    y = 10 + 0.8 * x + 4 * rng.standard_normal(30)
    fit = tr.brq("y ~ x", pd.DataFrame({"y": y, "x": x}), 0.25, prior=prior, draws=60_000, n_jobs=1)
    intercept, slope, scale, mass = integrated(y, x, 0.25, SLOPE_PRIORS[prior])
    ess, bounds = fit.diagnostics().ess[0.25], fit.conf_int(alpha=0.2).to_numpy()
    for j, values in enumerate([intercept, slope]):
        mean = np.sum(mass * values)
        std = np.sqrt(np.sum(mass * (values - mean) ** 2))
        assert fit.params.iloc[j, 0] == pytest.approx(mean, abs=4 * std / np.sqrt(ess.iloc[j]))
        assert fit.bse.iloc[j, 0] == pytest.approx(std, rel=0.03)
    assert [mass[intercept < end].sum() for end in bounds[0]] == pytest.approx(
        [0.1, 0.9], abs=0.015
    )
    assert fit.scale[0.25] == pytest.approx(np.sum(mass * scale), rel=0.005)


def test_an_own_lag_has_the_minnesota_variance_in_the_data_units():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"y": np.convolve(rng.standard_normal(36), np.ones(3), "valid")})
    fit = tr.brq("y_h4 ~ y", data, 0.25, prior="minnesota", draws=40_000, se="posterior", n_jobs=1)
    x, y = data["y"].to_numpy()[:-4], data["y"].rolling(4).mean().to_numpy()[4:]
    _, slope, _, mass = integrated(y, x, 0.25, stats.norm(0, 0.2 * x.std() / y.std()).cdf)
    assert fit.params.loc["y", 0.25] == pytest.approx(np.sum(mass * slope), abs=0.005)


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
@pytest.mark.parametrize("prior", NAMES)
def test_variational_forecasts_are_close_to_the_sampler_s(prior):
    """Close beside the distance of either from the truth."""
    sim = tr.simulate("sparse", "y2", n=300, width=5)
    # This prior's gap is 97% of the bound, so the chain's own error must be small.
    draws = 200_000 if prior == "normal-gamma" else 3000
    fits = [
        tr.brq(sim.formula, sim.train, [0.1, 0.5], prior=prior, method=m, draws=draws, n_jobs=1)
        for m in ("vb", "gibbs")
    ]
    quick, exact = (fit.predict(sim.test, rearrange=False) for fit in fits)
    gap = np.sqrt(((quick - exact) ** 2).mean())
    assert (gap < 0.1 * sim.train["y"].std()).all()
    # Under this prior's sharp spike the approximation picks columns, where the sampler averages.
    if prior != "dirichlet-laplace":
        assert (gap < 0.5 * sim.forecast_error(fits[1]) / np.sqrt(len(sim.test))).all()


@pytest.mark.parametrize("method", ["gibbs", "vb"])
def test_a_long_sample_gives_the_true_quantiles_and_their_sampling_errors(method):
    sim, tau = tr.simulate("dense", n=4000, holdout=0, width=1), np.array([0.1, 0.5])
    options = {"prior": "flat", "method": method, "draws": 2500, "burn": 200, "n_jobs": 1}
    fit = tr.brq(sim.formula, sim.train, tau, se="sandwich", **options)
    std = np.sqrt(tau * (1 - tau) / 4000) / stats.norm.pdf(stats.norm.ppf(tau))
    assert (np.abs(fit.params - sim.coefficients(tau)) < 3.5 * std).all(axis=None)
    assert (fit.bse / std).to_numpy().mean() == pytest.approx(1, abs=0.15)


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
@pytest.mark.parametrize("method", ["gibbs", "vb"])
def test_the_sandwich_covers_where_the_posterior_does_not(method):
    covered = {"posterior": [], "sandwich": []}
    for seed in range(50):
        sim = tr.simulate("dense", n=200, holdout=0, width=2, seed=seed)
        fit = tr.brq("y ~ .", sim.train, 0.1, prior="flat", method=method, draws=800, burn=200)
        truth = sim.coefficients(0.1)[0.1].to_numpy()
        for se, record in covered.items():
            lower, upper = fit.conf_int(alpha=0.1, se=se).to_numpy().T
            record.extend((lower < truth) & (truth < upper))
    assert np.mean(covered["posterior"]) < 0.76
    assert 0.82 < np.mean(covered["sandwich"]) < 0.97


@pytest.mark.parametrize("phi", [0.0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression(phi):
    draws = lfilter([1], [1, -phi], np.random.default_rng(0).normal(size=(2, 10_000, 40)), axis=1)
    rhat, effective = mixing(draws)
    assert effective.mean() == pytest.approx(20_000 * (1 - phi) / (1 + phi), rel=0.05)
    assert rhat.max() < 1.01


def test_r_hat_sees_chains_apart_and_a_chain_that_drifts():
    noise = np.random.default_rng(0).normal(size=(2, 20_000, 1))
    apart, drifting = noise.copy(), noise[:1].copy()
    apart[1] += 2
    drifting[:, 10_000:] += 2
    assert mixing(apart)[0] == pytest.approx(np.sqrt(1 + 4 / 3), rel=0.02)
    assert mixing(drifting)[0] == pytest.approx(np.sqrt(1 + 2), rel=0.02)
