"""Responses at a state, joint bands, influence and glance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm

import tailreg as tr
from tailreg.stats._joint_bands import pointwise_level


def test_a_response_starts_from_the_chosen_state(macro):
    df = macro[0].assign(era=np.where(macro[0].index < "1984Q1", "early", "late"))
    fit = tr.rq("gdp_h1 ~ spread * gdp + spread:era + I(spread**2)", df, 0.3, se="nid")
    b = fit.params[0.3]
    late = b[b.index.str.contains("late")].item()

    def slope(gdp, spread):
        return b["spread"] + gdp * b["spread:gdp"] + (2 * spread + 1) * b.filter(like="**").item()

    state = {"gdp": -2, "spread": 3, "era": "late"}
    assert fit.qirf("spread", 1.0, at=state).effects.iat[0, 0] == pytest.approx(slope(-2, 3) + late)
    then = slope(*df.loc["1974Q4", ["gdp", "spread"]])
    assert fit.qirf("spread", 1.0, at="1974Q4").effects.iat[0, 0] == pytest.approx(then)
    for at, match in [
        ({"era": "mid"}, "early, late"),
        ({"gdp": "a"}, "number"),
        ("1900Q1", "origin"),
    ]:
        with pytest.raises(tr.ArgumentError, match=match):
            fit.qirf("spread", at=at)


def test_each_unit_has_its_own_state_at_a_date(panel):
    fit = tr.rq("y_h1 ~ c * x", panel, 0.5, se="hac")
    b, x = fit.params[0.5], panel.x.xs("1990Q1", level=1)
    assert_allclose(fit.qirf("c", 1.0, at="1990Q1").effects[0.5], b["c"] + b["c:x"] * x)


def test_the_sup_t_level_integrates_the_normal():
    cov = np.array([[1, 1.6], [1.6, 4]])
    reach = norm.ppf((1 + pointwise_level(0.9, 2, cov)) / 2) * np.array([1, 2])
    inside = multivariate_normal(cov=cov).cdf(reach, lower_limit=-reach)
    assert inside == pytest.approx(0.9, abs=0.005)


def test_joint_bands_lie_between_pointwise_and_sidak(fit):
    steps = range(3, 7)
    plain, sidak = (fit.qirf("spread", 1.0, steps, level=x) for x in (0.9, 0.9**0.25))
    joint = fit.qirf("spread", 1.0, steps, joint=True)
    assert ((plain.upper < joint.upper) & (joint.upper < sidak.upper)).all(axis=None)
    assert "joint over the horizons" in joint.to_text()
    assert_allclose(fit.qirf("spread", 1.0, 4, joint=True).lower, plain.lower.loc[[4]])


def test_influence_is_a_refit_without_the_date(fit):
    found = fit.influence()
    date, top = found.index[0], found.iloc[0]
    refit = fit.update(subset=list(fit.resid.index.drop(date)))
    shifts = ((fit.params - refit.params) / fit.bse).drop("Intercept")
    assert top.without == pytest.approx(refit.params.loc[top.term, top.tau])
    assert abs(top["shift"]) == pytest.approx(shifts.abs().max(axis=None))
    assert len(found) == fit.nobs and found.leverage.sum() == pytest.approx(3)


@pytest.mark.parametrize("model", [tr.rq, tr.lsr])
def test_a_summary_names_the_outliers_that_decide_a_slope(model):
    rng, dates = np.random.default_rng(0), pd.period_range("1980Q1", periods=170, freq="Q")
    data = pd.DataFrame({"x": rng.normal(size=170)}, dates)
    data["y"] = data.x + rng.normal(size=170)

    def note(formula):
        notes = model(formula, data, 0.5).summary().notes
        return " ".join(note for note in notes if note.startswith("A few rows"))

    assert not note("y ~ x")
    data.loc["2020Q2"] = -150, -150
    assert not note("y ~ x")
    data.loc["2020Q2", "y"] = 0
    assert "Without 2020Q2" in note("y ~ x")


def test_influence_needs_errors(macro):
    df, X = macro
    with pytest.raises(tr.NotAvailableError, match="standard errors"):
        tr.rq("gdp_h1 ~ ridge(X, lam=1)", df, 0.5, context={"X": X}).influence()


def test_glance_is_one_row(fit, panel):
    rows = pd.concat([fit.glance(), tr.rq("y ~ x", panel, 0.5, pool=False).glance()])
    assert rows[["nobs", "units", "horizon"]].to_numpy().tolist() == [[198, 1, 4], [720, 8, 0]]
    assert rows["pseudo_r2[0.05]"].iloc[0] == fit.pseudo_r2[0.05]
