"""Every cell equals the backtest, or the fit, that a user would make for that series."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.formula.operators._factors import PrincipalComponents
from tailreg.formula.operators._qfactor import QuantileFactors

START, TAU = "2009-01", 0.1


def assert_same(cell, direct, tolerance=1e-9):
    pd.testing.assert_frame_equal(cell.quantiles, direct.quantiles, rtol=0, atol=tolerance)
    np.testing.assert_allclose(cell.actual, direct.actual, rtol=1e-12)


def assert_cells_match(fit, targets, data, horizons=(1, 3), tolerance=1e-9, **options):
    result = tr.compare_panel({"M": fit}, targets, horizons=horizons, start=START, **options)
    for name in targets:
        for h in horizons:
            own = fit.update(data=data.assign(y=targets[name]), horizon=h)
            assert_same(result.backtest("M", name, h), own.backtest(START, **options), tolerance)


@pytest.mark.parametrize(
    "formula",
    [
        "y_h1 ~ 1",
        "y_h1 ~ f",
        "y_h1 ~ lag(y, 0:2) + lag(f)",
        "y_h1 ~ y + pc(X, 2)",
        "y_h1 ~ y + each(f, g)",
        "y_h1 ~ diff(y) + y:f + I(y**2)",
        "y_h1 ~ scale(y) + lag(pc(X))",
        "y_h1 ~ pc(y, X)",
        "y_h1 ~ y + ridge(X, lam=2)",
        "y_h1 ~ ar(y, 3) + pqr_factor(X)",
        "y_h1 ~ y + qfactor(X)",
        "y_h1 ~ .",
        "ahead(y, 1, 'change') ~ y",
        "lead(np.exp(y / 100), 1) ~ y",
    ],
)
def test_quantile_regression(world, formula):
    targets, data, X = world
    assert_cells_match(tr.rq(formula, data, TAU, context={"X": X}), targets.iloc[:, 1:], data)


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
def test_other_families(world):
    targets, data, X = world
    for fit in (
        tr.lsr("y_h1 ~ y + f | f + y", data, TAU),
        tr.lsr("y_h1 ~ y + pc(X) | pc(X)", data, TAU, context={"X": X}),
        tr.brq("y_h1 ~ y + f", data, TAU, prior="minnesota", draws=60, burn=20, seed=3),
    ):
        assert_cells_match(fit, targets[["a", "b"]], data, [2], 1e-5, end="2009-08")


def test_window_end_subset_and_clip(world):
    targets, data, X = world
    two = targets[["a", "b"]]
    fit = tr.rq("y_h1 ~ y + pc(X)", data, TAU, context={"X": X})
    assert_cells_match(fit, two, data, window=50, end="2009-12")
    assert_cells_match(fit.update(subset="g > -1"), two, data)
    assert_cells_match(fit.update(clip=1.0), two, data)


def test_code_that_may_read_any_row_sees_only_the_past(world):
    targets, data, X = world
    fit = tr.rq("y_h1 ~ y.rank() + pc(X)", data, TAU, context={"X": X})
    assert_cells_match(fit, targets[["a", "b"]], data, [1], end="2009-04")


def test_series_with_gaps_of_their_own(world):
    targets, data, X = world
    targets = targets.copy()
    targets.iloc[:20, 1] = targets.iloc[-3:, 2] = targets.iloc[[40, 115], 3] = np.nan
    assert_cells_match(tr.rq("y_h1 ~ y + pc(X)", data, TAU, context={"X": X}), targets, data)


def test_targets_are_joined_by_date(world):
    targets, data, _ = world
    fit = tr.rq("y_h1 ~ lag(f, 3)", data, TAU)
    later = targets.iloc[12:]
    assert_cells_match(fit, later, data)
    expected = tr.compare_panel([fit], later, start=START).gains
    shuffled = later.to_timestamp(how="end").iloc[::-1]
    pd.testing.assert_frame_equal(tr.compare_panel([fit], shuffled, start=START).gains, expected)


def test_a_model_fitted_to_fewer_dates_uses_all_of_the_targets(world):
    targets, data, _ = world
    short, whole = (tr.rq("y_h1 ~ y", frame, TAU) for frame in (data.iloc[30:80], data))
    gains = tr.compare_panel([short, whole], targets, start=START).gains
    assert gains.iloc[0, 0] == gains.iloc[0, 1]


@pytest.mark.parametrize("right", ["a + others", "a + pc(.)", "a + b", "."])
def test_a_series_among_the_predictors_counts_once(world, right):
    targets, _, _ = world
    panel = targets[["a", "b", "S&P 500"]]
    context = {"others": panel}
    fit = tr.rq(f"a_h1 ~ {right}", panel, TAU, context=context)
    cell = tr.compare_panel({"M": fit}, panel, start=START).backtest("M", "b")
    direct = tr.rq("b_h1 ~ " + right.replace("a +", "b +"), panel, TAU, context=context)
    assert_same(cell, direct.backtest(START))


def test_a_series_may_share_its_name_with_another_thing(world):
    targets, data, X = world
    renamed = targets.set_axis(["f", "X", "y", "lag", 5], axis=1)
    for right in ("y + f + pc(X)", "diff(y) + f + pc(X)"):
        fit = tr.rq(f"y_h1 ~ {right}", data, TAU, context={"X": X})
        one, other = (tr.compare_panel({"M": fit}, t, start=START) for t in (targets, renamed))
        np.testing.assert_array_equal(one.quantiles("M"), other.quantiles("M"))


def test_a_factor_that_is_the_series_is_dropped_for_it_with_one_warning(world):
    targets, data, _ = world
    models = {"QAR": tr.rq("y_h1 ~ y", data, TAU), "F": tr.rq("y_h1 ~ y + f", data, TAU)}
    with pytest.warns(tr.AliasedTermWarning, match=r"2 cells \(F for mirror at h=1") as caught:
        result = tr.compare_panel(
            models, targets.assign(mirror=-data["f"]), horizons=[1, 2], start=START
        )
    assert len(caught) == 1
    assert_same(result.backtest("F", "mirror", 2), result.backtest("QAR", "mirror", 2))


def test_later_data_do_not_change_a_forecast(world):
    targets, data, X = world

    def forecasts(shift):
        frames = [f.add(shift * (f.index > "2009-06"), axis=0) for f in (targets, data, X)]
        fit = tr.rq("y_h1 ~ y + f + pc(X)", frames[1], TAU, context={"X": frames[2]})
        return tr.compare_panel({"M": fit}, frames[0], horizons=3, start=START).quantiles("M")

    plain, shifted = forecasts(0.0), forecasts(50.0)
    np.testing.assert_allclose(plain[:"2009-06"], shifted[:"2009-06"], atol=1e-9)
    assert (plain["2009-07":] != shifted["2009-07":]).all(axis=None)


@pytest.mark.parametrize(
    ("operator", "term"), [(PrincipalComponents, "pc(X)"), (QuantileFactors, "qfactor(X)")]
)
def test_a_factor_is_learned_once_for_each_origin(world, monkeypatch, operator, term):
    targets, data, X = world
    rights = (f"y + {term}", f"y + f + {term}")
    models = [tr.rq(f"y_h1 ~ {right}", data, TAU, context={"X": X}) for right in rights]
    models.append(
        tr.lsr("y_h1 ~ y | " + term.replace("r(X", "r(X, tau=0.1"), data, context={"X": X})
    )
    models.append(tr.rq(f"y_h1 ~ y + f:{term}", data, TAU, context={"X": X}))
    origins, learn = [], operator.learn

    def counted(self, x, training):
        origins.append(training.window.origin)
        return learn(self, x, training)

    monkeypatch.setattr(operator, "learn", counted)
    tr.compare_panel(models, targets, horizons=[1, 3], start="2010-01", tau=TAU, n_jobs=1)
    assert sorted(origins) == list(range(119, 129))


def test_in_sample_gains_are_pseudo_r2_on_the_shared_dates(world):
    targets, data, _ = world
    data = data.assign(late=data["f"].iloc[30:])
    models = {right: tr.rq(f"y_h1 ~ {right}", data, TAU) for right in ("y", "y + late")}
    result = tr.compare_panel(models, targets, horizons=[1, 3])
    for right, fit in models.items():
        fits = [fit.update(data=data.assign(y=targets[s]).iloc[30:], horizon=3) for s in targets]
        expected = 100 * np.mean([own.pseudo_r2.iloc[0] for own in fits])
        assert result.gains.loc[3, right] == pytest.approx(expected, abs=1e-9)
    assert list(result.summary().to_frame()) == ["Gain", "Wins", "Hit rate"]
    with pytest.raises(tr.ArgumentError, match="in sample"):
        result.backtest("y", "a", 1)
