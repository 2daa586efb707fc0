"""One origin and many: shapes, dates, notes, plots and bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.density import _batch
from tailreg.density._density import densities, residual_density
from tailreg.density._kinds import levels_needed

TAU = [0.05, 0.25, 0.75, 0.95]
ONE = [-3, 0.8, 3.4, 5]
DATES = pd.period_range("2000Q1", periods=24, freq="Q", name="origin")
KINDS = ["skewt", "kernel", "interp"]


@pytest.fixture
def frame():
    noise = np.random.default_rng(0).normal(scale=0.4, size=(len(DATES), 4))
    return pd.DataFrame(ONE + noise, DATES, TAU)


@pytest.fixture
def outcomes():
    return pd.Series(np.random.default_rng(1).normal(2, 3, len(DATES)), DATES)


def test_one_density_answers_like_scipy(outcomes):
    d = tr.fit_density(TAU, ONE)
    assert all(type(x) is float for x in (d.pdf(0), d.mean(), d.rvs(), d.shortfall()))
    assert d.cdf(np.zeros((2, 3))).shape == d.rvs((2, 3)).shape == (2, 3)
    assert d.cdf([]).shape == (0,)
    assert d.cdf(outcomes).index.equals(DATES)
    assert d.recession_probability() == d.cdf(0)


@pytest.mark.parametrize("kind", KINDS)
def test_an_origin_among_many_is_fitted_as_if_alone(frame, outcomes, kind):
    many, alone = tr.fit_density(TAU, frame, kind), tr.fit_density(TAU, frame.iloc[5], kind)
    np.testing.assert_allclose(many.params.iloc[5], alone.params, rtol=1e-12)
    for name, argument in [("logpdf", 1.0), ("ppf", 0.1), ("shortfall", 0.1), ("longrise", 0.1)]:
        series = getattr(many, name)(argument)
        assert series.index.equals(DATES)
        assert series.iloc[5] == pytest.approx(getattr(alone, name)(argument), rel=1e-12)
    np.testing.assert_allclose(many.entropy(outcomes).iloc[5], alone.entropy(outcomes))
    assert many["2001Q2"].mean() == pytest.approx(alone.mean(), rel=1e-12)
    np.testing.assert_allclose(many.cdf(many.ppf([0.1, 0.6])), [[0.1, 0.6]] * len(DATES))


def test_work_in_small_blocks_gives_the_same(frame, outcomes, monkeypatch):
    d, x = tr.fit_density(TAU, frame, "kernel"), np.linspace(-3, 3, 7)
    pdf, entropy = d.pdf(x), d.entropy(outcomes)
    monkeypatch.setattr(_batch, "_BLOCK", 100)
    pd.testing.assert_frame_equal(d.pdf(x), pdf)
    pd.testing.assert_frame_equal(d.entropy(outcomes), entropy)


def test_outcomes_are_paired_by_date(frame, outcomes):
    d = tr.fit_density(TAU, frame)
    expected = pd.Series([d.at(t).cdf(y) for t, y in outcomes.items()], DATES, name="cdf")
    expected.iloc[:3] = np.nan
    for how in ("start", "end"):
        pd.testing.assert_series_equal(d.cdf(outcomes[:2:-1].to_timestamp(how=how)), expected)
    with pytest.raises(tr.DataError, match="none of their origins"):
        d.cdf(outcomes.reset_index(drop=True))
    with pytest.raises(tr.DataError, match="monthly"):
        d.cdf(outcomes.set_axis(pd.period_range("2000-01", periods=24, freq="M")))
    with pytest.raises(tr.DataError, match="2000Q1 appears more than once"):
        d.cdf(pd.concat([outcomes, outcomes[:1]]))


def test_modes_and_references_are_paired_by_date(frame, outcomes):
    pinned = densities(frame, "skewt", mode=outcomes[::-1])
    alone = densities(frame.iloc[3], "skewt", mode=outcomes)
    np.testing.assert_allclose(pinned.params.iloc[3], alone.params)
    entropy = pinned.entropy(densities(frame[:1:-1], "skewt", mode=outcomes))
    assert entropy[:2].isna().all(axis=None)
    np.testing.assert_allclose(entropy[2:].to_numpy(), 0, atol=1e-12)
    np.testing.assert_allclose(alone.entropy(pinned), 0, atol=1e-12)


def test_picking_an_origin(frame):
    d = tr.fit_density(TAU, frame.drop(DATES[4]))
    assert d.at(pd.Timestamp("2000-05-17")).params.name == DATES[1]
    assert tr.fit_density(TAU, frame.to_numpy())[1].mean() == d["2000Q2"].mean()
    for when, words in [("2001Q1", "not an origin"), ("2002", "several"), ("soon", "not a date")]:
        with pytest.raises(tr.ArgumentError, match=words):
            d.at(when)


def test_labels_outrank_position(frame):
    expected = tr.fit_density(TAU, frame).params
    for tau, quantiles in [(TAU, frame.iloc[:, ::-1]), (TAU[::-1], frame.rename(columns=str))]:
        d = tr.fit_density(tau, quantiles)
        pd.testing.assert_frame_equal(d.params, expected)
        assert "Crossed" not in " ".join(d.notes)
    assert tr.fit_density(TAU[::-1], ONE[::-1]).notes == []
    with pytest.raises(tr.ArgumentError, match=r"none for tau=0\.1"):
        tr.fit_density([0.1, 0.25, 0.75, 0.9], frame)


@pytest.mark.parametrize("kind", KINDS)
def test_crossed_quantiles_are_sorted_with_a_note(kind):
    crossed = tr.fit_density(TAU, [0.8, -3, 3.4, 5], kind)
    assert crossed.ppf(0.1) == tr.fit_density(TAU, ONE, kind).ppf(0.1)
    assert "Crossed quantiles were sorted" in repr(crossed)


def test_bad_origins_among_many_lose_nothing_else(frame):
    complete = tr.fit_density(TAU, frame).shortfall()
    frame.iloc[0, 1], frame.iloc[7] = np.nan, 2.0
    with pytest.warns(tr.DataWarning, match="2001Q4, because the quantiles are all equal"):
        d = tr.fit_density(TAU, frame)
    complete.iloc[[0, 7]] = np.nan
    pd.testing.assert_series_equal(d.shortfall(), complete)
    for values in (d.params, d.ppf([0, 1]), d.cdf([np.inf]), d.rvs(3)):
        assert values.isna().all(axis=1).tolist() == complete.isna().tolist()
    with pytest.raises(tr.DataError, match="all equal"):
        d.at("2001Q4")
    assert "missing: 1 of 24 origins (2000Q1)" in " ".join(d.notes)
    assert d.plot().get_title() == "Skew-t density"


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((TAU, [2, 2, 2, 2]), {}, "all equal"),
        ((TAU, [0, 0, 0, 0], "kernel"), {}, "all equal"),
        ((TAU, [1, 2, np.nan, 4]), {}, "missing"),
        ((TAU, [1, 2, 3, np.inf]), {}, "infinite"),
        ((TAU, [1, 2, 3]), {}, "4 levels but there are 3"),
        ((TAU, list("abcd")), {}, "real numbers"),
        ((TAU[:3], [1, 2, 3]), {}, "at least 4"),
        (([5, 25, 75, 95], ONE), {}, "Did you mean 0.05"),
        (([0.1, 0.1, 0.5, 0.9], ONE), {}, "repeats"),
        ((TAU, ONE, "skew-t"), {}, "Did you mean 'skewt'"),
        ((TAU, ONE, "kernel"), {"mode": 1}, "belongs to kind='skewt'"),
        ((TAU, ONE), {"bandwidth": 1}, "belongs to kind='kernel'"),
        ((TAU, ONE, "kernel"), {"bandwidth": 0}, "positive"),
        ((TAU, ONE), {"mode": [1, 2]}, "one number"),
        ((TAU, ONE), {"mode": np.nan}, "mode is missing"),
    ],
)
def test_bad_input(arguments, options, words):
    with pytest.raises(tr.TailregError, match=words):
        tr.fit_density(*arguments, **options)


def test_bad_arguments_to_methods():
    d = tr.fit_density(TAU, ONE)
    with pytest.raises(tr.ArgumentError, match=r"Did you mean 0\.05"):
        d.shortfall(5)
    with pytest.raises(tr.ArgumentError, match="20 outcomes"):
        d.entropy([1, 2, 3])
    with pytest.raises(tr.LimitError):
        d.rvs(10**12)


def test_draws_are_seeded_and_leave_global_state_alone(frame):
    d, before = tr.fit_density(TAU, frame), np.random.get_state()[1].copy()
    pd.testing.assert_frame_equal(d.rvs(5, seed=1), d.rvs(5, seed=1))
    assert not d.rvs(5, seed=1).equals(d.rvs(5, seed=2))
    np.testing.assert_array_equal(np.random.get_state()[1], before)


def test_tables_name_the_target_and_carry_notes(frame):
    d = pickle.loads(pickle.dumps(densities(frame, "skewt", ["In sample."], "growth")))
    assert len(d.summary().to_frame()) == 10
    np.testing.assert_allclose(d.summary(0.1, full=True).to_frame()["longrise"], d.longrise(0.1))
    for words in ("growth", "In sample.", "2001Q2"):
        assert words in repr(d["2001Q2"])


def test_a_plot_draws_the_pdf():
    d = tr.fit_density(TAU, ONE)
    x, height = d.plot(actual=-12).lines[0].get_data()
    np.testing.assert_allclose(height, d.pdf(x))
    assert -20 < d.plot(actual=-12).get_xlim()[0] < -12


def test_overlaid_densities_both_span_the_axis():
    narrow, wide = tr.fit_density(TAU, ONE), tr.fit_density(TAU, 4 * np.array(ONE))
    for first, second in ((narrow, wide), (wide, narrow)):
        ax = second.plot(ax=first.plot())
        left, right = ax.get_xlim()
        assert (left, right) == pytest.approx(wide.plot().get_xlim())
        assert all(
            min(line.get_xdata()) < left < right < max(line.get_xdata()) for line in ax.lines
        )


def test_residual_densities_by_origin(outcomes):
    z = np.random.default_rng(2).normal(size=50)
    scale = outcomes.abs()
    d = residual_density(z, outcomes, scale[::-1])
    standard = residual_density(z, 0, 1).shortfall()
    np.testing.assert_allclose(d.shortfall(), outcomes + scale * standard)


def test_levels_needed():
    assert levels_needed("skewt", [0.5]).tolist() == TAU
    assert levels_needed("kernel", [0.5]).tolist() == [j / 20 for j in range(1, 20)]
    assert levels_needed("interp", [0.1]).tolist() == [0.05, 0.1, 0.25, 0.5, 0.75, 0.95]
    assert len(levels_needed("interp", np.arange(1, 10) / 10)) == 9
