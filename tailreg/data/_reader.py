"""Read a data file."""

import io
from typing import Any, NamedTuple

import pandas as pd

from tailreg.data._calendar import Frequency
from tailreg.data._files import file_content


class Parsed(NamedTuple):
    frame: pd.DataFrame
    codes: dict[str, float]


def parse(content: bytes, name: str) -> Parsed:
    if content[:2] in (b"PK", b"\xd0\xcf"):
        raw = pd.read_excel(io.BytesIO(content), index_col=0, engine="calamine")
    else:
        raw = pd.read_csv(io.BytesIO(content), index_col=0)
    raw = raw[raw.index.notna()]
    labels = raw.index.astype(str).str.lower()
    coded = labels.str.startswith("transform")
    codes = raw[coded].iloc[0].to_dict() if coded.any() else {}
    raw = raw[~coded & (labels != "factors")]
    dates = pd.DatetimeIndex(pd.to_datetime(raw.index))
    frequency = Frequency.of(dates)
    return Parsed(raw.set_axis(frequency.labels(frequency.ordinals(dates))).astype(float), codes)


def read(path: Any) -> pd.DataFrame:
    return parse(*file_content(path)).frame
