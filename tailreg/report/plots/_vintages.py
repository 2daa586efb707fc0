"""A series as it was first published, and as it reads now."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from tailreg.report.plots import _style, _time

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def vintages(
    first: pd.Series,
    latest: pd.Series,
    between: pd.DataFrame,
    *,
    start: Any = None,
    end: Any = None,
    ax: Axes | None = None,
    title: str | None = None,
    ylabel: str | None = None,
    recessions: Any = None,
) -> Axes:
    """`between` has a column for each of some vintages, and a row for every period."""
    between = _time.between(between.sort_index(), start, end)
    _style.require_values(between, "values")
    ax, x = _style.single(ax, _style.WIDE), _time.positions(between.index)
    lines = ax.plot(x, between.to_numpy(), color=_style.tint(_style.GREY, 0.4), lw=0.6)
    lines[0].set_label("Other vintages")
    for label, series, style in (("Latest", latest, 0), ("First release", first, 1)):
        values = series.reindex(between.index).to_numpy()
        ax.plot(x, values, label=label, **_style.line_style(style), **_style.lone_markers(values))
    _time.time_axis(ax, between.index, recessions)
    return _style.finish(ax, title, ylabel=ylabel)
