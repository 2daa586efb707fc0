"""brq under awkward units, sizes, data and arguments."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tailreg as tr
from tailreg.solvers.bayes import _gibbs
from tailreg.solvers.bayes._problem import LEAST_VARIANCE

# Both methods get the same options.
pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect with method=")

NAMES = [kind.name for kind in tr.priors.Prior.__subclasses__()]
SHORT = {"draws": 30, "burn": 0, "n_jobs": 1}
both_methods = pytest.mark.parametrize("method", ["gibbs", "vb"])
short_chains = pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")


def wide_data(rows, width):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((rows, width))).add_prefix("x")
    return pd.DataFrame({"y": X["x0"] + rng.standard_normal(rows)}), X


@short_chains
@both_methods
@pytest.mark.parametrize("prior", NAMES)
def test_results_are_free_of_units(macro, prior, method):
    df = macro[0]
    other = df.assign(gdp=1e-6 * df["gdp"], spread=1e9 * df["spread"], infl=df["infl"] + 1000)
    formula = "gdp_h2 ~ lag(gdp, 0:1) + I(gdp**2) + gdp:spread + spread + infl + powers(unemp)"
    # Rounding grows along a chain, so the chains are very short.
    options = {**SHORT, "draws": 8, "prior": prior, "method": method, "se": "posterior"}
    one, two = (tr.brq(formula, data, [0.1, 0.5], **options) for data in (df, other))
    np.testing.assert_allclose(1e6 * two.fittedvalues, one.fittedvalues, atol=1e-4)
    np.testing.assert_allclose(1e15 * two.bse.loc["spread"], one.bse.loc["spread"], rtol=1e-4)
    np.testing.assert_allclose(two.shrinkage, one.shrinkage, atol=1e-4)


def test_own_lags_are_found_however_the_target_is_written(macro):
    df = macro[0].assign(level=lambda d: np.exp(d["gdp"].cumsum() / 400)).iloc[1:]
    options = {"prior": "minnesota", "method": "vb", "subset": df.index > df.index[0]}
    expected = tr.brq("gdp_h4 ~ gdp + spread", df, 0.1, **options).params
    fit = tr.brq("ahead(level, 4, 'growth') ~ growth(level) + spread", df, 0.1, **options)
    np.testing.assert_allclose(fit.params, expected, rtol=1e-5)
    ready_made = df.assign(gdp_h4=df["gdp"].rolling(4).mean().shift(-4))
    fit = tr.brq("gdp_h4 ~ gdp + spread", ready_made, 0.1, **options)
    np.testing.assert_allclose(fit.params, expected, rtol=1e-5)


@short_chains
@both_methods
@pytest.mark.parametrize("prior", [name for name in NAMES if name != "flat"])
def test_extreme_quantiles_with_two_thousand_columns(prior, method):
    data, X = wide_data(50, 2000)
    options = {"draws": 100, "burn": 150, "n_jobs": 1, "context": {"X": X}}
    fit = tr.brq("y ~ X", data, [0.01, 0.99], prior=prior, method=method, **options)
    assert np.isfinite(fit.params).all(axis=None) and (fit.bse > 0).all(axis=None)
    assert fit.scale.between(1e-4, 0.5).all()
    assert (fit.shrinkage > np.log(LEAST_VARIANCE) + 1).all(axis=None)
    fitted = fit.predict(rearrange=False)
    assert (fitted[0.01] < fitted[0.99]).mean() > 0.9
    # With no global scale, this prior lets 2,000 columns fit anything, and its chain wanders.
    is_flagged = prior == "adaptive-lasso" and not fit.diagnostics().converged.any()
    assert is_flagged or fitted.abs().max(axis=None) < 10 * data["y"].std()


@short_chains
@both_methods
@pytest.mark.parametrize("prior", ["ridge", "lasso"])
def test_memory_grows_with_rows_times_columns(prior, method):
    def peak(width):
        data, X = wide_data(40, width)
        tracemalloc.start()
        fit = tr.brq("y ~ X", data, 0.2, prior=prior, method=method, context={"X": X}, **SHORT)
        fit.summary()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(50)
    assert peak(3000) < 30 * 8 * 40 * 3000 < 0.5 * 8 * 3000**2


@short_chains
def test_a_backtest_keeps_no_draws(macro, monkeypatch):
    fit, kept, run_chain = tr.brq("gdp_h1 ~ gdp", macro[0], 0.1, **SHORT), [], _gibbs.run_chain

    def recorded(*arguments, **options):
        chain = run_chain(*arguments, **options)
        kept.append(len(chain.draws))
        return chain

    monkeypatch.setattr(_gibbs, "run_chain", recorded)
    fit.backtest("2009Q1")
    assert kept == [0, 0, 0]


@short_chains
def test_parallel_chains_use_one_blas_thread_each(macro, monkeypatch):
    seen, run_chain = set(), _gibbs.run_chain

    def recorded(*arguments, **options):
        seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return run_chain(*arguments, **options)

    monkeypatch.setattr(_gibbs, "run_chain", recorded)
    with threadpool_limits(2):
        tr.brq("gdp_h1 ~ gdp", macro[0], [0.1, 0.5], draws=30, n_jobs=2)
    assert seen == {1}


@short_chains
@both_methods
def test_the_seed_alone_fixes_the_numbers(macro, method):
    df, X = macro
    options = {**SHORT, "prior": "horseshoe", "method": method, "chains": 2, "context": {"X": X}}
    state = np.random.get_state()[1].copy()
    fit = tr.brq("gdp_h1 ~ X", df, [0.1, 0.5, 0.9], **options)
    threaded = tr.brq("gdp_h1 ~ X", df, [0.1, 0.5, 0.9], **{**options, "n_jobs": 2})
    assert threaded.draws.equals(fit.draws) and threaded.params.equals(fit.params)
    assert fit.update(tau=0.5).params[0.5].equals(fit.params[0.5])
    assert not fit.update(seed=1).draws.equals(fit.draws)
    assert not fit.draws.loc[0].equals(fit.draws.loc[1])
    assert (np.random.get_state()[1] == state).all()


@short_chains
def test_thinning_keeps_every_kth_sweep_after_the_burn_in(macro):
    every = tr.brq("gdp_h1 ~ gdp", macro[0], 0.1, draws=40, burn=0)
    thinned = every.update(draws=10, burn=10, thin=3)
    np.testing.assert_array_equal(thinned.draws, every.draws.iloc[12::3])


def test_a_chain_that_has_not_mixed_is_named(macro):
    with pytest.warns(tr.MixingWarning, match=r"at tau = 0\.01 has R-hat") as caught:
        fit = tr.brq("gdp_h1 ~ gdp + spread", macro[0], [0.01, 0.5], draws=400, burn=100)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert fit.diagnostics().converged.tolist() == [False, True]
    assert "NOT MIXED at tau = 0.01" in " ".join(fit.summary().notes)


def test_an_ascent_that_has_not_converged_is_named_once_in_a_backtest(macro):
    with pytest.warns(tr.ConvergenceWarning, match="did not converge in 3 iterations at tau = 0.1"):
        fit = tr.brq("gdp_h1 ~ gdp + spread", macro[0], 0.1, method="vb", max_iter=3)
    assert "NOT CONVERGED" in " ".join(fit.summary().notes)
    with pytest.warns(tr.ConvergenceWarning) as caught:
        fit.backtest("2008Q1")
    assert len(caught) == 1


@both_methods
def test_a_perfect_fit_and_a_constant_target(macro, method):
    df = macro[0].assign(flat=3.0)
    fit = tr.brq("I(1 + 2 * gdp) ~ gdp", df, 0.1, method=method)
    np.testing.assert_allclose(fit.params[0.1], [1, 2], atol=1e-3)
    fit = tr.brq("flat_h1 ~ gdp", df, 0.1, method=method)
    assert fit.params[0.1].tolist() == [3, 0] and fit.bse[0.1].tolist() == [0, 0]
    assert fit.summary().notes


@both_methods
@pytest.mark.parametrize(
    ("prior", "term"), [("ridge", "I(1 - 2 * gdp)"), ("ridge", "zero"), ("flat", "I(gdp + infl)")]
)
def test_an_aliased_term_is_dropped_by_name(macro, method, prior, term):
    df, options = macro[0].assign(zero=0.0), {"prior": prior, "method": method, "se": "sandwich"}
    without = tr.brq("gdp_h1 ~ gdp + infl + spread", df, 0.3, **options)
    with pytest.warns(tr.AliasedTermWarning) as caught:
        fit = tr.brq(f"gdp_h1 ~ gdp + infl + {term} + spread", df, 0.3, **options)
    assert len(caught) == 1 and term in str(caught[0].message)
    assert fit.params.loc[term].isna().all()
    np.testing.assert_allclose(fit.params.drop(term), without.params, rtol=1e-5)
    np.testing.assert_allclose(fit.bse.drop(term), without.bse, rtol=1e-5)


@pytest.mark.parametrize(
    ("right", "options", "error", "message"),
    [
        ("gdp", {"prior": "horshoe"}, tr.ArgumentError, "Did you mean 'horseshoe'"),
        ("gdp", {"prior": tr.priors.Ridge}, tr.ArgumentError, r"Call it: tr.priors.Ridge\(\)"),
        ("gdp", {"method": "mcmc"}, tr.ArgumentError, "'gibbs', 'vb'"),
        ("gdp", {"draws": 2}, tr.ArgumentError, "at least 8"),
        ("gdp", {"tol": 0}, tr.ArgumentError, "tol must be a positive"),
        ("gdp", {"se": "nid"}, tr.ArgumentError, "'posterior', 'sandwich', 'hac'"),
        ("gdp", {"draws": 10**9}, tr.LimitError, "Keep fewer"),
        ("lasso(X)", {}, tr.FormulaError, "the prior does the shrinking"),
        ("gdp | gdp", {}, tr.FormulaError, "tr.lsr"),
        ("lag(X, 0:20)", {"prior": "flat"}, tr.EstimationError, "prior='ridge'"),
        ("lag(X, 0:20)", {"se": "sandwich", "method": "vb"}, tr.ArgumentError, "fewer columns"),
    ],
)
def test_refusals(macro, right, options, error, message):
    with pytest.raises(error, match=message):
        tr.brq(f"gdp_h1 ~ {right}", macro[0], 0.5, context={"X": macro[1]}, **options).summary()


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, 1e-12, "1", None])
def test_a_hyperparameter_must_be_a_positive_number(value):
    with pytest.raises(tr.ArgumentError, match="Minnesota's cross"):
        tr.priors.Minnesota(cross=value)
