"""Checks on arguments, with messages that name the remedy."""

from __future__ import annotations

import difflib
import inspect
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import wraps
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeVar, cast

import numpy as np

from tailreg._support import limits
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError, LimitError

DEFAULT_TAU = (0.05, 0.25, 0.5, 0.75, 0.95)

_OTHERS_ARGUMENTS = {
    **dict.fromkeys(("q", "quantile", "quantiles", "probs", "alpha"), "tau"),
    **dict.fromkeys(("cov_type", "vcov", "vce"), "se"),
    **dict.fromkeys(("id", "entity", "group", "country"), "unit"),
    "h": "horizon",
    "df": "data",
    "random_state": "seed",
}
_Function = TypeVar("_Function", bound=Callable[..., Any])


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


def counted(count: int, noun: str) -> str:
    """Such as "1 origin" or "7 origins"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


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


def _few(values: Iterable[Any], name: str) -> list[Any]:
    """The values as a list, without running through a range that has no end in sight."""
    first = list(islice(values, limits.LAG + 2))
    if len(first) > limits.LAG + 1:
        raise LimitError(f"{name} has too many values; the limit is {limits.LAG:,}. Give fewer.")
    return first


def whole_numbers(values: Any, name: str, least: int | None = 1) -> list[int]:
    """One whole number or several, sorted and without repeats."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    numbers = sorted(
        {whole_number(v, name, least) for v in _few(values if several else [values], name)}
    )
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
        levels = np.round(
            np.array(_few(values, name) if several else values, dtype=float).ravel(), 10
        )
    except LimitError:
        raise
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


def is_upper(tail: Any) -> bool:
    return one_of(tail, ("lower", "upper"), "tail") == "upper"


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def significance(level: Any, name: str) -> float:
    """The size of a test, given as 0.05 or as 0.95."""
    size = positive_number(level, name)
    if size >= 1:
        raise ArgumentError(f"{name} must be a level such as 0.1, not {level!r}.")
    return round(min(size, 1 - size), 10)


def checked_size(mcs: Any) -> float | None:
    """The test size that `mcs=` asks for: True is 0.1, and 0.9 means the same as 0.1."""
    if mcs is None or isinstance(mcs, bool | np.bool_):
        return 0.1 if mcs else None
    return significance(mcs, "mcs")


def by_name(models: Any, argument: str) -> dict[Hashable, Any]:
    """A dict as it is; a list as "Model 1", "Model 2", ..."""
    if isinstance(models, Mapping):
        named = dict(models)
    elif isinstance(models, Iterable) and not isinstance(models, str | set | frozenset):
        named = {f"Model {number}": model for number, model in enumerate(models, 1)}
    else:
        raise ArgumentError(
            f"{argument} must be a dict or a list, such as {{'QR': first, 'PQR': second}}, not "
            f"{type(models).__name__}."
        )
    if not named:
        raise ArgumentError(f"{argument} is empty. Give at least one.")
    if len({str(name) for name in named}) < len(named):
        raise ArgumentError(f"Two names in {argument} read the same: {list(named)}. Rename one.")
    return named


class _UnknownArgumentError(ArgumentError, TypeError):
    """Also a TypeError, as Python's own complaint is."""


def suggests_arguments(function: _Function) -> _Function:
    """Answer a keyword from another package, or a misspelt one, with ours."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        for name in options.keys() - known.keys():
            hint = suggestion(_OTHERS_ARGUMENTS.get(name, name), known)
            raise _UnknownArgumentError(f"{function.__name__} has no argument {name!r}.{hint}")
        return function(*arguments, **options)

    return cast(_Function, checked)
