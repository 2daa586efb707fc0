"""Columns picked from an outside frame: X.a, X["a"], X[["a", "b"]] and X[names].

Run as ordinary code, a pick would carry the dating and the gaps of the whole frame.
"""

from __future__ import annotations

import ast
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailreg.formula._sources import Dated, Sources
from tailreg.formula._syntax import decode_name


class Pick(NamedTuple):
    # The frame's name in the formula, and its chosen columns.
    owner: str
    frame: pd.DataFrame
    is_panel: bool


def picked(tree: ast.AST, sources: Sources) -> Pick | None:
    if not isinstance(tree, ast.Attribute | ast.Subscript) or not isinstance(tree.value, ast.Name):
        return None
    owner = decode_name(tree.value.id)
    value = sources.outside.get(owner)
    if owner in sources.data.columns or not (isinstance(value, Dated) and value.is_panel):
        return None
    key = _key(tree, sources)
    is_panel = isinstance(key, list | pd.Index | np.ndarray)
    names = list(key) if is_panel else [key]
    if not names or not all(isinstance(name, str) and name in value.frame for name in names):
        return None
    return Pick(owner, value.frame[list(dict.fromkeys(names))], is_panel)


def _key(tree: ast.Attribute | ast.Subscript, sources: Sources) -> Any:
    if isinstance(tree, ast.Attribute):
        return None if hasattr(pd.DataFrame, tree.attr) else decode_name(tree.attr)
    if isinstance(tree.slice, ast.Name):
        name = decode_name(tree.slice.id)
        return None if name in sources.data.columns else sources.outside.get(name)
    try:
        return ast.literal_eval(tree.slice)
    except ValueError:
        return None
