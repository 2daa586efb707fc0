"""Tracebacks without tailreg's own frames.

Only the display is shortened. The error keeps all its frames for debuggers, loggers and tests.
"""

from __future__ import annotations

import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from types import TracebackType
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_STANDARD_LIBRARY = Path(os.__file__).parent


def install_hooks() -> None:
    """Take over the display of uncaught errors, unless the program has a hook of its own."""
    if sys.excepthook is sys.__excepthook__:
        sys.excepthook = _show
    if threading.excepthook is threading.__excepthook__:
        threading.excepthook = _show_in_thread


def _show(kind: type[BaseException], error: BaseException, frames: TracebackType | None) -> None:
    with _shortened(error):
        sys.__excepthook__(kind, error, error.__traceback__ or frames)


def _show_in_thread(raised: Any) -> None:
    kind, error, _, thread = raised
    with _shortened(error):
        threading.__excepthook__(type(raised)((kind, error, error.__traceback__, thread)))


def lines_for_ipython(error: BaseException) -> list[str]:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    render = shell.InteractiveTB.structured_traceback if shell else traceback.format_exception
    with _shortened(error):
        return render(type(error), error, error.__traceback__)


@contextmanager
def _shortened(error: BaseException) -> Iterator[None]:
    """For the block, shorten each tailreg error in the chain, and what it was raised from."""
    chain = _chain(error)
    before = [(e.__traceback__, e.__cause__, e.__context__, e.__suppress_context__) for e in chain]
    try:
        for place, link in enumerate(chain):
            if _is_to_shorten(link):
                _shorten(link, chain[place + 1 :])
        yield
    finally:
        for e, parts in zip(chain, before, strict=True):
            e.__traceback__, e.__cause__, e.__context__, e.__suppress_context__ = parts


def _chain(error: BaseException | None) -> list[BaseException]:
    """The error and those that led to it, also the ones that `from None` hides."""
    chain: list[BaseException] = []
    while error is not None and not any(error is link for link in chain):
        chain.append(error)
        error = error.__context__ if error.__cause__ is None else error.__cause__
    return chain


def _is_to_shorten(error: BaseException) -> bool:
    asked = os.environ.get("TAILREG_FULL_TRACEBACK", "") not in ("", "0")
    if asked or getattr(error, "full_traceback", True):
        return False
    return any(_is_ours(_file(entry)) for entry in _entries(error))


def _shorten(error: BaseException, earlier: list[BaseException]) -> None:
    entries = _entries(error)
    outer = list(takewhile(lambda entry: not _is_ours(_file(entry)), entries))
    called_back = [entry for entry in entries[len(outer) :] if _is_users(_file(entry))]
    # Such as the frame of functools that stands between the user's line and a cached property.
    while outer and _is_standard(_file(outer[-1])):
        outer.pop()
    error.__traceback__ = _linked(outer + called_back)

    reason = next(filter(_ran_users_code, earlier), None)
    error.__suppress_context__ = True
    if reason is not None and reason is error.__context__ and error.__cause__ is None:
        error.__suppress_context__ = False
    else:
        error.__cause__ = reason
    if reason is not None and not _is_to_shorten(reason):
        reason.__traceback__ = _linked(_after_ours(_entries(reason)))


def _ran_users_code(error: BaseException) -> bool:
    """Whether it passed through the user's files, or came from a package that a formula called."""
    if type(error).__name__ == "_RemoteTraceback":  # a worker's traceback, which comes as text
        return any(map(_is_users, re.findall(r'File "(.+)", line \d', str(error))))
    files = [_file(entry) for entry in _entries(error)]
    return any(map(_is_users, files)) or "<formula>" in files[:-1]


def _after_ours(entries: list[TracebackType]) -> list[TracebackType]:
    """From the first frame that is the user's, or that a formula called."""
    for place, entry in enumerate(entries):
        if _is_users(_file(entry)) or (place and _file(entries[place - 1]) == "<formula>"):
            return entries[place:]
    return entries


def _entries(error: BaseException) -> list[TracebackType]:
    entries, entry = [], error.__traceback__
    while entry is not None:
        entries.append(entry)
        entry = entry.tb_next
    return entries


def _linked(entries: list[TracebackType]) -> TracebackType | None:
    first = None
    for entry in reversed(entries):
        first = TracebackType(first, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return first


def _file(entry: TracebackType) -> str:
    """A frame's file. Code that was generated, as a dataclass's is, counts as its module's."""
    name = entry.tb_frame.f_code.co_filename
    # Compiled extensions name their sources by relative paths, too.
    if name != "<formula>" and not os.path.isabs(name):
        return str(entry.tb_frame.f_globals.get("__file__") or name)
    return name


def _is_ours(file: str) -> bool:
    return file == "<formula>" or Path(file).is_relative_to(_PACKAGE)


def _is_installed(file: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def _is_standard(file: str) -> bool:
    return Path(file).is_relative_to(_STANDARD_LIBRARY) and not _is_installed(file)


def _is_users(file: str) -> bool:
    return not (_is_ours(file) or _is_installed(file) or _is_standard(file))
