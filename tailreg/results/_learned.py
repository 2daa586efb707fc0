"""What a fit's learned terms and its estimator chose: factors, loadings, columns, penalties."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.backtest._forecasts import COEFFICIENT, SELECTED
from tailreg.backtest._scores import level_position
from tailreg.errors import ArgumentError
from tailreg.estimation._specification import Piece, Solution
from tailreg.formula._nodes import Evaluation, Node


def choices(solution: Solution) -> dict[str, Floats]:
    """Each tuning value by quantile, NaN where a quantile has none."""
    pieces = [(piece.tuning, len(piece.sample.tau)) for piece in solution.pieces]
    names = dict.fromkeys(
        n for own, _ in pieces for n in own if not n.startswith((SELECTED, COEFFICIENT))
    )
    return {
        name: np.concatenate([own.get(name, np.full(count, np.nan)) for own, count in pieces])
        for name in names
    }


def factors(solution: Solution) -> pd.DataFrame:
    rows = np.flatnonzero(solution.design.present)
    grid = solution.design.grid

    def values(piece: Piece, node: Node) -> pd.DataFrame:
        x = node.evaluate(Evaluation(piece.state.terms))
        return grid.frame(x.values[rows], rows, x.names)

    return _by_factor(solution, values).reindex(
        grid.frame(np.empty((len(rows), 0)), rows, []).index
    )


def factor_lines(frame: pd.DataFrame, tau: float | None) -> pd.DataFrame:
    """`factors` for a plot: at one quantile, or labelled with theirs if they differ with it."""
    if frame.columns.empty:
        raise ArgumentError(
            "The formula has no factors to plot. They come from pc(), pqr_factor(), qfactor() and "
            "targeted()."
        )
    if frame.columns.nlevels == 1:
        return frame
    if tau is None:
        return frame.rename(columns="τ = {:g}".format, level="tau")
    levels = np.unique(frame.columns.get_level_values("tau"))
    return frame.xs(levels[level_position(levels, tau, "The plot")], axis=1, level="tau")


def loadings(solution: Solution) -> pd.DataFrame:
    frame = _by_factor(solution, lambda piece, node: piece.state.reported("loadings")[node.label])
    return frame.rename_axis(index="column")


def _by_factor(solution: Solution, read: Callable[[Piece, Node], pd.DataFrame]) -> pd.DataFrame:
    """A column for each factor, or for each (factor, tau) if any differs with the quantile."""
    pieces = solution.pieces
    labels = {label for piece in pieces for label in piece.state.reported("loadings")}
    nodes = list({n.label: n for n in solution.design.nodes() if n.label in labels}.values())
    by_tau = any(node.uses_tau for node in nodes)
    columns: dict[str, dict[float, pd.Series]] = {}
    for node in nodes:
        for piece in pieces if by_tau else pieces[:1]:
            if node.label in piece.state.reported("loadings"):
                for name, column in read(piece, node).items():
                    columns.setdefault(name, {})[piece.sample.tau[0]] = column
    found = {(name, tau): x for name, own in columns.items() for tau, x in own.items()}
    if not found:
        return pd.DataFrame(columns=pd.Index([], name="factor"), dtype=float)
    frame = pd.concat(found, axis=1, names=["factor", "tau"], sort=False)
    return frame if by_tau else frame.droplevel("tau", axis=1)


def selected(solution: Solution) -> pd.DataFrame:
    nodes = {node.label: node for node in solution.design.nodes()}
    found: dict[str, set[float]] = {}
    for piece in solution.pieces:
        tau, chosen = piece.sample.tau, getattr(piece.estimate, "selected", None)
        if chosen is not None:
            for column, picks in zip(piece.sample.info, chosen, strict=True):
                if column.block is not None or picks.any():
                    found.setdefault(column.name, set()).update(tau[picks])
        for label, names in piece.state.reported("selected").items():
            inputs = [
                child.evaluate(Evaluation(piece.state.terms)) for child in nodes[label].children
            ]
            for name in [*(name for x in inputs for name in x.names), *names]:
                found.setdefault(name, set()).update(tau if name in names else ())
    values = np.array([[tau in own for tau in solution.tau] for own in found.values()], dtype=bool)
    return pd.DataFrame(
        values.reshape(len(found), len(solution.tau)),
        pd.Index(list(found), name="column"),
        pd.Index(solution.tau, name="tau"),
    )
