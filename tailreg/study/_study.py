"""A grid of models, horizons and series, each cell of which gives some numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailreg._support.notices import held, prefix_errors
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats
from tailreg.errors import TailregError
from tailreg.estimation._specification import Specification
from tailreg.results._model import Model
from tailreg.study._model import OpenModel
from tailreg.study._pooling import pooled
from tailreg.study._targets import Targets

# Quick cells travel, and are saved, this many at a time.
TASK_SIZE = 30
# A model that fails on this many of the longest series is refused before the study begins.
_TRIALS = 3
# Series with gaps of their own have factors of their own, which need not all be kept.
_MOST_SHARED_BYTES = 2**28
_STATE_BYTES = 2**13


class Task(NamedTuple):
    """Some series under one model and horizon, all as positions in the study."""

    model: int
    horizon: int
    series: tuple[int, ...]


@dataclass(frozen=True)
class TaskResult:
    """What a task gave."""

    task: Task
    # Series by the study's width; NaN for a cell that failed.
    values: Floats
    # The reason, by series.
    failures: dict[int, str]
    # Each is (series, the warning's class by name, its message).
    notices: list[tuple[int, str, str]]


class Shared(dict[Hashable, Any]):
    """What target-free terms have learned, and about how much has been added to it."""

    added_bytes = 0

    def __setitem__(self, key: Hashable, value: Any) -> None:
        is_path = isinstance(value, dict)
        self.added_bytes += sum(x.nbytes for x in value.values()) if is_path else _STATE_BYTES
        super().__setitem__(key, value)


class Study:
    """It pickles, so that each worker has a copy. Subclasses say what a cell computes."""

    def __init__(self, targets: Targets, models: Sequence[OpenModel], horizons: list[int]) -> None:
        self.targets, self.models, self.horizons = targets, list(models), horizons
        # How many numbers a cell gives.
        self.width = len(targets.calendar)
        # The cells in a task, for each model.
        self.task_sizes = [1] * len(models)
        self._shared = Shared()
        self._learned_ahead: dict[Hashable, Any] = {}

    def cell(self, model: int, horizon: int, series: int) -> Floats:
        raise NotImplementedError

    def check_cell(self, model: int, horizon: int, series: int) -> None:
        """Raise what would stop a cell, as far as that is cheap, and learn what cells share."""
        raise NotImplementedError

    def specification(
        self, model: int, horizon: int, series: int, anonymous: bool = False
    ) -> Specification:
        spec = self.models[model].specification(
            self.targets, series, self.horizons[horizon], anonymous
        )
        spec.design.shared = self._shared
        return spec

    def model(self, model: int, horizon: int, series: int) -> Model:
        first = self.models[model]
        formulas = iter((first, *first.others))
        own = first.model(self.targets, series, self.horizons[horizon]).map(
            lambda spec: pooled(spec, next(formulas), self.targets, series, self._shared)
        )
        for spec in own.specifications:
            spec.design.shared = self._shared
        return own

    def prepare(self, pairs: Sequence[tuple[int, int]], advance: Callable[[int], Any]) -> None:
        """Check each (model, horizon), so that a mistake stops the study before it begins."""
        with held(), one_blas_thread():
            for model, horizon in pairs:
                with prefix_errors(self.models[model].name):
                    self._try(model, horizon)
                advance(1)
        self._learned_ahead = dict(self._shared)
        self._shared = Shared(self._learned_ahead)

    def compute(self, task: Task) -> TaskResult:
        result = TaskResult(task, np.full((len(task.series), self.width), np.nan), {}, [])
        for row, series in enumerate(task.series):
            if self._shared.added_bytes > _MOST_SHARED_BYTES:
                self._shared = Shared(self._learned_ahead)
            try:
                with held() as notices:
                    result.values[row] = self.cell(task.model, task.horizon, series)
            except MemoryError:
                raise  # It says nothing about the cell, so a checkpoint must not record it.
            except Exception as error:
                kind = "" if isinstance(error, TailregError) else f"{type(error).__name__}: "
                result.failures[series] = f"{kind}{error}"
            else:
                result.notices.extend((series, c.__name__, text) for text, c in notices.values())
        return result

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_shared": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _shared=Shared(state["_learned_ahead"]))

    def _try(self, model: int, horizon: int) -> None:
        errors = []
        for series in self.targets.longest_first[:_TRIALS]:
            try:
                return self.check_cell(model, horizon, int(series))
            except TailregError as error:
                errors.append(error)
        raise errors[0]
