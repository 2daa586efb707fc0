"""Turn each factor's Python syntax into a tree of nodes."""

from __future__ import annotations

import ast
import copy
import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import suggestion
from tailreg.data._dataset import Dataset, Dated
from tailreg.data._publication import SeriesSource, known_until, publication_days, published_by
from tailreg.dates._grid import Grid
from tailreg.errors import FormulaError
from tailreg.formula._code import Opaque, Pointwise
from tailreg.formula._columns import columns_of
from tailreg.formula._nodes import Call, Node, Resampled, Rows, Value
from tailreg.formula._operator import OPERATORS, CallSite
from tailreg.formula._scope import BUILT_IN, join_dotted_names
from tailreg.formula._syntax import DOT, decode_name, display, expression, split_target_name
from tailreg.formula._timing import Timing
from tailreg.formula._vocabulary import Pick, Vocabulary, picked
from tailreg.formula.operators._classic import Borrowed, Statistic
from tailreg.formula.operators._latest import Latest, Schedule
from tailreg.formula.operators._time import Ahead

_INPUT_KEYWORDS = ("x", "X", "y", "data")


def label_of(tree: ast.expr) -> str:
    """A bare name as it is in the data; any other expression as it is written."""
    return decode_name(tree.id) if isinstance(tree, ast.Name) else display(ast.unparse(tree))


