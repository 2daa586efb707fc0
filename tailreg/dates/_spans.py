"""Spans of dates, as users write them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.types import Ints, Mask
from tailreg.dates._calendar import Calendar
from tailreg.errors import ArgumentError


@dataclass(frozen=True)
class Span:
    """From one date to another, both included. None leaves that side open."""

    start: Any
    end: Any

    @classmethod
    def of(cls, start: Any, end: Any = None) -> Span:
        """As a result's methods take it: with no `end`, the period `start` alone."""
        return cls(start, start if end is None else end)

    def on(self, calendar: Calendar) -> tuple[float, float]:
        """The first and the last place, which may lie off the calendar."""
        first = -math.inf if self.start is None else calendar.locate(self.start, "start")
        last = math.inf if self.end is None else calendar.locate(self.end, "end", "end")
        if first > last:
            raise ArgumentError(f"start={self.start!r} is after end={self.end!r}. Swap them.")
        return first, last

    def meets(self, calendar: Calendar, firsts: Ints, lasts: Ints) -> Mask:
        """Whether each run of periods, given by its first and last place, has one in the span."""
        first, last = self.on(calendar)
        return np.asarray((lasts >= first) & (firsts <= last))

    def __str__(self) -> str:
        if self.start is None or self.end is None:
            return f"up to {self.end}" if self.start is None else f"from {self.start}"
        return " to ".join(dict.fromkeys(map(str, (self.start, self.end))))


def as_spans(given: Any, calendar: Calendar, name: str) -> tuple[Span, ...]:
    """From a date, a pair of dates, a slice, or a list of those."""
    if given is None:
        return ()
    items = list(given) if isinstance(given, list | tuple) else [given]
    if len(items) == 2 and not any(isinstance(item, list | tuple | slice) for item in items):
        if isinstance(given, list):
            raise ArgumentError(
                f"{name}={given!r} could be a span or two dates. Write {tuple(given)!r} for the "
                f"span, or {[(item, item) for item in items]!r} for the two dates."
            )
        items = [given]
    spans = tuple(_span(item, name) for item in items)
    for span in spans:
        try:
            span.on(calendar)
        except ArgumentError as error:
            raise ArgumentError(f"In {name}=, {error}") from None
    return spans


def _span(item: Any, name: str) -> Span:
    ends = (item, item)
    if isinstance(item, slice) and item.step is None:
        ends = (item.start, item.stop)
    elif isinstance(item, list | tuple):
        ends = tuple(item)
    if len(ends) != 2 or any(np.ndim(end) for end in ends) or all(end is None for end in ends):
        raise ArgumentError(
            f"{name} must be a span such as ('2020Q1', '2020Q4'), or a list of spans."
        )
    return Span(*ends)
