import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num, num2date

import tailreg as tr
from tailreg.report import plots

DATES = pd.period_range("2000Q1", periods=48, freq="Q")
TAU = [0.05, 0.25, 0.5, 0.75, 0.95]
QUANTILES = pd.DataFrame(np.sin(np.arange(48))[:, None] + np.arange(-2, 3), DATES, TAU)
ACTUAL = pd.Series(3 * np.cos(np.arange(48)), DATES)
EFFECTS = QUANTILES.iloc[:4].set_axis([1, 2, 4, 8])
GRID = np.linspace(-4, 4, 401)
BELL = np.exp(-(GRID**2) / 2) / np.sqrt(2 * np.pi)
# As mathematics this would fail to parse.
NAME = r"_a $\nonsense^$"
NAMED = QUANTILES.iloc[:, :2].set_axis([NAME, "b"], axis=1)

PLOTS = {
    "coefficients": (EFFECTS.iloc[:1].set_axis([NAME]),),
    "qirf": (EFFECTS, EFFECTS - 1, EFFECTS + 1),
    "fan": (QUANTILES, ACTUAL),
    "outlook": (QUANTILES[40:], ACTUAL[:41], DATES[40]),
    "term_structure": (EFFECTS,),
    "density": (GRID, BELL),
    "ridge": (pd.DataFrame([BELL] * 5, DATES[:5], GRID),),
    "pit": (NAMED.rank(pct=True),),
    "lines": (NAMED,),
    "hits": (QUANTILES[0.05], ACTUAL),
    "contributions": (NAMED,),
    "selection": (NAMED,),
    "traces": ({NAME: np.arange(20.0).reshape(2, 10)},),
}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def shaded(ax):
    """The first and last day of each shaded span."""
    spans = [p.get_patch_transform().transform(p.get_path().vertices)[:, 0] for p in ax.patches]
    return [tuple(f"{num2date(x):%Y-%m-%d}" for x in (xs.min(), xs.max())) for xs in spans]


@pytest.mark.parametrize("name", plots.__all__)
def test_each_plot_draws_on_the_given_axes_and_changes_nothing_else(name, monkeypatch):
    monkeypatch.setattr(plt, "show", pytest.fail)
    figure, ax = plt.subplots()
    settings = dict(matplotlib.rcParams)
    result = getattr(plots, name)(*PLOTS[name], title=NAME, ax=ax)
    figure.draw_without_rendering()
    assert result is (figure if name in ("coefficients", "traces") else ax)
    assert ax.has_data() and plt.get_fignums() == [figure.number]
    assert dict(matplotlib.rcParams) == settings


def test_importing_loads_no_matplotlib():
    code = "import sys, tailreg.report.plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_name_with_a_leading_underscore_is_in_the_legend():
    assert "nonsense" in legend(plots.lines(NAMED))[0]


def test_a_fan_pairs_mirrored_levels_and_joins_outcomes_by_date():
    ax = plots.fan(QUANTILES[[0.95, 0.25, 0.5, 0.05]], ACTUAL[::-1])
    assert legend(ax) == ["5–95%", "Median", "25% quantile", "Outcome"]
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(band) == {*QUANTILES[0.05], *QUANTILES[0.95]}
    np.testing.assert_array_equal(ax.lines[-1].get_ydata(), ACTUAL)


@pytest.mark.parametrize("freq", ["Y", "2Q", "Q-MAR", "M", "W", "D", "h"])
def test_periods_of_any_frequency_are_dates(freq):
    index = pd.period_range("2001-04-01", periods=48, freq=freq)
    line = plots.lines(ACTUAL.set_axis(index), recessions=True).lines[0]
    np.testing.assert_allclose(line.get_xydata()[:, 0], date2num(index.start_time), rtol=1e-12)


def test_no_line_crosses_a_gap():
    line = plots.lines(ACTUAL.drop(DATES[4:8])).lines[0]
    assert list(np.flatnonzero(np.isnan(line.get_ydata()))) == [4, 5, 6, 7]


def test_recessions_are_shaded_within_the_plot():
    ax = plots.fan(QUANTILES, recessions=True)
    assert shaded(ax) == [("2001-04-01", "2001-12-01"), ("2008-01-01", "2009-07-01")]
    assert ax.get_xlim() == plots.fan(QUANTILES).get_xlim()


@pytest.mark.parametrize("as_dates", [False, True])
def test_recessions_from_a_series(as_dates):
    flags = pd.Series([0, 1, 1, 0, np.nan, 1], DATES[:6].to_timestamp() if as_dates else DATES[:6])
    ax = plots.lines(ACTUAL, recessions=flags[::-1])
    assert shaded(ax) == [("2000-04-01", "2000-10-01"), ("2001-04-01", "2001-07-01")]


