"""The papers' exercises, against the figures of a separate plain implementation."""

from functools import partial

import numpy as np
import pytest

import tailreg as tr

pytestmark = pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")


@pytest.mark.parametrize(
    ("horizon", "checked"),
    [
        (1, [0.94, 1.02, 0.96, 0.93, 0.94, 0.98, 0.95]),
        (4, [1.10, 1.09, 0.91, 0.90, 0.93, 1.01, 1.07]),
    ],
)
def test_minnesota_ratios_of_carriero_clark_and_marcellino(real_data, horizon, checked):
    df = tr.datasets.growth_at_risk()[0].loc[:"2019Q4"]
    formula, tau = f"gdp_h{horizon} ~ gdp + nfci", [0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95]
    models = {
        "QR": tr.rq(formula, df, tau),
        "BQR": tr.brq(formula, df, tau, prior="minnesota", draws=700, burn=150),
    }
    result = tr.compare(models, start="1984Q4", scores="qs", rearrange=False, n_jobs=1)
    np.testing.assert_allclose(result.ratios["BQR"], checked, atol=0.03)


def pruser_and_huber(right, end="2021Q2", **options):
    df, X = tr.datasets.growth_at_risk()
    context = {"X": X.loc[:"2021Q3"].dropna(axis="columns")}
    model = partial(tr.brq, method="vb") if options else tr.rq
    fit = model(f"gdp_h1 ~ gdp + {right}", df.loc[:"2021Q3"], context=context, **options)
    return fit.backtest("1991Q1", end, rearrange=False, n_jobs=1)


@pytest.mark.parametrize(
    ("right", "options", "scores", "coverage"),
    [
        ("nfci", {}, [0.864, 0.531], [0.11, 0.97]),
        ("X", {"prior": "minnesota"}, [1.288, 0.765], [0.18, 0.78]),
        ("X", {"prior": "ridge"}, [0.947, 0.520], [0.14, 0.85]),
    ],
    ids=["NFCI", "Minnesota", "ridge"],
)
def test_the_linear_models_of_pruser_and_huber(real_data, right, options, scores, coverage):
    backtest = pruser_and_huber(right, **options)
    ours = [part.scores("qs").mean() for part in (backtest, backtest.between(end="2019Q3"))]
    np.testing.assert_allclose(ours, scores, rtol=0.01)
    np.testing.assert_allclose(backtest.coverage()[[0.05, 0.95]], coverage, atol=0.015)


def test_their_ridge_with_clipped_predictors_before_2020(real_data):
    backtest = pruser_and_huber("X", end="2019Q3", prior="ridge", clip=4)
    assert backtest.scores("qs").mean() == pytest.approx(0.507, rel=0.01)


def variational_ridge(X, y, row, tau):
    """The forecast from `row`, by the mean-field updates in their K by K form."""
    mean, spread, (n, k) = X.mean(axis=0), X.std(axis=0, ddof=1), X.shape
    Z, target = np.c_[np.ones(n), (X - mean) / spread], (y - y.mean()) / y.std(ddof=1)
    theta, kappa = (1 - 2 * tau) / (tau * (1 - tau)), 2 / (tau * (1 - tau))
    weights, sharpness, precision = np.ones(n), 1.0, 100.0
    for _ in range(100):
        cov = np.linalg.inv(
            Z.T * weights @ Z * sharpness / kappa + np.diag([1e-3] + [precision] * k)
        )
        coef = cov @ Z.T @ (weights * target - theta) * sharpness / kappa
        errors = target - Z @ coef
        squares, rate = errors**2 + (Z @ cov * Z).sum(axis=1), sharpness * (2 + theta**2 / kappa)
        weights = np.sqrt(rate * kappa / (sharpness * squares))
        latent = 1 / weights + 1 / rate
        misfit = (weights * squares - 2 * theta * errors + theta**2 * latent) / (2 * kappa)
        sharpness = (0.01 + 1.5 * n) / (0.01 + (latent + misfit).sum())
        used = k - precision * np.trace(cov[1:, 1:])
        precision = (0.01 + used / 2) / (0.01 + coef[1:] @ coef[1:] / 2)
    return y.mean() + y.std(ddof=1) * coef @ np.r_[1, (row - mean) / spread]


def test_their_ridge_with_clipped_predictors_in_the_pandemic(real_data):
    """Columns are clipped first and standardised after, which matters most at this origin."""
    df, X = tr.datasets.growth_at_risk()
    X, gdp = X.loc[:"2020Q3"].dropna(axis="columns"), df.loc[:"2020Q3", "gdp"]
    mean, reach = X.iloc[:-1].mean(), 4 * X.iloc[:-1].std()
    rows = np.c_[gdp, X.clip(mean - reach, mean + reach, axis=1)]
    fit = tr.brq("gdp_h1 ~ gdp + X", gdp.to_frame(), 0.05, prior="ridge", method="vb", clip=4)
    plain = variational_ridge(rows[:-1], gdp.to_numpy()[1:], rows[-1], 0.05)
    assert fit.forecast().iloc[0, 0] == pytest.approx(plain, abs=0.05)


def test_the_horseshoe_wins_the_sparse_design_of_kohns_and_szendrei():
    sims = [tr.simulate("sparse", "y1", n=160, width=40, seed=seed) for seed in range(4)]

    def squared_error(prior):
        options = {"prior": prior, "draws": 500, "burn": 200, "n_jobs": 1}
        return sum(s.coefficient_error(tr.brq("y ~ .", s.train, 0.1, **options)) ** 2 for s in sims)

    best = squared_error("horseshoe")
    for prior in ("lasso", "elastic-net", "adaptive-lasso"):
        assert (best < squared_error(prior)).all()


def test_a_variational_backtest_equals_fresh_fits_where_the_bound_has_two_peaks(real_data):
    df, X = tr.datasets.growth_at_risk()
    X = X.loc[:"2021Q3"].dropna(axis="columns").iloc[:, ::2]
    fit = tr.brq("gdp_h1 ~ gdp + X", df, 0.05, prior="minnesota-gamma", method="vb")
    forecasts = fit.backtest("2020Q1", "2021Q3", window=70).quantiles
    for origin in forecasts.index:
        fresh = fit.update(data=df.loc[origin - 69 : origin]).forecast()
        np.testing.assert_allclose(forecasts.loc[[origin]], fresh, rtol=1e-9)
