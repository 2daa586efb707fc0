"""Linear restrictions on coefficients, read from text such as "nfci[0.05] = nfci[0.5]"."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from tailreg._support.checks import listing, suggestion
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.results._coefficients import Coefficients

_PLACEHOLDER = re.compile(r"_term(\d+)_")


@dataclass(frozen=True)
class Restriction:
    """`weights` times the coefficients, ordered as `values.ravel()`, equals `value`."""

    text: str
    weights: Floats
    value: float


def read_restrictions(hypothesis: Any, coefficients: Coefficients) -> list[Restriction]:
    texts = [hypothesis] if isinstance(hypothesis, str) else hypothesis
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ArgumentError(
            'wald takes text such as "nfci[0.05] = nfci[0.5]", or a list of such texts.'
        )
    reader = _Reader(coefficients)
    found = [restriction for text in texts for restriction in reader.restrictions(text)]
    if not found:
        raise ArgumentError('wald has nothing to test. Give a hypothesis such as "nfci = 0".')
    return found


class _Reader:
    """A side of an equation is a vector: a weight for each coefficient, then a constant."""

    def __init__(self, coefficients: Coefficients) -> None:
        self.has_parts, self.tau = coefficients.parts is not None, coefficients.tau.tolist()
        self.labels = list(
            coefficients.labels if self.has_parts else product(coefficients.terms, self.tau)
        )
        self.terms = sorted(set(coefficients.terms), key=len, reverse=True)
        # Names are found however they are spaced or quoted, and before Python sees their brackets.
        spelled = "|".join(f"({_pattern(term)})" for term in self.terms)
        self.names = re.compile(rf"(?<![\w.\[])`?(?:{spelled})`?(?![\w.(])")

    def restrictions(self, text: str) -> Iterator[Restriction]:
        coded = self.names.sub(lambda found: f"_term{(found.lastindex or 1) - 1}_", text)
        for equation in filter(str.strip, re.split(r"[,;\n]", coded)):
            sides = re.split(r"==?", equation)
            for left, right in pairwise(sides if len(sides) > 1 else [*sides, "0"]):
                yield from self._equation(left.strip(), right.strip(), text)

    def _equation(self, left: str, right: str, text: str) -> Iterator[Restriction]:
        """One restriction; or one at each quantile, if a term names none."""
        try:
            trees = [ast.parse(side, mode="eval").body for side in (left, right)]
        except (SyntaxError, ValueError):
            raise _unreadable(text) from None
        is_open = re.search(r"_term\d+_(?!\s*\[)", f"{left} {right}") and not self.has_parts
        written = _PLACEHOLDER.sub(lambda found: self.terms[int(found[1])], f"{left} = {right}")
        for level in self.tau if is_open else [None]:
            first, second = (self._vector(tree, level, text) for tree in trees)
            gap = first - second
            if gap[:-1].any():
                where = "" if level is None or len(self.tau) == 1 else f" at tau {level:g}"
                yield Restriction(written + where, gap[:-1], -gap[-1])
            elif gap[-1] or not is_open or len(self.tau) == 1:
                raise ArgumentError(f"{written!r} restricts no coefficient. Name one or more.")

    def _vector(self, node: ast.expr, level: float | None, text: str) -> Floats:
        vector = np.zeros(len(self.labels) + 1)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            vector[-1] = node.value
        elif isinstance(node, ast.Name):
            vector[self._place(node, level)] = 1
        elif isinstance(node, ast.Subscript):
            vector[self._place(node.value, ast.unparse(node.slice).strip("'\""))] = 1
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            sign = -1 if isinstance(node.op, ast.USub) else 1
            vector = sign * self._vector(node.operand, level, text)
        elif isinstance(node, ast.BinOp):
            left, right = (self._vector(side, level, text) for side in (node.left, node.right))
            vector = _combined(left, node.op, right, text)
        elif isinstance(node, ast.Call):
            raise self._unknown(node)
        else:
            raise _unreadable(text)
        return vector

    def _place(self, node: ast.expr, within: Any) -> int:
        """Of a term at a quantile, or in a part."""
        found = _PLACEHOLDER.fullmatch(ast.unparse(node))
        if found is None:
            raise self._unknown(node)
        term = self.terms[int(found[1])]
        if self.has_parts:
            parts = [part for part, name in self.labels if name == term]
            if within in parts or (within is None and len(parts) == 1):
                return self.labels.index((within or parts[0], term))
            choices = " or ".join(f"{term}[{part}]" for part in parts)
            raise ArgumentError(f"This model has coefficients by equation. Write {choices}.")
        try:
            return self.labels.index((term, float(within)))
        except ValueError:
            raise ArgumentError(
                f"{term}[{within}] names no fitted quantile; there are {listing(self.tau, 9)}."
            ) from None

    def _unknown(self, node: ast.expr) -> ArgumentError:
        name = _PLACEHOLDER.sub(lambda found: self.terms[int(found[1])], ast.unparse(node))
        hint = suggestion(name, self.terms) or f" Its terms are {listing(sorted(self.terms))}."
        return ArgumentError(f"The fit has no term {name!r}.{hint}")


def _combined(left: Floats, operator: ast.operator, right: Floats, text: str) -> Floats:
    if isinstance(operator, ast.Add | ast.Sub):
        return left + right if isinstance(operator, ast.Add) else left - right
    if isinstance(operator, ast.Mult) and not (left[:-1].any() and right[:-1].any()):
        return left * right[-1] if left[:-1].any() else right * left[-1]
    if isinstance(operator, ast.Div) and not right[:-1].any() and right[-1]:
        return left / right[-1]
    raise _unreadable(text)


def _pattern(term: str) -> str:
    tokens = re.findall(r"\w+|\S", term)
    return r"\s*".join("['\"]" if token in "'\"" else re.escape(token) for token in tokens)


def _unreadable(text: str) -> ArgumentError:
    return ArgumentError(
        f"{text!r} is not a linear restriction. Write sums of terms times numbers on each side of "
        '=, as in "gdp[0.05] + 2 * nfci[0.05] = 1", with commas between restrictions.'
    )
