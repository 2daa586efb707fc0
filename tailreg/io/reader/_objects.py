"""The tables in Stata, R, MATLAB, Parquet and Feather files, as cells.

Each library here parses data only: functions and other objects in a file are never run.
"""

from __future__ import annotations

import datetime
import importlib
import io
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, CellGrid, text_of
from tailreg._support.checks import listing
from tailreg._support.notices import warn
from tailreg.dates._numbers import is_year
from tailreg.dates._spellings import spelled_date
from tailreg.errors import DataError, DataWarning
from tailreg.io.reader import _r_classes
from tailreg.io.reader._files import CELLS, check_shape, chosen_title, damage_explained
from tailreg.io.reader._time_axis import role_of

Grids = dict[str, CellGrid]
# MATLAB's day numbers of 1 January 1970, and of about 1800 and 2100.
_DATENUM_1970, _DATENUMS = 719_529, (657_000, 768_000)
_LOAD_MATLAB = """
import sys
limit, sys.path[:] = int(sys.argv[1]), sys.argv[2:]
import io, math, pickle, scipy.io
content = sys.stdin.buffer.read()
try:
    cells = sum(math.prod(map(int, v[1])) for v in scipy.io.whosmat(io.BytesIO(content)))
except TypeError:  # scipy cannot list a file that holds objects
    cells = 0
variables = {} if cells > limit else scipy.io.loadmat(io.BytesIO(content), simplify_cells=True)
pickle.dump((cells, variables), sys.stdout.buffer)
"""


def stata_grids(content: bytes, name: str, sheet: Any) -> Grids:
    with _loading(name, "a Stata file"):
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        check_shape(len(frame), frame.shape[1], name)
        try:
            labelled = pd.read_stata(io.BytesIO(content))
        except ValueError:  # two values share a label
            labelled = frame
        for column in labelled.select_dtypes("category"):
            # A dummy's labels only describe it, and a few labels only mark special values.
            is_named = all(isinstance(label, str) for label in labelled[column].cat.categories)
            if is_named and not frame[column].dropna().isin([0, 1]).all():
                frame[column] = labelled[column]
        return _grids({name: frame}, name, sheet)


def parquet_grids(content: bytes, name: str, sheet: Any) -> Grids:
    parquet = _library("pyarrow.parquet", name, "a Parquet file")
    with _loading(name, "a Parquet file"):
        facts = parquet.read_metadata(io.BytesIO(content))
        check_shape(facts.num_rows, facts.num_columns, name)
        return _grids({name: pd.read_parquet(io.BytesIO(content), engine="pyarrow")}, name, sheet)


def feather_grids(content: bytes, name: str, sheet: Any) -> Grids:
    _library("pyarrow.feather", name, "a Feather file")
    with _loading(name, "a Feather file"):
        return _grids({name: pd.read_feather(io.BytesIO(content))}, name, sheet)


def r_grids(content: bytes, name: str, sheet: Any) -> Grids:
    rdata = _library("rdata", name, "an R file")
    with _loading(name, "an R file"):
        value = _r_classes.converted(rdata, content, name)
        objects = value if isinstance(value, Mapping) else {"value": value}
        return _grids(_tables(objects), name, sheet)


def matlab_grids(content: bytes, name: str, sheet: Any) -> Grids:
    from scipy.io.matlab import MatlabOpaque

    if content.startswith(b"MATLAB 7.3"):
        raise DataError(f"{name} is in MATLAB's format 7.3. Save it with save(file, '-v7').")
    with _loading(name, "a MATLAB file"):
        variables = _matlab_variables(content, name)
        tables = _tables({k: v for k, v in variables.items() if not k.startswith("__")})
        if any(isinstance(value, MatlabOpaque) for value in variables.values()):
            message = (
                f"{name} holds a table, datetime or string, which only MATLAB can open. Save it "
                "with writetable, or convert it with datenum or cellstr."
            )
            if not tables:
                raise DataError(message)
            warn(f"{message} It was left out.", DataWarning)
        grids = _grids({title: _with_datenums(t) for title, t in tables.items()}, name, sheet)
    return {title: replace(grid, may_be_dated=_shows_dates(grid)) for title, grid in grids.items()}


def _matlab_variables(content: bytes, name: str) -> dict[str, Any]:
    """Loaded in a process of their own, since one damaged byte can crash scipy's parser."""
    command = [sys.executable, "-c", _LOAD_MATLAB, str(CELLS), *sys.path]
    child = subprocess.run(command, input=content, capture_output=True, check=False)
    if child.returncode:
        last_lines = child.stderr.decode(errors="replace").splitlines()[-1:]
        raise ValueError(*(last_lines if child.returncode == 1 else ["its parser crashed"]))
    cells, variables = pickle.loads(child.stdout)
    check_shape(1, 1, name, cells)
    return variables


