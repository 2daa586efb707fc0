"""Coefficients across quantiles, and impulse responses across horizons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg.report._contents import matching
from tailreg.report._labels import name_of, name_with_unit
from tailreg.report.plots import _style
from tailreg.report.plots._style import BLUE, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 16
_MOST_BANDS = 3
_MOST_NAMED = 7
_LEAST_SQUARES: dict[str, Any] = {"color": _style.RED, "ls": "--", "lw": 1.2}


def coefficients(
    params: pd.DataFrame,
    lower: pd.DataFrame | None = None,
    upper: pd.DataFrame | None = None,
    *,
    terms: Any = None,
    band_label: str | None = None,
    least_squares: pd.Series | None = None,
    title: str | None = None,
    ax: Any = None,
) -> Figure:
    """A panel for each term (a row), with its coefficient and band at each quantile.

    Rows labelled (part, term) that have one coefficient each share one panel.
    """
    has_parts = params.index.nlevels > 1
    names = [": ".join(map(str, name)) if has_parts else str(name) for name in params.index]
    values = params.to_numpy(float)
    if terms is None:
        rows = [i for i in range(len(names)) if np.isfinite(values[i]).any()]
        if len(rows) > _MOST_PANELS:
            title = f"{title or 'Coefficients'} (the first {_MOST_PANELS} of {len(rows)} terms)"
            rows = rows[:_MOST_PANELS]
    else:
        bare = list(map(str, params.index.get_level_values(-1)))
        asked = matching(terms, [*bare, *names], "terms")
        rows = list(
            dict.fromkeys(i for a in asked for i in range(len(names)) if a in (bare[i], names[i]))
        )
    _style.require_values(values[rows], "coefficients")
    low, high = (_like(end, params).to_numpy(float) for end in (lower, upper))
    if has_parts and params.shape[1] == 1:
        rows.sort()
        shown = [f"{part}: {name_of(term)}" for part, term in params.index[rows]]
        figure = _intervals(shown, values[rows, 0], low[rows, 0], high[rows, 0], title, ax)
        return _with_key(figure, ax, band_label if np.isfinite(low[rows]).any() else None, False)
    figure, axes = _style.grid(ax, len(rows), title)
    for panel, i in zip(axes, rows, strict=True):
        _style.level_line(panel)
        _across_quantiles(panel, params.iloc[i], low[i], high[i])
        if least_squares is not None and np.isfinite(least_squares.get(names[i], np.nan)):
            panel.axhline(least_squares[names[i]], **_LEAST_SQUARES)
        panel.set_title(as_text(name_with_unit(names[i]), 32), fontsize="medium")
        panel.set_xlabel("Quantile", fontsize="small")
        panel.tick_params(labelsize="small")
    band_label = band_label if np.isfinite(low[rows]).any() else None
    return _with_key(figure, ax, band_label, least_squares is not None)


def _with_key(figure: Figure, ax: Any, band_label: str | None, has_least_squares: bool) -> Figure:
    """One legend: beneath a figure of ours, or in the first of the user's Axes."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    key: list[Any] = []
    if band_label:
        key.append(Patch(color=_style.tint(BLUE, 0.2), lw=0, label=as_text(band_label, 60)))
    if has_least_squares:
        key.append(Line2D([], [], **_LEAST_SQUARES, label="Least squares"))
    style: dict[str, Any] = {"handles": key, "frameon": False, "fontsize": "small"}
    if key and ax is None:
        figure.legend(loc="outside lower center", ncols=2, **style)
    elif key:
        np.ravel(ax)[0].legend(**style)
    return figure


def _across_quantiles(ax: Axes, values: pd.Series, low: Any, high: Any) -> None:
    x, y = values.index.to_numpy(float), values.to_numpy(float)
    _band(ax, x, np.asarray(low, float), np.asarray(high, float), BLUE)
    ax.plot(x, y, color=BLUE, lw=1.6, marker="o", ms=4 if len(x) < 12 else 2.5)
    if len(x) == 1 or (len(x) <= 5 and np.diff(x).min() > 0.15 * np.ptp(x)):
        ax.set_xticks(x, [f"{tau:g}" for tau in x])


