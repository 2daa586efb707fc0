"""Studies of several quantiles, other scores and tests, joined studies, and plots."""

import json
import runpy
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tailreg as tr

START, LEVELS = "2006-01", [0.1, 0.5, 0.6, 0.9]
REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture
def study(world):
    targets, data, _ = world
    models = {x: tr.rq(f"y_h1 ~ {x}", data, LEVELS) for x in ("y", "y + f", "y + f + g")}
    return tr.compare_panel(models, targets[["a", "b"]], horizons=[1, 3], start=START, tau="all")


def version(result, path):
    result.save(path)
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("header.json"))["version"]


@pytest.mark.parametrize(
    ("fit", "right"),
    [(tr.rq, "y + f + g"), (tr.rq, "y + qfactor(X)"), (tr.lsr, "y + pc(X) | f")],
)
def test_cells_and_gains_are_those_of_single_backtests(world, fit, right):
    targets, data, X = world

    def backtest(fit, right, name):
        own = data.assign(y=targets[name])
        return fit(f"y_h2 ~ {right}", own, LEVELS, context={"X": X}).backtest("2009-01")

    model = fit(f"y_h2 ~ {right}", data, [0.3], context={"X": X})
    result = tr.compare_panel({"M": model}, targets[["a", "b"]], start="2009-01", tau=LEVELS)
    scores, ratios = ["qs", "crps", "crps-left", "interval", "rmse"], []
    for name in "ab":
        own = backtest(fit, right, name)
        np.testing.assert_allclose(result.backtest("M", name).quantiles, own.quantiles, 1e-5)
        np.testing.assert_allclose(result.quantiles("M", tau=0.9)[name], own.quantiles[0.9], 1e-5)
        ratios.append(own.scores(scores) / backtest(tr.rq, "1", name).scores(scores))
    expected = 100 * (1 - sum(ratios) / 2)
    np.testing.assert_allclose(result.score_gains(scores)["M"], expected, atol=1e-3)
    assert result.gains.iloc[0, 0] == pytest.approx(expected["crps"], abs=1e-3)
    assert result.rescore("rmse").gains.iloc[0, 0] == pytest.approx(expected["rmse"], abs=1e-3)


def test_several_quantiles_in_sample_in_combination_and_from_a_checkpoint(world, study, tmp_path):
    targets, data, _ = world
    fit = tr.rq("y_h1 ~ y + f", data.assign(y=targets["a"]), LEVELS)
    fitted = tr.compare_panel({"M": fit}, targets[["a"]], tau="all").quantiles("M", tau=0.6)
    np.testing.assert_allclose(fitted["a"].dropna(), np.sort(fit.fittedvalues)[:, 2])
    mean = sum(study.backtest(x, "b", 3).quantiles for x in ("y", "y + f")) / 2
    np.testing.assert_allclose(
        study.combine(["y", "y + f"]).backtest("Combination", "b", 3).quantiles, mean
    )
    options = {"start": START, "checkpoint": tmp_path}
    first, again = (tr.compare_panel([fit], targets, tau="all", **options) for _ in range(2))
    pd.testing.assert_frame_equal(first.score_gains(), again.score_gains())
    with pytest.raises(tr.StorageError, match="tau was"):
        tr.compare_panel([fit], targets, **options)


def test_rescored_tests_are_those_of_each_cell(world, study):
    options = {"dq": "bartlett", "lags": 2, "regressors": world[1][["g"]]}
    other = study.rescore("qs-0.9", **options)
    cell, row = study.backtest("y", "b", 3), other.tidy().loc[(3, "y", "b")]
    np.testing.assert_allclose(
        row[["dqu_pvalue", "dqc_pvalue"]], cell.tests(**options).pvalues[0.9]
    )
    assert row["hit_rate"] == pytest.approx(100 * cell.coverage()[0.9])
    assert (study.tau, other.tau, other.levels) == (0.1, 0.9, LEVELS)
    pd.testing.assert_frame_equal(other.rescore().statistics, study.statistics)
    with pytest.raises(tr.ArgumentError, match="no gain in percent"):
        study.rescore("log")


def test_a_study_of_one_series_has_the_confidence_set_of_compare(study):
    options, one = {"mcs_bootstrap": "circular", "mcs_block": 4}, study.select(series="a")
    found = one.rescore(**options).statistics.loc[3, "mcs_pvalue"]
    race = tr.compare({x: one.backtest(x, "a", 3) for x in found.index}, scores="crps", **options)
    np.testing.assert_allclose(found, race.mcs_pvalues.iloc[0])
    assert not found.equals(one.statistics.loc[3, "mcs_pvalue"])


def test_models_group_by_their_number_of_factors(world, tmp_path):
    targets, data, X = world
    rights = ["y + lag(y)", "y + f | f", "y | g", "y + pc(X, 2) | pc(X, 2)", "y + f | g"]
    models = {x: tr.lsr(f"y_h1 ~ {x}", data, 0.1, garch=False, context={"X": X}) for x in rights}
    tr.compare_panel(models, targets[["a"]], start=START).save(tmp_path / "study")
    result = tr.load(tmp_path / "study")
    groups = dict(zip(rights, ["0 factors", *["1 factor"] * 2, *["2 factors"] * 2], strict=True))
    assert str(result.summary(by="factors")) == str(result.summary(by=groups))


def test_joined_studies_are_the_whole_study(study):
    whole = study.select(["y"]).join(study.select(["y + f", "y + f + g"]))
    pd.testing.assert_frame_equal(whole.statistics, study.statistics)
    for other, message in (
        (study, "Both studies have"),
        (study.between("2007"), "different origins"),
        (study.select(series="a"), "different series"),
    ):
        with pytest.raises(tr.TailregError, match=message):
            study.join(other)


def test_plots_draw_the_gains_of_the_tables(study):
    def drawn(*kind, **options):
        return np.array([line.get_ydata() for line in study.plot(*kind, **options).lines[:3]]).T

    np.testing.assert_allclose(drawn(), study.gains)
    np.testing.assert_allclose(drawn("quantiles", horizon=3), study.score_gains("qs").loc[3])
    np.testing.assert_allclose(drawn("cumulative", horizon=3)[-1], study.gains.loc[3])
    means = study.plot("series", horizon=1).lines[1].get_xdata()
    np.testing.assert_allclose(means, study.gains.loc[1])
    assert len(study.plot("series", top=2).axes) == 2
    np.testing.assert_allclose(study.summary(by="score").to_frame(), study.score_gains())
    plt.close("all")


def test_version_2_is_written_only_where_version_1_would_mislead(world, study, tmp_path):
    targets, data, _ = world
    fit, path = tr.rq("y_h1 ~ y", data), tmp_path / "result"
    plain = tr.compare_panel([fit], targets, start=START)
    results = [plain, tr.compare([fit]), plain.rescore(mcs_block=4), study]
    results.append(tr.compare([fit], mcs_block=4))
    assert [version(result, path) for result in results] == [1, 1, 2, 2, 2]


def test_version_2_files_stay_readable():
    results = runpy.run_path(str(REFERENCE / "version_2.py"))["results"]
    for name, numbers in (("study", "statistics"), ("comparison", "mcs_pvalues")):
        old = tr.load(REFERENCE / f"version_2_{name}.tailreg")
        pd.testing.assert_frame_equal(getattr(old, numbers), getattr(results[name], numbers))
