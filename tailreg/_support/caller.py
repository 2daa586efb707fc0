"""Find the user's frame on the call stack."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Mapping
from types import FrameType
from typing import Any

_INLINE_SCOPES = {"<listcomp>", "<dictcomp>", "<setcomp>", "<genexpr>", "<lambda>"}
_PASSING_THROUGH = {"tailreg", "contextlib", "functools", "joblib"}


def user_frame() -> tuple[FrameType, int]:
    """The nearest frame outside tailreg, and its stack level as seen from the caller."""
    frame, level = sys._getframe(1), 1  # noqa: SLF001
    while frame.f_back and _package(frame) in _PASSING_THROUGH and not _is_doctest(frame):
        frame, level = frame.f_back, level + 1
    return frame, level


def user_scope() -> Mapping[str, Any]:
    """The names that the user's line can see."""
    frame, _ = user_frame()
    layers = [dict(frame.f_locals)]
    # A comprehension has its own frame, which holds only the outer names that it mentions.
    while frame.f_code.co_name in _INLINE_SCOPES and frame.f_back:
        if frame.f_back.f_globals is not frame.f_globals:
            break  # a lambda that another module calls, as DataFrame.pipe does
        frame = frame.f_back
        layers.append(dict(frame.f_locals))
    return ChainMap(*layers, frame.f_globals)


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


def _is_doctest(frame: FrameType) -> bool:
    return frame.f_code.co_filename.startswith("<doctest")
