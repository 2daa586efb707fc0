"""Every model family's backtest does everything, and does the same once saved and loaded."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

import tailreg as tr

pytestmark = pytest.mark.filterwarnings(
    "ignore::tailreg.MixingWarning", "ignore:clip= has no effect"
)

# The function, the right side, its options, how the summary names them, and the predictors.
FAMILIES = {
    "rq": (tr.rq, "spread", {"subset": slice("1965", None)}, "trained on a subset", ["spread"]),
    "brq": (
        tr.brq,
        "spread",
        {"method": "vb", "prior": tr.priors.Ridge(shape=2), "clip": 4},
        "prior=Ridge(shape=2.0, scale=0.01), method='vb', clip=4",
        ["spread"],
    ),
    "lsr": (
        tr.lsr,
        "gdp | spread",
        {"method": "joint"},
        "method='joint'",
        ["location: gdp", "scale: spread"],
    ),
    "sv": (
        tr.sv,
        "spread",
        {"draws": 50, "burn": 20, "seed": 3},
        "draws=50, burn=20, seed=3",
        ["location: spread"],
    ),
}


def everything(backtest):
    rival = tr.Backtest.from_frame(backtest.quantiles + 1, backtest.actual, backtest.horizon)
    return [
        backtest.params,
        backtest.tuning,
        backtest.forecast(),
        backtest.losses(["crps", "log-kernel", "interval", "rmse"]),
        backtest.hits(),
        backtest.pit().to_frame(),
        backtest.tests().pvalues,
        backtest.density("interp").params,
        backtest.selection().coefficient,
        backtest.without("2006").calibrate().quantiles,
        tr.combine([backtest, rival], "score").quantiles,
        tr.compare([backtest, rival]).tstats,
    ]


@pytest.mark.parametrize("family", FAMILIES)
def test_fresh_and_loaded(family, macro, tmp_path):
    model, terms, options, named, predictors = FAMILIES[family]
    fresh = model(f"gdp_h2 ~ {terms}", macro[0], **options).backtest("2004Q1", n_jobs=1)
    fresh.save(tmp_path / "saved.tailreg")
    loaded = tr.load(tmp_path / "saved.tailreg")
    for ours, theirs in zip(everything(loaded), everything(fresh), strict=True):
        assert len(ours)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    assert repr(loaded) == repr(fresh) and ("Options", named) in loaded.summary().header
    assert named in dict(tr.compare({"mine": loaded}).summary().header)["mine"]
    assert loaded.selection().frequency.index.tolist() == predictors
    ax = loaded.plot("coef", ax=Figure().subplots())
    assert ax.get_title() == predictors[0]
    assert len(ax.lines) == (1 if family in ("lsr", "sv") else 5)
