"""Forecasts of expected shortfall: their score, their tests and their files."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr

QUANTILE = stats.norm.ppf(0.05)
SHORTFALL = -stats.norm.pdf(QUANTILE) / 0.05


def record(rows=200, seed=0, horizon=1, quantile=QUANTILE, shortfall=SHORTFALL, a=0.0, b=1.0):
    """Forecasts of a + b·y, where y is normal with a known scale. The defaults are right."""
    rng = np.random.default_rng(seed)
    scale = pd.Series(np.exp(0.3 * rng.normal(size=rows)))
    u = np.convolve(rng.normal(size=rows + horizon - 1), np.ones(horizon), "valid") / horizon**0.5
    q, e = (
        pd.DataFrame({0.05 if b > 0 else 0.95: a + b * scale * x}) for x in (quantile, shortfall)
    )
    return tr.Backtest.from_frame(q, a + b * scale * u, horizon, shortfall=e)


@pytest.fixture
def fit(macro):
    return tr.es("gdp_h2 ~ gdp", macro[0], [0.1, 0.9])


def test_the_score_is_fissler_and_ziegels():
    made = record()
    centre, scale = made.actual.median(), made.actual.std(ddof=0)
    y, q, e = (
        (x - centre) / scale for x in (made.actual, made.quantiles[0.05], made.shortfall()[0.05])
    )
    hit = y <= q
    # The general form, with the terms in y alone that keep it positive.
    loss = (hit - 0.05) * q - hit * y + 0.05 * y
    loss += (e - q + (q - y) * hit / 0.05) / (1 + np.exp(-e)) - np.log1p(np.exp(e))
    loss += np.log1p(np.exp(y))
    np.testing.assert_allclose(made.losses("fz")["fz-0.05"], scale * loss)
    assert (loss >= 0).all()


@pytest.mark.parametrize(("a", "b"), [(50, 1), (-50, 0.01), (3, -2)])
def test_the_score_takes_either_sign_any_units_and_either_tail(a, b):
    assert record(a=a, b=b).scores("fz").item() == pytest.approx(
        abs(b) * record().scores("fz").item()
    )


def test_the_truth_scores_best():
    wrong = [{"shortfall": -1.7}, {"shortfall": -2.5}, {"quantile": -1.3}, {"quantile": -2.0}]
    models = [record(50_000, **change) for change in [{}, *wrong]]
    result = tr.compare(models, scores="fz", alternative="greater")
    assert (result.ratios.iloc[0, 1:] > 1).all()
    assert (result.pvalues.iloc[0, 1:] < 0.01).all()


@pytest.mark.parametrize("horizon", [1, 4])
def test_right_forecasts_pass(horizon):
    pvalues = pd.concat(record(120, seed, horizon).shortfall_tests() for seed in range(40))
    assert ((pvalues[["ESU p", "ESC p"]] < 0.05).mean() <= 0.125).all()
    assert pvalues["ESU p"].mean() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("shortfall", "sign"), [(-1.75, 1), (-2.6, -1)])
@pytest.mark.parametrize("b", [1, -1])
def test_a_wrong_shortfall_beside_a_right_quantile_fails(shortfall, sign, b):
    made = record(1500, shortfall=shortfall, b=b)
    tested = made.shortfall_tests().iloc[0]
    assert np.sign(tested["ESU"]) == sign
    assert tested["ESU p"] < 0.01 < made.tests().pvalues.loc["DQU"].item()
    assert tested["realised"] == pytest.approx(b * record(1500).shortfall().mean().item(), abs=0.1)


def test_a_shortfall_that_moves_for_no_reason_fails_the_conditional_test():
    rng = np.random.default_rng(0)
    y, noise = rng.normal(size=2000), rng.choice([-0.35, 0.35], 2000)
    q, e = pd.DataFrame({0.05: np.full(2000, QUANTILE)}), pd.DataFrame({0.05: SHORTFALL + noise})
    tested = tr.Backtest.from_frame(q, y, 1, shortfall=e).shortfall_tests().iloc[0]
    assert tested["ESC p"] < 0.01 < tested["ESU p"]


def test_any_model_has_the_shortfall_of_its_density(macro):
    made = tr.rq("gdp_h1 ~ gdp", macro[0]).backtest("2005Q1")
    for kind in ("skewt", "interp"):
        np.testing.assert_allclose(made.shortfall(kind)[0.05], made.density(kind).shortfall(0.05))
        np.testing.assert_allclose(made.shortfall(kind)[0.95], made.density(kind).longrise(0.05))
    assert made.shortfall_tests().index.tolist() == made.tau.tolist()


def test_a_comparison_takes_each_density_through_all_its_quantiles(macro, tmp_path):
    models = {name: f("gdp_h1 ~ gdp", macro[0]) for name, f in {"ES": tr.es, "QR": tr.rq}.items()}
    result = tr.compare(models, start="1995Q1", mcs=True)
    for name, model in models.items():
        expected = model.backtest("1995Q1").scores("fz-0.05").item()
        assert result.scores.loc[(1, "fz-0.05"), name] == pytest.approx(expected)
    result.save(tmp_path / "race.tailreg")
    assert str(tr.load(tmp_path / "race.tailreg")) == str(result)
    assert result.cumulative("fz").iloc[-1, 1] == pytest.approx(result.ratios.iloc[1, 1])
    with pytest.raises(tr.ArgumentError, match="QR: These forecasts have no shortfall"):
        tr.compare({**models, "QR": models["QR"].update(tau=0.05)}, scores="fz")


def test_the_shortfall_follows_its_backtest(fit, tmp_path):
    made = fit.backtest("1995Q1")
    assert np.allclose(made.shortfall().tail(1), fit.forecast_shortfall())
    made.save(tmp_path / "es.tailreg")
    assert tr.load(tmp_path / "es.tailreg").shortfall().equals(made.shortfall())
    assert made.between("2000", "2001").shortfall().equals(made.shortfall()["2000":"2001"])
    shifted = made.calibrate()
    assert np.allclose(shifted.shortfall() - made.shortfall(), shifted.quantiles - made.quantiles)
    other = fit.update(". ~ spread").backtest("1995Q1")
    mean = (made.shortfall() + other.shortfall()) / 2
    assert np.allclose(tr.combine([made, other]).shortfall(), mean)


def test_summaries(fit):
    made = fit.backtest("1980Q1")
    pvalue = made.shortfall_tests().loc[0.1, "ESU p"]
    row = next(line for line in str(made).splitlines() if line.startswith("Shortfall 0.1"))
    for value in (made.scores()["fz-0.1"], pvalue, made.shortfall().iloc[-1, 0]):
        assert f"{value:.3f}" in row
    assert "ESC, τ = 0.9" in str(made.tests())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda e: -e, "inner side"), (lambda e: e[1:], "a value for each quantile")],
)
def test_outside_shortfalls_are_checked(spoil, message):
    made = record()
    with pytest.raises(tr.DataError, match=message):
        tr.Backtest.from_frame(made.quantiles, made.actual, 1, shortfall=spoil(made.shortfall()))


def test_a_study_has_no_shortfall(fit, macro):
    study = tr.compare_panel({"ES": fit}, macro[1].iloc[:, :2], start="2005Q1")
    with pytest.raises(tr.ArgumentError, match=r"tr\.compare"):
        study.rescore("fz-0.1")
