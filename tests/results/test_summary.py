import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import tailreg as tr

R = json.loads((Path(__file__).parent / "reference/quantreg.json").read_text())


def notes(result):
    return " ".join(result.summary().notes)


def test_vulnerable_growth_coefficients(real_data):
    raw = tr.read(real_data / "indicators/vulnerable-growth.xls").loc["1973Q1":"2015Q4"]
    data = raw.iloc[:, :2].set_axis(["gdp", "nfci"], axis=1)
    one, four = (tr.rq(f"gdp_h{h} ~ gdp + nfci", data) for h in (1, 4))
    assert (one.nobs, four.nobs) == (171, 168)
    assert_allclose(one.params[0.05], [-2.844930, 0.415911, -2.520610], atol=1e-5, rtol=0)
    assert_allclose(one.params[0.95], [5.685383, 0.362171, 0.027980], atol=1e-5, rtol=0)
    assert_allclose(four.params[0.05], [-0.984886, 0.237903, -1.981009], atol=1e-5, rtol=0)
    assert_allclose(four.params[0.5], [2.509105, 0.077647, -0.744510], atol=1e-5, rtol=0)


@pytest.mark.parametrize("case", R)
def test_loss_pseudo_r2_and_anova_match_quantreg(case):
    reference = R[case]
    fit = tr.rq("y ~ x + z", pd.DataFrame({name: reference[name] for name in "xzy"}))
    assert_allclose(fit.loss, reference["loss"])
    assert_allclose(fit.pseudo_r2, 1 - np.divide(reference["loss"], reference["null_loss"]))
    for se in ("nid", "ker"):
        test = fit.anova(se)
        found = [*test.terms.to_numpy().ravel(), test.statistic, *test.df, test.pvalue]
        assert_allclose(found, reference[f"anova_{se}"], rtol=1e-5, atol=1e-7)


def test_anova_keeps_its_size_under_overlap():
    pvalues = []
    for seed in range(40):
        shocks = np.random.default_rng(seed).normal(size=(120, 2))
        data = pd.DataFrame({"y": shocks[:, 0], "x": shocks[:, 1].cumsum()})
        fit = tr.rq("y_h8 ~ x", data, [0.25, 0.75])
        pvalues.append([fit.anova().pvalue, fit.anova("nid").pvalue])
    default, independent = (np.array(pvalues) < 0.1).sum(axis=0)
    assert default <= 8 < independent


def test_anova_says_what_it_cannot_test(toy):
    df, X = toy
    test = tr.rq("y_h1 ~ x + pqr_factor(X)", df, context={"X": X}).anova()
    assert list(test.terms.index) == ["x"] and "pqr_factor(X)" in notes(test)
    with pytest.raises(tr.ArgumentError, match="has one"):
        tr.rq("y_h1 ~ x", df, 0.5).anova()
    with pytest.raises(tr.ArgumentError, match="no slope"):
        tr.rq("y_h1 ~ 1", df).anova()


def test_intervals_and_tidy_agree_with_the_frames(toy):
    fit = tr.rq("y_h1 ~ x + z", toy[0])
    reach = stats.t.ppf(0.95, fit.nobs - 3) * fit.bse
    assert_frame_equal(fit.conf_int(0.1).upper.unstack(), fit.params + reach)
    tidy = fit.tidy().set_index(["term", "tau"])
    assert_frame_equal(tidy.p_value.unstack(), fit.pvalues)
    assert_frame_equal(tidy.statistic.unstack(), fit.params / fit.bse)
    with pytest.raises(tr.ArgumentError, match=r"Did you mean 0\.05"):
        fit.conf_int(5)


def test_the_header_dates_the_model(toy):
    df = toy[0].drop(pd.Period("2000Q1"))
    header = dict(tr.rq("y_h2 ~ x", df).summary().header)
    assert header["Target"] == "mean of y over t+1..t+2"
    assert header["Origins t"] == "1982Q2 to 2011Q4, 116 observations (3 left out)"
    assert "Not known at the origin" in notes(tr.rq("y_h2 ~ lead(x, 1)", df))


def test_notes_count_crossings_and_columns_that_sat_out(toy):
    df, X = toy
    X.iloc[50, 1] = np.nan
    with pytest.warns(tr.DataWarning, match="fill"):
        fit = tr.rq("y_h1 ~ x + X", df, [0.48, 0.5, 0.52], context={"X": X})
    crossed = (fit.fittedvalues.diff(axis=1) < -1e-7).any(axis=1).sum()
    assert crossed > 0 and f"cross at {crossed} of 120 origins" in notes(fit)
    assert "1 column has gaps and sits out: b." in notes(fit)
    assert "Thin tail" not in notes(tr.rq("y_h1 ~ x", df, 0.5))


