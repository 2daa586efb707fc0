"""What a fit's learned terms and its estimator chose: factors, loadings, columns, penalties."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.estimators._specification import Piece
from tailreg.formula._nodes import Node, Pass

if TYPE_CHECKING:
    from tailreg.results._solved import Solved

# Entries of `tuning` that serve Backtest.selection, one for each column of a panel.
_BY_COLUMN = ("selected:", "coefficient:")


def choices(fit: Solved) -> dict[str, Floats]:
    """Each tuning value by quantile, NaN where a quantile has none."""
    pieces = [(piece.tuning, len(piece.sample.tau)) for piece in fit._solution.pieces]
    names = dict.fromkeys(n for own, _ in pieces for n in own if not n.startswith(_BY_COLUMN))
    return {
        name: np.concatenate([own.get(name, np.full(count, np.nan)) for own, count in pieces])
        for name in names
    }


def tuning(fit: Solved) -> pd.DataFrame:
    found = choices(fit)
    values = np.array(list(found.values()), dtype=float).reshape(len(found), len(fit.tau))
    return pd.DataFrame(values, pd.Index(list(found), name="choice"), pd.Index(fit.tau, name="tau"))


def factors(fit: Solved) -> pd.DataFrame:
    rows = np.flatnonzero(fit._design.present)
    index = fit._design.calendar.index[rows].rename("origin")

    def values(piece: Piece, node: Node) -> pd.DataFrame:
        x = node.evaluate(Pass(piece.state.terms))
        return pd.DataFrame(x.values[rows], index, x.names)

    return _by_factor(fit, values).reindex(index)


def loadings(fit: Solved) -> pd.DataFrame:
    frame = _by_factor(fit, lambda piece, node: piece.state.reported("loadings")[node.label])
    return frame.rename_axis(index="column")


def _by_factor(fit: Solved, read: Callable[[Piece, Node], pd.DataFrame]) -> pd.DataFrame:
    """A column for each factor, or for each (factor, tau) if any differs with the quantile."""
    pieces = fit._solution.pieces
    labels = {label for piece in pieces for label in piece.state.reported("loadings")}
    nodes = list({n.label: n for n in fit._design.nodes() if n.label in labels}.values())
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


def selected(fit: Solved) -> pd.DataFrame:
    nodes = {node.label: node for node in fit._design.nodes()}
    found: dict[str, set[float]] = {}
    for piece in fit._solution.pieces:
        tau, chosen = piece.sample.tau, getattr(piece.estimate, "selected", None)
        if chosen is not None:
            for column, picks in zip(piece.sample.info, chosen, strict=True):
                if column.block is not None or picks.any():
                    found.setdefault(column.name, set()).update(tau[picks])
        for label, names in piece.state.reported("selected").items():
            inputs = [child.evaluate(Pass(piece.state.terms)) for child in nodes[label].children]
            for name in [*(name for x in inputs for name in x.names), *names]:
                found.setdefault(name, set()).update(tau if name in names else ())
    values = np.array([[tau in own for tau in fit.tau] for own in found.values()], dtype=bool)
    return pd.DataFrame(
        values.reshape(len(found), len(fit.tau)),
        pd.Index(list(found), name="column"),
        pd.Index(fit.tau, name="tau"),
    )
