"""A formula's right side in words, for readers who do not write formulas."""

from __future__ import annotations

import re

from tailreg.report._labels import name_of

_PHRASES = {
    "ar": "lags of {}",
    "bound": "{} with its outliers bounded",
    "bs": "a spline in {}",
    "C": "indicators of {}",
    "cr": "a spline in {}",
    "diff": "the change in {}",
    "each": "each of {} in turn",
    "enet": "{} under an elastic net",
    "fe": "{} fixed effects",
    "fill": "{} with gaps filled",
    "growth": "the growth of {}",
    "history": "the past level and volatility of {}",
    "I": "{}",
    "lasso": "{} under a lasso",
    "latest": "the latest releases of {}",
    "log": "the logarithm of {}",
    "midas": "high-frequency lags of {}",
    "offset": "{} with a coefficient of one",
    "pc": "principal components of {}",
    "pqr_factor": "a partial quantile factor of {}",
    "qfactor": "quantile factors of {}",
    "ridge": "{} under a ridge penalty",
    "targeted": "targeted factors of {}",
}


def in_series(words: list[str], most: int | None = None) -> str:
    """Such as "a, b and c", or with `most=1` "a and 2 more"."""
    if most is not None and len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) > 2 and any("," in word for word in words):
        return f"{'; '.join(words[:-1])}; and {words[-1]}"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def predictors(formula: str) -> str:
    """Such as "gdp and 3 principal components of X". A term without a phrase stays as written."""
    location, *scale = map(_terms, _split(_split(formula, "~")[-1], "|"))
    return f"{location}, with a scale that depends on {scale[0]}" if scale else location


def term_in_words(term: str) -> str:
    if len(factors := _split(term, ":")) > 1:
        return " × ".join(map(term_in_words, factors))
    if component := re.fullmatch(r"pc\((.+)\)\[(\d+)\]", term):
        return f"principal component {component[2]} of {name_of(_split(component[1], ',')[0])}"
    call = re.fullmatch(r"(\w+)\((.+)\)", term)
    # A label that was given to the whole term comes first.
    if call is None or (name_of(term) != term and "(" not in name_of(term) and call[1] != "lag"):
        return name_of(term)
    first, *rest = _split(call[2], ",")
    count = rest[0].removeprefix("k=") if rest else ""
    if call[1] == "lag" and (count.isdigit() or not rest):
        return f"lag {count or 1} of {term_in_words(first)}"
    if call[1] == "pc" and (count.isdigit() or not rest):
        many = (
            "the first principal component"
            if count in ("", "1")
            else f"{count} principal components"
        )
        return f"{many} of {term_in_words(first)}"
    if call[1] not in _PHRASES or len(_split(term, "*/-")) > 1:
        return name_of(term)
    settings = f" ({', '.join(rest)})" if rest else ""
    return _PHRASES[call[1]].format(term_in_words(first)) + settings.replace("=", " = ")


def _terms(side: str) -> str:
    words = []
    for term in _split(re.sub(r"\s*-\s*1$", "", side), "+"):
        if len(factors := _split(term, "*")) == 2:
            words += [*map(term_in_words, factors), "their product"]
        elif term not in ("0", "1"):
            words.append("all other columns" if term == "." else term_in_words(term))
    return in_series(words) or "a constant"


def _split(text: str, separators: str) -> list[str]:
    """At the separators that are outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in re.findall(r"`[^`]*`|'[^']*'|\"[^\"]*\"|.", text, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth == 0 and token in tuple(separators):
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]
