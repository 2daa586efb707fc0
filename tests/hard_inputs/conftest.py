"""Every model family, with settings that keep it quick."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@dataclass(frozen=True)
class Family:
    function: str
    options: dict = field(default_factory=dict)
    # How far apart two fits of one problem may be.
    tolerance: float = 1e-8

    def __call__(self, formula, data, tau=(0.1, 0.5), **options):
        with warnings.catch_warnings():
            # The chains are short on purpose.
            warnings.simplefilter("ignore", tr.MixingWarning)
            return getattr(tr, self.function)(formula, data, tau, **{**self.options, **options})

    @staticmethod
    def location(table):
        """The rows by term; for a model with several parts, those of the first."""
        return table.loc[table.index[0][0]] if table.index.nlevels == 2 else table


FAMILIES = {
    "rq": Family("rq"),
    "gibbs": Family("brq", {"draws": 200, "burn": 50}, 1e-6),
    "vb": Family("brq", {"method": "vb"}, 1e-6),
    "lsr": Family("lsr", {}, 1e-4),
    "sv": Family("sv", {"draws": 200, "burn": 50}, 1e-6),
    "es": Family("es"),
}


@pytest.fixture(params=FAMILIES)
def model(request):
    if request.param == "es":
        # Short windows and perfect fits leave its tail empty, as it rightly says.
        warnings.filterwarnings("ignore", "No training row lies beyond")
    return FAMILIES[request.param]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    quarters = pd.period_range("1995Q1", periods=120, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(120, 3)), quarters, ["y", "x", "z"])
    frame["y"] += frame.x.shift(1).fillna(0)
    return frame


@pytest.fixture
def families():
    return list(FAMILIES.values())
