"""Fan charts, over time and across horizons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg.report.plots import _style, _time
from tailreg.report.plots._style import BLUE, INK, RED, as_text, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BANDS_NAMED = 4


def fan(
    quantiles: pd.DataFrame,
    actual: pd.Series | None = None,
    *,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Quantiles (dates by levels) as nested bands, with the outcomes on the same dates."""
    _style.require_values(quantiles, "quantiles")
    quantiles = _time.with_gaps(quantiles.dropna(how="all"))
    ax = _style.single(ax, _style.WIDE)
    x = _time.positions(quantiles.index)
    _bands(ax, x, quantiles)
    if actual is not None and (outcomes := actual.reindex(quantiles.index)).notna().any():
        marker = "o" if len(x) <= 40 else ""
        ax.plot(
            x, outcomes.to_numpy(float), color=INK, lw=1.1, marker=marker, ms=3, label="Outcome"
        )
    _time.time_axis(ax, quantiles.index, recessions)
    return _style.finish(ax, title, xlabel, ylabel)


def term_structure(
    quantiles: pd.DataFrame,
    actual: pd.Series | None = None,
    *,
    title: str | None = None,
    xlabel: str | None = "Horizon",
    ylabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Quantiles from one origin (horizons by levels) as nested bands."""
    _style.require_values(quantiles, "quantiles")
    quantiles = quantiles.sort_index()
    ax = _style.single(ax, _style.STANDARD)
    x = quantiles.index.to_numpy()
    _bands(ax, x, quantiles)
    if actual is not None and (outcomes := actual.reindex(quantiles.index)).notna().any():
        ax.plot(x, outcomes.to_numpy(float), "o-", color=INK, lw=1.1, ms=4, label="Outcome")
    _style.horizon_axis(ax, x)
    return _style.finish(ax, title, xlabel, ylabel)


def _bands(ax: Axes, x: Any, quantiles: pd.DataFrame) -> None:
    """A band between each level and its mirror image; a line for a level that has none."""
    paths = {round(float(tau), 10): path.to_numpy(float) for tau, path in quantiles.items()}
    pairs = [
        (tau, high) for tau in sorted(paths) if tau < 0.5 and (high := round(1 - tau, 10)) in paths
    ]
    named = np.linspace(0, len(pairs) - 1, min(len(pairs), _MOST_BANDS_NAMED)).round()
    for i, (low, high) in enumerate(pairs):
        colour = _style.tint(BLUE, 0.2 + 0.3 * i / max(len(pairs) - 1, 1))
        label = as_text(f"{100 * low:g}–{percent(high)}") if i in named else ""
        ax.fill_between(x, paths[low], paths[high], color=colour, lw=0, label=label)
        if (lone := _style.alone(np.isfinite(paths[low]))).any():
            ax.vlines(x[lone], paths[low][lone], paths[high][lone], color=colour, lw=6, zorder=1)
    markers = _style.lone_markers(quantiles.iloc[:, 0])
    if 0.5 in paths:
        ax.plot(x, paths[0.5], color=BLUE, lw=1.2, ls=(0, (4, 1.2)), **markers, label="Median")
    alone = sorted(paths.keys() - {0.5} - {tau for pair in pairs for tau in pair})
    for i, tau in enumerate(alone):
        style = _style.line_style(i + 2) if i else {"color": RED, "lw": 1.6}
        ax.plot(x, paths[tau], **style, **markers, label=as_text(f"{percent(tau)} quantile"))
    bottom, top = ax.get_ylim()
    if bottom < 0 < top:
        _style.level_line(ax)
