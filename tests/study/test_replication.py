"""Table 6 of Brownlees, Pavanello and Souza (2026), refitted every month.

The expected gains are those of a separate implementation on the same files. The location-scale
rows take a minute, so only those at one month are run unless TAILREG_SIZE is "paper".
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


def gains(real_data, fit, rights, horizons):
    panel, folder = tr.datasets.downside_panel(), real_data / "indicators"
    data = panel[[]].assign(
        y=panel["INDPRO"],
        nfci=tr.datasets.nfci(freq="M")["NFCI"],
        ebp=tr.read(folder / "excess-bond-premium.csv")["ebp"],
        munc=tr.read(folder / "macro-uncertainty.xlsx")["h=1"],
    )
    models = [fit(f"y_h1 ~ {right}", data, 0.05) for right in rights]
    return tr.compare_panel(models, panel, horizons=horizons, start="1989-12", n_jobs=1).gains.T


def test_quantile_regression(real_data):
    found = gains(real_data, tr.rq, QUANTILE_REGRESSION, HORIZONS)
    np.testing.assert_allclose(found, list(QUANTILE_REGRESSION.values()), atol=0.06)


LONG = pytest.mark.skipif(os.environ.get("TAILREG_SIZE") != "paper", reason="TAILREG_SIZE=paper")
MISSED = pytest.mark.xfail(
    reason="1.02 below the other implementation; see docs/replication.md",
    raises=AssertionError,
    strict=True,
)


@pytest.mark.parametrize(
    ("right", "horizon"),
    [
        *((right, 1) for right in LOCATION_SCALE),
        *(pytest.param(right, h, marks=LONG) for right in LOCATION_SCALE for h in (3, 6)),
        pytest.param("y", 12, marks=LONG),
        pytest.param("y + munc | munc", 12, marks=[LONG, MISSED]),
    ],
)
def test_location_scale(real_data, right, horizon):
    expected = LOCATION_SCALE[right][HORIZONS.index(horizon)]
    assert gains(real_data, tr.lsr, [right], horizon).iloc[0, 0] == pytest.approx(expected, abs=1.0)
