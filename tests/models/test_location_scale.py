"""Location-scale estimates against arch, a plain reference and simulated truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import tailreg as tr
from tailreg._support.facade import unwrap
from tailreg.backtest._runner import runs

TRUTH = np.array([1.0, 0.5, -0.3, 0.4, 0.15, 0.7])


def simulate(n, seed, h=1):
    """A target `w`, dated at its origin. Its shocks overlap as those of an h-period mean do."""
    rng = np.random.default_rng(seed)
    f = np.convolve(rng.normal(size=n + 8), np.ones(9) / 3, "valid")
    z = np.convolve(rng.normal(size=n + h - 1), np.ones(h) / np.sqrt(h), "valid")
    v, (a, b) = np.ones(n), TRUTH[-2:]
    for t in range(h, n):
        v[t] = 1 - a - b + a * v[t - h] * z[t - h] ** 2 + b * v[t - 1]
    w = TRUTH[0] + TRUTH[1] * f + np.exp(TRUTH[2] + TRUTH[3] * f) * np.sqrt(v) * z
    return pd.DataFrame({"w": w, "f": f}, pd.period_range("1950-01", periods=n, freq="M"))


def plain_path(point, y, f, h):
    location, scale = point[0] + point[1] * f, np.exp(point[2] + point[3] * f)
    square, v, (a, b) = ((y - location) / scale) ** 2, np.ones(len(y)), point[-2:]
    for t in range(h, len(y)):
        news = v[t - h] if np.isnan(square[t - h]) else square[t - h]
        v[t] = 1 - a - b + a * news + b * v[t - 1]
    return location, scale * np.sqrt(v)


def plain_fit(y, f, h, joint):
    known = ~np.isnan(y)
    beta = np.polyfit(f[known], y[known], 1)[::-1]

    def whole(free):
        return free if joint else np.concatenate([beta, free])

    def loss(free):
        location, sd = plain_path(whole(free), y, f, h)
        return np.nansum(np.log(sd) + ((y - location) / sd) ** 2 / 2)

    start = np.array([*beta, 0, 0, 0.1, 0.7])[0 if joint else 2 :]
    bounds = [(None, None)] * (len(start) - 2) + [(1e-6, 0.3), (0, 0.85)]
    options = {"ftol": 1e-15, "gtol": 1e-7}
    return whole(minimize(loss, start, jac="3-point", bounds=bounds, options=options).x)


@pytest.mark.parametrize("method", ["two-step", "joint"])
@pytest.mark.parametrize("gaps", [[], [100, 101, 102, 103, 250]])
def test_a_plain_reference_at_three_periods(method, gaps):
    data = simulate(400, 3, h=3)
    data.iloc[[*gaps, -3, -2, -1], 0] = np.nan
    y, f = data.w.to_numpy(), data.f.to_numpy()
    fit = tr.lsr("w ~ f | f", data.drop(data.index[gaps]), horizon=3, method=method)
    point = plain_fit(y, f, 3, method == "joint")
    np.testing.assert_allclose(fit.params.estimate, point, atol=2e-5)
    location, sd = plain_path(point, y, f, 3)
    expected = location[:, None] + sd[:, None] * np.nanquantile((y - location) / sd, fit.tau)
    np.testing.assert_allclose(fit.predict(), np.delete(expected, gaps, axis=0), atol=2e-4)


def test_agreement_with_arch():
    from arch import arch_model

    data = simulate(3000, 0)
    y = (data.w - 1 - 0.5 * data.f) / np.exp(0.4 * data.f)
    y = y + 0.3 * y.shift(fill_value=0)
    fit = tr.lsr("y_h1 ~ y", y.to_frame("y"), method="joint")
    constant, slope, level, a, b = fit.params.estimate
    # arch starts the recursion from a given variance; ours is the long-run one.
    model = arch_model(y.to_numpy(), mean="AR", lags=1, rescale=False)
    peer = model.fit(disp="off", backcast=np.exp(2 * level), tol=1e-12)
    ours = [constant, slope, (1 - a - b) * np.exp(2 * level), a, b]
    np.testing.assert_allclose(ours, peer.params, atol=1e-3)
    assert fit.llf == pytest.approx(peer.loglikelihood, abs=1e-3)
    errors = fit.bse.estimate.iloc[[0, 1, 3, 4]]
    np.testing.assert_allclose(errors, peer.std_err.iloc[[0, 1, 3, 4]], rtol=0.01)
    sd = fit.scale * fit.volatility
    np.testing.assert_allclose(sd.iloc[:-1], peer.conditional_volatility[1:], rtol=2e-3)
    assert sd.iloc[-1] ** 2 == pytest.approx(peer.forecast().variance.iloc[-1, 0], rel=2e-3)


@pytest.mark.parametrize(("method", "h"), [("two-step", 1), ("joint", 1), ("two-step", 4)])
def test_recovery_and_errors_that_match_the_spread_of_estimates(method, h):
    fits = [
        tr.lsr("w ~ f | f", simulate(2000, seed, h), horizon=h, method=method) for seed in range(80)
    ]
    estimates = np.array([fit.params.estimate for fit in fits])
    errors = np.array([fit.bse.estimate for fit in fits])
    spread = estimates.std(axis=0)
    assert (np.abs(estimates.mean(axis=0) - TRUTH) < 0.5 * spread).all()
    np.testing.assert_allclose(np.nanmedian(errors, axis=0), spread, rtol=0.3)


def test_two_step_errors_carry_the_first_step():
    """Against the sandwich of the stacked equations, differentiated numerically."""
    rng = np.random.default_rng(0)
    f = rng.normal(size=150)
    data = pd.DataFrame({"f": f, "w": np.exp(0.8 * f) * (rng.gamma(4, size=150) - 4)})
    fit = tr.lsr("w ~ f | f", data, garch=False)
    X, step = np.column_stack([np.ones(150), f]), 1e-6

    def equations(point):
        r = data.w.to_numpy() - X @ point[:2]
        return np.hstack([X * r[:, None], X * (r**2 * np.exp(-2 * X @ point[2:]) - 1)[:, None]])

    point = fit.params.estimate.to_numpy()
    slopes = [(equations(point + m) - equations(point - m)).sum(axis=0) for m in step * np.eye(4)]
    jacobian = np.array(slopes).T / (2 * step)
    stacked = np.linalg.norm(np.linalg.solve(jacobian, equations(point).T), axis=1)
    naive = np.linalg.norm(np.linalg.solve(jacobian[2:, 2:], equations(point).T[2:]), axis=1)
    np.testing.assert_allclose(fit.bse.estimate, stacked, rtol=1e-6)
    assert np.abs(naive / stacked[2:] - 1).max() > 0.05


@pytest.mark.parametrize("method", ["two-step", "joint"])
def test_units_do_not_matter(method):
    data = simulate(300, 1, h=2)
    fit = tr.lsr("w ~ f | f", data, horizon=2, method=method)
    other = fit.update(data=data.assign(w=1e-9 * (data.w + 1e4), f=1e9 * (data.f + 1e3)))
    np.testing.assert_allclose(1e9 * other.predict() - 1e4, fit.predict(), atol=1e-7)
    np.testing.assert_allclose(other.bse.loc["garch"], fit.bse.loc["garch"], rtol=1e-5)
    np.testing.assert_allclose(1e9 * other.qirf("f").upper, fit.qirf("f").upper, rtol=1e-5)


def test_without_a_garch_effect_b_is_zero():
    data = pd.DataFrame({"w": np.tile([3.0, 0.1, -3.0, -0.1], 50)})
    fit = tr.lsr("w ~ 1", data)
    np.testing.assert_allclose(fit.params.loc["garch"].estimate, [1e-6, 0], atol=1e-12)
    assert fit.bse.loc["garch"].estimate.isna().all()
    assert "no GARCH effect" in " ".join(fit.summary().notes)


def test_persistence_stops_at_its_bound():
    w = np.random.default_rng(0).normal(size=600) * np.exp(np.linspace(0, 4, 600))
    fit = tr.lsr("w ~ 1", pd.DataFrame({"w": w}))
    assert fit.params.loc["garch"].estimate.sum() == pytest.approx(0.99, abs=1e-12)
    assert (fit.bse.estimate > 0).all()
    assert "a + b = 0.99" in " ".join(fit.summary().notes)


def test_the_best_of_several_local_optima_is_found(macro):
    fit = tr.lsr("infl_h4 ~ infl", macro[0])
    r = (macro[0].infl.rolling(4).mean().shift(-4) - fit.location).dropna().to_numpy()

    def loss(p):
        sd = plain_path([0, 0, p[0], 0, p[1] * p[2], p[1] * (1 - p[2])], r, 0 * r, 4)[1]
        return np.sum(np.log(sd) + (r / sd) ** 2 / 2 + np.log(2 * np.pi) / 2)

    bounds = [(-2, 4), (0, 0.99), (0, 1)]
    starts = [(0.8, total, share) for total in (0.2, 0.7, 0.98) for share in (0.03, 0.3, 0.9)]
    found = [minimize(loss, start, bounds=bounds).fun for start in starts]
    assert max(found) - min(found) > 1
    assert -fit.llf <= min(found) + 1e-6


@pytest.mark.parametrize("options", [{}, {"method": "joint"}, {"garch": False}])
@pytest.mark.parametrize("window", [None, 200])
def test_the_sweep_equals_the_walk_and_fresh_fits(options, window):
    data = simulate(300, 2).rename(columns={"w": "y"})
    data = data.drop(data.index[120:125])
    fit = tr.lsr("y_h2 ~ y + f | f", data, **options)
    swept = fit.backtest(data.index[-30], window=window)
    # clip= leaves these columns alone, but takes the backtest window by window.
    with pytest.warns(tr.TailregWarning, match="clip= has no effect"):
        walked = fit.update(clip=4).backtest(data.index[-30], window=window)
    pd.testing.assert_frame_equal(swept.quantiles, walked.quantiles, atol=1e-10, rtol=0)
    pd.testing.assert_frame_equal(swept.params, walked.params, atol=1e-10, rtol=0)
    for origin in data.index[[-20, -11, -1]]:
        fresh = fit.update(data=data.loc[origin - (window or 999) + 1 : origin])
        np.testing.assert_allclose(swept.quantiles.loc[[origin]], fresh.forecast(), atol=1e-6)
        if options.get("garch", True):
            volatility = swept.tuning["volatility"].loc[origin]
            np.testing.assert_allclose(volatility, fresh.volatility[origin], atol=1e-6)


def test_the_sweep_heeds_columns_that_differ_by_window():
    data = simulate(300, 4).rename(columns={"w": "y"})
    spec = unwrap(tr.lsr("y_h1 ~ y + f | f", data)).spec
    origins = np.arange(280, 300)
    run = next(runs(spec, origins, None))
    paths = data.f.to_numpy() + 0.1 * np.random.default_rng(0).normal(size=(20, 300))
    paths[7:] *= -1
    swept = spec.estimator.sweep(replace(run, varying=((0, 2, paths), (1, 1, paths))))
    for w in (0, 7, 19):
        fresh = tr.lsr("y_h1 ~ y + f | f", data.assign(f=paths[w]).iloc[: origins[w] + 1])
        np.testing.assert_allclose(swept.quantiles[w], fresh.forecast().iloc[0], atol=1e-6)


def test_a_subset_is_a_gap_and_later_outcomes_feed_the_forecast():
    data = simulate(300, 5)
    inside = (data.index < "1960-01") | (data.index > "1960-12")
    fit = tr.lsr("w ~ f | f", data, horizon=1, subset=inside & (data.index < "1973-01"))
    y = data.w.where(inside).to_numpy()
    _, sd = plain_path(fit.params.estimate.to_numpy(), y, data.f.to_numpy(), 1)
    np.testing.assert_allclose(fit.scale * fit.volatility, sd, rtol=1e-10)
    np.testing.assert_allclose(fit.backtest("1974-01").quantiles, fit.predict()["1974":], atol=1e-6)


def test_horizon_zero_reads_the_residual_before():
    data = simulate(200, 6)
    same = [tr.lsr("w ~ f | f", data, horizon=h).predict() for h in (0, 1)]
    pd.testing.assert_frame_equal(*same)


def test_aliased_columns_are_dropped_in_each_part():
    data = simulate(200, 7).assign(twice=lambda d: 2 * d.f)
    with pytest.warns(tr.AliasedTermWarning, match="twice, twice in the scale"):
        fit = tr.lsr("w ~ f + twice | f + twice", data)
    plain = tr.lsr("w ~ f | f", data)
    pd.testing.assert_frame_equal(fit.bse.dropna(), plain.bse, check_index_type=False)
    pd.testing.assert_frame_equal(fit.predict(), plain.predict())


def test_a_dummy_for_one_row_gets_no_scale_of_its_own():
    data = simulate(200, 8).assign(event=lambda d: 1.0 * (d.index == d.index[190]))
    with pytest.warns(tr.AliasedTermWarning, match="event in the scale"):
        fit = tr.lsr("w ~ f + event | event", data, horizon=1)
    assert fit.params.estimate.isna().tolist() == [False] * 4 + [True, False, False]
    with pytest.warns(tr.AliasedTermWarning):
        assert np.isfinite(fit.backtest(data.index[185]).quantiles.to_numpy()).all()


def test_a_likelihood_without_a_maximum_is_reported():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"w": rng.normal(size=60), "f": rng.normal(size=60), "event": 0.0})
    # The location is drawn through a row this close to it, and the row's own scale vanishes.
    data.loc[10] = [0.1, 0.0, 1.0]
    with pytest.warns(tr.ConvergenceWarning, match="did not reach a maximum"):
        tr.lsr("w ~ f | event", data, method="joint", garch=False)


@pytest.mark.parametrize("extreme", [30, 1e4])
def test_an_exploding_scale_is_reported(extreme):
    data = simulate(200, 10).rename(columns={"w": "y"})
    data.iloc[-1, 1] = extreme
    with pytest.warns(tr.DataWarning, match="over 10 times the whole range"):
        fit = tr.lsr("y_h1 ~ f | f", data)
    with pytest.warns(tr.DataWarning, match="np.clip"):
        fit.backtest(data.index[-5])
    fit.backtest(data.index[-5], data.index[-2])
    bounded = fit.update("y_h1 ~ np.clip(f, -3, 3) | np.clip(f, -3, 3)")
    assert bounded.forecast().abs().max(axis=None) < 3 * data.y.abs().max()


def test_an_exact_fit_names_its_origin():
    data = simulate(120, 9).rename(columns={"w": "y"})
    data.iloc[60:100, 0] = 0.25
    with pytest.raises(tr.EstimationError, match=r"At origin 1957-06.*exactly"):
        tr.lsr("y_h1 ~ f", data).backtest("1955-01", window=31)


@pytest.mark.parametrize(
    ("formula", "options", "error", "words"),
    [
        ("gdp_h1 ~ gdp | spread | infl", {}, tr.FormulaError, "at most one"),
        ("gdp_h1 ~ gdp | spread - 1", {}, tr.FormulaError, "needs its constant"),
        ("gdp_h1 ~ gdp | pqr_factor(X)", {}, tr.FormulaError, "pqr_factor.X. differs"),
        ("gdp_h1 ~ ar(gdp, 4)", {}, tr.FormulaError, "differs from one quantile"),
        ("gdp_h1 ~ ridge(X)", {}, tr.FormulaError, "is for tr.rq"),
        ("gdp_h1 ~ each(X)", {}, tr.FormulaError, "is for tr.rq"),
        ("gdp_h1 ~ lag(X, 0:20)", {}, tr.EstimationError, "parameters and only"),
        ("gdp ~ I(2 * gdp)", {}, tr.EstimationError, "exactly"),
        ("gdp_h1 ~ gdp", {"method": "twostep"}, tr.ArgumentError, "Did you mean 'two-step'"),
        ("gdp_h1 ~ gdp", {"garch": (1, 1)}, tr.ArgumentError, "True or False"),
    ],
)
def test_refusals(macro, formula, options, error, words):
    with pytest.raises(error, match=words):
        tr.lsr(formula, macro[0], context={"X": macro[1]}, **options)


@pytest.mark.parametrize("series", ["INDPRO", "UNRATE", "CPIAUCSL", "HOUST"])
def test_warm_starts_on_real_series(real_data, series):
    data = tr.datasets.downside_panel()[[series, "VIXCLSx"]].set_axis(["y", "f"], axis=1)
    fit = tr.lsr("y_h3 ~ y + f | f", data, 0.05)
    quantiles = fit.backtest("1989-12").quantiles
    for origin in quantiles.index[5::100]:
        fresh = fit.update(data=data[:origin]).forecast()
        np.testing.assert_allclose(quantiles.loc[[origin]], fresh, atol=1e-6 * data.y.std())


@pytest.mark.parametrize("method", ["two-step", "joint"])
@pytest.mark.filterwarnings("ignore:clip= has no effect")
def test_a_followed_maximum_reads_no_future_and_is_the_same_window_by_window(method):
    data = simulate(160, 3, h=6).rename(columns={"w": "y"})

    def forecasts(data, **options):
        fit = tr.lsr("y_h6 ~ y + f | f", data, 0.1, method=method, maximum="followed", **options)
        return fit.backtest("1958-01").quantiles

    whole = forecasts(data)
    pd.testing.assert_frame_equal(forecasts(data.loc[:"1960-06"]), whole.loc[:"1960-06"])
    # clip= changes no column here, but takes the backtest out of the kernel's loop.
    np.testing.assert_allclose(forecasts(data, clip=50), whole, atol=1e-6)


def test_a_followed_maximum_is_a_maximum_and_sometimes_not_the_highest():
    def loss(point, data):
        location, sd = plain_path(point, data["w"].to_numpy(), data["f"].to_numpy(), 1)
        return np.sum(np.log(sd) + ((data["w"] - location) / sd) ** 2 / 2)

    shortfalls = []
    for seed in range(12):
        # Heavy tails and no clustering leave the likelihood several maxima.
        data = simulate(200, seed).assign(w=np.random.default_rng(seed + 1).standard_t(3, 200))
        highest, followed = (
            tr.lsr("w ~ f | f", data, horizon=1, maximum=x) for x in ("highest", "followed")
        )
        shortfalls.append(highest.llf - followed.llf)
        point = followed.params.to_numpy().ravel()
        for near in point + 1e-3 * np.vstack([np.eye(6)[2:], -np.eye(6)[2:]]):
            if near[4] > 0 and near[5] >= 0 and near[4:].sum() <= 0.99:
                assert loss(near, data) > loss(point, data) - 1e-6
    assert np.isclose(shortfalls, 0, atol=1e-6).any()
    assert max(shortfalls) > 0.01
