"""One part of a formula's right side: its terms, and their columns."""

from __future__ import annotations

import ast
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import limits
from tailreg.data._categories import Categories
from tailreg.data._frames import as_numbers
from tailreg.errors import FormulaError
from tailreg.formula._columns import Column, Columns, all_present
from tailreg.formula._compiler import Compiler, label_of
from tailreg.formula._nodes import Call, Evaluation, Node, Value, calls, explained
from tailreg.formula._syntax import DOT, Atom, Product, decode_name, expand
from tailreg.formula.operators._classic import recode
from tailreg.formula.operators._effects import FixedEffects
from tailreg.formula.operators._offset import Offset


@dataclass(frozen=True)
class Term:
    """A product of numeric factors, times the columns that code its categories."""

    factors: Mapping[str, Node]
    # Its names hold a slot, such as "\\0f2\\0", for each numeric factor.
    coding: Columns | None = None
    multiple: float = 1.0
    # The factors without which the term is in the model too, so that one level is their baseline.
    has_margin: frozenset[str] = frozenset()

    @property
    def is_static(self) -> bool:
        return all(node.is_static for node in self.factors.values())

    def evaluate(self, current: Evaluation | None) -> Columns:
        """The term's columns or, with no pass, its outline."""
        values = {
            key: node.outline if current is None else node.evaluate(current)
            for key, node in self.factors.items()
        }
        for key, x in values.items() if current is not None else ():
            if x.categories is not None:
                _require_dummy(self.factors[key].label, x.categories, key in self.has_margin)
        if self.coding is None and len(values) == 1 and self.multiple == 1:
            return next(iter(values.values()))
        return self._product(values)

    def _product(self, values: Mapping[str, Columns]) -> Columns:
        parts = [*values.values(), *([self.coding] if self.coding else [])]
        rows = len(parts[0].present)
        width = float(np.prod([float(part.width) for part in parts]))
        limits.check_design_size(rows, width, ":".join(n.label for n in self.factors.values()))
        product = np.full((rows, 1), self.multiple)
        for part in parts:
            product = (product[:, :, None] * part.values[:, None, :]).reshape(rows, -1)
        info = []
        for combination in itertools.product(*(part.info for part in parts)):
            names = dict(zip(values, (column.name for column in combination), strict=False))
            name = ":".join(names.values())
            if self.coding:
                name = re.sub("\0(f\\d+)\0", lambda m: names[m[1]], combination[-1].name)  # noqa: B023
            identity = frozenset(column.identity for column in combination), self.multiple
            column = Column.derived(
                name,
                combination,
                identity=(identity, 0),
                in_set=any(column.in_set for column in combination),
                block=next((column.block for column in combination if column.block), None),
            )
            info.append(column)
        return Columns(product, tuple(info), all_present(parts))


class Part:
    """The terms on one side of a `|`. Neighbouring static terms are joined once."""

    def __init__(
        self,
        pieces: Sequence[str | Atom],
        compiler: Compiler,
        others: Sequence[str],
        levels: dict[str, Categories],
    ) -> None:
        rows = len(compiler.rows.grid)
        products, nodes = _expand(pieces, compiler, others)
        if not products:
            raise FormulaError("The right side has no terms left. Write 1 for a constant alone.")
        products, self.effects = _without_effects(products, nodes)
        products, self.offsets = _without_offsets(products, nodes)
        self.groups = None if self.effects is None else self.effects.outline.groups
        used = {key: nodes[key] for product in products for key in product.factors}
        widths = {key: _most_columns(node) for key, node in used.items()}
        total = sum(math.prod(widths[key] for key in product.factors) for product in products)
        limits.check_design_size(rows, total, "the design")
        coded = {key: _with_levels(node, levels) for key, node in used.items() if _is_coded(node)}
        codings = _code_categories(products, coded, rows) if coded else {}
        self.nodes = [*used.values(), *([self.effects] if self.effects else []), *self.offsets]
        self.coded = list(coded.values())
        self._pieces: list[Columns | Term] = []
        static: list[Columns] = []
        written = {frozenset(product.factors) for product in products}
        for product in products:
            numeric = {key: used[key] for key in product.factors if key not in coded}
            own = frozenset(product.factors)
            has_margin = frozenset(key for key in own if own - {key} in written)
            term = Term(numeric, codings.get(product), product.multiple, has_margin)
            if not product.factors:
                # Effects that are not shrunk take the intercept's place.
                absorbed = self.groups is not None and self.groups.lam == 0
                static.append(Columns.constant(rows).take([] if absorbed else [0]))
            elif term.is_static:
                static.append(term.evaluate(None))
            else:
                self._pieces += [*([Columns.join(static)] if static else []), term]
                static = []
        self._pieces += [Columns.join(static)] if static else []
        self.is_static = all(isinstance(piece, Columns) for piece in self._pieces)
        self.outline = self._assemble(None)

    @property
    def learns_shareable_terms_alone(self) -> bool:
        """Whether each learned term is a bare factor, such as pc(X), that needs no target."""
        terms = [piece for piece in self._pieces if isinstance(piece, Term)]
        bare = all(len(t.factors) == 1 and t.coding is None and t.multiple == 1 for t in terms)
        nodes = [node for term in terms for node in term.factors.values()]
        return bare and all(isinstance(node, Call) and node.is_shareable for node in nodes)

    def walk(self) -> Iterator[Node]:
        for node in self.nodes:
            yield from node.walk()

    def evaluate(self, current: Evaluation) -> Columns:
        return self.outline if self.is_static else self._assemble(current)

    def _assemble(self, current: Evaluation | None) -> Columns:
        columns = [p if isinstance(p, Columns) else p.evaluate(current) for p in self._pieces]
        x = replace(Columns.join(columns), categories=None, groups=self.groups)
        for node in filter(None, [self.effects, *self.offsets]):
            x = replace(x, present=x.present & node.outline.present)
        return _named_apart(x.without_repeats())


