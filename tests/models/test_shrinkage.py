"""ridge, lasso, enet and each in rq."""

# ruff: noqa: RUF059  (formulas read X from the scope)

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

import tailreg as tr
from tailreg._support.streams import stream
from tailreg.models.rq._shrinkage import GRID
from tailreg.solvers.simplex._quantile import check_loss


def world(rows=60, width=8, seed=0):
    """y one period ahead is 2a - 1.5b and noise. The panel's columns have unlike units."""
    rng = np.random.default_rng(seed)
    index = pd.period_range("1980Q1", periods=rows, freq="Q")
    Z = rng.normal(size=(rows, width))
    names = ["a", "b", *(f"n{i}" for i in range(width - 2))]
    X = pd.DataFrame(Z * rng.uniform(0.2, 5, width) + rng.normal(size=width), index, names)
    y = 1 + np.roll(2 * Z[:, 0] - 1.5 * Z[:, 1], 1) + rng.normal(size=rows)
    return pd.DataFrame({"y": y, "w": rng.normal(size=rows)}, index), X


def training(df, X):
    return df.y.to_numpy()[1:], df.w.to_numpy()[:-1], X.to_numpy()[:-1]


@pytest.mark.parametrize("width", [8, 90])
@pytest.mark.parametrize("intercept", [True, False])
def test_the_lasso_matches_highs(width, intercept):
    df, X = world(width=width)
    y, w, panel = training(df, X)
    fit = tr.rq(f"y_h1 ~ w + lasso(X, lam=4) {'' if intercept else '- 1'}", df, 0.3)
    A = np.c_[np.ones((59, int(intercept))), w, panel]
    l1 = np.r_[np.zeros(1 + intercept), 4 * panel.std(axis=0, ddof=1)]
    cost = np.r_[l1, l1, np.full(59, 0.3), np.full(59, 0.7)]
    best = linprog(cost, A_eq=np.c_[A, -A, np.eye(59), -np.eye(59)], b_eq=y)
    expected = best.x[: len(l1)] - best.x[len(l1) : 2 * len(l1)]
    np.testing.assert_allclose(fit.params[0.3], expected, atol=1e-7)
    np.testing.assert_array_equal(fit.params[0.3] == 0, np.abs(expected) < 1e-9)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # the oracle's, in old scipy
@pytest.mark.parametrize(("term", "mix"), [("ridge(X, lam=6)", 0), ("enet(X, 6, mix=0.4)", 0.4)])
@pytest.mark.parametrize("width", [8, 50])
def test_the_objective_equals_that_of_the_dual(term, mix, width):
    df, X = world(rows=31, width=width)
    y, w, panel = training(df, X)
    fit = tr.rq(f"y_h1 ~ w + {term}", df, 0.25)
    std, l1, l2 = panel.std(axis=0, ddof=1), 6 * mix, 6 * (1 - mix) / y.std(ddof=1)
    b, Z = fit.params[0.25].to_numpy()[2:] * std, (panel - panel.mean(axis=0)) / std

    def dual(a):
        beyond = np.sign(Z.T @ a) * np.maximum(np.abs(Z.T @ a) - l1, 0)
        return beyond @ beyond / (2 * l2) - y @ a, Z @ beyond / l2 - y

    free = np.array([np.ones(30), w])
    balanced = {"type": "eq", "fun": lambda a: free @ a, "jac": lambda a: free}
    options = {"bounds": [(-0.75, 0.25)] * 30, "constraints": balanced, "tol": 1e-14}
    best = minimize(dual, np.zeros(30), jac=True, options={"maxiter": 999}, **options)
    ours = fit.loss[0.25] + l1 * np.abs(b).sum() + l2 / 2 * b @ b
    assert ours == pytest.approx(-best.fun, rel=1e-8)


@pytest.mark.parametrize("term", ["ridge(X)", "enet(X, lam=3)", "lasso(X)", "each(X)"])
def test_units_have_no_say(term):
    df, X = world(rows=40)
    before = tr.rq(f"y_h1 ~ w + {term}", df, [0.1, 0.5]).predict()
    df, X = df.assign(y=1e-6 * df.y + 1e-3, w=1e7 * df.w), X.assign(a=1e9 * X.a, b=1e4 - X.b)
    after = tr.rq(f"y_h1 ~ w + {term}", df, [0.1, 0.5]).predict()
    np.testing.assert_allclose((after - 1e-3) * 1e6, before, atol=1e-7)


