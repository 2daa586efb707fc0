"""A formula's right side in words, for readers who do not write formulas."""

from __future__ import annotations

import re
from collections.abc import Iterable

from tailreg.report._labels import name_of

_PHRASES = {
    "abs": "the absolute value of {}",
    "almon": "an Almon polynomial in {}",
    "ar": "lags of {}",
    "bound": "{} with its outliers bounded",
    "bs": "a spline in {}",
    "C": "indicators of {}",
    "cc": "a cyclic spline in {}",
    "center": "{} less its mean",
    "cr": "a spline in {}",
    "cs": "a spline in {}",
    "diff": "the change in {}",
    "each": "each of {} in turn",
    "enet": "{} under an elastic net",
    "ewclip": "{} with its outliers bounded",
    "ewmean": "the moving mean of {}",
    "ewvol": "the moving volatility of {}",
    "exp": "the exponential of {}",
    "fe": "{} fixed effects",
    "fill": "{} with gaps filled",
    "gp": "a Gaussian process in {}",
    "growth": "the growth of {}",
    "history": "past {} with its volatility",
    "I": "{}",
    "lasso": "{} under a lasso",
    "latest": "the latest releases of {}",
    "learn_from": "patterns learned from {}",
    "log": "the logarithm of {}",
    "midas": "high-frequency lags of {}",
    "offset": "{} with a coefficient of one",
    "pc": "principal components of {}",
    "poly": "a polynomial in {}",
    "powers": "powers of {}",
    "pqr_factor": "a partial quantile factor of {}",
    "qfactor": "quantile factors of {}",
    "ridge": "{} under a ridge penalty",
    "rollmean": "the rolling mean of {}",
    "scale": "standardised {}",
    "splines": "splines in {}",
    "sqrt": "the square root of {}",
    "standardize": "standardised {}",
    "targeted": "targeted factors of {}",
    "te": "the product of {}",
    "tvp": "{} with drifting slopes",
}
# What follows the phrase, if the first setting is a number.
_COUNTS = {
    **dict.fromkeys(["diff", "growth", "rollmean"], " over {} periods"),
    **dict.fromkeys(["ewclip", "ewmean", "ewvol"], " (half-life {})"),
    **dict.fromkeys(["almon", "poly", "powers"], " of degree {}"),
    "ar": " up to {}",
    "bound": " at {} interquartile ranges",
}
_SUMMARIES = {
    "change": "change in",
    "growth": "growth of",
    "max": "peak of",
    "mean": "mean of",
    "min": "low of",
    "sum": "sum of",
}
_COUNT = re.compile(r"(?:(?:k|halflife|degree|max|iqr) ?= ?)?(\d[\d.]*)")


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
    call = re.fullmatch(r"(?:np\.)?(\w+)\((.+)\)", term)
    if call is None or len(_split(term, "+*/-")) > 1:
        return name_of(term)
    # A label that was given to the whole term comes first.
    if name_of(term) != term and "(" not in name_of(term) and call[1] != "lag":
        return name_of(term)
    return _call_in_words(call[1], *_split(call[2], ",")) or name_of(term)


def in_words(terms: Iterable[str]) -> dict[str, str]:
    """Labels for the terms that would otherwise show as code."""
    phrases = {term: term_in_words(term) for term in terms if "(" in name_of(term)}
    return {
        term: re.sub("^(the|an?) ", "", words)
        for term, words in phrases.items()
        if words != name_of(term)
    }


def _call_in_words(function: str, first: str, *rest: str) -> str | None:
    # Further series follow the first; settings are numbers, text in quotes or keywords.
    more = [x for x in rest if function != "C" and re.match(r"[^\W\d][\w.]*(\(|$)|`", x)]
    settings = [x for x in rest if x not in more]
    series = in_series([term_in_words(x) for x in (first, *more)])
    found = _COUNT.fullmatch(settings[0]) if settings else None
    count = found[1] if found else None if settings else "1"
    if function == "lag" and count:
        return f"lag {count} of {series}"
    if function == "lag" and settings and (span := re.fullmatch(r"(\d+):(\d+)", settings[0])):
        return f"lags {span[1]} to {span[2]} of {series}"
    if function == "pc" and count:
        many = "the first principal component" if count == "1" else f"{count} principal components"
        return f"{many} of {series}"
    if function == "ahead" and found and len(settings) < 3:
        how = settings[1].split("=")[-1].strip(" '\"") if settings[1:] else "mean"
        return f"the {count}-period {_SUMMARIES[how]} {series}" if how in _SUMMARIES else None
    if function not in _PHRASES:
        return None
    words = _PHRASES[function].format(series)
    if found and function in _COUNTS:
        words += _COUNTS[function].format(count)
        settings = settings[1:]
    if settings and function != "history":
        words += f" ({', '.join(settings)})".replace("=", " = ")
    return words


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
