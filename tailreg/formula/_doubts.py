"""Warnings about a formula that can be fitted to its data, but probably not as was meant."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from tailreg._support.checks import counted, listing
from tailreg._support.notices import warn
from tailreg._support.types import Mask
from tailreg.data._history import as_day
from tailreg.dates._grid import Grid
from tailreg.errors import DataWarning, FormulaError, TailregWarning
from tailreg.formula._design import Design
from tailreg.formula._nodes import Call, Node, Value, calls
from tailreg.formula._syntax import Atom, display, parse, spell
from tailreg.formula.operators._latest import Latest

# The cause of the one warning about units that take no part.
LEFT_OUT = "units left out"
# The share of complete rows that gaps may cost without a warning.
_MOST_LOST = 1 / 3


def warn_of_doubts(design: Design) -> None:
    _warn_of_powers(design)
    if design.usable.size:
        _warn_of_lost_rows(design)
        _warn_of_holes(design)
    if design.recipe.as_of is not None and not design.depends_on_forecast_dates:
        warn(
            "as_of= has no effect, as no series has vintages and no term is latest(x). Other terms "
            "end with the origin's own period.",
            TailregWarning,
        )
    has_set = any(node.outline.in_set.any() for node in design.nodes())
    if design.recipe.clip is not None and not has_set:
        warn(
            "clip= has no effect, as it bounds predictor sets and the formula has none. For one "
            "series, write np.clip(x, low, high).",
            TailregWarning,
        )


def check_units(design: Design) -> None:
    """For a pooled fit: name the units that cannot train it, and refuse what effects absorb."""
    grid, rows = design.grid, design.usable
    if grid.units is not None:
        chosen = np.unique(grid.codes(np.flatnonzero(design.chosen)))
        if idle := [grid.units[code] for code in np.setdiff1d(chosen, grid.codes(rows))]:
            warn(
                f"Left out, as no period has the target and every term: {listing(idle)}.",
                DataWarning,
                LEFT_OUT,
            )
    for part in design.parts:
        if part.groups is None or part.groups.lam > 0:
            continue
        _, firsts, codes = np.unique(
            part.groups.codes[rows], return_index=True, return_inverse=True
        )
        values = part.outline.values[rows]
        learned = {node.label for node in part.nodes if not node.is_static}
        for place in np.flatnonzero((values == values[firsts][codes]).all(axis=0)):
            column = part.outline.info[place]
            if not column.in_set and not any(label in column.name for label in learned):
                raise FormulaError(
                    f"{column.name} never changes within a level of {part.groups.term}, so the "
                    "effects absorb it. Leave it out, interact it with another term, or shrink "
                    "the effects with lam=."
                )


def warn_if_stale(design: Design, unit: Any = None) -> None:
    """Say what holds a live forecast back from the data's last period."""
    grid, dataset, latest = design.grid, design.dataset, design.latest
    has_values = dataset.data[dataset.variables].notna().any(axis=1).to_numpy()
    last = grid.periods(dataset.data_rows[has_values].max(initial=0))
    latest = latest if unit is None else latest[grid.codes(latest) == grid.code(unit)]
    stale = latest[grid.periods(latest) < last]
    if stale.size == 0 or grid.unordered:
        return
    row = last * grid.width + grid.codes(stale[0])
    nodes = [node for part in design.parts for node in part.nodes if not node.outline.present[row]]
    units = set(design.dataset.unit_columns)
    nodes = [node for node in nodes if not units or _reads(node) - units]
    reasons = dict.fromkeys(_why_absent(node, row, grid) for node in nodes)
    others = ""
    if grid.units is not None and len(stale) > 1:
        others = f" So do those of {listing(grid.units[code] for code in grid.codes(stale[1:]))}."
    remedy = "Add the missing values, lag the series, or close gaps with fill(x)."
    if any(calls(leaf, Latest) for node in nodes for leaf in node.walk()):
        day = design.timing.forecast_days[last]
        remedy = (
            "The target's value, which sets the forecast date, is not out. Set one with as_of=."
            if np.isnan(day)
            else f"The forecast date is {as_day(day)}. Add what is due by then, or shorten as_of=."
        )
    warn(
        f"The forecast starts from {grid.label(stale[0])}, although the data run to "
        f"{grid.calendar.label(last)}: {listing(reasons, 3) or 'it has no later row'}.{others} "
        + remedy,
        DataWarning,
        "stale forecast",
    )


def warn_of_kept_offsets(design: Design) -> None:
    """For another horizon. An offset on the target's own past, as a random walk's, suits any."""
    for node in design.parts[0].offsets:
        if node.outline.info[0].variables - design.target_variables:
            warn(
                f"{node.label} was given for horizon {design.horizon}, and stays as it is at the "
                "others. If it is a forecast, fit each horizon with an offset of its own.",
                TailregWarning,
            )


