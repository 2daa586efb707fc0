"""Mathematics between dollar signs, in text for which the user has asked it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from tailreg.errors import ArgumentError

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# Each character's code in LaTeX's mathematics.
SYMBOLS = {
    **{
        chr(ord(first) + i): name if len(name) == 1 else f"\\{name}"
        for first, names in (("α", _GREEK), ("Α", _CAPITALS))
        for i, name in enumerate(names.split())
    },
    **{char: f"^{i}" for i, char in enumerate(_RAISED)},
    **{char: f"_{i}" for i, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{"<": "<", ">": ">", "|": "|", "~": r"\sim", "−": "-", "×": r"\times", "±": r"\pm"},
    **{"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "·": r"\cdot"},
    **{"→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow"},
    **{"∆": r"\Delta", "∑": r"\Sigma", "√": r"\surd", "∂": r"\partial", "°": r"^\circ"},
    **{"ϵ": r"\epsilon", "ϕ": r"\phi", "ℓ": r"\ell", "∈": r"\in", "÷": r"\div", "′": "'"},
}
_CHARACTERS = {
    **{code: char for char, code in reversed(SYMBOLS.items()) if code.startswith("\\")},
    **{r"\le": "≤", r"\ge": "≥", r"\ne": "≠", r"\to": "→", r"\mid": "|", r"\sum": "∑", "-": "−"},
    **{r"\dots": "…", r"\ldots": "…", r"\ast": "*", r"\dagger": "†", r"\prime": "′", "'": "′"},
    **{r"\left": "", r"\right": "", r"\!": "", r"\quad": " ", "~": " ", r"\circ": "°"},
    **{f"\\{char}": " " for char in ",;: "},
    **{f"\\{char}": char for char in "%&#$_{}"},
    **{f"\\{name}": f"{name} " for name in ("log", "ln", "exp", "max", "min", "Pr")},
}
_ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304", "overline": "\u0304"}
_UPRIGHT = (r"\text", r"\textrm", r"\mathrm", r"\operatorname")
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.")


class TextRun(NamedTuple):
    """Characters in one style."""

    text: str
    is_italic: bool = False
    # "^" for a superscript and "_" for a subscript.
    script: str = ""


class Math(str):
    """Text with mathematics. As a string it is the plain spelling, for formats without markup."""

    # Text and LaTeX's mathematics, by turns.
    parts: list[str]
    runs: list[TextRun]


def marked(text: str) -> str:
    r"""Read $...$ as mathematics, and \$ as a dollar sign."""
    parts = re.split(r"(?<!\\)\$", text)
    if len(parts) % 2 == 0 or not all(parts[1::2]) or not all(map(_is_balanced, parts[1::2])):
        raise ArgumentError(
            f"With math=True, {text!r} needs its dollar signs and braces in pairs, as in "
            r"$y_{t-1}$. Write \$ for a dollar."
        )
    parts[::2] = [part.replace(r"\$", "$") for part in parts[::2]]
    if len(parts) == 1:
        return parts[0]
    pieces: list[TextRun] = []
    for i, part in enumerate(parts):
        pieces += _group(_tokens(part)) if i % 2 else [TextRun(part)]
    runs = [
        TextRun("".join(run.text for run in own), *style)
        for style, own in groupby((run for run in pieces if run.text), lambda run: run[1:])
    ]
    math = Math("".join(_spelt(_text(list(own)), s) for s, own in groupby(runs, lambda r: r[2])))
    math.parts, math.runs = parts, runs
    return math


def joined(opening: str, text: str) -> str:
    """Plain words before a text, which keeps its mathematics."""
    if not isinstance(text, Math):
        return f"{opening}{text}"
    math = Math(opening + text)
    math.parts, math.runs = (
        [opening + text.parts[0], *text.parts[1:]],
        [TextRun(opening), *text.runs],
    )
    return math


def runs_of(text: str) -> list[TextRun]:
    return text.runs if isinstance(text, Math) else [TextRun(text)]


def _tokens(code: str) -> Iterator[str]:
    previous = ""
    for token in _TOKEN.findall(code):
        # After the name of a letter or a function, a space only ends the name.
        if token != " " or not _CHARACTERS.get(previous, "").strip().isalpha():
            yield token
        previous = token


def _is_balanced(code: str) -> bool:
    depth = 0
    for token in _TOKEN.findall(code):
        depth += (token == "{") - (token == "}")
        if depth < 0:
            return False
    return depth == 0


def _group(tokens: Iterator[str]) -> list[TextRun]:
    """All up to the closing brace."""
    runs: list[TextRun] = []
    for token in tokens:
        if token == "}":
            break
        runs += _atom(token, tokens)
    return runs


def _atom(token: str, tokens: Iterator[str]) -> list[TextRun]:
    def argument() -> list[TextRun]:
        return _atom(next((t for t in tokens if t != " "), ""), tokens)

    if token == "{":
        return _group(tokens)
    if token in ("^", "_"):
        return [run._replace(script=token) for run in argument()]
    if token in _UPRIGHT:
        return [TextRun(run.text.replace("−", "-"), False, run.script) for run in argument()]
    if token in (r"\mathit", r"\mathbf", r"\mathcal", r"\boldsymbol"):
        return argument()
    if accent := _ACCENTS.get(token[1:].removeprefix("wide")):
        return [run._replace(text=run.text + accent) for run in argument()]
    if token == r"\sqrt":
        return [TextRun("√"), *_enclosed(argument())]
    if token == r"\frac":
        return [*_enclosed(argument()), TextRun("/"), *_enclosed(argument())]
    # A command that is not known here shows as it was typed.
    text = _CHARACTERS.get(token, token)
    return [TextRun(text, len(text) == 1 and text.isalpha() and (text.isascii() or text.islower()))]


def _enclosed(runs: list[TextRun]) -> list[TextRun]:
    return runs if _text(runs).isalnum() else [TextRun("("), *runs, TextRun(")")]


def _text(runs: list[TextRun]) -> str:
    return "".join(run.text for run in runs)


def _spelt(text: str, script: str) -> str:
    if script == "^" and text.isascii() and text.isdigit():
        return "".join(_RAISED[int(digit)] for digit in text)
    if script and not re.fullmatch(r"[\w.*]+", text):
        text = f"({text})"
    return script + unicodedata.normalize("NFC", text)
