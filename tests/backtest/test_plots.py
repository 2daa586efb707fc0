import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import tailreg as tr


@pytest.fixture
def comparison(macro):
    models = {x: tr.rq(f"gdp_h4 ~ {x}", macro[0]) for x in ("gdp", "spread")}
    return tr.compare(models, start="2000Q1", horizons=[1, 4])


def is_drawn(ax, values):
    heights = [np.asarray(line.get_ydata(), dtype=float) for line in ax.lines]
    heights = [y[~np.isnan(y)] for y in heights]
    return any(len(y) == len(values) and np.allclose(y, values) for y in heights)


@pytest.mark.parametrize("kind", ["fan", "hits", "pit", "coef", "tuning", "selection", "density"])
def test_a_backtest_draws_on_the_axes_given(comparison, kind):
    ax = Figure().subplots()
    assert comparison.backtest("spread", 4).calibrate().plot(kind, ax=ax) is ax
    assert ax.has_data() and not plt.get_fignums()


def test_one_origins_density_and_one_quantiles_selection(comparison):
    backtest = comparison.backtest("spread", 4)
    for at in ("2008Q1", None):
        assert backtest.plot("density", at=at).has_data()
    assert backtest.plot("selection", tau=0.05).has_data()


def test_the_lines_are_the_numbers(comparison):
    backtest = comparison.backtest("spread", 4)
    assert is_drawn(backtest.plot("hits", tau=0.95), backtest.quantiles[0.95])
    assert is_drawn(backtest.plot("coef"), backtest.params["spread"].xs(0.5, level="tau"))
    assert is_drawn(comparison.plot(horizon=4), comparison.ratios.loc[4, "spread"].iloc[:5])
    gaps = 100 * (backtest.coverage() - backtest.tau)
    assert is_drawn(comparison.plot("coverage", horizon=4), gaps)
    ratios = comparison.cumulative("rmse", 1)["spread"].iloc[3:]
    assert is_drawn(comparison.plot("cumulative", horizon=1, score="rmse"), ratios)
    path = comparison.fluctuation(horizon=1, window=12).path["spread"]
    assert is_drawn(comparison.plot("fluctuation", horizon=1, window=12), path)


def test_several_horizons_make_a_grid(comparison):
    assert len(comparison.plot("cumulative").axes) == 2
    plt.close("all")
    with pytest.raises(tr.ArgumentError, match="not known"):
        comparison.plot("cumulative", score="best")
    assert not plt.get_fignums()
