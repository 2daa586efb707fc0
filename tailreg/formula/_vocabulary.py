"""What the names and the syntax in a factor refer to: series, operators, functions or constants."""

from __future__ import annotations

import ast
import re
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import tailreg.formula.operators  # noqa: F401  (registers them)
from tailreg._support.checks import listing, suggestion
from tailreg.data._dataset import Dataset, Dated
from tailreg.errors import FormulaError
from tailreg.formula._operator import OPERATORS
from tailreg.formula._scope import BUILT_IN
from tailreg.formula._syntax import DOT, SPAN, decode_name, encode_name, split_target_name

_POINTWISE = (np.where, np.clip, np.round, np.around, BUILT_IN["I"], BUILT_IN["exp10"])
_ASKS_IF_MISSING = (np.isnan, np.isfinite, np.fmax, np.fmin, np.matmul)
_STATISTICS = ("mean", "std", "var", "median", "min", "max", "sum", "quantile", "percentile")

# What users of R, Stata and their packages write, and our way.
_ELSEWHERE = {
    **dict.fromkeys(("factor", "as_factor", "i", "relevel"), "C(x)"),
    **dict.fromkeys(("L", "l", "shift", "Lag"), "lag(x, k)"),
    **dict.fromkeys(("D", "d"), "diff(x, k)"),
    **dict.fromkeys(("F", "f"), "lead(x, h)"),
    "ifelse": "np.where(condition, a, b)",
    "ln": "log(x)",
    "ns": "cr(x, df=4)",
    "pmax": "np.maximum(a, b)",
    "pmin": "np.minimum(a, b)",
}


