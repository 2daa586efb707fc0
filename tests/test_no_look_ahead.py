"""Every operator and estimator: the future has no say, and a backtest equals a fresh fit.

An operator or an estimator joins through its `examples`.
"""

import numpy as np
import pandas as pd
import pytest
from quantile_forest import RandomForestQuantileRegressor
from sklearn.ensemble import GradientBoostingRegressor

import tailreg as tr
from tailreg.estimation._estimator import Estimator
from tailreg.formula._operator import OPERATORS

pytestmark = pytest.mark.filterwarnings("ignore::tailreg.TailregWarning")

QUARTERS = pd.period_range("1990Q1", periods=72, freq="Q")
START, ORIGIN = QUARTERS[57], QUARTERS[62]
TAU = [0.1, 0.5]
EXACT = 1e-8


def families(base=Estimator):
    for kind in base.__subclasses__():
        # The manual's own examples define estimators too.
        if "function" in vars(kind) and kind.__module__.startswith("tailreg"):
            yield kind
        yield from families(kind)


ESTIMATORS = {kind.function: kind for kind in families()}
EXPRESSIONS = [
    "I(x - x.mean())",
    "I(x > np.median(x))",
    "x.rank()",
    "x.rolling(3).mean()",
    "np.cumsum(x)",
    "I((x - x.mean()) * z.rank())",
    "bs(x, knots=x.quantile([0.4, 0.6]).tolist())",
    "regime",
    ".",
]


# What the examples of `external` name.
OUTSIDE = {
    "boosting": lambda tau: GradientBoostingRegressor(
        loss="quantile", alpha=tau, n_estimators=3, subsample=0.7
    ),
    "forest": RandomForestQuantileRegressor(3),
}
# Models made of models, from a function that fits a right side.
JOINED = {
    "mean": lambda fit: tr.combine([fit("y + x"), fit("pc(X)")]),
    "median": lambda fit: tr.combine([fit("y + x"), fit("pc(X)"), fit("z")], "median"),
    "score": lambda fit: tr.combine([fit("y + x"), fit("pc(X)")], "score"),
    "recent score": lambda fit: tr.combine([fit("y"), fit("x")], "score", window=8, start="1996"),
    "calibrated": lambda fit: fit("y + pc(X)").calibrate(),
    "calibrated score": lambda fit: tr.combine([fit("y"), fit("x")], "score").calibrate(12, 1),
}


def cases():
    for name in JOINED:
        yield pytest.param(name, {}, "", EXACT, id=name)
    for function, kind in ESTIMATORS.items():
        for options, right, tolerance in kind.examples:
            name = "-".join([function, *map(str, options.values()), right])
            yield pytest.param(function, options, right, tolerance, id=name)
    for term in EXPRESSIONS:
        yield pytest.param("rq", {}, f"y + {term}", EXACT, id=term)
    for operator in OPERATORS.values():
        options, _, slack = ESTIMATORS[operator.example_model].examples[0]
        for term in operator.examples:
            tolerance = max(slack, operator.tolerance)
            yield pytest.param(operator.example_model, options, f"y + {term}", tolerance, id=term)


CASES = list(cases())


def world(seed):
    rng = np.random.default_rng(seed)
    n = len(QUARTERS)
    common = rng.normal(size=n)
    X = pd.DataFrame(common[:, None] + rng.normal(size=(n, 6)), QUARTERS, list("abcdef"))
    X.iloc[:20, 0] = X.iloc[60, 1] = X.iloc[66:, 2] = np.nan
    data = pd.DataFrame(rng.normal(size=(n, 3)), QUARTERS, ["y", "x", "z"])
    data["y"] += np.roll(common, 1)
    data["regime"] = np.where(np.arange(n) > 64, "a", rng.choice(["b", "c"], n))
    months = pd.period_range("1990-01", periods=3 * n, freq="M")
    monthly = pd.Series(rng.normal(size=3 * n), months)
    data["w"] = rng.exponential(size=n) * (np.arange(n) % 9 > 0)
    return {"data": data, "X": X, "monthly": monthly}


def known(frame):
    return frame.index.to_timestamp() <= ORIGIN.end_time


def model(function, options, right, objects):
    if function in JOINED:
        return JOINED[function](lambda own: model("rq", {}, own, objects))
    options = {k: OUTSIDE[v] if k == "estimator" else v for k, v in options.items()}
    if "donors" in options:
        options["donors"] = objects[options["donors"]]
    formula = f"y_h2 ~ {right}"
    return getattr(tr, function)(formula, objects["data"], tau=TAU, context=objects, **options)


def forecast(*case, window=None):
    fit = model(*case)
    backtest = fit.backtest(START, window=window)
    # A shortfall is its quantile and more.
    made = backtest.shortfall() if isinstance(fit, tr.ShortfallFit) else backtest.quantiles
    return made.loc[ORIGIN].to_numpy()


@pytest.mark.parametrize("window", [None, 40])
@pytest.mark.parametrize(("function", "options", "right", "tolerance"), CASES)
def test_the_future_has_no_say(function, options, right, tolerance, window):
    real, noise = world(0), world(1)
    mixed = {name: pd.concat([x[known(x)], noise[name][~known(x)]]) for name, x in real.items()}
    before = forecast(function, options, right, real, window=window)
    after = forecast(function, options, right, mixed, window=window)
    assert np.isfinite(before).all()
    np.testing.assert_allclose(after, before, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("function", "options", "right", "tolerance"), CASES)
def test_a_backtest_equals_a_fresh_fit(function, options, right, tolerance):
    real = world(0)
    fresh = model(function, options, right, {k: x[known(x)] for k, x in real.items()})
    fresh = fresh.forecast_shortfall() if isinstance(fresh, tr.ShortfallFit) else fresh.forecast()
    assert fresh.index.tolist() == [ORIGIN]
    expected = fresh.to_numpy()[0]
    np.testing.assert_allclose(
        forecast(function, options, right, real), expected, rtol=0, atol=tolerance
    )


def test_everything_registered_has_an_example():
    assert [name for name, kind in {**OPERATORS, **ESTIMATORS}.items() if not kind.examples] == []
