"""What each term does over time: its contribution, and whether it was selected."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import whole_number
from tailreg.report._labels import name_of
from tailreg.report.plots import _style, _time
from tailreg.report.plots._style import BLUE, INK, RED, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Neighbours differ in lightness, for printing in grey.
_FILLS = ("#2f6399", "#f0a848", "#2e7550", "#a9d3ec", "#b23a24", "#c9b3e0", "#6b4c2a", "#b5d98f")
_OTHER = "#d4d4d4"
_MOST_BARS = 60
# A term smaller than this share of the largest would show only in the legend.
_VISIBLE = 0.02


def contributions(
    parts: pd.DataFrame,
    total: pd.Series | None = None,
    *,
    most: int = 7,
    among: pd.DataFrame | None = None,
    total_label: str = "Total",
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Terms (the columns) stacked up from zero where positive, and down where negative.

    The largest terms are kept apart: over the dates shown, or in `among`, which panels share.
    """
    _style.require_values(parts, "contributions")
    parts = _time.with_gaps(parts.dropna(how="all"), start, end)
    total = parts.sum(axis=1, min_count=1) if total is None else total.reindex(parts.index)
    names, values = list(map(name_of, parts.columns)), np.nan_to_num(parts.to_numpy())
    colours = [_FILLS[j % len(_FILLS)] for j in range(len(names))]
    if len(names) > whole_number(most, "most"):
        # Squares, so that a term which decides one crisis beats one which is always small.
        sizes = np.linalg.norm(values if among is None else among.fillna(0), axis=0)
        order = np.argsort(-sizes, kind="stable")
        count = min(most - 1, int((sizes > _VISIBLE * sizes.max()).sum()))
        shown, rest = np.sort(order[:count]), order[count:]
        names = [*(names[j] for j in shown), f"Other ({len(rest)} terms)"]
        values = np.column_stack([values[:, shown], values[:, rest].sum(axis=1)])
        colours[len(shown)] = _OTHER
    ax = _style.single(ax, (8.5, 4.6))
    x, heights = _bars(parts.index)
    above, below = np.zeros(len(x)), np.zeros(len(x))
    for j, name in enumerate(names):
        part = np.outer(values[:, j], heights).ravel()
        style: dict[str, Any] = {"facecolor": colours[j], "lw": 0}
        higher, lower = above + np.maximum(part, 0), below + np.minimum(part, 0)
        ax.fill_between(x, above, higher, **style, label=as_text(name, 30))
        ax.fill_between(x, below, lower, **style)
        above, below = higher, lower
    _style.level_line(ax)
    style = {"color": INK, "lw": 1.3, "marker": "o" if len(parts) <= 40 else "", "ms": 3}
    ax.plot(
        _time.positions(parts.index), total.to_numpy(float), **style, label=as_text(total_label)
    )
    _time.time_axis(ax, parts.index, recessions)
    return _style.finish(ax, title, xlabel, ylabel)


def _bars(index: pd.Index) -> tuple[Any, list[int]]:
    """The corners of a bar for each date, and which of them are raised. Many bars touch."""
    edges = _time.edges(index)
    gap = np.diff(edges) / 10 * (len(index) <= _MOST_BARS)
    left, right = edges[:-1] + gap, edges[1:] - gap
    return np.column_stack([left, left, right, right]).ravel(), [0, 1, 1, 0]


def selection(
    values: pd.DataFrame,
    *,
    most: int = 30,
    label: str | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    start: Any = None,
    end: Any = None,
    recessions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A heat map of dates by terms, with the terms most often selected at the top."""
    from matplotlib.colors import LinearSegmentedColormap

    _style.require_values(values, "terms")
    values = _time.with_gaps(values, start, end)
    weight = values.abs().sum().to_numpy()
    used = max(int((weight > 0).sum()), 1)
    order = np.argsort(-weight, kind="stable")[: min(whole_number(most, "most"), used)]
    cells = np.ma.masked_invalid(values.to_numpy()[:, order].T)
    ax = _style.single(ax, (8.5, max(1.6 + 0.18 * len(order), 2.6)))
    top, is_signed = float(np.abs(cells.filled(0)).max()) or 1.0, bool((cells < 0).any())
    # The negative end is the lighter, so that the signs differ in grey.
    shades: list[Any] = [_style.tint(RED, 0.7), "white", BLUE] if is_signed else ["white", BLUE]
    mesh = ax.pcolormesh(
        _time.edges(values.index),
        np.arange(len(order) + 1) - 0.5,
        cells,
        cmap=LinearSegmentedColormap.from_list("tailreg", shades),
        vmin=-top * is_signed,
        vmax=top,
        rasterized=True,
    )
    rows = np.arange(len(order))
    ax.hlines(rows[1:] - 0.5, 0, 1, color="white", lw=1.2, transform=ax.get_yaxis_transform())
    ax.set_yticks(
        rows, [as_text(name_of(name), 48) for name in values.columns[order]], fontsize="small"
    )
    ax.set_ylim(len(order) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    if np.isin(cells.filled(0), (0, 1)).all():
        ax.fill_between(
            [], [], color=BLUE, lw=0, label=as_text(f"{label}: 1" if label else "Selected")
        )
    else:
        ax.figure.colorbar(mesh, ax=ax, label=as_text(label), fraction=0.04, pad=0.02)
    _time.time_axis(ax, values.index, recessions)
    ylabel = f"The first {len(order)} of {used} terms" if len(order) < used else None
    return _style.finish(ax, title, xlabel, ylabel)