def _without_effects(
    products: Sequence[Product], nodes: Mapping[str, Node]
) -> tuple[tuple[Product, ...], Node | None]:
    """The terms that have columns, with an intercept if there are effects; and the term fe()."""
    remedy = "on a column of labels. For slopes by group, write x:unit."
    others, effects = _set_aside(products, nodes, FixedEffects, remedy)
    if len(effects) > 1:
        raise FormulaError(
            f"A formula absorbs one set of effects, and this has {effects[0].label} and "
            f"{effects[1].label}. Enter the one with fewer levels as C(x)."
        )
    if effects and Product(()) not in others:
        others.insert(0, Product(()))
    return tuple(others), effects[0] if effects else None


def _without_offsets(
    products: Sequence[Product], nodes: Mapping[str, Node]
) -> tuple[tuple[Product, ...], list[Node]]:
    remedy = "on a series that is not learned from the sample. Put lags and arithmetic inside it."
    others, offsets = _set_aside(products, nodes, Offset, remedy)
    if not others:
        raise FormulaError(f"Beside {offsets[0].label} nothing is left to fit. Keep the intercept.")
    return tuple(others), offsets


def _set_aside(
    products: Sequence[Product], nodes: Mapping[str, Node], kind: type, remedy: str
) -> tuple[list[Product], list[Node]]:
    """The other terms, and those of an operator that gives no columns."""
    others, aside = [], []
    for product in products:
        factors = [nodes[key] for key in product.factors]
        found = [n for factor in factors for n in factor.walk() if calls(n, kind)]
        if not found:
            others.append(product)
        elif (
            found != factors or len(factors) > 1 or product.multiple != 1 or not found[0].is_static
        ):
            raise FormulaError(f"{found[0].label} must be a term of its own, {remedy}")
        aside += found
    return others, aside


def _require_dummy(label: str, categories: Categories, has_margin: bool) -> None:
    """Learned categories get no contrasts, so their codes are right only as a 0/1 dummy."""
    as_dummy = categories.contrasts is None or (categories.contrasts == "treatment" and has_margin)
    if not (categories.levels == (False, True) and categories.is_boolean and as_dummy):
        raise FormulaError(
            f"The categories of {label} are learned from the sample, and such categories cannot be "
            "coded. Write a dummy for each, as in I(x > x.median()), or make them a data column."
        )


def _named_apart(x: Columns) -> Columns:
    """Quote a column whose name happens to spell another term, such as one called Intercept."""
    if len(set(x.names)) == x.width:
        return x
    seen: set[str] = set()
    info = []
    for column in x.info:
        while column.name in seen:
            column = column._replace(name=f"`{column.name}`")
        seen.add(column.name)
        info.append(column)
    return replace(x, info=tuple(info))


def _expand(
    pieces: Sequence[str | Atom], compiler: Compiler, others: Sequence[str]
) -> tuple[tuple[Product, ...], dict[str, Node]]:
    """Give each factor a placeholder, a bare set one for each column, and expand the terms."""
    trees = {piece: compiler.tree(piece.code) for piece in pieces if isinstance(piece, Atom)}
    # A plain sum needs no algebra on a set's columns, which is slow for thousands of them.
    signs = "".join(piece if isinstance(piece, str) else "x" for piece in pieces)
    is_plain_sum = set(signs.replace("-1", "")) <= set("x+01")
    groups: dict[Atom, list[Node]] = {}
    for atom, tree in trees.items():
        name = decode_name(tree.id) if isinstance(tree, ast.Name) else None
        if name == DOT:
            groups[atom] = _other_columns(compiler, others)
        elif name is None or compiler.is_series(name):
            node = compiler.node(tree)
            apart = name and isinstance(node, Value) and not is_plain_sum
            groups[atom] = _members(node) if apart else [node]
    by_name = {node.label: node for group in groups.values() for node in group}
    for atom, tree in trees.items():
        if atom not in groups:  # such as a in X - a, where X alone has it
            groups[atom] = [by_name.get(label_of(tree)) or compiler.node(tree)]
    keys: dict[Any, str] = {}
    nodes: dict[str, Node] = {}
    words = []
    for piece in pieces:
        if isinstance(piece, str):
            words.append(piece)
            continue
        members = []
        for node in groups[piece]:
            key = keys.setdefault((type(node) is Value, node.label), f"f{len(keys)}")
            if key not in nodes or not _is_member(node):
                nodes[key] = node
            members.append(key)
        words.append(_balanced_sum(members))
    return expand(" ".join(words)), nodes


