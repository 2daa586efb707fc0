"""Rank and extremal intervals, and extrapolation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailreg as tr


def heavy(seed, rows):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 2, rows)
    return pd.DataFrame({"y": -x + (1 + x) * rng.standard_t(4, rows), "x": x})


def test_extremal_intervals_cover_a_far_slope():
    truth, covered = -1 + stats.t(4).ppf(0.02), []
    for seed in range(80):
        fit = tr.rq("y ~ x", heavy(seed, 250), 0.02, se="extreme", n_boot=100, seed=seed)
        lower, upper = fit.conf_int(0.2).loc[("x", 0.02)]
        covered.append(lower <= truth <= upper)
    assert 0.67 <= np.mean(covered) <= 0.9


@pytest.mark.parametrize("se", ["rank", "extreme"])
def test_intervals_mirror_and_agree_with_their_tests(se):
    data = heavy(0, 203)
    low, high = tr.rq("y ~ x", data, 0.07, se=se), tr.rq("I(-1e6 * y) ~ x", data, 0.93, se=se)
    ends = low.conf_int(0.1)
    assert_allclose(-1e6 * ends.to_numpy()[:, ::-1], high.conf_int(0.1), rtol=1e-5)
    band = low.qirf("x", -2.0)
    assert_allclose([band.upper.iat[0, 0], band.lower.iat[0, 0]], -2 * ends.iloc[1], rtol=1e-6)
    lower, upper = ends.iloc[1]
    for slope, is_inside in ((0.9 * lower + 0.1 * upper, True), (2 * upper - lower, False)):
        moved = tr.rq("y ~ x", data.assign(y=data.y - slope * data.x), 0.07, se=se)
        assert (moved.pvalues.loc["x"].item() > 0.1) == is_inside
    assert low.bse.isna().all(axis=None) and "90% intervals" in low.summary().to_text()


def test_a_rank_interval_is_open_where_the_data_cannot_close_it():
    ends = tr.rq("y ~ 1", heavy(0, 30), 0.02).conf_int(se="rank").iloc[0]
    assert ends.lower == -np.inf and np.isfinite(ends.upper)


def test_extremal_inference_needs_a_tail():
    stuck = heavy(0, 200).eval("y = y * (y > 0)")
    with pytest.raises(tr.EstimationError, match="ties"):
        tr.rq("y ~ x", stuck, 0.05).summary("extreme")


def test_the_thin_tail_note_speaks_only_of_tails(macro):
    fit = tr.rq("gdp_h4 ~ gdp + spread + infl", macro[0])
    note = next(note for note in fit.summary().notes if note.startswith("Thin"))
    assert "tau = 0.05, 0.95:" in note and 'se="extreme"' in note and "extrapolate" not in note
    assert "extrapolate=True" in " ".join(fit.update(tau=0.01).summary().notes)


@pytest.mark.parametrize("terms", ["x", "x + fe(g)"])
def test_extrapolation_finds_a_pareto_tail(terms):
    rng = np.random.default_rng(0)
    law, x, g = stats.genpareto(0.25), rng.uniform(0, 2, 30_000), np.arange(30_000) % 2
    data = pd.DataFrame({"y": (1 + x) * law.rvs(30_000, random_state=rng), "x": x, "g": g})
    fit = tr.rq(f"y ~ {terms}", data, [0.7, 0.998], extrapolate=True)
    assert fit.tuning.loc["tail index", 0.998] == pytest.approx(0.25, abs=0.06)
    assert_allclose(fit.fittedvalues[0.998], (1 + x) * law.ppf(0.998), rtol=0.12)
    assert_allclose(fit.params[0.7], tr.rq(f"y ~ {terms}", data, 0.7).params[0.7])


def test_extrapolation_beats_the_direct_fit_in_small_samples():
    errors = {True: [], False: []}
    for seed in range(40):
        data = heavy(seed, 200)
        truth = -data.x + (1 + data.x) * stats.t(4).ppf(0.01)
        for option, found in errors.items():
            fitted = tr.rq("y ~ x", data, 0.01, extrapolate=option).fittedvalues[0.01]
            found.append(((fitted - truth) ** 2).mean())
    assert np.mean(errors[True]) < 0.75 * np.mean(errors[False])


def test_extrapolation_has_bootstrap_errors_only(macro):
    df, X = macro
    fit = tr.rq("gdp_h4 ~ spread", df, [0.01, 0.1], extrapolate=True, n_boot=50)
    assert (fit.bse[0.01] > fit.bse[0.1]).all()
    for call, match in [
        (lambda: fit.summary("nid"), "extrapolated"),
        (lambda: fit.update(extrapolate=0.4), "at most 0.25"),
        (lambda: fit.update(". ~ . + ridge(X)", context={"X": X}), "plain terms"),
        (lambda: fit.update(data=df.head(40)), "needs 70 training rows"),
    ]:
        with pytest.raises(tr.TailregError, match=match):
            call()
