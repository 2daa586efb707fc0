"""The study behind version_1.tailreg and checkpoint/, which must stay readable. Do not rerun."""

from pathlib import Path

import numpy as np
import pandas as pd

import tailreg as tr


def study(**options):
    # Whole numbers, so that the data are the same to the last bit on every machine.
    steps = np.arange(1, 61)[:, None]
    values = (steps**3 * [7, 11, 13, 17] + steps * [3, 5, 2, 9]) % [101, 103, 107, 109] - 50.0
    frame = pd.DataFrame(values, pd.period_range("2000Q1", periods=60, freq="Q"), list("abcf"))
    frame["c"] += 51
    models = {"F": tr.rq("c_h1 ~ c + f", frame, 0.2), "Log": tr.rq("c_h1 ~ log(c)", frame, 0.2)}
    targets = frame[["a", "b", "c"]] + [0, 51, 0]
    return tr.compare_panel(models, targets, horizons=2, start="2010Q1", **options)


if __name__ == "__main__":
    here = Path(__file__).parent
    study(checkpoint=here / "checkpoint").save(here / "version_1.tailreg")
