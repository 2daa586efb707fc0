"""A panel's statistics against its cells' backtests, and what happens when cells fail."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.stats._confidence_set import confidence_set_pvalues

START, TAU = "2005-01", 0.25


@pytest.fixture
def models(world):
    rights = {"QAR": "y", "F": "y + f", "Noise": "y + g"}
    return {name: tr.rq(f"y_h1 ~ {right}", world[1], TAU) for name, right in rights.items()}


@pytest.fixture
def result(world, models):
    return tr.compare_panel(models, world[0], horizons=[1, 3], start=START)


def tick_losses(backtest):
    errors = (backtest.actual - backtest.quantiles[TAU]).dropna()
    return np.maximum(TAU * errors, (TAU - 1) * errors)


def test_the_benchmark_is_the_historical_quantile(world, result):
    outcomes = world[0]["b"].iloc[1:].rolling(3).mean().dropna()
    for origin, forecast in result.quantiles("Historical", 3)["b"].items():
        assert forecast == pytest.approx(np.quantile(outcomes[:origin], TAU, method="inverted_cdf"))


def test_statistics_follow_from_the_cells(world, models, result):
    targets, names = world[0], ["Historical", *models]
    cells = {m: {s: result.backtest(m, s, 3) for s in targets} for m in names}

    def each(measure):
        return pd.DataFrame({m: {s: measure(x) for s, x in cells[m].items()} for m in names})

    found, losses = result.statistics.loc[3], each(lambda x: tick_losses(x).mean())
    gains = 100 * (1 - losses.div(losses["Historical"], axis=0))
    np.testing.assert_allclose(found["gain"], gains.mean())
    np.testing.assert_allclose(result.gains.loc[3], gains.mean()[1:])
    np.testing.assert_allclose(result.tidy().loc[(3, "F"), "gain"], gains["F"])
    wins = losses.idxmin(axis=1).value_counts().reindex(names, fill_value=0)
    np.testing.assert_array_equal(found["wins"], wins)
    np.testing.assert_allclose(found["hit_rate"], 100 * each(lambda x: x.coverage().iloc[0]).mean())
    for test in ("dqu", "dqc"):
        pvalues = each(lambda x, test=test: x.tests().pvalues.loc[test.upper()].iloc[0])
        np.testing.assert_allclose(result.tidy().loc[(3, "F"), f"{test}_pvalue"], pvalues["F"])
        np.testing.assert_allclose(found[test], 100 * (pvalues >= 0.05).mean())
    spread = targets.iloc[1:].rolling(3).mean()[:START].std()
    pooled = [sum(tick_losses(cells[m][s]) / spread[s] for s in targets) for m in names]
    np.testing.assert_allclose(found["mcs_pvalue"], confidence_set_pvalues(np.transpose(pooled), 3))


def test_the_true_factor_wins_whatever_the_units(world, models, result):
    found = result.statistics.loc[1]
    assert found["gain"].idxmax() == "F"
    assert list(found.index[found["mcs_pvalue"] > 0.1]) == ["F"]
    rescaled = world[0] * [1e-6, 1, 1e9, 3, 1]
    again = tr.compare_panel(models, rescaled, horizons=[1, 3], start=START)
    pd.testing.assert_frame_equal(again.statistics, result.statistics, atol=1e-7)


def test_identical_models_share_their_wins_and_the_set(world, models):
    twins = {"F": models["F"], "Historical": models["F"]}
    found = tr.compare_panel(twins, world[0], start=START).statistics.loc[1]
    assert list(found.index) == ["Historical (benchmark)", "F", "Historical"]
    assert found["wins"].tolist() == [0, 5, 5]
    assert found["mcs_pvalue"].tolist()[1:] == [1, 1]


def test_tables_by_series_by_group_and_by_kind_of_model(result):
    gains = result.tidy().loc[1, "gain"].unstack("model").drop(columns="Historical")
    by_series = result.summary("series").to_frame().loc["Horizon 1"]
    np.testing.assert_allclose(by_series, gains.loc[by_series.index, by_series.columns])
    table = result.summary({"a": "Pair", "b": "Pair", "d.e": "Lone", "absent": "Empty"})
    assert list(table.to_frame().loc["Horizon 1"].index) == ["Pair", "Lone"]
    pair = table.to_frame().loc[("Horizon 1", "Pair"), "F"]
    assert pair == pytest.approx(gains.loc[["a", "b"], "F"].mean())
    assert "In no group: S&P 500, c_h1." in table.notes
    kinds = result.summary({"QAR": "None", "F": "One", "Noise": "One"}).to_frame()["Horizon 1"]
    assert kinds["In set"].tolist() == pytest.approx([100 / 3, 0, 50])
    assert kinds.loc["None", "Best"] == result.gains.loc[1, "QAR"]
    assert list(result.summary(top=1).to_frame().loc["Horizon 1"].index) == ["Historical", "F"]
    assert max(map(len, repr(result).splitlines())) <= 100
    assert r"S\&P 500" in result.summary("series").to_latex()


def test_selecting_equals_a_smaller_study(world, models, result):
    smaller = tr.compare_panel(
        {"F": models["F"]}, world[0][["b", "a"]], horizons=[1, 3], start="2006", end="2008"
    )
    chosen = result.select("F", ["b", "a"]).between("2006", "2008")
    pd.testing.assert_frame_equal(chosen.statistics, smaller.statistics)


@pytest.mark.parametrize("weights", ["equal", "score", {"QAR": 1, "F": 3}])
def test_a_combination_is_made_in_every_cell(result, weights):
    combined = result.combine(["QAR", "F"], weights, name="Both")
    direct = tr.combine({m: result.backtest(m, "b", 3) for m in ("QAR", "F")}, weights)
    pd.testing.assert_frame_equal(combined.backtest("Both", "b", 3).quantiles, direct.quantiles)
    assert list(combined.gains) == [*result.gains, "Both"]
    assert "ean of 2 models: QAR, F" in repr(combined)


def test_models_are_scored_on_the_origins_that_all_have(world, models):
    targets, data, _ = world
    short = tr.rq("y_h1 ~ y + f", data.assign(f=data["f"][:"2008-12"]), TAU)
    result = tr.compare_panel({"QAR": models["QAR"], "F": short}, targets, start=START)
    expected = tr.compare_panel(models, targets, start=START, end="2008-12").gains[["QAR", "F"]]
    pd.testing.assert_frame_equal(result.gains, expected)
    assert "Not scored where a model has none: 21 origins (2009-01 to 2010-09)." in (
        result.summary().notes
    )


def test_a_failed_cell_is_named_and_the_rest_are_kept(world):
    targets, data, _ = world
    levels = np.exp(targets / 100)
    levels.loc["2003-04", "b"] = -1.0
    data = data.assign(y=np.exp(data["y"]))
    models = {"Plain": tr.rq("y_h1 ~ y", data, TAU), "Log": tr.rq("y_h1 ~ np.log(y)", data, TAU)}
    with pytest.warns(tr.FailedCellWarning, match=r"1 cell \(Log for b at h=1\) failed.*2003-04"):
        result = tr.compare_panel(models, levels, start=START)
    assert result.failures.iloc[0, :3].tolist() == ["Log", 1, "b"]
    sound = tr.compare_panel(models, levels.drop(columns="b"), start=START)
    pd.testing.assert_frame_equal(result.statistics, sound.statistics)
    row = result.summary("series").to_frame().loc[("Horizon 1", "b")]
    assert row.isna().tolist() == [False, True]
    assert result.backtest("Plain", "b").nobs == 69
    with pytest.raises(tr.EstimationError, match=r"Log has no forecast of b.*2003-04"):
        result.backtest("Log", "b")
    assert result.combine().failures["model"].tolist() == ["Log", "Combination"]


def test_a_model_that_fails_on_most_series_does_not_take_them_from_the_others(world, models):
    targets, data, _ = world
    targets = targets.assign(a=np.exp(targets["a"]))
    log = tr.rq("y_h1 ~ np.log(y)", data.assign(y=np.exp(data["y"])), TAU)
    with pytest.warns(tr.FailedCellWarning, match="4 cells"):
        result = tr.compare_panel({"QAR": models["QAR"], "Log": log}, targets, start=START)
    alone = tr.compare_panel({"QAR": models["QAR"]}, targets, start=START)
    assert result.gains.loc[1, "QAR"] == alone.gains.loc[1, "QAR"]
    assert np.isnan(result.gains.loc[1, "Log"])
    assert "having failed on most series: Log" in repr(result)


@pytest.mark.filterwarnings("ignore::tailreg.AliasedTermWarning")
@pytest.mark.parametrize("start", [START, None])
def test_empty_constant_and_infinite_series_stay_out_of_the_averages(world, models, start):
    targets = world[0]
    spiked = targets["a"].mask(targets.index == "2002-02", np.inf)
    wider = targets.assign(empty=np.nan, constant=2.0, spiked=spiked)
    with pytest.warns(tr.FailedCellWarning):
        result = tr.compare_panel(models, wider, start=start)
    assert set(result.failures["series"]) == {"empty", "spiked"}
    assert "spiked is infinite at 2002-02" in result.failures["reason"].iloc[-1]
    expected = tr.compare_panel(models, targets, start=start).statistics
    pd.testing.assert_frame_equal(result.statistics, expected)
    assert "empty, constant, spiked" in " ".join(result.summary().notes)


@pytest.mark.parametrize(
    ("formula", "options", "error", "message"),
    [
        ("y_h1 ~ lead(f)", {}, tr.LookAheadError, "Bad: lead.f. is not known"),
        ("y_h1 ~ y + f", {"start": "2000-04"}, tr.EstimationError, "first origin that works"),
        ("y_h1 ~ y", {"start": "2010-10"}, tr.ArgumentError, "has a known outcome"),
        ("y_h1 ~ y", {"start": "soon"}, tr.ArgumentError, "not a date"),
        ("y_h1 ~ y", {"start": None, "window": 40}, tr.ArgumentError, "Pass start="),
        ("y_h1 ~ y", {"tau": "every"}, tr.ArgumentError, "a list of levels"),
        ("y_h1 ~ y", {"horizons": 0}, tr.ArgumentError, "at least 1"),
        ("y_h1 ~ y", {"horizons": [1, 500]}, tr.ArgumentError, "horizon 500"),
        ("y_h1 ~ y", {"n_jobs": 0}, tr.ArgumentError, "n_jobs"),
        ("y_h2 ~ y", {}, tr.ArgumentError, "Pass horizons="),
        ("lead(y, 1) ~ y", {"horizons": 3}, tr.DataError, "Bad: .*different targets"),
        ("ahead(y - f, 1) ~ y", {}, tr.FormulaError, "Bad: .*reads f, y"),
        ("made_h1 ~ y", {}, tr.FormulaError, "Bad: .*ready-made"),
    ],
)
def test_mistakes_are_refused_before_the_work(world, models, formula, options, error, message):
    targets, data, _ = world
    bad = tr.rq(formula, data.assign(made_h1=data["y"].shift(-1)), TAU)
    with pytest.raises(error, match=message):
        tr.compare_panel({**models, "Bad": bad}, targets, **{"start": START, **options})


@pytest.mark.parametrize(
    ("subset", "error", "message"),
    [
        ("f < f.median()", tr.LookAheadError, "Bad: subset=.*reads the future"),
        ("y > 0", tr.ArgumentError, "Bad: subset=.*reads the target variable"),
    ],
)
def test_a_condition_that_cannot_serve_the_panel_is_refused(world, subset, error, message):
    fit = tr.rq("y_h1 ~ f", world[1], TAU, subset=subset)
    with pytest.raises(error, match=message):
        tr.compare_panel({"Bad": fit}, world[0], start=START)


def test_the_benchmark_trains_on_a_subset_that_all_models_have(world):
    fit = tr.rq("y_h1 ~ 1", world[1], TAU, subset="g > 0")
    assert tr.compare_panel([fit], world[0], start=START).gains.iloc[0, 0] == 0
    assert (
        tr.compare_panel([fit, fit.update(subset=None)], world[0], start=START).gains.iloc[0, 1]
        == 0
    )


def test_other_mistakes(world, models, result):
    targets, data, _ = world
    with pytest.raises(tr.ArgumentError, match="needs fits"):
        tr.compare_panel(["y_h1 ~ y"], targets)
    with pytest.raises(tr.DataError, match="quarterly"):
        tr.compare_panel(models, targets.groupby(targets.index.asfreq("Q")).mean())
    with pytest.raises(tr.DataError, match="F: No origin has every term"):
        tr.compare_panel(models, targets.set_axis(targets.index + 240), start="2025")
    with pytest.raises(tr.DataError, match="share no quantile"):
        tr.compare_panel([models["F"], tr.rq("y_h1 ~ y", data, 0.5)], targets)
    with pytest.raises(tr.DataError, match="'word'"):
        tr.compare_panel(models, targets.assign(word="up"))
    with pytest.raises(tr.ArgumentError, match="Did you mean 'Noise'"):
        result.backtest("Nose", "a", 1)
    with pytest.raises(tr.ArgumentError, match=r"one of \[1, 3\]"):
        result.quantiles("F")
    with pytest.raises(tr.ArgumentError, match="none of those"):
        result.summary({"zz": "Group"})
