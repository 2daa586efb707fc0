"""Donors, the units of a country panel and the series of a study are three ways to one model."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.05, 0.5, 0.95]

START = "1915Q1"


@pytest.fixture(scope="module")
def data(world):
    return world(90, 4)[0]


@pytest.fixture(scope="module")
def frame(world):
    return world(90, 4)[1]


@pytest.fixture(scope="module")
def long(data, frame):
    return tr.stack(y=frame).assign(x=np.tile(data.x, 4))


def with_donors(data, frame, name, left="y_h2", right="x"):
    return tr.auto(
        f"{left} ~ {right}", data.assign(y=frame[name]), TAU, donors=frame.drop(columns=name)
    )


def test_units_are_each_others_donors(data, frame, long):
    fit = tr.auto("y_h2 ~ x", long, TAU)
    made = fit.backtest(START).quantiles
    for name in ("s0", "s3"):
        alone = with_donors(data, frame, name)
        np.testing.assert_allclose(made.loc[name], alone.backtest(START).quantiles)
        np.testing.assert_allclose(fit.forecast().loc[name], alone.forecast())
        np.testing.assert_allclose(
            fit.contributions(0.05, unit=name).parts["x"], alone.contributions(0.05).parts["x"]
        )
    assert "4 units" in fit.to_text()


def test_a_panel_takes_donors_and_can_be_unpooled(data, frame, long):
    some = tr.auto("y_h2 ~ x", long.loc[["s0", "s1"]], TAU, donors=frame[["s2", "s3"]])
    expected = tr.auto("y_h2 ~ x", long, TAU).forecast().loc[["s0", "s1"]]
    np.testing.assert_allclose(some.forecast(), expected)
    apart = tr.auto("y_h2 ~ x", long, TAU, pool=False)
    np.testing.assert_allclose(
        apart.forecast().loc["s0"], tr.auto("y_h2 ~ x", data, TAU).forecast()
    )
    assert "s3" in apart.to_text()


def test_a_unit_may_start_late_and_end_early(long):
    dates = long.index.get_level_values(1)
    units = long.index.get_level_values(0)
    ragged = long[((units != "s1") | (dates > "1916Q4")) & ((units != "s2") | (dates < "1920Q1"))]
    fit = tr.auto("y_h2 ~ x", ragged, TAU)
    made = fit.backtest(START).quantiles
    assert made.notna().all(axis=None)
    assert str(made.loc["s1"].index[0]) == "1917Q4"
    fresh = fit.update(data=ragged[ragged.index.get_level_values(1) <= "1918Q2"]).forecast()
    np.testing.assert_allclose(made.loc[fresh.index], fresh)


@pytest.mark.parametrize(
    ("left", "right"), [("y_h2", "x"), ("ahead(y, 2, 'sum')", "1"), ("y_h2", "x + lag(y, 3)")]
)
def test_the_series_of_a_study_are_each_others_donors(data, frame, left, right):
    model = tr.auto(f"{left} ~ {right}", data, TAU)
    study = tr.compare_panel({"auto": model}, frame, start=START, tau=TAU, n_jobs=1)
    for name in ("s0", "s2"):
        expected = with_donors(data, frame, name, left, right).backtest(START).quantiles
        np.testing.assert_allclose(study.backtest("auto", name).quantiles, expected)


def test_a_study_adds_a_models_own_donors_once(data, frame):
    model = tr.auto("y_h2 ~ x", data, TAU, donors=frame[["s1", "s2", "s3"]])
    models = {"auto": model, "mix": tr.combine([model, model.update(". ~ 1")])}
    study = tr.compare_panel(models, frame[["s0", "s1"]], start=START, tau=TAU, n_jobs=1)
    for name, own in models.items():
        np.testing.assert_allclose(
            study.backtest(name, "s0").quantiles, own.backtest(START).quantiles
        )


def test_donors_are_an_argument_that_update_keeps_changes_or_drops(data, frame):
    fit = with_donors(data, frame, "s0")
    assert fit.formula == "y_h2 ~ history(y) + x + learn_from(donors)"
    assert fit.update("y_h1 ~ 1").formula == "y_h1 ~ history(y) + learn_from(donors)"
    assert "3 donors" in fit.update(". ~ .:x").to_text()
    for donors in (None, frame.s1):
        expected = tr.auto("y_h2 ~ x", data, TAU, donors=donors).forecast()
        pd.testing.assert_frame_equal(fit.update(donors=donors).forecast(), expected)
        assert not np.allclose(expected, fit.forecast())
    named = tr.auto(
        "y_h2 ~ donors", data.rename(columns={"x": "donors"}), TAU, donors=frame.iloc[:, 1:]
    )
    np.testing.assert_allclose(named.forecast(), fit.forecast())


def test_excluded_dates_train_neither_the_series_nor_its_donors(data, frame):
    fit = with_donors(data, frame, "s0")
    reads_1910 = (data.index >= "1909Q3") & (data.index <= "1910Q4")
    expected = fit.update(subset=pd.Series(~reads_1910, data.index)).backtest(START).quantiles
    made = tr.auto("y_h2 ~ x", data, TAU, donors=frame.iloc[:, 1:], exclude="1910")
    np.testing.assert_allclose(made.backtest(START).quantiles, expected)
    assert not np.allclose(expected, fit.backtest(START).quantiles)


@pytest.mark.parametrize("window", [None, 40])
def test_a_study_takes_series_with_gaps_of_their_own(data, frame, window):
    ragged = frame.copy()
    ragged.iloc[:25, 1] = ragged.iloc[66:69, 2] = np.nan
    model, options = tr.auto("y_h2 ~ x", data, TAU), {"start": START, "window": window}
    study = tr.compare_panel({"auto": model}, ragged, tau=TAU, n_jobs=1, **options)
    for name in ("s0", "s1", "s2"):
        fit = with_donors(data, ragged, name)
        expected = fit.backtest(**options).quantiles
        np.testing.assert_allclose(study.backtest("auto", name).quantiles, expected)
        if window is None:
            np.testing.assert_allclose(expected.tail(1), fit.forecast())
