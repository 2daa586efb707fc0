import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailreg as tr


@pytest.mark.parametrize("se", ["nid", "hac", "boot"])
def test_the_covariance_holds_the_errors(fit, se):
    cov = fit.cov_params(se=se)
    assert cov.index.equals(fit.conf_int().index)
    assert_allclose(np.diag(cov) ** 0.5, fit.tidy(se=se).std_error)
    assert_allclose(fit.cov_params(0.5, se), cov.iloc[1::2, 1::2])


@pytest.mark.filterwarnings("ignore::tailreg.TailregWarning")
@pytest.mark.parametrize("terms", ["c + x", "c + x + fe(unit)"])
@pytest.mark.parametrize(
    ("family", "options", "kinds"),
    [
        (tr.rq, {"half_life": 40}, ["nid", "hac", "cluster", "boot"]),
        (tr.es, {}, ["hac"]),
        (tr.lsr, {"garch": False}, ["jackknife"]),
        (tr.brq, {"method": "vb"}, ["posterior", "hac", "boot"]),
    ],
)
def test_every_family_has_a_covariance_in_a_panel(panels, terms, family, options, kinds):
    fit = family(f"y ~ {terms}", panels(0, 3, 60), [0.25, 0.5], **options)
    for se in kinds:
        assert_allclose(np.diag(fit.cov_params(se=se)), fit.tidy(se=se)["std_error"] ** 2)


def test_a_posterior_has_a_covariance_and_tests_use_the_sandwich(macro):
    fit = tr.brq("gdp_h1 ~ gdp + spread", macro[0], [0.25, 0.5], n_jobs=1)
    assert_allclose(fit.cov_params(0.5), fit.draws[0.5].cov())
    assert np.isnan(fit.cov_params().loc[("gdp", 0.25), ("gdp", 0.5)])
    sandwich = fit.tidy(se="sandwich").set_index(["term", "tau"])["statistic"]
    assert fit.wald("gdp[0.5] = 0").statistic == pytest.approx(sandwich["gdp", 0.5] ** 2)
    with pytest.raises(tr.ArgumentError, match="posterior does not give"):
        fit.wald("gdp = 0", se="posterior")


def test_sample_quantiles_covary_as_a_brownian_bridge(section):
    cov = tr.rq("y ~ 1", section, [0.2, 0.7]).cov_params(se="ker").to_numpy()
    correlation = cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1])
    assert correlation == pytest.approx(0.2 * 0.3 / np.sqrt(0.2 * 0.8 * 0.7 * 0.3))


def test_a_test_in_words_is_the_quadratic_form(fit):
    test = fit.wald("gdp[0.05] / 2 - 1e-1 = -(spread[.5] + 2 * Intercept[0.05]), gdp[0.5]")
    weights = np.array([[2, 0, 0.5, 0, 0, 1], [0, 0, 0, 1, 0, 0]])
    gaps = weights @ fit.params.to_numpy().ravel() - [0.1, 0]
    cov = weights @ fit.cov_params().to_numpy() @ weights.T
    assert test.statistic == pytest.approx(gaps @ np.linalg.solve(cov, gaps) / 2)
    assert_allclose(test.terms.estimate, gaps)


def test_other_ways_to_write_a_test_agree(fit):
    equal = fit.wald(["gdp[0.05] = gdp[0.5]", "spread[0.05] == spread[0.5]"])
    assert equal.statistic == pytest.approx(fit.anova().statistic)
    chained = fit.wald("spread[0.05] = spread[0.5] = 0").statistic
    assert fit.wald("spread = 0").statistic == pytest.approx(chained)
    assert fit.anova(fit.update(". ~ . - spread")).statistic == pytest.approx(chained)
    assert fit.wald("gdp[0.5]").pvalue == pytest.approx(fit.pvalues.loc["gdp", 0.5])


def test_terms_are_found_however_they_are_written(macro):
    df, X = macro
    fit = tr.rq(
        "gdp_h1 ~ gdp * spread + lag(gdp, 1) + pc(X, 2)", df, 0.5, se="nid", context={"X": X}
    )
    test = fit.wald("lag(gdp,1), `gdp:spread`, pc(X,2)[2][0.5], gdp")
    terms = ["lag(gdp, 1)", "gdp:spread", "pc(X, 2)[2]", "gdp"]
    assert_allclose(test.terms.estimate, fit.params.loc[terms, 0.5])


@pytest.mark.parametrize(
    ("text", "match"),
    [
        ("sprad = 0", "Did you mean 'spread'"),
        ("gdp[0.1] = 0", "no fitted quantile"),
        ("gdp * spread = 0", "not a linear"),
        ("gdp > 0", "not a linear"),
        ("gdp >= 0", "not a linear"),
        ("gdp = 0, gdp = 1", "contradict"),
        ("gdp[0.5] = gdp[0.5]", "restricts no coefficient"),
        ("", "nothing to test"),
        (3, "takes text"),
    ],
)
def test_a_bad_hypothesis_is_refused(fit, text, match):
    with pytest.raises(tr.ArgumentError, match=match):
        fit.wald(text)


def test_no_test_rests_on_invalid_errors(macro):
    df, X = macro
    with pytest.raises(tr.ArgumentError, match="by construction"):
        tr.rq("gdp_h1 ~ pqr_factor(X)", df, 0.5).wald("pqr_factor(X) = 0")
    with pytest.raises(tr.NotAvailableError, match="no covariance"):
        tr.rq("gdp_h1 ~ ridge(X, lam=1)", df, 0.5, context={"X": X}).cov_params()


def test_more_restrictions_than_clusters_get_no_pvalue(section):
    data = section.assign(few=np.arange(300) % 3)
    test = tr.rq("y ~ x", data, cluster="few").wald("x = 1")
    assert np.isnan(test.pvalue) and "too few" in test.to_text()
    assert test.terms.pvalue.notna().all()


def test_nesting_is_judged_by_the_columns(fit):
    curved = fit.update("gdp_h4 ~ gdp + poly(spread, 2)").anova(fit, se="nid")
    written = fit.update(". ~ . + I(spread**2)").wald("I(spread**2) = 0", se="nid")
    assert curved.statistic == pytest.approx(written.statistic)
    for other, match in [
        (fit.update("gdp_h4 ~ I(gdp**2)"), "not nested"),
        (fit.update("gdp_h1 ~ gdp"), "same target"),
        (fit.update("gdp_h4 ~ gdp", tau=0.5), "same quantiles"),
        (fit, "nothing to test"),
    ]:
        with pytest.raises(tr.ArgumentError, match=match):
            fit.anova(other)


def test_a_location_scale_fit_names_its_parts(macro):
    fit = tr.lsr("gdp_h1 ~ spread | spread", macro[0], garch=False)
    t = fit.tidy().set_index(["part", "term"]).statistic
    assert fit.wald("spread[scale] = 0").statistic == pytest.approx(t["scale", "spread"] ** 2)
    smaller = fit.update("gdp_h1 ~ spread | 1")
    assert fit.anova(smaller).statistic == pytest.approx(t["scale", "spread"] ** 2)
    with pytest.raises(tr.ArgumentError, match=r"spread\[location\] or"):
        fit.wald("spread = 0")
