"""Axes, colours and labels that all plots share. Nothing here changes a global setting."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from tailreg.errors import ArgumentError, DataError
from tailreg.report.formats._latex_text import escape
from tailreg.report.formats._layout import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, BLUE, RED, GREY = "#1a1a1a", "#1f4e79", "#c8452c", "#6e6e6e"
WIDE, STANDARD, SQUARE = (8.5, 4.2), (7.0, 4.2), (5.2, 5.2)
# Lines differ in their dashes as well as their colours, so that they can be told apart in grey.
COLOURS = (BLUE, RED, "#3f8f5f", "#d99a1e", "#7a5aa6", "#3aa6c4", GREY)
_DASHES = ("-", "--", "-.", ":", (0, (7, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3)))
MARKERS = "osD^vPX"


def line_style(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": _DASHES[i % len(_DASHES)], "lw": 1.6}


def tint(colour: str, strength: float) -> Any:
    """The colour mixed with white. It is opaque, so a legend's patch matches a nested band."""
    from matplotlib.colors import to_rgb

    return tuple(1 - strength * (1 - part) for part in to_rgb(colour))


def as_text(name: Any, width: int | None = None) -> str:
    """A name that matplotlib neither reads as mathematics nor hides from the legend."""
    import matplotlib

    text = plain(name)
    lines = textwrap.wrap(text, width, break_on_hyphens=False) if width else [text]
    if matplotlib.rcParams["text.usetex"]:
        return "\n".join(map(escape, lines))
    return ("\u200b" if text.startswith("_") else "") + "\n".join(lines).replace("$", r"\$")


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def number(value: float, span: float) -> str:
    """With the decimals that an axis of this span can tell apart."""
    decimals = int(np.clip(1 - np.floor(np.log10(span)), 1 if span < 100 else 0, 12))
    return f"{round(value, decimals) + 0:.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def require_values(values: Any, what: str) -> None:
    if not np.isfinite(np.asarray(values, dtype=float)).any():
        raise DataError(f"There are no {what} to plot. Choose dates or terms that have some.")


def single(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The user's Axes, or a new one."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise ArgumentError(
            f"ax must be one matplotlib Axes, not {type(ax).__name__}. "
            "Make one with fig, ax = plt.subplots()."
        )
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def grid(ax: Any, count: int, title: str | None) -> tuple[Figure, list[Axes]]:
    """An Axes for each of `count` panels. The user's own figure gets no title."""
    if ax is None:
        import matplotlib.pyplot as plt

        across = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
        down = math.ceil(count / across)
        size = (max(3.2 * across, 5.5), 2.4 * down + 1.0)
        figure = plt.figure(figsize=size, layout="constrained")
        ax = [figure.add_subplot(down, across, i + 1) for i in range(count)]
        if title:
            figure.suptitle(as_text(title, int(10 * size[0])))
    given = list(np.ravel(ax))
    if len(given) < count:
        raise ArgumentError(
            f"This plot has {count} panels, but ax holds {len(given)} Axes. "
            f"Give an array of {count}, choose fewer terms, or leave ax out."
        )
    axes = [single(each, STANDARD) for each in given[:count]]
    return axes[0].figure.figure, axes


def finish(
    ax: Axes,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> Axes:
    """Label the Axes, with the legend below it, where it hides no data."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    if title:
        # In the default place, so that the user's own set_title replaces it.
        ax.set_title(as_text(title, max(int(12 * inches), 20)))
    if xlabel:
        ax.set_xlabel(as_text(xlabel, max(int(13 * inches), 20)))
    if ylabel:
        ax.set_ylabel(as_text(ylabel, 44))
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        from matplotlib.transforms import ScaledTranslation

        longest = max(len(line) for label in labels for line in label.split("\n"))
        rows = math.ceil(len(labels) / max(int(17 * inches / (longest + 8)), 1))
        drop = 0.28 + 0.18 * len(ax.get_xlabel().splitlines())
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans),
            ncols=math.ceil(len(labels) / rows),
            frameon=False,
            fontsize="small",
            handlelength=2.6,
            columnspacing=1.4,
        )
    return ax


def retitled(drawn: Any, title: str | None) -> Any:
    """An Axes or a Figure under the user's title, if there is one."""
    if title is not None:
        (drawn.suptitle if drawn.figure is drawn else drawn.set_title)(as_text(title))
    return drawn


def level_line(ax: Axes, level: float = 0.0) -> None:
    ax.axhline(level, color=GREY, lw=0.8, zorder=1.8)


def alone(known: Any) -> Any:
    """The points with no neighbour, which neither a line nor a band would show."""
    beside = np.pad(known, 1)
    return known & ~beside[:-2] & ~beside[2:]


def lone_markers(values: Any) -> dict[str, Any]:
    points = alone(np.isfinite(np.asarray(values, dtype=float)))
    return {"marker": "o", "ms": 3, "markevery": list(points)} if points.any() else {}


def horizon_axis(ax: Axes, horizons: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    if len(horizons) <= 13:
        ax.set_xticks(horizons)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
