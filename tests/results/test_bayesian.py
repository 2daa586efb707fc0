"""What a Bayesian fit reports, against its own draws and simulated truths."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.models.brq._sparsify import savs

TAU = [0.1, 0.5]


@pytest.fixture(scope="module", params=["gibbs", "vb"])
def fit(request):
    df, _ = tr.datasets.us_macro()
    return tr.brq("gdp_h1 ~ gdp * spread", df, TAU, method=request.param, chains=2, n_jobs=1)


def test_the_tables_summarise_the_draws(fit):
    draws, tidy = fit.draws, fit.tidy(alpha=0.1).set_index(["tau", "term"])
    assert draws.shape == (10_000, 8)
    assert [*draws.index.names, *draws.columns.names] == ["chain", "draw", "tau", "term"]
    tidy = tidy.loc[draws.columns]
    # The approximation's draws only estimate its exact moments.
    slack = 1e-9 if fit.method == "gibbs" else 0.07
    expected = {
        "estimate": draws.mean(),
        "std_error": draws.std(),
        "lower": draws.quantile(0.05),
        "upper": draws.quantile(0.95),
    }
    for name, values in expected.items():
        assert ((tidy[name] - values).abs() < slack * draws.std()).all(), name
    doubt = 2 * np.minimum((draws > 0).mean(), (draws < 0).mean())
    np.testing.assert_allclose(tidy["p_value"], doubt, atol=slack / 2)


def test_qirf_bands_are_quantiles_of_the_drawn_effects(fit, macro):
    response = fit.qirf("spread", shock=2.0, horizons=[1], level=0.8)
    gdp = macro[0].loc[fit.fittedvalues.index, "gdp"].median()
    for tau in TAU:
        effects = 2 * (fit.draws[tau]["spread"] + gdp * fit.draws[tau]["gdp:spread"])
        slack = (1e-8 if fit.method == "gibbs" else 0.07) * effects.std()
        found = [x.loc[1, tau] for x in (response.effects, response.lower, response.upper)]
        assert found == pytest.approx([effects.mean(), *effects.quantile([0.1, 0.9])], abs=slack)


def test_the_sandwich_is_that_of_yang_wang_and_he(macro):
    fit = tr.brq("gdp_h1 ~ gdp + spread", macro[0], 0.1, se="sandwich")
    X = macro[0].assign(one=1.0).loc[fit.fittedvalues.index, ["one", "gdp", "spread"]].to_numpy()
    bread = fit.draws[0.1].cov().to_numpy() / fit.scale[0.1]
    np.testing.assert_allclose(fit.bse[0.1] ** 2, np.diag(0.09 * bread @ X.T @ X @ bread))
    assert "Yang-Wang-He" in " ".join(fit.summary().notes)


def test_overlapping_targets_default_to_a_long_run_variance(macro):
    fit = tr.brq("gdp_h8 ~ spread", macro[0], 0.5, method="vb")
    assert "long-run variance" in " ".join(fit.summary().notes)
    assert fit.tidy().equals(fit.tidy(se="sandwich"))
    assert (fit.tidy()["std_error"] > 2 * fit.tidy(se="posterior")["std_error"]).all()
    assert "ignore the targets' overlap" in " ".join(fit.summary(se="posterior").notes)


def test_the_summary_says_what_its_intervals_are(fit):
    text = " ".join(str(fit).split())
    assert "Ridge(shape=0.01, scale=0.01)" in text and "not confidence intervals" in text
    assert ("variational approximation" in text) == (fit.method == "vb")


def test_diagnostics(fit):
    checks = fit.diagnostics()
    assert checks.converged.all() and "yes" in str(checks)
    if fit.method == "gibbs":
        assert checks.rhat.index.tolist() == [*fit.params.index, "(scale)"]
        np.testing.assert_allclose(checks.ess * checks.inefficiency, 10_000)
        assert "2 slowest" in " ".join(checks.summary(max_terms=2).notes)
    else:
        assert (checks.elbo.diff().fillna(0) > -1e-8).all(axis=None)


def test_trace_plots(fit):
    if fit.method == "vb":
        lines = fit.plot("trace", tau=0.5).lines
        assert lines[0].get_ydata()[0] == 0 < np.nanmax(lines[0].get_ydata())
    else:
        axes = fit.plot("trace", tau=0.5, terms=["spread", "(scale)"]).axes
        second = fit.draws.loc[1, (0.5, "spread")]
        assert any(np.array_equal(line.get_ydata(), second) for line in axes[0].lines)
        with pytest.raises(tr.ArgumentError, match="Did you mean 'spread'"):
            fit.plot("trace", terms="sprad")
    with pytest.raises(tr.ArgumentError, match="was not fitted"):
        fit.plot("trace", tau=0.3)


def test_it_works_as_any_fit_does(fit, macro):
    wider = fit.update(tau=[0.05, 0.25, 0.75, 0.95], chains=1)
    assert fit.update(chains=1).density().params.equals(wider.density().params)
    assert pickle.loads(pickle.dumps(fit)).draws.equals(fit.draws)
    assert fit.update(prior="lasso").prior == tr.priors.Lasso()
    models = {"QR": tr.rq(fit.formula, macro[0], TAU), "BQR": fit.update(chains=1)}
    result = tr.compare(models, start="2006Q1", scores="qs")
    assert result.ratios["BQR"].between(0.8, 1.2).all()
    assert result.backtest("BQR").tuning.columns.tolist() == ["shrinkage"]


@pytest.mark.parametrize("method", ["gibbs", "vb"])
def test_anova_tells_equal_slopes_from_unequal_ones(method):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((600, 2)), columns=["x", "z"])
    data["y"] = data["z"] + (0.3 + data["x"]) * rng.standard_normal(600)
    fit = tr.brq("y ~ x + z", data, [0.2, 0.8], prior="flat", method=method, n_jobs=1)
    pvalues = fit.anova().terms["pvalue"]
    assert pvalues["x"] < 1e-4 and pvalues["z"] > 0.05
    with pytest.raises(tr.ArgumentError, match="posterior does not give"):
        fit.anova(se="posterior")


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
@pytest.mark.parametrize("method", ["gibbs", "vb"])
@pytest.mark.parametrize("prior", ["ridge", "horseshoe", "lasso"])
def test_each_block_has_its_own_scale(prior, method):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((200, 8))).add_prefix("x")
    noise, gaps = 0.3 * rng.standard_normal(200), []
    for y in (X.sum(axis=1), (X**2).sum(axis=1)):
        data = pd.DataFrame({"y": y + noise})
        fit = tr.brq("y ~ X + powers(X, 2)", data, 0.5, prior=prior, method=method, draws=500)
        gaps.append(fit.shrinkage.loc["linear", 0.5] - fit.shrinkage.loc["powers(X, 2)", 0.5])
    assert gaps[0] > 3 and gaps[1] < -3


def test_the_shrinkage_of_a_fixed_prior_is_its_mean_log_variance(macro):
    fit = tr.brq("gdp_h1 ~ gdp + infl + spread", macro[0], 0.5, prior="minnesota")
    assert fit.shrinkage.loc["linear", 0.5] == pytest.approx(np.log([0.04, 0.01, 0.01]).mean())


def test_savs_is_a_soft_threshold():
    found = savs(np.array([0.5, -0.5, 0.2, 0.0]), np.full(4, 100.0))
    np.testing.assert_allclose(found, [0.46, -0.46, 0, 0])


def test_sparsify_finds_the_terms_that_matter():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(100 * rng.standard_normal((300, 30))).add_prefix("x")
    data = pd.DataFrame({"y": 5 + 0.02 * X["x3"] - 0.03 * X["x7"] + rng.standard_normal(300)})
    sparse = tr.brq("y ~ X + gp(X)", data, TAU, method="vb").sparsify()
    assert sparse.selected.index[sparse.selected.any(axis=1)].tolist() == ["x3", "x7"]
    found = sparse.params.loc[["Intercept", "x3", "x7"], 0.5]
    np.testing.assert_allclose(found, [5, 0.02, -0.03], rtol=0.1)
    assert (sparse.r_squared > 0.95).all()
    assert "x3" in str(sparse) and "x4" not in str(sparse)
    assert "stands out" not in " ".join(sparse.summary().notes)
    with pytest.raises(tr.ArgumentError, match="there are none"):
        tr.brq("y ~ gp(X)", data, 0.5, method="vb").sparsify()


def test_sparsify_says_so_when_the_fit_is_dense():
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 100))).add_prefix("x")
    sparse = tr.brq("y ~ X", pd.DataFrame({"y": X.sum(axis=1)}), 0.5, method="vb").sparsify()
    assert not sparse.selected.any(axis=None)
    assert "No term stands out" in " ".join(sparse.summary().notes)


def test_the_long_run_variance_counts_periods_across_gaps(macro):
    df = macro[0].assign(mean=macro[0].gdp.rolling(4).mean()).dropna()
    gappy = df[np.arange(len(df)) % 8 < 4]
    dated, numbered = (
        tr.brq("mean ~ spread", data, 0.5, horizon=4, method="vb")
        for data in (gappy, gappy.reset_index(drop=True))
    )
    np.testing.assert_allclose(dated.params, numbered.params)
    assert not np.allclose(dated.bse, numbered.bse, rtol=0.01)


def test_a_lag_that_was_not_chosen_has_no_band(macro):
    fit = tr.brq("gdp_h1 ~ ar(gdp, 4)", macro[0], method="vb")
    dropped = fit.params.loc["lag(gdp, 1)"].isna()
    assert dropped.any() and not dropped.all()
    assert fit.qirf("lag(gdp, 1)", 1).lower.iloc[0].isna().tolist() == dropped.tolist()
