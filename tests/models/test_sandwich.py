import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import tailreg as tr
from tailreg.models.rq._errors import KINDS
from tailreg.stats._long_run import long_run_sum, quadratic_spectral

R = json.loads((Path(__file__).parents[1] / "results/reference/quantreg.json").read_text())


def frame(case):
    return pd.DataFrame({name: R[case][name] for name in "xzy"})


def errors(fit, se):
    return fit.tidy(se=se).std_error.to_numpy().reshape(len(fit.params), -1)


def notes(fit, se):
    return " ".join(fit.summary(se).notes)


@pytest.mark.parametrize("se", ["iid", "nid", "ker"])
@pytest.mark.parametrize("case", R)
def test_errors_and_pvalues_match_quantreg(case, se):
    fit = tr.rq("y ~ x + z", frame(case), se=se)
    assert_allclose(fit.params.to_numpy().T.ravel(), R[case]["coef"], atol=1e-8)
    assert_allclose(fit.bse.to_numpy().T.ravel(), R[case][se], rtol=1e-5)
    assert_allclose(fit.pvalues.to_numpy().T.ravel(), R[case][f"{se}_p"], atol=1e-5)


@pytest.mark.parametrize("case", R)
def test_long_run_sum_matches_sandwich(case):
    scores = (frame(case) - frame(case).mean()).to_numpy()
    assert_allclose(long_run_sum(scores, 8).ravel(), R[case]["long_run"], rtol=1e-6)


def test_long_run_lags_count_periods_across_a_gap():
    scores = np.random.default_rng(0).standard_normal((40, 2))
    rows = np.r_[0:20, 26:46]
    weights = quadratic_spectral(np.abs(rows[:, None] - rows) / 8)
    assert_allclose(long_run_sum(scores, 8, rows), scores.T @ weights @ scores)


@pytest.mark.parametrize("se", KINDS)
def test_errors_follow_the_units(se):
    data = frame("153")
    plain = errors(tr.rq("y ~ x + z", data), se)
    scaled = errors(tr.rq("y ~ x + z", data * [1e9, 1, 1e-6]), se)
    assert_allclose(scaled, plain * np.array([[1e-6], [1e-15], [1e-6]]), rtol=1e-6)


@pytest.mark.parametrize("se", ["nid", "ker", "hac", "boot"])
def test_the_two_tails_are_treated_alike(se):
    data = frame("153")
    low, high = tr.rq("y ~ x + z", data, 0.07), tr.rq("I(-y) ~ x + z", data, 0.93)
    assert_allclose(errors(low, se), errors(high, se), rtol=1e-6)


@pytest.mark.parametrize("se", ["hac", "boot"])
def test_overlap_is_allowed_for(se):
    """The median of an overlapping Gaussian mean has a variance in closed form."""
    rows = 6000
    shocks = np.random.default_rng(3).standard_normal(rows + 1)
    fit = tr.rq("y_h4 ~ 1", pd.DataFrame({"y": 2 * shocks}), 0.5)
    hit_covariances = np.arcsin(1 - np.abs(np.arange(-3, 4)) / 4) / (2 * np.pi)
    truth = np.sqrt(hit_covariances.sum() / rows) / norm.pdf(0)
    assert errors(fit, se).item() == pytest.approx(truth, rel=0.15)
    assert errors(fit, "nid").item() < 0.7 * truth
    assert "overlap" in notes(fit, "nid")


def test_defaults_never_assume_independence_under_overlap(macro):
    df, _ = macro
    assert "(nid)" in notes(tr.rq("gdp ~ spread", df), None)
    assert "(boot)" in notes(tr.rq("gdp_h1 ~ spread", df), None)
    assert "(boot)" in notes(tr.rq("gdp_h4 ~ spread", df), None)
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 40))).add_prefix("x")
    assert "(nid)" in notes(tr.rq("x0_h1 ~ .", wide), None)
    assert "(hac)" in notes(tr.rq("x0_h4 ~ .", wide), None)


def test_the_default_points_to_the_bootstrap_only_in_thin_tails(macro):
    thin = tr.rq("gdp ~ lag(gdp) + spread", macro[0], 0.95)
    assert 'se="boot"' in notes(thin, None)
    assert "boot" not in notes(thin, "nid") + notes(thin.update(tau=0.5), None)


def test_the_bootstrap_depends_on_the_seed_alone():
    data, state = frame("97"), np.random.get_state()[1].copy()
    both, alone, other = (
        tr.rq("y ~ x", data, tau, se="boot", seed=seed).bse[0.5]
        for tau, seed in (([0.25, 0.5], 1), (0.5, 1), (0.5, 2))
    )
    assert_allclose(both, alone, rtol=1e-10)
    assert 1e-6 < np.abs(other / alone - 1).max() < 0.2
    assert (np.random.get_state()[1] == state).all()


@pytest.mark.parametrize("se", KINDS)
@pytest.mark.parametrize(("rows", "tau"), [(40, 0.05), (200, 0.01), (12, 0.001)])
def test_thin_tails_get_finite_errors_and_a_note(se, rows, tau):
    fit = tr.rq("y ~ x + z", frame("343").head(rows), tau)
    assert (errors(fit, se) > 0.01).all() and np.isfinite(errors(fit, se)).all()
    assert "Thin tail" in notes(fit, se)


@pytest.mark.parametrize("se", KINDS)
def test_a_rate_stuck_at_zero_gets_no_tiny_error(se):
    data = frame("153").eval("y = y * (y > 1)")
    fit = tr.rq("y ~ x + z", data, [0.05, 0.5])
    assert not fit.params.to_numpy().any()
    assert ((errors(fit, se) > 1e-3) & (errors(fit, se) < 10)).all()
    if se in ("nid", "boot"):
        assert "ties" in notes(fit, se)


@pytest.mark.parametrize("se", KINDS)
def test_a_perfect_fit_has_zero_errors_and_no_stars(se):
    fit = tr.rq("y ~ x + z", frame("61").eval("y = 0.1 + 0.3 * x"), se=se)
    assert (fit.bse == 0).all(axis=None) and fit.pvalues.isna().all(axis=None)
    assert "perfect" in notes(fit, se)


@pytest.mark.parametrize("se", KINDS)
def test_a_one_observation_dummy_is_as_uncertain_as_one_observation(se):
    data = frame("153").assign(once=np.arange(153) == 70)
    fit = tr.rq("y ~ x + once", data, 0.5, se=se)
    assert 1 < fit.bse.loc["once"].item() < 4
    without = tr.rq("y ~ x", data, 0.5, se=se)
    assert fit.bse.loc["x"].item() == pytest.approx(without.bse.loc["x"].item(), rel=0.3)
    assert "A single observation decides once" in notes(fit, se)


@pytest.mark.parametrize("se", KINDS)
def test_an_aliased_term_leaves_the_others_errors_alone(se):
    with pytest.warns(tr.AliasedTermWarning):
        fit = tr.rq("y ~ x + I(2 * x) + z", frame("97"), se=se)
    assert fit.bse.loc["I(2 * x)"].isna().all()
    assert_allclose(fit.bse.dropna(), tr.rq("y ~ x + z", frame("97"), se=se).bse)


def test_an_unknown_kind_is_refused():
    with pytest.raises(tr.ArgumentError, match="Did you mean 'boot'"):
        tr.rq("y ~ x", frame("61")).summary(se="boots")
