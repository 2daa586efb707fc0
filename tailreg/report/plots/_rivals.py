"""Several models in one plot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg.report._labels import name_of
from tailreg.report.plots import _style, _time
from tailreg.report.plots._series import lines
from tailreg.report.plots._style import BLUE, GREY, INK, RED, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rival_forecasts(
    quantiles: Mapping[str, pd.DataFrame],
    actual: pd.Series,
    *,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Each model's quantiles in a style of its own, and the outcomes, on the same dates."""
    actual = _time.with_gaps(actual, start, end)
    ax = _style.single(ax, _style.WIDE)
    x = _time.positions(actual.index)
    for i, (name, frame) in enumerate(quantiles.items()):
        for j, (_, column) in enumerate(_time.with_gaps(frame, start, end).items()):
            style = _style.line_style(i) | _style.lone_markers(column)
            ax.plot(x, column.to_numpy(), **style, label=None if j else as_text(name_of(name), 40))
    ax.plot(x, actual.to_numpy(), color=INK, lw=0.5, marker=".", ms=3, alpha=0.6, label="Outcome")
    _time.time_axis(ax, actual.index, recessions)
    return _style.finish(ax, title, xlabel, ylabel)


def rival_horizons(
    frame: pd.DataFrame, *, title: str | None = None, ylabel: str | None = None, ax: Any = None
) -> Axes:
    """A marked line for each column, over the horizons in the index."""
    ax = lines(frame, reference=0, title=title, xlabel="Horizon", ylabel=ylabel, ax=ax)
    _style.horizon_axis(ax, frame.index)
    return ax


def rival_spreads(
    frame: pd.DataFrame, *, title: str | None = None, xlabel: str | None = None, ax: Any = None
) -> Axes:
    """A row of dots for each column, with its middle half and its mean."""
    _style.require_values(frame, "gains")
    ax = _style.single(ax, (7.0, 1.8 + 0.4 * frame.shape[1]))
    rows = np.arange(frame.shape[1])
    # The same offset for a series in every row, and no random numbers.
    offsets = 0.5 * ((0.618 * np.arange(len(frame)) + 0.5) % 1 - 0.5)
    dots = (rows + offsets[:, None]).ravel()
    ax.plot(frame.to_numpy().ravel(), dots, ".", color=BLUE, ms=4, alpha=0.5, label="A series")
    lower, upper = frame.quantile([0.25, 0.75]).to_numpy()
    ax.barh(rows, upper - lower, 0.64, lower, color=_style.tint(BLUE, 0.18), label="Middle half")
    ax.plot(frame.mean().to_numpy(), rows, "D", color=RED, ms=6, label="Mean")
    ax.axvline(0, color=GREY, lw=0.8, zorder=1.8)
    ax.set_yticks(rows, [as_text(name_of(name), 28) for name in frame.columns])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    return _style.finish(ax, title, xlabel)
