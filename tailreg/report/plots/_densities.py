"""One predictive density, and many over time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg.report.plots import _style
from tailreg.report.plots._style import BLUE, INK, RED, as_text
from tailreg.report.plots._time import is_dated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE = "tailreg-density"
_HATCHES = ("////", "\\\\\\\\", "....", "xxxx")
_MOST_RIDGES = 40
# The height of a typical ridge and of the tallest, in rows.
_TYPICAL, _TALLEST = 2.2, 4.5


def density(
    x: Any,
    pdf: Any,
    *,
    shown: tuple[float, float] | None = None,
    tail: float | None = None,
    tail_label: str | None = None,
    upper: bool = False,
    label: str | None = None,
    actual: float | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A density, shaded and marked below `tail`, or above it if `upper`.

    One drawn over another takes the next style. The axis covers `shown`; the rest of the curve
    appears if another density widens the axis.
    """
    _style.require_values(pdf, "densities")
    x, pdf = np.asarray(x, dtype=float), np.asarray(pdf, dtype=float)
    ax = _style.single(ax, _style.STANDARD)
    earlier = sum(line.get_gid() == _CURVE for line in ax.lines)
    style, (left, right) = _style.line_style(earlier), ax.dataLim.intervalx
    ax.plot(x, pdf, **style, gid=_CURVE, label=as_text(label, 40) if label else None)
    if tail is not None and x[0] < tail < x[-1]:
        ax.fill_between(
            *_beyond(x, pdf, tail, upper),
            facecolor=(style["color"], 0.22),
            edgecolor=style["color"],
            hatch=_HATCHES[earlier % len(_HATCHES)],
            lw=0,
            label=as_text(tail_label, 40) if tail_label else None,
        )
        span = np.ptp(x if shown is None else shown)
        _mark(ax, tail, np.interp(tail, x, pdf), span, upper, style["color"], earlier)
    if actual is not None and math.isfinite(actual):
        ax.axvline(actual, color=INK, lw=1.1, ls=":", label=as_text(f"Outcome, {actual:.3g}"))
    ax.margins(x=0)
    # Leaves autoscaling on, for a taller density drawn later.
    ax.update_datalim([(x[0], 0)])
    if shown is not None:
        ax.dataLim.intervalx = min(left, shown[0]), max(right, shown[1])
    ax.lines[-1].sticky_edges.y.append(0)
    ax.autoscale_view()
    return _style.finish(ax, title, xlabel, "Density")


def _mark(
    ax: Axes, x: float, y: float, span: float, upper: bool, colour: str, earlier: int
) -> None:
    """The value at risk, on a stalk that is longer for each curve so that numbers stay apart."""
    ax.vlines(x, 0, y, color=colour, lw=1.2)
    ax.annotate(
        as_text(_style.number(x, span)),
        (x, y),
        xytext=(14 if upper else -14, 14 + 12 * earlier),
        textcoords="offset points",
        ha="left" if upper else "right",
        color=colour,
        fontweight="bold",
        fontsize="small",
        arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.7, "shrinkA": 0, "shrinkB": 0},
    )


def ridge(
    pdfs: pd.DataFrame,
    *,
    tails: pd.Series | None = None,
    tail_label: str | None = None,
    upper: bool = False,
    actual: pd.Series | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Densities (dates by points) one under another, the latest in front, all to one scale."""
    _style.require_values(pdfs, "densities")
    pdfs = pdfs.dropna(how="all").sort_index()[::-1]
    pdfs = pdfs.iloc[_kept_rows(pdfs, tails, actual)]
    x, values = pdfs.columns.to_numpy(float), np.nan_to_num(pdfs.to_numpy(float), posinf=0)
    peaks = values.max(axis=1)
    # A lone spike would flatten all the others, so it is cut off instead.
    scale = max(np.median(peaks) / _TYPICAL, min(peaks.max(), 4 * np.median(peaks)) / _TALLEST)
    heights = np.minimum(values / (scale or 1), _TALLEST)
    ax = _style.single(ax, (7.0, 3 + 0.14 * len(pdfs)))
    cuts, outcomes = (
        np.full(len(pdfs), np.nan) if s is None else s.reindex(pdfs.index).to_numpy(float)
        for s in (tails, actual)
    )
    label = as_text(tail_label or ("Upper tail" if upper else "Lower tail"))
    for row, (height, cut) in enumerate(zip(heights, cuts, strict=True)):
        layer = 3 - row / len(pdfs)
        ax.fill_between(x, row, row + height, color=_style.tint(BLUE, 0.16), lw=0, zorder=layer)
        if x[0] < cut < x[-1]:
            left, top = _beyond(x, height, cut, upper)
            ax.fill_between(left, row, row + top, color=RED, lw=0, zorder=layer, label=label)
            label = ""
        ax.plot(x, row + height, color=BLUE, lw=0.8, zorder=layer)
    rows = np.arange(len(pdfs))
    if np.isfinite(outcomes).any():
        ax.plot(
            outcomes, rows, "o", color=INK, mec="white", mew=0.5, ms=4.5, zorder=4, label="Outcome"
        )
    ax.set_yticks(rows, list(map(as_text, pdfs.index.astype(str))), fontsize="small")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.margins(x=0.01, y=0.015)
    return _style.finish(ax, title, xlabel, "Forecast origin" if is_dated(pdfs.index) else None)


def _kept_rows(pdfs: pd.DataFrame, tails: pd.Series | None, actual: pd.Series | None) -> Any:
    """The first and last date, and from each stretch between them the most unusual."""
    if len(pdfs) <= _MOST_RIDGES:
        return np.arange(len(pdfs))
    if tails is None:
        weights = np.nan_to_num(pdfs.to_numpy(float), posinf=0)
        tails = (pdfs.columns.to_numpy(float) * weights).sum(axis=1) / weights.sum(axis=1)
    marks = pd.DataFrame({"tail": tails, "actual": actual}, pdfs.index, dtype=float)
    distance = (marks - marks.median()).abs()
    # Ranks, so that the most extreme tail and the most extreme outcome weigh alike.
    unusual = distance.rank(pct=True).max(axis=1).fillna(0).to_numpy()
    stretches = np.array_split(np.arange(1, len(pdfs) - 1), _MOST_RIDGES - 2)
    ends = [end for _, x in marks.items() if x.notna().any() for end in (x.argmin(), x.argmax())]
    return np.unique([0, len(pdfs) - 1, *ends, *(s[unusual[s].argmax()] for s in stretches)])


def _beyond(x: Any, y: Any, cut: float, upper: bool) -> tuple[Any, Any]:
    """The curve up to exactly `cut`, or from it if `upper`."""
    part = np.append(cut, x[x > cut]) if upper else np.append(x[x < cut], cut)
    return part, np.interp(part, x, y)
