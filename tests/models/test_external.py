"""Outside estimators, with real scikit-learn and quantile-forest."""

import pickle

import numpy as np
import pandas as pd
import pytest
from quantile_forest import RandomForestQuantileRegressor
from sklearn.base import BaseEstimator
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import tailreg as tr

TAU = [0.113, 0.507, 0.887]


def linear(tau):
    return QuantileRegressor(quantile=tau, alpha=0)


def boosting(tau, **options):
    return GradientBoostingRegressor(
        loss="quantile", alpha=tau, n_estimators=8, subsample=0.6, **options
    )


class Returns(BaseEstimator):
    def __init__(self, answer):
        self.answer = answer

    def fit(self, X, y):
        return self

    def predict(self, X):
        return self.answer(X)


@pytest.mark.parametrize("right", ["gdp + spread", "lag(gdp) + pc(X, 2)", "pqr_factor(X)", "1"])
def test_a_linear_program_behind_a_formula_is_rq(macro, right):
    df, X = macro
    ours = tr.rq(f"gdp_h2 ~ {right}", df, TAU, context={"X": X})
    theirs = tr.external(f"gdp_h2 ~ {right}", df, linear, TAU, context={"X": X})
    variable = {"1": None, "gdp + spread": "spread"}.get(right, X.columns[0])
    for ask in (
        lambda fit: fit.predict(),
        lambda fit: fit.forecast(),
        lambda fit: fit.loss,
        lambda fit: fit.backtest("2009Q1", window=83).quantiles,
        lambda fit: fit.term_structure([1, 3]).quantiles,
        lambda fit: variable and fit.qirf(variable, 1.0, [1, 2]).effects,
        lambda fit: variable and fit.scenario({variable: 2.0}).shifted,
    ):
        if ask(ours) is not None:
            np.testing.assert_allclose(ask(theirs), ask(ours), atol=1e-6)


def test_a_density_and_a_comparison(macro):
    ours = tr.rq("gdp_h1 ~ spread", macro[0], TAU)
    theirs = tr.external("gdp_h1 ~ spread", macro[0], linear, TAU)
    assert theirs.density().shortfall() == pytest.approx(ours.density().shortfall(), abs=1e-4)
    result = tr.compare({"rq": ours, "sklearn": theirs}, start="2008Q1", horizons=[1, 2])
    np.testing.assert_allclose(result.ratios, 1, atol=1e-6)
    assert "QuantileRegressor; ~ spread" in result.to_text()


def test_a_forest_is_the_one_fitted_by_hand(macro):
    df, _ = macro
    forest = RandomForestQuantileRegressor(15, min_samples_leaf=8, random_state=4)
    fit = tr.external("gdp_h1 ~ gdp + spread", df, forest, TAU)
    assert not hasattr(forest, "estimators_")
    values = df[["gdp", "spread"]].to_numpy()
    forest.fit(values[:-1], values[1:, 0])
    np.testing.assert_allclose(fit.predict(), forest.predict(values, quantiles=TAU))
    np.testing.assert_allclose(
        fit.density("interp").ppf(0.05), forest.predict(values[-1:], quantiles=[0.05])[0]
    )
    assert fit.estimators[0.113].n_features_in_ == 2
    new = fit.predict(pd.DataFrame({"gdp": [1.0, np.nan], "spread": 1.0}))
    assert new.isna().all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize("make", [boosting, lambda t: make_pipeline(StandardScaler(), boosting(t))])
def test_the_seed_decides_and_nothing_else(macro, make):
    fit = tr.external("gdp_h1 ~ gdp + spread", macro[0], make, TAU)
    first = fit.backtest("2008Q1").quantiles
    np.random.seed(1)
    pd.testing.assert_frame_equal(fit.backtest("2009Q1").quantiles, first.loc["2009Q1":])
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).update().forecast(), first[-1:])
    assert not fit.update(seed=1).forecast().equals(fit.forecast())