class Vocabulary:
    """Answers questions about syntax trees, given a formula's dataset. It evaluates nothing."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset

    def is_series(self, name: str) -> bool:
        if name == DOT or name in self.dataset.data.columns or self._is_outside_series(name):
            return True
        split = split_target_name(name)
        return bool(split and name not in self.dataset.outside and self.is_series(split[0]))

    def _is_outside_series(self, name: str) -> bool:
        value = self.dataset.outside.get(name)
        if isinstance(value, list | tuple | pd.Index | np.ndarray) and np.ndim(value) == 1:
            texts = all(isinstance(item, str) for item in value)
            in_data = [str(item) in self.dataset.data.columns for item in value]
            return any(in_data) if texts else bool(in_data) and all(in_data)
        return isinstance(value, Dated)

    def _unknown(self, name: str) -> FormulaError:
        known = [*self.dataset.data.columns, *self.dataset.outside]
        split = split_target_name(name)
        hint = suggestion(name, known + [f"{k}_h{split[1]}" for k in known if split])
        if stata := re.fullmatch(r"([LDFi])\d*", name):
            hint = f" Stata's {name}.x is {_ELSEWHERE[stata[1]]} here."
        elif sum(x.startswith(f"{split[0] if split else name}_") for x in map(str, known)) > 1:
            hint += " If a file with a row for each country and date was read, pass unit=."
        elif not hint and len(self.dataset.data.columns):
            hint = f" The columns are {listing(self.dataset.data.columns)}."
        return FormulaError(
            f"{name!r} is not a column of the data, nor a name in context= or in your scope.{hint}"
        )

    def _names(self, tree: ast.AST) -> dict[str, Any]:
        """The functions and constants that some code uses."""
        nodes = list(ast.walk(tree))
        local = {n.arg for n in nodes if isinstance(n, ast.arg)}
        local |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        called = {id(n.func) for n in nodes if isinstance(n, ast.Call)}
        names = {}
        for node in nodes:
            if (
                not isinstance(node, ast.Name)
                or node.id in local
                or (node.id[4:].isdigit() and node.id[:4] == "_tr_")
            ):
                continue
            name = decode_name(node.id)
            value = self.dataset.outside.get(name, BUILT_IN.get(name, self))
            if id(node) in called and not callable(value):
                value = BUILT_IN.get(name, self)
            if value is self and id(node) in called:
                hint = suggestion(name, [*OPERATORS, "I", "log", "exp", "sqrt"])
                if name in _ELSEWHERE:
                    hint = f" Here it is {_ELSEWHERE[name]}."
                raise FormulaError(f"{name}() is not an operator, nor a function in scope.{hint}")
            if value is self:
                raise self._unknown(name)
            names[encode_name(name) if name != node.id else name] = value
        return names

    def _reads_series(self, tree: ast.AST) -> bool:
        if isinstance(tree, ast.Name):
            return self.is_series(decode_name(tree.id))
        if isinstance(tree, ast.Attribute) and self._is_module(tree.value):
            return False
        children = list(ast.iter_child_nodes(tree))
        if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name):
            children.remove(tree.func)
        return self._column_list(tree) is not None or any(map(self._reads_series, children))

    def _is_module(self, tree: ast.AST) -> bool:
        name = getattr(tree, "id", None)
        return isinstance(self.dataset.outside.get(name, BUILT_IN.get(name)), ModuleType)  # type: ignore[arg-type]

    def _column_list(self, tree: ast.AST) -> list[str] | None:
        """The columns in a literal list of names."""
        if isinstance(tree, ast.List) and tree.elts:
            names = [getattr(item, "value", None) for item in tree.elts]
            if all(isinstance(name, str) and name in self.dataset.data.columns for name in names):
                return list(dict.fromkeys(map(str, names)))
        return None

    def _is_interaction(self, tree: ast.AST) -> bool:
        """X:z inside a call, which is parsed as the range 0:3 is."""
        is_span = isinstance(tree, ast.Call) and getattr(tree.func, "id", None) == SPAN
        return is_span and all(map(self._reads_series, getattr(tree, "args", ())))

    def _operator_name(self, tree: ast.AST) -> str | None:
        if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name):
            name = tree.func.id
            if name in OPERATORS and not callable(self.dataset.outside.get(name)):
                return name
        return None

    def _is_input(self, tree: ast.expr) -> bool:
        if isinstance(tree, ast.Name):
            name = decode_name(tree.id)
            value = self.dataset.outside.get(name)
            if isinstance(value, list | tuple) and not any(isinstance(v, str) for v in value):
                return False
            if name not in self.dataset.outside and name not in BUILT_IN:
                return True  # a series, or a misspelling to report
        return self._reads_series(tree)

    def _function(self, tree: ast.expr) -> Any:
        if isinstance(tree, ast.Name):
            found = self.dataset.outside.get(tree.id)
            return found if callable(found) else BUILT_IN.get(tree.id)
        if isinstance(tree, ast.Attribute) and self._is_module(tree.value):
            return getattr(self._names(tree.value)[ast.unparse(tree.value)], tree.attr, None)
        return None

    def _is_pointwise(self, tree: ast.AST) -> bool:
        if isinstance(tree, ast.Name | ast.Constant) or self._operator_name(tree):
            return True
        if picked(tree, self.dataset):
            return True
        if isinstance(tree, ast.Call):
            subject = self._statistic_subject(tree)
            if subject is not None:
                return self._is_pointwise(subject)
            function = self._function(tree.func)
            known = isinstance(function, np.ufunc) or any(function is f for f in _POINTWISE)
            if not known or any(function is f for f in _ASKS_IF_MISSING):
                return False
            return all(map(self._is_pointwise, [*tree.args, *(k.value for k in tree.keywords)]))
        if isinstance(tree, ast.BinOp | ast.UnaryOp | ast.Compare):
            parts = [child for child in ast.iter_child_nodes(tree) if isinstance(child, ast.expr)]
            multiplies = isinstance(getattr(tree, "op", None), ast.MatMult)
            return not multiplies and all(map(self._is_pointwise, parts))
        return not self._reads_series(tree)

    def _statistic_subject(self, tree: ast.Call) -> ast.expr | None:
        """x, for x.mean() or np.mean(x)."""
        if not isinstance(tree.func, ast.Attribute):
            return None
        if tree.func.attr.removeprefix("nan") not in _STATISTICS:
            return None
        options = [*tree.args, *(keyword.value for keyword in tree.keywords)]
        subject = tree.func.value
        if self._is_module(subject) and tree.args:
            subject = options.pop(0)
        takes_level = "tile" in tree.func.attr
        by_axis = any(k.arg == "axis" for k in tree.keywords) or (
            not takes_level and any(option in tree.args for option in options)
        )
        if by_axis or any(map(self._reads_series, options)) or not self._reads_series(subject):
            return None
        return subject


class Pick(NamedTuple):
    # The frame's name in the formula, and its chosen columns.
    owner: str
    frame: pd.DataFrame
    is_set: bool


def picked(tree: ast.AST, dataset: Dataset) -> Pick | None:
    if not isinstance(tree, ast.Attribute | ast.Subscript) or not isinstance(tree.value, ast.Name):
        return None
    owner = decode_name(tree.value.id)
    value = dataset.outside.get(owner)
    if owner in dataset.data.columns or not (isinstance(value, Dated) and value.is_set):
        return None
    key = _key(tree, dataset)
    is_set = isinstance(key, list | pd.Index | np.ndarray)
    names = list(key) if is_set else [key]
    if not names or not all(isinstance(name, str) and name in value.frame for name in names):
        return None
    return Pick(owner, value.frame[list(dict.fromkeys(names))], is_set)


def _key(tree: ast.Attribute | ast.Subscript, dataset: Dataset) -> Any:
    if isinstance(tree, ast.Attribute):
        return None if hasattr(pd.DataFrame, tree.attr) else decode_name(tree.attr)
    if isinstance(tree.slice, ast.Name):
        name = decode_name(tree.slice.id)
        return None if name in dataset.data.columns else dataset.outside.get(name)
    try:
        return ast.literal_eval(tree.slice)
    except ValueError:
        return None
