"""brq with fixed effects, and its bootstrap."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.2, 0.5]
close = np.testing.assert_allclose


@pytest.mark.parametrize(("method", "tolerance"), [("vb", 2e-3), ("gibbs", 0.03)])
def test_effects_equal_dummies_under_a_flat_prior(long, method, tolerance):
    fit, dummies = (
        tr.brq(f"y_h1 ~ y + x + {term}", long, TAU, prior="flat", method=method, se="posterior")
        for term in ("fe(unit)", "C(unit)")
    )
    close(fit.forecast(), dummies.forecast(), atol=tolerance)
    close(fit.bse, dummies.bse.loc[["y", "x"]], rtol=4 * tolerance)
    close(fit.scale, dummies.scale, rtol=tolerance)


def test_shrunk_effects_match_numerical_integration(long):
    data, lam, tau = long.loc[["A", "C"]].groupby(level=0).head(15), 1.5, 0.3
    fit = tr.brq("y ~ fe(unit, lam=1.5)", data, tau, draws=40_000)
    y = (data["y"] - data["y"].mean()) / data["y"].std()
    # The common intercept and the two units' own. With sigma integrated out, the loss has a power.
    axis = np.linspace(-3, 2.5, 151)
    common, *own = np.meshgrid(axis, axis, axis, sparse=True)
    loss = 0.01
    for unit, level in zip("AC", own, strict=True):
        errors = y[unit].to_numpy() - level[..., None]
        loss = loss + (errors * (tau - (errors < 0))).sum(axis=-1) + lam * abs(level - common)
    density = loss ** -(0.01 + 30 + 2) * np.exp(-(common**2) / 2000)
    means = [(level * density).sum() / density.sum() * data["y"].std() for level in own]
    found = fit.unit_effects[tau] + fit.params.loc["Intercept", tau] - data["y"].mean()
    close(found, means, atol=0.015)
    close(fit.update(method="vb").unit_effects, fit.unit_effects, atol=0.1)


@pytest.mark.parametrize("options", [{"method": "vb"}, {"draws": 8, "burn": 0, "chains": 2}])
@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
def test_a_unit_s_level_moves_only_its_own_effect(long, options):
    shift = 50.0 * (long.index.get_level_values(0) == "B")
    fit, moved = (
        tr.brq("y_h1 ~ y + x + fe(unit)", data, TAU, **options)
        for data in (long, long.assign(y=long["y"] + shift))
    )
    close(moved.forecast() - fit.forecast(), [[0, 0], [50, 50], [0, 0], [0, 0]], atol=1e-5)


def test_columns_may_outnumber_rows(long):
    data = long.loc[["A", "D"]].groupby(level=0).head(12)
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(24, 40)), data.index).add_prefix("c")
    prior = tr.priors.Minnesota(tightness=1e-10)
    fit = tr.brq("y ~ X + fe(unit)", data, 0.5, prior=prior, method="vb", context={"X": X})
    close(fit.unit_effects, fit.update("y ~ x + fe(unit)").unit_effects, atol=1e-4)


@pytest.mark.parametrize("effects", ["", " + fe(unit)", " + fe(unit, lam=2)"])
def test_a_panel_s_errors_are_rq_s_under_a_flat_prior_and_shrink_with_a_tight_one(long, effects):
    formula = f"y_h2 ~ y + x{effects}"
    fit, plain = tr.brq(formula, long, TAU, prior="flat", method="vb"), tr.rq(formula, long, TAU)
    close(fit.cov_params(), plain.cov_params(), rtol=1e-3, atol=1e-5)
    tight = fit.update(prior=tr.priors.Minnesota(tightness=1e-6))
    assert (tight.bse.loc["x"] < 0.02 * plain.bse.loc["x"]).all()
    assert "passed through the prior" in fit.summary().to_text() + fit.anova().summary().to_text()
    nested = fit.anova(fit.update(". ~ . - x"), "boot")
    close(nested.terms["statistic"], (fit.params / fit.bse).loc["x"] ** 2)


def test_copies_of_a_unit_add_little_precision(long):
    one = long.loc["A"]
    copies = pd.concat(dict.fromkeys("ABCDEFGHI", one))
    fit, pooled = (tr.brq("y_h2 ~ x", d, 0.5, method="vb", se="hac") for d in (one, copies))
    assert (pooled.bse > 0.6 * fit.bse).all(axis=None)


def test_overlapping_targets_are_pointed_to_the_bootstrap(long):
    fit = tr.brq("y_h4 ~ x", long.loc["A"], TAU, prior="flat", method="vb")
    assert 'se="boot" is more reliable' in " ".join(fit.summary().notes)
    close(fit.update(se="boot").bse, tr.rq("y_h4 ~ x", long.loc["A"], TAU).bse, rtol=1e-4)


def test_what_has_no_meaning_is_said(long):
    with pytest.raises(tr.FormulaError, match="nothing to shrink"):
        tr.brq("y_h1 ~ fe(unit)", long)
    with pytest.raises(tr.ArgumentError, match="sparsify"):
        tr.brq("y_h1 ~ x + fe(unit)", long, 0.5, method="vb").sparsify()
    with pytest.warns(tr.TailregWarning, match="own_lags= has no effect with prior='ridge'"):
        tr.brq("y_h1 ~ x", long, 0.5, method="vb", own_lags="x")
