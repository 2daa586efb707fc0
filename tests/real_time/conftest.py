"""A small economy whose statistics are revised in every vintage."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

QUARTERS = pd.period_range("1985Q1", periods=84, freq="Q")
MONTHS = pd.period_range("1985-01", periods=252, freq="M")


def vintages_of(truth, delay, first, rng):
    """Periods by days: a vintage `delay` days after each period from the `first` on."""
    days = truth.index.to_timestamp(how="end").normalize() + pd.Timedelta(days=delay)
    table = truth.to_numpy()[:, None] + 0.3 * rng.normal(size=(len(truth), len(truth)))
    return pd.DataFrame(np.where(np.tri(len(truth)).T, table, np.nan), truth.index, days).iloc[
        :, first:
    ]


class Economy:
    """Each series as a frame of periods by days, and the ordinary `data`."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        monthly = pd.Series(rng.normal(size=len(MONTHS)), MONTHS)
        z = pd.Series(rng.normal(size=len(QUARTERS)), QUARTERS)
        y = monthly.groupby(MONTHS.asfreq("Q")).sum() + z.shift().fillna(0)
        self.data = pd.DataFrame({"z": z})
        self.frames = {
            "y": vintages_of(y, 30, 36, rng),
            "m": vintages_of(monthly, 17, 100, rng),
            "late": vintages_of(z + rng.normal(size=len(z)), 70, 30, rng),
            **{name: vintages_of(y + rng.normal(size=len(z)), 20, 30, rng) for name in "abc"},
        }

    def context(self):
        own = {name: tr.Vintages(self.frames[name]) for name in ("y", "m", "late")}
        return {**own, "X": tr.Vintages({name: self.frames[name] for name in "abc"})}

    def on(self, day):
        """What a forecaster had on a day, without the help of Vintages."""
        own = {name: frame.loc[:, :day].iloc[:, -1].dropna() for name, frame in self.frames.items()}
        return {**own, "X": pd.DataFrame({name: own[name] for name in "abc"})}

    def scrambled_after(self, day):
        other = Economy(99)
        for name, frame in self.frames.items():
            other.frames[name].loc[:, :day] = frame.loc[:, :day]
        is_known = QUARTERS.to_timestamp(how="end").normalize() <= day
        other.data[is_known] = self.data[is_known]
        return other


@pytest.fixture(scope="package")
def economy():
    return Economy(0)
