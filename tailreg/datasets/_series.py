"""Single series from FRED and the Chicago Fed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from tailreg.datasets import _publishers
from tailreg.datasets._locations import Location, chosen_file, stamped
from tailreg.dates import _averaging
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader import _reader


def fred(
    series: str | Sequence[str],
    *,
    freq: str | None = None,
    path: Location = None,
    refresh: bool = False,
) -> pd.DataFrame:
    """Series from FRED, as published. No API key is needed.

    Parameters
    ----------
    series : str or list of str
        IDs such as "NFCI". Series of different frequencies need `freq`.
    freq : {"Y", "Q", "M", "W"}, optional
        Average to this frequency, as `tailreg.read` does.
    path : str or path, optional
        A file saved from FRED that holds the series, to read in the place of the cache's.
    refresh : bool
        Download the files again.

    Returns
    -------
    DataFrame
        A column for each series. `attrs` describe the oldest file.

    Examples
    --------
    >>> X = tr.datasets.fred(["NFCI", "CFNAI"], freq="Q")  # doctest: +SKIP
    """
    several = isinstance(series, Sequence | pd.Index) and not isinstance(series, str)
    sources = {
        source.name: source for source in map(_publishers.series, series if several else [series])
    }
    if not sources:
        raise ArgumentError("series is empty. Give at least one ID, such as 'GDPC1'.")
    code, frames, files = _averaging.period_code(freq), [], []
    for source in sources.values():
        files.append(chosen_file(source, path, refresh))
        name = Path(source.name).stem
        frames.append(_averaging.averaged(_holding(files[-1], name)[[name]], code, name))
    if len({frame.index.dtype for frame in frames}) > 1:
        raise DataError(
            "These series have different frequencies. Average them to the slowest with freq=."
        )
    return stamped(pd.concat(frames, axis=1).sort_index(), *files)


def nfci(*, freq: str | None = None, path: Location = None, refresh: bool = False) -> pd.DataFrame:
    """The Chicago Fed's National Financial Conditions Index, weekly from 1971.

    Parameters
    ----------
    freq : {"Y", "Q", "M"}, optional
        Average to this frequency, as `tailreg.read` does.
    path : str or path, optional
        A file to read in the place of the cache's.
    refresh : bool
        Download the file again.

    Returns
    -------
    DataFrame
        `NFCI`, the adjusted index `ANFCI`, and the four subindexes.

    Examples
    --------
    >>> monthly = tr.datasets.nfci(freq="M")["NFCI"]  # doctest: +SKIP
    """
    code = _averaging.period_code(freq)
    file = chosen_file(_publishers.nfci(), path, refresh)
    return stamped(_averaging.averaged(_holding(file, "NFCI"), code, "the NFCI"), file)


def _holding(file: Path, column: str) -> pd.DataFrame:
    frame = _reader.read(file).rename(
        columns=lambda name: column if name.upper() == column else name
    )
    if column not in frame.columns:
        raise DataError(f"{file} has no column {column}. Replace it, or read it with tr.read.")
    return frame
