"""Against R's quantreg, in which fixed effects are dummies."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailreg as tr

R = json.loads((Path(__file__).parent / "reference/quantreg.json").read_text())
DATA, TAU = pd.DataFrame(R.pop("data")), [0.1, 0.37, 0.77]


def fitted(case, terms="x + z"):
    effects = " + fe(g)" if "effects" in case else ""
    return tr.rq(f"y ~ {terms}{effects}", DATA, TAU, weights="w" if "weighted" in case else None)


def slopes(frame):
    return frame.loc[["x", "z"]].sort_index(level="tau").to_numpy().ravel()


@pytest.mark.parametrize("se", ["iid", "nid", "ker"])
@pytest.mark.parametrize("case", R)
def test_standard_errors(case, se):
    found = fitted(case).tidy(se=se).set_index(["term", "tau"])["std_error"]
    assert_allclose(slopes(found), R[case][se], rtol=1e-6)


@pytest.mark.parametrize("case", R)
def test_rank_intervals(case):
    assert_allclose(slopes(fitted(case).conf_int(0.1, "rank")), R[case]["rank"], atol=1e-6)


@pytest.mark.parametrize("tau", [0.03, 0.05, 0.94])
def test_extremal_intervals_from_the_same_resamples(tau, monkeypatch):
    known = json.loads((Path(__file__).parent / "reference/extreme.json").read_text())
    draws = SimpleNamespace(integers=lambda _, size: np.reshape(known["drawn"], size) - 1)
    monkeypatch.setattr("tailreg.estimation._resampling.stream", lambda _: draws)
    fit = tr.rq("y ~ x + z", pd.DataFrame(known["data"]), tau, se="extreme", n_boot=25)
    found = fit.tidy(alpha=0.1)[["bias_corrected", "lower", "upper"]]
    assert_allclose(found.to_numpy().ravel(), known[str(tau)], atol=1e-6)


@pytest.mark.parametrize("case", R)
def test_nested_fits(case):
    larger, smaller = fitted(case), fitted(case, "1")
    test = larger.anova(smaller, se="nid")
    assert_allclose(test.terms, np.reshape(R[case]["nested"], (3, 4)), rtol=1e-6, atol=1e-7)
    assert smaller.anova(larger, "nid").pvalue == test.pvalue


@pytest.mark.parametrize("case", ["plain", "effects"])
def test_aic(case):
    assert_allclose(fitted(case).glance().filter(like="aic").iloc[0], R[case]["aic"])
