"""The nonlinear blocks against independent constructions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline

import tailreg as tr
from tailreg.data._dataset import Dataset
from tailreg.formula._columns import NonlinearBlock
from tailreg.formula._design import Design, Recipe
from tailreg.results._newdata import design_on

TERMS = ["powers(a, b)", "splines(a, b)", "gp(a, b)", "tvp(a, b)"]
ORIGIN = 60


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    dates = pd.period_range("1990Q1", periods=70, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(70, 3)) * [1, 5, 0.1] + 2, dates, ["y", "a", "b"])
    frame.loc[dates[-1], "a"] = 90
    return frame.assign(dummy=np.arange(70) % 9 == 0, three=np.arange(70) % 3 * 0.1, flat=0.3)


def learned(term, data):
    design = Design(Recipe(f"y_h1 ~ 0 + {term}", Dataset.of(data)).resolved(None, {}))
    window = design.window(ORIGIN)
    (columns,), state = design.learn(window)
    return columns, window.train, design, state


def standardised(frame, train):
    return ((frame - frame.iloc[train].mean()) / frame.iloc[train].std()).to_numpy()


def test_powers(data):
    columns, train, *_ = learned("powers(a, b, 3)", data)
    a, b = standardised(data[["a", "b"]], train).T
    expected = standardised(pd.DataFrame(np.column_stack([a**2, a**3, b**2, b**3])), train)
    np.testing.assert_allclose(columns.values, expected, atol=1e-12)
    assert columns.names[1] == "powers(a, b, 3)[a^3]"
    assert [set(c.variables) for c in columns.info] == [{"a"}, {"a"}, {"b"}, {"b"}]


def test_splines_are_scipys_held_flat_and_span_the_rest_with_a_line(data):
    columns, train, *_ = learned("splines(a)", data)
    knots = data["a"].iloc[train].quantile([0, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 1]).to_numpy()
    x = data["a"].clip(knots[0], knots[-1]).to_numpy()
    full = BSpline.design_matrix(x, np.r_[[knots[0]] * 3, knots, [knots[-1]] * 3], 3).toarray()
    np.testing.assert_allclose(columns.values, np.delete(full, [4, 6], axis=1), atol=1e-12)
    ours = np.column_stack([np.ones(70), x, columns.values])
    assert np.linalg.matrix_rank(ours) == np.linalg.matrix_rank(np.hstack([ours, full])) == 11


@pytest.mark.parametrize("operator", ["powers", "splines"])
@pytest.mark.filterwarnings("ignore:.*may be far off")
def test_few_distinct_values_give_no_aliased_column(data, operator):
    data["three"] += np.random.default_rng(1).normal(size=70) * 1e-16
    assert learned(f"{operator}(dummy, flat)", data)[0].width == 0
    assert learned(f"{operator}(three)", data)[0].width == 1
    fit = tr.rq(f"y_h1 ~ a + dummy + three + {operator}(a, dummy, three, flat)", data, 0.5)
    assert fit.params.notna().all(axis=None)


def test_a_rate_stuck_at_zero_merges_knots(data):
    data["a"] = data["a"].clip(lower=data["a"].median())
    columns, train, *_ = learned("splines(a)", data)
    design = np.column_stack([np.ones(70), data["a"], columns.values])[train]
    assert 3 < columns.width < 9
    assert np.linalg.matrix_rank(design) == design.shape[1]


def test_gp_gives_the_predictive_mean_of_a_gaussian_process(data):
    columns, train, *_ = learned("gp(a, b)", data)
    z, y = standardised(data[["a", "b"]], train), data["y"].to_numpy()[train]
    squares = ((z[:, None] - z[train]) ** 2).sum(axis=2)
    kernel = np.exp(-squares / (2 * np.median(squares[train][np.triu_indices(len(train), 1)])))
    Z, noise = columns.values[train], 0.5 * np.eye(len(train))
    np.testing.assert_allclose(Z @ Z.T, kernel[train], atol=1e-6)
    np.testing.assert_allclose(np.triu(Z, 1), 0, atol=1e-3)
    ours = columns.values @ np.linalg.solve(Z.T @ Z + noise, Z.T @ y)
    np.testing.assert_allclose(ours, kernel @ np.linalg.solve(kernel[train] + noise, y), atol=1e-4)


def test_gp_on_ties_and_constants(data):
    assert np.linalg.matrix_rank(learned("gp(dummy)", data)[0].values, tol=1e-6) == 2
    assert learned("gp(flat)", data)[0].width == 0


@pytest.mark.parametrize("intercept", [False, True])
def test_tvp_gives_the_kalman_filters_forecast_across_a_gap(data, intercept):
    data.iloc[20:26, 0] = np.nan
    columns, train, *_ = learned(f"tvp(a, b, intercept={intercept})", data)
    z = standardised(data[["a", "b"]], train)
    z = np.column_stack([np.ones(70), z]) if intercept else z
    y, noise = data["y"].shift(-1).to_numpy(), 0.3
    state, variance = np.zeros(z.shape[1]), np.zeros((z.shape[1],) * 2)
    for t in range(train[0] + 1, train[-1] + 1):
        variance = variance + np.eye(len(state)) / (train[-1] - train[0])
        if t in train:
            gain = variance @ z[t] / (z[t] @ variance @ z[t] + noise)
            state = state + gain * (y[t] - z[t] @ state)
            variance = variance - np.outer(gain, z[t] @ variance)
    Z = columns.values[train]
    steps = Z.T @ np.linalg.solve(Z @ Z.T + noise * np.eye(len(train)), y[train])
    np.testing.assert_allclose(columns.values[ORIGIN:] @ steps, z[ORIGIN:] @ state, atol=1e-10)


@pytest.mark.parametrize("term", TERMS)
def test_columns_are_marked_and_free_of_units(data, term):
    columns = learned(term, data)[0]
    assert {column.block for column in columns.info} == {NonlinearBlock(term)}
    assert len(set(columns.names)) == columns.width
    other = learned(term, data.assign(a=data["a"] * 1e9 + 4e10, b=data["b"] * 1e-7))[0]
    np.testing.assert_allclose(other.values, columns.values, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("term", TERMS)
def test_the_basis_carries_over_to_a_calendar_that_starts_elsewhere(data, term):
    columns, _, design, state = learned(term, data)
    earlier = data.iloc[:5].set_axis(data.index[:5] - 5)
    earlier.iloc[0, 1] = np.nan
    state = pickle.loads(pickle.dumps(state))
    (longer,) = design_on(design, Dataset.of(pd.concat([earlier, data]))).recall(state)
    (shorter,) = design_on(design, Dataset.of(data.iloc[30:])).recall(state)
    np.testing.assert_allclose(longer.values[5:], columns.values, atol=1e-9)
    np.testing.assert_allclose(shorter.values, columns.values[30:], atol=1e-9)
    assert np.isnan(longer.values[0]).all()


@pytest.mark.parametrize("block", ["powers(x)", "splines(x)", "ridge(gp(x), lam=0.1)"])
def test_a_curve_is_recovered_out_of_sample(block):
    rng = np.random.default_rng(2)
    x, new = rng.uniform(-2, 2, 300), pd.DataFrame({"x": [-1.5, 0, 1.5]}, [400, 401, 402])
    data = pd.DataFrame({"x": x, "y": x**2 + rng.normal(scale=0.1, size=300)})
    forecast = tr.rq(f"y ~ x + {block}", data, 0.5).predict(new)
    np.testing.assert_allclose(forecast[0.5], new["x"] ** 2, atol=0.08)


def test_a_penalised_random_walk_forecasts_with_the_last_slope():
    rng = np.random.default_rng(3)
    x, slope = rng.normal(size=200), np.linspace(-1, 2, 200)
    data = pd.DataFrame({"x": x, "y": slope * x + rng.normal(scale=0.1, size=200)})
    fit = tr.rq("y ~ x + ridge(tvp(x), lam=0.5)", data, 0.5)
    forecast = fit.predict(pd.DataFrame({"x": [0.0, 1.0]}, [200, 201]))[0.5]
    assert forecast.diff().iloc[1] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("term", ["tvp(x)", "gp(x)"])
def test_a_size_beyond_the_limit_is_refused(term):
    data = pd.DataFrame(np.random.default_rng(4).normal(size=(20_000, 2)), columns=["y", "x"])
    with pytest.raises(tr.LimitError, match="limit"):
        tr.rq(f"y ~ {term}", data)


@pytest.mark.parametrize("term", ["powers(a, 1)", "powers(a, 2.5)", "powers(a, 999)", "tvp(a, 2)"])
def test_bad_options(data, term):
    with pytest.raises(tr.ArgumentError, match=r"degree|intercept"):
        tr.rq(f"y_h1 ~ a + {term}", data)
