"""Name lookup: the data, then `context=`, then the caller's scope, then the built-in names."""

from __future__ import annotations

import ast
import builtins
import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS

from tailreg._support.notices import once_each, warn
from tailreg.data._dataset import Dataset
from tailreg.data._releases import releases_in
from tailreg.errors import ArgumentError, DataWarning
from tailreg.formula._syntax import (
    SPAN,
    Atom,
    Parsed,
    decode_name,
    encode_name,
    expression,
    split_target_name,
)

_BORROWED = ("contr", "Treatment", "Poly", "Sum", "Helmert", "Diff", "hashed")
BUILT_IN: dict[str, Any] = {
    **vars(builtins),
    **{name: TRANSFORMS[name] for name in _BORROWED},
    **{name: getattr(np, name) for name in ("log", "log10", "log2", "exp", "exp2", "sqrt")},
    "np": np,
    "abs": np.abs,
    "exp10": lambda x: 10.0**x,
    "I": lambda x: x,
    SPAN: lambda first, last: range(min(first, last), max(first, last) + 1),
}

# After `from numpy import *` or `from patsy import bs`, these names still mean our operators.
_LIBRARIES = ("numpy", "patsy", "formulaic", "sklearn", "scipy", "_pytest")


def factors(parsed: Parsed) -> Iterator[str]:
    yield parsed.target
    yield from (piece.code for part in parsed.parts for piece in part if isinstance(piece, Atom))


def join_dotted_names(tree: ast.expr, columns: Any) -> ast.expr:
    """Read gdp.growth as one name where the data have such a column, or can build that target."""

    class Joiner(ast.NodeTransformer):
        def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
            text = ".".join(decode_name(word) for word in ast.unparse(node).split("."))
            split = split_target_name(text)
            if text in columns or (split and split[0] in columns):
                return ast.Name(encode_name(text), ast.Load())
            return self.generic_visit(node)

    if not any(isinstance(node, ast.Attribute) for node in ast.walk(tree)):
        return tree
    return Joiner().visit(copy.deepcopy(tree))


def resolve(parsed: Parsed, dataset: Dataset, context: Any, scope: Mapping[str, Any]) -> Dataset:
    """The dataset, with every outside name of the formula looked up and kept."""
    if context is not None and not isinstance(context, Mapping):
        raise ArgumentError(f"context must be a dict of names, not {type(context).__name__}.")
    layers = (context or {}, dataset.outside, scope)
    # Objects that the formula has dropped stay, so a later update() can bring them back.
    found = {
        **dataset.outside,
        **{k: v for k, v in (context or {}).items() if k in dataset.outside},
    }
    names = []
    for code in factors(parsed):
        nodes = list(ast.walk(join_dotted_names(expression(code), dataset.data.columns)))
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        names += [(decode_name(x.id), id(x) in called) for x in nodes if isinstance(x, ast.Name)]
    with once_each():
        for name, is_called in names:
            found.update(_look_up(name, is_called, dataset, layers))
    return dataset.with_outside(found)


def _look_up(name: str, is_called: bool, dataset: Dataset, layers: Any) -> dict[str, Any]:
    if is_called:
        for layer in layers:
            if callable(layer.get(name)):
                return {} if _is_library_twin(name, layer[name]) else {name: layer[name]}
        return {}
    split = split_target_name(name)
    _warn_of_hidden_vintages(split[0] if split else name, dataset, layers)
    if name in dataset.data.columns:
        return {}
    if split and split[0] in dataset.data.columns:
        # A stray variable called gdp_h4 must not take the place of the data's own gdp.
        layers = layers[:2]
    for candidate in [name] + ([split[0]] if split else []):
        if candidate in dataset.data.columns:
            return {}
        for layer in layers:
            if candidate in layer:
                return {candidate: layer[candidate]}
    return {}


def _warn_of_hidden_vintages(name: str, dataset: Dataset, layers: Any) -> None:
    is_plain_column = name in dataset.data.columns and dataset.releases is None
    if is_plain_column and any(releases_in(layer.get(name)) for layer in layers):
        warn(
            f"{name} is the data's column, and not your Vintages of that name, so this is not in "
            f"real time. To use the vintages, pass data.drop(columns={name!r}).",
            DataWarning,
        )


def _is_library_twin(name: str, function: Any) -> bool:
    from tailreg.formula._operator import OPERATORS

    package = str(getattr(function, "__module__", "")).partition(".")[0]
    return package in _LIBRARIES and (name in OPERATORS or name in BUILT_IN)