def _intervals(
    names: list[str], values: Any, low: Any, high: Any, title: str | None, ax: Any
) -> Figure:
    figure, (panel,) = _style.grid(ax, 1, title)
    rows = np.arange(len(names))
    panel.axvline(0, color=_style.GREY, lw=0.8)
    panel.hlines(rows, low, high, color=_style.tint(BLUE, 0.3), lw=5)
    panel.plot(values, rows, "o", color=BLUE, ms=5)
    panel.set_yticks(rows, [as_text(name, 40) for name in names], fontsize="small")
    panel.set(ylim=(len(names) - 0.5, -0.5), xlabel="Coefficient")
    return figure


def qirf(
    effects: pd.DataFrame,
    lower: pd.DataFrame | None = None,
    upper: pd.DataFrame | None = None,
    *,
    title: str | None = None,
    xlabel: str | None = "Horizon",
    ylabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A line for each quantile (a column), or for a single horizon one line across quantiles.

    More than three bands would hide one another, so then only the outer quantiles have one.
    """
    _style.require_values(effects, "effects")
    effects = effects.sort_index().sort_index(axis=1)
    low, high = _like(lower, effects), _like(upper, effects)
    ax = _style.single(ax, _style.STANDARD)
    _style.level_line(ax)
    if len(effects) == 1 < effects.shape[1]:
        _across_quantiles(ax, *(frame.iloc[0] for frame in (effects, low, high)))
        return _style.finish(ax, title, f"Quantile, at horizon {effects.index[0]}", ylabel)
    x, count = effects.index.to_numpy(), effects.shape[1]
    named = list(
        np.linspace(0, count - 1, min(count, _MOST_NAMED if count <= _MOST_NAMED else 5)).round()
    )
    for j, tau in enumerate(effects.columns):
        style = _quantile_style(float(tau), is_outer=j in (0, count - 1))
        label = f"τ = {tau:g}"
        if (count <= _MOST_BANDS or j in (0, count - 1)) and low[tau].notna().any():
            _band(ax, x, low[tau].to_numpy(float), high[tau].to_numpy(float), style["color"])
            label += ", with band" if count > _MOST_BANDS else ""
        if j in named:
            marker = _style.MARKERS[named.index(j)]
            style |= {"marker": marker, "ms": 4.5, "markevery": 1 + len(x) // 25}
            style["label"] = as_text(label)
        else:
            style |= {"lw": 0.6, "alpha": 0.6}
        ax.plot(x, effects[tau].to_numpy(float), **style)
    _style.horizon_axis(ax, x)
    return _style.finish(ax, title, xlabel, ylabel)


def _quantile_style(tau: float, is_outer: bool) -> dict[str, Any]:
    """Red and solid below the median; blue and dashed above it."""
    if tau == 0.5:
        return {"color": _style.INK, "ls": "-", "lw": 1.4}
    colour = _style.tint(_style.RED if tau < 0.5 else BLUE, 1 if is_outer else 0.65)
    return {"color": colour, "ls": "-" if tau < 0.5 else "--", "lw": 2 if is_outer else 1.2}


def _like(end: pd.DataFrame | None, values: pd.DataFrame) -> pd.DataFrame:
    return values * np.nan if end is None else end.reindex_like(values)


def _band(ax: Axes, x: Any, low: Any, high: Any, colour: Any) -> None:
    """Shading; or a bar, at a point with no neighbour to shade towards."""
    known = np.isfinite(low) & np.isfinite(high)
    alone = _style.alone(known)
    if (known & ~alone).any():
        ax.fill_between(x, low, high, where=known, color=colour, alpha=0.16, lw=0)
    if alone.any():
        ax.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.3, lw=6)
