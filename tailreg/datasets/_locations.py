"""Which file a loader reads, and how its age is shown."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailreg.datasets import _cache
from tailreg.errors import ArgumentError

Location = str | os.PathLike[str] | None


def cache_info() -> pd.DataFrame:
    """The data sets in the cache folder, and their ages.

    Returns
    -------
    DataFrame
        A row for each file, with the day it was `saved`, its `age_days`, and the `address` that it
        was downloaded from (blank if it was put there by hand). ``attrs["folder"]`` is the folder.

    Examples
    --------
    >>> list(tr.datasets.cache_info().columns)
    ['saved', 'age_days', 'address']
    """
    folder = _cache.folder()
    patterns = ("fred-[mq]d*.csv", "*fred*.zip", "nfci.csv", "fred/*.csv", "real-time/*.xlsx")
    files = sorted(file for pattern in patterns for file in folder.glob(pattern) if file.is_file())
    info = pd.DataFrame(
        [_cache.provenance(file) | {"address": _cache.address_of(file)} for file in files],
        pd.Index([file.relative_to(folder).as_posix() for file in files], name="file"),
        ["saved", "age_days", "address"],
    )
    info.attrs["folder"] = str(folder)
    return info


def chosen_file(source: _cache.Source, path: Location, refresh: bool) -> Path:
    if path is None:
        return _cache.cached(source, flag(refresh, "refresh"))
    if refresh:
        raise ArgumentError("refresh=True downloads into the cache. Leave out path= or refresh=.")
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be a file's path, not {type(path).__name__}.")
    file = Path(path).expanduser()
    return file / source.name if is_folder(file) else file


def is_folder(path: Any) -> bool:
    return isinstance(path, str | os.PathLike) and os.path.isdir(os.path.expanduser(path))


def stamped(frame: pd.DataFrame, *files: Path) -> pd.DataFrame:
    frame.attrs = max(map(_cache.provenance, files), key=lambda facts: facts["age_days"])
    return frame


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
