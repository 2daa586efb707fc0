"""Line charts: series over time, the distribution of PITs, and the paths of Markov chains."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import whole_number
from tailreg.report._labels import name_of
from tailreg.report.plots import _style, _time
from tailreg.report.plots._style import BLUE, GREY, INK, RED, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINE = "tailreg-series"
_MOST_MARKED = 20


def lines(
    frame: pd.Series | pd.DataFrame,
    *,
    reference: float | None = None,
    critical: Any = (),
    critical_label: str | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A line for each column, with a rule at `reference` and a dashed one at each of `critical`."""
    _style.require_values(frame, "values")
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("" if frame.name is None else frame.name)
    frame = _time.with_gaps(frame.dropna(how="all"), start, end)
    ax = _style.single(ax, _style.WIDE)
    x, earlier = _time.positions(frame.index), sum(line.get_gid() == _LINE for line in ax.lines)
    for i, (name, column) in enumerate(frame.items(), earlier):
        name = ", ".join(map(str, name)) if isinstance(name, tuple) else name
        style = _style.line_style(i) | _style.lone_markers(column)
        if len(x) <= _MOST_MARKED:
            style |= {"marker": _style.MARKERS[i % len(_style.MARKERS)], "ms": 4, "markevery": 1}
        ax.plot(x, column.to_numpy(), **style, gid=_LINE, label=as_text(name_of(name), 40))
    if reference is not None:
        _style.level_line(ax, reference)
    for i, level in enumerate(np.ravel(critical)):
        label = None if i else as_text(critical_label or "Critical value")
        ax.axhline(level, color=INK, lw=0.9, ls=(0, (2, 2)), label=label)
    _time.time_axis(ax, frame.index, recessions)
    return _style.finish(ax, title, xlabel, ylabel)


def hits(
    quantile: pd.Series,
    actual: pd.Series,
    *,
    upper: bool = False,
    label: str | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """One quantile and the outcomes, marking those below it, or above it if `upper`."""
    _style.require_values(quantile, "quantiles")
    quantile = _time.with_gaps(quantile.dropna(), start, end)
    bound, outcomes = quantile.to_numpy(), actual.reindex(quantile.index).to_numpy(float)
    ax = _style.single(ax, _style.WIDE)
    x = _time.positions(quantile.index)
    ax.plot(
        x,
        bound,
        color=BLUE,
        lw=1.8,
        **_style.lone_markers(quantile),
        label=as_text(label or "Quantile"),
    )
    ax.plot(x, outcomes, color=GREY, lw=0.9, label="Outcome")
    beyond = outcomes > bound if upper else outcomes < bound
    side, marker = ("Above", "^") if upper else ("Below", "v")
    ax.plot(x[beyond], outcomes[beyond], marker, color=RED, ms=6, label=f"{side} it")
    _time.time_axis(ax, quantile.index, recessions)
    return _style.finish(ax, title, xlabel, ylabel)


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


def traces(
    draws: Mapping[str, Any], *, most: int = 12, title: str | None = None, ax: Any = None
) -> Figure:
    """A panel for each parameter's draws (chains by draws), with each chain's running mean."""
    chains = {name: np.atleast_2d(np.asarray(path, dtype=float)) for name, path in draws.items()}
    names = [name for name, paths in chains.items() if np.isfinite(paths).any()]
    _style.require_values(np.zeros(len(names)), "draws")
    if len(names) > whole_number(most, "most"):
        title = f"{title or 'Draws'} (the first {most} of {len(names)} parameters)"
        names = names[:most]
    figure, axes = _style.grid(ax, len(names), title)
    for panel, name in zip(axes, names, strict=True):
        steps = np.arange(1, chains[name].shape[1] + 1)
        for i, path in enumerate(chains[name]):
            style = _style.line_style(i)
            panel.plot(steps, path, color=style["color"], lw=0.4, alpha=0.4, rasterized=True)
            panel.plot(steps, np.cumsum(path) / steps, **style, zorder=3)
        panel.set_title(as_text(name_of(name), 32), fontsize="medium")
        panel.set_xlabel("Draw (heavy line: running mean)", fontsize="small")
        panel.tick_params(labelsize="small")
        panel.margins(x=0)
    return figure