class Compiler(Vocabulary):
    """Builds the nodes of one design."""

    def __init__(
        self,
        dataset: Dataset,
        rows: Rows,
        leads: Mapping[str, int],
        window_start: int | None = None,
    ) -> None:
        super().__init__(dataset)
        self.rows = rows
        # Ready-made targets whose horizon was declared with horizon=.
        self.leads = leads
        self.window_start = window_start
        # The columns that `.` stands for inside a call.
        self.dot: list[str] = []
        # True once any code is found that might read other rows than its own.
        self.is_opaque = False
        # Where each variable that has been read is kept.
        self.sources: dict[str, SeriesSource] = {}
        # Set once the target is known, since that decides the forecast dates.
        self.timing: Timing | None = None
        self._variables: dict[str, Node] = {}

    def tree(self, code: str) -> ast.expr:
        return join_dotted_names(expression(code), self.dataset.data.columns)

    def node(self, tree: ast.expr) -> Node:
        if isinstance(tree, ast.Name):
            return self.variable(decode_name(tree.id))
        if pick := picked(tree, self.dataset):
            return self._picked(label_of(tree), pick)
        if self._is_interaction(tree):
            assert isinstance(tree, ast.Call)
            return self.node(ast.BinOp(tree.args[0], ast.Mult(), tree.args[1]))
        if self._operator_name(tree):
            assert isinstance(tree, ast.Call)
            return self._call(tree)
        if not self._reads_series(tree):
            self._names(tree)
        pointwise = self._is_pointwise(tree) and self._reads_series(tree)
        return self._code(tree, pointwise)

    def variable(self, name: str) -> Node:
        if name not in self._variables:
            self._variables[name] = self._variable(name)
        return self._variables[name]

    def predictors(
        self, label: str, frame: pd.DataFrame, is_set: bool = True, owner: str | None = None
    ) -> Value:
        """Columns of the data, or of the outside object `owner`."""
        x = columns_of(self.dataset, frame, label, is_set, owner)
        if self.leads:
            info = tuple(c._replace(lead=self.leads.get(c.name, c.lead)) for c in x.info)
            x = dataclasses.replace(x, info=info)
        if owner is not None and self.dataset.outside[owner].is_set:
            x = dataclasses.replace(x, info=self._told_apart(owner, x))
        for name, column in zip(x.names, frame.columns, strict=True):
            self.sources[name] = SeriesSource(owner, column)
        return Value(label, self.rows.refuse_infinite(x, "is infinite"))

    def _picked(self, label: str, pick: Pick) -> Value:
        x = self.predictors(label, pick.frame, pick.is_set, pick.owner).columns
        return Value(label, x if pick.is_set else x.marked(name=label))

    def _told_apart(self, label: str, x: Any) -> Any:
        """Qualify a predictor set's column where its name also means something else."""
        rivals = dict.fromkeys(self.dataset.data.columns, self.dataset.data)
        for other, value in self.dataset.outside.items():
            if other == label:
                continue
            # Of two predictor sets, the one whose name sorts first keeps the plain names.
            if isinstance(value, Dated) and (other < label or not value.is_set):
                rivals = {**dict.fromkeys(value.frame.columns, value.frame), **rivals}
        info = list(x.info)
        for i, column in enumerate(info):
            if column.name in rivals and not self._same(rivals[column.name], column.name, x, i):
                name = f"{label}[{column.name}]"
                info[i] = column._replace(
                    name=name, identity=(name, 0), variables=frozenset([name]), source=None
                )
        return tuple(info)

    def _same(self, frame: pd.DataFrame, name: str, x: Any, position: int) -> bool:
        if frame[name].dtype.kind not in "iufb" or not self.dataset.has_our_frequency(frame.index):
            return False
        rival = columns_of(self.dataset, frame[[name]], name, True).values[:, 0]
        both = ~np.isnan(rival) & ~np.isnan(x.values[:, position])
        return bool(both.any() and np.allclose(rival[both], x.values[both, position], 1e-12, 0))

    def _variable(self, name: str) -> Node:
        dataset = self.dataset
        if name == DOT:
            if not self.dot:
                raise FormulaError("`.` stands for the data's other columns, and there are none.")
            return self.predictors(".", dataset.data[self.dot])
        if name in dataset.data.columns:
            return self.predictors(name, dataset.frame(name), is_set=False)
        if self._is_outside_series(name):
            value = dataset.outside[name]
            if isinstance(value, Dated):
                return self.predictors(name, value.frame, value.is_set, name)
            return self.predictors(name, dataset.frame(name))
        split = split_target_name(name)
        if split and name not in dataset.outside and self.is_series(split[0]):
            site = CallSite(name, split[0], self.rows.grid)
            return Call(Ahead(split[1], site=site), [self.variable(split[0])], self.rows)
        if name in dataset.outside:
            raise FormulaError(
                f"{name!r} is not a column of the data; outside them it is a "
                f"{type(dataset.outside[name]).__name__}. A term must be a column, a Series, a "
                f"DataFrame or a list of column names.{suggestion(name, dataset.data.columns)}"
            )
        raise self._unknown(name)

    def _call(self, tree: ast.Call) -> Node:
        label, kind = label_of(tree), OPERATORS[str(self._operator_name(tree))]
        positional, keywords = list(tree.args), {k.arg or "**": k.value for k in tree.keywords}
        positional[:0] = [keywords.pop(key) for key in _INPUT_KEYWORDS if key in keywords]
        if not positional:
            raise FormulaError(f"{label} needs a series or a predictor set as its first argument.")
        count = 1
        while kind.takes_several and count < len(positional) and self._is_input(positional[count]):
            count += 1
        inputs, options = positional[:count], positional[count:]
        if kind.takes_faster_data and any(map(self._is_input, options)):
            raise FormulaError(f"{label} takes one series or predictor set. Write a term for each.")
        argument = ", ".join(display(ast.unparse(item)) for item in inputs)
        site = CallSite(label, argument, self.rows.grid)
        args = [self._constant(option) for option in options]
        kwargs = {key: self._constant(value) for key, value in keywords.items()}
        if issubclass(kind, Borrowed):
            args, kwargs = [tuple(args), kwargs], {}
        try:
            operator = kind(*args, **kwargs, site=site)
        except TypeError:
            raise FormulaError(_usage(label, kind, kwargs)) from None
        if isinstance(operator, Latest):
            return self._latest(operator, inputs[0])
        if kind.takes_faster_data:
            return Resampled(operator, *self._faster(inputs[0], label))
        return Call(operator, [self._input(item) for item in inputs], self.rows)

    def _input(self, tree: ast.expr) -> Node:
        names = self._column_list(tree)
        return (
            self.predictors(label_of(tree), self.dataset.data[names]) if names else self.node(tree)
        )

    def _outside_series(self, tree: ast.expr) -> list[str]:
        names = [decode_name(n.id) for n in ast.walk(tree) if isinstance(n, ast.Name)]
        return [name for name in names if isinstance(self.dataset.outside.get(name), Dated)]

    def _latest(self, operator: Latest, tree: ast.expr) -> Node:
        label, dated = operator.site.label, self._outside_series(tree)
        if self.timing is None:
            raise FormulaError(
                f"{label} goes by the target's forecast dates, so it can stand only on the right "
                "of ~, and not inside midas() or latest()."
            )
        if not dated:
            self.node(tree)
            raise FormulaError(
                f"{label} needs a series from outside the data, since those end at the origin. "
                "Name a Series or a Vintages that is not one of their columns, such as "
                "tr.published(x, '30D')."
            )
        asked = self.timing.forecast_days
        own = published_by(self.dataset, dated[0], np.fmax.reduce(asked))
        node, sources = self._on_own_calendar(own, tree, label)
        days = publication_days(own, list(sources.values()))
        places = {name: place for place, name in enumerate(sources)}
        ends = {name: known_until(self.dataset, name) for name in dated}
        read = [column.variables for column in node.outline.info]
        schedule = Schedule(
            np.column_stack([days[:, [places[x] for x in names]].max(axis=1) for names in read]),
            np.array([min(ends[str(sources[x].owner)] for x in names) for names in read]),
            asked,
        )
        return Resampled(dataclasses.replace(operator, schedule=schedule), node, own.grid)

    def _faster(self, tree: ast.expr, label: str) -> tuple[Node, Grid]:
        """An expression over faster outside series, on their own calendar."""
        dated = self._outside_series(tree)
        if not dated:
            self.node(tree)
            raise FormulaError(
                f"{label} needs an outside Series or DataFrame that is faster than the data. "
                "For a series of the data's own frequency, use lag(x, 0:k)."
            )
        fast = self.dataset.faster(dated[0])
        if (
            len(fast.span) > 1
            and fast.span.index[-1].end_time > self.dataset.span.index[-1].end_time
        ):
            # A week that ends after the data's last period is not known in it.
            fast = fast.cut(len(fast.calendar) - 2)
        return self._on_own_calendar(fast, tree, label)[0], fast.grid

    def _on_own_calendar(
        self, dataset: Dataset, tree: ast.expr, label: str
    ) -> tuple[Node, dict[str, SeriesSource]]:
        compiler = Compiler(dataset, Rows(dataset.grid, dataset.is_origin), {})
        node = compiler.node(tree)
        self.is_opaque |= compiler.is_opaque
        if not node.is_static:
            raise FormulaError(f"{label}: put learned terms outside, as in pc(midas(X, 3)).")
        return node, compiler.sources

    def _constant(self, tree: ast.expr) -> Any:
        """An operator's option. It may be computed from the data, as knots often are."""
        literal = isinstance(tree, ast.List) and not any(map(self._reads_series, tree.elts))
        name = decode_name(tree.id) if isinstance(tree, ast.Name) else ""
        if name in self.dataset.outside and not isinstance(self.dataset.outside[name], Dated):
            return self.dataset.outside[name]
        if literal or not self._reads_series(tree) or name in BUILT_IN:
            return Pointwise(label_of(tree), tree, self._names(tree), [], self.rows).run([])
        node = self._code(tree, pointwise=False)
        assert isinstance(node, Opaque)
        if not node.is_static:
            raise FormulaError(f"The option {node.label} cannot depend on a learned term.")
        inputs = [child.outline for child in node.children]
        for column in (c for x in inputs for c in x.info if c.lead > 0):
            raise FormulaError(
                f"The option {node.label} reads {column.name}, which is not known at t. Lag it, or "
                "write the option as a number."
            )
        return node.pooled(inputs)

    def _statistic(self, tree: ast.Call, subject: ast.expr) -> Node:
        label, child = label_of(tree), self.node(subject)
        call = _substituted(tree, lambda n: 0 if ast.dump(n) == ast.dump(subject) else None)
        code = Pointwise(label, call, self._names(call), [], self.rows)
        site = CallSite(label, child.label, self.rows.grid)
        return Call(Statistic(lambda sample: code.run([sample]), site=site), [child], self.rows)

    def _code(self, tree: ast.expr, pointwise: bool) -> Node:
        children: list[Node] = []

        def extract(part: ast.AST) -> int | None:
            subject = self._statistic_subject(part) if isinstance(part, ast.Call) else None
            if pointwise and isinstance(part, ast.Call) and subject is not None:
                children.append(self._statistic(part, subject))
            elif isinstance(part, ast.expr) and (
                self._operator_name(part)
                or picked(part, self.dataset)
                or (isinstance(part, ast.Name) and self._reads_series(part))
            ):
                children.append(self.node(part))
            else:
                return None
            return len(children) - 1

        body = _substituted(tree, extract, self._is_module)
        arguments = (label_of(tree), body, self._names(body), children, self.rows)
        if pointwise:
            return Pointwise(*arguments)
        self.is_opaque = True
        return Opaque(*arguments, is_origin=self.dataset.is_origin, window_start=self.window_start)


