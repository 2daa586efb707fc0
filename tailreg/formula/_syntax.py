"""Formula text: split it, make each factor valid Python, and let formulaic expand the terms."""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser

from tailreg._support import limits
from tailreg.errors import FormulaError

DOT = "_tr_dot_"
SPAN = "_tr_span_"
_QUOTED = "_tr_name_"

_STRING = r"\"(?:\\.|[^\"\\])*\"|'(?:\\.|[^'\\])*'"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])"
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{_STRING}|`[^`]*`|{_NUMBER}|\w+|%in%|\*\*|\s+|.", re.DOTALL)
_OPEN, _CLOSE = "([{", ")]}"
_ALGEBRA = {"+", "-", "*", "/", ":", "**", "^", "%in%", "(", ")"}

_TARGET_NAME = re.compile(r"(.+)_h(\d+)", re.DOTALL)


@dataclass(frozen=True)
class Atom:
    """One factor, as Python source in which odd names are encoded."""

    code: str


@dataclass(frozen=True)
class Parsed:
    """A formula's target, and each part on the right as factors between formula operators."""

    target: str
    parts: tuple[tuple[str | Atom, ...], ...]


def encode_name(name: str) -> str:
    """An identifier for any column name. Python would fold some non-ASCII names together."""
    plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
    return name if plain and not name.startswith("_tr_") else f"{_QUOTED}{name.encode().hex()}_"


def decode_name(identifier: str) -> str:
    if identifier.startswith(_QUOTED):
        return bytes.fromhex(identifier[len(_QUOTED) : -1]).decode()
    return identifier


def quote_name(name: str) -> str:
    """A column name as it must be written in a formula."""
    if name.isidentifier() and not keyword.iskeyword(name):
        return name
    return f"Q({name!r})" if "`" in name else f"`{name}`"


def display(code: str) -> str:
    """Encoded source as a user would write it."""
    code = re.sub(rf"{SPAN}\(([^(),]+), ([^(),]+)\)", r"\1:\2", code).replace(DOT, ".")
    return re.sub(rf"{_QUOTED}[0-9a-f]*_", lambda m: quote_name(decode_name(m[0])), code)


def expression(code: str) -> ast.expr:
    """A fresh syntax tree of a factor."""
    try:
        tree = ast.parse(code.strip(), mode="eval").body
    except (SyntaxError, ValueError) as error:
        reason = getattr(error, "msg", error)
        raise FormulaError(
            f"{display(code).strip()!r} is not a valid expression ({reason}). "
            "Put backticks around a name with spaces or symbols."
        ) from None
    except (RecursionError, MemoryError):
        tree = None
    limits.refuse_beyond(
        1000 if tree is None else _depth(tree),
        4 * limits.FORMULA_DEPTH,
        "The number of nested operations in one term",
        "Compute it as a column first.",
    )
    assert tree is not None
    return tree


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level:
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        depth += 1
    return depth


def split_sides(formula: Any) -> tuple[str, list[str]]:
    """The text on the left of ~, and of each part on its right."""
    if not isinstance(formula, str):
        raise FormulaError(
            f"The formula must be text such as 'y_h4 ~ y + x', not {type(formula).__name__}. "
            "The formula comes first, then the data."
        )
    limits.refuse_beyond(
        len(formula),
        limits.FORMULA_LENGTH,
        "The formula's length in characters",
        "Name a list of columns instead of writing each one.",
    )
    sides = _split(formula, "~")
    if len(sides) != 2:
        raise FormulaError(f"A formula has one ~, as in 'y_h4 ~ y + x'; {formula!r} does not.")
    return sides[0], _split(sides[1], "|")


@lru_cache(maxsize=1024)
def parse(formula: str) -> Parsed:
    left, right = split_sides(formula)
    if not left or not all(right):
        raise FormulaError(
            f"{formula!r} has an empty side. Write the target on the left, and terms or 1 on the "
            "right."
        )
    tokens = _tokens(left)
    if tokens[0] == "{" and tokens[-1] == "}":
        tokens = ["I", "(", *tokens[1:-1], ")"]
    return Parsed(_python(tokens), tuple(tuple(_pieces(_tokens(part))) for part in right))