def _balanced_sum(words: Sequence[str]) -> str:
    """Halves in brackets: formulaic's work on one long sum grows with its square."""
    half = len(words) // 2
    if half < 32:
        return f"({' + '.join(words)})" if half else words[0]
    return f"({_balanced_sum(words[:half])} + {_balanced_sum(words[half:])})"


def _is_member(node: Node) -> bool:
    return isinstance(node, Value) and node.columns.info[0].in_set


def _members(panel: Node) -> list[Node]:
    if not isinstance(panel, Value) or not _is_member(panel):
        return [panel]
    return [Value(name, panel.columns.take([i])) for i, name in enumerate(panel.columns.names)]


def _other_columns(compiler: Compiler, others: Sequence[str]) -> list[Node]:
    if not others:
        raise FormulaError("`.` stands for the data's other columns, and there are none.")
    data = compiler.dataset.data
    dtypes = data.dtypes
    numeric = [n for n in others if dtypes[n].kind in "iuf" or as_numbers(data[n], n) is not None]
    members = (
        {n.label: n for n in _members(compiler.predictors(".", data[numeric]))} if numeric else {}
    )
    return [members.get(name) or compiler.variable(name) for name in others]


def _most_columns(node: Node) -> int:
    x = node.outline
    if x.categories is None:
        return x.width
    limits.refuse_beyond(
        len(x.categories.levels),
        limits.LEVELS,
        f"The number of categories in {node.label}",
        f"Leave it out if it is an identifier, or absorb it with fe({node.label}).",
    )
    return len(x.categories.levels)


def _is_coded(node: Node) -> bool:
    return node.is_static and node.outline.categories is not None


def _with_levels(node: Node, levels: dict[str, Categories]) -> Columns:
    """A categorical factor on the levels that the fit knows, or else on its own."""
    x = node.outline
    assert x.categories is not None
    own = x.categories
    if not own.declared:
        # A lagged or an outside series may have levels that only later periods take.
        taken = np.unique(x.values[~np.isnan(x.values)]).astype(int)
        own = replace(own, levels=tuple(own.levels[code] for code in taken))
    known = levels.setdefault(node.label, own)
    codes = recode(x.values[:, 0], x.categories.levels, known.levels, node.label)
    return replace(x, values=codes[:, None], categories=known)


def _code_categories(
    products: Sequence[Product], coded: Mapping[str, Columns], rows: int
) -> dict[Product, Columns]:
    """Let formulaic choose full or reduced contrasts, with ones for the numeric factors."""
    from formulaic import Formula

    if not all(x.categories and x.categories.levels for x in coded.values()):
        raise FormulaError("A categorical term has no values at all. Leave it out.")
    # Numeric terms matter only where they are the margin of an interaction with a category.
    margins = {
        frozenset(p.factors) - set(coded) for p in products if not set(p.factors).isdisjoint(coded)
    }
    products = [p for p in products if frozenset(p.factors) - set(coded) in margins]
    frame: dict[str, Any] = {key: np.ones(rows) for p in products for key in p.factors}
    spelling, context = {key: key for key in frame}, {}
    for key, x in coded.items():
        assert x.categories is not None
        codes = np.nan_to_num(x.values[:, 0]).astype(int)
        frame[key] = pd.Categorical.from_codes(codes, pd.Index(x.categories.levels))
        if x.categories.contrasts is not None and not isinstance(x.categories.contrasts, str):
            context[f"c{key}"] = x.categories.contrasts
            spelling[key] = f"C({key}, c{key})"
    texts = [":".join(spelling[key] for key in p.factors) or "1" for p in products]
    with explained(", ".join(x.names[0] for x in coded.values())):
        formula = Formula(" + ".join(["0", *texts]), _ordering="none")
        matrix = formula.get_model_matrix(pd.DataFrame(frame), context=context, output="numpy")
    names, values = matrix.model_spec.column_names, np.asarray(matrix, dtype=float)
    codings = {}
    for product, places in zip(products, matrix.model_spec.term_indices.values(), strict=True):
        own = [coded[key] for key in product.factors if key in coded]
        if own:
            present = all_present(own)
            info = [column for x in own for column in x.info]
            codings[product] = Columns(
                np.where(present[:, None], values[:, places], np.nan),
                tuple(Column.derived(_relabel(names[i], coded), info) for i in places),
                present,
            )
    return codings


def _relabel(name: str, coded: Mapping[str, Columns]) -> str:
    def label(match: re.Match[str]) -> str:
        key, level = match[1] or match[2], match[3] or ""
        if key not in coded:
            return f"\0{key}\0"
        categories = coded[key].categories
        plain_dummy = level == "[T.True]" and categories and categories.contrasts is None
        return coded[key].names[0] + ("" if plain_dummy else level)

    return re.sub(r"(?:C\((f\d+), cf\d+\)|(f\d+))(\[.*?\](?=:C?\(?f\d|$))?", label, name)