@pytest.mark.parametrize("kind", ["ridge", "lasso", "enet"])
def test_the_ends_of_the_path_are_plain_regressions(kind):
    df, X = world(rows=61)
    plain = tr.rq("y_h1 ~ w + X", df)
    for lam in (0, 1e-9):
        fit = tr.rq(f"y_h1 ~ w + {kind}(X, {lam})", df)
        np.testing.assert_allclose(fit.loss, plain.loss, rtol=1e-9)
    np.testing.assert_allclose(tr.rq(f"y_h1 ~ w + {kind}(X, 0)", df).bse, plain.bse, rtol=1e-6)
    heavy = tr.rq(f"y_h1 ~ {kind}(X, 1e14)", df).params.loc["Intercept"]
    np.testing.assert_allclose(heavy, tr.rq("y_h1 ~ 1", df).params.iloc[0], atol=1e-9)


def test_the_lasso_finds_the_support():
    df, X = world(rows=200, width=250)
    fit = tr.rq("y_h1 ~ lasso(X)", df, [0.25, 0.5, 0.75])
    for tau in fit.tau:
        assert fit.params.index[fit.params[tau] != 0].tolist() == ["Intercept", "a", "b"]
    post = fit.update("y_h1 ~ lasso(X, post=True)")
    refit = tr.rq("y_h1 ~ a + b", df.join(X), fit.tau)
    np.testing.assert_allclose(post.params.loc[refit.params.index], refit.params, atol=1e-10)
    np.testing.assert_allclose(post.bse.loc["Intercept"], refit.bse.loc["Intercept"], rtol=1e-8)
    assert post.bse.drop("Intercept").isna().all(axis=None)
    assert "significant by construction" in " ".join(str(post).split())


@pytest.mark.parametrize("width", [8, 70])
def test_the_lasso_penalty_follows_its_definition(width):
    df, X = world(width=width)
    panel = training(df, X)[2]
    Z = (panel - panel.mean(axis=0)) / panel.std(axis=0, ddof=1)
    U = (stream(3, df.index[-1].ordinal).integers(20, size=(1000, 59), dtype=np.uint16) + 0.5) / 20
    scores = [np.abs((t - (t >= U)) @ Z) / np.sqrt(t * (1 - t)) for t in np.arange(1, 20) / 20]
    level = np.quantile(np.max(scores, axis=(0, 2)), 0.95)
    fit = tr.rq("y_h1 ~ lasso(X, c=0.5)", df, [0.1, 0.5], seed=3)
    penalty = fit.backtest(df.index[-1]).tuning["penalty of lasso(X, c=0.5)"]
    np.testing.assert_allclose(penalty, 0.5 * level * np.array([0.3, 0.5]), rtol=1e-12)
    np.testing.assert_allclose(fit.update(tau=0.1).params[0.1], fit.params[0.1], atol=1e-12)


@pytest.mark.parametrize(("kind", "window"), [("ridge", None), ("enet", 36)])
def test_the_chosen_penalty_has_the_best_past_forecasts(kind, window):
    df, X = world(rows=46)
    X.iloc[:5, 1] = np.nan
    df.iloc[33:, 0] *= -1  # a break, so that the best penalty moves
    origins = df.index[21:]  # the first has 20 training rows
    losses = []
    for lam in GRID:
        past = tr.rq(f"y_h2 ~ {kind}(X, {lam})", df, 0.3).backtest(origins[0], window=window)
        losses.append(check_loss(past.actual - past.quantiles[0.3], 0.3).to_numpy())
    found = tr.rq(f"y_h2 ~ {kind}(X)", df, 0.3).backtest(origins[0], window=window)
    known = np.cumsum(losses, axis=1)[:, 9:-2]
    expected = np.r_[np.full(11, 100.0), GRID[np.round(known, 8).argmin(axis=0)]]
    np.testing.assert_array_equal(found.tuning.iloc[:, 0], expected)
    assert len(set(expected[11:])) > 1


def test_at_horizon_zero_no_row_scores_its_own_fit():
    df, X = world(width=70)
    fit = tr.rq("w ~ ridge(X)", df, 0.5)
    assert fit.loss[0.5] > 0.5 * tr.rq("w ~ 1", df, 0.5).loss[0.5]
    with pytest.raises(tr.FormulaError, match="Give lam="):
        tr.rq("w ~ pqr_factor(X) + ridge(X)", df, 0.5)


