"""What tr.auto promises, on simulated truths."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.05, 0.5, 0.95]


def loss(backtest, actual=None):
    errors = -backtest.quantiles.sub(backtest.actual if actual is None else actual, axis=0)
    return (errors * (errors.columns.to_numpy() - (errors < 0))).mean(axis=1)


@pytest.fixture(scope="module")
def fit(world):
    data, frame = world(series=5)
    return tr.auto("y_h2 ~ x", data, TAU, donors=frame.iloc[:, 1:])


@pytest.mark.parametrize(("freq", "rho", "h"), [("M", 0.4, 1), ("Q", 0.97, 4), ("Y", 0.0, 1)])
def test_five_percent_means_five_percent(world, freq, rho, h):
    below = []
    for seed in range(25):
        data, _ = world(240, 1, freq, rho, seed)
        made = tr.auto(f"y_h{h} ~ x", data, TAU).backtest(data.index[60])
        below.append(made.quantiles.gt(made.actual, axis=0)[:-h].mean())
    np.testing.assert_allclose(np.mean(below, axis=0), TAU, atol=0.02)


def test_it_comes_near_the_true_quantiles_and_donors_bring_it_nearer(world):
    losses = []
    for seed in range(8):
        data, frame = world(120, 20, seed=seed)
        truth = np.exp(0.3 * data.x.to_numpy())[:, None] * [-1.943, 0, 1.943]
        truth += (2 + 0.4 * (data.y - 2) - 0.5 * data.x).to_numpy()[:, None]
        fits = [
            tr.auto("y_h1 ~ x", data, TAU, donors=frame.iloc[:, 1:]),
            tr.auto("y_h1 ~ x", data, TAU),
            tr.auto("y_h1 ~ 1", data, TAU),
            tr.rq("y_h1 ~ 1", data, TAU),
        ]
        made = [fit.backtest(data.index[40]).quantiles for fit in fits]
        losses.append([np.abs(own.to_numpy() - truth[40:]).mean() for own in made])
    pooled, alone, blind, historical = np.mean(losses, axis=0)
    assert pooled < alone < blind < historical
    assert pooled < 0.5 * historical


@pytest.mark.parametrize("h", [1, 4])
def test_a_pandemic_is_soon_forgotten(world, h):
    ratios = []
    for seed in range(10):
        calm, _ = world(seed=seed)
        struck = calm.copy()
        struck.iloc[120:122, 0] += [-30, 26]
        made = [tr.auto(f"y_h{h} ~ x", x, TAU).backtest(x.index[126]) for x in (struck, calm)]
        ratios.append(loss(made[0]).mean() / loss(made[1]).mean())
    assert np.mean(ratios) < 1.12


@pytest.mark.parametrize("left", ["y_h1", "lead(y, 3)"])
def test_a_season_is_learned(world, left):
    data, _ = world(rho=0.0)
    seasonal = data.assign(y=data.y + np.tile([3, 0, -4, 1], 40))
    made = tr.auto(f"{left} ~ x", seasonal, 0.5).backtest(data.index[60]).quantiles[0.5]
    by_quarter = made.groupby((made.index + (1 if left == "y_h1" else 3)).quarter).mean()
    np.testing.assert_allclose(by_quarter - by_quarter.mean(), [3, 0, -4, 1], atol=1)


def test_a_lasting_shift_is_followed(world):
    data, _ = world(rho=0.9)
    data.iloc[120:, 0] += 200
    made = tr.auto("y_h1 ~ 1", data, 0.5).backtest(data.index[124])
    assert (made.actual - made.quantiles[0.5]).abs().mean() < 20


@pytest.mark.parametrize("unit", [1e-9, 1e9, -3.0])
def test_units_and_the_sign_do_not_matter(world, unit):
    data, frame = world(series=4)
    donors = frame.iloc[:, 1:]
    usual = tr.auto("y_h2 ~ x", data, TAU, donors=donors).forecast().to_numpy()[0]
    other = data.assign(y=unit * (data.y + 7), x=(5 - data.x) / unit)
    moved = tr.auto("y_h2 ~ x", other, TAU, donors=(donors - 1) * unit * [1, 10, 0.1]).forecast()
    np.testing.assert_allclose(np.sort(moved.to_numpy()[0] / unit - 7), usual, rtol=1e-9)


def test_quantiles_never_cross_and_do_not_depend_on_each_other(fit):
    many = fit.update(tau=[0.0001, *np.arange(1, 100) / 100, 0.9999])
    made = many.backtest("1906", rearrange=False).quantiles
    assert (np.diff(made, axis=1) > 0).all()
    assert (np.diff(many.predict(rearrange=False).dropna(), axis=1) > 0).all()
    np.testing.assert_allclose(made[TAU], fit.backtest("1906").quantiles, rtol=1e-12)


def test_contributions_add_up(world, fit):
    made = fit.contributions(0.05)
    assert list(made.parts) == ["Baseline", "Moving mean", "Volatility", "y", "x", "Other series"]
    np.testing.assert_allclose(made.parts.sum(axis=1), fit.predict()[0.05].dropna())
    assert made.parts["x"].corr(world(series=5)[0].x) < -0.8


@pytest.mark.parametrize("name", ["x", "y"])
def test_a_scenario_is_a_prediction_from_changed_data(world, fit, name):
    data, _ = world(series=5)
    changed = data.tail(1).copy()
    changed[name] += 1.0
    expected = fit.predict(changed).to_numpy()
    assert np.abs(expected - fit.forecast().to_numpy()).min() > 0.01
    np.testing.assert_allclose(fit.scenario({name: 1.0}).shifted, expected[0])
    with pytest.raises(tr.DataError, match="which period"):
        fit.predict(changed.iloc[0].to_dict())


def test_responses_have_the_true_size_on_average(world):
    effects = []
    for seed in range(10):
        data, frame = world(200, 10, seed=seed)
        fit = tr.auto("y_h1 ~ x", data, TAU, donors=frame.iloc[:, 1:])
        effects.append([fit.qirf(name, 1.0, [1]).effects.iloc[0] for name in ("x", "y")])
    to_x, to_y = np.mean(effects, axis=0)
    widening = 1.943 * (np.exp(0.3) - 1)
    np.testing.assert_allclose(to_x, [-0.5 - widening, -0.5, -0.5 + widening], atol=0.15)
    np.testing.assert_allclose(to_y, 0.4, atol=0.15)


def test_densities_term_structures_and_pickles(fit):
    forecast = fit.forecast().iloc[0]
    assert fit.density().ppf(0.05) == pytest.approx(forecast[0.05], abs=0.05)
    np.testing.assert_allclose(fit.term_structure([1, 2]).quantiles.loc[2], forecast)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).forecast(), fit.forecast())


def test_each_kind_of_target_finds_its_series(world):
    data, _ = world()
    data = data.assign(level=data.y.cumsum(), index=np.exp(data.y.cumsum() / 400))
    mean = tr.auto("y_h3 ~ x", data.iloc[1:]).forecast()
    for left, multiple in [
        ("y, 3, 'sum'", 3),
        ("level, 3, 'change'", 3),
        ("index, 3, 'growth'", 1),
    ]:
        own = data.iloc[1:] if left.startswith("y") else data
        made = tr.auto(f"ahead({left}) ~ x", own).forecast()
        # The indicator has one more value where the series loses its first.
        np.testing.assert_allclose(made, multiple * mean, rtol=0.01)
    ready = tr.auto("next ~ x", data.assign(next=data.y.shift(-2)), horizon=2)
    assert ready.formula == "next ~ history(lag(next, 2), 'last') + x"
    named = ready.update("next ~ history(y, 'last') + x", horizon=2)
    np.testing.assert_allclose(named.forecast(), tr.auto("lead(y, 2) ~ x", data).forecast())


def test_the_implied_series_follows_the_target(world):
    data, frame = world(series=2)
    data = data.assign(**{"other one": frame.s1})
    fit = tr.auto("y_h2 ~ x", data)
    expected = tr.auto("lead(`other one`, 3) ~ x", data).forecast()
    np.testing.assert_allclose(fit.update("lead(`other one`, 3) ~ .").forecast(), expected)
    np.testing.assert_allclose(fit.update("y_h2 ~ y + x").forecast(), fit.forecast())
    assert fit.update(". ~ 1").formula == "y_h2 ~ history(y)"


def test_empty_donors_and_a_constant_indicator_change_nothing(world):
    data, _ = world()
    donors = pd.DataFrame({"y": 3 * data.x, "flat": 1.0, "empty": np.nan})
    made = tr.auto("y_h2 ~ x + c", data.assign(c=0.1), donors=donors).forecast()
    np.testing.assert_allclose(made, tr.auto("y_h2 ~ x", data).forecast())


def test_the_summary_says_what_was_done(world):
    data, frame = world(series=3)
    data.iloc[100, 0] = -40
    text = " ".join(tr.auto("y_h1 ~ x", data, TAU, donors=frame.iloc[:, 1:]).to_text().split())
    assert "its own past and 2 donors" in text
    assert "1925Q1" in text.partition("Outliers were bounded")[2]
    assert "one standard deviation in 1939Q4 x -" in text


@pytest.mark.parametrize(
    ("formula", "change", "error", "words"),
    [
        ("y_h1 ~ x", lambda d: {"data": d.assign(y=0.1)}, tr.DataError, "y is constant"),
        ("y_h1 ~ x", lambda d: {"data": d[:15]}, tr.EstimationError, "too short"),
        ("y_h1 ~ x", lambda d: {"data": d[:3]}, tr.EstimationError, "too short"),
        ("y_h4 ~ x", lambda d: {"data": d[:6]}, tr.EstimationError, "too short"),
        ("y ~ x", lambda d: {}, tr.FormulaError, "dated t"),
        ("y_h1 ~ x | x", lambda d: {}, tr.FormulaError, "takes no"),
        ("y_h1 ~ ridge(x)", lambda d: {}, tr.FormulaError, "own shrinking"),
        ("y_h1 ~ lag(x, 0:20)", lambda d: {}, tr.FormulaError, "21 indicators"),
        ("y_h1 ~ x", lambda d: {"donors": d.to_numpy()}, tr.ArgumentError, "DataFrame"),
        ("y_h1 ~ x", lambda d: {"donors": d.assign(z="a")}, tr.DataError, "'z'"),
        ("y_h1 ~ x", lambda d: {"donors": d.assign(z=np.inf)}, tr.DataError, "infinite"),
        ("y_h1 ~ x", lambda d: {"donors": d.shift(500, freq="Q")}, tr.DataError, "no value"),
        (
            "y_h1 ~ x",
            lambda d: {"donors": d.set_axis(pd.period_range("1900", periods=160, freq="M"))},
            tr.DataError,
            "monthly",
        ),
    ],
)
def test_what_cannot_be_forecast_is_refused(world, formula, change, error, words):
    data, _ = world()
    with pytest.raises(error, match=words):
        tr.auto(formula, **{"data": data, **change(data)})
