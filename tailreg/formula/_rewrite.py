"""Edit a formula's text: R's update(), another horizon, another target variable."""

from __future__ import annotations

import ast
from collections.abc import Callable, Container

from tailreg.errors import FormulaError
from tailreg.formula._scope import join_dotted_names
from tailreg.formula._syntax import (
    Atom,
    decode_name,
    display,
    encode_name,
    expression,
    parse,
    replace_dots,
    spell,
    split_sides,
    split_target_name,
)


def updated(old: str, new: str) -> str:
    """`new`, with each `.` standing for the same side of `old`."""
    old_left, old_parts = split_sides(old)
    left, parts = split_sides(new)
    if left in ("", "."):
        left = old_left
    else:
        left = display(_renamed(parse(f"{left} ~ 1").target, lambda name: name, dot=old))
    # A part that the new formula does not mention stays, provided the first refers to the old.
    if len(parts) < len(old_parts) and replace_dots(parts[0], "0") != replace_dots(parts[0], "1"):
        parts = parts + ["."] * (len(old_parts) - len(parts))
    old_parts = old_parts + ["1"] * len(parts)
    right = [replace_dots(part, before) for part, before in zip(parts, old_parts, strict=False)]
    return f"{left} ~ {' | '.join(right)}"


def with_horizon(formula: str, horizon: int, columns: Container[str]) -> str:
    """The formula with its target rebuilt for another horizon."""
    tree = join_dotted_names(expression(parse(formula).target), columns)
    before = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and (split := split_target_name(decode_name(node.id))):
            name = f"{split[0]}_h{horizon}"
            if decode_name(node.id) in columns and name not in columns:
                raise FormulaError(
                    f"The target {decode_name(node.id)!r} is a ready-made column, so horizon "
                    f"{horizon} needs a column {name!r}. Add it, or write ahead({split[0]}, h)."
                )
            node.id = encode_name(name)
            before.add(str(split[1]))
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("ahead", "lead"):
            given = [*node.args[1:2], *(k.value for k in node.keywords if k.arg == "h")]
            before.add(ast.unparse(given[0]) if given else "1")
            node.keywords = [keyword for keyword in node.keywords if keyword.arg != "h"]
            node.args[1:2] = [ast.Constant(horizon)]
    if len(before) > 1:
        raise FormulaError(
            f"The target {split_sides(formula)[0]} mixes horizons, so it cannot be rebuilt for "
            f"horizon {horizon}. Write a formula for each horizon."
        )
    left = ast.unparse(tree)
    if not before and horizon > 0:
        plain = isinstance(tree, ast.Name)
        left = (
            encode_name(f"{decode_name(left)}_h{horizon}") if plain else f"ahead({left}, {horizon})"
        )
    return f"{display(left)} ~ {' | '.join(split_sides(formula)[1])}"


def with_variable(formula: str, old: str, new: str, columns: Container[str] = ()) -> str:
    """The formula with the variable `new` wherever it has `old`, in old_h4 too."""

    def rename(name: str) -> str:
        split = split_target_name(name)
        if name != old and split and split[0] == old:
            return f"{new}_h{split[1]}"
        return new if name == old else name

    parsed = parse(formula)
    parts = [
        spell([p if isinstance(p, str) else Atom(_renamed(p.code, rename, columns)) for p in part])
        for part in parsed.parts
    ]
    return f"{display(_renamed(parsed.target, rename, columns))} ~ {' | '.join(parts)}"


def _renamed(
    code: str, rename: Callable[[str], str], columns: Container[str] = (), dot: str | None = None
) -> str:
    tree = join_dotted_names(expression(code), columns)
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and id(node) not in called:
            if display(node.id) == ".":
                node.id = parse(dot).target if dot else node.id
            else:
                node.id = encode_name(rename(decode_name(node.id)))
    return ast.unparse(tree)
