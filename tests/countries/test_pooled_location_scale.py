"""lsr over units and with weights, against a likelihood written out plainly."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import stdtrit

import tailreg as tr

TAU = [0.1, 0.5, 0.9]
close = np.testing.assert_allclose


@pytest.fixture(scope="module")
def long():
    """Three GARCH units with their own level and scale; C starts late, and B has a gap."""
    rng, dates = np.random.default_rng(1), pd.period_range("1980Q1", periods=120, freq="Q")
    (x, e), v = rng.normal(size=(2, 120, 3)), np.ones(3)
    for t in range(1, 120):
        v = 0.1 + 0.25 * e[t - 1] ** 2 + 0.65 * v
        e[t] *= np.sqrt(v)
    y = [0, 2, -1] + np.roll(x, 1, 0) + np.exp([0, 0.7, -0.4] + 0.3 * np.roll(x, 1, 0)) * e
    y[:30, 2] = y[70, 1] = np.nan
    frames = {"y": y, "x": x, "w": rng.uniform(0.2, 2, (120, 3))}
    return tr.stack(**{k: pd.DataFrame(v, dates, list("ABC")) for k, v in frames.items()})


def plain_loss(long, weights, location, log_scale, a, b):
    """Arrays are periods by units. Returns the loss and v."""
    u = ((long["y"].unstack(0).shift(-1).to_numpy() - location) / np.exp(log_scale)) ** 2
    v = np.ones_like(u)
    for t in range(1, len(u)):
        v[t] = 1 - a - b + a * np.where(np.isnan(u[t - 1]), v[t - 1], u[t - 1]) + b * v[t - 1]
    weights = weights / weights[~np.isnan(u)].mean()
    return np.nansum(weights * (log_scale + (np.log(v) + u / v) / 2)), v


def minimum_near(loss, point):
    """BFGS from beside a point, in steps too short to leave the region where v is positive."""
    found = minimize(lambda step: loss(point + step / 30), np.full(len(point), -0.6))
    return point + found.x / 30, found.fun


@pytest.mark.parametrize("weights", [None, "w"])
def test_the_joint_fit_with_effects_maximises_the_likelihood(long, weights):
    fit = tr.lsr("y_h1 ~ x + fe(unit) | x + fe(unit)", long, TAU, method="joint", weights=weights)
    x = long["x"].unstack(0).to_numpy()
    w = long["w"].unstack(0).to_numpy() if weights else np.ones_like(x)

    def loss(p):
        return plain_loss(long, w, p[0] * x + p[4:7], p[1] * x + p[7:], p[2], p[3])

    found = np.r_[fit.params["estimate"], fit.unit_effects.to_numpy().T.ravel()]
    best, least = minimum_near(lambda p: loss(p)[0], found)
    close(found, best, atol=2e-5)
    assert fit.llf == pytest.approx(-least - fit.nobs * np.log(2 * np.pi) / 2)
    close(fit.volatility.loc["B"] ** 2, loss(found)[1][:, 1])


def test_shrunk_effects_count_as_rows_at_the_common_value(long):
    fit = tr.lsr("y_h1 ~ x + fe(unit, lam=40) | x + fe(unit, lam=25)", long, TAU)
    rows = long.assign(y=long["y"].groupby(level=0).shift(-1)).dropna()
    X = np.column_stack([np.ones(len(rows)), rows["x"], np.eye(3)[rows.index.codes[0]]])
    beta = np.linalg.solve(X.T @ X + np.diag([0, 0, 40, 40, 40]), X.T @ rows["y"])
    close(np.r_[fit.params.loc["location", "estimate"], fit.unit_effects["location"]], beta)
    x = long["x"].unstack(0).to_numpy()

    def loss(p):
        location, log_scale = beta[0] + beta[1] * x + beta[2:], p[0] + p[1] * x + p[4:]
        return plain_loss(long, 1 + 0 * x, location, log_scale, *p[2:4])[0] + 25 * p[4:] @ p[4:]

    found = np.r_[fit.params["estimate"].iloc[2:], fit.unit_effects["scale"]]
    close(found, minimum_near(loss, found)[0], atol=2e-5)


@pytest.mark.parametrize("options", [{}, {"garch": False, "method": "joint", "half_life": 50}])
def test_effects_equal_dummies(long, options):
    fit, dummies = (
        tr.lsr(f"y_h2 ~ x:C(unit) + {term} | x + {term}", long, TAU, **options)
        for term in ("fe(unit)", "C(unit)")
    )
    close(fit.forecast(), dummies.forecast(), atol=1e-5)
    close(fit.bse.loc[("scale", "x")], dummies.update(se="jackknife").bse.loc[("scale", "x")], 0.02)
    close(fit.qirf("x").upper, dummies.qirf("x").upper, atol=0.01)
    close(fit.forecast(interval=0.9), dummies.forecast(interval=0.9), atol=0.02)


@pytest.mark.parametrize("se", ["robust", "hac", "jackknife"])
def test_copies_of_a_unit_add_no_precision(long, se):
    one = long.loc["A"]
    fit, copies = (
        tr.lsr("y_h1 ~ x | x", data, TAU, se=se, weights="w")
        for data in (one, pd.concat({"A": one, "B": one}))
    )
    close(copies.params, fit.params, atol=1e-6)
    close(copies.bse, fit.bse, rtol=1e-3)


@pytest.mark.parametrize("method", ["two-step", "joint"])
def test_whole_weights_repeat_rows(long, method):
    one = long.loc["A"].assign(n=np.arange(120) % 3 + 1)
    repeated = one.iloc[np.repeat(np.arange(120), one["n"])].reset_index(drop=True)
    fit = tr.lsr("y ~ x | x", one, TAU, garch=False, method=method, weights="n")
    expected = fit.update(data=repeated, weights=None)
    close(fit.params, expected.params, atol=1e-6)
    z, width = np.sort(expected.std_resid), (one["n"] ** 2).sum() / one["n"].sum()
    steps = np.array(TAU)[:, None] * (len(z) - width) + width * np.linspace(0, 1, 20001)
    levels = (fit.forecast().iloc[0] - fit.location.iloc[-1]) / fit.scale.iloc[-1]
    close(levels, z[steps.astype(int)].mean(axis=1), atol=1e-4)


def test_the_jackknife_refits_without_each_block_of_dates(long):
    one = long.loc["A"].iloc[:103]
    fit = tr.lsr("y_h4 ~ x | x", one, TAU, garch=False)
    assert "se='jackknife' is more reliable" in " ".join(fit.summary().notes)
    # 99 dates make 8 blocks of at least 3h.
    blocks = np.arange(103) * 8 // 99
    refits = [fit.update(subset=blocks != block).params for block in range(8)]
    std = np.sqrt(7) * np.std(refits, axis=0)
    close(
        fit.conf_int(se="jackknife")["upper"],
        (fit.params + stdtrit(7, 0.975) * std)["estimate"],
        1e-5,
    )


@pytest.mark.parametrize("window", [None, 60])
def test_equal_weights_change_nothing(long, window):
    fit = tr.lsr("y_h2 ~ x | x", long.loc["B"].assign(w=3.0), TAU)
    weighted = fit.update(weights="w")
    close(weighted.bse, fit.bse, rtol=1e-5)
    close(*(f.backtest("2000Q1", window=window).quantiles for f in (weighted, fit)), atol=1e-6)
    close(*(f.density("residual").ppf(0.05) for f in (weighted, fit)), atol=1e-6)


def test_new_rows_read_their_own_unit_s_recursion(long):
    fit = tr.lsr("y_h1 ~ x + fe(unit, lam=5) | x", long, TAU)
    last = long.groupby(level=0).tail(1)
    undated = pd.DataFrame({"unit": list("ABC"), "x": last["x"].to_numpy()})
    close(fit.predict(undated), fit.forecast())
    newcomer = long.loc[["A"]].rename({"A": "AA"}).tail(3)
    close(fit.predict(pd.concat([newcomer, last])).tail(3), fit.forecast())
    with pytest.raises(tr.DataError, match="which unit"):
        tr.lsr("y_h1 ~ x", long).predict({"x": 1.0})
    median = fit.density("residual", unit="B").ppf(0.5)
    assert median == pytest.approx(fit.forecast().loc["B"].iloc[0, 1], abs=0.2)
    assert len(fit.plot("volatility").axes) == 3


def test_a_short_unit_takes_the_average_scale(long):
    data = pd.concat([long, long.loc[["A"]].rename({"A": "D"}).tail(2)])
    fit = tr.lsr("y_h1 ~ x + fe(unit) | fe(unit)", data, TAU)
    scales = fit.unit_effects["scale"]
    assert scales["D"] == pytest.approx(np.average(scales[:3], weights=[119, 118, 90]))
    assert "take the average scale: D" in " ".join(fit.summary().notes)
    with pytest.raises(tr.ArgumentError, match="jackknife"):
        fit.summary(se="hac")
