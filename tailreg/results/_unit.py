"""One unit of a country panel's fit, seen as the fit of a single series."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from tailreg._support.notices import prefix_errors
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.results._model import Fitted, Response


class UnitFitted(Fitted):
    def __init__(self, whole: Fitted, unit: Hashable) -> None:
        super().__init__(whole.model, whole.n_jobs)
        whole.design.grid.code(unit)
        if unit not in whole.units:
            raise ArgumentError(f"{unit} was left out of the fit, as it has too few complete rows.")
        self.whole, self.unit = whole, unit

    def predict(self, newdata: Any = None) -> pd.DataFrame:
        return self._own(self.whole.predict(newdata))

    def predict_levels(self, tau: Floats) -> pd.DataFrame:
        return self._own(self.whole.predict_levels(tau))

    def forecast(self, at: Any = None, changes: Mapping[str, float] | None = None) -> pd.DataFrame:
        return self._own(self.whole.forecast(self._when(at), changes))

    def response(
        self,
        changes: Mapping[str, float],
        level: float,
        se: str | None,
        base: Fitted,
        unit: Any = None,
        at: Any = None,
    ) -> Response:
        assert isinstance(base, UnitFitted)
        return self.whole.response(changes, level, se, base.whole, self.unit, at)

    def interval(self, index: pd.Index, level: float, se: str | None) -> list[pd.DataFrame]:
        rows = pd.MultiIndex.from_product([[self.unit], index])
        return [self._own(end) for end in self.whole.interval(rows, level, se)]

    def contributions(self, level: float) -> pd.DataFrame:
        return self._own(self.whole.contributions(level))

    def at_horizon(self, horizon: int) -> Fitted:
        return UnitFitted(self.whole.at_horizon(horizon), self.unit)

    def at_levels(self, tau: Floats) -> Fitted:
        whole = self.whole.at_levels(tau)
        return self if whole is self.whole else UnitFitted(whole, self.unit)

    @cached_property
    def origins(self) -> pd.Index:
        return self.predict().dropna().index

    @property
    def units(self) -> list[Hashable]:
        return []

    @property
    def actual(self) -> pd.Series:
        return self._own(self.whole.actual)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        return self._own(self.whole.fittedvalues)

    @property
    def inputs(self) -> tuple[frozenset[str], frozenset[str]]:
        return self.whole.inputs

    @property
    def tuning(self) -> dict[str, Floats]:
        return self.whole.tuning

    def sample_values(self, name: str) -> Floats:
        return self.whole.sample_values(name)

    def uses_later_outcomes(self, at: Any) -> bool:
        return self.whole.uses_later_outcomes(self._when(at))

    def lines(self) -> list[tuple[str, str]]:
        return [*self.whole.lines(), ("Unit", str(self.unit))]

    def warn_if_stale(self, unit: Any = None) -> None:
        self.whole.warn_if_stale(self.unit)

    def origin(self, at: Any, name: str = "at") -> Any:
        with prefix_errors(self.unit):
            return super().origin(at, name)

    def _when(self, at: Any) -> Any:
        origin = self.origin(at)
        return None if at is None and origin == self.whole.origin(None) else origin

    def _own(self, frame: Any) -> Any:
        return frame[frame.index.get_level_values(0) == self.unit].droplevel(0)


def for_unit(fitted: Fitted, unit: Any) -> Fitted:
    """What a user's `unit=` asks for; None is the whole."""
    return fitted if unit is None else UnitFitted(fitted, unit)
