"""Penalties, averages and outside estimators beside fe()."""

import numpy as np
import pandas as pd
import pytest
from quantile_forest import RandomForestQuantileRegressor
from sklearn.linear_model import QuantileRegressor

import tailreg as tr

TAU = [0.13, 0.51]
close = np.testing.assert_allclose


@pytest.mark.parametrize("term", ["ridge(x, y, lam=30)", "lasso(x, y, lam=4)", "each(x, y)"])
def test_effects_equal_dummies(long, term):
    fit, dummies = (tr.rq(f"y_h1 ~ {term} + {own}", long, TAU) for own in ("fe(unit)", "C(unit)"))
    close(fit.params, dummies.params.loc[["x", "y"]], atol=1e-9)
    close(fit.forecast(), dummies.forecast(), atol=1e-9)
    assert fit.unit_effects.shape == (4, 2)


def test_shrunk_effects_keep_their_penalty(long):
    fit = tr.rq("y_h1 ~ ridge(x, y, lam=1e-7) + fe(unit, lam=3)", long, TAU)
    exact = tr.rq("y_h1 ~ x + y + fe(unit, lam=3)", long, TAU)
    close(fit.params, exact.params, atol=1e-6)
    close(fit.unit_effects, exact.unit_effects, atol=1e-6)


def test_a_unit_s_level_does_not_move_a_lasso(long):
    formula = "y_h1 ~ lasso(x, c=0.3) + fe(unit)"
    close(tr.rq(formula, long.assign(y=long["y"] + 50 * long.index.codes[0]), TAU).params,
          tr.rq(formula, long, TAU).params)  # fmt: skip


@pytest.mark.parametrize("effects", ["", " + fe(unit)"])
def test_a_searched_penalty_has_the_best_past_forecasts_of_all_units(long, effects):
    long, grid = long.loc[["A", "B", "D"]], [1, 30, 1000]
    fits = {lam: tr.rq(f"y_h1 ~ ridge(x, y, lam={lam}){effects}", long, TAU) for lam in grid}
    # The first origin with 20 periods of training rows.
    scores = pd.DataFrame(
        {lam: fit.backtest("1995Q2", rearrange=False).scores("qs") for lam, fit in fits.items()}
    )
    searched = tr.rq(f"y_h1 ~ ridge(x, y, lam={grid}){effects}", long, TAU)
    assert searched.tuning.iloc[0].tolist() == scores.idxmin(axis=1).tolist()
    assert "over 48 past forecasts" in " ".join(searched.summary().notes)


@pytest.mark.parametrize("effects", ["fe(unit)", "fe(unit, lam=2)"])
def test_a_linear_outside_estimator_equals_rq(long, effects):
    formula = f"y_h1 ~ y + x + {effects}"
    fit = tr.external(formula, long, lambda tau: QuantileRegressor(quantile=tau, alpha=0), TAU)
    exact = tr.rq(formula, long, TAU)
    close(fit.forecast(), exact.forecast(), atol=1e-6)
    close(fit.unit_effects, exact.unit_effects)
    close(
        fit.qirf("x", horizons=[1]).effects, exact.qirf("x", horizons=[1], se="hac").effects, 1e-5
    )


def test_a_forest_follows_each_unit_s_level(long):
    long = long.assign(y=long["y"] + 100 * (long.index.get_level_values(0) == "D"))
    forest = RandomForestQuantileRegressor(5, min_samples_leaf=20)
    fit = tr.external("y_h1 ~ x + fe(unit)", long, forest, TAU)
    assert 95 < fit.forecast().loc["D"].iloc[0, 0] < fit.density(unit="D").ppf(0.9) < 110
    assert "linear regression at the median" in " ".join(fit.summary().notes)


def test_the_search_passes_windows_in_which_every_effect_is_tied(real_data):
    frames = {name: tr.read(real_data / "countries" / f"{name}.csv") for name in ("gdp", "nfci")}
    long = tr.stack(**{name: frame[:"2010Q1"] for name, frame in frames.items()})
    fit = tr.rq("gdp_h4 ~ ridge(lag(gdp, 0:3), nfci) + fe(unit)", long, 0.05)
    assert fit.params.loc["nfci", 0.05] < 0