def test_a_factor_fitted_to_the_target_gets_a_footnote_and_no_stars(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ x + pqr_factor(X)", df, context={"X": X})
    assert fit.pvalues.isna().all(axis=1).tolist() == [False, False, True]
    cells = fit.summary().sections[0].rows[2].cells
    assert {(cell.stars, cell.suffix) for cell in cells} == {(0, "†")}
    assert "by construction" in notes(fit)


def test_a_long_summary_shows_the_terms_that_matter():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(300, 50))).add_prefix("p")
    data = pd.DataFrame({"y": 5 * X.p31 + rng.normal(size=300), "idle": rng.normal(size=300)})
    fit = tr.rq("y ~ X + idle", data, 0.5, context={"X": X.assign(p31=1e6 * X.p31)})
    short = fit.summary(max_terms=3)
    assert [row.label for row in short.sections[0].rows] == ["Intercept", "p31", "idle"]
    assert "max_terms=None" in short.notes[-1]
    assert len(fit.summary(max_terms=None).sections[0].rows) == 52


def test_a_long_summary_is_not_padded_with_zeros_or_basis_functions():
    values = np.random.default_rng(0).normal(size=(150, 41))
    data = pd.DataFrame(values, columns=["y", *(f"x{i}" for i in range(40))])
    data["y"] += 4 * data["x7"]
    sparse = tr.rq("y ~ lasso(.)", data, 0.5)
    assert sparse.summary().to_frame().index[:3].tolist() == ["Intercept", "x7", "Pseudo R²"]
    assert "†" not in repr(sparse) and "†" in repr(sparse.update("y ~ lasso(., post=True)"))
    parts = sparse.contributions().summary().to_frame()
    assert parts.index.tolist() == ["Baseline", "x7", "Other (39)", "Quantile"]
    curved = tr.brq("y ~ x7 + gp(x7)", data, 0.5, method="vb")
    assert curved.summary().to_frame().index[:3].tolist() == ["Intercept", "x7", "Pseudo R²"]
    assert len(curved.update("y ~ gp(x7)").summary(max_terms=5).sections[0].rows) == 5


def test_factors_and_loadings(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ pc(X, 2)", df, context={"X": X})
    rebuilt = fit.params.iloc[0] + fit.factors @ fit.params.iloc[1:]
    assert_allclose(rebuilt, fit.predict(rearrange=False))
    assert_allclose(fit.loadings.iloc[:, 0], X.corrwith(fit.factors.iloc[:, 0]))
    fit = tr.rq("y_h1 ~ pqr_factor(X)", df, context={"X": X})
    rebuilt = fit.params.iloc[0] + fit.factors["pqr_factor(X)"] * fit.params.iloc[1]
    assert_allclose(rebuilt, fit.predict(rearrange=False))
    plain = tr.rq("y_h1 ~ x", df)
    assert all(x.empty for x in (plain.factors, plain.loadings, plain.selected, plain.tuning))


def test_selected_and_tuning(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ x + lasso(X, lam=8)", df, context={"X": X})
    assert fit.selected.any(axis=None) and not fit.selected.all(axis=None)
    assert (fit.selected.to_numpy() == (fit.params.iloc[2:] != 0).to_numpy()).all()
    fit = tr.rq("y_h1 ~ ar(y, max=4)", df)
    assert fit.tuning.iloc[0].tolist() == (fit.params.notna().sum() - 1).tolist()
    assert "Order of ar(y, max=4)" in repr(fit)


def test_results_are_copies(toy):
    df = toy[0]
    fit = tr.rq("y_h1 ~ x", df)
    before = repr(fit)
    for values in (df, fit.params, fit.bse, fit.pvalues, fit.fittedvalues):
        values.iloc[:] = 0.0
    fit.tau[:] = 0
    assert repr(fit) == before


def test_a_pickle_works_in_a_new_process(toy, tmp_path):
    df, X = toy
    context = {"X": X, "bend": lambda v: np.sqrt(v + 1)}
    fit = tr.rq("y_h1 ~ bend(x) + bs(z, df=4) + pqr_factor(X)", df, context=context)
    (tmp_path / "fit").write_bytes(pickle.dumps(fit))
    code = "import pickle; fit = pickle.load(open('fit', 'rb')); print(ascii(fit.qirf('a', 1, 2)))"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.strip() == ascii(fit.qirf("a", 1, 2)), run.stderr


def test_exports_for_programs_are_never_shortened(tmp_path):
    values = np.random.default_rng(0).normal(size=(150, 41))
    data = pd.DataFrame(values, columns=["y", *(f"x{i}" for i in range(40))])
    fit = tr.rq("y ~ lasso(.)", data, 0.5)
    fit.save(tmp_path / "fit.csv")
    assert set(fit.params.index) <= set(pd.read_csv(tmp_path / "fit.csv").iloc[:, 0])
    assert "x39" not in fit.to_text() and "x39" in fit.to_text(keep="x39")
    assert len(fit.density("interp", at="all").to_frame()) == 150
    assert fit.contributions().to_frame().shape == (42, 5)


@pytest.mark.parametrize("alpha", [0.95, 95])
def test_a_level_given_as_alpha_is_refused(toy, alpha):
    with pytest.raises(tr.ArgumentError, match=r"For 95% intervals, use alpha=0\.05"):
        tr.rq("y_h1 ~ x", toy[0]).conf_int(alpha)
