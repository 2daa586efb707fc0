"""The paths of Markov chains."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tailreg._support.checks import whole_number
from tailreg.report.plots import _style
from tailreg.report.plots._style import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        panel.set_title(as_text(name, 32), fontsize="medium")
        panel.set_xlabel("Draw (heavy line: running mean)", fontsize="small")
        panel.tick_params(labelsize="small")
        panel.margins(x=0)
    return figure
