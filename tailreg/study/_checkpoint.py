"""A folder of finished tasks, from which an interrupted study resumes."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.digest import digest
from tailreg.errors import ArgumentError, StorageError
from tailreg.io import _storage
from tailreg.study._fingerprint import of_dataset, of_value
from tailreg.study._study import Study, Task, TaskResult

_MANIFEST = "study.tailreg"
_REMEDY = "Choose another folder, or delete this one to start again."


class Checkpoint:
    def __init__(self, folder: Any, study: Study, settings: Mapping[str, Any]) -> None:
        """Open the folder, or refuse it if it was made for other work."""
        if not isinstance(folder, str | os.PathLike):
            raise ArgumentError(f"checkpoint must be a folder's name, not {folder!r}.")
        self.folder, self._study = Path(folder).expanduser(), study
        if self.folder.exists() and not self.folder.is_dir():
            raise StorageError(f"The checkpoint {folder} is a file. Name a folder.")
        self._work = _described(study, settings)
        self._stamp = digest(self._work)
        if (self.folder / _MANIFEST).exists():
            self._refuse_other_work()

    def begin(self) -> None:
        """Claim the folder, once the study is known to be sound."""
        if not (self.folder / _MANIFEST).exists():
            _storage.write(self.folder / _MANIFEST, "checkpoint", self._work, {})

    def results(self) -> Iterator[TaskResult]:
        for path in sorted(self.folder.glob("cells-*.tailreg")):
            try:
                yield self._read(path)
            except StorageError as error:
                raise StorageError(f"{error} Delete that file to have its cells redone.") from None

    def save(self, result: TaskResult) -> None:
        model, horizon, series = result.task
        meta = {
            "study": self._stamp,
            "model": model,
            "horizon": horizon,
            "series": series,
            "failures": list(result.failures.items()),
            "notices": result.notices,
        }
        path = self.folder / f"cells-{model}-{horizon}-{series[0]}.tailreg"
        _storage.write(path, "checkpoint cells", meta, {"values": result.values})

    def _read(self, path: Path) -> TaskResult:
        kind, meta, arrays = _storage.read(path)
        if kind != "checkpoint cells" or meta.get("study") != self._stamp:
            raise StorageError(f"{path} belongs to another study.")
        study = self._study
        with _storage.reporting_damage(path):
            task = Task(int(meta["model"]), int(meta["horizon"]), tuple(map(int, meta["series"])))
            failures = {int(series): str(reason) for series, reason in meta["failures"]}
            notices = [
                (int(series), str(name), str(text)) for series, name, text in meta["notices"]
            ]
            values = arrays["values"].astype(np.float64, casting="safe")
            if (
                values.shape != (len(task.series), study.width)
                or task.model not in range(len(study.models))
                or task.horizon not in range(len(study.horizons))
                or not set(task.series) <= set(range(len(study.targets)))
                or not {*failures, *(notice[0] for notice in notices)} <= set(task.series)
            ):
                raise ValueError("its cells are not the study's")
        return TaskResult(task, values, failures, notices)

    def _refuse_other_work(self) -> None:
        path, ours = self.folder / _MANIFEST, self._work
        kind, theirs, _ = _storage.read(path)
        if kind != "checkpoint":
            raise StorageError(f"{path} holds a {kind!r}, not a checkpoint. Choose another folder.")
        with _storage.reporting_damage(path):
            settings = [
                k for k, value in ours["settings"].items() if theirs["settings"][k] != value
            ]
            names = {**ours["models"], **theirs["models"]}
            models = [k for k in names if ours["models"].get(k) != theirs["models"].get(k)]
            if theirs["targets"] != ours["targets"]:
                other = "other targets"
            elif settings:
                other = "other settings: " + ", ".join(
                    f"{name} was {theirs['settings'][name]}" for name in settings
                )
            elif models:
                other = f"other models, or other data in them (see {listing(models)})"
            elif list(theirs["models"]) != list(ours["models"]):
                other = "these models in another order"
            else:
                return
        raise StorageError(f"The checkpoint {self.folder} was made for {other}. {_REMEDY}")


def _described(study: Study, settings: Mapping[str, Any]) -> dict[str, Any]:
    targets, models, data = study.targets, {}, {}
    for model in study.models:
        digests = []
        for own in (model, *model.others):
            recipe, estimator = own.recipe, own.estimator.identity()
            if id(recipe.dataset) not in data:
                data[id(recipe.dataset)] = of_dataset(recipe.dataset)
            options = [recipe.formula, recipe.subset, recipe.clip, estimator, own.seed]
            if recipe.exclude or recipe.as_of is not None:
                options += [recipe.exclude, recipe.as_of]
            digests.append(of_value([data[id(recipe.dataset)], options]) + own.evaluated)
        if model.whole is not None:
            # The rule that joins the formulas, without them.
            digests.append(of_value(model.whole.map(lambda spec: cast(Any, None))))
        models[model.name] = "".join(digests)
    tau = study.models[0].tau
    return {
        "targets": of_value([targets.no_data.data, targets.names, targets.values]),
        "settings": {
            "horizons": study.horizons,
            "tau": tau[0] if len(tau) == 1 else list(tau),
            **settings,
        },
        "models": models,
    }
