"""Errors under common shocks, clusters and weights."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import tailreg as tr


def notes(fit, se=None):
    return " ".join(fit.summary(se).notes)


def errors(fit, se):
    return fit.tidy(se=se).set_index(["term", "tau"])["std_error"]


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_default_covers_a_common_predictor(panels, horizon):
    covered = {None: [], "nid": []}
    for seed in range(40):
        data = panels(seed, 24, 100, horizon)
        fit = tr.rq("y ~ c + fe(unit)", data, [0.05, 0.5], horizon=horizon, n_boot=40)
        for se, found in covered.items():
            ends = fit.conf_int(se=se)
            found += list((ends.lower <= -1) & (ends.upper >= -1))
    assert 0.87 <= np.mean(covered[None]) < 1
    assert np.mean(covered["nid"]) < 0.65


@pytest.mark.parametrize("se", ["hac", "boot"])
def test_copies_of_one_series_add_no_precision(panel, se):
    one = panel.loc["u0"]
    copies = pd.concat(dict.fromkeys("abcdef", one))
    alone, pooled = (tr.rq("y ~ c + x", data, 0.41, horizon=1) for data in (one, copies))
    assert_allclose(errors(pooled, se), errors(alone, se), rtol=0.3)
    assert (errors(pooled, "ker") < 0.5 * errors(alone, "ker")).all()
    assert "units share shocks" in notes(pooled, "ker")


@pytest.mark.parametrize("se", ["iid", "nid", "ker", "cluster", "boot"])
def test_absorbed_effects_give_the_errors_of_dummies(panel, se):
    data = panel.iloc[7:].assign(w=np.random.default_rng(0).uniform(0.5, 2, len(panel) - 7))
    absorbed, dummies = (
        tr.rq(f"y ~ c + x + {term}(unit)", data, [0.13, 0.57], weights="w", n_boot=50)
        for term in ("fe", "C")
    )
    ours = absorbed.cov_params(se=se)
    assert_allclose(ours, dummies.cov_params(se=se).loc[ours.index, ours.columns], rtol=1e-6)


def test_clustered_errors_are_parente_and_santos_silvas(section):
    tau, fit = 0.4, tr.rq("y ~ x", section, 0.4, cluster="firm")
    X, u = np.c_[np.ones(300), section.x], fit.resid[tau].to_numpy().round(10)
    z = norm.ppf(tau)
    h = (norm.ppf(0.975) ** 2 * 1.5 * norm.pdf(z) ** 2 / (2 * z * z + 1) / 300) ** (1 / 3)
    width = np.median(np.abs(u - np.median(u))) * (norm.ppf(tau + h) - norm.ppf(tau - h))
    bread = np.linalg.inv(X.T @ (X * (np.abs(u) <= width)[:, None]) / (2 * width))
    sums = pd.DataFrame(X * (tau - (u < 0))[:, None]).groupby(section.firm).sum().to_numpy()
    # They count the two rows on the fit as above it, and we share them between the sides.
    assert_allclose(fit.bse[tau], np.diag(bread @ sums.T @ sums @ bread) ** 0.5, rtol=0.04)
    assert "30 clusters by firm" in notes(fit)
    assert_allclose(errors(fit, "boot"), errors(fit, "cluster"), rtol=0.35)
    assert fit.wald("x = 1").df == (1, 29)


def test_clusters_that_miss_the_dependence_say_so(panel):
    fit = tr.rq("y ~ c + x", panel, 0.5, horizon=4)
    assert "share no shocks" in notes(fit, "cluster")
    by_date = notes(fit.update(cluster="period"))
    assert "overlap" in by_date and "share no shocks" not in by_date


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"cluster": "frim"}, "Did you mean 'firm'"),
        ({"cluster": "one"}, "one cluster"),
        ({"cluster": "gaps"}, "no label at 3"),
        ({"cluster": ["firm", "one"]}, "name of one column"),
        ({"se": "cluster"}, "needs the clusters"),
        ({"n_boot": 1}, "n_boot"),
        ({"n_boot": 10**9}, "n_boot"),
    ],
)
def test_bad_options_are_refused(section, options, match):
    data = section.assign(one=1, gaps=section.firm.where(section.index != 3))
    with pytest.raises(tr.TailregError, match=match):
        tr.rq("y ~ x", data, 0.5, **options).summary()


def test_a_cross_section_is_resampled_row_by_row(section):
    fit = tr.rq("y ~ x", section, 0.5, se="boot", n_boot=99)
    assert "99 resamples of single rows" in notes(fit)
    assert "blocks of 7" in notes(fit.update("y ~ lag(x)"))


def test_a_dummy_for_one_date_has_no_error(panel):
    data = panel.assign(once=panel.index.get_level_values(1) == "1990Q1")
    fit = tr.rq("y ~ c + once + fe(unit)", data, 0.5, n_boot=100)
    for se in ("boot", "hac"):
        assert errors(fit, se).isna().tolist() == [False, True]
        assert "A single date decides once" in notes(fit, se)
    without = fit.update(". ~ . - once").bse.loc["c"]
    assert_allclose(fit.bse.loc["c"], without, rtol=0.2)


@pytest.mark.parametrize("se", ["hac", "boot"])
def test_weighted_errors_are_those_of_a_weighted_median(se):
    weights = np.random.default_rng(0).exponential(size=3000)
    data = pd.DataFrame({"y": np.random.default_rng(1).normal(size=3000), "w": weights})
    truth = 0.5 / norm.pdf(0) * np.sqrt((weights**2).sum()) / weights.sum()
    found = errors(tr.rq("y ~ 1", data, 0.5, weights="w", n_boot=200), se).item()
    assert found == pytest.approx(truth, rel=0.25)


def test_a_joint_fit_has_the_errors_of_separate_ones(macro):
    apart = tr.rq("gdp_h4 ~ gdp + spread", macro[0], [0.05, 0.07, 0.1], n_boot=50)
    joint = apart.update(noncrossing=True)
    assert not np.allclose(joint.params, apart.params)
    for se in ("ker", "boot"):
        assert_allclose(errors(joint, se), errors(apart, se))


def test_shrunk_effects_lie_between_pooled_and_free(panel):
    for lam, twin in ((1e-6, "fe(unit)"), (1e6, "1")):
        shrunk, other = (tr.rq(f"y ~ x + {t}", panel, 0.37) for t in (f"fe(unit, lam={lam})", twin))
        for se in ("ker", "boot"):
            assert_allclose(errors(shrunk, se)["x"], errors(other, se)["x"], rtol=1e-4)


@pytest.mark.parametrize("formula", ["y_h1 ~ c + x", "y_h1 ~ c + x + fe(unit)", None])
def test_every_kind_of_panel_fit_is_tabled_and_tested(panel, formula):
    data = panel.loc[["u0", "u1", "u2"]]
    fit = tr.rq(formula or "y_h1 ~ c + x", data, [0.2, 0.5], pool=formula is not None, n_boot=50)
    key = "x" if formula else ("u1", "x")
    t = fit.params.loc[key, 0.5] / fit.bse.loc[key, 0.5]
    assert f"({t:.3f})" in tr.table(fit, below="t").to_text()
    assert fit.wald("x[0.5] = 0").terms.statistic.iloc[0 if formula else 1] == pytest.approx(t**2)
    assert fit.anova().terms.pvalue.between(0, 1).all()
    response = fit.qirf("x", 1.0, level=0.95, unit="u1")
    assert response.upper[0.5].item() == pytest.approx(fit.conf_int().upper.loc[key].iloc[1])
    if formula is None:
        alone = tr.rq("y_h1 ~ c + x", data.loc["u1"], [0.2, 0.5], n_boot=50)
        assert fit.anova().pvalue["u1"] == pytest.approx(alone.anova().pvalue)
        assert "u2" in fit.anova(fit.update(". ~ . - c")).to_text()


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
def test_the_bootstrap_covers_a_shrunk_slope_despite_overlap(panels):
    covered = {"hac": [], "boot": []}
    for seed in range(100):
        data, options = panels(seed, 1, 200, 4).loc["u0"], {"draws": 500, "burn": 100, "n_jobs": 1}
        fit = tr.brq("y ~ c + x", data, 0.05, horizon=4, seed=seed, **options)
        for se, found in covered.items():
            lower, upper = fit.conf_int(se=se).loc[("c", 0.05)]
            found.append(lower <= -1 <= upper)
    assert np.mean(covered["hac"]) < 0.9 <= np.mean(covered["boot"]) <= 0.99
