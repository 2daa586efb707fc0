"""What hangs off a location-scale fit."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import tailreg as tr


@pytest.fixture
def fit(macro):
    return tr.lsr("gdp_h4 ~ gdp + spread | spread", macro[0])


def test_the_table(fit):
    assert fit.params.index.names == ["part", "term"]
    assert fit.params.columns.tolist() == fit.pvalues.columns.tolist() == ["estimate"]
    assert fit.params.index[-3:].tolist() == [("scale", "spread"), ("garch", "a"), ("garch", "b")]
    assert "HAC" in fit.summary().notes[0]
    assert "ignore the overlap" in " ".join(fit.summary(se="robust").notes)
    assert "robust" in fit.update(horizon=1).summary().notes[0]
    assert fit.update(method="joint").llf > fit.llf > fit.update(garch=False).llf


def test_the_impulse_response_is_the_papers(fit, macro):
    b, median = fit.params.estimate, macro[0].spread[fit.std_resid.index].median()
    scales = np.exp(b["scale", "Intercept"] + b["scale", "spread"] * np.array([median, median + 2]))
    expected = 2 * b["location", "spread"] + np.diff(scales) * fit.std_resid.quantile(fit.tau)
    response = fit.qirf("spread", 2)
    np.testing.assert_allclose(response.effects.iloc[0], expected)
    assert response.constancy.df.iloc[0] == 1
    flat = fit.qirf("gdp", 1)
    reach = norm.ppf(0.95) * fit.bse.estimate["location", "gdp"]
    np.testing.assert_allclose(flat.upper, b["location", "gdp"] + reach)


def test_bands_match_the_spread_of_responses():
    effects, widths = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        f = rng.normal(size=600)
        data = pd.DataFrame({"f": f, "w": np.exp(0.3 * f) * (rng.gamma(8, size=600) - 8)})
        response = tr.lsr("w ~ f | f", data, [0.05, 0.5, 0.9], garch=False).qirf("f", 2)
        effects.append(response.effects.iloc[0])
        widths.append((response.upper - response.effects).iloc[0] / norm.ppf(0.95))
    np.testing.assert_allclose(np.mean(widths, axis=0), np.std(effects, axis=0), rtol=0.2)


def test_densities(fit):
    density, sd = fit.density("residual", at="2008Q3"), (fit.scale * fit.volatility)["2008Q3"]
    assert density.mean() == pytest.approx(fit.location["2008Q3"] + sd * fit.std_resid.mean())
    assert density.ppf(0.25) == pytest.approx(fit.predict().loc["2008Q3", 0.25], abs=0.15 * sd)
    assert fit.density("residual", at="all").mean()["2008Q3"] == pytest.approx(density.mean())
    narrow = fit.update(tau=0.5).density("skewt")
    assert narrow.ppf(0.05) == pytest.approx(fit.density("skewt").ppf(0.05))
    with pytest.raises(tr.ArgumentError, match="takes no bandwidth"):
        fit.density("residual", bandwidth=1)


def test_new_data_before_and_after_the_sample(macro):
    df = macro[0]
    fit = tr.lsr("gdp_h4 ~ gdp + spread | spread", df["1970":"1999"])
    everywhere = fit.predict(df)
    pd.testing.assert_frame_equal(everywhere["1970":"1999"], fit.predict())
    changed = df.copy()
    changed.loc["2005Q1", "gdp"] += 30
    moved = (fit.predict(changed) != everywhere).any(axis=1)
    assert str(moved.idxmax()) == "2005Q1"
    assert moved["2006Q3"]


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
@pytest.mark.parametrize(
    ("model", "right"),
    [(tr.lsr, "gdp + spread | spread"), (partial(tr.sv, draws=50), "gdp + spread")],
)
def test_rows_without_dates_share_the_latest_volatility(macro, model, right):
    fit, last = model(f"gdp_h1 ~ {right}", macro[0]), macro[0].iloc[-1]
    quantiles = fit.predict({"gdp": last.gdp, "spread": last.spread + np.array([0, 2, 0])})
    np.testing.assert_allclose(quantiles.iloc[[0, 2]], fit.forecast().iloc[[0, 0]])
    np.testing.assert_allclose(quantiles.iloc[1], fit.scenario({"spread": 2}).shifted)
    # A scenario's change in the target itself is a surprise, and so it widens the forecast.
    assert np.ptp(fit.scenario({"gdp": -20}).shifted) > 1.5 * np.ptp(quantiles.iloc[0])


def test_a_thin_tail_is_noted(fit):
    assert "Thin tail at tau = 0.05, 0.95" in " ".join(fit.summary().notes)
    assert "Thin tail" not in " ".join(fit.update(tau=[0.1, 0.9]).summary().notes)


def test_contributions_plots_and_pickling(fit):
    parts = fit.contributions(0.05).parts
    np.testing.assert_allclose(parts.sum(axis=1), fit.predict()[0.05])
    line = fit.plot("volatility").lines[0].get_ydata()
    np.testing.assert_allclose(line, fit.scale * fit.volatility)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).forecast(), fit.forecast())