def spell(pieces: Iterable[str | Atom]) -> str:
    """Formula text from its factors and operators."""
    words = (piece if isinstance(piece, str) else display(piece.code) for piece in pieces)
    return "".join(f" {w} " if w in ("+", "-", "*", "/", "%in%") else w for w in words).strip()


def replace_dots(text: str, replacement: str) -> str:
    """Put text in the place of each `.` that stands as a term."""
    pieces = list(_pieces(_tokens(text)))
    leads_a_sum = pieces[:1] == [Atom(DOT)] and pieces[1:2] in ([], ["+"], ["-"])
    return spell(
        (replacement if leads_a_sum and i == 0 else f"({replacement})") if p == Atom(DOT) else p
        for i, p in enumerate(pieces)
    )


def _tokens(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if not token.isspace()]


def _split(text: str, separator: str) -> list[str]:
    pieces, opened = [""], []
    for token in _TOKEN.findall(text):
        if token in ("`", '"', "'"):
            raise FormulaError(f"A {token} in {text!r} is never closed.")
        if token in _OPEN:
            opened.append(_CLOSE[_OPEN.index(token)])
            limits.refuse_beyond(
                len(opened), limits.FORMULA_DEPTH, "The depth of brackets", "Simplify the formula."
            )
        elif token in _CLOSE and (not opened or opened.pop() != token):
            raise FormulaError(f"A {token} in {text!r} closes no bracket.")
        if token == separator and not opened:
            pieces.append("")
        else:
            pieces[-1] += token
    if opened:
        raise FormulaError(f"{text!r} lacks a closing {opened[-1]}.")
    return [piece.strip() for piece in pieces]


def _pieces(tokens: list[str]) -> Iterator[str | Atom]:
    at, after_value = 0, False
    while at < len(tokens):
        token, end = tokens[at], at + 1
        if re.fullmatch(_NUMBER, token) and "e" in token.lower():
            raise FormulaError(f"Write the number {token} without an exponent, or inside I().")
        if token in _ALGEBRA or re.fullmatch(_NUMBER, token):
            yield token
            at, after_value = end, token == ")" or token not in _ALGEBRA
            continue
        if after_value or not (token in ".{" or token[0] == "`" or re.fullmatch(_NAME, token)):
            raise FormulaError(
                f"The formula cannot have {token!r} where it stands. Join terms with +, put "
                "arithmetic in I(), and put backticks around a name with spaces or symbols."
            )
        if token == "{":
            end = _closing(tokens, at)
            yield Atom(_python(["I", "(", *tokens[at + 1 : end - 1], ")"]))
        else:
            while token != "." and end < len(tokens):
                if tokens[end] in "([":
                    end = _closing(tokens, end)
                elif tokens[end] == "." and end + 1 < len(tokens):
                    end += 2
                elif re.fullmatch(r"\.\d+", tokens[end]):
                    end += 1
                else:
                    break
            yield Atom(_python(tokens[at:end]))
        at, after_value = end, True


def _closing(tokens: list[str], at: int) -> int:
    depth = 0
    for end in range(at, len(tokens)):
        depth += (tokens[end] in _OPEN) - (tokens[end] in _CLOSE)
        if depth == 0:
            break
    return end + 1