def test_the_built_in_recessions_are_those_of_fred(real_data):
    usrec = pd.read_csv(real_data / "fred" / "USREC.csv", index_col=0, parse_dates=True)
    line = pd.Series(1.0, pd.period_range("1921", "2024", freq="Y"))
    ours, theirs = (shaded(plots.lines(line, recessions=r)) for r in (True, usrec))
    assert ours == theirs and len(ours) == 18


@pytest.mark.parametrize(
    ("values", "recessions", "message"),
    [
        (ACTUAL.reset_index(drop=True), True, "needs dates"),
        (ACTUAL, "nber", "must be True"),
        (ACTUAL, ACTUAL, "is 3 at 2000Q1"),
        (ACTUAL, pd.Series([0, 1]), "indexed by dates"),
    ],
)
def test_bad_recessions(values, recessions, message):
    with pytest.raises(tr.ArgumentError, match=message):
        plots.lines(values, recessions=recessions)


def test_the_shaded_tail_holds_its_probability():
    x, y = plots.density(GRID, BELL, tail=-1.6449).collections[0].get_paths()[0].vertices.T
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(0.05, abs=1e-4)


def test_a_density_drawn_over_another_differs_and_fits():
    ax = plots.density(GRID / 2, 2 * BELL, ax=plots.density(GRID, BELL))
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()
    assert ax.get_ylim()[0] == 0 and ax.get_ylim()[1] > 2 * BELL.max()


def test_the_pit_line_is_the_empirical_distribution():
    points = plots.pit(pd.Series([0.7, np.nan, 0.2]), band=0.1).lines[0].get_xydata()
    assert points.tolist() == [[0, 0], [0.2, 0.5], [0.7, 1], [1, 1]]


def test_hits_are_the_outcomes_beyond_the_quantile():
    marked = plots.hits(QUANTILES[0.95], ACTUAL, upper=True).lines[-1].get_ydata()
    np.testing.assert_array_equal(marked, ACTUAL[QUANTILES[0.95].lt(ACTUAL)])


def test_contributions_stack_by_sign_and_gather_the_smallest():
    parts = pd.DataFrame([[0.25, 3, -2, 0.5]] * 3, columns=list("abcd"))
    ax = plots.contributions(parts, most=3)
    assert legend(ax) == ["b", "c", "Other (2 terms)", "Total"]
    assert (ax.dataLim.y0, ax.dataLim.y1) == (-2, 3.75)
    assert set(ax.lines[-1].get_ydata()) == {1.75}


def test_the_heat_map_orders_terms_by_use():
    ax = plots.selection(pd.DataFrame({"never": [0, 0], "once": [0, 1], "always": [1, 1]}) > 0)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["always", "once"]


def test_a_grid_says_when_it_leaves_terms_out():
    params = QUANTILES.iloc[:20].set_axis([f"x{i}" for i in range(20)])
    assert "16 of 20" in plots.coefficients(params).get_suptitle()
    assert [ax.get_title() for ax in plots.coefficients(params, terms="x19").axes] == ["x19"]


def test_coefficients_of_several_equations_share_a_panel():
    index = pd.MultiIndex.from_tuples([("location", "x"), ("location", "z"), ("scale", "x")])
    params = pd.DataFrame({"estimate": [1.0, 2.0, 3.0]}, index)
    (ax,) = plots.coefficients(params, params - 1, params + 1, terms="x").axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["location: x", "scale: x"]
    assert [list(bar[:, 0]) for bar in ax.collections[0].get_segments()] == [[0, 2], [2, 4]]


@pytest.mark.parametrize("name", ["fan", "lines", "contributions", "selection"])
@pytest.mark.parametrize("index", [DATES[35:36], pd.Index([7])])
def test_a_single_period_is_drawn(name, index):
    ax = getattr(plots, name)(QUANTILES.iloc[:1].set_axis(index), recessions=pd.Series(1, index))
    ax.figure.draw_without_rendering()
    assert ax.has_data() and len(ax.patches) == 1


def test_bad_axes_and_empty_data():
    with pytest.raises(tr.ArgumentError, match="4 panels"):
        plots.coefficients(EFFECTS, ax=plt.subplots()[1])
    with pytest.raises(tr.ArgumentError, match="one matplotlib Axes"):
        plots.fan(QUANTILES, ax=plt.figure())
    with pytest.raises(tr.DataError, match="no quantiles"):
        plots.fan(QUANTILES * np.nan)
