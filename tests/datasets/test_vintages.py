"""Vintages and published, against whole tables that are searched by hand."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

import tailreg as tr
from tailreg._support.facade import unwrap

PERIODS = pd.period_range("2000Q1", periods=14, freq="Q")
DAYS = pd.date_range("2001-01-30", periods=11, freq=pd.DateOffset(months=3))


def table(seed=0):
    """Revisions, values that stand, holes, and a vintage that lacks the early periods."""
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 4, (len(PERIODS), len(DAYS))).astype(float)
    values[np.arange(len(PERIODS))[:, None] > np.arange(len(DAYS)) + 3] = np.nan
    values[:2, 4] = values[5, 3] = values[6, 3:6] = np.nan
    return pd.DataFrame(values, PERIODS, DAYS)


def test_a_day_sees_the_last_vintage_and_no_other():
    frame = table()
    vintages = tr.Vintages(frame)
    for j, day in enumerate(DAYS):
        assert_array_equal(vintages.as_of(day).reindex(PERIODS), frame.iloc[:, j])
        if j:
            eve = day - pd.Timedelta("1D")
            assert_array_equal(vintages.as_of(eve).reindex(PERIODS), frame.iloc[:, j - 1])
    assert_array_equal(vintages.latest(), frame.iloc[:, -1])
    assert_series_equal(vintages.as_of("2001"), vintages.as_of("2001-12-31"))
    assert_array_equal(vintages.to_frame(), frame)
    assert np.isnan(unwrap(vintages).values(np.datetime64("2001-01-29"))).all()
    with pytest.raises(tr.ArgumentError, match="first vintage is of 2001-01-30"):
        vintages.as_of("2001-01-29")


@pytest.mark.parametrize("n", [1, 2, 5, 11, 12])
def test_the_nth_release_skips_vintages_that_lack_the_period(n):
    frame = table()
    vintages = tr.Vintages(frame)
    held = [row.dropna() for _, row in frame.iterrows()]
    values = [row.iloc[n - 1] if len(row) >= n else np.nan for row in held]
    days = [str(row.index[n - 1].date()) if len(row) >= n else "NaT" for row in held]
    assert_array_equal(vintages.release(n, early=True).reindex(PERIODS), values)
    assert_array_equal(vintages.release(n).reindex(PERIODS), [np.nan] * 3 + values[3:])
    assert unwrap(vintages).release_days(n)[:, 0].astype(str).tolist() == days


def test_a_break_between_vintages_gives_no_first_releases():
    vintages = tr.Vintages(table().iloc[:, [0, 1, 2, 3, 10]])
    assert vintages.release(1).dropna().index.astype(str).tolist() == [
        *("2000Q4", "2001Q1", "2001Q2", "2003Q2")
    ]
    assert "no vintage between 2001-10-30 and 2003-07-30" in repr(vintages)


def test_revisions():
    vintages = tr.Vintages(table())
    first, third = vintages.release(1), vintages.release(3)
    assert_series_equal(vintages.revisions(), (vintages.latest() - first).dropna())
    assert_series_equal(vintages.revisions(1, 3), (third - first).dropna())


def test_apply_works_inside_each_vintage():
    frame = table()
    changes = tr.Vintages(frame).apply(lambda x: x.diff())
    assert_array_equal(changes.to_frame(), frame.diff().iloc[1:])
    yearly = tr.Vintages(frame).apply(lambda x: x.groupby(x.index.asfreq("Y")).sum(min_count=4))
    assert yearly.as_of(DAYS[0]).to_dict() == {pd.Period("2000", "Y"): frame.iloc[:4, 0].sum()}


def test_a_period_that_was_never_published_keeps_its_row():
    changes = tr.Vintages(table().drop(PERIODS[8])).apply(lambda x: x.diff()).latest()
    assert changes.isna().tolist() == [period in PERIODS[8:10] for period in PERIODS[1:]]


def test_each_series_of_a_set_keeps_its_own_dates():
    late = table(1).set_axis(DAYS + pd.Timedelta("10D"), axis=1)
    both = tr.Vintages({"a": table(), "b": tr.Vintages(late)})
    assert_array_equal(both.as_of(DAYS[2])["a"], table().iloc[:6, 2])
    assert_array_equal(both.as_of(DAYS[2])["b"], late.iloc[:6, 1])
    for same in (both, both.apply(lambda x: x), tr.Vintages(both.to_frame())):
        assert_array_equal(same["b"].release(2), tr.Vintages(late).release(2))
    assert list(both[["b", "a"]].latest()) == ["b", "a"]


def test_a_dict_of_days():
    frame = table()
    by_day = tr.Vintages({day: frame[day].dropna().rename("x") for day in DAYS})
    assert_array_equal(by_day.to_frame(), frame)
    assert by_day.columns == ["x"]


def test_a_country_panel_stays_inside_its_units():
    frames = {"USA": table(), "DEU": table(1).iloc[1:, 1:]}
    panel = tr.Vintages(pd.concat(frames, sort=True))
    assert panel.latest().index.names == ["unit", "period"]
    assert panel.as_of(DAYS[0]).index.get_level_values("unit").unique().tolist() == ["USA"]
    for unit, frame in frames.items():
        alone = tr.Vintages(frame).apply(lambda x: x.diff()).release(1)
        assert_series_equal(panel.apply(lambda x: x.diff()).release(1)[unit], alone)
    assert panel.plot(unit="DEU").get_title() == "value, DEU: 10 vintages"
    with pytest.raises(tr.ArgumentError, match="one of DEU, USA"):
        panel.plot()


@pytest.mark.parametrize(
    ("index", "delay", "day"),
    [
        (pd.period_range("2020-01", periods=5, freq="M"), "17D", "2020-02-17"),
        (pd.date_range("2020-01-01", periods=5, freq="MS"), "1M", "2020-02-29"),
        (pd.date_range("2020-01-03", periods=5, freq="7D"), "1W", "2020-01-10"),
        (pd.period_range("2020Q1", periods=5, freq="Q"), "0D", "2020-03-31"),
        (pd.bdate_range("2020-01-03", periods=5), pd.Timedelta("30h"), "2020-01-05"),
    ],
)
def test_a_period_appears_its_delay_after_its_end(index, delay, day):
    known = tr.published(pd.Series(np.arange(5.0), index), delay)
    assert known.dates[0] == pd.Timestamp(day)
    assert known.as_of(day).tolist() == [0]
    assert known.release(1).tolist() == [0, 1, 2, 3, 4]
    assert not unwrap(known).is_revised


def test_a_daily_series_is_stored_once():
    daily = pd.Series(np.arange(20_000.0), pd.period_range("1970-01-01", periods=20_000, freq="D"))
    known = tr.published(daily, "1D")
    assert known.as_of("2000-01-02").index[-1] == pd.Period("2000-01-01")
    assert len(pickle.dumps(known)) < 5 * daily.nbytes
    with pytest.raises(tr.LimitError, match="Transform the data before"):
        known.apply(np.log1p)


def test_later_edits_and_pickling_change_nothing():
    frame = table()
    vintages = tr.Vintages(frame)
    frame.iloc[:] = 0
    stored = pickle.dumps(vintages)
    assert_frame_equal(pickle.loads(stored).to_frame(), tr.Vintages(table()).to_frame())
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).fingerprint())"
    state = pickle.dumps(unwrap(vintages))
    elsewhere = subprocess.run([sys.executable, "-c", code], input=state, capture_output=True)
    assert elsewhere.stdout.decode().strip() == unwrap(vintages).fingerprint()
    assert unwrap(tr.Vintages(table(1))).fingerprint() != unwrap(vintages).fingerprint()


def test_the_plot_shows_first_releases_and_the_latest():
    vintages = tr.Vintages(table())
    lines = {line.get_label(): line for line in vintages.plot(start="2001").get_lines()}
    assert_allclose(lines["First release"].get_ydata(), vintages.release(1)["2001":])
    assert_allclose(lines["Latest"].get_ydata(), vintages.latest()["2001":])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: tr.Vintages(t.iloc[:, [0, 2, 1]]), "out of order"),
        (lambda t: tr.Vintages(t.iloc[:, [0, 1, 1]]), "2001-04-30 is repeated"),
        (lambda t: tr.Vintages(t.rename(columns={DAYS[2]: "final"})), "'final' .* has no date"),
        (lambda t: tr.Vintages(t.rename(columns={DAYS[2]: pd.NaT})), "has no date"),
        (lambda t: tr.Vintages(t.set_axis(range(11), axis=1)), "has no date"),
        (lambda t: tr.Vintages(t.reset_index(drop=True)), "need dates"),
        (lambda t: tr.Vintages(t.iloc[[0, 1, 1, 2]]), "2000Q2 appears more than once"),
        (lambda t: tr.Vintages(t.iloc[7:].T), "Transpose"),
        (lambda t: tr.Vintages(t * np.nan), "no numbers"),
        (lambda t: tr.Vintages(t, day=0), "day must be"),
        (lambda t: tr.Vintages("gdp.xlsx"), "read_vintages"),
        (lambda t: tr.Vintages(t).as_of("soon"), "not a date"),
        (lambda t: tr.Vintages(t).release(0), "at least 1"),
        (lambda t: tr.Vintages(t).apply(np.mean), "must return a Series"),
        (lambda t: tr.Vintages({"gdp": t})["gpd"], "Did you mean 'gdp'"),
        (lambda t: tr.published(t.iloc[:, 0], 17), "with its unit"),
        (lambda t: tr.published(t.iloc[:, 0], "-3D"), "zero or more"),
        (lambda t: tr.published(t.iloc[:, :2].set_axis(["a", "b"], axis=1), {"a": "1D"}), "for b"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(tr.TailregError, match=message):
        make(table())