def _substituted(
    tree: ast.expr,
    number_of: Callable[[ast.AST], int | None],
    is_module: Callable[[ast.AST], bool] = lambda node: False,
) -> ast.expr:
    """A copy of the tree with placeholders for the parts that `number_of` numbers."""

    class Substitute(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            number = number_of(node)
            if number is not None:
                return ast.Name(f"_tr_{number}", ast.Load())
            if isinstance(node, ast.Attribute) and is_module(node.value):
                return node
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                # A column may share a function's name.
                node.args = [self.visit(arg) for arg in node.args]  # type: ignore[misc]
                node.keywords = [self.visit(keyword) for keyword in node.keywords]  # type: ignore[misc]
                return node
            return self.generic_visit(node)

    return Substitute().visit(copy.deepcopy(tree))  # type: ignore[return-value]


def _usage(label: str, kind: Any, given: Mapping[str, Any]) -> str:
    fields = [field for field in dataclasses.fields(kind) if not field.kw_only]
    options = [
        f.name if f.default is dataclasses.MISSING else f"{f.name}={f.default!r}" for f in fields
    ]
    names = [field.name for field in fields]
    hint = "".join(suggestion(key, names) for key in given if key not in names)
    return f"{label} does not fit {label.partition('(')[0]}({', '.join(['x', *options])}).{hint}"
