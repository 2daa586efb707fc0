import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr


@pytest.fixture
def models(macro):
    terms = {"QAR": "gdp", "Spread": "gdp + spread", "Rate": "unemp"}
    return {name: tr.rq(f"gdp_h4 ~ {x}", macro[0]) for name, x in terms.items()}


@pytest.fixture(scope="module")
def known():
    """Forecasts that ignore a predictor, and forecasts from the true law."""
    x, noise = np.random.default_rng(0).normal(size=(2, 80))
    z = pd.Series({tau: stats.norm.ppf(tau) for tau in (0.05, 0.25, 0.5, 0.75, 0.95)})
    frames = {"blind": np.outer(np.ones(80), 5**0.5 * z), "true": 2 * x[:, None] + z.to_numpy()}
    return {
        name: tr.Backtest.from_frame(pd.DataFrame(q, columns=z.index), 2 * x + noise, 1)
        for name, q in frames.items()
    }


def words(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize("test", ["andrews", "hln", "newey-west"])
def test_each_horizon_is_a_backtest_and_a_test(models, test):
    result = tr.compare(models, "Spread", start="1985Q1", horizons=[4, 1], window=80, test=test)
    assert result.scores.index.names == ["horizon", "score"] and result.horizons == [1, 4]
    for h in (1, 4):
        own, base = (
            models[name].update(horizon=h).backtest("1985Q1", window=80)
            for name in ("QAR", "Spread")
        )
        np.testing.assert_allclose(result.scores.loc[h, "QAR"], own.scores())
        np.testing.assert_allclose(result.ratios.loc[h, "QAR"], own.scores() / base.scores())
        np.testing.assert_allclose(result.coverage.loc[h, "QAR"], own.coverage())
        alone = tr.dm_test(own.losses()["crps"], base.losses()["crps"], h, test)
        assert result.tstats.loc[(h, "crps"), "QAR"] == pytest.approx(alone.statistic)
        assert result.pvalues.loc[(h, "crps"), "QAR"] == pytest.approx(alone.pvalue)
    assert result.pvalues["Spread"].isna().all()


def test_the_better_model_is_starred_whichever_way_a_score_runs(known):
    scores = ["crps", "rmse", "interval", "log-interp", "pseudo-r2-0.5"]
    result = tr.compare(known, scores=scores, mcs=True)
    assert (result.pvalues["true"] < 0.01).all() and (result.tstats["true"] < 0).all()
    assert (result.ratios["true"].iloc[:3] < 0.7).all()
    gains = (result.scores["true"] - result.scores["blind"]).iloc[3:]
    assert (gains > 0).all() and np.allclose(result.ratios["true"].iloc[3:], gains)
    for row in result.summary().sections[0].rows[:5]:
        assert [(c.stars, c.bold, c.suffix) for c in row.cells] == [(0, False, ""), (3, True, "†")]
    assert (tr.compare(known, "true", scores=scores).pvalues["blind"] > 0.99).all()


def test_the_table_shows_levels_then_what_is_asked(known):
    result = tr.compare(known, "true", scores="crps")
    for show in ("ratios", "tstats", "pvalues", "scores"):
        frame = result.summary(show).to_frame()
        assert frame.columns.tolist() == ["true", "blind"]
        expected = [result.scores["true"].item(), getattr(result, show)["blind"].item()]
        assert frame.iloc[0].tolist() == expected
        assert frame.iloc[1, 0] == 100 * known["true"].coverage()[0.05]


def test_a_model_against_itself(models):
    fit = models["Spread"]
    twin = fit.update("gdp_h4 ~ I(3 * spread) + gdp")
    result = tr.compare([fit, fit, twin], start="1990", scores=[0.05, "crps"], mcs=0.9)
    np.testing.assert_allclose(result.ratios, 1)
    assert (result.pvalues.iloc[:, 1:] == 1).all(axis=None)
    assert (result.mcs_pvalues == 1).all(axis=None)
    assert not any(c.stars for row in result.summary().sections[0].rows for c in row.cells)


def test_perfect_forecasts(known):
    y = known["true"].actual
    perfect = tr.Backtest.from_frame(pd.DataFrame({0.5: y}), y, 1)
    result = tr.compare([perfect, perfect, known["true"]], mcs=True)
    assert result.ratios.iloc[0].tolist() == [1, 1, np.inf] and "inf" in repr(result).lower()


def test_only_what_is_shared_is_scored_and_the_rest_is_named(models):
    full = models["QAR"].backtest("1985Q1")
    part = models["Spread"].update(tau=[0.05, 0.1, 0.5]).backtest("1990Q1").without("2001Q3")
    result = tr.compare({"full": full, "part": part})
    expected = full.between("1990Q1").without("2001Q3").scores([0.05, 0.5])
    np.testing.assert_allclose(result.scores["full"], expected)
    for text in ("21 origins (1985Q1 to 1989Q4, 2001Q3) of full", "τ = 0.1 of part", "74 origins"):
        assert text in words(result)


def test_where_forecasts_begin_without_a_start(models):
    given = models["QAR"].backtest("2000Q1")
    assert tr.compare([models["Spread"], given]).nobs.tolist() == [given.nobs]
    halfway = tr.compare(models)
    assert halfway.nobs.tolist() == [99] and "halfway" in words(halfway)


def test_backtests_at_several_horizons_and_other_benchmarks(models):
    fitted = tr.compare(models, start="1990", horizons=[1, 4])
    saved = {name: [fitted.backtest(name, h) for h in (4, 1)] for name in models}
    pd.testing.assert_frame_equal(tr.compare(saved).tstats, fitted.tstats)
    assert (
        tr.compare(saved, 1).benchmark == tr.compare(saved, saved["Spread"]).benchmark == "Spread"
    )
    assert tr.compare([models["QAR"]], models["Rate"], start="2000").benchmark == "Benchmark"


def test_sub_periods_and_cumulative_ratios(models):
    options = {"scores": ["crps", "rmse", "log-interp"]}
    whole = tr.compare(models, start="1985Q1", **options)
    early = tr.compare(models, start="1985Q1", end="1999Q4", **options)
    pd.testing.assert_frame_equal(whole.between(end="1999").tstats, early.tstats)
    pd.testing.assert_frame_equal(whole.without("2000", "2009").ratios, early.ratios)
    for score in options["scores"]:
        np.testing.assert_allclose(
            whole.cumulative(score).loc["1999Q4"], early.ratios.loc[4, score]
        )
    assert "too few for a test" in words(whole.between("2008Q1"))
    assert repr(pickle.loads(pickle.dumps(whole))) == repr(whole)


def test_rearrangement_can_be_turned_off(macro):
    fit = tr.rq("gdp_h1 ~ gdp + spread + infl", macro[0], np.arange(1, 20) / 20)
    raw, tidy = (tr.compare([fit], start="1970", rearrange=r).scores for r in (False, True))
    np.testing.assert_allclose(raw.iloc[:, 0], fit.backtest("1970", rearrange=False).scores())
    assert tidy.loc[1, "crps"].item() < raw.loc[1, "crps"].item()


def test_different_targets_are_refused_before_any_backtest(models, macro, monkeypatch):
    monkeypatch.setattr("tailreg.results._formula_model.run_backtest", None)
    for other in ("infl_h4", "gdp_h1", "lead(gdp, 4)"):
        with pytest.raises(tr.DataError, match="different targets"):
            tr.compare([models["QAR"], tr.rq(f"{other} ~ gdp", macro[0])], start="1990")


def test_one_target_written_two_ways(models, macro):
    other = tr.rq("ahead(gdp, 4) ~ gdp", macro[0])
    assert (tr.compare([models["QAR"], other], start="1990").ratios == 1).all(axis=None)


def test_names_stay_text(known):
    result = tr.compare(dict(zip(["R&D_50% {x}", "<b>x</b>"], known.values(), strict=True)))
    assert "R&D" not in result.to_latex() and r"R\&D\_50\%" in result.to_latex()
    assert "<b>x" not in result.to_html() and "&lt;b&gt;x" in result.to_html()


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m: tr.compare(m["QAR"]), "dict or a list"),
        (lambda m: tr.compare({}), "empty"),
        (lambda m: tr.compare(["gdp_h4 ~ gdp"]), "Model 1 is a str"),
        (lambda m: tr.compare(m, "spread"), "Did you mean 'Spread'"),
        (lambda m: tr.compare(m, start="1959Q3"), "QAR: .*first origin that works"),
        (lambda m: tr.compare(m, start="2009Q1"), "nothing to score"),
        (lambda m: tr.compare([m["QAR"].update(tau=[0.1, 0.9])], scores="log"), "'log-interp'"),
        (lambda m: tr.compare(m, rearrange="no"), "True or False"),
        (lambda m: m["QAR"].backtest("2000", None, None, "no"), "True or False"),
        (lambda m: tr.compare(m).fluctuation(level=[0.05, 0.1]), "level must be"),
        (lambda m: tr.compare(m, mcs=90), "level such as 0.1"),
        (lambda m: tr.compare(m, horizons=0), "horizons"),
        (lambda m: tr.compare([m["QAR"].backtest("2000")], horizons=1), "cannot be refitted"),
        (lambda m: tr.compare([m["QAR"].backtest("2000")], window=40), "is for fits"),
        (lambda m: tr.compare([m["QAR"], m["QAR"].update(tau=0.1)]), "share no quantile"),
        (
            lambda m: tr.compare([m["QAR"].backtest("2000"), m["QAR"].backtest("1980", "1990")]),
            "share no origin",
        ),
        (lambda m: tr.compare(m, horizons=[1, 4]).cumulative(), "one of 1, 4"),
        (lambda m: tr.compare(m).cumulative("qs"), "several scores"),
        (lambda m: tr.compare(m).summary("t"), "tstats"),
        (lambda m: tr.Comparison(m), "tr.compare"),
    ],
)
def test_bad_input(models, use, message):
    with pytest.raises(tr.TailregError, match=message):
        use(models)