@pytest.mark.parametrize(
    "right",
    ["lasso(X, 2)", "enet(X, 2)", "lasso(A, 1, post=True) + ridge(B, 3) + enet(w, 1)", "each(X)"],
)
def test_warm_equals_fresh_on_tied_data(right):
    df, X = world(rows=50, width=40)
    df, X = (df / 2).round(), (X / X.std()).round().assign(twin=lambda X: X.a)
    context = {"X": X, "A": X.iloc[:, ::2], "B": X.iloc[:, 1::2]}
    fit = tr.rq(f"y_h1 ~ {right}", df, [0.25, 0.5], context=context)
    warm = fit.backtest(df.index[36], window=33).params
    for origin in df.index[37::3]:
        fresh = fit.update(data=df.loc[origin - 32 : origin]).params
        np.testing.assert_allclose(warm.loc[origin].T, fresh, rtol=0, atol=1e-9)


@pytest.mark.parametrize("term", ["ridge(X, 5)", "ridge(X)", "lasso(X, 2)", "each(X)"])
def test_a_late_series_joins_a_rolling_window_once_it_is_complete(term):
    df, X = world()
    X.iloc[:15, 0] = np.nan
    slope = tr.rq(f"y_h1 ~ {term}", df, 0.5).backtest(df.index[35], window=30).params["a"]
    assert slope.notna().tolist() == [False] * 9 + [True] * 16


@pytest.mark.parametrize("others", ["1", "w", "0"])
def test_each_is_the_mean_of_the_one_column_forecasts(others):
    df, X = world(width=4)
    fit = tr.rq(f"y_h1 ~ {others} + each(X)", df)
    alone = [tr.rq(f"y_h1 ~ {others} + {name}", df.join(X)) for name in X]
    expected = sum(one.predict(rearrange=False) for one in alone) / 4
    np.testing.assert_allclose(fit.predict(rearrange=False), expected, atol=1e-10)
    past = [model.backtest(df.index[40], rearrange=False).quantiles for model in (fit, *alone)]
    np.testing.assert_allclose(past[0], sum(past[1:]) / 4, atol=1e-10)


def test_each_drops_a_column_that_adds_nothing():
    df, X = world(width=3)
    with pytest.warns(tr.AliasedTermWarning, match="twice"):
        fit = tr.rq("y_h1 ~ w + each(Z)", df, context={"Z": X.assign(twice=2 * df.w)})
    assert fit.params.loc["twice"].isna().all()
    np.testing.assert_allclose(fit.predict(), tr.rq("y_h1 ~ w + each(X)", df).predict())
    with pytest.warns(tr.AliasedTermWarning):
        fit = tr.rq("y_h1 ~ w + each(I(2 * w))", df)
    np.testing.assert_allclose(fit.predict(), tr.rq("y_h1 ~ w", df).predict())


def test_aliased_and_constant_columns_beside_a_penalty():
    df, X = world()
    Z = X.assign(flat=3.0)
    with pytest.warns(tr.AliasedTermWarning, match=r"I\(2 \* w\)"):
        fit = tr.rq("y_h1 ~ w + I(2 * w) + ridge(Z, 5)", df, context={"Z": Z})
    assert (fit.params.loc["flat"] == 0).all()
    np.testing.assert_allclose(fit.predict(), tr.rq("y_h1 ~ w + ridge(X, 5)", df).predict())


def test_dummies_can_stand_for_the_intercept():
    df, X = world()
    df["half"] = np.where(df.index.quarter > 2, "late", "early")
    fits = [tr.rq(f"y_h1 ~ {one} + half + lasso(X)", df, 0.37) for one in (0, 1)]
    np.testing.assert_allclose(fits[0].predict(), fits[1].predict(), atol=1e-10)


@pytest.mark.parametrize("term", ["ridge(X)", "lasso(X)", "enet(X, 1)"])
def test_a_constant_target_is_its_own_forecast(term):
    df, X = world(rows=35)
    fit = tr.rq(f"y_h1 ~ {term}", df.assign(y=2.5), context={"X": X})
    np.testing.assert_allclose(fit.forecast(), 2.5, atol=1e-12)


def test_a_nonlinear_block_keeps_its_scale():
    df, X = world(width=2)
    fit = tr.rq("y_h1 ~ ridge(gp(X), 1)", df, 0.5, context={"X": X}).backtest(df.index[40])
    assert fit.quantiles.abs().max(axis=None) < df.y.abs().max()


