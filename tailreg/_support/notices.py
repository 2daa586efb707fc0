"""Warnings that point at the user's line and come once for each cause, and errors in context."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tailreg._support.caller import user_frame
from tailreg.errors import TailregError, TailregWarning

Notices = dict[str, tuple[str, type[TailregWarning]]]

_held: ContextVar[Notices | None] = ContextVar("held_notices", default=None)


def warn(message: str, category: type[TailregWarning], cause: str | None = None) -> None:
    """Warn now, or inside `held()` keep the first message for each `cause`."""
    notices = _held.get()
    if notices is None:
        warnings.warn(message, category, stacklevel=user_frame()[1])
    else:
        notices.setdefault(cause or message, (message, category))


@contextmanager
def held() -> Iterator[Notices]:
    """Collect warnings instead of raising them, so a worker can send them home."""
    notices: Notices = {}
    token = _held.set(notices)
    try:
        yield notices
    finally:
        _held.reset(token)


def release(notices: Notices) -> None:
    """Raise collected warnings."""
    for cause, (message, category) in notices.items():
        warn(message, category, cause)


@contextmanager
def once_each() -> Iterator[None]:
    """Raise each cause's warning once, when the block ends."""
    with held() as notices:
        yield
    release(notices)


@contextmanager
def prefix_errors(name: Hashable) -> Iterator[None]:
    """Say which model an error is about."""
    try:
        yield
    except TailregError as error:
        raise type(error)(f"{name}: {error}") from None
