"""Digests of data and models that are the same in every process, and in every release.

A dataclass counts by its name and its fields' names, so renaming an estimator, a prior, `Subset`
or one of their fields would orphan users' checkpoints.
"""

from __future__ import annotations

from dataclasses import fields, is_dataclass
from types import CodeType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.digest import digest
from tailreg.data._dataset import Dataset, Dated
from tailreg.dates._calendar import Frequency
from tailreg.formula._design import Design


def of_dataset(dataset: Dataset, by_identity: bool = False) -> str:
    """`by_identity` tells apart any two functions, and so holds in this process alone."""
    outside = dict(sorted(dataset.outside.items()))
    return of_value([dataset.data, outside], by_identity)


def of_user_code(design: Design) -> str:
    """A function may read anything, so the terms that it helped to compute stand witness."""
    if not any(map(callable, design.dataset.outside.values())):
        return ""
    nodes = [*design.target.walk(), *design.nodes()]
    return of_value([node.outline.values for node in nodes if node.is_static])


def of_value(value: Any, by_identity: bool = False) -> str:
    if isinstance(value, pd.DataFrame):
        return _of_frame(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "iufb":
        # A missing value has many bit patterns.
        return digest(value.shape, np.where(np.isnan(value), np.nan, value).astype(float))
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return of_value(value.tolist(), by_identity)
    if isinstance(value, set | frozenset):
        return digest(sorted(of_value(item, by_identity) for item in value))
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else value
        return digest([of_value(item, by_identity) for item in items])
    if isinstance(value, Dated):
        parts = ["Dated", {"frame": value.frame, "is_panel": value.is_set}]
        vintages = value.releases.fingerprint() if value.releases else ""
        return of_value(parts, by_identity) + vintages
    if is_dataclass(value) and not isinstance(value, type):
        # Defaults are left out, so an option that a later release adds changes nothing.
        given = {f.name: (getattr(value, f.name), f.default) for f in fields(value) if f.compare}
        options = {name: x for name, (x, default) in given.items() if not _same(x, default)}
        return of_value([type(value).__name__, options], by_identity)
    if value is None or isinstance(value, str | bytes | int | float | range):
        return digest(value)
    return digest(id(value)) if by_identity else _of_object(value)


def _same(value: Any, default: Any) -> bool:
    return type(value) is type(default) and value == default


def _of_frame(frame: pd.DataFrame) -> str:
    frequency = Frequency.of(frame.index)
    if all(dtype.kind in "iuf" for dtype in frame.dtypes):
        values: Any = frame.to_numpy(float, na_value=np.nan)
    else:
        columns = [column for _, column in frame.items()]
        values = [[str(x) for x in column] for column in columns]
        values += [list(map(str, getattr(c.dtype, "categories", ()))) for c in columns]
    return of_value([frequency.code, frequency.ordinals(frame.index), list(frame.columns), values])


def _of_object(value: Any, within: tuple[Any, ...] = ()) -> str:
    """A function counts by its code and by the values that it refers to."""
    if isinstance(value, ModuleType):
        return digest(value.__name__)
    if isinstance(value, CodeType):
        return of_value([value.co_code, value.co_names, value.co_consts])
    code = getattr(value, "__code__", None)
    if not isinstance(code, CodeType):
        text = repr(value)
        return digest(type(value).__name__ if " at 0x" in text else text)
    if any(value is outer for outer in within):
        return digest(value.__name__)
    read = [value.__globals__[name] for name in code.co_names if name in value.__globals__]
    read += [cell.cell_contents for cell in value.__closure__ or ()]
    own = [x for x in read if getattr(x, "__globals__", None) is value.__globals__]
    plain = [x for x in read if isinstance(x, str | int | float | np.ndarray | np.generic)]
    called = [_of_object(function, (*within, value)) for function in own]
    return of_value([code, value.__defaults__, value.__kwdefaults__, plain, called])
