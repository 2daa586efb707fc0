"""The simulated designs, and their truths against large samples and numerical integration."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailreg as tr

ERRORS = ["y1", "y2", "y3", "y4", "y3-exp", "y4-exp"]
TAU = [0.05, 0.5, 0.9]


@pytest.mark.parametrize(
    ("design", "slopes"),
    [
        ("sparse", [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5] + [0] * 400),
        ("dense", [0.85] * 200),
        ("block", [0.85] * 200 + [0] * 200 + [0.85] * 200),
    ],
)
def test_the_papers_designs(design, slopes):
    sim = tr.simulate(design)
    assert sim.coefficients(0.5)[0.5].tolist() == [1, *slopes]
    assert sim.train.shape == sim.test.shape == (100, 1 + len(slopes))
    assert design in repr(sim)


def test_predictors_have_the_stated_covariance():
    X = tr.simulate("dense", n=100_000, width=4).data.drop(columns="y")
    np.testing.assert_allclose(
        X.cov(), 0.5 ** np.abs(np.subtract.outer(*[range(4)] * 2)), atol=0.02
    )


@pytest.mark.parametrize("errors", ERRORS)
def test_quantiles_cover_in_every_range_of_x1(errors):
    sim = tr.simulate("dense", errors, n=80_000, width=2)
    hits = sim.quantiles(TAU).gt(sim.data["y"], axis=0)
    groups = hits.groupby(np.digitize(sim.data["x1"], [-1.5, -1, 0, 1, 3]))
    spread = np.sqrt(np.outer(1 / groups.size(), np.multiply(TAU, np.subtract(1, TAU))))
    assert (np.abs(groups.mean() - TAU) < 4 * spread).all(axis=None)


def test_y4s_quantiles_against_integration():
    sim = tr.simulate("dense", "y4", n=12, holdout=0, width=1)
    for tau, quantiles in sim.quantiles(TAU).items():
        for q, x in zip(quantiles, sim.data["x1"], strict=True):
            u = np.linspace(0, 2, 2001)
            mass = integrate.simpson(stats.norm.cdf(q - 1 - 0.85 * x - x * u), x=u) / 2
            assert mass == pytest.approx(tau, abs=1e-9)


@pytest.mark.parametrize("errors", ERRORS)
def test_coefficients_solve_the_moment_conditions_of_quantile_regression(errors):
    sim = tr.simulate("dense", errors, n=1_000_000, width=2)
    data = sim.data.to_numpy()
    X = np.column_stack([np.ones(len(data)), data[:, 1:]])
    scores = (data[:, :1] < X @ sim.coefficients(TAU).to_numpy()) - np.array(TAU)
    assert np.abs(X.T @ scores / np.sqrt((X**2).T @ scores**2)).max() < 4


def test_the_authors_code_takes_exponentials_of_x1_and_x6():
    plain, coded = (tr.simulate("dense", errors, width=7) for errors in ("y3", "y3-exp"))
    expected = plain.data.assign(x1=np.exp(plain.data.x1), x6=np.exp(plain.data.x6))
    np.testing.assert_allclose(coded.data.iloc[:, 1:], expected.iloc[:, 1:])
    linear = coded.data.assign(y=1).to_numpy() @ coded.coefficients(TAU).to_numpy()
    np.testing.assert_allclose(linear, coded.quantiles(TAU))


def test_a_monte_carlo_is_its_data_sets_one_by_one():
    sims = [tr.simulate("sparse", "y4-exp", width=2, seed=seed) for seed in (3, 4, 5)]
    fits = [tr.rq("y ~ lasso(., c=0.3)", sim.train, TAU) for sim in sims]
    models = {"Lasso": fits[0], "Factor": lambda sim: tr.rq("y ~ pc(.)", sim.train, TAU)}
    runs = sims[0].repeat(models, 3, n_jobs=1)
    for measure in ("coefficient_error", "forecast_error"):
        errors = np.array([getattr(s, measure)(fit) for s, fit in zip(sims, fits, strict=True)])
        np.testing.assert_allclose(getattr(runs, measure)["Lasso"], np.sqrt((errors**2).mean(0)))
    assert runs.coefficient_error["Factor"].isna().all()
    assert (runs.forecast_error["Factor"] > runs.forecast_error["Lasso"]).all()
    np.testing.assert_allclose(runs.params.loc["Lasso", 4], fits[1].params)
    assert f"{runs.forecast_error.iloc[0, 1]:.3f}" in repr(runs)

    drawn = [line.get_ydata() for line in runs.plot(terms="x1").axes[0].lines[-2:]]
    mean = np.mean([fit.params.loc["x1"] for fit in fits], axis=0)
    np.testing.assert_allclose(drawn, [mean, sims[0].coefficients(TAU).loc["x1"]])
    zeros = np.sqrt(np.mean([fit.params.loc["x6":] ** 2 for fit in fits], axis=(0, 1)))
    np.testing.assert_allclose(runs.plot("error").axes[1].lines[0].get_ydata(), zeros)


def test_a_monte_carlo_refuses_what_it_cannot_compare():
    sim = tr.simulate("dense", width=2)
    fit = tr.rq("y ~ .", sim.train)
    with pytest.raises(tr.ArgumentError, match="same tau"):
        sim.repeat([fit, fit.update(tau=0.5)], 2)
    with pytest.raises(tr.ArgumentError, match="must be a fit"):
        sim.repeat({"QR": "y ~ ."})
    with pytest.raises(tr.LimitError):
        sim.repeat([fit], 10**9)


def test_the_holdout_does_not_depend_on_n_and_the_seed_matters():
    short, long = (tr.simulate(n=n, width=2, seed=4) for n in (200, 500))
    np.testing.assert_array_equal(short.test, long.test)
    assert not short.data.equals(tr.simulate(width=2, seed=5).data)


def test_error_measures():
    sim = tr.simulate("dense", "y3", n=400, width=3)
    assert sim.coefficient_error(sim.coefficients(TAU) + 0.5).tolist() == pytest.approx([1] * 3)
    assert sim.coefficient_error(sim.coefficients(TAU).drop("x3")).tolist() == [0.85] * 3
    assert sim.forecast_error(sim.quantiles(TAU[::-1]) + 1).tolist() == pytest.approx([10] * 3)
    fit = tr.rq(sim.formula, sim.train, TAU)
    forecasts = sim.test.assign(Intercept=1)[fit.params.index] @ fit.params
    pd.testing.assert_series_equal(sim.forecast_error(fit), sim.forecast_error(forecasts))
    with pytest.raises(tr.ArgumentError, match="Row 399 has no forecast"):
        sim.forecast_error(forecasts[:-1])
    with pytest.raises(tr.ArgumentError, match="no coefficient for x1:x2"):
        sim.coefficient_error(tr.rq("y ~ x1:x2", sim.train))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"design": "spares"}, "Did you mean 'sparse'"),
        ({"errors": "y5"}, "choices"),
        ({"n": 100}, "none to train on"),
        ({"width": 10**9}, "limit"),
        ({"n": 10**9}, "limit"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(tr.TailregError, match=words):
        tr.simulate(**options)
