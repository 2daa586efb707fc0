"""R's dates and time series, which the package rdata leaves as bare numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailreg.io.reader._files import check_shape

Attributes = Mapping[str, Any]


def converted(rdata: Any, content: bytes, name: str) -> Any:
    """The object of an .rds file, or those of an .rda file by name."""

    def limited(expand: Callable[[Any], Any], state: Any) -> Any:
        check_shape(int(state.value[0]), 1, name)
        return expand(state)

    # R stores 1:1e9 in a few bytes.
    compact = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    for kind in (b"compact_intseq", b"compact_realseq"):
        compact[kind] = partial(limited, compact[kind])
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    parsed = rdata.parser.parse_data(content, altrep_constructor_dict=compact, extension=extension)
    _prepare(parsed.object, rdata.parser.RObjectType)
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": _data_frame,
        "Date": _dates,
        "POSIXct": _times,
        "yearqtr": partial(_fractions, per_year=4),
        "yearmon": partial(_fractions, per_year=12),
        "integer64": _long_integers,
        "ts": _ts,
        "zoo": _zoo,
    }
    return _with_frames(rdata.conversion.convert(parsed, classes, default_encoding="utf-8"))


def _prepare(root: Any, kinds: Any) -> None:
    """Make NULL of code, some of which rdata fails to convert, and keep the zone of an xts."""
    pending = [root]
    while pending:
        item = pending.pop()
        if item.info.type in (kinds.CLO, kinds.ENV, kinds.LANG, kinds.PROM, kinds.BCODE):
            item.info.type, item.info.object = kinds.NILVALUE, False
            item.value = item.attributes = item.tag = None
        elif item.info.type in (kinds.LIST, kinds.VEC):
            if item.info.type == kinds.LIST and _tag(item) == b"index":
                _lift_zone(item, kinds)
            pending += item.value
        if item.attributes is not None:
            pending.append(item.attributes)


def _tag(pair: Any) -> bytes | None:
    return pair.tag and (pair.tag.referenced_object or pair.tag).value.value


def _lift_zone(pair: Any, kinds: Any) -> None:
    """rdata drops the attributes of a vector with no class, so the zone joins its owner's."""
    index, rest = pair.value
    own = index.attributes
    while own is not None and own.info.type == kinds.LIST:
        if _tag(own) == b"tzone":
            pair.value = index, replace(own, value=(own.value[0], rest))
        own = own.value[1]


def _with_frames(value: Any) -> Any:
    """Matrices with names, which come as xarray's, as frames."""
    if isinstance(value, Mapping):
        return {key: _with_frames(item) for key, item in value.items()}
    if isinstance(value, list):
        return {str(k): _with_frames(item) for k, item in enumerate(value, 1)}
    return _frame(value) if hasattr(value, "to_pandas") and value.ndim <= 2 else value


def _frame(value: Any) -> pd.DataFrame:
    table = pd.DataFrame(value.to_pandas() if hasattr(value, "to_pandas") else value)
    if isinstance(table.columns, pd.RangeIndex):
        table.columns = ["value"] if table.shape[1] == 1 else [f"V{j + 1}" for j in table.columns]
    return table.rename_axis(None)


def _data_frame(columns: Any, attributes: Attributes) -> pd.DataFrame:
    if len(columns) != len(attributes["names"]):
        raise ValueError("two columns have one name")
    parts = []
    for name, values in columns.items():
        part = _frame(pd.Series(values) if isinstance(values, list) else values)
        names = [name] if part.shape[1] == 1 else [f"{name}.{inner}" for inner in part.columns]
        parts.append(part.set_axis(names, axis=1).reset_index(drop=True))
    frame, labels = pd.concat(parts, axis=1), attributes["row.names"]
    # Rows without names are stored as NA and a count.
    return frame if np.ma.is_masked(labels) else frame.set_axis(labels)


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _dates(days: Any, _: Attributes) -> Any:
    return pd.to_datetime(np.floor(_floats(days)), unit="D").array


def _times(seconds: Any, attributes: Attributes) -> Any:
    zone = str(next(iter(attributes.get("tzone", ())), "")) or "UTC"
    return pd.to_datetime(_floats(seconds), unit="s", utc=True).tz_convert(zone).array


def _fractions(years: Any, _: Attributes, per_year: int) -> np.ndarray:
    letter = {4: "Q", 12: "M"}[per_year]
    counts = np.round(_floats(years) * per_year)
    texts = [f"{n // per_year:.0f}{letter}{n % per_year + 1:.0f}" for n in counts]
    return np.where(np.isnan(counts), "", texts)


def _long_integers(bits: Any, _: Attributes) -> np.ndarray:
    numbers = np.asarray(bits, dtype=np.float64).view(np.int64)
    return np.where(numbers == np.iinfo(np.int64).min, np.nan, numbers)


def _ts(values: Any, attributes: Attributes) -> pd.DataFrame:
    frame = _frame(values)
    start, _, per_year = attributes["tsp"]
    times = start + np.arange(len(frame)) / per_year
    if per_year in (4, 12):
        return frame.set_axis(pd.Index(_fractions(times, {}, int(per_year)), name="date"))
    return frame.set_axis(pd.Index(times, name="time"))


def _zoo(values: Any, attributes: Attributes) -> pd.DataFrame:
    index = attributes["index"]
    if "xts" in attributes["class"]:
        # xts keeps every kind of date as seconds.
        index = _times(index, attributes)
    return _frame(values).set_axis(pd.Index(index, name="date"))
