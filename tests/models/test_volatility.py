"""Stochastic volatility against simulated truths and plain references."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr
from tailreg.solvers.volatility import _volatility_gibbs as gibbs

TRUTH = np.array([1.0, 0.5, -1.0, 0.95, 0.3])
SHORT = {"draws": 60, "burn": 30}

short_chains = pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")


def simulate(n, seed, h=1, truth=TRUTH):
    rng = np.random.default_rng(seed)
    constant, slope, mu, phi, sigma = truth
    g = sigma * rng.normal(size=n)
    g[0] /= np.sqrt(1 - phi**2)
    for t in range(1, n):
        g[t] += phi * g[t - 1]
    f = np.convolve(rng.normal(size=n + 8), np.ones(9) / 3, "valid")
    z = np.convolve(rng.normal(size=n + h - 1), np.ones(h) / np.sqrt(h), "valid")
    sd = np.exp((mu + g) / 2)
    return pd.DataFrame({"w": constant + slope * f + sd * z, "f": f, "sd": sd})


def test_the_mixture_is_log_chi_squared():
    x, (weight, mean, variance) = np.linspace(-25, 4, 300), gibbs.MIXTURE
    mixture = stats.norm.cdf(x[:, None], mean, np.sqrt(variance)) @ weight
    np.testing.assert_allclose(mixture, stats.chi2.cdf(np.exp(x), 1), atol=5e-4)


def test_the_path_has_the_dense_posterior():
    signal, precision = np.array([1.0, -2, 0, 3, 0.5]), np.array([2.0, 0.3, 0, 1, 5])
    prior = 0.7**2 / (1 - 0.8**2) * 0.8 ** np.abs(np.subtract.outer(range(5), range(5)))
    cov = np.linalg.inv(np.linalg.inv(prior) + np.diag(precision))
    rng, paths = np.random.default_rng(0), np.empty((20000, 5))
    for path in paths:
        gibbs.draw_path(rng, signal, precision, 0.4, 0.8, 0.7, path)
    np.testing.assert_allclose(paths.mean(0), 0.4 + cov @ (precision * (signal - 0.4)), atol=0.02)
    np.testing.assert_allclose(np.cov(paths.T), cov, atol=0.02)


def test_the_posterior_against_importance_sampling():
    """On a short series, draws from the prior weighted by the exact likelihood are a reference."""
    y = np.array([0.2, -0.1, 0.3, 0, -0.8, 1.9, -2.4, 1.1])
    known, rng, count = 1.0 * (y != 0), np.random.default_rng(0), 600_000
    mu = np.sqrt(gibbs.LEVEL_VARIANCE) * rng.normal(size=count)
    phi = 2 * rng.beta(*gibbs.PERSISTENCE_PRIOR, size=count) - 1
    sigma = np.sqrt(gibbs.INNOVATION_PRIOR[1] / rng.gamma(gibbs.INNOVATION_PRIOR[0], size=count))
    g, log_weight = mu + sigma / np.sqrt(1 - phi**2) * rng.normal(size=count), 0
    for value, is_known in zip(y, known, strict=True):
        g = np.maximum(mu + phi * (g - mu) + sigma * rng.normal(size=count), -300)
        log_weight -= is_known * (g + value**2 * np.exp(-g)) / 2
    weight = np.exp(log_weight - log_weight.max())
    expected = np.average([mu, phi, sigma, g], axis=1, weights=weight)
    draws, means = np.empty((300_000, 3)), np.zeros((3, len(y)))
    gibbs.sample(rng, y, np.empty((0, len(y))), known, 100, draws, means)
    found = np.append(draws.mean(axis=0), means[0, -1])
    assert (np.abs(found - expected) < [0.02, 0.003, 0.003, 0.015]).all()


def test_recovery():
    data = simulate(3000, 0)
    fit = tr.sv("w ~ f", data.drop(range(500, 520)), draws=3000, burn=300)
    assert (np.abs(fit.params.estimate - TRUTH) < 3 * fit.bse.estimate).all()
    assert (fit.bse.estimate < [0.02, 0.02, 0.2, 0.02, 0.05]).all()
    assert np.log(fit.smoothed_volatility).corr(np.log(data.sd)) > 0.8
    assert fit.diagnostics().rhat.max() < 1.1


@short_chains
@pytest.mark.parametrize("h", [1, 4])
def test_forecasts_are_calibrated_in_calm_and_in_storm(h):
    data = simulate(12000, h)
    fit = tr.sv("w ~ f", data[:2500], [0.05, 0.25, 0.9], horizon=h, draws=1000, burn=300)
    quantiles = fit.predict(data[2500:])
    hits = quantiles.gt(data.w[2500:], axis=0)
    width = quantiles[0.9] - quantiles[0.05]
    for half in (width > width.median(), width <= width.median()):
        assert (np.abs(hits[half].mean() - fit.tau) < [0.015, 0.03, 0.02]).all()


@short_chains
def test_overlapping_shocks_pass_for_volatility():
    """The model takes its errors for independent, so the bands of an h-period mean are narrow."""
    data = simulate(12000, 4, 4)
    fit = tr.sv("w ~ f", data[:2500], [0.05, 0.95], horizon=4, draws=1000, burn=300)
    below = fit.predict(data[2500:]).gt(data.w[2500:], axis=0).mean()
    assert fit.params.estimate["volatility", "sigma"] > 1.25 * TRUTH[-1]
    assert 0.86 < below[0.95] - below[0.05] < 0.9


def test_the_forecast_against_a_particle_filter():
    data, h = simulate(150, 3), 3
    data.iloc[-h:, 0] = np.nan
    fit = tr.sv("w ~ f", data, horizon=h)
    rng, outcomes = np.random.default_rng(0), []
    for constant, slope, mu, phi, sigma in fit.draws.to_numpy()[::50]:
        g = mu + sigma / np.sqrt(1 - phi**2) * rng.normal(size=1500)
        for r in data.w - constant - slope * data.f:
            g = mu + phi * (g - mu) + sigma * rng.normal(size=len(g))
            if not np.isnan(r):
                weight = np.cumsum(np.exp(-(g + r**2 * np.exp(-g)) / 2))
                g = g[np.searchsorted(weight, (np.arange(len(g)) + 0.5) / len(g) * weight[-1])]
        outcomes.append(
            constant + slope * data.f.iloc[-1] + np.exp(g / 2) * rng.normal(size=len(g))
        )
    expected = np.quantile(outcomes, fit.tau)
    np.testing.assert_allclose(fit.forecast().iloc[0], expected, atol=0.015 * np.ptp(expected))

    density, outcomes = fit.density("mixture"), np.ravel(outcomes)
    assert stats.kstest(outcomes[::5], density.cdf).statistic < 0.01
    assert density.std() == pytest.approx(outcomes.std(), rel=0.02)
    worst = outcomes[outcomes < expected[0]].mean()
    assert density.shortfall(0.05) == pytest.approx(worst, abs=0.04 * outcomes.std())
    # A normal of the same variance is too flat in the middle.
    assert stats.kstest(outcomes, stats.norm(density.mean(), density.std()).cdf).statistic > 0.02


@short_chains
def test_errors_allow_for_overlap():
    fits = [tr.sv("w ~ f", simulate(400, s, 6), horizon=6, draws=500, burn=100) for s in range(50)]
    spread = np.std([fit.params.estimate["location", "f"] for fit in fits])
    hac = np.mean([fit.bse.estimate["location", "f"] for fit in fits])
    posterior = np.mean([fit.draws["location", "f"].std() for fit in fits])
    assert hac == pytest.approx(spread, rel=0.25)
    assert posterior < 0.6 * spread


@short_chains
def test_units_and_seeds():
    data = simulate(200, 4)
    fit = tr.sv("w ~ f", data, horizon=2, **SHORT)
    other = fit.update(data=data.assign(w=1e-9 * (data.w + 1e3), f=1e9 * (data.f + 10)))
    assert 1e18 * other.bse.estimate.iloc[1] == pytest.approx(fit.bse.estimate.iloc[1], rel=1e-5)
    np.testing.assert_allclose(1e9 * other.predict() - 1e3, fit.predict(), atol=1e-5)
    pd.testing.assert_frame_equal(fit.update(tau=0.1).draws, fit.draws)
    assert not np.allclose(fit.update(seed=1).draws, fit.draws)


@short_chains
def test_a_forecast_reads_no_later_residual():
    data = simulate(200, 5)
    fit, changed = tr.sv("w ~ f", data[:150], horizon=3, **SHORT), data.copy()
    changed.loc[170, "w"] = 1e6
    moved = fit.predict(changed)
    assert (moved != fit.predict(data)).any(axis=1).idxmax() == 173
    assert np.isfinite(moved.to_numpy()).all()


@short_chains
def test_members(macro):
    with pytest.warns(tr.AliasedTermWarning):
        fit = tr.sv("gdp_h1 ~ gdp + I(2 * gdp) + spread", macro[0], **SHORT)
    slope = fit.draws["location", "spread"]
    assert fit.bse.estimate.isna().tolist() == [False, False, True] + [False] * 4
    assert fit.pvalues.loc["volatility"].estimate.isna().all()
    np.testing.assert_allclose(fit.qirf("spread", 2).effects, 2 * slope.mean())
    interval = fit.conf_int().loc[("location", "spread")]
    np.testing.assert_allclose(interval, slope.quantile([0.025, 0.975]))
    assert fit.density("interp").ppf(0.05) == pytest.approx(fit.forecast().iloc[0, 0])
    assert len(fit.plot("volatility").lines) >= 2
    assert len(fit.plot("trace").axes) >= 6


def test_a_short_chain_is_reported():
    with pytest.warns(tr.MixingWarning, match="Raise draws="):
        tr.sv("w ~ f", simulate(200, 6), **SHORT)


@pytest.mark.parametrize(
    ("formula", "options", "error", "words"),
    [
        ("gdp_h1 ~ gdp | spread", {}, tr.FormulaError, "tr.lsr"),
        ("gdp_h1 ~ ar(gdp)", {}, tr.FormulaError, "lag.y, 0:3"),
        ("gdp_h1 ~ lasso(X)", {}, tr.FormulaError, "is for tr.rq"),
        ("gdp ~ I(2 * gdp)", {}, tr.EstimationError, "exactly"),
        ("gdp_h1 ~ gdp", {"draws": 0}, tr.ArgumentError, "draws"),
        ("gdp_h1 ~ gdp", {"draws": 10**10}, tr.LimitError, "Lower draws="),
    ],
)
def test_refusals(macro, formula, options, error, words):
    with pytest.raises(error, match=words):
        tr.sv(formula, macro[0], context={"X": macro[1]}, **options)
