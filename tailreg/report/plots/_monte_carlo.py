"""Estimates over many simulated data sets, beside the truth."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from tailreg.report.plots import _style
from tailreg.report.plots._effects import coefficients
from tailreg.report.plots._style import RED, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def profiles(
    mean: pd.DataFrame,
    lower: pd.DataFrame,
    upper: pd.DataFrame,
    truth: pd.DataFrame,
    *,
    title: str | None = None,
    ax: Any = None,
) -> Figure:
    """A panel for each term (a row): its estimates across quantiles, and the true values."""
    figure, axes = _style.grid(ax, len(mean), title)
    for panel, term in zip(axes, mean.index, strict=True):
        coefficients(mean.loc[[term]], lower, upper, ax=panel)
        panel.plot(truth.loc[term], color=RED, ls="--", marker="x", ms=5, label="Truth")
    axes[0].legend(frameon=False, fontsize="small")
    return figure


def errors_by_group(
    groups: Mapping[str, pd.DataFrame], *, title: str | None = None, ax: Any = None
) -> Figure:
    """A panel for each group, with a line across quantiles for each model (a column)."""
    figure, axes = _style.grid(ax, len(groups), title)
    for panel, (group, errors) in zip(axes, groups.items(), strict=True):
        for i, (name, column) in enumerate(errors.items()):
            marker = _style.MARKERS[i % len(_style.MARKERS)]
            panel.plot(column, **_style.line_style(i), marker=marker, ms=4, label=as_text(name, 28))
        panel.set_title(as_text(group), fontsize="medium")
        panel.set_xlabel("Quantile", fontsize="small")
        panel.set_ylim(0, 1.1 * errors.max(axis=None) or 1)
        panel.tick_params(labelsize="small")
    axes[0].legend(frameon=False, fontsize="small")
    return figure
