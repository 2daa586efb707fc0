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
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Quantiles (dates by levels) as nested bands, with the outcomes on the same dates."""
    _style.require_values(quantiles, "quantiles")
    quantiles = _time.with_gaps(quantiles.dropna(how="all"), start, end)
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


def outlook(
    quantiles: pd.DataFrame,
    history: pd.Series,
    origin: Any,
    *,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A series, and the quantiles of its values after `origin`, on one calendar."""
    _style.require_values(quantiles, "quantiles")
    dates = _time.between(history.index.union(quantiles.index).to_series(), start, end).index
    history = _time.with_gaps(history.reindex(dates))
    quantiles = quantiles[quantiles.index.isin(dates)].dropna()
    ax = _style.single(ax, _style.WIDE)
    style = {"color": INK, "lw": 1.6, "zorder": 3, **_style.lone_markers(history)}
    ax.plot(_time.positions(history.index), history.to_numpy(), **style, label="Outcome")
    if len(quantiles):
        _bands(ax, _time.positions(quantiles.index), quantiles)
        _name_values(ax, _time.positions(quantiles.index)[-1], quantiles.iloc[-1])
    if origin in dates:
        ax.axvline(_time.positions(pd.Index([origin]))[0], color=_style.GREY, lw=0.8, ls=":")
    ax.grid(axis="y", color="0.92")
    _time.time_axis(ax, dates, recessions)
    return _style.finish(ax, title, xlabel, ylabel)


def _name_values(ax: Axes, x: Any, quantiles: pd.Series) -> None:
    """The outer quantiles and the median as numbers, beside the end of a fan."""
    levels = quantiles.index
    height, last = np.ptp(ax.get_ylim()), -np.inf
    for value in quantiles[levels.isin([levels.min(), 0.5, levels.max()])].sort_values():
        if value - last > 0.05 * height:
            text = _style.number(value, height)
            place: dict[str, Any] = {
                "xytext": (6, 0),
                "textcoords": "offset points",
                "va": "center",
            }
            ax.annotate(as_text(text), (x, value), **place, fontsize="small", color=BLUE)
            last = value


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
