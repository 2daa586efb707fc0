"""Write a formula for every small set of factors."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from tailreg._support import limits
from tailreg._support.checks import whole_numbers
from tailreg.errors import ArgumentError
from tailreg.formula._syntax import parse, quote_name

_MOST_FORMULAS = 100_000
# A slot that is a whole term of a sum needs no brackets around the factors.
_IN_A_SUM = re.compile(r"(?<=[~+|])(\s*)\{\}(?=\s*(?:[+|-]|$))")


def factor_formulas(
    template: str, factors: Any, sizes: Any = (1, 2, 3), *, name: str = "{}"
) -> dict[str, str]:
    """Formulas for all one-, two- and three-factor models.

    Parameters
    ----------
    template : str
        A formula with ``{}`` wherever the sum of the factors goes, as in ``"y_h1 ~ y + {} | {}"``.
    factors : list, dict or DataFrame
        Terms as a formula would have them; a dict of such terms by name; or a DataFrame, or its
        ``.columns``, whose names are quoted where they need it.
    sizes : int or list of int
        The numbers of factors in a model.
    name : str
        The models' names, with ``{}`` for those of their factors.

    Returns
    -------
    dict
        Formulas by name, the smallest models first.

    Examples
    --------
    >>> tr.factor_formulas("gdp_h1 ~ gdp + {}", {"S": "spread", "PC": "pc(X)"}, name="QR {}")
    {'QR S': 'gdp_h1 ~ gdp + spread', 'QR PC': 'gdp_h1 ~ gdp + pc(X)',
     'QR S + PC': 'gdp_h1 ~ gdp + spread + pc(X)'}
    """
    for argument, text, example in (
        ("template", template, "y_h1 ~ y + {}"),
        ("name", name, "QR {}"),
    ):
        if not isinstance(text, str) or "{}" not in text:
            raise ArgumentError(f"{argument} must have {{}} for the factors, as in {example!r}.")
    terms, counts = _terms(factors), whole_numbers(sizes, "sizes")
    total = sum(math.comb(len(terms), count) for count in counts)
    if total == 0:
        raise ArgumentError(f"{len(terms)} factors make no model of {counts[0]}. Give more.")
    limits.refuse_beyond(total, _MOST_FORMULAS, "The number of formulas", "Use fewer factors.")
    slotted = _IN_A_SUM.sub("\\1\0", template)

    def filled(chosen: Iterable[str]) -> str:
        right = " + ".join(terms[factor] for factor in chosen)
        return slotted.replace("{}", "(\0)").replace("\0", right)

    for factor in terms:
        parse(filled([factor]))
    sets = (chosen for count in counts for chosen in combinations(terms, count))
    formulas = {name.replace("{}", " + ".join(chosen)): filled(chosen) for chosen in sets}
    if len(formulas) < total:
        raise ArgumentError("Two models would have the same name. Rename the factors with a dict.")
    return formulas


def _terms(factors: Any) -> dict[str, str]:
    if isinstance(factors, pd.DataFrame | pd.Index):
        names = factors.columns if isinstance(factors, pd.DataFrame) else factors
        return {str(name): quote_name(str(name)) for name in names}
    if isinstance(factors, Iterable) and not isinstance(factors, str | set | frozenset):
        pairs = list(factors.items() if isinstance(factors, Mapping) else ((x, x) for x in factors))
        if all(isinstance(term, str) for _, term in pairs):
            return {str(name): term for name, term in pairs}
    raise ArgumentError(
        "factors must be a list of terms such as ['nfci', 'pc(X)'], a dict of them, or a DataFrame."
    )
