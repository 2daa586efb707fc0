"""Checks on arguments, with messages that name the remedy."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from tailreg._support.types import Floats
from tailreg.errors import ArgumentError

DEFAULT_TAU = (0.05, 0.25, 0.5, 0.75, 0.95)


def suggestion(name: object, options: Iterable[object]) -> str:
    """A sentence that offers the nearest option, or nothing."""
    folded = {str(option).lower(): str(option) for option in options}
    nearest = difflib.get_close_matches(str(name).lower(), folded, n=1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[object], most: int = 6) -> str:
    """The first few names, and a count of the rest."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def one_of(value: Any, options: Iterable[str], name: str) -> str:
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    raise ArgumentError(
        f"{name}={value!r} is not known.{suggestion(value, options)} "
        f"The choices are {', '.join(map(repr, options))}."
    )


def whole_number(value: Any, name: str, least: int | None = 1) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or (least is not None and int(value) < least):
        bound = "" if least is None else f" of at least {least}"
        raise ArgumentError(f"{name} must be a whole number{bound}, not {value!r}.")
    return int(value)


def whole_numbers(values: Any, name: str, least: int | None = 1) -> list[int]:
    """One whole number or several, sorted and without repeats."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    numbers = sorted({whole_number(v, name, least) for v in (values if several else [values])})
    if not numbers:
        raise ArgumentError(f"{name} is empty. Give at least one whole number.")
    return numbers


def positive_number(value: Any, name: str, zero_allowed: bool = False) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not math.isfinite(number) or number < 0 or (number == 0 and not zero_allowed):
        kind = "zero or a positive number" if zero_allowed else "a positive number"
        raise ArgumentError(f"{name} must be {kind}, not {value!r}.")
    return number


def probabilities(values: Any, name: str = "tau") -> Floats:
    """Levels strictly between 0 and 1, rounded to ten digits, in the order given."""
    try:
        several = isinstance(values, Iterable) and not isinstance(values, str | np.ndarray)
        levels = np.round(np.array(list(values) if several else values, dtype=float).ravel(), 10)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be numbers between 0 and 1, not {values!r}.") from None
    if levels.size == 0:
        raise ArgumentError(f"{name} is empty. Give at least one level, such as 0.05.")
    for level in levels[~((levels > 0) & (levels < 1))]:
        hint = f" Did you mean {level / 100:g}?" if 1 < level < 100 else ""
        raise ArgumentError(f"{name} must lie strictly between 0 and 1, not {level:g}.{hint}")
    return levels


def probability(value: Any, name: str) -> float:
    levels = probabilities(value, name)
    if len(levels) != 1:
        raise ArgumentError(f"{name} must be one number here, not {value!r}. Call once for each.")
    return float(levels[0])


def quantile_levels(tau: Any) -> Floats:
    """Valid quantile levels, sorted and without repeats."""
    return np.unique(probabilities(tau))
