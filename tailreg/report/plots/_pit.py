"""The distribution of probability integral transforms."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailreg.report.plots import _style
from tailreg.report.plots._style import GREY, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def pit(
    pits: pd.Series | pd.DataFrame,
    *,
    band: float | None = None,
    band_label: str | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The empirical CDF of each column, against the diagonal with `band` on either side."""
    _style.require_values(pits, "PITs")
    frame = pits if isinstance(pits, pd.DataFrame) else pd.Series(pits).to_frame("Forecasts")
    ax = _style.single(ax, _style.SQUARE)
    for i, (name, column) in enumerate(frame.items()):
        values = np.sort(column.dropna().to_numpy(float))
        if values.size:
            shares = np.arange(values.size + 1) / values.size
            style = _style.line_style(i)
            ax.step([0, *values, 1], [*shares, 1], where="post", **style, label=as_text(name, 28))
    ends = np.array([0.0, 1.0])
    ax.plot(ends, ends, color=GREY, lw=0.9, zorder=1.8, label="Uniform")
    if band is not None and np.isfinite(band):
        label = as_text(band_label or "Band under calibration", 28)
        ax.fill_between(ends, ends - band, ends + band, color="0.88", lw=0, label=label)
    ax.set(xlim=(0, 1), ylim=(0, 1.005))
    return _style.finish(
        ax, title, "Probability integral transform", "Share of outcomes at or below"
    )
