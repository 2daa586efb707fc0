"""Moves in a forecast: split among terms, or under a scenario."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg.report._labels import name_of
from tailreg.report.plots import _style
from tailreg.report.plots._fans import term_structure
from tailreg.report.plots._style import BLUE, GREY, INK, RED, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def waterfall(
    start: float,
    steps: pd.Series,
    ends: tuple[str, str],
    *,
    title: str | None = None,
    xlabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """From the top down: the start, a floating bar for each step, and where they lead."""
    steps = steps.iloc[np.argsort(-steps.abs().to_numpy(), kind="stable")]
    ax = _style.single(ax, (7.0, 1.7 + 0.3 * (len(steps) + 2)))
    levels, last = start + np.append(0, steps.cumsum()), len(steps) + 1
    colours = [BLUE if step >= 0 else RED for step in steps]
    ax.barh(np.arange(1, last), steps.to_numpy(), 0.6, levels[:-1], color=colours)
    ax.vlines(levels, np.arange(last), np.arange(last) + 1, color=GREY, lw=0.8, zorder=0.9)
    ax.plot(levels[[0, -1]], [0, last], "o", color=INK, ms=7)
    digits = int(np.clip(1 - math.floor(math.log10(np.ptp(levels) or 1)), 2, 8))
    texts = [
        f"{start:.{digits}f}",
        *(f"{x:+.{digits}f}" for x in steps),
        f"{levels[-1]:.{digits}f}",
    ]
    places = [start, *np.maximum(levels[:-1], levels[1:]), levels[-1]]
    for row, (text, x) in enumerate(zip(texts, places, strict=True)):
        ax.annotate(
            text.replace("-", "−"),
            (x, row),
            (7, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
            fontweight="bold" if row in (0, last) else "normal",
        )
    ax.use_sticky_edges = False
    ax.margins(x=0.14)
    _name_rows(ax, [ends[0], *steps.index, ends[1]])
    return _style.finish(ax, title, xlabel)


def changes_by_unit(
    parts: pd.DataFrame,
    *,
    title: str | None = None,
    xlabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Units by terms, stacked out from zero, with the largest fall at the top."""
    parts = parts.iloc[np.argsort(parts.sum(axis=1).to_numpy(), kind="stable")]
    ax = _style.single(ax, (7.0, min(2.0 + 0.2 * len(parts), 14)))
    rows, right, left = np.arange(len(parts)), np.zeros(len(parts)), np.zeros(len(parts))
    for j, (name, column) in enumerate(parts.items()):
        part = column.to_numpy()
        # Neighbours differ in lightness, for printing in grey.
        colour = _style.tint(_style.COLOURS[j % len(_style.COLOURS)], 0.5 if j % 2 else 0.85)
        ax.barh(
            rows,
            part,
            0.7,
            np.where(part < 0, left, right),
            color=colour,
            label=as_text(name_of(name), 30),
        )
        right, left = right + np.maximum(part, 0), left + np.minimum(part, 0)
    ax.axvline(0, color=GREY, lw=0.8)
    ax.plot(right + left, rows, "D", color=INK, mec="white", mew=0.6, ms=5, label="Total change")
    ax.use_sticky_edges = False
    _name_rows(ax, list(parts.index))
    return _style.finish(ax, title, xlabel)


def scenario_fan(
    baseline: pd.DataFrame,
    scenario: pd.DataFrame,
    *,
    title: str | None = None,
    ylabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Horizons by quantiles: the baseline as a fan, and the scenario as lines over it."""
    ax = term_structure(baseline, ax=ax)
    for tau, path in scenario.items():
        name = "median" if tau == 0.5 else f"{_style.percent(tau)} quantile"
        style: dict[str, Any] = {"ls": "--", "lw": 1.2} if tau == 0.5 else {"marker": "o", "ms": 4}
        ax.plot(path.index, path.to_numpy(), color=RED, **style, label=as_text(f"Scenario, {name}"))
    return _style.finish(ax, title, "Horizon", ylabel)


def _name_rows(ax: Axes, names: list) -> None:
    ax.set_yticks(
        range(len(names)), [as_text(name_of(name), 34) for name in names], fontsize="small"
    )
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
