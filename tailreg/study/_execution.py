"""Run a study: what a checkpoint holds, then the rest, and then the warnings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailreg import errors
from tailreg._support.checks import counted, listing
from tailreg._support.notices import warn
from tailreg._support.parallel import dispatch, progress_bar
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Mask
from tailreg.study._checkpoint import Checkpoint
from tailreg.study._study import TASK_SIZE, Study, Task, TaskResult


class Failure(NamedTuple):
    model: str
    horizon: int
    series: str
    reason: str


class CellResults:
    """All that a study's cells gave, whatever the order in which they came."""

    def __init__(self, study: Study) -> None:
        shape = (len(study.horizons), len(study.targets))
        self._study = study
        # For each model: horizons by series by the study's width.
        self.values: list[Floats] = [np.full((*shape, study.width), np.nan) for _ in study.models]
        self.done: Mask = np.zeros((len(study.models), *shape), dtype=bool)
        self._reasons: dict[tuple[int, int, int], str] = {}
        self._notices: dict[tuple[str, str], set[tuple[int, int, int]]] = {}

    def add(self, result: TaskResult) -> None:
        model, horizon, series = result.task
        self.values[model][horizon, list(series)] = result.values
        self.done[model, horizon, list(series)] = True
        self._reasons.update({(model, horizon, s): why for s, why in result.failures.items()})
        for place, category, message in result.notices:
            self._notices.setdefault((category, message), set()).add((model, horizon, place))

    @property
    def failures(self) -> list[Failure]:
        return [Failure(*self._named(*cell), why) for cell, why in sorted(self._reasons.items())]

    def report(self) -> None:
        """One warning of each class, and one for the cells that failed."""
        notices = sorted(self._notices.items(), key=lambda item: (min(item[1]), item[0]))
        for name in dict.fromkeys(name for (name, _), _ in notices):
            own = [(message, cells) for (kind, message), cells in notices if kind == name]
            cells = sorted(set().union(*(cells for _, cells in own)))
            lead = "" if len(own) == 1 else "In the first: "
            category = getattr(errors, name if name.endswith("Warning") else "", None)
            warn(f"In {self._listed(cells)}. {lead}{own[0][0]}", category or errors.TailregWarning)
        if self._reasons:
            cells = sorted(self._reasons)
            message = f"{self._listed(cells)} failed. The first: {self._reasons[cells[0]]}"
            if len(cells) == self.done.size:
                raise errors.EstimationError(f"All {message}")
            warn(message, errors.FailedCellWarning)

    def _named(self, model: int, horizon: int, series: int) -> tuple[str, int, str]:
        study = self._study
        return study.models[model].name, study.horizons[horizon], study.targets.names[series]

    def _listed(self, cells: Sequence[tuple[int, int, int]]) -> str:
        names = ["{0} for {2} at h={1}".format(*self._named(*cell)) for cell in cells]
        return f"{counted(len(cells), 'cell')} ({listing(names, 4)})"


def execute(
    study: Study, n_jobs: int | None, progress: Any, checkpoint: Checkpoint | None = None
) -> CellResults:
    cells = CellResults(study)
    for result in checkpoint.results() if checkpoint else ():
        cells.add(result)
    pairs = [(int(m), int(h)) for m, h in np.argwhere(~cells.done.all(axis=2))]
    with progress_bar(len(pairs), progress, "preparing", "model") as bar:
        study.prepare(pairs, bar.update)
    if checkpoint:
        checkpoint.begin()
    with progress_bar(int((~cells.done).sum()), progress, "panel", "cell") as bar:
        # The time left comes from the mean rate, as the last few tasks say little.
        bar.smoothing = 0
        tasks = _tasks(study, cells.done)
        for _, result in dispatch(lambda task: study.compute(task), tasks, n_jobs):
            if checkpoint:
                checkpoint.save(result)
            cells.add(result)
            bar.update(len(result.task.series))
    cells.report()
    return cells


def failure_frame(failures: Sequence[Failure]) -> pd.DataFrame:
    return pd.DataFrame(list(failures), columns=list(Failure._fields))


def _tasks(study: Study, done: Mask) -> list[Task]:
    """The cells that are left. Models are shuffled, so that the rate so far foretells the rest."""
    tasks, order = [], stream(0).permutation(len(study.models)).tolist()
    for first in range(0, len(study.targets), TASK_SIZE):
        for model in order:
            for horizon in range(len(study.horizons)):
                left = (first + np.flatnonzero(~done[model, horizon, first:][:TASK_SIZE])).tolist()
                size = study.task_sizes[model]
                for place in range(0, len(left), size):
                    tasks.append(Task(model, horizon, tuple(left[place : place + size])))
    return tasks