@pytest.mark.parametrize("term", ["ridge(X, 3)", "lasso(X)", "each(X)"])
def test_a_summary_says_that_no_standard_error_is_valid(term):
    df, X = world()
    fit = pickle.loads(pickle.dumps(tr.rq(f"y_h1 ~ w + {term}", df, context={"X": X})))
    assert fit.bse.isna().all(axis=None)
    assert "no standard error is valid" in " ".join(str(fit).lower().split())


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("ridge(X, -1)", "zero or a positive number.*Leave it out"),
        ("ridge(X, 'cv')", "Leave it out"),
        ("lasso(X, c=0)", "c in lasso"),
        ("lasso(X, 3, c=2)", "Give one of them"),
        ("lasso(X, post='yes')", "True or False"),
        ("lasso(X, lamb=1)", "Did you mean 'lam'"),
        ("enet(X, mix=50)", r"from 0 \(ridge\) to 1"),
        ("pc(lasso(X))", r"use targeted\(X\)"),
        ("ridge(lasso(X))", "no meaning inside"),
        ("X + ridge(X)", "no effect"),
        ("lasso(X) + ridge(X)", "use enet"),
        ("each(X) + each(lag(X))", r"each\(X, Z\)"),
        ("each(X) + ridge(lag(X))", "tr.combine"),
        ("lag(X, 0:7) + ridge(w, 1)", "65 unpenalised columns"),
    ],
)
def test_what_has_no_meaning_is_refused(right, message):
    df, X = world()
    with pytest.raises(tr.TailregError, match=message):
        tr.rq(f"y_h1 ~ {right}", df, context={"X": X})


def test_a_marker_in_the_target_is_refused():
    with pytest.raises(tr.FormulaError, match="Move it to the right"):
        tr.rq("ahead(ridge(y), 1) ~ w", world()[0])


def test_what_was_selected_can_be_read():
    df, X = world(rows=120)
    fit = tr.rq("y_h1 ~ w + lasso(X)", df, [0.25, 0.5])
    assert fit.selected.index[fit.selected.all(axis=1)].tolist() == ["a", "b"]
    assert fit.selected.sum().tolist() == [2, 2]
    backtest = fit.backtest(df.index[20])
    slopes = backtest.params["b"].unstack()
    selection = backtest.selection()
    assert 0 < selection.frequency.loc["b", 0.25] < 1
    np.testing.assert_allclose(selection.frequency.loc["b"], (slopes != 0).mean())
    np.testing.assert_allclose(selection.coefficient.loc["b"], slopes[slopes != 0].mean())


@pytest.fixture
def manzan(real_data):
    levels = tr.datasets.fred_md(path=real_data / "fred-md.csv", transform=False)
    X = tr.datasets.fred_md(path=real_data / "fred-md.csv").loc["1960-01":].drop(columns="INDPRO")
    return levels[["INDPRO"]], X


def test_the_lasso_picks_manzans_spread(manzan):
    levels, X = manzan
    formula = "ahead(INDPRO, 3, 'growth') ~ ar(growth(INDPRO)) + lasso(X)"
    fit = tr.rq(formula, levels.loc[:"2010-01"], [0.3, 0.5, 0.7])
    for origin in ["1985-01", "1995-01", "2010-01"]:
        assert (fit.backtest(origin, origin).params["TB3SMFFM"] > 0).all()


def test_at_manzans_level_the_lasso_picks_his_spread_in_the_tail_too(manzan):
    levels, X = manzan
    formula = "ahead(INDPRO, 3, 'growth') ~ ar(growth(INDPRO)) + lasso(X, level='manzan')"
    assert tr.rq(formula, levels.loc[:"1990-01"], 0.1).selected.loc["TB3SMFFM", 0.1]


def test_in_the_tail_the_exact_lasso_leaves_manzans_spread_out(manzan):
    # His table has it there too, so HiGHS confirms that the cause is not our solver.
    levels, X = manzan[0].loc[:"1990-01"], manzan[1].loc[:"1990-01"].dropna(axis=1)
    fit = tr.rq("ahead(INDPRO, 3, 'growth') ~ growth(INDPRO) + lasso(X)", levels, 0.1)
    logs, panel = 1200 * np.log(levels.INDPRO), X.iloc[:-3]
    y, own = (x[panel.index] for x in (logs.diff(3).shift(-3) / 3, logs.diff()))
    A, eye = np.c_[np.ones(len(y)), own, (panel - panel.mean()) / panel.std()], np.eye(len(y))
    l1 = np.r_[0, 0, np.full(X.shape[1], fit.tuning.iloc[0, 0])]
    cost = np.r_[l1, l1, np.full(len(y), 0.1), np.full(len(y), 0.9)]
    best = linprog(cost, A_eq=np.c_[A, -A, eye, -eye], b_eq=y).x
    expected = best[2 : len(l1)] - best[len(l1) + 2 : 2 * len(l1)]
    np.testing.assert_allclose(fit.params[0.1].iloc[2:] * panel.std(), expected, atol=1e-7)
    assert not fit.selected.loc["TB3SMFFM", 0.1]