def test_different_calendars(macro, models):
    numbered = tr.rq("gdp_h4 ~ gdp", macro[0].reset_index(drop=True))
    for pair in (
        [models["QAR"], numbered],
        [models["QAR"].backtest("1990"), numbered.backtest(99)],
    ):
        with pytest.raises(tr.DataError, match="one calendar"):
            tr.compare(pair)


def test_a_comparison_is_saved_whole(macro, tmp_path):
    df, _ = macro
    models = {("QR", 1): tr.rq("gdp_h1 ~ gdp", df), 2: tr.rq("gdp_h1 ~ spread", df), "c": None}
    models["c"] = models[2].calibrate()
    result = tr.compare(models, 2, horizons=[1, 4], scores=[0.05, "crps"], test="hln", mcs=0.2)
    result.save(tmp_path / "race.tailreg")
    loaded = tr.load(tmp_path / "race.tailreg")
    assert isinstance(loaded, tr.Comparison) and loaded.benchmark == 2
    assert repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.mcs_pvalues, result.mcs_pvalues)
    for name in models:
        pd.testing.assert_frame_equal(
            loaded.backtest(name, 4).params, result.backtest(name, 4).params
        )
    result.save(tmp_path / "race.tex")
    assert "tabular" in (tmp_path / "race.tex").read_text()


def test_the_plot_of_forecasts_draws_each_model_and_the_outcomes(models):
    import matplotlib.pyplot as plt

    result = tr.compare(models, start="2000Q1")
    ax = result.plot("forecasts", tau=[0.05, 0.95], models=["Rate", "QAR"])
    drawn = [line.get_ydata() for line in ax.lines]
    rate, qar = (result.backtest(name).quantiles[[0.05, 0.95]] for name in ("Rate", "QAR"))
    np.testing.assert_array_equal(
        drawn, [*rate.T.values, *qar.T.values, result.backtest("QAR").actual]
    )
    assert ax.get_legend_handles_labels()[1] == ["Rate", "QAR", "Outcome"]
    plt.close(ax.figure)
    for options, message in (({"models": "Sprad"}, "Spread"), ({"tau": 0.1}, "0.1 quantile")):
        with pytest.raises(tr.ArgumentError, match=message):
            result.plot("forecasts", **options)
