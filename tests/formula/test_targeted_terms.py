"""ar, targeted, qfactor, pqr_factor and midas, against plain loops and simulated truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tailreg as tr
from tailreg.solvers.penalised._quantile_factors import regress
from tailreg.solvers.simplex._quantile import check_loss


def dated(values, columns):
    index = pd.period_range("1970-01", periods=len(values), freq="M")
    return pd.DataFrame(values, index, list(columns))


def sparse(rows=150):
    rng = np.random.default_rng(0)
    X = dated(rng.normal(size=(rows, 12)), "abcdefghijkl")
    y = (3 * X.c - 2 * X.h + 1.5 * X.a).shift(fill_value=0) + rng.normal(size=rows) / 2
    return y.to_frame("y"), X.assign(a=100 * X.a)


@pytest.mark.parametrize("weights", [[0.6], [0.3, 0.4], [0.2, 0, 0, 0.5]])
def test_ar_finds_the_order(weights):
    noise = np.random.default_rng(1).laplace(size=800)
    df = dated(lfilter([1], np.r_[1, -np.array(weights)], noise), "y")
    fit = tr.rq("y_h1 ~ ar(y, 8)", df, 0.5)
    assert list(fit.params.index[1:]) == ["y", *(f"lag(y, {k})" for k in range(1, len(weights)))]


def test_ar_minimises_the_criterion_on_a_common_sample(macro):
    df = macro[0]
    fit = tr.rq("infl_h1 ~ infl + ar(infl, 6)", df)
    common = {"subset": pd.Series(df.index >= df.index[5], df.index)}
    fits = [tr.rq(f"infl_h1 ~ lag(infl, 0:{k})", df, **common) for k in range(6)]
    n = fit.nobs
    best = np.argmin([n * np.log(f.loss / n) + p * np.log(n) / 2 for p, f in enumerate(fits, 1)], 0)
    orders = fit.backtest(df.index[-9]).tuning.loc[df.index[-1], "order of ar(infl, 6)"]
    assert orders.tolist() == list(best + 1) and len(set(best)) > 1
    for tau, k in zip(fit.tau, best, strict=True):
        np.testing.assert_allclose(fit.params[tau].dropna(), fits[k].params[tau], atol=1e-10)


@pytest.mark.parametrize("digits", [0, 9])
def test_the_orders_that_ar_skips_could_not_have_won(digits):
    noise = np.random.default_rng(5).standard_t(3, 130)
    y = lfilter([1], [1, -0.3, -0.1, 0, -0.15, 0, 0, -0.2], noise).round(digits)
    backtest = tr.rq("y_h1 ~ ar(y, 8)", dated(y, "y"), 0.25).backtest("1974-03", window=40)
    expected = []
    for t in range(50, 130):
        rows = np.arange(t - 39, t)
        A = np.c_[np.ones(39), y[rows[:, None] - np.arange(8)]]
        fits = [A[:, : p + 1] @ tr.quantreg(y[rows + 1], A[:, : p + 1], 0.25) for p in range(1, 9)]
        loss = check_loss(y[rows + 1] - np.array(fits), 0.25).mean(axis=1)
        expected.append(1 + np.argmin(39 * np.log(loss) + np.arange(1, 9) / 2 * np.log(39)))
    assert backtest.tuning.iloc[:, 0].tolist() == expected and len(set(expected)) > 2


def test_targeted_takes_components_of_the_largest_lasso_coefficients():
    df, X = sparse()
    fit = tr.rq("y_h1 ~ targeted(X, 1, top=2)", df, 0.5)
    picked = X[["c", "h"]].iloc[:-1]
    Z = ((picked - picked.mean()) / picked.std()).to_numpy()
    A = np.c_[np.ones(len(Z)), Z @ np.linalg.svd(Z)[2][0]]
    np.testing.assert_allclose(fit.fittedvalues[0.5], A @ tr.quantreg(df.y[1:], A), atol=1e-9)
    assert fit.selected.index[fit.selected[0.5]].tolist() == ["c", "h"]
    np.testing.assert_allclose(fit.loadings.iloc[:, 0], picked.corrwith(fit.factors.iloc[:, 0]))
    lasso = tr.rq("y_h1 ~ lasso(X)", df, 0.5).params[0.5]
    reported = fit.backtest(df.index[-1]).selection().coefficient[0.5]
    assert reported["h"] == pytest.approx(lasso["h"])


def test_targeted_copes_with_fewer_columns_than_factors_and_with_none():
    df, X = sparse()
    few = tr.rq("y_h1 ~ targeted(X, 5)", df, 0.5)
    np.testing.assert_allclose(few.predict(), tr.rq("y_h1 ~ a + c + h", df.join(X), 0.5).predict())
    none = tr.rq("y_h1 ~ targeted(X, c=9)", df)
    np.testing.assert_allclose(none.predict(), tr.rq("y_h1 ~ 1", df).predict())
    assert np.isfinite(none.backtest(df.index[-3]).quantiles).all(axis=None)
    assert "Intercept" in str(none)


def test_qfactor_finds_a_scale_factor_that_pc_misses():
    rng = np.random.default_rng(2)
    scale = rng.uniform(0.3, 3, 201)
    X = dated(scale[:, None] * rng.normal(size=(201, 100)), [f"x{i}" for i in range(100)])
    df = dated(scale, "s")

    def explained(term):
        fit = tr.rq(f"s ~ {term}", df, 0.5, context={"X": X})
        return np.corrcoef(fit.fittedvalues[0.5], scale)[0, 1]

    assert explained("qfactor(X, tau=0.1)") > 0.9
    assert explained("pc(X, 3)") < 0.35


@pytest.mark.parametrize("k", [1, 2])
def test_quantile_factors_are_normalised_and_settled(k):
    rng = np.random.default_rng(3)
    values = rng.normal(size=(80, 2)) @ rng.normal(size=(2, 25)) + rng.normal(size=(80, 25))
    X, df = dated(values, [f"x{i}" for i in range(25)]), dated(rng.normal(size=80), "y")
    fit = tr.rq(f"y ~ qfactor(X, {k})", df, 0.3, context={"X": X})
    F, L = fit.factors.to_numpy(), fit.loadings.to_numpy()
    np.testing.assert_allclose(F.std(axis=0, ddof=1), 1, atol=1e-6)
    for gram in (F.T @ F, L.T @ L):
        np.testing.assert_allclose(gram, np.diag(np.diag(gram)), atol=1e-5)
    assert (L.sum(axis=0) > 0).all()
    Z = ((X - X.mean()) / X.std()).to_numpy()
    np.testing.assert_allclose(F, [tr.quantreg(row, L, 0.3) for row in Z], atol=1e-8)
    again = np.array([tr.quantreg(column, F, 0.3) for column in Z.T])
    losses = [check_loss(Z - F @ loadings.T, 0.3).sum() for loadings in (L, again)]
    assert losses[0] == pytest.approx(losses[1], rel=1e-5)


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("digits", [0, 9])
def test_the_alternations_regressions_are_exact(k, digits):
    rng = np.random.default_rng(4)
    for tau in (0.05, 0.5, 0.9):
        Z, Y = rng.normal(size=(60, k)).round(digits), rng.normal(size=(40, 60)).round(digits)
        best = np.array([tr.quantreg(y, Z, tau) for y in Y])
        for bases in (None, rng.integers(60, size=(40, k))):
            found = regress(Z, Y, tau, bases)
            losses = [check_loss(Y - b @ Z.T, tau).sum(axis=1) for b in (found, best)]
            np.testing.assert_allclose(*losses, rtol=1e-11)


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize(("digits", "window"), [(9, None), (9, 41), (0, 41)])
def test_a_pqr_backtest_equals_the_plain_loop(center, digits, window):
    df, X = (frame.round(digits) for frame in sparse(70))
    fit = tr.rq(f"y_h1 ~ pqr_factor(X, center={center})", df, [0.1, 0.5])
    found = fit.backtest(df.index[50], window=window, rearrange=False).quantiles
    for t in range(50, 70):
        first = 0 if window is None else t - window + 1
        panel, y = X.to_numpy()[first : t + 1], df.y.to_numpy()[first + 1 : t + 1]
        Z = (panel - panel[:-1].mean(axis=0)) / panel[:-1].std(axis=0, ddof=1)
        for tau in fit.tau:
            slopes = np.array([tr.quantreg(y, np.c_[np.ones(len(y)), z], tau)[1] for z in Z[:-1].T])
            A = np.c_[np.ones(len(Z)), Z @ (slopes - center * slopes.mean())]
            expected = A[-1] @ tr.quantreg(y, A[:-1], tau)
            assert found[tau].iloc[t - 50] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("term", ["pc(X, 2)", "pqr_factor(X)", "qfactor(X)", "targeted(X)"])
def test_a_late_series_joins_a_factor_once_it_is_complete(term):
    df, X = sparse(110)

    def forecasts(panel):
        fit = tr.rq(f"y_h1 ~ {term}", df, 0.5, context={"X": panel})
        return fit.backtest(df.index[85], window=80).quantiles[0.5].to_numpy()

    late = forecasts(X.assign(c=X.c.iloc[15:]))
    np.testing.assert_allclose(late[:9], forecasts(X.drop(columns="c"))[:9], atol=1e-9)
    np.testing.assert_allclose(late[9:], forecasts(X)[9:], atol=1e-9)


def test_midas_on_real_months_and_weeks_equals_columns_made_by_hand(real_data):
    df = tr.datasets.growth_at_risk()[0].loc["1972Q1":]
    months, weeks = tr.datasets.fred_md().INDPRO, tr.datasets.nfci().NFCI
    by_hand = df.copy()
    for name, x in {"m": months, "w": weeks}.items():
        for k in range(3):
            by_hand[f"{name}{k}"] = x.shift(k).groupby(x.index.end_time.to_period("Q")).last()
    fit = tr.rq("gdp_h1 ~ midas(months, 3) + midas(weeks, 3)", df)
    plain = tr.rq("gdp_h1 ~ m0 + m1 + m2 + w0 + w1 + w2", by_hand)
    np.testing.assert_allclose(fit.params, plain.params, rtol=1e-9)


def test_midas_makes_no_forecast_from_an_unfinished_quarter():
    df, X = sparse()
    quarterly = df.groupby(df.index.asfreq("Q")).mean()
    fit = tr.rq("y_h1 ~ midas(x, 2)", quarterly, context={"x": X.c.iloc[:-1]})
    with pytest.warns(tr.DataWarning, match="ends in 1982Q1"):
        assert fit.forecast().index.tolist() == [quarterly.index[-2]]


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("ar(X)", "one series"),
        ("ar(y, 0)", "whole number of at least 1"),
        ("ar(y, 80)", "lower max"),
        ("ar(y, 10**9)", "the limit is"),
        ("targeted(X, 4, top=3)", "Lower k, or raise top"),
        ("targeted(X, top=2.5)", "top in targeted"),
        ("qfactor(X, 12)", "fewer factors"),
        ("qfactor(X, tau=5)", "Did you mean 0.05"),
        ("qfactor(X, tau=[0.1, 0.9])", "one number"),
        ("pqr_factor(y, lag(y))", "center=False"),
        ("pqr_factor(X, center='no')", "True or False"),
        ("targeted(X, c=9) - 1", "Keep the intercept"),
    ],
)
def test_bad_options_name_the_remedy(right, message):
    df, X = sparse()
    with pytest.raises(tr.TailregError, match=message):
        tr.rq(f"y_h1 ~ {right}", df, context={"X": X})
