"""Lists of the dates on which a value changed, such as a policy rate's."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tailreg.errors import ArgumentError
from tailreg.io.reader._files import check_shape


def irregularity(days: np.ndarray) -> str:
    """A sentence on dates that keep to no pace, with the remedy; "" for other dates."""
    distinct = np.unique(days)
    if len(distinct) < 5:
        return ""
    dates = pd.DatetimeIndex(distinct.astype("datetime64[s]"))
    # Months or quarters with gaps keep their place in the month.
    if dates.day.max() - dates.day.min() <= 6:
        return ""
    gaps = np.diff(distinct).astype(int)
    shorter, longer = np.minimum(gaps[1:], gaps[:-1]), np.maximum(gaps[1:], gaps[:-1])
    changes_of_pace = np.sum((longer > 1.35 * shorter) & (longer > 5))
    # Meetings every six or seven weeks are steady, but at the pace of no calendar.
    is_steady = changes_of_pace <= max(2, 0.3 * len(gaps)) and not 38 < np.median(gaps) < 80
    if is_steady or np.median(gaps) <= 7:
        return ""
    return (
        f"The dates are irregular, {gaps.min():,} to {gaps.max():,} days apart. If they are the "
        "days on which the values changed, read the file with tr.read(path, steps=True), and "
        "freq= for means over time."
    )


def held(frame: pd.DataFrame, until: pd.Period | None, name: str) -> pd.DataFrame:
    """Every period from the first change on, with the values then in force."""
    first, last = frame.index[[0, -1]]
    if until is not None:
        end = until.asfreq(last.freq, how="end")
        if end < last:
            raise ArgumentError(f"steps='{until}' is before the last date of {name}, {last}.")
        last = end
    check_shape(last.ordinal - first.ordinal + 1, frame.shape[1], name)
    return frame.reindex(pd.period_range(first, last, name=frame.index.name)).ffill()
