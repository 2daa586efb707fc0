"""Any text as LaTeX that pdflatex sets with no package and in any font encoding."""

from __future__ import annotations

import re
import unicodedata

from tailreg.report._math import SYMBOLS, Math
from tailreg.report.formats._layout import plain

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
    **{char: f"${{{code}}}$" for char, code in SYMBOLS.items()},
    # After \\ or a rule, a bare [ or * would be read as its argument.
    **{"[": "{[}", "]": "{]}", "*": "{*}", '"': r"\texttt{\char34}"},
    **{"‘": "`", "’": "'", "“": "``", "”": "''"},
}
_ACCENTS = {
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"},
    **{"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c"},
}


def escape(text: object) -> str:
    if isinstance(text, Math):
        return "".join(_math(x) if i % 2 else escape(x) for i, x in enumerate(text.parts))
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


def _math(code: str) -> str:
    """The user's own LaTeX, except for what would end the line or the cell, or stop pdflatex."""

    def safe(match: re.Match[str]) -> str:
        char = match[0]
        return f"\\{char}" if char.isascii() else rf"\mbox{{{escape(char)}}}"

    return "$" + re.sub(r"(?<!\\)[%&#]|[^ -~]", safe, code) + "$"


def _letter(char: str) -> str:
    if char in _REPLACEMENTS:
        return _REPLACEMENTS[char]
    if char.isascii():
        return char
    # pdflatex stops at a script it has no font for, so it gets the code; other engines the letter.
    code = f"{ord(char):04X}"
    return f'\\ifdefined\\Uchar\\Uchar"{code} \\else{{[U+{code}]}}\\fi{{}}'