def test_workers_give_the_same_numbers(macro):
    fit = tr.external("gdp_h1 ~ gdp", macro[0], lambda tau: boosting(tau), 0.3)
    alone, shared = (fit.backtest("2004Q1", n_jobs=n).quantiles for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)


def test_an_earlier_fit_is_forgotten(macro):
    df, _ = macro
    used = boosting(0.5, warm_start=True).fit(df[["gdp"]].to_numpy(), df["gdp"].shift(-1).ffill())
    fresh, again = (
        tr.external("gdp_h1 ~ gdp", df, make, 0.5).backtest("2009Q1").quantiles
        for make in (boosting, lambda tau: used)
    )
    pd.testing.assert_frame_equal(fresh, again)


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.params,
        lambda fit: fit.bse,
        lambda fit: fit.tidy(),
        lambda fit: fit.anova(),
        lambda fit: fit.plot(),
        lambda fit: fit.summary(se="boot"),
        lambda fit: fit.qirf("gdp", se="boot"),
        lambda fit: tr.table(fit),
    ],
)
def test_what_it_lacks_is_an_error(macro, ask):
    with pytest.raises(tr.NotAvailableError, match="has no"):
        ask(tr.external("gdp_h1 ~ gdp", macro[0], boosting, TAU))


def test_it_prints_and_has_no_bands(macro):
    fit = tr.external("gdp_h1 ~ gdp", macro[0], boosting, TAU)
    assert "GradientBoostingRegressor" in repr(fit) and "Forecast from 2009Q3" in repr(fit)
    assert fit.qirf("gdp").lower.isna().all(axis=None)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (boosting(0.05), "predicts one value"),
        (QuantileRegressor, "cannot be <class"),
        ("forest", "cannot be 'forest'"),
        (lambda: None, "failed at tau=0.5"),
        (lambda tau: tau, "is no estimator"),
        (lambda tau: QuantileRegressor(quantile=100 * tau), "could not be fitted to 201 rows"),
        (lambda tau: Returns(lambda X: 1 / 0), "could not predict .ZeroDivisionError"),
        (lambda tau: Returns(lambda X: X[1:, 0]), r"shape \(200, 1\) for 201 rows"),
        (lambda tau: Returns(lambda X: np.hstack([X, X])), r"shape \(201, 2\)"),
        (lambda tau: Returns(lambda X: X[:, 0] * np.nan), "returned NaN"),
    ],
)
def test_a_bad_estimator(macro, estimator, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.external("gdp_h1 ~ gdp", macro[0], estimator)


def test_an_estimator_that_ignores_tau_and_a_penalised_term(macro):
    with pytest.warns(tr.TailregWarning, match="same value for every quantile"):
        tr.external("gdp_h1 ~ gdp", macro[0], lambda tau: LinearRegression())
    with pytest.raises(tr.FormulaError, match="own shrinking"):
        tr.external("gdp_h1 ~ ridge(gdp, spread)", macro[0], linear)


def test_check_estimator():
    tr.check_estimator(boosting)
    tr.check_estimator(RandomForestQuantileRegressor(5))
    with pytest.raises(tr.EstimationError, match="fitted again"):
        tr.check_estimator(lambda tau: Returns(lambda X: np.random.default_rng().random(len(X))))
    with pytest.raises(tr.EstimationError, match="depends on the other rows"):
        tr.check_estimator(lambda tau: Returns(lambda X: tau + X[:, 0] - X[:, 0].mean()))


def test_a_checkpoint_knows_the_estimator(macro, tmp_path):
    def study(depth):
        fit = tr.external("gdp_h1 ~ gdp", macro[0], lambda t: boosting(t, max_depth=depth), 0.2)
        return tr.compare_panel([fit], macro[0][["infl"]], start="2009Q1", checkpoint=tmp_path)

    pd.testing.assert_frame_equal(study(2).gains, study(2).gains)
    with pytest.raises(tr.StorageError, match="other models"):
        study(1)
