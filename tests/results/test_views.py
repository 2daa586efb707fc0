import numpy as np
import pytest

import tailreg as tr


@pytest.fixture(scope="module")
def data():
    return tr.simulate("dense", n=120, width=4, holdout=0).data


def test_a_rolling_term_structure_sees_only_its_window(data):
    fan = tr.rq("y_h1 ~ x1", data).term_structure([1, 3], at=100, window=50)
    for h in (1, 3):
        alone = tr.rq(f"y_h{h} ~ x1", data.loc[51:100]).forecast()
        np.testing.assert_allclose(fan.quantiles.loc[h], alone.loc[100])
        assert fan.actual[h] == pytest.approx(data.y.loc[101 : 100 + h].mean())
    assert "whole sample" not in fan.to_text()


def test_the_plot_of_factors(data):
    def drawn(ax):
        return [line.get_ydata() for line in ax.lines if len(line.get_ydata()) == len(data)]

    fit = tr.rq("y_h1 ~ pc(x1, x2, x3, 2)", data, [0.1, 0.5])
    np.testing.assert_array_equal(drawn(fit.plot("factors")), fit.factors.T)
    fit = fit.update(". ~ pqr_factor(x1, x2, x3)")
    np.testing.assert_array_equal(drawn(fit.plot("factors")), fit.factors.T)
    np.testing.assert_array_equal(drawn(fit.plot("factors", tau=0.5)), fit.factors.T[1:])
    with pytest.raises(tr.ArgumentError, match="no factors"):
        fit.update(". ~ x1").plot("factors")