def _python(tokens: list[str]) -> str:
    """Rewrite what Python cannot parse: backticks, Q(), a lone `.`, and R's 0:3."""
    out: list[str] = []
    brackets: list[str] = []
    at = 0
    while at < len(tokens):
        token, rest = tokens[at], tokens[at + 1 : at + 4]
        previous = tokens[at - 1] if at else ","
        starts_argument = previous in ("(", ",", "=")
        span = re.match(r"(-? ?\w+) : (-? ?\w+) [,)]", " ".join(tokens[at : at + 6]))
        if span and starts_argument and brackets[-1:] == ["("]:
            out.append(f"{SPAN}({span[1]}, {span[2]})")
            at += span[0].count(" ") - 1
        elif (
            token == "Q" and len(rest) == 3 and re.fullmatch(rf"\(({_STRING}|\d+)\)", "".join(rest))
        ):
            out.append(encode_name(str(ast.literal_eval(expression(rest[1])))))
            at += 3
        elif token[0] == "`":
            out.append(encode_name(token[1:-1]))
        elif token == "^" and re.match(rf"\(?-?{_NUMBER}", "".join(rest)):
            out.append("**")  # R's power; between conditions, ^ stays Python's exclusive or
        elif token == "as" and rest[:2] == [".", "factor"]:
            out.append("as_factor")
            at += 2
        elif token == "." and starts_argument and (not rest or rest[0] in ",)"):
            out.append(DOT)
        elif (
            re.fullmatch(r"\.\d+", token)
            and previous.isidentifier()
            and not keyword.iskeyword(previous)
        ):
            out[-1] = encode_name(previous + token)  # x.1, as R and pandas name a second x
        elif re.fullmatch(_NAME, token) and (not token.isascii() or len(tokens) == 1):
            out.append(encode_name(token))
        else:
            if token in _OPEN:
                brackets.append(token)
            elif token in _CLOSE:
                brackets.pop()
            out.append(token)
        at += 1
    code = " ".join(out)
    code = re.sub(rf"({_STRING})|([<>=!]) (=)|(/) (/)|(<) (<)|(>) (>)", _rejoin, code)
    return ast.unparse(expression(code))


def _rejoin(match: re.Match[str]) -> str:
    """Put back together the two-character operators that the tokeniser split."""
    return "".join(group for group in match.groups() if group)


@dataclass(frozen=True)
class Product:
    """A term: a number times some factors. No factors is the intercept."""

    factors: tuple[str, ...]
    multiple: float = 1.0


@lru_cache(maxsize=1024)
def expand(algebra: str) -> tuple[Product, ...]:
    """The terms of formula algebra over placeholder names."""
    parser = DefaultFormulaParser()
    try:
        if re.search(r"[*^:/%]", algebra):
            limits.refuse_beyond(
                _count_products(parser.get_ast(algebra)),
                limits.TERMS,
                "The number of products that the interactions expand to",
                "Interact fewer columns, or use powers() or gp().",
            )
        terms = parser.get_terms(algebra).root
    except (FormulaicError, StopIteration, TypeError, AttributeError) as error:
        reason = re.sub(r"\bf\d+\b", "a term", str(error).partition("\n")[0])
        raise FormulaError(
            f"The terms on the right cannot be combined as written. {reason} Arithmetic belongs "
            "inside I()."
        ) from None
    products = []
    for term in sorted(terms, key=lambda term: term.degree):
        names = [factor.expr for factor in term.factors]
        multiple = 1.0
        for number in (name for name in names if not name.startswith("f")):
            multiple *= float(number)
        products.append(Product(tuple(n for n in names if n.startswith("f")), multiple))
    return tuple(products)


def _count_products(root: Any) -> float:
    """A bound on the work of expanding. No recursion: a long sum is a deep tree."""
    order = [root]
    counts: dict[int, Any] = {}
    for node in order:
        order.extend(getattr(node, "args", ()))
    for node in reversed(order):
        counts[id(node)] = _count(node, counts) if hasattr(node, "args") else 1.0
    return max(counts.values())


def _count(node: Any, counts: Mapping[int, float]) -> float:
    sizes = [min(counts[id(arg)], 1e18) for arg in node.args]
    symbol = node.operator.symbol
    if symbol in ("**", "^"):
        power = str(getattr(node.args[1], "token", ""))
        exponent = float(power) if power.isdigit() else 1.0
        return max(sizes[0] ** min(exponent, 17.0), exponent)
    if symbol == ":":
        return sizes[0] * sizes[1]
    return sum(sizes) + (sizes[0] * sizes[1] if symbol == "*" else 0)


def split_target_name(name: str) -> tuple[str, int] | None:
    """("y", 4) for "y_h4"."""
    match = _TARGET_NAME.fullmatch(name)
    return (match[1], int(match[2])) if match else None
