"""Plots of a country panel: small multiples, a heat map over time, and a ranking."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailreg.errors import ArgumentError
from tailreg.report._labels import name_of
from tailreg.report.plots import _style, _time
from tailreg.report.plots._style import as_text

_MOST_UNITS = 60


def small_multiples(
    units: Sequence[Hashable], draw: Callable[..., Any], title: str, options: Mapping[str, Any]
) -> Any:
    """A panel for each unit, drawn by `draw(unit, ax=, title=, **options)`. Returns the Figure."""
    import matplotlib.pyplot as plt

    if options.get("ax") is not None or len(units) > _MOST_UNITS:
        raise ArgumentError(
            f"This draws a panel for each of {len(units)} units, in a figure of its own and for "
            f"at most {_MOST_UNITS}. Pick one with unit=."
        )
    columns = min(math.ceil(math.sqrt(len(units) * 0.8)), 6)
    rows = math.ceil(len(units) / columns)
    figure = plt.figure(figsize=(max(3 * columns, 7), 2 * rows + 1), layout="constrained")
    entries: dict[str, Any] = {}
    try:
        for unit in units:
            ax = figure.add_subplot(rows, columns, len(figure.axes) + 1)
            try:
                draw(unit, **{**options, "ax": ax, "title": name_of(unit)})
            except _time.EmptySpanError:
                ax.remove()
                if figure.axes or unit != units[-1]:
                    continue
                raise
            xlabel, ylabel = _as_panel(ax, entries)
    except Exception:
        plt.close(figure)
        raise
    figure.suptitle(as_text(options.get("title", title)), fontweight="bold")
    figure.supylabel(ylabel, fontsize="medium")
    if entries or xlabel:
        # A label of the figure's own would lie on the legend.
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": 6, "frameon": False}
        figure.legend(list(entries.values()), list(entries), title=xlabel, **place)
    return figure


def _as_panel(ax: Any, entries: dict[str, Any]) -> tuple[str, str]:
    """Move the legend to `entries`, and return the labels, which the figure shows once."""
    from matplotlib import dates

    labels = ax.get_xlabel().replace("\n", " "), ax.get_ylabel().replace("\n", " ")
    ax.set(xlabel="", ylabel="")
    ax.tick_params(labelsize="small")
    ax.locator_params(axis="y", nbins=4)
    if isinstance(ax.xaxis.get_major_locator(), dates.AutoDateLocator):
        _time.date_ticks(ax, 6)
    for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
        entries.setdefault(text, handle)
    if ax.get_legend():
        ax.get_legend().remove()
    return labels


def heat_map(
    values: pd.DataFrame,
    *,
    label: str,
    title: str,
    xlabel: str | None = None,
    upper: bool = False,
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Any = None,
) -> Any:
    """Dates by units, with the worst values darkest and the worst latest value at the top.

    The worst are the lowest, or the highest if `upper`.
    """
    _style.require_values(values, "quantiles")
    values = _time.with_gaps(values.dropna(how="all"), start, end).dropna(how="all", axis=1)
    values = values[values.ffill().iloc[-1].sort_values(ascending=not upper).index]
    cells = np.ma.masked_invalid(values.to_numpy().T)
    ax = _style.single(ax, (8.5, min(max(1.6 + 0.2 * len(cells), 2.6), 14)))
    # A few extreme quarters would wash out all the others.
    low, high = np.quantile(cells.compressed(), [0.01, 0.99])
    rows = np.arange(len(cells) + 1) - 0.5
    mesh = ax.pcolormesh(
        _time.edges(values.index),
        rows,
        cells,
        cmap="YlOrRd" if upper else "YlOrRd_r",
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    _name_units(ax, values.columns)
    ax.figure.colorbar(
        mesh,
        ax=ax,
        label=as_text(label, 24 + 2 * len(cells)),
        extend="both",
        fraction=0.04,
        pad=0.02,
    )
    _time.time_axis(ax, values.index, recessions)
    return _style.finish(ax, title, xlabel, None)


def ranking(ranked: pd.DataFrame, *, title: str, xlabel: str, ax: Any = None) -> Any:
    """Units from the top down: a dot for the first column, and a ring for the second."""
    ax = _style.single(ax, (7, min(max(1.6 + 0.22 * len(ranked), 2.6), 14)))
    rows, (now, usual) = np.arange(len(ranked)), ranked.columns[:2]
    ax.hlines(rows, ranked[now], ranked[usual], color="0.75", lw=1.2)
    ax.plot(ranked[usual], rows, "o", mfc="white", mec="0.4", label=as_text(usual))
    ax.plot(ranked[now], rows, "o", color=_style.BLUE, label=as_text(now))
    _name_units(ax, ranked.index)
    return _style.finish(ax, title, xlabel, None)


def _name_units(ax: Any, units: pd.Index) -> None:
    step = math.ceil(len(units) / _MOST_UNITS)
    ax.set_yticks(
        np.arange(0, len(units), step),
        [as_text(name_of(u), 30) for u in units[::step]],
        fontsize="small",
    )
    ax.set_ylim(len(units) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
