"""Expected-shortfall regression, against linear programs and a simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog

import tailreg as tr

# The mean of the lowest 10% of a standard normal.
TAIL_MEAN = -stats.norm.pdf(stats.norm.ppf(0.1)) / 0.1


def world(rows=240, seed=0, horizon=1):
    """y[t+1] = 5 - x[t] + (1 + x[t] / 2)·u. The column `ahead` has errors that overlap."""
    rng = np.random.default_rng(seed)
    x, u = rng.uniform(0, 2, rows), rng.normal(size=rows + horizon - 1)
    ahead = 5 - x + (1 + x / 2) * np.convolve(u, np.ones(horizon), "valid") / horizon**0.5
    index = pd.period_range("1960-01", periods=rows, freq="M")
    columns = {"y": np.roll(ahead, 1), "ahead": ahead, "x": x, "z": rng.normal(size=rows)}
    return pd.DataFrame(columns, index)


@pytest.fixture
def data():
    return world()


@pytest.fixture
def countries():
    each = {name: world(121, k).assign(y=lambda d, k=k: d.y + k) for k, name in enumerate("ABC")}
    return pd.concat(each, names=["unit", "period"])


def two_steps(y, X, tau, weights=None):
    """The quantile by HiGHS, and the shortfall by least squares on the adjusted outcome."""
    y, X = np.asarray(y), np.asarray(X, dtype=float)
    (n, k), w = X.shape, np.ones(len(y)) if weights is None else np.asarray(weights)
    program = linprog(
        np.r_[np.zeros(k), tau * w, (1 - tau) * w],
        A_eq=np.hstack([X, np.eye(n), -np.eye(n)]),
        b_eq=y,
        bounds=[(None, None)] * k + [(0, None)] * (2 * n),
    )
    q = X @ program.x[:k]
    adjusted = q + (np.minimum(y - q, 0) / tau if tau <= 0.5 else np.maximum(y - q, 0) / (1 - tau))
    return program.x[:k], np.linalg.lstsq(X * w[:, None] ** 0.5, adjusted * w**0.5, rcond=None)[0]


@pytest.mark.parametrize("tau", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_two_steps(data, tau, weighted):
    weights = 1 + data.z.abs() if weighted else None
    fit = tr.es("ahead ~ x + z", data, tau, weights=weights)
    expected = two_steps(data.ahead, np.c_[np.ones(240), data.x, data.z], tau, weights)
    assert fit.params.index.names == ["part", "term"]
    for part, values in zip(("quantile", "shortfall"), expected, strict=True):
        np.testing.assert_allclose(fit.params.loc[part, tau], values, atol=1e-7)


def test_both_tails_reach_the_truth():
    shortfall = tr.es("y_h1 ~ x", world(100_000), [0.1, 0.9]).params.loc["shortfall"]
    truth = np.array([[5], [-1]]) + np.outer([1, 0.5], [TAIL_MEAN, -TAIL_MEAN])
    np.testing.assert_allclose(shortfall, truth, atol=0.05)


def test_units_and_signs_do_not_matter(data):
    fit = tr.es("y_h1 ~ x", data, 0.1, se="ker")
    other = tr.es("y_h1 ~ x", data.assign(y=-1e6 * data.y, x=1e-9 * data.x), 0.9, se="ker")
    np.testing.assert_allclose(other.shortfall(), -1e6 * fit.shortfall())
    np.testing.assert_allclose(other.pvalues.loc["shortfall"], fit.pvalues.loc["shortfall"])


@pytest.mark.parametrize("horizon", [1, 4])
def test_intervals_cover_the_truth(horizon):
    truth, covered, widths, errors = np.array([5 + TAIL_MEAN, -1 + TAIL_MEAN / 2]), [], [], []
    for seed in range(60):
        fit = tr.es("ahead ~ x", world(300, seed, horizon), 0.1, horizon=horizon, se="ker")
        own = fit.tidy().query("part == 'shortfall'")
        covered.append((own.lower < truth) & (truth < own.upper))
        widths.append(own.std_error)
        errors.append(own.estimate - truth)
    assert np.mean(covered) >= 0.9
    np.testing.assert_allclose(np.mean(widths, axis=0), np.std(errors, axis=0), rtol=0.25)


def test_the_error_of_a_constant_shortfall_is_the_textbook_one():
    y = np.random.default_rng(0).normal(size=20_000)
    q = stats.norm.ppf(0.1)
    tail_variance = 1 + q * TAIL_MEAN - TAIL_MEAN**2
    expected = np.sqrt((tail_variance + 0.9 * (q - TAIL_MEAN) ** 2) / (0.1 * len(y)))
    fit = tr.es("y ~ 1", {"y": y}, 0.1)
    assert fit.bse.loc["shortfall"].iloc[0, 0] == pytest.approx(expected, rel=0.2)


def test_the_quantile_part_is_rq(data):
    fit, plain = (f("y_h2 ~ x + z", data, [0.1, 0.9], se="nid") for f in (tr.es, tr.rq))
    for member in ("params", "bse", "pvalues"):
        assert getattr(fit, member).loc["quantile"].equals(getattr(plain, member))
    assert fit.forecast(interval=0.9).equals(plain.forecast(interval=0.9))
    assert fit.qirf("x").effects.equals(plain.qirf("x").effects)
    assert fit.contributions().parts.equals(plain.contributions().parts)
    cov = fit.cov_params()
    np.testing.assert_allclose(cov.loc["quantile", "quantile"], plain.cov_params())
    np.testing.assert_allclose(np.diag(cov), fit.bse.to_numpy().ravel() ** 2)
    assert np.linalg.eigvalsh(cov).min() > -1e-10


def test_the_shortfall_stays_beyond_the_quantile(data):
    fit, new = tr.es("y_h1 ~ x", data, 0.1), {"x": [-1e3, 1.0, 1e3]}
    lines = {
        part: fit.params.loc[part, 0.1] @ [[1, 1, 1], new["x"]]
        for part in ("quantile", "shortfall")
    }
    assert (lines["shortfall"] > lines["quantile"]).any()
    np.testing.assert_allclose(fit.shortfall(new)[0.1], np.minimum(*lines.values()))


def test_a_dummy_for_one_episode_has_no_error(data):
    fit = tr.es("y_h1 ~ x + crisis", data.assign(crisis=np.arange(240) // 2 == 50), 0.1)
    assert fit.bse.loc["shortfall", 0.1].isna().tolist() == [False, False, True]
    assert "So few rows decide crisis" in " ".join(fit.summary().notes)


def test_an_empty_tail(data):
    with pytest.warns(tr.TailregWarning, match="No training row lies beyond the 0.01 quantile"):
        tr.es("y_h1 ~ x", data[:30], 0.01)


@pytest.mark.parametrize("term", ["ridge(x)", "lasso(x)", "x | z"])
def test_terms_without_meaning(data, term):
    with pytest.raises(tr.FormulaError, match=r"^es "):
        tr.es(f"y_h1 ~ {term}", data)


def test_fixed_effects_are_dummies(countries):
    absorbed = tr.es("y_h1 ~ x + fe(unit)", countries, 0.11)
    dummies = tr.es("y_h1 ~ x + C(unit)", countries, 0.11)
    pd.testing.assert_frame_equal(absorbed.shortfall(), dummies.shortfall())
    slope = ("shortfall", "x")
    np.testing.assert_allclose(absorbed.bse.loc[slope], dummies.bse.loc[slope], rtol=1e-6)
    assert np.allclose(absorbed.backtest("1969").shortfall(), dummies.backtest("1969").shortfall())


def test_heavily_shrunk_effects_are_none(countries):
    shrunk, pooled = (tr.es(f"y_h1 ~ x{fe}", countries, 0.11) for fe in (" + fe(unit, 1e9)", ""))
    np.testing.assert_allclose(shrunk.shortfall(), pooled.shortfall(), atol=1e-6)


def test_copies_of_a_country_add_no_precision(data):
    copies = pd.concat({"A": data, "B": data}, names=["unit", "period"])
    fits = (tr.es("y_h1 ~ x", own, 0.11) for own in (data, copies))
    np.testing.assert_allclose(*(fit.bse.loc["shortfall"] for fit in fits))


def test_each_unit_alone(countries):
    fit = tr.es("y_h1 ~ z", countries, 0.1, pool=False).update(". ~ x")
    alone = tr.es("y_h1 ~ x", countries.loc["B"], 0.1)
    assert fit.params.loc["B"].equals(alone.params)
    assert np.allclose(fit.forecast_shortfall().loc["B"], alone.forecast_shortfall())
    assert np.allclose(
        fit.backtest("1969").shortfall().loc["B"], alone.backtest("1969").shortfall()
    )
    assert "B, shortfall" in str(fit.summary("ker"))


def test_tables_and_plots(data):
    fit = tr.es("y_h1 ~ x", data, [0.1, 0.9], se="ker")
    for table in (fit.summary(), tr.table(fit, tr.rq("y_h1 ~ x", data, se="ker"))):
        assert f"{fit.params.loc[('shortfall', 'x'), 0.9]:.3f}" in str(table)
    assert "shortfall, τ = 0.9" in str(tr.table(fit, by="rows"))
    assert [ax.get_title() for ax in fit.plot().axes][-1] == "shortfall: x"


def test_a_wald_test_agrees_with_the_table(data):
    fit = tr.es("y_h1 ~ x + z", data, 0.1, se="nid")
    for part in ("quantile", "shortfall"):
        assert fit.wald(f"{part}: z = 0").pvalue == pytest.approx(fit.pvalues.loc[(part, "z"), 0.1])
    assert fit.wald("shortfall: x = 0, shortfall: z = 0").df[0] == 2


def test_clusters_of_copies_add_no_precision(data):
    rows = data[:50].reset_index(drop=True).assign(firm=np.arange(50))
    twice = pd.concat([rows, rows], ignore_index=True)
    fits = (tr.es("ahead ~ x", own, 0.25, cluster="firm") for own in (rows, twice))
    np.testing.assert_allclose(*(fit.bse.loc["shortfall"] for fit in fits))


def test_an_offset_moves_both_parts(data):
    fit, plain = tr.es("y_h1 ~ x + offset(z)", data), tr.es("I(y_h1 - z) ~ x", data)
    np.testing.assert_allclose(fit.shortfall()[0.05], plain.shortfall()[0.05] + data.z)
    assert np.allclose(fit.backtest("1979").shortfall()[-1:], fit.forecast_shortfall())


def test_a_backtest_on_vintages(data):
    late = tr.published(data.x, delay="20D")
    fit = tr.es("y_h1 ~ latest(late)", data, 0.1, as_of="5D", context={"late": late})
    expected = tr.es("y_h1 ~ lag(x)", data, 0.1).backtest("1979", "1979-06").shortfall()
    assert np.allclose(fit.backtest("1979", "1979-06").shortfall(), expected)
