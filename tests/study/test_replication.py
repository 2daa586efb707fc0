"""Tables 3, 5 and 6 of Brownlees, Pavanello and Souza (2026), refitted every month.

Unless a test says otherwise, the expected figures are those of a separate implementation on the
same files. The long ones run only if TAILREG_SIZE is "paper".
"""

import os

import numpy as np
import pytest

import tailreg as tr

HORIZONS = [1, 3, 6, 12]
QUANTILE_REGRESSION = {
    "y": [14.0, 15.9, 15.6, 11.1],
    "y + nfci": [16.6, 19.3, 18.0, 8.9],
    "y + ebp": [16.4, 19.4, 19.7, 13.0],
    "y + munc": [21.0, 25.5, 24.7, 17.6],
}
LOCATION_SCALE = {"y": [24.1, 24.3, 20.9, 16.3], "y + munc | munc": [26.6, 29.1, 26.1, 16.5]}

pytestmark = pytest.mark.filterwarnings("ignore:The unfinished last period")


LONG = pytest.mark.skipif(os.environ.get("TAILREG_SIZE") != "paper", reason="TAILREG_SIZE=paper")


@pytest.fixture(scope="module")
def inputs(real_data):
    panel, folder = tr.datasets.downside_panel(), real_data / "indicators"
    return panel, panel[[]].assign(
        y=panel["INDPRO"],
        nfci=tr.datasets.nfci(freq="M")["NFCI"],
        ebp=tr.read(folder / "excess-bond-premium.csv")["ebp"],
        munc=tr.read(folder / "macro-uncertainty.xlsx")["h=1"],
        func=tr.read(folder / "financial-uncertainty.xlsx")["h=1"],
    )


def study(inputs, fit, rights, horizons, **options):
    panel, data = inputs
    models = {right: fit(f"y_h1 ~ {right}", data, 0.05, **options) for right in rights}
    return tr.compare_panel(models, panel, horizons=horizons, start="1989-12", n_jobs=1)


@pytest.fixture(scope="module")
def regressions(inputs):
    return study(inputs, tr.rq, QUANTILE_REGRESSION, HORIZONS)


def test_quantile_regression(regressions):
    np.testing.assert_allclose(regressions.gains.T, list(QUANTILE_REGRESSION.values()), atol=0.06)


def test_the_bartlett_variance_gives_the_shares_of_the_authors_code(regressions):
    theirs = {
        ("dqu", "y"): [47.5, 58.3, 64.2, 72.5],
        ("dqu", "y + ebp"): [47.5, 56.7, 61.7, 72.5],
        ("dqu", "y + munc"): [45.8, 47.5, 42.5, 56.7],
        ("dqc", "y"): [36.7, 53.3, 63.3, 78.3],
        ("dqc", "y + ebp"): [47.5, 52.5, 74.2, 80.8],
        ("dqc", "y + munc"): [53.3, 51.7, 60.0, 74.2],
    }
    ours = regressions.rescore(dq="bartlett").statistics.unstack("model")[list(theirs)]
    gaps = np.abs(ours.to_numpy().T - list(theirs.values()))
    assert gaps[:, 1:].max() < 0.06
    # At one month they do not count an outcome that equals its quantile, which tips one series.
    assert gaps[:, 0].max() < 0.06 + 100 / 120


@pytest.mark.parametrize("horizon", [*(pytest.param(h, marks=LONG) for h in (1, 3, 6)), 12])
def test_one_followed_maximum_gives_the_gains_of_the_authors_code(inputs, horizon):
    theirs = {"y": [24.1, 24.0, 20.9, 16.2], "y + func | func": [25.5, 28.4, 27.9, 19.4]}
    gains = study(inputs, tr.lsr, theirs, horizon, maximum="followed").gains.iloc[0]
    expected = [row[HORIZONS.index(horizon)] for row in theirs.values()]
    np.testing.assert_allclose(gains, expected, atol=0.3)


@pytest.mark.parametrize("horizon", [1, *(pytest.param(h, marks=LONG) for h in (3, 6))])
def test_location_scale_and_its_mean_with_quantile_regression(inputs, horizon):
    scaled, place = study(inputs, tr.lsr, LOCATION_SCALE, horizon), HORIZONS.index(horizon)
    checked = [gains[place] for gains in LOCATION_SCALE.values()]
    np.testing.assert_allclose(scaled.gains.iloc[0], checked, atol=1.0)
    mean = scaled.join(study(inputs, tr.rq, ["y + munc"], horizon)).combine(name="mean")
    assert mean.gains["mean"].item() == pytest.approx([26.5, 29.7, 28.4][place], abs=0.5)


@LONG
def test_garch_at_twelve_months(inputs):
    gain = study(inputs, tr.lsr, ["y"], 12).gains.iloc[0, 0]
    assert gain == pytest.approx(LOCATION_SCALE["y"][-1], abs=1.0)


@pytest.mark.parametrize(
    ("maximum", "least", "most"), [("highest", 15.45, 15.55), ("followed", 16.1, 16.3)]
)
def test_each_maximum_at_twelve_months(inputs, maximum, least, most):
    """The ranges are those of the plain searches in benchmarks/local_maxima.py."""
    result = study(inputs, tr.lsr, ["y + munc | munc"], 12, maximum=maximum)
    assert least < result.gains.iloc[0, 0] < most


@LONG
def test_percentile_intervals_give_the_published_share(inputs):
    panel, data = inputs
    found = tr.screen(panel, data["nfci"], 0.05, 12, se="percentile", n_jobs=1)
    # Two series either way, for the bootstrap's own noise.
    assert found.shares.iloc[0, 0] == pytest.approx(46.7, abs=1.7)


@LONG
@pytest.mark.filterwarnings("ignore:In 1 cell .* standard deviation is over")
def test_short_blocks_drive_quantile_regressions_from_the_confidence_set(inputs):
    sums = tr.factor_formulas("y_h1 ~ y + {}", ["nfci", "ebp", "munc", "func"], [1, 2])
    plain = study(inputs, tr.rq, [f"y + {x}" for x in sums], 12)
    result = plain.join(
        study(inputs, tr.lsr, [f"y + {x} | {x}" for x in sums], 12, maximum="followed")
    )
    usual, short = (
        (judged.statistics.loc[12, "mcs_pvalue"][list(plain.gains)] >= 0.1).mean()
        for judged in (result, result.rescore(mcs_bootstrap="circular", mcs_block=4))
    )
    assert short < usual