def _reads(node: Node) -> set[str]:
    return {leaf.label for leaf in node.walk() if isinstance(leaf, Value)}


def _why_absent(node: Node, row: int, grid: Grid) -> str:
    past = np.arange(grid.codes(row), row + 1, grid.width)
    for leaf in (n for n in node.walk() if isinstance(n, Value)):
        known = leaf.columns.present[past]
        if known.any() and not known[-1]:
            return f"{leaf.label} ends in {grid.calendar.label(np.flatnonzero(known)[-1])}"
        holes = np.flatnonzero(~known & np.maximum.accumulate(known))
        if holes.size:
            return f"{node.label} needs {leaf.label}, which lacks {grid.calendar.label(holes[-1])}"
    return f"{node.label} has no value there"


def _warn_of_powers(design: Design) -> None:
    """In formula algebra x**2 is x crossed with itself, which is x."""
    for pieces in parse(design.formula).parts:
        words = _without_idle_brackets(pieces)
        for base, sign, power in zip(words, words[1:], words[2:], strict=False):
            is_power = sign in ("**", "^")
            is_product = sign in ("*", ":") and base == power
            if not isinstance(base, Atom) or not (is_power or is_product):
                continue
            name = display(base.code)
            nodes = [node for part in design.parts for node in part.nodes if node.label == name]
            if nodes and nodes[0].outline.width == 1 and not nodes[0].outline.info[0].in_set:
                warn(
                    f"{spell([base, sign, power])} is just {name} in a formula, where it means an "
                    f"interaction. For a power, write I({name}**{power if is_power else 2}).",
                    TailregWarning,
                )


def _without_idle_brackets(pieces: tuple[str | Atom, ...]) -> list[str | Atom]:
    """(x)^2 as x^2."""
    words: list[str | Atom] = []
    for piece in pieces:
        if piece == ")" and words[-2:-1] == ["("]:
            del words[-2]
        else:
            words.append(piece)
    return words


def _warn_of_lost_rows(design: Design) -> None:
    """A lag or a window across a gap has no value, so a few gaps can cost most rows."""
    nodes = [design.target, *(node for part in design.parts for node in part.nodes)]
    leaves = [leaf for node in nodes for leaf in node.walk() if isinstance(leaf, Value)]
    complete = np.logical_and.reduce([design.chosen, *(leaf.columns.present for leaf in leaves)])
    if len(design.usable) >= (1 - _MOST_LOST) * complete.sum():
        return
    observed = np.logical_and.reduce([leaf.columns.present for leaf in leaves])
    gaps = np.flatnonzero(_inside(observed, design.grid) & ~observed)
    if gaps.size:
        worst = min(nodes, key=lambda node: node.outline.present[complete].sum())
        warn(
            f"Only {len(design.usable)} of {complete.sum()} rows are left, as {worst.label} has no "
            f"value where it spans a gap, and the data lack {counted(len(gaps), 'period')}, the "
            f"first {design.grid.label(gaps[0])}."
            + (design.gap_remedy or " Close the gaps with fill(x), or use shorter windows."),
            DataWarning,
        )


def _warn_of_holes(design: Design) -> None:
    """A predictor set's column that starts late is expected to sit out; one with a hole is not."""
    window, grid = design.whole_sample(), design.grid
    rows = np.union1d(window.rows, window.current)
    inputs = [part.outline for part in design.parts]
    for node in design.nodes():
        if isinstance(node, Call) and getattr(node.operator, "applies_set_rule", False):
            inputs += [child.outline for child in node.children if child.is_static]
    lost: dict[str, int] = {}
    for x in inputs:
        places, missing = x.gaps
        starts_late = missing[rows[grid.periods(rows) == grid.periods(rows[0])]].any(axis=0)
        for k in np.flatnonzero(x.in_set[places] & missing[rows].any(axis=0) & ~starts_late):
            lost[x.info[places[k]].name] = int(rows[missing[rows, k].argmax()])
    if lost:
        row = Counter(lost.values()).most_common(1)[0][0]
        names = [name for name in lost if lost[name] == row]
        verb = "sits" if len(lost) == 1 else "sit"
        warn(
            f"{counted(len(lost), 'column')} of a predictor set {verb} out of every window that "
            f"holds a gap: there is no value at {grid.label(row)} in {listing(names)}. To keep "
            "them, close the gaps with fill(), as in pc(fill(X), 3).",
            DataWarning,
        )


def _inside(mask: Mask, grid: Grid) -> Mask:
    """The rows from each unit's first true one to its last."""
    table = mask.reshape(-1, grid.width)
    return (np.maximum.accumulate(table) & np.maximum.accumulate(table[::-1])[::-1]).ravel()
