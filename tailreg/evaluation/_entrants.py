"""The models that a user hands over, by name."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from tailreg.errors import ArgumentError, TailregError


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


@contextmanager
def blaming(name: Hashable) -> Iterator[None]:
    """Say which model an error is about."""
    try:
        yield
    except TailregError as error:
        raise type(error)(f"{name}: {error}") from None
