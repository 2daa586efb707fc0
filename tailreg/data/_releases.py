"""What was known of a series or a predictor set on each day."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.digest import digest
from tailreg._support.facade import Facade, unwrap
from tailreg._support.types import Days, Floats, Ints, Mask
from tailreg.data._history import NEVER, History
from tailreg.dates._calendar import Calendar
from tailreg.errors import DataError

# A unit (None outside a country panel) and a column.
SeriesKey = tuple[Hashable, str]


@dataclass(frozen=True, eq=False)
class Releases:
    """The vintages of some series, on one index. Arrays are len(index) by len(columns).

    Each unit's series has its own days of publication, and stands unchanged between them.
    """

    histories: Mapping[SeriesKey, History]
    is_set: bool
    # False for data that have only a publication delay.
    is_revised: bool = True

    def __post_init__(self) -> None:
        if not any(history.is_held.any() for history in self.histories.values()):
            raise DataError("The vintages hold no numbers.")
        named = {history.periods.freqstr: key[1] for key, history in self.histories.items()}
        if len(named) > 1:
            kinds = " and ".join(f"{name} has {code}" for code, name in named.items())
            raise DataError(
                f"Vintages that are held together need one frequency, but {kinds}. "
                "Make a Vintages of each."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Releases, (dict(self.histories), self.is_set, self.is_revised)

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for _, column in self.histories))

    @cached_property
    def units(self) -> list[Hashable] | None:
        """Sorted; None outside a country panel."""
        units = list(dict.fromkeys(unit for unit, _ in self.histories))
        return None if units == [None] else pd.Index(units).factorize(sort=True)[1].tolist()

    @cached_property
    def dates(self) -> Days:
        return _frozen(np.unique(np.concatenate([h.days for h in self.histories.values()])))

    @cached_property
    def index(self) -> pd.Index:
        """Periods, or (unit, period): all that any vintage holds and, unless daily, all between."""
        if self.units is None:
            return self._periods[None].rename("period")
        first, *others = self._periods.values()
        units = pd.Index(self.units).repeat([len(each) for each in self._periods.values()])
        return pd.MultiIndex.from_arrays([units, first.append(others)], names=["unit", "period"])

    def values(self, day: np.datetime64 | None = None) -> Floats:
        """The data as they stood at the end of a day, or the latest."""
        return self._gathered(lambda history: history.values(day), np.nan)

    def frame(self, day: np.datetime64 | None = None) -> pd.DataFrame:
        return pd.DataFrame(self.values(day), self.index, self.columns)

    def last_held(self) -> pd.DataFrame:
        """The latest data, and what they have dropped as it last stood."""
        return pd.DataFrame(self._gathered(History.last_held, np.nan), self.index, self.columns)

    @cached_property
    def drops_values(self) -> bool:
        return any(np.isnan(h.values(None)[h.is_held]).any() for h in self.histories.values())

    @cached_property
    def publication_days(self) -> Days:
        """The day on which each value first appeared, if need be by inference; or NaT."""
        if not self.is_revised:
            return self.release_days(1)
        return _frozen(self._gathered(History.publication_days, NEVER))

    def release_days(self, n: int) -> Days:
        """The day of the nth vintage of its series that holds each value, or NaT."""
        if n not in self._release_days:
            days = self._gathered(lambda h: np.append(h.days, NEVER)[h.nth(n)], NEVER)
            self._release_days[n] = _frozen(days)
        return self._release_days[n]

    def release_values(self, n: int) -> Floats:
        """Each value as the nth vintage that holds it has it."""
        return self._gathered(lambda history: history.values_in(history.nth(n)), np.nan)

    def predates(self) -> Mask:
        """Where the first vintage that holds a value is only the oldest at hand, not its first."""
        return self._gathered(History.predates, False) & self.is_revised

    def select(self, columns: list[str], is_set: bool) -> Releases:
        if columns == self.columns and is_set == self.is_set:
            return self
        chosen = {
            key: history
            for column in columns
            for key, history in self.histories.items()
            if key[1] == column
        }
        return Releases(chosen, is_set, self.is_revised)

    def of_unit(self, unit: Hashable) -> Releases | None:
        """One unit's series, as if they had no units; None if it has no values."""
        own: dict[SeriesKey, History] = {
            (None, name): h for (owner, name), h in self.histories.items() if owner == unit
        }
        if not any(history.is_held.any() for history in own.values()):
            return None
        return Releases(own, self.is_set, self.is_revised)

    def fingerprint(self) -> str:
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        series = [(str(unit), name, h.fingerprint()) for (unit, name), h in self.histories.items()]
        return digest(self.is_set, self.is_revised, self.columns, sorted(series))

    @cached_property
    def _release_days(self) -> dict[int, Days]:
        return {}

    @cached_property
    def _periods(self) -> dict[Hashable, pd.PeriodIndex]:
        held: dict[Hashable, list[pd.PeriodIndex]] = {unit: [] for unit in self.units or [None]}
        for (unit, _), history in self.histories.items():
            held[unit].append(history.periods[history.is_held])
        return {unit: _without_gaps(parts) for unit, parts in held.items()}

    @cached_property
    def _places(self) -> list[tuple[History, Ints, int]]:
        """Each history, the rows of the periods that it holds, and its column."""
        sizes = [len(periods) for periods in self._periods.values()]
        tops = dict(zip(self._periods, np.cumsum(sizes) - sizes, strict=True))
        positions = {column: j for j, column in enumerate(self.columns)}
        places = []
        for (unit, column), history in self.histories.items():
            rows = self._periods[unit].asi8.searchsorted(history.periods.asi8[history.is_held])
            places.append((history, tops[unit] + rows, positions[column]))
        return places

    def _gathered(self, read: Callable[[History], Any], missing: Any) -> Any:
        table = np.full((len(self.index), len(self.columns)), missing)
        for history, rows, column in self._places:
            table[rows, column] = read(history)[history.is_held]
        return table


def releases_in(value: Any) -> Releases | None:
    """What a user's Vintages holds; None for any other object."""
    state = unwrap(value) if isinstance(value, Facade) else None
    return state if isinstance(state, Releases) else None


def _without_gaps(parts: list[pd.PeriodIndex]) -> pd.PeriodIndex:
    """A period that was never published keeps its row, so that a difference does not span it."""
    ordinals = np.unique(np.concatenate([part.asi8 for part in parts]))
    periods = pd.PeriodIndex.from_ordinals(ordinals, freq=parts[0].freq)
    if periods.freqstr == "D" or not len(periods):
        return periods
    return Calendar.covering(periods).index


def _frozen(array: Any) -> Any:
    array.flags.writeable = False
    return array
