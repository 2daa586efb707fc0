"""Any text as LaTeX that pdflatex sets with no package and in any font encoding."""

from __future__ import annotations

import re
import unicodedata

from tailreg.report.formats._layout import plain

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_MATH = {
    **{
        chr(ord(first) + i): name if len(name) == 1 else f"\\{name}"
        for first, names in (("α", _GREEK), ("Α", _CAPITALS))
        for i, name in enumerate(names.split())
    },
    **{char: f"^{i}" for i, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{char: f"_{i}" for i, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{"<": "<", ">": ">", "|": "|", "~": r"\sim", "−": "-", "×": r"\times", "±": r"\pm"},
    **{"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "·": r"\cdot"},
    **{"→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow"},
    **{"∆": r"\Delta", "∑": r"\Sigma", "√": r"\surd", "∂": r"\partial", "°": r"^\circ"},
    **{"ϵ": r"\epsilon", "ϕ": r"\phi", "ℓ": r"\ell", "∈": r"\in", "÷": r"\div", "′": "'"},
}
_COMMANDS = {
    **{"\\": "textbackslash", "^": "textasciicircum", "`": "textasciigrave", "…": "dots"},
    **{"†": "dag", "‡": "ddag", "§": "S", "¶": "P", "•": "textbullet", "‰": "textperthousand"},
    **{"£": "pounds", "€": "texteuro", "¥": "textyen", "©": "copyright", "®": "textregistered"},
    **{"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l"},
    **{"Ł": "L", "ı": "i", "–": "textendash", "—": "textemdash"},
}
_REPLACEMENTS = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"\\{name}{{}}" for char, name in _COMMANDS.items()},
    # The inner braces keep a relation from being spaced as one.
    **{char: f"${{{code}}}$" for char, code in _MATH.items()},
    # After \\ or a rule, a bare [ or * would be read as its argument.
    **{"[": "{[}", "]": "{]}", "*": "{*}", '"': r"\texttt{\char34}"},
    **{"‘": "`", "’": "'", "“": "``", "”": "''"},
}
_ACCENTS = {
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"},
    **{"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c"},
}


def escape(text: object) -> str:
    letters: list[str] = []
    for char in plain(text):
        # Decomposing parts a letter from its accent, and turns µ into μ.
        for part in char if char in _REPLACEMENTS else unicodedata.normalize("NFKD", char):
            if not unicodedata.combining(part):
                letters.append(_letter(part))
            elif letters and part in _ACCENTS and "$" not in letters[-1]:
                letters[-1] = f"\\{_ACCENTS[part]}{{{letters[-1]}}}"
    # Two hyphens would join into a dash, and a leading ( would be a rule's trimming option.
    return re.sub(r"^\(", "{(}", re.sub(r"-(?=-)", "-{}", "".join(letters)))


def _letter(char: str) -> str:
    if char in _REPLACEMENTS:
        return _REPLACEMENTS[char]
    if char.isascii():
        return char
    # pdflatex stops at a script it has no font for, so it gets the code; other engines the letter.
    code = f"{ord(char):04X}"
    return f'\\ifdefined\\Uchar\\Uchar"{code} \\else{{[U+{code}]}}\\fi{{}}'
