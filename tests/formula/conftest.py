import numpy as np
import pandas as pd
import pytest

from tailreg.data._dataset import Dataset
from tailreg.formula._design import Design, Recipe


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    index = pd.period_range("2000Q1", periods=96, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(96, 4)), index, ["y", "x", "z", "w"])
    return frame.assign(level=np.exp(frame.w.cumsum() / 50))


@pytest.fixture
def panel(data):
    return pd.DataFrame(np.random.default_rng(1).normal(size=(96, 5)), data.index, list("abcde"))


@pytest.fixture
def matrices():
    """A formula's target and design on the training rows, as labelled pandas objects."""

    def build(formula, data, **context):
        design = Design(Recipe(formula, Dataset.of(data)).resolved(context, {}))
        window = design.whole_sample()
        x = design.learn(window, 0.5)[0][0]
        index = design.calendar.index[window.train]
        return pd.Series(design.y[window.train], index), pd.DataFrame(
            x.values[window.train], index, x.names
        )

    return build
