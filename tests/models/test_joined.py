"""Combined and calibrated fits, against their members' own results."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

equal = pd.testing.assert_frame_equal


@pytest.fixture
def fits(macro):
    df, X = macro
    return {
        "qr": tr.rq("gdp_h2 ~ gdp + spread", df),
        "pc": tr.rq("gdp_h2 ~ lag(gdp, 3) + pc(X)", df.loc["1962":], context={"X": X}),
        "lsr": tr.lsr("gdp_h2 ~ spread | spread", df, garch=False),
    }


def test_fixed_weights_pass_through_every_result(fits):
    weights = {"qr": 0.5, "pc": 0.3, "lsr": 0.2}
    mix = tr.combine(fits, weights)

    def mean(ask):
        return sum(weight * ask(fits[name]) for name, weight in weights.items())

    assert isinstance(mix, tr.Fit)
    equal(mix.forecast(), mean(lambda fit: fit.forecast()))
    equal(mix.predict(), mean(lambda fit: fit.predict()))
    equal(mix.backtest("2005").quantiles, mean(lambda fit: fit.backtest("2005").quantiles))
    equal(mix.term_structure([1, 3]).quantiles, mean(lambda f: f.term_structure([1, 3]).quantiles))
    effects = mean(lambda f: f.qirf("spread", 1, [1, 2]).effects if f is not fits["pc"] else 0)
    equal(mix.qirf("spread", 1, [1, 2]).effects, effects)
    moved = mean(lambda f: f.scenario({"spread": 1}).effects if f is not fits["pc"] else 0)
    np.testing.assert_allclose(mix.scenario({"spread": 1}).effects, moved)
    drivers = mix.contributions(0.25)
    np.testing.assert_allclose(drivers.parts.sum(axis=1), mix.predict()[0.25].dropna())
    own = fits["pc"].contributions(0.25).parts["pc(X)"]
    np.testing.assert_allclose(drivers.parts["pc(X)"], 0.3 * own[drivers.parts.index])
    np.testing.assert_allclose(mix.density("interp").ppf(mix.tau), mix.forecast().iloc[0])


@pytest.mark.parametrize("weights", ["median", "score"])
def test_fits_combine_as_their_backtests_do(fits, weights):
    mix = tr.combine(fits, weights, **({"start": "1980"} if weights == "score" else {}))
    expected = tr.combine({name: fit.backtest("1980") for name, fit in fits.items()}, weights)
    equal(mix.backtest("1995").quantiles, expected.between("1995").quantiles, atol=1e-6)
    equal(mix.forecast(), expected.forecast(), atol=1e-6)


def test_a_fit_calibrates_as_its_backtest_does(fits):
    fit = fits["qr"]
    calibrated, expected = fit.calibrate(40, 2, start="1980"), fit.backtest("1980").calibrate(40, 2)
    equal(calibrated.backtest("1995").quantiles, expected.between("1995").quantiles)
    equal(calibrated.forecast(), expected.forecast())
    shift = calibrated.tuning.loc["shift"]
    np.testing.assert_allclose(shift, expected.tuning["shift"].loc["2009Q3"])
    assert shift.abs().max() > 0.1
    np.testing.assert_allclose(
        calibrated.scenario({"gdp": 1}).shifted, fit.scenario({"gdp": 1}).shifted + shift
    )
    equal(calibrated.qirf("spread").lower, fit.qirf("spread").lower)
    # Before the first error that counts, nothing is shifted.
    equal(calibrated.backtest("1975", "1979").quantiles, fit.backtest("1975", "1979").quantiles)


def test_a_forecast_does_not_depend_on_where_the_backtest_starts(fits):
    model = tr.combine(fits, "score").calibrate()
    equal(model.backtest("2006").quantiles, model.backtest("1985").quantiles.loc["2006Q1":])
    equal(model.forecast(), model.backtest("2009").forecast(), atol=1e-6)
    assert model.density().shortfall(0.05) < model.forecast()[0.05].item()
    assert np.isfinite(model.scenario({"spread": 1}).density("kernel").mean())
    equal(pickle.loads(pickle.dumps(model)).forecast(), model.forecast())


def test_the_forecast_is_from_the_last_origin_that_all_have(macro):
    df, _ = macro
    short = tr.rq("gdp_h1 ~ spread", df.assign(spread=df["spread"].loc[:"2008Q4"]))
    long = tr.rq("gdp_h1 ~ gdp", df)
    expected = (short.predict() + long.predict()).loc["2008Q4":"2008Q4"] / 2
    with pytest.warns(tr.DataWarning, match="spread ends in 2008Q4"):
        equal(tr.combine([short, long]).forecast(), expected)


def test_updates_comparisons_and_studies(fits, macro):
    df, _ = macro
    members = {name: fits[name] for name in ("qr", "lsr")}
    mix = tr.combine(members)
    other = {"data": df.loc[:"2000"], "horizon": 1, "tau": [0.2, 0.6]}
    expected = tr.combine([fit.update(**other) for fit in members.values()])
    equal(mix.update(**other).forecast(), expected.forecast())
    result = tr.compare({**members, "mix": mix}, start="2000", horizons=[1, 3])
    parts = [result.backtest(name, 3) for name in members]
    equal(result.backtest("mix", 3).quantiles, tr.combine(parts).quantiles)
    models = {**members, "mix": mix, "calibrated": fits["qr"].calibrate()}
    study = tr.compare_panel(models, df[["gdp", "infl"]], start="2000")
    equal(study.quantiles("mix"), (study.quantiles("qr") + study.quantiles("lsr")) / 2)
    alone = fits["qr"].update(tau=0.05).calibrate().backtest("2000").quantiles[0.05]
    np.testing.assert_allclose(study.quantiles("calibrated")["gdp"], alone)
    inside = tr.compare_panel({**members, "mix": mix}, df[["gdp", "infl"]])
    equal(inside.quantiles("mix"), (inside.quantiles("qr") + inside.quantiles("lsr")) / 2)


def test_a_checkpoint_knows_the_weights(fits, macro, tmp_path):
    def study(weights):
        mix = tr.combine([fits["qr"], fits["lsr"]], weights)
        return tr.compare_panel([mix], macro[0][["infl"]], start="2009", checkpoint=tmp_path)

    equal(study([1, 2]).gains, study([1, 2]).gains)
    with pytest.raises(tr.StorageError, match="other models"):
        study([1, 3])


def test_summaries_say_what_was_done(fits):
    text = repr(tr.combine(fits, "score").calibrate())
    for part in ("Score-weighted mean of 3 models", "Weight:lsr", "Shift", "Calibrated", "~ gdp"):
        assert part in text


def test_errors(fits, macro):
    df, _ = macro
    for model in (tr.combine(fits), fits["qr"].calibrate()):
        with pytest.raises(tr.NotAvailableError, match="no coefficients"):
            model.tidy()
        with pytest.raises(tr.ArgumentError, match="Did you mean 'spread'"):
            model.scenario({"sprad": 1})
    with pytest.raises(tr.NotAvailableError, match="no parts that add up"):
        tr.combine(fits, "median").contributions()
    for formula in ("infl_h2 ~ gdp", "gdp_h1 ~ gdp"):
        with pytest.raises(tr.DataError, match="different targets"):
            tr.combine([fits["qr"], tr.rq(formula, df)])
    with pytest.raises(tr.DataError, match="share no quantile"):
        tr.combine([fits["qr"], fits["qr"].update(tau=0.3)])
    with pytest.raises(tr.EstimationError, match="too short"):
        tr.rq("gdp_h1 ~ gdp", df[:25]).calibrate()
    with pytest.raises(tr.LookAheadError):
        tr.rq("gdp ~ spread", df).calibrate()