def _library(module: str, name: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DataError(
            f"{name} is {kind}, which needs the package {module.partition('.')[0]}. Install it "
            'from your clone of tailreg with: pip install ".[formats]"'
        ) from None


@contextmanager
def _loading(name: str, kind: str) -> Iterator[None]:
    """The libraries warn of classes and encodings that do not bear on the numbers."""
    with damage_explained(name, kind, "Save it again, or as csv."), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _tables(objects: Mapping[str, Any], prefix: str = "") -> dict[str, pd.DataFrame]:
    """Each frame; each matrix with the vectors of its length; other vectors by length."""
    tables: dict[str, pd.DataFrame] = {}
    vectors: dict[int, dict[str, Any]] = {}
    matrices = {}
    for key, value in objects.items():
        title = f"{prefix}{key}"
        if isinstance(value, Mapping):
            tables |= _tables(value, f"{title}.")
        elif isinstance(value, pd.DataFrame):
            tables[title] = value
        elif _is_array(value) and value.ndim == 2:
            matrices[title] = value
        elif _is_array(value) and value.ndim == 1 and len(value) > 1:
            vectors.setdefault(len(value), {})[str(key)] = value
    spent = set()
    for title, matrix in matrices.items():
        rows, width = matrix.shape
        texts = [v for v in vectors.get(width, {}).values() if all(isinstance(x, str) for x in v)]
        has_names = len(texts) == 1 and width != rows
        stem = title.removeprefix(prefix)
        names = texts[0] if has_names else [f"{stem}_{j + 1}" for j in range(width)]
        parts = [pd.DataFrame(vectors.get(rows, {})), pd.DataFrame(matrix, columns=names)]
        tables[title] = pd.concat(parts, axis=1)
        spent |= {rows, width} if has_names else {rows}
    for length, columns in vectors.items():
        if length not in spent:
            is_whole = prefix and len(vectors) == 1
            title = prefix[:-1] if is_whole else prefix + listing(columns, 3)
            tables[title] = pd.DataFrame(columns)
    return tables


def _is_array(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biufUO"
    return isinstance(value, pd.api.extensions.ExtensionArray)


def _with_datenums(table: pd.DataFrame) -> pd.DataFrame:
    """MATLAB's day numbers as dates: under a date's name, or first and as regular as dates."""
    for j, (name, column) in enumerate(table.items()):
        if column.dtype.kind in "iuf" and column.between(*_DATENUMS).all():
            gaps = np.diff(np.unique(column))
            is_regular = gaps.size and (gaps % 1 == 0).all() and np.ptp(gaps) <= 6
            if role_of(name) or (j == 0 and is_regular):
                days = (column.to_numpy(float) - _DATENUM_1970).astype("datetime64[D]")
                table.isetitem(j, days.astype("datetime64[s]"))
    return table


def _shows_dates(grid: CellGrid) -> bool:
    """A matrix often comes with no dates at all, and then its rows are numbered."""
    names, first = grid.rows[0], grid.rows[min(1, len(grid.rows) - 1)]
    if any(len(name) > 1 and role_of(name) for name in names) or any(map(spelled_date, first)):
        return True
    starts = [text_of(row[0])[:4] for row in grid.rows[1:]]
    return all(map(is_year, starts)) and all(abs(int(a) - int(b)) <= 1 for a, b in pairwise(starts))


def _grids(tables: dict[str, pd.DataFrame], name: str, sheet: Any) -> Grids:
    if not tables:
        raise DataError(f"{name} holds no table, matrix or series. Save the data as a table.")
    titles = list(tables) if sheet is None else [chosen_title(sheet, list(tables), name)]
    return {t: _grid(tables[t], f"{t!r} in {name}" if len(tables) > 1 else name) for t in titles}


def _grid(frame: pd.DataFrame, name: str) -> CellGrid:
    """The names as row 0, so that the others keep the numbers that their program shows."""
    check_shape(len(frame), frame.shape[1], name)
    columns = list(frame.items())
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
        levels = enumerate(frame.index.names)
        columns = [(title or "", frame.index.get_level_values(k)) for k, title in levels] + columns
    names = ["_".join(map(str, t)) if isinstance(t, tuple) else text_of(t) for t, _ in columns]
    rows = [names, *map(list, zip(*(_cells(values) for _, values in columns), strict=True))]
    filled = [i for i, row in enumerate(rows) if i == 0 or row.count("") < len(row)]
    grid = CellGrid(name, rows, list(range(len(rows))), "row", has_header=True)
    return grid.taken(filled if names else [])


def _cells(values: pd.Series | pd.Index) -> list[Cell]:
    pairs = zip(values.tolist(), np.asarray(values.isna()).tolist(), strict=True)
    return ["" if is_absent else _cell(value) for value, is_absent in pairs]


def _cell(value: Any) -> Cell:
    if isinstance(value, pd.Period):
        # The label of a fiscal quarter would be read as the calendar's.
        is_fiscal = value.freqstr[0] in "QYA" and not value.freqstr.endswith("DEC")
        return value.asfreq("D", how="end").strftime("%Y-%m-%d") if is_fiscal else str(value)
    if isinstance(value, datetime.datetime) and value.tzinfo:
        return value.isoformat()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, float | int | datetime.date):
        return value
    return "" if isinstance(value, np.ndarray) and not value.size else str(value).strip()
