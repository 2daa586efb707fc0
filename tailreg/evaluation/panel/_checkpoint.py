"""A folder of finished blocks, from which an interrupted study resumes."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.digest import digest
from tailreg.errors import ArgumentError, StorageError
from tailreg.evaluation import _storage
from tailreg.evaluation.panel._fingerprint import of_sources, of_value
from tailreg.evaluation.panel._study import Block, Piece, Study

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

    def pieces(self) -> Iterator[Piece]:
        for path in sorted(self.folder.glob("cells-*.tailreg")):
            try:
                yield self._read(path)
            except StorageError as error:
                raise StorageError(f"{error} Delete that file to have its cells redone.") from None

    def save(self, piece: Piece) -> None:
        model, horizon, series = piece.block
        meta = {
            "study": self._stamp,
            **piece.block._asdict(),
            "failures": list(piece.failures.items()),
            "notices": piece.notices,
        }
        path = self.folder / f"cells-{model}-{horizon}-{series[0]}.tailreg"
        _storage.write(path, "checkpoint cells", meta, {"values": piece.values})

    def _read(self, path: Path) -> Piece:
        kind, meta, arrays = _storage.read(path)
        if kind != "checkpoint cells" or meta.get("study") != self._stamp:
            raise StorageError(f"{path} belongs to another study.")
        study = self._study
        with _storage.reporting_damage(path):
            block = Block(int(meta["model"]), int(meta["horizon"]), tuple(map(int, meta["series"])))
            failures = {int(series): str(reason) for series, reason in meta["failures"]}
            notices = [
                (int(series), str(name), str(text)) for series, name, text in meta["notices"]
            ]
            values = arrays["values"].astype(np.float64, casting="safe")
            if (
                values.shape != (len(block.series), study.width)
                or block.model not in range(len(study.models))
                or block.horizon not in range(len(study.horizons))
                or not set(block.series) <= set(range(len(study.targets)))
                or not {*failures, *(notice[0] for notice in notices)} <= set(block.series)
            ):
                raise ValueError("its cells are not the study's")
        return Piece(block, values, failures, notices)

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
        recipe = model.recipe
        if id(recipe.sources) not in data:
            data[id(recipe.sources)] = of_sources(recipe.sources)
        options = [recipe.formula, recipe.subset, recipe.clip, model.estimator, model.seed]
        models[model.name] = of_value([data[id(recipe.sources)], options]) + model.evaluated
    return {
        "targets": of_value([targets.no_data.data, targets.names, targets.values]),
        "settings": {"horizons": study.horizons, "tau": study.models[0].tau, **settings},
        "models": models,
    }
